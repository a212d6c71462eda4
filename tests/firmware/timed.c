/* A controller for the Uno whose reaction is MICROS microseconds of counted cycles.
 *
 * With WRAP, it sets the clock as each request starts to arrive, so that micros() wraps near
 * the middle of the reaction. WRAPPED says that it did. To see the bytes, C files are built with
 * -Dboard_read=watched_read. The sketch is C++, so it still defines the real one. */
#undef board_read

#include <Arduino.h>
#include <util/atomic.h>
#include <util/delay_basic.h>

#include "board.h"
#include "controller.h"
#include "tickrig_link.h"

/* The core's micros() is (timer0_overflow_count * 256 + TCNT0) * 4, so bit 22 is the first
 * that it loses. */
extern volatile unsigned long timer0_overflow_count;
#define WRAP_STEPS (UINT32_C(1) << 30)
#define HAS_WRAPPED (((volatile uint8_t *)&timer0_overflow_count)[2] & 0x40)
enum { MICROS_PER_STEP = 4, SPINS_PER_MICRO = F_CPU / 1000000 / 4 };

/* A request's first byte comes about this long before its reaction starts. */
enum { REQUEST_MICROS = 1130 };

static bool has_reacted;

static void set_clock(void)
{
    /* Varied, or every reply would carry the same reading, which is a stuck clock. */
    static uint8_t count;
    uint16_t lead_steps = (REQUEST_MICROS + (uint16_t)in_MICROS.value / 2) / MICROS_PER_STEP + count++ % 16 * 4 - 32;
    uint32_t steps = WRAP_STEPS - lead_steps;

    ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {
        TCNT0 = (uint8_t)steps;
        TIFR0 = _BV(TOV0);
        timer0_overflow_count = steps >> 8;
    }
}

bool watched_read(uint8_t *byte, uint32_t *stamp_counts)
{
    if (!board_read(byte, stamp_counts)) return false;
    if (has_reacted && in_WRAP.value) set_clock();
    has_reacted = false;
    return true;
}

void controller_reset(void)
{
}

void controller_react(void)
{
    bool had_wrapped = HAS_WRAPPED;

    _delay_loop_2((uint16_t)in_MICROS.value * SPINS_PER_MICRO);
    out_WRAPPED.present = !had_wrapped && HAS_WRAPPED;
    has_reacted = true;
}
