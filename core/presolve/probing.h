/* Probing: sets each binary column to 0 and to 1, and propagates the rows. Its findings hold at every point
 * of the program, with the same care for rounding and small misses as propagate_row takes. */
#ifndef PROXILP_PRESOLVE_PROBING_H
#define PROXILP_PRESOLVE_PROBING_H

#include "core/base/list.h"
#include "core/presolve/cliques.h"

/* Where the literal holds, the column keeps to this bound. */
typedef struct {
    int literal, column;
    bool is_upper;
    double bound;
} implication;

/* The column is at_zero where the binary is 0, and at_one where it is 1. */
typedef struct {
    int column, binary;
    double at_zero, at_one;
} probed_equation;

/* All zero to begin with. One object serves many programs. */
typedef struct {
    double *lower, *upper;
    int tightened;                  /* how often one of those moved */
    LIST(implication) implications; /* on columns that are not binary; later fixings may have outdated some */
    LIST(probed_equation) equations; /* a pair of binaries may be listed both ways */
    clique_table cliques;            /* from the rows, and the implications between binaries */
} probe_results;

/* Ends early after about `most_work` on the work clock, or when asked to stop, and keeps what it has found.
 * The binaries that are fractional in `x` go first; it may be NULL. Integer bounds must be whole. Returns
 * VERDICT_DONE, VERDICT_INFEASIBLE or VERDICT_NO_MEMORY. */
verdict probing_run(probe_results *found, const program *p, const double *x, int64_t most_work,
                    stop_signal stop);
void probing_release(probe_results *found);

#endif
