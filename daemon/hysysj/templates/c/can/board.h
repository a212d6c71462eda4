/* What the link needs from your board: CAN frames in, frames out and a clock.
 * This file is yours. tickrig gen does not replace it once you have changed it. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* board_now() counts up at this rate, and wraps at this width. */
#define BOARD_CLOCK_HZ 1000000ul
#define BOARD_CLOCK_BITS 32u

/* 1 if board_receive() gives each frame the time at which it arrived. With 0, the time since
 * the previous poll counts as reaction time, so the main loop must not sleep. */
#define BOARD_STAMPED @STAMPED@

void board_init(@INIT_PARAMETERS@);
uint32_t board_now(void);

/* Takes the next data frame with LINK_REQUEST_ID, or returns false at once. `data` has room
 * for 64 bytes. The ids are in tickrig_link.h. */
bool board_receive(uint8_t *data, size_t *length_bytes, uint32_t *stamp_counts);

/* Queues a frame with LINK_REPLY_ID, or returns false at once if there is no room. */
bool board_send(const uint8_t *data, size_t length_bytes);

/* May wait for a frame, briefly, if BOARD_STAMPED. Otherwise it must return at once. */
void board_sleep(void);

/* Makes the real outputs safe: a run has ended, or the host has gone silent. */
void board_safe_state(void);

#ifdef __cplusplus
}
#endif

#endif
