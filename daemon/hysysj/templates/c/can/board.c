/* A Linux process as the board, on the SocketCAN interface that its argument names.
 * This file is yours: replace it with your microcontroller's CAN controller and timer. */
#define _DEFAULT_SOURCE
#include "board.h"

#include <errno.h>
#include <linux/can.h>
#include <linux/can/raw.h>
#include <net/if.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "tickrig_link.h"

#define ID_FLAGS (LINK_EXTENDED_IDS ? CAN_EFF_FLAG : 0u)

static int port;
static const char *port_name;
/* A classic frame has the same layout, and is shorter. */
static struct canfd_frame received;
static bool has_received;
static uint32_t received_at;

static void fail(void)
{
    perror(port_name);
    exit(EXIT_FAILURE);
}

void board_init(const char *interface)
{
    const struct can_filter filter = {LINK_REQUEST_ID | ID_FLAGS, CAN_EFF_MASK | CAN_EFF_FLAG | CAN_RTR_FLAG};
    const int on = 1;
    struct sockaddr_can address = {0};

    if (interface == NULL) {
        fputs("give one argument: a CAN interface, such as vcan0\n", stderr);
        exit(EXIT_FAILURE);
    }
    port_name = interface;
    address.can_family = AF_CAN;
    address.can_ifindex = (int)if_nametoindex(interface);
    if (address.can_ifindex == 0) fail();
    port = socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK, CAN_RAW);
    if (port < 0 || setsockopt(port, SOL_CAN_RAW, CAN_RAW_FILTER, &filter, sizeof filter) != 0 ||
        setsockopt(port, SOL_CAN_RAW, CAN_RAW_FD_FRAMES, &on, sizeof on) != 0 ||
        bind(port, (const struct sockaddr *)&address, sizeof address) != 0) {
        fail();
    }
    printf("can:%s\n", interface);
    fflush(stdout);
}

uint32_t board_now(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)now.tv_sec * 1000000u + (uint32_t)(now.tv_nsec / 1000);
}

bool board_receive(uint8_t *data, size_t *length_bytes, uint32_t *stamp_counts)
{
    if (!has_received) return false;
    has_received = false;
    memcpy(data, received.data, received.len);
    *length_bytes = received.len;
    *stamp_counts = received_at;
    return true;
}

bool board_send(const uint8_t *data, size_t length_bytes)
{
    struct canfd_frame frame = {0};

    frame.can_id = LINK_REPLY_ID | ID_FLAGS;
    frame.len = (uint8_t)length_bytes;
    frame.flags = LINK_FD ? CANFD_BRS : 0;
    memcpy(frame.data, data, length_bytes);
    if (write(port, &frame, LINK_FD ? CANFD_MTU : CAN_MTU) >= 0) return true;
    if (errno != EAGAIN && errno != ENOBUFS) fail();
    return false;
}

/* A process has no receive interrupt, so waking up stands in for one. */
void board_sleep(void)
{
    struct pollfd readable = {0, POLLIN, 0};

    readable.fd = port;
    if (poll(&readable, 1, 10) <= 0) return;
    received_at = board_now();
    has_received = read(port, &received, sizeof received) > 0;
    if (!has_received && errno != EAGAIN) fail();
}

void board_safe_state(void)
{
}
