
static uint8_t can_buffer[TICKRIG_CAN_BYTES(sizeof receive_buffer)];
static const tickrig_can_config can_config = {LINK_FD, can_buffer, sizeof can_buffer, board_receive, board_send};
static tickrig_can can;

static bool read_can(uint8_t *byte, uint32_t *stamp_counts)
{
    return tickrig_can_read(&can, byte, stamp_counts);
}

static void write_can(const uint8_t *frame, size_t length_bytes)
{
    tickrig_can_write(&can, frame, length_bytes);
}
