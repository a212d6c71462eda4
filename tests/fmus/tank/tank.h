/* A water tank, apart from either version of FMI. It refuses calls that the standard's state machine forbids. */

#ifndef TANK_H
#define TANK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TOKEN "{6f1c0d52-7a34-4be8-9c15-2d8e4a90b7f3}"

enum status { OK, WARNING, DISCARD, ERROR, FATAL, PENDING };
enum phase { INSTANTIATED, INITIALIZING, RUNNING, STOPPED, IN_STEP, FINISHED };
enum type { FLOAT64, FLOAT32, INT8, UINT8, INT16, UINT16, INT32, UINT32, INT64, UINT64, BOOLEAN, STRING };

/* Value references, as in the model descriptions. Those from TIME on are only in FMI 3.0. */
enum reference {
    INFLOW, LEAK, START_LEVEL, LABEL, PUMP, DEMAND, LEVEL, IS_LOW, STARTS, FAIL_AT, FAIL_WITH, END_AT, STEP_SLEEP_MS,
    JOURNAL, PUMPED, GRADE,
    TIME, GAUGE, LAST_LEVELS, SPARE_FLOAT32, SPARE_INT8, SPARE_UINT8, SPARE_INT16, SPARE_UINT16, SPARE_INT32,
    SPARE_UINT32, SPARE_INT64, SPARE_UINT64, REFERENCE_COUNT
};

union value {
    double real;
    int64_t integer;
    char text[2048];
    double pair[2];
};

struct tank {
    union value values[REFERENCE_COUNT];
    double low_mark;
    bool was_pumping, wants_to_end, is_logging;
    enum phase phase;
    char name[64];
    void *environment;
    void (*logger)(void);
};

/* Each version defines these. */
extern const int fmi_version;
void log_text(struct tank *tank, enum status status, const char *text);
void log_fault(struct tank *tank, enum status status, double time);

/* `resources` ends in a slash. */
bool tank_open(struct tank *tank, const char *name, const char *token, const char *resources);
enum status tank_refuse(struct tank *tank, const char *reason);
enum status tank_enter_initialization(struct tank *tank);
enum status tank_exit_initialization(struct tank *tank);
/* These give null after refusing. */
const union value *tank_to_read(struct tank *tank, uint32_t reference, enum type type);
union value *tank_to_write(struct tank *tank, uint32_t reference, enum type type);
enum status tank_set_text(struct tank *tank, uint32_t reference, const char *text);
enum status tank_step(struct tank *tank, double time, double step);
enum status tank_cancel_step(struct tank *tank);
enum status tank_terminate(struct tank *tank);
void tank_close(struct tank *tank);

#define EXPORT __attribute__((visibility("default")))
/* A library must have every function of the standard, even for capabilities that it does not claim. */
#define NOT_CAPABLE(function) \
    EXPORT enum status function(struct tank *tank) { return tank_refuse(tank, #function " is not supported"); }

#endif
