/* @ORIGIN@. Written by tickrig gen. Do not edit.
 * The last argument of an arithmetic function is the model's line, for its alarm. */
#include "controller.h"

#include "tickrig_exact.h"
@INCLUDES@
/* Where each parallel branch waits for the next tick. 0 is ended, and 1 is not yet started. */
static uint@REST_BITS@_t rest[@THREADS@];
@MEMORY@@SETTERS@
static void end_tick(void)
{
@COMMIT@
}

void controller_reset(void)
{
@RESET@
    end_tick();
}

void controller_react(void)
{
@BODY@
    end_tick();
}
