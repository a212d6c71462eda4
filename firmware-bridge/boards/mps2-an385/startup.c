/* The vector table, and the way from reset to main(). */
#include "board.h"

/* From link.ld. */
extern uint32_t link_data_image[], link_data_start[], link_data_end[];
extern uint32_t link_bss_start[], link_bss_end[], link_stack_top[];

int main(void);
void board_start(void);

void board_start(void)
{
    /* Volatile, so that the compiler does not turn the loops into memcpy and memset. */
    volatile uint32_t *to;
    const uint32_t *from = link_data_image;

    for (to = link_data_start; to != link_data_end; to++) *to = *from++;
    for (to = link_bss_start; to != link_bss_end; to++) *to = 0;
    main();
    board_halt();
}

/* SysTick is there only to end board_sleep(). */
static void wake(void) {}

/* By exception number, less one. The other faults are off, so they become a hard fault. */
enum { RESET = 0, NMI = 1, HARD_FAULT = 2, SYSTICK = 14, UART0_RX = 15, HANDLERS };

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack_top;
    void (*handlers[HANDLERS])(void);
} vectors = {
    link_stack_top,
    {
        [RESET] = board_start,
        [NMI] = board_halt,
        [HARD_FAULT] = board_halt,
        [SYSTICK] = wake,
        [UART0_RX] = board_uart0_receive_handler,
    },
};
