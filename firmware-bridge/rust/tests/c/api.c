/* What tickrig.h promises beyond the protocol. Exits with 1 at the first broken promise. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tickrig.h"
#include "tickrig_wire.h"

#define CHECK(condition) \
    ((condition) ? (void)0 : (fprintf(stderr, "api.c:%d: %s\n", __LINE__, #condition), exit(1)))

static tickrig_int input;
static tickrig_ratio output;
static const tickrig_signal inputs[] = {TICKRIG_INT("I", &input)};
static const tickrig_signal outputs[] = {TICKRIG_RATIO("O", &output)};
static uint8_t receive_buffer[TICKRIG_RECEIVE_BYTES(0, 0, 1, 0, 0)];
static uint8_t reply_buffer[TICKRIG_REPLY_BYTES(0, 0, 0, 1, 0)];
static tickrig_bridge bridge;

static uint8_t request[64], answer[64];
static size_t request_bytes, request_taken, frames_written;

static bool read_byte(uint8_t *byte, uint32_t *stamp)
{
    (void)stamp;
    if (request_taken == request_bytes) return false;
    *byte = request[request_taken++];
    return true;
}

static void write_frame(const uint8_t *frame, size_t length)
{
    frames_written++;
    memcpy(answer, frame + 1, length - 2);
    CHECK(tickrig_unframe(answer, length - 2) > 0);
}

static uint32_t now(void) { return 0; }
static void nothing(void) {}

static const tickrig_config good = {
    "api", inputs, 1, outputs, 1, NULL, 0, 1000, 32, false,
    receive_buffer, sizeof receive_buffer, reply_buffer, sizeof reply_buffer,
    read_byte, write_frame, now, nothing, nothing, NULL,
};

static bool send_message(const char *message, size_t length)
{
    memcpy(request + 2, message, length);
    request_bytes = tickrig_frame(request, request + 2, request + 2 + length);
    request_taken = 0;
    return tickrig_poll(&bridge);
}
#define SEND(literal) send_message(literal, sizeof literal - 1)

static bool is_refused(const tickrig_config *config, tickrig_status status)
{
    frames_written = 0;
    if (tickrig_init(&bridge, config) != status) return false;
    SEND("\x01\x01run1");
    tickrig_log(&bridge, "unheard");
    return frames_written == 0;
}
#define REFUSES(change, status) \
    do { tickrig_config c = good; change; CHECK(is_refused(&c, status)); } while (0)

static void bad_configurations_are_refused(void)
{
    tickrig_signal many[51];
    for (size_t i = 0; i < TICKRIG_COUNT(many); i++) many[i] = outputs[0];

    REFUSES(c.clock_hz = 0, TICKRIG_BAD_CLOCK);
    REFUSES(c.clock_bits = 7, TICKRIG_BAD_CLOCK);
    REFUSES(c.clock_bits = 33, TICKRIG_BAD_CLOCK);
    REFUSES(c.firmware_name = NULL, TICKRIG_BAD_NAME);
    REFUSES(c.firmware_name = "123456789012345678901234567890123", TICKRIG_BAD_NAME);
    REFUSES(c.read = NULL, TICKRIG_MISSING_HOOK);
    REFUSES(c.write = NULL, TICKRIG_MISSING_HOOK);
    REFUSES(c.now = NULL, TICKRIG_MISSING_HOOK);
    REFUSES(c.reset = NULL, TICKRIG_MISSING_HOOK);
    REFUSES(c.react = NULL, TICKRIG_MISSING_HOOK);
    REFUSES((c.inputs = many, c.input_count = 51), TICKRIG_TOO_MANY_SIGNALS);
    REFUSES((c.outputs = many, c.output_count = 51), TICKRIG_TOO_MANY_SIGNALS);
    REFUSES(c.receive_buffer_bytes--, TICKRIG_SMALL_RECEIVE_BUFFER);
    REFUSES(c.receive_buffer = NULL, TICKRIG_SMALL_RECEIVE_BUFFER);
    REFUSES(c.reply_buffer_bytes--, TICKRIG_SMALL_REPLY_BUFFER);
    REFUSES(c.reply_buffer = NULL, TICKRIG_SMALL_REPLY_BUFFER);
}

static void a_session_zeroes_the_variables(void)
{
    CHECK(tickrig_init(&bridge, &good) == TICKRIG_OK);
    input = (tickrig_int){true, 5};
    output = (tickrig_ratio){true, {2, 3}};
    SEND("\x01\x01run1");
    CHECK(!input.present && input.value == 0);
    CHECK(!output.present && output.value.num == 0 && output.value.den == 1);
}

static void a_malformed_tick_changes_no_input(void)
{
    CHECK(!SEND("\x40\x01\x03\x0A\xFF"));
    CHECK(!input.present && input.value == 0);
    CHECK(SEND("\x40\x01\x03\x0A"));
    CHECK(input.present && input.value == 5);
}

static void an_alarm_between_ticks_goes_with_the_sessions_next_reply(void)
{
    tickrig_raise(&bridge, TICKRIG_ALARM_OVERFLOW, 9);
    CHECK(SEND("\x40\x02\x00"));
    CHECK(memcmp(answer, "\xC2\x02\x00\x04\x09", 5) == 0);
    tickrig_raise(&bridge, TICKRIG_ALARM_OVERFLOW, 9);
    SEND("\x01\x01run2");
    CHECK(SEND("\x40\x01\x00"));
    CHECK(answer[0] == 0xC0);
}

static void the_safe_state_hook_is_optional(void)
{
    SEND("\x04\x07");
    CHECK(memcmp(answer, "\x82\x07\x00", 3) == 0);
}

int main(void)
{
    bad_configurations_are_refused();
    a_session_zeroes_the_variables();
    a_malformed_tick_changes_no_input();
    an_alarm_between_ticks_goes_with_the_sessions_next_reply();
    the_safe_state_hook_is_optional();
    return 0;
}
