/* Faults for the example controller. The linker's --wrap puts this file between trdc.c and
 * what it calls, so the example itself stays clean. FAULT picks one. */
#include "board.h"
#include "tickrig.h"

static const enum {
    wrong_way,   /* swaps TO_1 and TO_2 */
    slow,        /* a reaction that sees TAG takes DELAY_COUNTS */
    one_item,    /* sees no TAG after the first */
    lazy,        /* no stamps, and DELAY_COUNTS between polls */
    polled,      /* no stamps and a tight loop: a good board */
    stuck_clock, /* the clock and the stamps are constant */
    other_table, /* TAG is pure, and TO_2 is named TO_B */
    reboot,      /* resets the chip in FATAL_REACTION */
    mute         /* hangs in FATAL_REACTION */
} fault = FAULT;

enum { DELAY_COUNTS = BOARD_CLOCK_HZ / 1000 * 25, FATAL_REACTION = 30, STUCK_AT_COUNTS = 12345 };
enum { DONE, TAG };
enum { TO_1, TO_2 };

tickrig_status __real_tickrig_init(tickrig_bridge *bridge, const tickrig_config *config);
bool __real_tickrig_poll(tickrig_bridge *bridge);
void __real_board_sleep(void);

static const tickrig_config *example;
static unsigned reactions, tags;

static void spin(unsigned rounds)
{
    while (rounds--) __asm__ volatile("");
}

/* Reads the clock seldom, since device registers are slow in QEMU with -icount. WFI would
 * let the host's scheduling into the delay. */
static void delay(void)
{
    uint32_t start = board_now();
    while (board_now() - start < DELAY_COUNTS) spin(500);
}

static void reset(void)
{
    reactions = tags = 0;
    example->reset();
}

static void react(void)
{
    tickrig_int *tag = example->inputs[TAG].variable;

    if (++reactions == FATAL_REACTION) {
        if (fault == reboot) board_reboot();
        if (fault == mute) board_halt();
    }
    if (fault == slow && tag->present) delay();
    if (fault == one_item && tag->present && ++tags > 1) tag->present = false;
    example->react();
}

static uint32_t stuck_now(void)
{
    return STUCK_AT_COUNTS;
}

static bool stuck_read(uint8_t *byte, uint32_t *stamp_counts)
{
    bool found = board_read(byte, stamp_counts);
    *stamp_counts = STUCK_AT_COUNTS;
    return found;
}

tickrig_status __wrap_tickrig_init(tickrig_bridge *bridge, const tickrig_config *original)
{
    static tickrig_config config;
    static tickrig_signal inputs[2], outputs[2];

    example = original;
    config = *example;
    for (size_t i = 0; i < 2; i++) {
        inputs[i] = example->inputs[i];
        outputs[i] = example->outputs[i];
    }
    config.inputs = inputs;
    config.outputs = outputs;
    config.reset = reset;
    config.react = react;

    if (fault == wrong_way) {
        outputs[TO_1].variable = example->outputs[TO_2].variable;
        outputs[TO_2].variable = example->outputs[TO_1].variable;
    } else if (fault == lazy || fault == polled) {
        config.stamped = false;
    } else if (fault == stuck_clock) {
        config.now = stuck_now;
        config.read = stuck_read;
    } else if (fault == other_table) {
        inputs[TAG].type = inputs[DONE].type;
        outputs[TO_2].name = "TO_B";
    }
    return __real_tickrig_init(bridge, &config);
}

bool __wrap_tickrig_poll(tickrig_bridge *bridge)
{
    if (fault == lazy) delay();
    return __real_tickrig_poll(bridge);
}

void __wrap_board_sleep(void)
{
    /* Without stamps, sleep would count as reaction time. */
    if (fault != lazy && fault != polled) __real_board_sleep();
}
