/* ping_pong N: sends 16 bytes to another process and back over a pty, N times. Prints the rate.
 * ping_pong: only answers, on a pty whose path it prints. */
#include <pty.h>
#include <stdio.h>
#include <stdlib.h>
#include <termios.h>
#include <unistd.h>

#include "clock.h"

static char message[16];

static void send_message(int port)
{
    if (write(port, message, sizeof message) != sizeof message) exit(1);
}

static void await_message(int port)
{
    for (size_t got = 0; got < sizeof message;) {
        ssize_t len = read(port, message + got, sizeof message - got);
        if (len <= 0) exit(1);
        got += (size_t)len;
    }
}

static void answer(int port)
{
    for (;;) {
        await_message(port);
        send_message(port);
    }
}

int main(int argc, char **argv)
{
    int master, slave;
    struct termios raw = {0};
    cfmakeraw(&raw);
    if (openpty(&master, &slave, NULL, &raw, NULL) != 0) return 1;
    if (argc < 2) {
        puts(ttyname(slave));
        fflush(stdout);
        answer(master);
    }
    if (fork() == 0) {
        close(slave);
        answer(master);
    }
    long count = atol(argv[1]);
    int64_t start = now_ns();
    for (long i = 0; i < count; i++) {
        send_message(slave);
        await_message(slave);
    }
    printf("%f\n", (double)count * 1e9 / (double)(now_ns() - start));
    return 0;
}
