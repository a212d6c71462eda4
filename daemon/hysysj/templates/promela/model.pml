/* @FILE@, exported by tickrig. One pass of the loop at the end is one tick.
@CONSTANTS@ *
 *     spin -a model.pml && cc -O2 -DSAFETY -o pan pan.c && ./pan -m10000000
 *
@PROPERTIES@
 *
 * Promela's int has 32 bits, and the model's has 64. So `assertion violated fits_32_bits` is
 * no verdict on the model: it says that a number has outgrown this export.
 */

/* The range is symmetric, so that a change of sign always fits. */
#define MOST 2147483647
#define ABS(a) (a < 0 -> -a : a)
#define CHECK(property, holds) property = (holds); assert(property)
#define KEEP(to, fits, result) CHECK(fits_32_bits, run_stopped || (fits)); to = (run_stopped -> 0 : result)
#define ADD(to, a, b) KEEP(to, (b < 0 -> a >= -MOST - b : a <= MOST - b), a + b)
#define MULTIPLY(to, a, b) KEEP(to, ABS(a) <= MOST / (b == 0 -> 1 : ABS(b)), a * b)
/* Of the fraction a/b. Only a division by zero, which has stopped the run, leaves b at 0. */
#define FLOOR(a, b) (b == 0 -> 0 : a / b - (a % b < 0 -> 1 : 0))
#define ROUND(a, b) (b == 0 -> 0 : a / b + (ABS(a) % b < b - ABS(a) % b -> 0 : (a < 0 -> -1 : 1)))

/* The state between ticks. A thread's rest is 0 once it has ended, and 1 before it starts. */
@STATE@
/* What a tick has done so far. Spin stores none of it. */
@SCRATCH@
active proctype ticks() {
end:
  do
  :: atomic {
    rest_0 != 0;
@INPUTS@@TICK@  }
  od
}
