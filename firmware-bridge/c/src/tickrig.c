/* Sessions, ticks, timing and the watchdog, as docs/protocol.md defines them. */
#include "tickrig.h"

#include "tickrig_wire.h"

enum { VERSION = 1 };
enum { HELLO = 0x01, PING = 0x02, DESCRIBE = 0x03, BYE = 0x04, TICK = 0x40 };
enum { WELCOME = 0x81, PONG = 0x82, TABLE = 0x83, LOG = 0x84, BOOT = 0x85, REPLY = 0xC0 };
enum { WITH_CLOCK = 0x01, WITH_ALARM = 0x02, REPLY_TRIPPED = 0x04 };
enum { WELCOME_STAMPED = 0x01, PONG_IN_SESSION = 0x01, PONG_TRIPPED = 0x02 };
enum { ENTRY_INPUT = 0x10, ENTRY_OUTPUT = 0x20, ENTRY_CONSTANT = 0x30 };
enum { NAME_MAX_BYTES = 32, TABLE_PIECE_BYTES = 32, LOG_PIECE_BYTES = 40 };

/* Every message but a reply is built on the stack. The longest is WELCOME. */
enum { SHORT_START = 2, SHORT_FRAME_BYTES = SHORT_START + 16 + NAME_MAX_BYTES + 6 };
/* Room ahead of a reply for the leading zero and the COBS codes. */
#define REPLY_START(signal_bytes) (2u + ((signal_bytes) + TICKRIG_REPLY_EXTRA_ + 4u) / 254u)

typedef enum { DROPPED, HANDLED, NEW_TICK } outcome;

static uint32_t between(const tickrig_bridge *bridge, uint32_t earlier, uint32_t later)
{
    return (later - earlier) & bridge->clock_mask;
}

static uint32_t excess(uint32_t value, uint32_t over)
{
    return value > over ? value - over : 0;
}

static void send_short(const tickrig_config *config, uint8_t *frame, uint8_t *end)
{
    config->write(frame, tickrig_frame(frame, frame + SHORT_START, end));
}

/* ---- The table ---- */

/* The table's bytes are never stored. A walk hashes them, and copies out one piece. */
typedef struct {
    uint32_t crc, skip;
    uint8_t *out, room;
} table_walk;

static void walk_byte(table_walk *walk, uint8_t byte)
{
    walk->crc = tickrig_crc_add(walk->crc, byte);
    if (walk->skip != 0) {
        walk->skip--;
    } else if (walk->room != 0) {
        walk->room--;
        *walk->out++ = byte;
    }
}

static void walk_text(table_walk *walk, const char *text)
{
    do walk_byte(walk, (uint8_t)*text);
    while (*text++ != '\0');
}

static void walk_signals(table_walk *walk, uint8_t entry, const tickrig_signal *signals,
                         size_t count)
{
    for (size_t i = 0; i < count; i++) {
        walk_byte(walk, (uint8_t)(entry + signals[i].type));
        walk_text(walk, signals[i].name);
    }
}

/* Appends up to `room` bytes from `offset` on at `*out`, and returns the table's hash. */
static uint32_t walk_table(const tickrig_config *config, uint32_t offset, uint8_t **out,
                           uint8_t room)
{
    table_walk walk;
    walk.crc = TICKRIG_CRC_START;
    walk.skip = offset;
    walk.out = *out;
    walk.room = room;

    walk_signals(&walk, ENTRY_INPUT, config->inputs, config->input_count);
    walk_signals(&walk, ENTRY_OUTPUT, config->outputs, config->output_count);
    for (size_t i = 0; i < config->constant_count; i++) {
        walk_byte(&walk, ENTRY_CONSTANT);
        walk_text(&walk, config->constants[i].name);
        walk_text(&walk, config->constants[i].value);
    }
    *out = walk.out;
    return ~walk.crc;
}

/* ---- The watchdog ---- */

static void feed_watchdog(tickrig_bridge *bridge, uint32_t now)
{
    bridge->watchdog_armed = bridge->watchdog_timeout_counts != 0;
    bridge->watchdog_left_counts = bridge->watchdog_timeout_counts;
    bridge->watchdog_seen_at_counts = now;
}

static void enter_safe_state(const tickrig_config *config)
{
    if (config->safe_state != NULL) config->safe_state();
}

/* Counts down a poll at a time, so the timeout may be longer than the clock's wrap. */
static void check_watchdog(tickrig_bridge *bridge, uint32_t now)
{
    if (!bridge->watchdog_armed) return;
    uint32_t passed = between(bridge, bridge->watchdog_seen_at_counts, now);
    bridge->watchdog_seen_at_counts = now;
    if (passed <= bridge->watchdog_left_counts) {
        bridge->watchdog_left_counts -= passed;
    } else {
        bridge->watchdog_armed = false;
        bridge->watchdog_tripped = true;
        enter_safe_state(bridge->config);
    }
}

/* ---- Messages ---- */

static void forget_session(tickrig_bridge *bridge)
{
    bridge->in_session = false;
    bridge->sequence = 0;
    bridge->reply_bytes = 0;
    bridge->alarms = 0;
    bridge->watchdog_timeout_counts = 0;
}

static void start_session(tickrig_bridge *bridge, uint32_t run_id)
{
    const tickrig_config *config = bridge->config;
    forget_session(bridge);
    bridge->in_session = true;
    bridge->run_id = run_id;
    bridge->watchdog_tripped = false;
    tickrig_zero_signals(config->inputs, config->input_count);
    tickrig_zero_signals(config->outputs, config->output_count);
    config->reset();
}

static uint8_t *put_welcome(const tickrig_bridge *bridge, uint8_t *out)
{
    const tickrig_config *config = bridge->config;
    uint32_t hash = walk_table(config, 0, &out, 0);
    *out++ = WELCOME;
    *out++ = VERSION;
    out = tickrig_put_u32(out, bridge->run_id);
    out = tickrig_put_u32(out, hash);
    out = tickrig_put_u32(out, config->clock_hz);
    *out++ = config->clock_bits;
    *out++ = config->stamped ? WELCOME_STAMPED : 0;
    for (const char *name = config->firmware_name; *name != '\0'; name++) *out++ = (uint8_t)*name;
    return out;
}

static uint8_t *put_pong(const tickrig_bridge *bridge, uint8_t *out, uint8_t token)
{
    *out++ = PONG;
    *out++ = token;
    *out++ = (uint8_t)((bridge->in_session ? PONG_IN_SESSION : 0) |
                       (bridge->watchdog_tripped ? PONG_TRIPPED : 0));
    return tickrig_put_u32(out, bridge->config->now() & bridge->clock_mask);
}

/* Deals with the message in the receive buffer. For a new tick, only takes the inputs. */
static outcome handle(tickrig_bridge *bridge, size_t length)
{
    const tickrig_config *config = bridge->config;
    uint8_t frame[SHORT_FRAME_BYTES];
    uint8_t *out = frame + SHORT_START;
    tickrig_reader in;
    in.at = config->receive_buffer;
    in.end = in.at + length;
    in.malformed = false;

    uint8_t type = tickrig_get_u8(&in);
    if ((type & ~WITH_CLOCK) == TICK) {
        uint8_t sequence = tickrig_get_u8(&in);
        if (in.malformed) return DROPPED;
        if (!bridge->in_session) {
            *out++ = BOOT;
        } else if (sequence == (uint8_t)(bridge->sequence + 1)) {
            /* A dry run first, so that a malformed request changes no input. */
            const uint8_t *inputs = in.at;
            tickrig_get_signals(&in, config->inputs, config->input_count, false);
            if (in.malformed) return DROPPED;
            in.at = inputs;
            tickrig_get_signals(&in, config->inputs, config->input_count, true);
            bridge->sequence = sequence;
            return NEW_TICK;
        } else {
            if (sequence == bridge->sequence && bridge->reply_bytes != 0) {
                config->write(config->reply_buffer, bridge->reply_bytes);
            }
            return HANDLED;
        }
    } else if (type == HELLO) {
        tickrig_get_u8(&in); /* It is for the host to adapt to our version. */
        uint32_t run_id = tickrig_get_u32(&in);
        if (in.malformed) return DROPPED;
        if (!bridge->in_session || run_id != bridge->run_id) start_session(bridge, run_id);
        out = put_welcome(bridge, out);
    } else if (type == PING) {
        uint8_t token = tickrig_get_u8(&in);
        uint32_t timeout = tickrig_get_varint32(&in);
        if (in.malformed) return DROPPED;
        if (bridge->in_session) bridge->watchdog_timeout_counts = timeout;
        out = put_pong(bridge, out, token);
    } else if (type == DESCRIBE) {
        uint32_t offset = tickrig_get_varint32(&in);
        if (in.malformed) return DROPPED;
        *out++ = TABLE;
        out = tickrig_put_varint32(out, offset);
        walk_table(config, offset, &out, TABLE_PIECE_BYTES);
    } else if (type == BYE) {
        uint8_t token = tickrig_get_u8(&in);
        if (in.malformed) return DROPPED;
        if (bridge->in_session) {
            forget_session(bridge);
            enter_safe_state(config);
        }
        out = put_pong(bridge, out, token);
    } else {
        return DROPPED;
    }
    send_short(config, frame, out);
    return HANDLED;
}

/* Runs the reaction and replies. `taken_at` is the reading before the closing zero was read. */
static void react(tickrig_bridge *bridge, uint32_t arrived_at, uint32_t taken_at)
{
    const tickrig_config *config = bridge->config;
    uint8_t type = config->receive_buffer[0] & WITH_CLOCK ? REPLY | WITH_CLOCK : REPLY;
    uint8_t *message = config->reply_buffer + bridge->reply_start;
    uint8_t *out = message + 1;

    for (size_t i = 0; i < config->output_count; i++) *(bool *)config->outputs[i].variable = false;
    uint32_t started_at = config->now();
    config->react();
    uint32_t compute = between(bridge, started_at, config->now());

    *out++ = bridge->sequence;
    out = tickrig_put_signals(out, config->outputs, config->output_count);
    if (bridge->alarms != 0) {
        type |= WITH_ALARM;
        *out++ = bridge->alarms;
        out = tickrig_put_varint32(out, bridge->alarm_line);
        bridge->alarms = 0;
    }
    if (bridge->watchdog_tripped) type |= REPLY_TRIPPED;
    *message = type;
    out = tickrig_put_varint32(out, compute);
    /* Work after the last reading goes uncounted, so all that can come before it does. */
    const uint8_t *times = out;
    uint32_t crc = tickrig_crc_add_all(TICKRIG_CRC_START, message, times);

    uint32_t ended_at = config->now();
    uint32_t whole = between(bridge, arrived_at, ended_at);
    /* A byte can be stamped between a reading and the read after it. It then never queued. */
    uint32_t queued = excess(whole, between(bridge, taken_at, ended_at));
    uint32_t counted = whole - queued + excess(queued, bridge->excused_counts);
    out = tickrig_put_varint32(out, excess(counted, compute));
    if (type & WITH_CLOCK) out = tickrig_put_u32(out, ended_at & bridge->clock_mask);

    crc = tickrig_crc_add_all(crc, times, out);
    bridge->reply_bytes = (uint16_t)tickrig_frame_with(config->reply_buffer, message, out, crc);
    config->write(config->reply_buffer, bridge->reply_bytes);
}

/* ---- The public functions ---- */

/* No request was waiting at this moment. */
static void note_quiet(tickrig_bridge *bridge, uint32_t now)
{
    bridge->quiet_at_counts = now;
    bridge->excused_counts = 0;
}

static bool name_fits(const char *name)
{
    for (size_t i = 0; name != NULL && i <= NAME_MAX_BYTES; i++) {
        if (name[i] == '\0') return true;
    }
    return false;
}

tickrig_status tickrig_init(tickrig_bridge *bridge, const tickrig_config *config)
{
    uint32_t input_bytes = tickrig_signals_max_bytes(config->inputs, config->input_count);
    uint32_t output_bytes = tickrig_signals_max_bytes(config->outputs, config->output_count);
    uint8_t frame[SHORT_START + 1 + 6];

    /* Field by field: assigning the whole struct would call memset. */
    bridge->config = NULL;
    bridge->received_bytes = 0;
    bridge->watchdog_armed = bridge->watchdog_tripped = false;
    forget_session(bridge);

    if (config->clock_hz == 0 || config->clock_bits < 8 || config->clock_bits > 32) {
        return TICKRIG_BAD_CLOCK;
    }
    if (!name_fits(config->firmware_name)) return TICKRIG_BAD_NAME;
    if (!config->read || !config->write || !config->now || !config->reset || !config->react) {
        return TICKRIG_MISSING_HOOK;
    }
    if (input_bytes > MESSAGE_MAX_BYTES - TICKRIG_TICK_EXTRA_ ||
        output_bytes > MESSAGE_MAX_BYTES - TICKRIG_REPLY_EXTRA_) {
        return TICKRIG_TOO_MANY_SIGNALS;
    }
    if (!config->receive_buffer ||
        config->receive_buffer_bytes < TICKRIG_RECEIVE_BYTES_((size_t)input_bytes)) {
        return TICKRIG_SMALL_RECEIVE_BUFFER;
    }
    if (!config->reply_buffer ||
        config->reply_buffer_bytes < TICKRIG_REPLY_BYTES_((size_t)output_bytes)) {
        return TICKRIG_SMALL_REPLY_BUFFER;
    }

    bridge->config = config;
    bridge->reply_start = (uint8_t)REPLY_START((size_t)output_bytes);
    bridge->clock_mask = UINT32_MAX >> (32 - config->clock_bits);
    note_quiet(bridge, config->now());
    frame[SHORT_START] = BOOT;
    send_short(config, frame, frame + SHORT_START + 1);
    return TICKRIG_OK;
}

bool tickrig_poll(tickrig_bridge *bridge)
{
    const tickrig_config *config = bridge->config;
    if (config == NULL) return false;

    for (;;) {
        uint8_t byte;
        uint32_t stamp = 0, before = config->now();
        if (!config->read(&byte, &stamp)) {
            note_quiet(bridge, before);
            check_watchdog(bridge, before);
            return false;
        }

        /* A count one past the buffer marks a frame that is too long. */
        size_t length = bridge->received_bytes;
        if (byte != 0) {
            if (length < config->receive_buffer_bytes) config->receive_buffer[length] = byte;
            if (length <= config->receive_buffer_bytes) bridge->received_bytes++;
            continue;
        }
        bridge->received_bytes = 0;
        if (length == 0 || length > config->receive_buffer_bytes) continue;
        length = tickrig_unframe(config->receive_buffer, length);
        if (length == 0 || length > MESSAGE_MAX_BYTES) continue;

        outcome result = handle(bridge, length);
        if (result == DROPPED) continue;
        if (result == NEW_TICK) {
            react(bridge, config->stamped ? stamp : bridge->quiet_at_counts, before);
        }
        uint32_t after = config->now();
        feed_watchdog(bridge, after);
        if (result == NEW_TICK) {
            note_quiet(bridge, after);
            return true;
        }
        uint32_t excused = bridge->excused_counts + between(bridge, before, after);
        bridge->excused_counts = excused < bridge->excused_counts ? UINT32_MAX : excused;
    }
}

void tickrig_log(tickrig_bridge *bridge, const char *line)
{
    uint8_t frame[SHORT_FRAME_BYTES];
    bool done = bridge->config == NULL;

    while (!done) {
        uint8_t *out = frame + SHORT_START;
        *out++ = LOG;
        for (uint8_t i = 0; i < LOG_PIECE_BYTES && !done; i++) {
            done = *line == '\0';
            *out++ = (uint8_t)(done ? '\n' : *line++);
        }
        send_short(bridge->config, frame, out);
    }
}

void tickrig_raise(tickrig_bridge *bridge, tickrig_alarm alarm, uint32_t line)
{
    if (bridge->alarms == 0) bridge->alarm_line = line;
    bridge->alarms = (uint8_t)(bridge->alarms | alarm);
}
