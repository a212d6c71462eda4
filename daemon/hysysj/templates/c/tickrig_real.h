/* HySysJ's real arithmetic. Written by tickrig gen. Do not edit.
 * A result that is not finite raises an alarm and gives zero. Do not build with -ffast-math. */
#ifndef TICKRIG_REAL_H
#define TICKRIG_REAL_H

#include <float.h>

#include "tickrig_exact.h"

static inline double real_alarm(tickrig_alarm alarm, uint32_t line)
{
    return (double)exact_alarm(alarm, line);
}

/* Adding zero turns -0 into 0, as the host does. */
static inline double real_finite(double a, uint32_t line)
{
    return a >= -DBL_MAX && a <= DBL_MAX ? a + 0.0 : real_alarm(TICKRIG_ALARM_OVERFLOW, line);
}

static inline double fraction_to_real(tickrig_fraction a) { return (double)a.num / (double)a.den; }
static inline double real_add(double a, double b, uint32_t line) { return real_finite(a + b, line); }
static inline double real_subtract(double a, double b, uint32_t line) { return real_finite(a - b, line); }
static inline double real_multiply(double a, double b, uint32_t line) { return real_finite(a * b, line); }
static inline double real_negate(double a, uint32_t line) { return real_finite(-a, line); }
static inline double real_abs(double a, uint32_t line) { return real_finite(a < 0 ? -a : a, line); }
static inline double real_min(double a, double b) { return a < b ? a : b; }
static inline double real_max(double a, double b) { return a < b ? b : a; }

static inline double real_divide(double a, double b, uint32_t line)
{
    return b == 0 ? real_alarm(TICKRIG_ALARM_DIVISION_BY_ZERO, line) : real_finite(a / b, line);
}

static inline bool real_fits_int(double a)
{
    return a >= (double)INT64_MIN && a < -(double)INT64_MIN;
}

static inline int64_t real_floor(double a, uint32_t line)
{
    if (!real_fits_int(a)) return exact_alarm(TICKRIG_ALARM_OVERFLOW, line);
    return (int64_t)a - (a < (double)(int64_t)a);
}

/* A half goes away from zero. */
static inline int64_t real_round(double a, uint32_t line)
{
    double part;

    if (!real_fits_int(a)) return exact_alarm(TICKRIG_ALARM_OVERFLOW, line);
    part = a - (double)(int64_t)a;
    return (int64_t)a + (part >= 0.5) - (part <= -0.5);
}

/* Only a model that calls these needs a maths library. */
#ifdef TICKRIG_WITH_LIBM
#include <math.h>

static inline double real_exp(double a, uint32_t line) { return real_finite(exp(a), line); }
static inline double real_sin(double a, uint32_t line) { return real_finite(sin(a), line); }
static inline double real_cos(double a, uint32_t line) { return real_finite(cos(a), line); }

static inline double real_sqrt(double a, uint32_t line)
{
    return a < 0 ? real_alarm(TICKRIG_ALARM_NOT_A_NUMBER, line) : sqrt(a);
}

static inline double real_ln(double a, uint32_t line)
{
    return a <= 0 ? real_alarm(TICKRIG_ALARM_NOT_A_NUMBER, line) : real_finite(log(a), line);
}
#endif

#endif
