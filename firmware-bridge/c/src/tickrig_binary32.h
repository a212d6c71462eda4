/* Private to the bridge: between the wire's binary64 and a 32-bit double, on their bits. */
#ifndef TICKRIG_BINARY32_H
#define TICKRIG_BINARY32_H

#include <stdint.h>

#define TICKRIG_SIGN_BIT UINT32_C(0x80000000)
#define TICKRIG_HIDDEN_BIT UINT32_C(0x00800000)
#define TICKRIG_INFINITY UINT32_C(0x7F800000)
#define TICKRIG_BIAS_GAP (1023 - 127)

/* Exact. */
static inline uint64_t tickrig_widen(uint32_t bits)
{
    int exponent = (int)(bits >> 23 & 0xFF);
    uint32_t fraction = bits & (TICKRIG_HIDDEN_BIT - 1);

    if (exponent == 0xFF) {
        exponent = 0x7FF;
    } else if (exponent != 0) {
        exponent += TICKRIG_BIAS_GAP;
    } else if (fraction != 0) {
        /* A subnormal is normal in the wider format. */
        for (exponent = TICKRIG_BIAS_GAP + 1; fraction < TICKRIG_HIDDEN_BIT; exponent--) {
            fraction <<= 1;
        }
        fraction -= TICKRIG_HIDDEN_BIT;
    }
    uint32_t high = (bits & TICKRIG_SIGN_BIT) | (uint32_t)exponent << 20 | fraction >> 3;
    return (uint64_t)high << 32 | (uint32_t)(fraction << 29);
}

/* Rounds to the nearest, ties to even. */
static inline uint32_t tickrig_narrow(uint64_t bits)
{
    uint32_t high = (uint32_t)(bits >> 32), low = (uint32_t)bits;
    uint32_t sign = high & TICKRIG_SIGN_BIT;
    int exponent = (int)(high >> 20 & 0x7FF) - TICKRIG_BIAS_GAP;
    /* 23 bits to keep, then 3 to round by. The last stands for all below it too. */
    uint32_t fraction = (high & UINT32_C(0xFFFFF)) << 6 | low >> 26 | (low << 6 != 0);

    if (exponent == 0x7FF - TICKRIG_BIAS_GAP && fraction != 0) {
        return sign | TICKRIG_INFINITY | TICKRIG_HIDDEN_BIT >> 1 | fraction >> 3;
    }
    if (exponent >= 0xFF) return sign | TICKRIG_INFINITY;
    if (exponent < -24) return sign;

    fraction |= TICKRIG_HIDDEN_BIT << 3;
    for (; exponent < 1; exponent++) fraction = fraction >> 1 | (fraction & 1);
    fraction = (fraction + 3 + (fraction >> 3 & 1)) >> 3;
    /* Adding lets the hidden bit, and a carry from rounding, count into the exponent. */
    return sign | (((uint32_t)(exponent - 1) << 23) + fraction);
}

#endif
