/* What the link needs from your board: bytes in, bytes out and a clock.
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

/* 1 if board_read() gives each byte the time at which it arrived. With 0, the time since
 * the previous poll counts as reaction time, so the main loop must not sleep. */
#define BOARD_STAMPED @STAMPED@

void board_init(void);
uint32_t board_now(void);

/* Takes the next received byte, or returns false at once. */
bool board_read(uint8_t *byte, uint32_t *stamp_counts);

/* Sends or queues all of the bytes. */
void board_write(const uint8_t *bytes, size_t length_bytes);

/* May wait for a byte, briefly, if BOARD_STAMPED. Otherwise it must return at once. */
void board_sleep(void);

/* Makes the real outputs safe: a run has ended, or the host has gone silent. */
void board_safe_state(void);

#ifdef __cplusplus
}
#endif

#endif
