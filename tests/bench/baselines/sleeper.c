/* sleeper N PERIOD_NS: sleeps to N absolute deadlines, as cyclictest does, and prints how late it
 * woke for each. It asks for the priority and timer slack that tickrig asks for. */
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include "clock.h"

int main(int argc, char **argv)
{
    if (argc != 3) return 1;
    long count = atol(argv[1]), period = atol(argv[2]);
    int64_t *lateness = calloc((size_t)count, sizeof *lateness);
    struct sched_param priority = {.sched_priority = 40};
    sched_setscheduler(0, SCHED_FIFO, &priority);
    prctl(PR_SET_TIMERSLACK, 1);
    mlockall(MCL_CURRENT);

    int64_t deadline = now_ns();
    for (long i = 0; i < count; i++) {
        deadline += period;
        struct timespec until = {deadline / 1000000000, deadline % 1000000000};
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
        lateness[i] = now_ns() - deadline;
        /* Like tickrig, it counts a stall once and starts its schedule anew. */
        if (lateness[i] > period / 2) deadline += lateness[i];
    }
    for (long i = 0; i < count; i++) printf("%lld\n", (long long)lateness[i]);
    free(lateness);
    return 0;
}
