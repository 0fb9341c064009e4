/* The ways in which the root's columns can move without breaking a row of any block below. */
#ifndef PROXILP_PROXIMITY_PLANS_LOCKS_H
#define PROXILP_PROXIMITY_PLANS_LOCKS_H

#include "core/proximity/context.h"

enum { LOCKED_DOWN = 1, LOCKED_UP = 2 };

/* By own column of the root, on the worker's stack. NULL raises the halt. */
const uint8_t *root_locks(worker *me);

#endif
