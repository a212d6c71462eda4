/* A Linux process as the board, on a pseudo-terminal whose path it prints.
 * This file is yours: replace it with your microcontroller's UART and timer. */
#define _XOPEN_SOURCE 700
#include "board.h"

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

static int port;
static uint8_t received[256];
static ssize_t received_count, taken_count;
static uint32_t received_at;

static void fail(const char *what)
{
    perror(what);
    exit(EXIT_FAILURE);
}

void board_init(void)
{
    struct termios settings;
    int other_end;

    port = posix_openpt(O_RDWR | O_NOCTTY);
    if (port < 0 || grantpt(port) != 0 || unlockpt(port) != 0) fail("pseudo-terminal");
    /* Held open, so that the port does not hang up between two runs. */
    other_end = open(ptsname(port), O_RDWR | O_NOCTTY);
    if (other_end < 0 || tcgetattr(other_end, &settings) != 0) fail("pseudo-terminal");
    settings.c_iflag = settings.c_oflag = settings.c_lflag = 0;
    if (tcsetattr(other_end, TCSANOW, &settings) != 0) fail("pseudo-terminal");
    printf("%s\n", ptsname(port));
    fflush(stdout);
}

uint32_t board_now(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)now.tv_sec * 1000000u + (uint32_t)(now.tv_nsec / 1000);
}

bool board_read(uint8_t *byte, uint32_t *stamp_counts)
{
    if (taken_count == received_count) return false;
    *byte = received[taken_count++];
    *stamp_counts = received_at;
    return true;
}

void board_write(const uint8_t *bytes, size_t length_bytes)
{
    if (write(port, bytes, length_bytes) < 0) fail("write");
}

/* A process has no receive interrupt, so waking up stands in for one. */
void board_sleep(void)
{
    struct pollfd readable = {0, POLLIN, 0};

    readable.fd = port;
    if (poll(&readable, 1, 10) <= 0) return;
    received_at = board_now();
    received_count = read(port, received, sizeof received);
    taken_count = 0;
    if (received_count < 0) fail("read");
}

void board_safe_state(void)
{
}
