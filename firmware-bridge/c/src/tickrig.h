/* The board's side of the tickrig link: C99, no heap, no recursion, no libc.
 *
 * The host sends the controller's inputs for a tick. The bridge writes them to your
 * variables, calls your reaction, times it, and sends your outputs back.
 *
 *     static tickrig_int tag;
 *     static tickrig_pure to_1;
 *     static const tickrig_signal inputs[] = {TICKRIG_INT("TAG", &tag)};
 *     static const tickrig_signal outputs[] = {TICKRIG_PURE("TO_1", &to_1)};
 *     static uint8_t receive_buffer[TICKRIG_RECEIVE_BYTES(0, 0, 1, 0, 0)];
 *     static uint8_t reply_buffer[TICKRIG_REPLY_BYTES(1, 0, 0, 0, 0)];
 *
 *     static void react(void) { to_1.present = tag.present && tag.value == 1; }
 *
 *     static const tickrig_config config = { ...see below... };
 *     static tickrig_bridge bridge;
 *
 *     if (tickrig_init(&bridge, &config) != TICKRIG_OK) halt();
 *     for (;;) tickrig_poll(&bridge);
 *
 * Call a bridge from one thread, and never from an interrupt.
 */
#ifndef TICKRIG_H
#define TICKRIG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Signals ----
 *
 * Each signal is a variable of yours. A new session makes them all absent and zero.
 * Before each reaction the bridge writes every input and marks every output absent;
 * an output's value stays until you change it. To emit, set `present`.
 */

/* `den` must be above 0, unless `num` is 0. The bridge does not reduce fractions. */
typedef struct { int64_t num, den; } tickrig_fraction;

typedef struct { bool present; } tickrig_pure;
typedef struct { bool present; bool value; } tickrig_boolean;
typedef struct { bool present; int64_t value; } tickrig_int;
/* Also for a `cont`, which is never present. */
typedef struct { bool present; tickrig_fraction value; } tickrig_ratio;
/* Where a double has 32 bits (AVR), inputs are rounded to the nearest, ties to even. */
typedef struct { bool present; double value; } tickrig_real;

/* ---- The table ----
 *
 * List inputs, outputs and constants in the order that `tickrig check MODEL` prints:
 * each group sorted by the bytes of its names. The host refuses any other table.
 */

/* Make these with the macros below, which do not compile for a variable of another type. */
typedef struct {
    const char *name;
    void *variable;
    uint8_t type;
} tickrig_signal;

#define TICKRIG_PURE(name, pointer) TICKRIG_SIGNAL_(name, pointer, tickrig_pure, 0)
#define TICKRIG_BOOLEAN(name, pointer) TICKRIG_SIGNAL_(name, pointer, tickrig_boolean, 1)
#define TICKRIG_INT(name, pointer) TICKRIG_SIGNAL_(name, pointer, tickrig_int, 2)
#define TICKRIG_RATIO(name, pointer) TICKRIG_SIGNAL_(name, pointer, tickrig_ratio, 3)
#define TICKRIG_REAL(name, pointer) TICKRIG_SIGNAL_(name, pointer, tickrig_real, 4)

/* A constant of the model that the controller was built with, such as {"theta", "6"}.
 * Spell the value as `tickrig check` does. */
typedef struct {
    const char *name;
    const char *value;
} tickrig_constant;

#define TICKRIG_COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* ---- Buffers ---- */

/* Enough for the receive buffer, given how many inputs there are of each type. */
#define TICKRIG_RECEIVE_BYTES(pures, booleans, ints, ratios, reals) \
    TICKRIG_RECEIVE_BYTES_(TICKRIG_SIGNAL_BYTES_(pures, booleans, ints, ratios, reals))

/* Enough for the reply buffer, given how many outputs there are of each type. */
#define TICKRIG_REPLY_BYTES(pures, booleans, ints, ratios, reals) \
    TICKRIG_REPLY_BYTES_(TICKRIG_SIGNAL_BYTES_(pures, booleans, ints, ratios, reals))

/* ---- Configuration ----
 *
 * It must outlive the bridge, as must all that it points to. The bridge never writes
 * to it, so it can be const and live in flash. C++ wants the fields in this order.
 */
typedef struct {
    /* Shown in reports. At most 32 bytes of UTF-8. */
    const char *firmware_name;

    /* A group with a count of 0 may be NULL. */
    const tickrig_signal *inputs;
    size_t input_count;
    const tickrig_signal *outputs;
    size_t output_count;
    const tickrig_constant *constants;
    size_t constant_count;

    /* `now` counts up at this rate, and wraps at this width (8 to 32). Poll at least once
     * a wrap: a longer time cannot be measured. */
    uint32_t clock_hz;
    uint8_t clock_bits;
    /* Whether `read` gives stamps. Without them, a reaction is timed from the last poll
     * that found nothing, so firmware that sleeps between polls has its sleep counted. */
    bool stamped;

    /* Two separate buffers, for the bridge alone. */
    uint8_t *receive_buffer;
    size_t receive_buffer_bytes;
    uint8_t *reply_buffer;
    size_t reply_buffer_bytes;

    /* Takes the next received byte, or returns false at once if there is none. If
     * `stamped`, also gives the clock as the receive interrupt read it for that byte. */
    bool (*read)(uint8_t *byte, uint32_t *stamp_counts);
    /* Sends or queues one whole frame. It may block; it must not keep the pointer. */
    void (*write)(const uint8_t *frame, size_t length_bytes);
    /* The clock, in counts. Bits above `clock_bits` are ignored. */
    uint32_t (*now)(void);
    /* Puts the controller in its first state. Called when a session starts, after the
     * signals have been zeroed. */
    void (*reset)(void);
    /* One tick: reads the inputs and sets the outputs. Never called twice for a tick. */
    void (*react)(void);
    /* May be NULL. Called when the host ends the session, and when it has been silent for
     * longer than the watchdog timeout that it set. Ticks may still follow the latter. */
    void (*safe_state)(void);
} tickrig_config;

/* ---- The bridge ---- */

/* Allocate it anywhere. The fields are private. */
typedef struct {
    const tickrig_config *config;
    uint8_t sequence, alarms, reply_start;
    bool in_session, watchdog_armed, watchdog_tripped;
    uint16_t reply_bytes;
    size_t received_bytes;
    uint32_t run_id, alarm_line, clock_mask;
    uint32_t quiet_at_counts, excused_counts;
    uint32_t watchdog_timeout_counts, watchdog_left_counts, watchdog_seen_at_counts;
} tickrig_bridge;

typedef enum {
    TICKRIG_OK = 0,
    TICKRIG_BAD_CLOCK,            /* clock_hz is 0, or clock_bits is not 8 to 32 */
    TICKRIG_BAD_NAME,             /* firmware_name is NULL or longer than 32 bytes */
    TICKRIG_MISSING_HOOK,         /* a hook other than safe_state is NULL */
    TICKRIG_TOO_MANY_SIGNALS,     /* a message could pass the protocol's 1,024 bytes */
    TICKRIG_SMALL_RECEIVE_BUFFER, /* see TICKRIG_RECEIVE_BYTES */
    TICKRIG_SMALL_REPLY_BUFFER,   /* see TICKRIG_REPLY_BYTES */
    TICKRIG_SMALL_CAN_BUFFER      /* see TICKRIG_CAN_BYTES in tickrig_can.h */
} tickrig_status;

/* Checks the configuration and tells the host that the board has started, so the port and
 * the clock must be running. After an error nothing was sent, and the other functions do
 * nothing. */
tickrig_status tickrig_init(tickrig_bridge *bridge, const tickrig_config *config);

/* Handles received bytes until there are none left, or until it has run one reaction, and
 * returns whether it did. Call it from the main loop, not from a hook. The time that a
 * request waits for this call is part of the reaction time. Sleep only after `false`. */
bool tickrig_poll(tickrig_bridge *bridge);

/* Sends a line of UTF-8 to the host's log, and adds the line feed. It writes at once, so
 * inside `react` its time counts. Not for use inside `read`, `write` or `now`. */
void tickrig_log(tickrig_bridge *bridge, const char *line);

typedef enum {
    TICKRIG_ALARM_ASSERT = 0x01,
    TICKRIG_ALARM_ERROR = 0x02, /* a signal named ERROR that is not in the table */
    TICKRIG_ALARM_OVERFLOW = 0x04,
    TICKRIG_ALARM_DIVISION_BY_ZERO = 0x08,
    TICKRIG_ALARM_CONFLICT = 0x10, /* conflicting writes */
    TICKRIG_ALARM_NOT_A_NUMBER = 0x20
} tickrig_alarm;

/* Reports a fault in this tick's reply or, outside `react`, in the session's next one.
 * `line` is the model's line, or 0. A reply has all its alarms and the first one's line. */
void tickrig_raise(tickrig_bridge *bridge, tickrig_alarm alarm, uint32_t line);

/* ---- Private: names that end in an underscore ---- */

/* Pointers to different types cannot be subtracted, in C or in C++. */
#define TICKRIG_SIGNAL_(name, pointer, type, code) \
    {(name), (pointer), (code) + 0 * sizeof((pointer) - (type *)(pointer))}

#define TICKRIG_SIGNAL_BYTES_(pures, booleans, ints, ratios, reals)                   \
    (((pures) + (booleans) + (ints) + (ratios) + (reals) + 3u) / 4u + 10u * (ints) + \
     20u * (ratios) + 8u * (reals))
/* Type and sequence; a reply may add an alarm (6), two times (10) and the clock (4). */
#define TICKRIG_TICK_EXTRA_ 2u
#define TICKRIG_REPLY_EXTRA_ 22u
/* The CRC, and a COBS code for each 254 bytes. */
#define TICKRIG_STUFFED_(message) ((message) + 5u + ((message) + 4u) / 254u)
/* The protocol's floor is 32 bytes, which is what 25 bytes of signals come to. */
#define TICKRIG_RECEIVE_BYTES_(signals) \
    ((signals) < 25u ? 32u : TICKRIG_STUFFED_((signals) + TICKRIG_TICK_EXTRA_))
/* A frame has up to three zeros. */
#define TICKRIG_REPLY_BYTES_(signals) (TICKRIG_STUFFED_((signals) + TICKRIG_REPLY_EXTRA_) + 3u)

#ifdef __cplusplus
}
#endif

#endif
