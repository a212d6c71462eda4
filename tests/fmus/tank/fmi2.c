/* The tank as an FMI 2.0 co-simulation FMU. */

#include "tank.h"

#include <stdio.h>
#include <string.h>

#define CO_SIMULATION 1
#define WANTS_TO_TERMINATE 3

typedef void logger(void *environment, const char *name, enum status, const char *category, const char *format, ...);

struct callbacks {
    logger *log;
    void *(*allocate)(size_t count, size_t size);
    void (*release)(void *memory);
    void (*step_finished)(void *environment, enum status);
    void *environment;
};

struct instance {
    struct tank tank;
    /* Kept by address, as the standard allows, so an importer that lets it go is found out. */
    const struct callbacks *callbacks;
    bool is_set_up;
};

const int fmi_version = 2;

void log_text(struct tank *tank, enum status status, const char *text)
{
    if (tank->is_logging)
        ((logger *)tank->logger)(tank->environment, tank->name, status, "logStatusError", "%s", text);
}

void log_fault(struct tank *tank, enum status status, double time)
{
    if (tank->is_logging)
        ((logger *)tank->logger)(tank->environment, tank->name, status, "logStatusError",
                                 "%s burst at %.2f s after %d starts", tank->values[LABEL].text, time,
                                 (int)tank->values[STARTS].integer);
}

/* Strict, so that a URI that is not escaped fails. */
static bool folder_of_uri(const char *uri, char *folder, size_t size)
{
    size_t len = 0;
    if (!uri || strncmp(uri, "file:///", 8) != 0 || strpbrk(uri, " #?"))
        return false;
    for (const char *next = uri + 7; *next; next++) {
        unsigned byte = (unsigned char)*next;
        if (byte == '%') {
            if (strspn(next + 1, "0123456789abcdefABCDEF") < 2 || sscanf(next + 1, "%2x", &byte) != 1)
                return false;
            next += 2;
        }
        if (len + 3 > size)
            return false;
        folder[len++] = (char)byte;
    }
    strcpy(folder + len, "/");
    return true;
}

EXPORT const char *fmi2GetTypesPlatform(void) { return "default"; }
EXPORT const char *fmi2GetVersion(void) { return "2.0"; }

EXPORT void fmi2FreeInstance(struct instance *instance)
{
    if (instance) {
        tank_close(&instance->tank);
        instance->callbacks->release(instance);
    }
}

EXPORT struct instance *fmi2Instantiate(const char *name, int interface, const char *guid, const char *resource_uri,
                                        const struct callbacks *callbacks, int is_visible, int is_logging)
{
    char folder[4096];
    struct instance *instance = interface == CO_SIMULATION ? callbacks->allocate(1, sizeof *instance) : NULL;

    (void)is_visible;
    if (!instance)
        return NULL;
    instance->callbacks = callbacks;
    instance->tank.logger = (void (*)(void))callbacks->log;
    instance->tank.environment = callbacks->environment;
    instance->tank.is_logging = is_logging;
    if (tank_open(&instance->tank, name, guid, folder_of_uri(resource_uri, folder, sizeof folder) ? folder : NULL))
        return instance;
    fmi2FreeInstance(instance);
    return NULL;
}

EXPORT enum status fmi2SetDebugLogging(struct tank *tank, int is_on, size_t count, const char *const categories[])
{
    for (size_t index = 0; index < count; index++)
        if (strcmp(categories[index], "logStatusError") != 0)
            return tank_refuse(tank, "there is no such log category");
    tank->is_logging = is_on;
    return OK;
}

EXPORT enum status fmi2SetupExperiment(struct instance *instance, int has_tolerance, double tolerance,
                                       double start_time, int has_stop_time, double stop_time)
{
    (void)has_tolerance, (void)tolerance;
    if (instance->tank.phase != INSTANTIATED)
        return tank_refuse(&instance->tank, "it is too late to set up the experiment");
    if (has_stop_time)
        instance->tank.values[END_AT].real = stop_time;
    instance->tank.values[TIME].real = start_time;
    instance->is_set_up = true;
    return OK;
}

EXPORT enum status fmi2EnterInitializationMode(struct instance *instance)
{
    if (!instance->is_set_up)
        return tank_refuse(&instance->tank, "the experiment is not set up");
    return tank_enter_initialization(&instance->tank);
}

EXPORT enum status fmi2ExitInitializationMode(struct tank *tank) { return tank_exit_initialization(tank); }
EXPORT enum status fmi2CancelStep(struct tank *tank) { return tank_cancel_step(tank); }
EXPORT enum status fmi2Terminate(struct tank *tank) { return tank_terminate(tank); }

#define GETTER(function, c_type, type, member)                                                              \
    EXPORT enum status function(struct tank *tank, const unsigned references[], size_t count, c_type out[]) \
    {                                                                                                       \
        for (size_t index = 0; index < count; index++) {                                                    \
            const union value *value = tank_to_read(tank, references[index], type);                         \
            if (!value)                                                                                     \
                return ERROR;                                                                               \
            out[index] = (c_type)value->member;                                                             \
        }                                                                                                   \
        return OK;                                                                                          \
    }

#define SETTER(function, c_type, type, member)                                                                   \
    EXPORT enum status function(struct tank *tank, const unsigned references[], size_t count, const c_type in[]) \
    {                                                                                                            \
        for (size_t index = 0; index < count; index++) {                                                         \
            union value *value = tank_to_write(tank, references[index], type);                                   \
            if (!value)                                                                                          \
                return ERROR;                                                                                    \
            value->member = in[index];                                                                           \
        }                                                                                                        \
        return OK;                                                                                               \
    }

GETTER(fmi2GetReal, double, FLOAT64, real)
GETTER(fmi2GetInteger, int, INT32, integer)
GETTER(fmi2GetBoolean, int, BOOLEAN, integer)
GETTER(fmi2GetString, const char *, STRING, text)
SETTER(fmi2SetReal, double, FLOAT64, real)
SETTER(fmi2SetInteger, int, INT32, integer)
SETTER(fmi2SetBoolean, int, BOOLEAN, integer)

EXPORT enum status fmi2SetString(struct tank *tank, const unsigned references[], size_t count, const char *const in[])
{
    for (size_t index = 0; index < count; index++)
        if (tank_set_text(tank, references[index], in[index]) != OK)
            return ERROR;
    return OK;
}

EXPORT enum status fmi2DoStep(struct tank *tank, double time, double step, int never_rolls_back)
{
    (void)never_rolls_back;
    enum status status = tank_step(tank, time, step);
    return status <= WARNING && tank->wants_to_end ? DISCARD : status;
}

EXPORT enum status fmi2GetBooleanStatus(struct tank *tank, int question, int *answer)
{
    if (question != WANTS_TO_TERMINATE)
        return DISCARD;
    *answer = tank->wants_to_end;
    return OK;
}

NOT_CAPABLE(fmi2Reset)
NOT_CAPABLE(fmi2GetFMUstate)
NOT_CAPABLE(fmi2SetFMUstate)
NOT_CAPABLE(fmi2FreeFMUstate)
NOT_CAPABLE(fmi2SerializedFMUstateSize)
NOT_CAPABLE(fmi2SerializeFMUstate)
NOT_CAPABLE(fmi2DeSerializeFMUstate)
NOT_CAPABLE(fmi2GetDirectionalDerivative)
NOT_CAPABLE(fmi2SetRealInputDerivatives)
NOT_CAPABLE(fmi2GetRealOutputDerivatives)
NOT_CAPABLE(fmi2GetStatus)
NOT_CAPABLE(fmi2GetRealStatus)
NOT_CAPABLE(fmi2GetIntegerStatus)
NOT_CAPABLE(fmi2GetStringStatus)
