/* The CAN port with no bridge behind it, so that messages of any length and content pass.
 *
 * `classic BYTES` and `fd BYTES` send a message, and print the data of each frame.
 * `frame BYTES` receives a frame, and prints the message that it completes, if any.
 * Each command's output ends with a line that has a dot. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tickrig_can.h"
#include "tickrig_wire.h"

enum { MAX_MESSAGE = 1024, MAX_FRAMED = MAX_MESSAGE + 16, MESSAGE_START = 7 };

static uint8_t framed[MAX_FRAMED], *const given = framed + MESSAGE_START;
static size_t given_count;
static bool is_waiting;

static void print(const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++) printf(i ? " %02X" : "%02X", bytes[i]);
    puts("");
}

static bool receive(uint8_t *data, size_t *length, uint32_t *stamp)
{
    if (!is_waiting) return false;
    is_waiting = false;
    memcpy(data, given, *length = given_count);
    *stamp = 0;
    return true;
}

static bool send(const uint8_t *data, size_t length)
{
    print(data, length);
    return true;
}

static uint32_t now(void)
{
    return 0;
}

static void print_message(tickrig_can *can)
{
    uint8_t stuffed[MAX_FRAMED], byte;
    uint32_t stamp;
    for (size_t length = 0; tickrig_can_read(can, &byte, &stamp); length++) {
        stuffed[length] = byte;
        if (byte == 0) print(stuffed, tickrig_unframe(stuffed, length));
    }
}

int main(void)
{
    static char line[4 * MAX_MESSAGE];
    static uint8_t buffer[TICKRIG_CAN_BYTES(MAX_MESSAGE)];
    const tickrig_config bridge = {
        .clock_hz = 1, .clock_bits = 32, .receive_buffer_bytes = MAX_MESSAGE, .now = now};
    tickrig_can_config config = {false, buffer, sizeof buffer, receive, send};
    tickrig_can can;

    if (tickrig_can_init(&can, &config, &bridge) != TICKRIG_OK) return 2;
    while (fgets(line, sizeof line, stdin)) {
        const char *command = strtok(line, " \n"), *word;
        for (given_count = 0; (word = strtok(NULL, " \n")) != NULL; given_count++) {
            given[given_count] = (uint8_t)strtoul(word, NULL, 16);
        }
        is_waiting = strcmp(command, "frame") == 0;
        if (is_waiting) {
            print_message(&can);
        } else {
            config.fd = strcmp(command, "fd") == 0;
            tickrig_can_write(&can, framed, tickrig_frame(framed, given, given + given_count));
        }
        puts(".");
    }
    return 0;
}
