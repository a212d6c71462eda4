/* "Frames on CAN" of docs/protocol.md. The bridge speaks COBS, which is made and undone here a
 * byte at a time, so that no message needs a second buffer. */
#include "tickrig_can.h"

#include "tickrig_wire.h"

enum { FRAGMENT = 0x20, FRAGMENT_MASK = 0xE0, WIDE = 0x10, TAG_MASK = 0x0F };
enum { CLASSIC_BYTES = 8, HEADER_BYTES = 2, LENGTH_BYTES = 2 };
enum { LAST_INDEX = 171 };
/* A bus that takes no frame for this part of a second is cut, and the main loop must go on. */
enum { PATIENCE_DIVISOR = 20 };

static size_t stride_of(uint8_t mark)
{
    return (mark & WIDE ? TICKRIG_CAN_FRAME_BYTES : (size_t)CLASSIC_BYTES) - HEADER_BYTES;
}

static uint32_t crc_of(const uint8_t *message, size_t length)
{
    return ~tickrig_crc_add_all(TICKRIG_CRC_START, message, message + length);
}

/* ---- Receiving ---- */

/* Makes a message, with the CRC that follows it, the next that the bridge reads. */
static void deliver(tickrig_can *can, const uint8_t *message, size_t length)
{
    can->at = can->block_end = can->next_block = message;
    can->end = message + length + CRC_BYTES;
}

static void deliver_if_whole(tickrig_can *can)
{
    const uint8_t *stream = can->config->buffer, *message = stream + LENGTH_BYTES;
    size_t length = (size_t)stream[1] << 8 | stream[0], stride = stride_of(can->mark);
    if (length == 0 || length > MESSAGE_MAX_BYTES) return;
    size_t stream_bytes = LENGTH_BYTES + length + CRC_BYTES;
    if (stream_bytes > can->config->buffer_bytes) return;
    for (size_t index = 0; index * stride < stream_bytes; index++) {
        if (!(can->seen[index / 8] >> index % 8 & 1)) return;
    }

    tickrig_reader crc;
    crc.at = message + length;
    crc.end = crc.at + CRC_BYTES;
    crc.malformed = false;
    /* On a mismatch the fragments stay, since the right ones may still replace the stale. */
    if (tickrig_get_u32(&crc) != crc_of(message, length)) return;
    can->mark = 0;
    deliver(can, message, length);
}

static void take_fragment(tickrig_can *can, uint8_t mark, uint8_t index, const uint8_t *part,
                          size_t length)
{
    const tickrig_can_config *config = can->config;
    size_t start = index * stride_of(mark);
    if (index > LAST_INDEX || start >= config->buffer_bytes || length > stride_of(mark)) return;

    if (mark != can->mark) {
        can->mark = mark;
        for (size_t i = 0; i < sizeof can->seen; i++) can->seen[i] = 0;
    }
    for (size_t i = 0; i < length && start + i < config->buffer_bytes; i++) {
        config->buffer[start + i] = part[i];
    }
    can->seen[index / 8] = (uint8_t)(can->seen[index / 8] | 1u << index % 8);
    /* The length is in the first fragment. */
    if (can->seen[0] & 1) deliver_if_whole(can);
}

static void take_frame(tickrig_can *can, const uint8_t *data, size_t length)
{
    if (length == 0) return;
    if ((data[0] & FRAGMENT_MASK) == FRAGMENT) {
        if (length <= HEADER_BYTES) return;
        take_fragment(can, data[0], data[1], data + HEADER_BYTES, length - HEADER_BYTES);
    } else if (length <= CLASSIC_BYTES) {
        /* Not in the buffer, where it would spoil the fragments in hand. */
        for (size_t i = 0; i < length; i++) can->single[i] = data[i];
        tickrig_put_u32(can->single + length, crc_of(data, length));
        deliver(can, can->single, length);
    }
}

/* The next byte of the delivered message in COBS, and at last the closing zero. */
static uint8_t next_stuffed(tickrig_can *can)
{
    if (can->at != can->block_end) return *can->at++;
    if (can->next_block == NULL) {
        can->end = NULL;
        return 0;
    }
    const uint8_t *stop = can->at = can->next_block;
    uint8_t code = 1;
    for (; stop != can->end && code != COBS_FULL_BLOCK && *stop != 0; stop++) code++;
    can->block_end = stop;
    can->next_block = stop == can->end ? NULL : stop + (code != COBS_FULL_BLOCK);
    return code;
}

/* ---- Sending ---- */

typedef struct {
    const uint8_t *at, *end;
    uint8_t block_left;
    bool zero_follows;
} unstuffer;

static void start_unstuffing(unstuffer *in, const uint8_t *frame, size_t length)
{
    in->end = frame + length;
    for (in->at = frame; in->at != in->end && *in->at == 0;) in->at++;
    in->block_left = 0;
    in->zero_follows = false;
}

/* Gives the next byte of the message and its CRC, or returns false after the last. */
static bool next_unstuffed(unstuffer *in, uint8_t *byte)
{
    while (in->at != in->end && *in->at != 0) {
        uint8_t next = *in->at++;
        if (in->block_left != 0) {
            in->block_left--;
            *byte = next;
            return true;
        }
        bool is_zero = in->zero_follows;
        in->block_left = (uint8_t)(next - 1);
        in->zero_follows = next != COBS_FULL_BLOCK;
        if (is_zero) {
            *byte = 0;
            return true;
        }
    }
    return false;
}

/* Returns false if the bus is cut. */
static bool send_patiently(const tickrig_can *can, const uint8_t *data, size_t length)
{
    const tickrig_config *clock = can->bridge_config;
    if (can->config->send(data, length)) return true;

    /* Counts down a try at a time, so the patience may be longer than the clock's wrap. */
    uint32_t left = clock->clock_hz / PATIENCE_DIVISOR, since = clock->now();
    while (!can->config->send(data, length)) {
        uint32_t now = clock->now(), passed = (now - since) & UINT32_MAX >> (32 - clock->clock_bits);
        if (passed > left) return false;
        left -= passed;
        since = now;
    }
    return true;
}

/* The shortest frame that holds `length` bytes. */
static size_t padded(size_t length)
{
    size_t spare = length <= CLASSIC_BYTES ? 0u : length <= 24 ? 3u : 15u;
    return (length + spare) & ~spare;
}

/* ---- The public functions ---- */

tickrig_status tickrig_can_init(tickrig_can *can, const tickrig_can_config *config,
                                const tickrig_config *bridge_config)
{
    can->config = NULL;
    if (bridge_config->clock_hz == 0 || bridge_config->clock_bits < 8 ||
        bridge_config->clock_bits > 32) {
        return TICKRIG_BAD_CLOCK;
    }
    if (!config->receive || !config->send || !bridge_config->now) return TICKRIG_MISSING_HOOK;
    if (!config->buffer ||
        config->buffer_bytes < TICKRIG_CAN_BYTES(bridge_config->receive_buffer_bytes)) {
        return TICKRIG_SMALL_CAN_BUFFER;
    }
    can->config = config;
    can->bridge_config = bridge_config;
    can->end = NULL;
    can->mark = 0;
    return TICKRIG_OK;
}

bool tickrig_can_read(tickrig_can *can, uint8_t *byte, uint32_t *stamp_counts)
{
    if (can->config == NULL) return false;
    while (can->end == NULL) {
        uint8_t data[TICKRIG_CAN_FRAME_BYTES];
        size_t length = 0;
        can->stamp_counts = 0;
        if (!can->config->receive(data, &length, &can->stamp_counts)) return false;
        take_frame(can, data, length);
    }
    *byte = next_stuffed(can);
    *stamp_counts = can->stamp_counts;
    return true;
}

void tickrig_can_write(tickrig_can *can, const uint8_t *frame, size_t length_bytes)
{
    uint8_t data[TICKRIG_CAN_FRAME_BYTES], last[CRC_BYTES], byte;
    size_t length = 0;
    unstuffer in;
    if (can->config == NULL) return;

    /* The first fragment needs the length and the CRC, which only the end tells. */
    start_unstuffing(&in, frame, length_bytes);
    for (; next_unstuffed(&in, &byte); length++) {
        if (length < CLASSIC_BYTES) data[length] = byte;
        last[length % CRC_BYTES] = byte;
    }
    if (length <= CRC_BYTES) return;
    length -= CRC_BYTES;
    if (length <= CLASSIC_BYTES) {
        send_patiently(can, data, length);
        return;
    }

    data[0] = (uint8_t)(FRAGMENT | (can->config->fd ? WIDE : 0) | (last[length % CRC_BYTES] & TAG_MASK));
    data[1] = 0;
    data[2] = (uint8_t)length;
    data[3] = (uint8_t)(length >> 8);
    size_t filled = HEADER_BYTES + LENGTH_BYTES, full = HEADER_BYTES + stride_of(data[0]);
    for (start_unstuffing(&in, frame, length_bytes); next_unstuffed(&in, &byte);) {
        if (filled == full) {
            /* A message that is given up is as one lost on the wire: the host asks again. */
            if (!send_patiently(can, data, full)) return;
            data[1]++;
            filled = HEADER_BYTES;
        }
        data[filled++] = byte;
    }
    while (filled != padded(filled)) data[filled++] = 0;
    send_patiently(can, data, filled);
}
