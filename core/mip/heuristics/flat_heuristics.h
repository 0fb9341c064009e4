/* Ways to a good point sooner than the tree would reach it. A heuristic offers points, and leaves the
 * search's bounds, lp and relaxation as it found them. */
#ifndef PROXILP_MIP_FLAT_HEURISTICS_H
#define PROXILP_MIP_FLAT_HEURISTICS_H

#include "core/base/heap.h"
#include "core/base/random.h"
#include "core/base/scratch.h"
#include "core/mip/formulation.h"
#include "core/mip/mip.h"

struct mip_search;

enum { MOST_HEURISTICS = 12 };

/* How one heuristic has fared. */
typedef struct {
    double turn;     /* the least goes next; a run adds its work over its priority */
    double priority; /* rises with each gain */
    double size;     /* of its neighbourhood, in integer columns */
    int runs;
} heuristic_record;

typedef struct {
    heuristic_record records[MOST_HEURISTICS];
    double turn;
    int64_t began, root_work; /* on the work clock */
    double spent, wasted;     /* work of all heuristics, and what no gain has paid for */
    int64_t effort;           /* the work that the run at hand may take */
    int runs;
    unsigned fixings;
    uint64_t random;
    bool is_prepared;
    bool has_relaxation; /* search->x is the optimum within the formulation's bounds */
    bool has_centre;
    bool is_polished; /* the centre's continuous columns are the best for its integers */

    /* What neighbourhoods lie around: the best point, or a hint that the root's bounds have since moved. */
    double *centre;
    int *locks[2]; /* the rows that mind a column's move down, and up */
    scratch memory;
    heap frontier;
    lp *lp;
    mip *nested;
} heuristic_state;

/* In [0, 1). */
static inline double heuristic_chance(heuristic_state *state) {
    return (double)(random_next(&state->random) >> 11) * 0x1p-53;
}

static inline int heuristic_draw(heuristic_state *state, int count) {
    return (int)(random_next(&state->random) % (uint64_t)count);
}

/* feasibility_jump.c */
void heuristic_jump(struct mip_search *search, heuristic_record *record);

/* fix_and_propagate.c */
void heuristic_round_by_locks(struct mip_search *search, heuristic_record *record);
void heuristic_round_relaxation(struct mip_search *search, heuristic_record *record);
/* Fixes the integers near the guide, as far as the rows allow, and solves for the rest. */
void heuristic_round_near(struct mip_search *search, const double *guide);
/* To be asked before each fixing. It polls the stop signal now and then. */
bool heuristic_must_stop(struct mip_search *search);
/* Keeps the column on one side of `split`, and propagates. On failure it undoes that, and returns false. */
bool heuristic_try_side(struct mip_search *search, int column, double split, bool up);
/* At the value, or else an integer anywhere on one side of it, and a continuous column nearer to zero. */
bool heuristic_fix_near(struct mip_search *search, int column, double value);

/* hubs.c */
void heuristic_fix_hubs(struct mip_search *search, heuristic_record *record);

/* diving.c */
void heuristic_dive(struct mip_search *search, heuristic_record *record);

/* sub_mip.c */
typedef struct {
    int64_t work, nodes;
} heuristic_limits;

/* The limits of a search that should improve on the best point. */
heuristic_limits heuristic_usual_limits(const struct mip_search *search);
/* A short search of any program for a point below the cutoff. */
mip_answer heuristic_solve(struct mip_search *search, const program *p, double cutoff, const double *hint,
                           heuristic_limits limits, double *x);
/* The same on the formulation within other bounds. Offers its point. */
verdict heuristic_solve_within(struct mip_search *search, const double *lower, const double *upper,
                               heuristic_limits limits);
void heuristic_polish(struct mip_search *search, heuristic_record *record);
void heuristic_rens(struct mip_search *search, heuristic_record *record);
void heuristic_rins(struct mip_search *search, heuristic_record *record);

/* regions.c */
void heuristic_search_clusters(struct mip_search *search, heuristic_record *record);
void heuristic_search_balls(struct mip_search *search, heuristic_record *record);
void heuristic_search_widely(struct mip_search *search, heuristic_record *record);

#endif
