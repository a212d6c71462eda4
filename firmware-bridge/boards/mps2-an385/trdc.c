/* The carousel's tag reader and diverter controller (examples/carousel/carousel.hsj). */
#include "board.h"
#include "tickrig.h"

static tickrig_pure done, to_1, to_2;
static tickrig_int tag;

static enum { STARTING, AWAITING_TAG, AWAITING_DONE } state;

static void reset(void)
{
    state = STARTING;
}

static void react(void)
{
    switch (state) {
    case STARTING: /* An await does not look in the tick in which it starts. */
        state = AWAITING_TAG;
        break;
    case AWAITING_TAG:
        if (!tag.present) break;
        to_1.present = tag.value == 1;
        to_2.present = tag.value != 1;
        state = AWAITING_DONE;
        break;
    case AWAITING_DONE:
        if (done.present) state = AWAITING_TAG;
        break;
    }
}

static const tickrig_signal inputs[] = {TICKRIG_PURE("DONE", &done), TICKRIG_INT("TAG", &tag)};
static const tickrig_signal outputs[] = {TICKRIG_PURE("TO_1", &to_1), TICKRIG_PURE("TO_2", &to_2)};
static uint8_t receive_buffer[TICKRIG_RECEIVE_BYTES(1, 0, 1, 0, 0)];
static uint8_t reply_buffer[TICKRIG_REPLY_BYTES(2, 0, 0, 0, 0)];

static const tickrig_config config = {
    .firmware_name = "trdc-mps2-an385",
    .inputs = inputs,
    .input_count = TICKRIG_COUNT(inputs),
    .outputs = outputs,
    .output_count = TICKRIG_COUNT(outputs),
    .clock_hz = BOARD_CLOCK_HZ,
    .clock_bits = BOARD_CLOCK_BITS,
    .stamped = BOARD_STAMPED,
    .receive_buffer = receive_buffer,
    .receive_buffer_bytes = sizeof receive_buffer,
    .reply_buffer = reply_buffer,
    .reply_buffer_bytes = sizeof reply_buffer,
    .read = board_read,
    .write = board_write,
    .now = board_now,
    .reset = reset,
    .react = react,
};

int main(void)
{
    static tickrig_bridge bridge;

    board_init();
    if (tickrig_init(&bridge, &config) != TICKRIG_OK) board_halt();
    for (;;) {
        if (!tickrig_poll(&bridge)) board_sleep();
    }
}
