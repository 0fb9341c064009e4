/* Cutting planes for a formulation and its lp, which get the same rows. */
#ifndef PROXILP_MIP_CUTS_CUTS_H
#define PROXILP_MIP_CUTS_CUTS_H

#include "core/base/parameters.h"
#include "core/mip/formulation.h"
#include "core/presolve/probing.h"

typedef struct separator separator;

/* What a separator works on. Its cuts hold at all points within `lower` and `upper`, whatever the lp's
 * bounds. */
typedef struct {
    formulation *form;
    lp *lp;
    const double *lower, *upper;
    const probe_results *probed; /* may be NULL */
    const parameters *parameters;
    stop_signal stop;
} cut_setting;

/* Where a round looks: in the pool and the rows, or also in the tableau and for zero-half cuts. */
typedef enum { CUTS_FROM_ROWS, CUTS_FROM_ALL } cut_sources;

/* Makes the separator if it is NULL, and empties its pool. Cuts that the formulation has already are taken
 * over. False without memory. */
bool separator_start(separator **me, cut_setting setting);
void separator_free(separator *me);

/* One round at the lp's optimum. Adds the best cuts, and then moves those that have been slack for a while
 * back to the pool. Returns how many it added, or -1 without memory. */
int separator_round(separator *me, cut_sources sources);
/* Moves the slack cuts to the pool, or all. */
void separator_drop_cuts(separator *me, bool all);

#endif
