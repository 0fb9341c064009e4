/* Under one choice of its integer columns, a block's own cost is a surface over its state and its link. The
 * duals of its LP trace that surface, whatever the rows are. */
#ifndef PROXILP_PROXIMITY_ENGINES_TRACING_H
#define PROXILP_PROXIMITY_ENGINES_TRACING_H

#include "core/proximity/engines/balance.h"
#include "core/proximity/engines/surface.h"

/* A surface that holds with exact rows, and how far each wall moves when they give way. */
typedef struct {
    surface exact;
    double give[SURFACE_MOST_FACETS];
} traced_surface;

/* How far a wall is moved out, so that no point is feasible all alone and rounding cannot lose it. */
static inline double wall_margin(double scale, const facet *wall) {
    return 8 * curve_grain(scale, wall->constant);
}

/* VERDICT_OPTIMAL gives a surface that is nowhere above the choice's cost, and VERDICT_INFEASIBLE rules the
 * choice out. Any other verdict gives up. */
verdict trace_choice(balance *open, int choice, traced_surface *made);

#endif
