/* The C bridge under libFuzzer. src/link/traffic.rs describes the input.
 *
 * Each buffer is an allocation of the least size, so that the sanitizer sees a step outside it.
 * The bridge must send only sound frames, and stay ready for a new session.
 */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "tickrig.h"
#include "tickrig_can.h"
#include "tickrig_wire.h"

enum { CAN = 1, FD = 2, MESSAGES = 4, NARROW_CLOCK = 8, OUTPUT = 0x80 };
enum { KINDS = 5, MOST_SIGNALS = 4096, LONGEST_PIECE = 1200, CLASSIC_BYTES = 8 };

static const uint8_t MARK[] = {0xF5, 0x5F};
static const uint8_t HELLO[] = {0x01, 1, 1, 2, 3, 4};
static const size_t VARIABLE_BYTES[KINDS] = {sizeof(tickrig_pure), sizeof(tickrig_boolean), sizeof(tickrig_int),
                                             sizeof(tickrig_ratio), sizeof(tickrig_real)};

static uint8_t flags;
static tickrig_signal inputs[MOST_SIGNALS], outputs[MOST_SIGNALS];
static tickrig_config config;
static tickrig_bridge bridge;
static tickrig_can can;
static const uint8_t *unread;
static size_t unread_bytes;
static uint32_t clock_counts;
static uint8_t last_sent_type;

static uint32_t now(void)
{
    /* Large and odd, so that every width of clock soon wraps. */
    return clock_counts += 0x01234567u;
}

static bool receive_frame(uint8_t *data, size_t *length, uint32_t *stamp)
{
    *length = unread_bytes < TICKRIG_CAN_FRAME_BYTES ? unread_bytes : TICKRIG_CAN_FRAME_BYTES;
    *stamp = clock_counts;
    unread_bytes = 0;
    if (*length != 0) memcpy(data, unread, *length);
    return *length != 0;
}

static bool send_frame(const uint8_t *data, size_t length)
{
    uint8_t copy[TICKRIG_CAN_FRAME_BYTES];
    assert(length != 0 && length <= (flags & FD ? sizeof copy : CLASSIC_BYTES));
    memcpy(copy, data, length);
    return true;
}

static bool read_byte(uint8_t *byte, uint32_t *stamp)
{
    if (flags & CAN) return tickrig_can_read(&can, byte, stamp);
    if (unread_bytes == 0) return false;
    unread_bytes--;
    *byte = *unread++;
    return true;
}

static void write_frame(const uint8_t *frame, size_t length)
{
    uint8_t message[LONGEST_PIECE];
    size_t between_zeros = 0;
    assert(length <= sizeof message && frame[0] == 0 && frame[length - 1] == 0);
    for (size_t i = 0; i < length; i++) {
        if (frame[i] != 0) message[between_zeros++] = frame[i];
    }
    assert(tickrig_unframe(message, between_zeros) != 0);
    last_sent_type = message[0];
    if (flags & CAN) tickrig_can_write(&can, frame, length);
}

static void do_nothing(void) {}

/* Gives every output the last input of its kind, so that one long value makes the longest reply. */
static void react(void)
{
    const void *last[KINDS] = {NULL};
    for (size_t i = 0; i < config.input_count; i++) last[inputs[i].type] = inputs[i].variable;
    for (size_t i = 0; i < config.output_count; i++) {
        uint8_t kind = outputs[i].type;
        if (last[kind] != NULL) memcpy(outputs[i].variable, last[kind], VARIABLE_BYTES[kind]);
    }
    if (config.input_count != 0 && *(const bool *)inputs[0].variable) {
        tickrig_raise(&bridge, TICKRIG_ALARM_ASSERT, UINT32_MAX);
        tickrig_log(&bridge, "a line that is too long for a single message of the log");
    }
}

static void arrive(const uint8_t *bytes, size_t length)
{
    unread = bytes;
    unread_bytes = length;
    while (tickrig_poll(&bridge)) {}
}

static void arrive_in_fragments(const uint8_t *message, size_t length)
{
    uint8_t stream[2 + LONGEST_PIECE + 4] = {(uint8_t)length, (uint8_t)(length >> 8)};
    uint32_t crc = ~tickrig_crc_add_all(TICKRIG_CRC_START, message, message + length);
    size_t stride = (flags & FD ? TICKRIG_CAN_FRAME_BYTES : CLASSIC_BYTES) - 2, total = 2 + length + 4;
    memcpy(stream + 2, message, length);
    tickrig_put_u32(stream + 2 + length, crc);
    for (size_t at = 0; at < total; at += stride) {
        uint8_t frame[TICKRIG_CAN_FRAME_BYTES] = {(uint8_t)((flags & FD ? 0x30 : 0x20) | (crc & 0x0F)),
                                                  (uint8_t)(at / stride)};
        size_t part = total - at < stride ? total - at : stride;
        memcpy(frame + 2, stream + at, part);
        arrive(frame, 2 + part);
    }
}

static void arrive_as_message(const uint8_t *message, size_t length)
{
    if (length > LONGEST_PIECE) return;
    if (!(flags & CAN)) {
        uint8_t frame[LONGEST_PIECE + 16], *start = frame + 2 + (length + 4) / 254;
        memcpy(start, message, length);
        arrive(frame, tickrig_frame(frame, start, start + length));
    } else if (length <= CLASSIC_BYTES) {
        arrive(message, length);
    } else {
        arrive_in_fragments(message, length);
    }
}

static void configure(const uint8_t *signals, size_t count)
{
    static const tickrig_constant constant = {"k", "1"};
    config = (tickrig_config){.firmware_name = "fuzz", .inputs = inputs, .outputs = outputs,
                              .constants = &constant, .constant_count = 1,
                              .clock_hz = 1000000, .clock_bits = flags & NARROW_CLOCK ? 8 : 32, .stamped = flags & CAN,
                              .read = read_byte, .write = write_frame, .now = now,
                              .reset = do_nothing, .react = react, .safe_state = do_nothing};
    for (size_t i = 0; i < count && i < MOST_SIGNALS; i++) {
        uint8_t kind = (uint8_t)((signals[i] & ~OUTPUT) % KINDS);
        tickrig_signal *signal = signals[i] & OUTPUT ? &outputs[config.output_count++] : &inputs[config.input_count++];
        *signal = (tickrig_signal){"S", malloc(VARIABLE_BYTES[kind]), kind};
    }
    size_t input_bytes = tickrig_signals_max_bytes(inputs, config.input_count);
    size_t output_bytes = tickrig_signals_max_bytes(outputs, config.output_count);
    config.receive_buffer = malloc(config.receive_buffer_bytes = TICKRIG_RECEIVE_BYTES_(input_bytes));
    config.reply_buffer = malloc(config.reply_buffer_bytes = TICKRIG_REPLY_BYTES_(output_bytes));
}

static void release(void)
{
    for (size_t i = 0; i < config.input_count; i++) free(inputs[i].variable);
    for (size_t i = 0; i < config.output_count; i++) free(outputs[i].variable);
    free(config.receive_buffer);
    free(config.reply_buffer);
}

static size_t piece_bytes(const uint8_t *input, size_t length)
{
    for (size_t at = 0; at + sizeof MARK <= length; at++) {
        if (input[at] == MARK[0] && input[at + 1] == MARK[1]) return at;
    }
    return length;
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t length)
{
    const uint8_t WELCOME = 0x81;
    size_t at = piece_bytes(input, length);
    if (at == 0) return 0;
    flags = input[0];
    clock_counts = 0;
    configure(input + 1, at - 1);
    size_t can_bytes = TICKRIG_CAN_BYTES(config.receive_buffer_bytes);
    tickrig_can_config can_config = {flags & FD, malloc(can_bytes), can_bytes, receive_frame, send_frame};
    assert(tickrig_can_init(&can, &can_config, &config) == TICKRIG_OK);

    tickrig_status status = tickrig_init(&bridge, &config);
    assert(status == TICKRIG_OK || status == TICKRIG_TOO_MANY_SIGNALS);
    while (at < length) {
        const uint8_t *piece = input + at + sizeof MARK;
        size_t bytes = piece_bytes(piece, length - at - sizeof MARK);
        (flags & MESSAGES ? arrive_as_message : arrive)(piece, bytes);
        at += sizeof MARK + bytes;
    }
    last_sent_type = 0;
    arrive_as_message(HELLO, sizeof HELLO);
    assert(last_sent_type == (status == TICKRIG_OK ? WELCOME : 0));

    free(can_config.buffer);
    release();
    return 0;
}
