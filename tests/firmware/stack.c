/* Logs each new greatest depth of stack under link_init() and link_poll(), which the linker's
 * --wrap sends through here. Interrupts are masked meanwhile, so that their frames stay out. */
#include "board.h"
#include "tickrig_link.h"

enum { PAINTED_WORDS = 256 };
#define PAINT 0xC5A3E19Bu

tickrig_status __real_link_init(void);
bool __real_link_poll(void);

static unsigned deepest;

static void report(void)
{
    static char line[] = "stack 0000";
    static unsigned reported;
    unsigned bytes = deepest;

    if (bytes == reported) return;
    reported = bytes;
    for (char *digit = line + sizeof line - 2; *digit != ' '; digit--, bytes /= 10) *digit = (char)('0' + bytes % 10);
    link_log(line);
}

static int measure(bool is_init)
{
    volatile uint32_t *top, *word;

    __asm__ volatile("cpsid i\n\tmov %0, sp" : "=r"(top) : : "memory");
    for (word = top - PAINTED_WORDS; word != top; word++) *word = PAINT;
    int result = is_init ? (int)__real_link_init() : __real_link_poll();
    for (word = top - PAINTED_WORDS; word != top && *word == PAINT; word++) {}
    __asm__ volatile("cpsie i" ::: "memory");
    unsigned bytes = (unsigned)(top - word) * sizeof *word;
    if (bytes > deepest) deepest = bytes;
    return result;
}

tickrig_status __wrap_link_init(void)
{
    return (tickrig_status)measure(true);
}

bool __wrap_link_poll(void)
{
    bool reacted = measure(false);

    /* The host is sure to be listening only during a run. */
    if (reacted) report();
    return reacted;
}
