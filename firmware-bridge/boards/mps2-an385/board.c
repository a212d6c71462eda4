#include "board.h"

/* Should hold the longest request. Bytes beyond it are stamped late, or lost to overrun. */
#ifndef BOARD_RING_SLOTS
#define BOARD_RING_SLOTS 64u
#endif
#if BOARD_RING_SLOTS & (BOARD_RING_SLOTS - 1)
#error "BOARD_RING_SLOTS must be a power of two"
#endif

#define BAUD 115200u
#define WAKE_HZ 100u

typedef struct { volatile uint32_t data, state, control, interrupt_status, baud_divider; } cmsdk_uart;
typedef struct { volatile uint32_t control, value, reload; } cmsdk_timer;
typedef struct { volatile uint32_t control, reload, value; } systick;

#define UART0 ((cmsdk_uart *)0x40004000u)
#define TIMER0 ((cmsdk_timer *)0x40000000u)
#define SYSTICK ((systick *)0xE000E010u)
#define NVIC_ENABLE (*(volatile uint32_t *)0xE000E100u)
#define NVIC_DISABLE (*(volatile uint32_t *)0xE000E180u)
#define AIRCR (*(volatile uint32_t *)0xE000ED0Cu)

enum { UART_TX_FULL = 1, UART_RX_FULL = 2 };                        /* state */
enum { UART_TX_ON = 1, UART_RX_ON = 2, UART_RX_INTERRUPT_ON = 8 };  /* control */
enum { UART_RX_INTERRUPT = 2 };                                     /* interrupt_status */
enum { TIMER_ON = 1 };
enum { SYSTICK_ON = 1, SYSTICK_INTERRUPT_ON = 2, SYSTICK_CORE_CLOCK = 4 };
enum { NVIC_UART0_RX = 1 << 0 };
enum { AIRCR_KEY = 0x05FA0000, AIRCR_SYSTEM_RESET = 4 };

/* The interrupt alone advances `put`, and the main loop alone `taken`. */
static volatile struct {
    uint32_t put, taken;
    bool paused;
    uint8_t bytes[BOARD_RING_SLOTS];
    uint32_t stamps[BOARD_RING_SLOTS];
} ring;

void board_init(void)
{
    TIMER0->reload = UINT32_MAX;
    TIMER0->value = UINT32_MAX;
    TIMER0->control = TIMER_ON;

    SYSTICK->reload = BOARD_CLOCK_HZ / WAKE_HZ - 1;
    SYSTICK->value = 0;
    SYSTICK->control = SYSTICK_ON | SYSTICK_INTERRUPT_ON | SYSTICK_CORE_CLOCK;

    UART0->baud_divider = BOARD_CLOCK_HZ / BAUD;
    UART0->control = UART_TX_ON | UART_RX_ON | UART_RX_INTERRUPT_ON;
    NVIC_ENABLE = NVIC_UART0_RX;
}

uint32_t board_now(void)
{
    return ~TIMER0->value; /* The timer counts down. */
}

void board_uart0_receive_handler(void)
{
    uint32_t put = ring.put;

    /* Leave the byte in the UART. QEMU has no baud rate, and holds the rest back meanwhile. */
    if (put - ring.taken == BOARD_RING_SLOTS) {
        NVIC_DISABLE = NVIC_UART0_RX;
        ring.paused = true;
        return;
    }
    /* Cleared before the read, or the next byte's interrupt could be cleared with it. */
    UART0->interrupt_status = UART_RX_INTERRUPT;
    if (!(UART0->state & UART_RX_FULL)) return;
    ring.stamps[put % BOARD_RING_SLOTS] = board_now();
    ring.bytes[put % BOARD_RING_SLOTS] = (uint8_t)UART0->data;
    ring.put = put + 1;
}

bool board_read(uint8_t *byte, uint32_t *stamp_counts)
{
    uint32_t taken = ring.taken;

    if (taken == ring.put) return false;
    *byte = ring.bytes[taken % BOARD_RING_SLOTS];
    *stamp_counts = ring.stamps[taken % BOARD_RING_SLOTS];
    ring.taken = taken + 1;
    if (ring.paused) {
        ring.paused = false;
        NVIC_ENABLE = NVIC_UART0_RX;
    }
    return true;
}

void board_write(const uint8_t *bytes, size_t length_bytes)
{
    for (size_t i = 0; i < length_bytes; i++) {
        while (UART0->state & UART_TX_FULL) {}
        UART0->data = bytes[i];
    }
}

void board_sleep(void)
{
    /* Masked, or a byte that came just after the check would be stamped and then slept on.
     * A masked interrupt still ends WFI. */
    __asm__ volatile("cpsid i" ::: "memory");
    if (ring.taken == ring.put) __asm__ volatile("dsb\n\twfi" ::: "memory");
    __asm__ volatile("cpsie i\n\tisb" ::: "memory");
}

__attribute__((weak)) void board_safe_state(void) {}

void board_reboot(void)
{
    __asm__ volatile("dsb" ::: "memory");
    AIRCR = AIRCR_KEY | AIRCR_SYSTEM_RESET;
    board_halt();
}

void board_halt(void)
{
    for (;;) __asm__ volatile("dsb\n\twfi" ::: "memory");
}
