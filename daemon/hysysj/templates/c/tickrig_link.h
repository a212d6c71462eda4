/* The signals of @ORIGIN@. Written by tickrig gen. Do not edit. */
#ifndef TICKRIG_LINK_H
#define TICKRIG_LINK_H

#include "tickrig.h"
@CAN@@GUARD@
#ifdef __cplusplus
extern "C" {
#endif

/* Before each reaction, inputs are set and outputs are made absent. Values stay. */
@SIGNALS@

/* These do what the tickrig_ functions of tickrig.h do, for this controller. */
tickrig_status link_init(void);
bool link_poll(void);
void link_log(const char *line);
void link_raise(tickrig_alarm alarm, uint32_t line);

#ifdef __cplusplus
}
#endif

#endif
