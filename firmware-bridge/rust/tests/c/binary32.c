/* Holds the conversions for a 32-bit double to this machine's own. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "tickrig_binary32.h"

typedef union { float real; uint32_t bits; } narrow;
typedef union { double real; uint64_t bits; } wide;

static void check(int same, const char *function, uint64_t argument)
{
    if (same) return;
    fprintf(stderr, "%s(%" PRIX64 ") is wrong\n", function, argument);
    exit(1);
}

static void check_narrow(uint64_t bits)
{
    wide from = {.bits = bits};
    narrow want = {.real = (float)from.real}, got = {.bits = tickrig_narrow(bits)};
    check(want.real != want.real ? got.real != got.real : got.bits == want.bits, "narrow", bits);
}

static void check_widen(uint32_t bits)
{
    narrow from = {.bits = bits};
    wide want = {.real = from.real}, got = {.bits = tickrig_widen(bits)};
    check(want.real != want.real ? got.real != got.real : got.bits == want.bits, "widen", bits);
}

int main(void)
{
    /* Every sign and exponent. Fractions of one run of ones, and their neighbours, fall on
     * and beside each tie and each carry. */
    for (uint64_t top = 0; top < 1 << 12; top++) {
        for (unsigned high = 0; high <= 52; high++) {
            for (unsigned low = 0; low <= high; low++) {
                uint64_t fraction = (UINT64_C(1) << high) - (UINT64_C(1) << low);
                check_narrow(top << 52 | fraction);
                check_narrow((top << 52 | fraction) + 1);
                check_narrow((top << 52 | fraction) - 1);
                if (top < 1 << 9 && high <= 23) check_widen((uint32_t)(top << 23 | fraction));
            }
        }
    }
    return 0;
}
