/* Makes the generated lock take 25 ms over the reaction in which it opens, as a write to flash might. */
#include "board.h"
#include "tickrig.h"

tickrig_status __real_tickrig_init(tickrig_bridge *bridge, const tickrig_config *config);

static const tickrig_config *generated;

static void react(void)
{
    const tickrig_pure *open = generated->outputs[0].variable;
    uint32_t start = board_now();

    generated->react();
    while (open->present && board_now() - start < BOARD_CLOCK_HZ / 1000 * 25) {
        for (unsigned rounds = 500; rounds; rounds--) __asm__ volatile("");
    }
}

tickrig_status __wrap_tickrig_init(tickrig_bridge *bridge, const tickrig_config *original)
{
    static tickrig_config config;

    generated = original;
    config = *original;
    config.react = react;
    return __real_tickrig_init(bridge, &config);
}
