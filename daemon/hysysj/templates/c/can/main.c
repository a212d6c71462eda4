/* The main loop. This file is yours. */
#include "board.h"
#include "tickrig_link.h"

int main(int argc, char **argv)
{
    board_init(argc == 2 ? argv[1] : NULL);
    if (link_init() != TICKRIG_OK) return 1;
    for (;;) {
        /* After a reaction, the out_ variables hold that tick's outputs. */
        if (!link_poll()) board_sleep();
    }
}
