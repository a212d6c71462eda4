/* An Arduino Uno on libsimavr, with its UART on a pseudo-terminal whose path it prints.
 *
 *     uno IMAGE.elf [TIMES]
 *
 * A byte takes ten bits at the firmware's baud rate, in emulated time. The next one starts only
 * when the firmware has read it, so the UART never overruns. For each reply to a tick,
 * TIMES gets a line with the cycles from the arrival of the last received byte until the
 * reply's first byte was written to the UART. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include <avr_uart.h>
#include <sim_avr.h>
#include <sim_elf.h>

enum { CPU_HZ = 16000000, CYCLES_PER_MS = CPU_HZ / 1000, IDLE_AFTER_CYCLES = 20 * CYCLES_PER_MS };
enum { BITS_PER_BYTE = 10, REPLY_TYPES = 0xC0 };

static avr_t *avr;
static avr_uart_t *uart;
static int port;
static FILE *times;
static avr_cycle_count_t arrived_at, sent_at;

static void fail(const char *what)
{
    perror(what);
    exit(EXIT_FAILURE);
}

static void open_port(void)
{
    struct termios settings;

    port = posix_openpt(O_RDWR | O_NOCTTY);
    if (port < 0 || grantpt(port) != 0 || unlockpt(port) != 0) fail("pseudo-terminal");
    /* Held open, so that the port does not hang up between two runs. */
    int other_end = open(ptsname(port), O_RDWR | O_NOCTTY);
    if (other_end < 0 || tcgetattr(other_end, &settings) != 0) fail("pseudo-terminal");
    cfmakeraw(&settings);
    if (tcsetattr(other_end, TCSANOW, &settings) != 0) fail("pseudo-terminal");
}

/* A frame starts with a zero, a COBS code and its type. */
static void note_reply(uint8_t byte)
{
    static avr_cycle_count_t cycles;
    static unsigned since_zero;

    since_zero = byte == 0 ? 0 : since_zero + 1;
    if (since_zero == 0) cycles = avr->cycle - arrived_at;
    if (since_zero == 2 && byte >= REPLY_TYPES) {
        if (fprintf(times, "%" PRIu64 "\n", cycles) < 0 || fflush(times) != 0) fail("times");
    }
}

static void on_sent(avr_irq_t *irq, uint32_t value, void *unused)
{
    uint8_t byte = (uint8_t)value;

    (void)irq, (void)unused;
    sent_at = avr->cycle;
    if (times != NULL) note_reply(byte);
    if (write(port, &byte, 1) != 1) fail("write");
}

/* Starts the host's next byte on the wire. simavr raises the interrupt one byte time later. */
static void receive(void)
{
    bool idle = avr->cycle > arrived_at + IDLE_AFTER_CYCLES && avr->cycle > sent_at + IDLE_AFTER_CYCLES;
    struct pollfd readable = {.fd = port, .events = POLLIN};
    uint8_t byte;

    /* A board that only waits for the host need not take a whole core. */
    if (poll(&readable, 1, idle ? 1 : 0) <= 0) return;
    if (read(port, &byte, 1) != 1) fail("read");
    avr_raise_irq(uart->io.irq + UART_IRQ_INPUT, byte);
    arrived_at = avr->cycle + uart->cycles_per_byte;
}

/* simavr's own figure includes a parity bit that is not there. */
static avr_cycle_count_t cycles_per_byte(void)
{
    unsigned divider = (unsigned)(avr_regbit_get(avr, uart->ubrrh) << 8 | avr_regbit_get(avr, uart->ubrrl)) + 1;
    return divider * (avr_regbit_get(avr, uart->u2x) ? 8u : 16u) * BITS_PER_BYTE;
}

static void load(const char *path)
{
    static elf_firmware_t image;

    avr = avr_make_mcu_by_name("atmega328p");
    if (avr == NULL || avr_init(avr) != 0 || elf_read_firmware(path, &image) != 0) fail(path);
    image.frequency = CPU_HZ;
    avr_load_firmware(avr, &image);

    avr_io_t *io = avr->io_port;
    while (strcmp(io->kind, "uart") != 0) io = io->next;
    uart = (avr_uart_t *)io;
    uart->flags = 0; /* Neither echo to the console nor sleep when polled. */
    avr_irq_register_notify(io->irq + UART_IRQ_OUTPUT, on_sent, NULL);
}

int main(int argc, char **argv)
{
    if (argc != 2 && argc != 3) {
        fputs("usage: uno IMAGE.elf [TIMES]\n", stderr);
        return EXIT_FAILURE;
    }
    if (argc == 3 && (times = fopen(argv[2], "w")) == NULL) fail(argv[2]);

    /* simavr talks on standard output, where the path must stand alone. */
    int output = dup(STDOUT_FILENO);
    if (output < 0 || dup2(STDERR_FILENO, STDOUT_FILENO) < 0) fail("dup");
    load(argv[1]);
    open_port();
    if (dprintf(output, "%s\n", ptsname(port)) < 0) fail("standard output");

    for (avr_cycle_count_t next_byte_at = 0;;) {
        int state = avr_run(avr);
        if (state == cpu_Done || state == cpu_Crashed) break;
        /* Waiting until the last byte was read keeps simavr's queue out of the arrival times. */
        if (avr->cycle < next_byte_at || uart->input.read != uart->input.write) continue;
        if (!avr_regbit_get(avr, uart->rxen)) continue;
        uart->cycles_per_byte = cycles_per_byte();
        receive();
        next_byte_at = avr->cycle + uart->cycles_per_byte;
    }
    fputs("the firmware stopped\n", stderr);
    return EXIT_FAILURE;
}
