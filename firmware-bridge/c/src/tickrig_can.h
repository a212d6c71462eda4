/* The link over a CAN bus: turns your frames into the bridge's `read` and `write` hooks.
 *
 *     static uint8_t can_buffer[TICKRIG_CAN_BYTES(sizeof receive_buffer)];
 *     static const tickrig_can_config can_config = {false, can_buffer, sizeof can_buffer,
 *                                                   my_receive, my_send};
 *     static tickrig_can can;
 *
 *     static bool get(uint8_t *byte, uint32_t *stamp) { return tickrig_can_read(&can, byte, stamp); }
 *     static void put(const uint8_t *frame, size_t length) { tickrig_can_write(&can, frame, length); }
 *     static const tickrig_config config = { ... .read = get, .write = put, .now = my_clock, ... };
 *
 *     if (tickrig_can_init(&can, &can_config, &config) != TICKRIG_OK) halt();
 *     if (tickrig_init(&bridge, &config) != TICKRIG_OK) halt();
 */
#ifndef TICKRIG_CAN_H
#define TICKRIG_CAN_H

#include "tickrig.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The ids that a rig has by default, of 11 bits. */
#define TICKRIG_CAN_REQUEST_ID 0x6A0u
#define TICKRIG_CAN_REPLY_ID 0x6A1u

/* The most data that a frame has. */
#define TICKRIG_CAN_FRAME_BYTES 64u

/* Enough for the buffer, given the size of the bridge's receive buffer. */
#define TICKRIG_CAN_BYTES(receive_bytes) ((receive_bytes) + 6u)

/* It must outlive the port, and can be const. C++ wants the fields in this order. */
typedef struct {
    /* Whether to send CAN FD frames. Both kinds are always taken. */
    bool fd;

    /* Where fragments are put together. For this port alone. */
    uint8_t *buffer;
    size_t buffer_bytes;

    /* Takes the next data frame that has the request id, or returns false at once if there
     * is none. `data` has room for TICKRIG_CAN_FRAME_BYTES. If the bridge is `stamped`, also
     * gives the clock as the receive interrupt read it for that frame. */
    bool (*receive)(uint8_t *data, size_t *length_bytes, uint32_t *stamp_counts);
    /* Queues a frame with the reply id, or returns false at once if there is no room. The
     * length is one that a frame can have. After 50 ms with no room, the message is dropped. */
    bool (*send)(const uint8_t *data, size_t length_bytes);
} tickrig_can_config;

/* Allocate it anywhere. The fields are private. */
typedef struct {
    const tickrig_can_config *config;
    const tickrig_config *bridge_config;
    const uint8_t *at, *block_end, *next_block, *end;
    uint32_t stamp_counts;
    uint8_t mark, seen[22], single[12];
} tickrig_can;

/* Call it before tickrig_init, which sends a frame. The clock is that of `bridge_config`.
 * After an error the other functions do nothing. */
tickrig_status tickrig_can_init(tickrig_can *can, const tickrig_can_config *config,
                                const tickrig_config *bridge_config);

/* Call these from the bridge's hooks of the same names, and from nowhere else. */
bool tickrig_can_read(tickrig_can *can, uint8_t *byte, uint32_t *stamp_counts);
void tickrig_can_write(tickrig_can *can, const uint8_t *frame, size_t length_bytes);

#ifdef __cplusplus
}
#endif

#endif
