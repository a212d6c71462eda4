/* Written by tickrig gen. Do not edit. */
#ifndef CONTROLLER_H
#define CONTROLLER_H

#ifdef __cplusplus
extern "C" {
#endif

/* Returns to the state before tick 1. The link calls it when a run starts. */
void controller_reset(void);

/* Computes one tick, from the in_ variables to the out_ variables of tickrig_link.h. */
void controller_react(void);

#ifdef __cplusplus
}
#endif

#endif
