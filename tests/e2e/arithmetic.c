/* Applies generated code's arithmetic to each line of operands, for generated_arithmetic.rs. */
#include <inttypes.h>
#include <stdio.h>

#include "tickrig_exact.h"

static int raised;

void link_raise(tickrig_alarm alarm, uint32_t line)
{
    (void)line;
    if (!raised) raised = (int)alarm;
}

static void show(tickrig_fraction result)
{
    if (raised) {
        printf("alarm%d ", raised);
    } else {
        printf("%" PRId64 "/%" PRId64 " ", result.num, result.den);
    }
    raised = 0;
}

int main(void)
{
    tickrig_fraction a, b;

    while (scanf("%" SCNd64 "%" SCNd64 "%" SCNd64 "%" SCNd64, &a.num, &a.den, &b.num, &b.den) == 4) {
        show(fraction_add(a, b, 1));
        show(fraction_subtract(a, b, 1));
        show(fraction_multiply(a, b, 1));
        show(fraction_divide(a, b, 1));
        show(fraction_abs(a, 1));
        show(fraction(int_add(a.num, b.num, 1), 1));
        show(fraction(int_subtract(a.num, b.num, 1), 1));
        show(fraction(int_multiply(a.num, b.num, 1), 1));
        show(fraction(int_abs(a.num, 1), 1));
        printf("%d %" PRId64 " %" PRId64 "\n", fraction_compare(a, b), fraction_floor(a), fraction_round(a));
    }
    return 0;
}
