/* Board support for Arm's MPS2 with the AN385 image (Cortex-M3): UART0 and a clock.
 * It takes the place of the board.h that tickrig gen writes. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BOARD_CLOCK_HZ 25000000u
#define BOARD_CLOCK_BITS 32u
#define BOARD_STAMPED 1

void board_init(void);

/* Counts up, and wraps after 171 s. */
uint32_t board_now(void);

/* The next byte from UART0, with the clock as its interrupt read it. */
bool board_read(uint8_t *byte, uint32_t *stamp_counts);

/* Returns when UART0 has taken the last byte. */
void board_write(const uint8_t *bytes, size_t length_bytes);

/* Sleeps until there is a byte to read, or for 10 ms at most, so that the watchdog runs. */
void board_sleep(void);

/* Does nothing, as the board drives no outputs. Firmware that does defines its own. */
void board_safe_state(void);

void board_reboot(void) __attribute__((noreturn));
void board_halt(void) __attribute__((noreturn));

/* For startup.c. */
void board_uart0_receive_handler(void);

#endif
