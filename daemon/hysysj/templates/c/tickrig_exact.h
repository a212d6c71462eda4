/* HySysJ's exact arithmetic. Written by tickrig gen. Do not edit.
 *
 * Fractions are reduced, with a positive denominator. A result that does not fit 64 bits
 * over 64 once reduced raises an alarm and gives zero; nothing wraps or rounds. */
#ifndef TICKRIG_EXACT_H
#define TICKRIG_EXACT_H

#include "tickrig_link.h"

static inline bool same(bool a, bool b)
{
    return a == b;
}

static inline int64_t exact_alarm(tickrig_alarm alarm, uint32_t line)
{
    link_raise(alarm, line);
    return 0;
}

static inline uint64_t magnitude(int64_t a)
{
    return a < 0 ? 0u - (uint64_t)a : (uint64_t)a;
}

/* ---- Unsigned 128-bit intermediates, which small targets have no type for ---- */

typedef struct { uint64_t high, low; } wide;

static inline wide wide_product(uint64_t a, uint64_t b)
{
    const uint64_t a0 = a & UINT32_MAX, a1 = a >> 32, b0 = b & UINT32_MAX, b1 = b >> 32;
    const uint64_t inner = a1 * b0 + (a0 * b0 >> 32), outer = a0 * b1 + (inner & UINT32_MAX);
    wide product;

    product.high = a1 * b1 + (inner >> 32) + (outer >> 32);
    product.low = a * b;
    return product;
}

static inline int wide_compare(wide a, wide b)
{
    if (a.high != b.high) return a.high < b.high ? -1 : 1;
    return (a.low > b.low) - (a.low < b.low);
}

/* Divides in place and gives the remainder. The divisor is below 2^63. */
static inline uint64_t wide_divide(wide *a, uint64_t divisor)
{
    uint64_t remainder = a->high % divisor;
    int bit;

    a->high /= divisor;
    if (remainder == 0) {
        remainder = a->low % divisor;
        a->low /= divisor;
        return remainder;
    }
    for (bit = 0; bit < 64; bit++) {
        remainder = remainder << 1 | a->low >> 63;
        a->low <<= 1;
        if (remainder >= divisor) {
            remainder -= divisor;
            a->low |= 1u;
        }
    }
    return remainder;
}

static inline int64_t wide_narrow(bool negative, wide a, uint32_t line)
{
    if (a.high != 0 || a.low > (uint64_t)INT64_MAX + negative) return exact_alarm(TICKRIG_ALARM_OVERFLOW, line);
    return negative && a.low != 0 ? -(int64_t)(a.low - 1u) - 1 : (int64_t)a.low;
}

/* ---- int ---- */

static inline int64_t int_add(int64_t a, int64_t b, uint32_t line)
{
    if (b < 0 ? a < INT64_MIN - b : a > INT64_MAX - b) return exact_alarm(TICKRIG_ALARM_OVERFLOW, line);
    return a + b;
}

static inline int64_t int_subtract(int64_t a, int64_t b, uint32_t line)
{
    if (b < 0 ? a > INT64_MAX + b : a < INT64_MIN + b) return exact_alarm(TICKRIG_ALARM_OVERFLOW, line);
    return a - b;
}

static inline int64_t int_multiply(int64_t a, int64_t b, uint32_t line)
{
    return wide_narrow((a < 0) != (b < 0), wide_product(magnitude(a), magnitude(b)), line);
}

static inline int64_t int_negate(int64_t a, uint32_t line)
{
    return int_subtract(0, a, line);
}

static inline int64_t int_abs(int64_t a, uint32_t line)
{
    return a < 0 ? int_negate(a, line) : a;
}

static inline int64_t int_min(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t int_max(int64_t a, int64_t b)
{
    return a < b ? b : a;
}

/* ---- ratio ---- */

static inline tickrig_fraction fraction(int64_t num, int64_t den)
{
    tickrig_fraction result;

    result.num = num;
    result.den = den;
    return result;
}

static inline uint64_t common_divisor(uint64_t a, uint64_t b)
{
    while (b > 1u) {
        const uint64_t remainder = a % b;
        a = b;
        b = remainder;
    }
    return b == 1u ? 1u : a;
}

/* The parts must have no common factor. */
static inline tickrig_fraction fraction_narrow(bool negative, wide num, wide den, uint32_t line)
{
    const int64_t over = wide_narrow(negative, num, line);
    const int64_t under = over == 0 ? 1 : wide_narrow(false, den, line);

    return under == 0 ? fraction(0, 1) : fraction(over, under);
}

/* Only a factor that the denominators share can divide the sum. */
static inline tickrig_fraction fraction_sum(tickrig_fraction a, tickrig_fraction b, bool b_negative, uint32_t line)
{
    const uint64_t shared = common_divisor((uint64_t)a.den, (uint64_t)b.den);
    const uint64_t a_part = (uint64_t)a.den / shared;
    const wide left = wide_product(magnitude(a.num), (uint64_t)b.den / shared);
    const wide right = wide_product(magnitude(b.num), a_part);
    const bool left_leads = wide_compare(left, right) >= 0;
    const wide smaller = left_leads ? right : left;
    wide sum = left_leads ? left : right, scratch;
    uint64_t common;

    if ((a.num < 0) == b_negative) {
        sum.low += smaller.low;
        sum.high += smaller.high + (sum.low < smaller.low);
    } else {
        sum.high -= smaller.high + (sum.low < smaller.low);
        sum.low -= smaller.low;
    }
    scratch = sum;
    common = common_divisor(shared, wide_divide(&scratch, shared));
    (void)wide_divide(&sum, common);
    return fraction_narrow(left_leads ? a.num < 0 : b_negative, sum, wide_product(a_part, (uint64_t)b.den / common), line);
}

static inline tickrig_fraction fraction_add(tickrig_fraction a, tickrig_fraction b, uint32_t line)
{
    if (a.den == 1 && b.den == 1) return fraction(int_add(a.num, b.num, line), 1);
    return fraction_sum(a, b, b.num < 0, line);
}

static inline tickrig_fraction fraction_subtract(tickrig_fraction a, tickrig_fraction b, uint32_t line)
{
    if (a.den == 1 && b.den == 1) return fraction(int_subtract(a.num, b.num, line), 1);
    return fraction_sum(a, b, b.num > 0, line);
}

/* a times over/under, which are magnitudes with no common factor. */
static inline tickrig_fraction fraction_scale(tickrig_fraction a, bool negative, uint64_t over, uint64_t under, uint32_t line)
{
    const uint64_t left = common_divisor(magnitude(a.num), under), right = common_divisor(over, (uint64_t)a.den);

    return fraction_narrow(negative != (a.num < 0), wide_product(magnitude(a.num) / left, over / right),
                           wide_product((uint64_t)a.den / right, under / left), line);
}

static inline tickrig_fraction fraction_multiply(tickrig_fraction a, tickrig_fraction b, uint32_t line)
{
    return fraction_scale(a, b.num < 0, magnitude(b.num), (uint64_t)b.den, line);
}

static inline tickrig_fraction fraction_divide(tickrig_fraction a, tickrig_fraction b, uint32_t line)
{
    if (b.num == 0) return fraction(exact_alarm(TICKRIG_ALARM_DIVISION_BY_ZERO, line), 1);
    return fraction_scale(a, b.num < 0, (uint64_t)b.den, magnitude(b.num), line);
}

static inline tickrig_fraction fraction_negate(tickrig_fraction a, uint32_t line)
{
    const int64_t num = int_negate(a.num, line);

    return fraction(num, num == 0 ? 1 : a.den);
}

static inline tickrig_fraction fraction_abs(tickrig_fraction a, uint32_t line)
{
    return a.num < 0 ? fraction_negate(a, line) : a;
}

/* Below, at or above zero, as a is to b. */
static inline int fraction_compare(tickrig_fraction a, tickrig_fraction b)
{
    int order;

    if (a.den == b.den || (a.num < 0) != (b.num < 0)) return (a.num > b.num) - (a.num < b.num);
    order = wide_compare(wide_product(magnitude(a.num), (uint64_t)b.den), wide_product(magnitude(b.num), (uint64_t)a.den));
    return a.num < 0 ? -order : order;
}

static inline tickrig_fraction fraction_min(tickrig_fraction a, tickrig_fraction b)
{
    return fraction_compare(a, b) < 0 ? a : b;
}

static inline tickrig_fraction fraction_max(tickrig_fraction a, tickrig_fraction b)
{
    return fraction_compare(a, b) < 0 ? b : a;
}

static inline int64_t fraction_floor(tickrig_fraction a)
{
    return a.num / a.den - (a.num % a.den < 0);
}

/* A half goes away from zero. */
static inline int64_t fraction_round(tickrig_fraction a)
{
    const bool away = magnitude(a.num % a.den) * 2u >= (uint64_t)a.den;

    return a.num / a.den + (a.num < 0 ? -away : away);
}

#endif
