/* The tank as an FMI 3.0 co-simulation FMU. */

#include "tank.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef void logger(void *environment, enum status, const char *category, const char *message);

const int fmi_version = 3;

void log_text(struct tank *tank, enum status status, const char *text)
{
    if (tank->is_logging && tank->logger)
        ((logger *)tank->logger)(tank->environment, status, "logStatusError", text);
}

void log_fault(struct tank *tank, enum status status, double time)
{
    char text[4096];
    snprintf(text, sizeof text, "%s burst at %.2f s after %d starts", tank->values[LABEL].text, time,
             (int)tank->values[STARTS].integer);
    log_text(tank, status, text);
}

EXPORT const char *fmi3GetVersion(void) { return "3.0"; }

EXPORT void fmi3FreeInstance(struct tank *tank)
{
    if (tank)
        tank_close(tank);
    free(tank);
}

EXPORT struct tank *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *resource_path,
                                                bool is_visible, bool is_logging, bool uses_event_mode,
                                                bool allows_early_return, const uint32_t intermediate_variables[],
                                                size_t intermediate_variable_count, void *environment, logger *log,
                                                void (*intermediate_update)(void))
{
    struct tank *tank = uses_event_mode || intermediate_variable_count ? NULL : calloc(1, sizeof *tank);

    (void)is_visible, (void)allows_early_return, (void)intermediate_variables, (void)intermediate_update;
    if (!tank)
        return NULL;
    tank->logger = (void (*)(void))log;
    tank->environment = environment;
    tank->is_logging = is_logging;
    if (tank_open(tank, name, token, resource_path))
        return tank;
    fmi3FreeInstance(tank);
    return NULL;
}

EXPORT void *fmi3InstantiateModelExchange(void) { return NULL; }
EXPORT void *fmi3InstantiateScheduledExecution(void) { return NULL; }

EXPORT enum status fmi3SetDebugLogging(struct tank *tank, bool is_on, size_t count, const char *const categories[])
{
    for (size_t index = 0; index < count; index++)
        if (strcmp(categories[index], "logStatusError") != 0)
            return tank_refuse(tank, "there is no such log category");
    tank->is_logging = is_on;
    return OK;
}

EXPORT enum status fmi3EnterInitializationMode(struct tank *tank, bool has_tolerance, double tolerance,
                                               double start_time, bool has_stop_time, double stop_time)
{
    (void)has_tolerance, (void)tolerance;
    if (has_stop_time)
        tank->values[END_AT].real = stop_time;
    tank->values[TIME].real = start_time;
    return tank_enter_initialization(tank);
}

EXPORT enum status fmi3ExitInitializationMode(struct tank *tank) { return tank_exit_initialization(tank); }
EXPORT enum status fmi3Terminate(struct tank *tank) { return tank_terminate(tank); }

#define ACCESSORS(name, c_type, type, member)                                                                     \
    EXPORT enum status fmi3Get##name(struct tank *tank, const uint32_t references[], size_t count, c_type out[],  \
                                     size_t value_count)                                                          \
    {                                                                                                             \
        size_t filled = 0;                                                                                        \
        for (size_t index = 0; index < count; index++) {                                                          \
            const union value *value = tank_to_read(tank, references[index], type);                               \
            size_t len = references[index] == LAST_LEVELS ? 2 : 1;                                                \
            if (!value || filled + len > value_count)                                                             \
                return value ? tank_refuse(tank, "there is no room for the values") : ERROR;                      \
            out[filled++] = (c_type)value->member;                                                                \
            if (len == 2)                                                                                         \
                out[filled++] = (c_type)value->pair[1];                                                           \
        }                                                                                                         \
        return OK;                                                                                                \
    }                                                                                                             \
    EXPORT enum status fmi3Set##name(struct tank *tank, const uint32_t references[], size_t count,                \
                                     const c_type in[], size_t value_count)                                       \
    {                                                                                                             \
        if (value_count != count)                                                                                 \
            return tank_refuse(tank, "each variable takes one value");                                            \
        for (size_t index = 0; index < count; index++) {                                                          \
            union value *value = tank_to_write(tank, references[index], type);                                    \
            if (!value)                                                                                           \
                return ERROR;                                                                                     \
            value->member = in[index];                                                                            \
        }                                                                                                         \
        return OK;                                                                                                \
    }

ACCESSORS(Float32, float, FLOAT32, real)
ACCESSORS(Float64, double, FLOAT64, real)
ACCESSORS(Int8, int8_t, INT8, integer)
ACCESSORS(UInt8, uint8_t, UINT8, integer)
ACCESSORS(Int16, int16_t, INT16, integer)
ACCESSORS(UInt16, uint16_t, UINT16, integer)
ACCESSORS(Int32, int32_t, INT32, integer)
ACCESSORS(UInt32, uint32_t, UINT32, integer)
ACCESSORS(Int64, int64_t, INT64, integer)
ACCESSORS(UInt64, uint64_t, UINT64, integer)
ACCESSORS(Boolean, bool, BOOLEAN, integer)

EXPORT enum status fmi3GetString(struct tank *tank, const uint32_t references[], size_t count, const char *out[],
                                 size_t value_count)
{
    if (value_count != count)
        return tank_refuse(tank, "each variable has one value");
    for (size_t index = 0; index < count; index++) {
        const union value *value = tank_to_read(tank, references[index], STRING);
        if (!value)
            return ERROR;
        out[index] = value->text;
    }
    return OK;
}

EXPORT enum status fmi3SetString(struct tank *tank, const uint32_t references[], size_t count, const char *const in[],
                                 size_t value_count)
{
    if (value_count != count)
        return tank_refuse(tank, "each variable takes one value");
    for (size_t index = 0; index < count; index++)
        if (tank_set_text(tank, references[index], in[index]) != OK)
            return ERROR;
    return OK;
}

EXPORT enum status fmi3DoStep(struct tank *tank, double time, double step, bool never_rolls_back, bool *has_event,
                              bool *wants_to_terminate, bool *returned_early, double *time_reached)
{
    (void)never_rolls_back;
    enum status status = tank_step(tank, time, step);
    *has_event = *returned_early = false;
    *wants_to_terminate = tank->wants_to_end;
    *time_reached = tank->values[TIME].real;
    return status;
}

NOT_CAPABLE(fmi3Reset)
NOT_CAPABLE(fmi3EnterEventMode)
NOT_CAPABLE(fmi3GetBinary)
NOT_CAPABLE(fmi3SetBinary)
NOT_CAPABLE(fmi3GetClock)
NOT_CAPABLE(fmi3SetClock)
NOT_CAPABLE(fmi3GetNumberOfVariableDependencies)
NOT_CAPABLE(fmi3GetVariableDependencies)
NOT_CAPABLE(fmi3GetFMUState)
NOT_CAPABLE(fmi3SetFMUState)
NOT_CAPABLE(fmi3FreeFMUState)
NOT_CAPABLE(fmi3SerializedFMUStateSize)
NOT_CAPABLE(fmi3SerializeFMUState)
NOT_CAPABLE(fmi3DeserializeFMUState)
NOT_CAPABLE(fmi3GetDirectionalDerivative)
NOT_CAPABLE(fmi3GetAdjointDerivative)
NOT_CAPABLE(fmi3EnterConfigurationMode)
NOT_CAPABLE(fmi3ExitConfigurationMode)
NOT_CAPABLE(fmi3GetIntervalDecimal)
NOT_CAPABLE(fmi3GetIntervalFraction)
NOT_CAPABLE(fmi3GetShiftDecimal)
NOT_CAPABLE(fmi3GetShiftFraction)
NOT_CAPABLE(fmi3SetIntervalDecimal)
NOT_CAPABLE(fmi3SetIntervalFraction)
NOT_CAPABLE(fmi3SetShiftDecimal)
NOT_CAPABLE(fmi3SetShiftFraction)
NOT_CAPABLE(fmi3EvaluateDiscreteStates)
NOT_CAPABLE(fmi3UpdateDiscreteStates)
NOT_CAPABLE(fmi3EnterContinuousTimeMode)
NOT_CAPABLE(fmi3CompletedIntegratorStep)
NOT_CAPABLE(fmi3SetTime)
NOT_CAPABLE(fmi3SetContinuousStates)
NOT_CAPABLE(fmi3GetContinuousStateDerivatives)
NOT_CAPABLE(fmi3GetEventIndicators)
NOT_CAPABLE(fmi3GetContinuousStates)
NOT_CAPABLE(fmi3GetNominalsOfContinuousStates)
NOT_CAPABLE(fmi3GetNumberOfEventIndicators)
NOT_CAPABLE(fmi3GetNumberOfContinuousStates)
NOT_CAPABLE(fmi3EnterStepMode)
NOT_CAPABLE(fmi3GetOutputDerivatives)
NOT_CAPABLE(fmi3ActivateModelPartition)
