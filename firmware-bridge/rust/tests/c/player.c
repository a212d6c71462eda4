/* Plays the commands of golden/README.md from standard input to the C bridge. Prints each
 * command's events, and then a line with a dot. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tickrig_can.h"

enum { PURE, BOOLEAN, INT, RATIO, REAL, TYPES };
enum { MAX_SIGNALS = 64, MAX_LINE = 8192, MAX_ERRANDS = 64, QUEUE_SLOTS = 1 << 16 };

typedef union {
    tickrig_pure pure;
    tickrig_boolean boolean;
    tickrig_int integer;
    tickrig_ratio ratio;
    tickrig_real real;
} variable;

typedef struct {
    tickrig_signal table[MAX_SIGNALS];
    variable variables[MAX_SIGNALS];
    unsigned types[MAX_SIGNALS], of_type[TYPES];
    size_t count;
} group;

static group inputs, outputs;
static tickrig_constant constants[MAX_SIGNALS];
static tickrig_config config;
static tickrig_bridge bridge;
static tickrig_can_config can_config;
static tickrig_can can;

static uint64_t time_now, read_cost, write_cost, react_cost;
static uint64_t room = UINT64_MAX;
/* On CAN, each frame's bytes come after one that holds its length. */
static struct { uint8_t byte; uint64_t arrival; } queue[QUEUE_SLOTS];
static size_t queue_put, queue_taken;
static char errands[MAX_ERRANDS][MAX_LINE];
static size_t errand_count;

static void require(bool condition, const char *what)
{
    if (condition) return;
    fprintf(stderr, "player: %s\n", what);
    exit(2);
}

/* Cuts off the text up to `separator`, or all that is left. */
static char *cut(char **text, char separator)
{
    char *start = *text, *end = strchr(start, separator);
    *text = end ? end + 1 : start + strlen(start);
    if (end) *end = '\0';
    return start;
}

static uint64_t number(char **text)
{
    return strtoull(cut(text, ' '), NULL, 10);
}

static const char *keep(const char *text)
{
    return strcpy(malloc(strlen(text) + 1), text);
}

/* ---- Hooks ---- */

static uint32_t reading(uint64_t time)
{
    uint32_t mask = UINT32_MAX >> (32 - config.clock_bits);
    return ((uint32_t)time & mask) | (UINT32_C(0xA5A5A5A5) & ~mask);
}

static uint32_t now(void)
{
    return reading(time_now);
}

static bool read_byte(uint8_t *byte, uint32_t *stamp)
{
    size_t slot = queue_taken % QUEUE_SLOTS;
    time_now += read_cost;
    if (queue_taken == queue_put || queue[slot].arrival > time_now) return false;
    queue_taken++;
    *byte = queue[slot].byte;
    *stamp = reading(queue[slot].arrival);
    return true;
}

static void write_frame(const uint8_t *frame, size_t length)
{
    time_now += write_cost;
    printf("out");
    for (size_t i = 0; i < length; i++) printf(" %02X", frame[i]);
    puts("");
}

static bool receive_frame(uint8_t *data, size_t *length, uint32_t *stamp)
{
    uint8_t count;
    if (!read_byte(&count, stamp)) return false;
    for (*length = 0; *length < count; ++*length) data[*length] = queue[queue_taken++ % QUEUE_SLOTS].byte;
    return true;
}

static bool send_frame(const uint8_t *data, size_t length)
{
    if (room == 0) {
        time_now += write_cost;
        return false;
    }
    room--;
    write_frame(data, length);
    return true;
}

static bool read_can(uint8_t *byte, uint32_t *stamp)
{
    return tickrig_can_read(&can, byte, stamp);
}

static void write_can(const uint8_t *frame, size_t length)
{
    tickrig_can_write(&can, frame, length);
}

static void reset(void)
{
    puts("reset");
}

static void safe_state(void)
{
    puts("safe");
}

static void print_input(size_t i)
{
    const variable *input = &inputs.variables[i];
    unsigned type = inputs.types[i];
    char value[48] = "";
    uint64_t bits;

    memcpy(&bits, &input->real.value, sizeof bits);
    if (type == BOOLEAN && input->boolean.value) strcpy(value, "=1");
    if (type == INT && input->integer.value != 0) sprintf(value, "=%" PRId64, input->integer.value);
    if (type == RATIO && (input->ratio.value.num != 0 || input->ratio.value.den != 1)) {
        sprintf(value, "=%" PRId64 "/%" PRId64, input->ratio.value.num, input->ratio.value.den);
    }
    if (type == REAL && bits != 0) sprintf(value, "=%016" PRIX64, bits);
    if (input->pure.present || *value) {
        printf(" %s%s%s", input->pure.present ? "+" : "", inputs.table[i].name, value);
    }
}

static void react(void)
{
    time_now += react_cost;
    printf("react");
    for (size_t i = 0; i < inputs.count; i++) {
        print_input(i);
        if (i >= outputs.count || !inputs.variables[i].pure.present) continue;
        if (inputs.types[i] == outputs.types[i]) outputs.variables[i] = inputs.variables[i];
        outputs.variables[i].pure.present = true;
    }
    puts("");

    for (size_t i = 0; i < errand_count; i++) {
        char *rest = errands[i];
        if (strcmp(cut(&rest, ' '), "log") == 0) {
            tickrig_log(&bridge, rest);
        } else {
            tickrig_alarm alarm = (tickrig_alarm)number(&rest);
            tickrig_raise(&bridge, alarm, (uint32_t)number(&rest));
        }
    }
    errand_count = 0;
}

/* ---- Commands ---- */

static void add_signals(group *to, char *rest)
{
    static const char *const type_names[TYPES] = {"pure", "boolean", "int", "ratio", "real"};

    for (; *rest; to->count++) {
        require(to->count < MAX_SIGNALS, "too many signals");
        const char *type_name = cut(&rest, ':'), *name = keep(cut(&rest, ' '));
        variable *v = &to->variables[to->count];
        const tickrig_signal by_type[TYPES] = {
            TICKRIG_PURE(name, &v->pure),   TICKRIG_BOOLEAN(name, &v->boolean),
            TICKRIG_INT(name, &v->integer), TICKRIG_RATIO(name, &v->ratio),
            TICKRIG_REAL(name, &v->real),
        };
        unsigned type = 0;
        while (strcmp(type_names[type], type_name) != 0) require(++type < TYPES, "unknown type");
        to->table[to->count] = by_type[type];
        to->types[to->count] = type;
        to->of_type[type]++;
    }
}

static void poll_once(void)
{
    puts(tickrig_poll(&bridge) ? "reacted" : "idle");
}

static void start_can(void)
{
    /* A copy, so that a given size need not cover the bridge's own buffer. */
    static tickrig_config sized;
    sized = config;
    if (can_config.buffer_bytes != 0) sized.receive_buffer_bytes = can_config.buffer_bytes - TICKRIG_CAN_BYTES(0);
    can_config.buffer_bytes = TICKRIG_CAN_BYTES(sized.receive_buffer_bytes);
    can_config.buffer = calloc(can_config.buffer_bytes, 1);
    config.read = read_can;
    config.write = write_can;
    memset(&can, 0xA5, sizeof can);
    require(tickrig_can_init(&can, &can_config, &sized) == TICKRIG_OK, "tickrig_can_init failed");
}

static void start(void)
{
    const unsigned *in = inputs.of_type, *out = outputs.of_type;

    config.inputs = inputs.table;
    config.input_count = inputs.count;
    config.outputs = outputs.table;
    config.output_count = outputs.count;
    config.constants = constants;
    /* On the heap and of the exact size, so that the sanitizer sees one byte too many. */
    if (config.receive_buffer_bytes == 0) {
        config.receive_buffer_bytes = TICKRIG_RECEIVE_BYTES(in[0], in[1], in[2], in[3], in[4]);
    }
    config.reply_buffer_bytes = TICKRIG_REPLY_BYTES(out[0], out[1], out[2], out[3], out[4]);
    config.receive_buffer = malloc(config.receive_buffer_bytes);
    config.reply_buffer = malloc(config.reply_buffer_bytes);
    config.read = read_byte;
    config.write = write_frame;
    config.now = now;
    config.reset = reset;
    config.react = react;
    config.safe_state = safe_state;
    if (can_config.send) start_can();

    memset(&bridge, 0xA5, sizeof bridge); /* A bridge on the stack starts as junk. */
    require(tickrig_init(&bridge, &config) == TICKRIG_OK, "tickrig_init failed");
    poll_once();
}

static void enqueue(uint8_t byte, uint64_t arrival)
{
    require(queue_put - queue_taken < QUEUE_SLOTS, "too many bytes waiting");
    queue[queue_put % QUEUE_SLOTS].byte = byte;
    queue[queue_put++ % QUEUE_SLOTS].arrival = arrival;
}

static void receive(char *rest)
{
    uint64_t arrival = time_now;
    if (*rest == '@') {
        rest++;
        arrival = number(&rest);
    }
    if (can_config.send) enqueue((uint8_t)((strlen(rest) + 1) / 3), arrival);
    while (*rest) enqueue((uint8_t)strtoul(cut(&rest, ' '), NULL, 16), arrival);
}

static void obey(char *rest)
{
    const char *command = cut(&rest, ' ');

    if (strcmp(command, "name") == 0) {
        config.firmware_name = keep(rest);
    } else if (strcmp(command, "clock") == 0) {
        config.clock_hz = (uint32_t)number(&rest);
        config.clock_bits = (uint8_t)number(&rest);
        config.stamped = strcmp(rest, "stamped") == 0;
    } else if (strcmp(command, "inputs") == 0) {
        add_signals(&inputs, rest);
    } else if (strcmp(command, "outputs") == 0) {
        add_signals(&outputs, rest);
    } else if (strcmp(command, "constants") == 0) {
        for (; *rest; config.constant_count++) {
            require(config.constant_count < MAX_SIGNALS, "too many constants");
            constants[config.constant_count].name = keep(cut(&rest, '='));
            constants[config.constant_count].value = keep(cut(&rest, ' '));
        }
    } else if (strcmp(command, "receive") == 0) {
        config.receive_buffer_bytes = (size_t)number(&rest);
    } else if (strcmp(command, "can") == 0) {
        can_config.fd = strcmp(cut(&rest, ' '), "fd") == 0;
        can_config.buffer_bytes = (size_t)number(&rest);
        can_config.receive = receive_frame;
        can_config.send = send_frame;
    } else if (strcmp(command, "room") == 0) {
        room = number(&rest);
    } else if (strcmp(command, "start") == 0) {
        start();
    } else if (strcmp(command, "poll") == 0) {
        poll_once();
    } else if (strcmp(command, "at") == 0) {
        time_now = number(&rest);
    } else if (strcmp(command, "cost") == 0) {
        read_cost = number(&rest);
        write_cost = number(&rest);
        react_cost = number(&rest);
    } else if (strcmp(command, "in") == 0) {
        receive(rest);
    } else if (strcmp(command, "log") == 0) {
        tickrig_log(&bridge, rest);
    } else {
        require(strcmp(command, "next") == 0, "unknown command");
        require(errand_count < MAX_ERRANDS, "too much for one reaction");
        strcpy(errands[errand_count++], rest);
    }
}

int main(void)
{
    static char line[MAX_LINE];

    while (fgets(line, sizeof line, stdin)) {
        char *rest = line;
        require(strchr(line, '\n') != NULL, "line too long");
        obey(cut(&rest, '\n'));
        puts(".");
    }
    return 0;
}
