/* Joins @ORIGIN@ to the bridge and the board. Written by tickrig gen. Do not edit. */
#include "tickrig_link.h"

#include "board.h"
#include "controller.h"

@SIGNALS@

@TABLES@
static uint8_t receive_buffer[TICKRIG_RECEIVE_BYTES(@INPUT_COUNTS@)];
static uint8_t reply_buffer[TICKRIG_REPLY_BYTES(@OUTPUT_COUNTS@)];
@PORT@
static const tickrig_config config = {
    .firmware_name = @FIRMWARE@,
@TABLE_FIELDS@
    .clock_hz = BOARD_CLOCK_HZ,
    .clock_bits = BOARD_CLOCK_BITS,
    .stamped = BOARD_STAMPED,
    .receive_buffer = receive_buffer,
    .receive_buffer_bytes = sizeof receive_buffer,
    .reply_buffer = reply_buffer,
    .reply_buffer_bytes = sizeof reply_buffer,
    .read = @READ@,
    .write = @WRITE@,
    .now = board_now,
    .reset = controller_reset,
    .react = controller_react,
    .safe_state = board_safe_state,
};

static tickrig_bridge bridge;

tickrig_status link_init(void)
{
@INIT@
}

bool link_poll(void)
{
    return tickrig_poll(&bridge);
}

void link_log(const char *line)
{
    tickrig_log(&bridge, line);
}

void link_raise(tickrig_alarm alarm, uint32_t line)
{
    tickrig_raise(&bridge, alarm, line);
}
