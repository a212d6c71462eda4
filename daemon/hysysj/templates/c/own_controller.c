/* Calls your own controller in place of @ORIGIN@.
 * This file is yours. tickrig gen does not replace it once you have changed it. */
#include "controller.h"

#include "tickrig_link.h"

void controller_reset(void)
{
@INITIAL@
}

void controller_react(void)
{
    /* Give it the in_ variables of tickrig_link.h, run it once, and set the out_ variables. */
}
