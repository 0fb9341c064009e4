/* Flows need carry no cycle, so no arc needs more than its commodity's demand. That is often far less than
 * the big M which a modeller wrote. */
#ifndef PROXILP_DIRECT_FLOW_BOUNDS_H
#define PROXILP_DIRECT_FLOW_BOUNDS_H

#include "core/base/editable.h"

/* Lowers the upper bounds of flows, which keeps some optimum. Returns how many fell. */
int bound_flows(editable *copy);

#endif
