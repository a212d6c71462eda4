/* carousel N: examples/carousel at a WCRT of 1 with no inputs, written directly. Prints x, y and
 * the last storage after N ticks, and exits with 1 if a check failed. */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

enum { ALPHA = 1, BETA = 10, THETA = 6 };

struct state {
    long x, y, item, stored, tag;
    bool has_tag, done, to_1, to_2;
};

int main(int argc, char **argv)
{
    if (argc != 2) return 2;
    enum { AWAIT_TAG, AWAIT_DONE } controller = AWAIT_TAG;
    enum { LOAD, TO_READER, READ, TO_END, STORE } belt = LOAD;
    enum { IDLE, UP, TOP, DOWN, BOTTOM } diverter = IDLE;
    struct state now = {.item = 2};
    bool failed = false;

    for (long ticks = atol(argv[1]); ticks > 0; ticks--) {
        struct state next = now;
        next.has_tag = next.done = next.to_1 = next.to_2 = false;

        if (controller == AWAIT_TAG && now.has_tag) {
            next.to_1 = now.tag == 1;
            next.to_2 = now.tag != 1;
            controller = AWAIT_DONE;
        } else if (controller == AWAIT_DONE && now.done) {
            controller = AWAIT_TAG;
        }

        if (belt == LOAD) {
            next.item = 3 - now.item;
            belt = TO_READER;
        } else if (belt == READ) {
            failed |= now.x != ALPHA;
            next.has_tag = now.x == ALPHA;
            next.tag = now.item;
            belt = TO_END;
        }
        if (belt == STORE) {
            next.stored = now.y == THETA ? 1 : now.y == 0 ? 2 : 0;
            failed |= next.stored != now.item;
            next.done = true;
            next.x = 0;
            belt = LOAD;
        } else {
            next.x = now.x + 1;
            if (now.x + 2 > (belt == TO_READER ? ALPHA : BETA)) belt = belt == TO_READER ? READ : STORE;
        }

        if (now.to_1 && diverter != UP && diverter != TOP) diverter = now.y + 1 <= THETA ? UP : TOP;
        if (now.to_2 && diverter != DOWN && diverter != BOTTOM) diverter = now.y - 1 >= 0 ? DOWN : BOTTOM;
        if (diverter == UP) {
            next.y = now.y + 1;
            if (now.y + 2 > THETA) diverter = TOP;
        } else if (diverter == DOWN) {
            next.y = now.y - 1;
            if (now.y - 2 < 0) diverter = BOTTOM;
        } else if (diverter != IDLE) {
            next.y = diverter == TOP ? THETA : 0;
            diverter = IDLE;
        }

        failed |= now.y < 0 || now.y > THETA || (now.to_1 && now.to_2);
        now = next;
    }
    printf("%ld %ld %ld\n", now.x, now.y, now.stored);
    return failed;
}
