#define _POSIX_C_SOURCE 200809L

#include "tank.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#define SUB_STEPS 10
#define NEVER 1e300
/* Lets a sum of steps that rounds to just under a time count as that time. */
#define SLACK 1e-9

enum role { CALCULATED, BEFORE_RUNNING, GUESS, TUNABLE, INPUT };

static const struct {
    enum type type;
    enum role role;
    double start;
} variables[REFERENCE_COUNT] = {
    [INFLOW] = {FLOAT64, TUNABLE, 6},
    [LEAK] = {FLOAT64, BEFORE_RUNNING, 0.01},
    [START_LEVEL] = {FLOAT64, BEFORE_RUNNING, 50},
    [LABEL] = {STRING, BEFORE_RUNNING, 0},
    [PUMP] = {BOOLEAN, INPUT, 0},
    [DEMAND] = {FLOAT64, INPUT, 2.5},
    [LEVEL] = {FLOAT64, CALCULATED, 0},
    [IS_LOW] = {BOOLEAN, CALCULATED, 0},
    [STARTS] = {INT32, CALCULATED, 0},
    [FAIL_AT] = {FLOAT64, BEFORE_RUNNING, NEVER},
    [FAIL_WITH] = {INT32, BEFORE_RUNNING, ERROR},
    [END_AT] = {FLOAT64, BEFORE_RUNNING, NEVER},
    [STEP_SLEEP_MS] = {INT32, BEFORE_RUNNING, 0},
    [JOURNAL] = {STRING, BEFORE_RUNNING, 0},
    [PUMPED] = {FLOAT64, GUESS, 0},
    [GRADE] = {INT64, INPUT, 1},
    [TIME] = {FLOAT64, CALCULATED, 0},
    [GAUGE] = {FLOAT32, CALCULATED, 0},
    [LAST_LEVELS] = {FLOAT64, CALCULATED, 0},
    [SPARE_FLOAT32] = {FLOAT32, INPUT, 0},
    [SPARE_INT8] = {INT8, INPUT, 0},
    [SPARE_UINT8] = {UINT8, INPUT, 0},
    [SPARE_INT16] = {INT16, INPUT, 0},
    [SPARE_UINT16] = {UINT16, INPUT, 0},
    [SPARE_INT32] = {INT32, INPUT, 0},
    [SPARE_UINT32] = {UINT32, INPUT, 0},
    [SPARE_INT64] = {INT64, INPUT, 0},
    /* All bits set. */
    [SPARE_UINT64] = {UINT64, INPUT, -1},
};

/* Lets a test see the calls that come after it has let go of an instance. */
static void note_in_journal(const struct tank *tank, const char *call)
{
    const char *path = tank->values[JOURNAL].text;
    FILE *journal = *path ? fopen(path, "a") : NULL;
    if (journal) {
        fprintf(journal, "%s\n", call);
        fclose(journal);
    }
}

enum status tank_refuse(struct tank *tank, const char *reason)
{
    log_text(tank, ERROR, reason);
    tank->phase = FINISHED;
    return ERROR;
}

static bool read_low_mark(struct tank *tank, const char *resources)
{
    char path[4096];
    if (!resources || snprintf(path, sizeof path, "%slow_mark.txt", resources) >= (int)sizeof path)
        return false;
    FILE *file = fopen(path, "r");
    if (!file)
        return false;
    bool is_read = fscanf(file, "%lf", &tank->low_mark) == 1;
    fclose(file);
    return is_read;
}

bool tank_open(struct tank *tank, const char *name, const char *token, const char *resources)
{
    snprintf(tank->name, sizeof tank->name, "%s", name);
    for (int reference = 0; reference < REFERENCE_COUNT; reference++) {
        if (variables[reference].type <= FLOAT32)
            tank->values[reference].real = variables[reference].start;
        else
            tank->values[reference].integer = (int64_t)variables[reference].start;
    }
    strcpy(tank->values[LABEL].text, "tank");
    if (strcmp(token, TOKEN) != 0)
        tank_refuse(tank, "the token is not this model's");
    else if (!read_low_mark(tank, resources))
        tank_refuse(tank, "low_mark.txt cannot be read");
    return tank->phase == INSTANTIATED;
}

static void set_level(struct tank *tank, double level)
{
    union value *values = tank->values;
    values[LAST_LEVELS].pair[1] = values[LAST_LEVELS].pair[0];
    values[LAST_LEVELS].pair[0] = values[LEVEL].real = level;
    values[GAUGE].real = level / 100;
    values[IS_LOW].integer = level <= tank->low_mark;
}

enum status tank_enter_initialization(struct tank *tank)
{
    if (tank->phase != INSTANTIATED)
        return tank_refuse(tank, "initialization cannot begin now");
    tank->phase = INITIALIZING;
    return OK;
}

enum status tank_exit_initialization(struct tank *tank)
{
    if (tank->phase != INITIALIZING)
        return tank_refuse(tank, "initialization has not begun");
    if (tank->values[LEAK].real < 0)
        return tank_refuse(tank, fmi_version == 2 ? "#r1# is negative (rule ##1)" : "#1# is negative (rule ##1)");
    set_level(tank, tank->values[START_LEVEL].real);
    tank->phase = RUNNING;
    return OK;
}

static bool exists(uint32_t reference, enum type type)
{
    if (fmi_version == 2 && reference == GRADE)
        return type == INT32;
    return reference < (fmi_version == 2 ? TIME : REFERENCE_COUNT) && variables[reference].type == type;
}

const union value *tank_to_read(struct tank *tank, uint32_t reference, enum type type)
{
    if (exists(reference, type) && tank->phase != IN_STEP)
        return &tank->values[reference];
    tank_refuse(tank, "that variable cannot be read now");
    return NULL;
}

static bool can_be_set(enum role role, enum phase phase)
{
    switch (phase) {
    case INSTANTIATED:
        return role != CALCULATED && (role != INPUT || fmi_version == 3);
    case INITIALIZING:
        return role != CALCULATED && role != GUESS;
    case RUNNING:
        return role == TUNABLE || role == INPUT;
    default:
        return false;
    }
}

union value *tank_to_write(struct tank *tank, uint32_t reference, enum type type)
{
    if (exists(reference, type) && can_be_set(variables[reference].role, tank->phase))
        return &tank->values[reference];
    tank_refuse(tank, "that variable cannot be set now");
    return NULL;
}

enum status tank_set_text(struct tank *tank, uint32_t reference, const char *text)
{
    union value *value = tank_to_write(tank, reference, STRING);
    if (!value)
        return ERROR;
    if (strlen(text) >= sizeof value->text)
        return tank_refuse(tank, "the text is too long");
    strcpy(value->text, text);
    return OK;
}

static void integrate(struct tank *tank, double step)
{
    union value *values = tank->values;
    bool is_pumping = values[PUMP].integer;
    double inflow = is_pumping ? values[INFLOW].real : 0;
    double level = values[LEVEL].real;

    for (int sub_step = 0; sub_step < SUB_STEPS; sub_step++)
        level += step / SUB_STEPS * (inflow - values[DEMAND].real - values[LEAK].real * level);
    set_level(tank, level);
    values[PUMPED].real += step * inflow;
    values[STARTS].integer += is_pumping && !tank->was_pumping;
    tank->was_pumping = is_pumping;
}

enum status tank_step(struct tank *tank, double time, double step)
{
    union value *values = tank->values;
    enum status status = OK;

    if (tank->phase != RUNNING) {
        note_in_journal(tank, "forbidden step");
        return tank_refuse(tank, "no step can be taken now");
    }
    if (!(step > 0) || fabs(time - values[TIME].real) > SLACK * (1 + time))
        return tank_refuse(tank, "the step does not go forward from where the last one ended");
    int64_t sleep_ms = values[STEP_SLEEP_MS].integer;
    if (sleep_ms > 0)
        nanosleep(&(struct timespec){.tv_sec = sleep_ms / 1000, .tv_nsec = sleep_ms % 1000 * 1000000}, NULL);
    log_text(tank, OK, "stepping");
    if (time + SLACK >= values[FAIL_AT].real) {
        status = (enum status)values[FAIL_WITH].integer;
        log_fault(tank, status, time);
        if (status > WARNING) {
            tank->phase = status == DISCARD ? STOPPED : status == PENDING ? IN_STEP : FINISHED;
            return status;
        }
    }
    integrate(tank, step);
    values[TIME].real = time + step;
    tank->wants_to_end = time + step + SLACK >= values[END_AT].real;
    if (tank->wants_to_end)
        tank->phase = STOPPED;
    return status;
}

enum status tank_cancel_step(struct tank *tank)
{
    note_in_journal(tank, "cancel");
    if (tank->phase != IN_STEP)
        return tank_refuse(tank, "no step is pending");
    tank->phase = FINISHED;
    return OK;
}

enum status tank_terminate(struct tank *tank)
{
    note_in_journal(tank, "terminate");
    if (tank->phase != RUNNING && tank->phase != STOPPED)
        return tank_refuse(tank, "there is no run to terminate");
    tank->phase = FINISHED;
    return OK;
}

void tank_close(struct tank *tank)
{
    note_in_journal(tank, "free");
}
