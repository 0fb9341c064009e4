/* The work clock, and counts of what a solve did. Time slices and budgets read this clock and never the real
 * one, so that one thread repeats its search exactly. */
#ifndef PROXILP_BASE_WORK_H
#define PROXILP_BASE_WORK_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A unit of work is about a nanosecond. */
#define WORK_PER_SECOND 1e9

/* Each counter with its name in a result. */
#define COUNTERS(X)                                                                                          \
    X(WORK, "work")                                                                                          \
    X(REDUCTIONS, "presolve_reductions")                                                                     \
    X(NODES, "nodes")                                                                                        \
    X(ITERATIONS, "simplex_iterations")                                                                      \
    X(SCENARIO_LPS, "scenario_lps")                                                                          \
    X(SCENARIO_SOLVES, "scenario_solves")                                                                    \
    X(BENDERS_CUTS, "benders_cuts")                                                                          \
    X(FEASIBILITY_CUTS, "feasibility_cuts")                                                                  \
    X(MEAN_CUTS, "mean_cuts")                                                                                \
    X(HULL_CUTS, "hull_cuts")                                                                                \
    X(LAGRANGIAN_CUTS, "lagrangian_cuts")                                                                    \
    X(BUNDLE_CUTS, "bundle_cuts")                                                                            \
    X(JOINT_CUTS, "joint_hull_cuts")                                                                         \
    X(KNAPSACK_CUTS, "knapsack_cuts")                                                                        \
    X(ROUNDING_CUTS, "rounding_cuts")                                                                        \
    X(TABLEAU_CUTS, "tableau_cuts")                                                                          \
    X(COVER_CUTS, "cover_cuts")                                                                              \
    X(FLOW_COVER_CUTS, "flow_cover_cuts")                                                                    \
    X(MIXING_CUTS, "mixing_cuts")                                                                            \
    X(IMPLIED_BOUND_CUTS, "implied_bound_cuts")                                                              \
    X(CLIQUE_CUTS, "clique_cuts")                                                                            \
    X(ZERO_HALF_CUTS, "zero_half_cuts")                                                                      \
    X(NODE_CUTS, "node_cuts")                                                                                \
    X(PROBED_BOUNDS, "probed_bounds")                                                                        \
    X(VARIABLE_BOUNDS, "variable_bounds")                                                                    \
    X(ELIMINATIONS, "eliminations")                                                                          \
    X(STOCK_PIECES, "stock_pieces")                                                                          \
    X(FIXINGS, "fixings")                                                                                    \
    X(MASTER_CUTS, "master_cuts")                                                                            \
    X(NEIGHBOURHOODS, "neighbourhoods")                                                                      \
    X(HEURISTIC_PLANS, "heuristic_plans")                                                                    \
    X(CONFLICTS, "conflicts")                                                                                \
    X(SPLIT_NODES, "split_nodes")                                                                            \
    X(FIRST_PLANS, "first_plans")                                                                            \
    X(LOCAL_MOVES, "local_moves")                                                                            \
    X(SHRUNK_LINKS, "shrunk_links")                                                                          \
    X(PUT_OFF, "candidates_put_off")                                                                         \
    X(SCENARIO_CUTS, "scenario_cuts")                                                                        \
    X(PRICINGS, "pricings")                                                                                  \
    X(QUANTILE_CUTS, "quantile_cuts")                                                                        \
    X(CEILING_CUTS, "ceiling_cuts")                                                                          \
    X(BOX_BOUNDS, "box_bounds")                                                                              \
    X(BATCHES, "batches")                                                                                    \
    X(MESSAGE_ROUNDS, "message_rounds")                                                                      \
    X(MESSAGE_BYTES, "message_bytes")                                                                        \
    X(SHARE_BYTES, "share_bytes")                                                                            \
    X(MOVED_GROUPS, "moved_groups")                                                                          \
    X(SPREAD_WORK, "spread_work")                                                                            \
    X(EVICTIONS, "evictions")

#define COUNTER_ENUMERATOR(id, name) COUNT_##id,
typedef enum { COUNTERS(COUNTER_ENUMERATOR) COUNTER_KINDS } counter;
#undef COUNTER_ENUMERATOR

/* The phases of a solve, each with its name in a result. */
// clang-format off
#define PHASES(X) \
    X(PRESOLVE, "presolve") \
    X(RECENTRING, "recentring") \
    X(STRUCTURE, "structure") \
    X(RELAXATION, "relaxation") \
    X(SEARCH, "search") \
    X(DIRECT, "direct") \
    X(OTHER, "other")
// clang-format on

#define PHASE_ENUMERATOR(id, name) PHASE_##id,
typedef enum { PHASES(PHASE_ENUMERATOR) PHASE_KINDS } solve_phase;
#undef PHASE_ENUMERATOR

/* One thread writes these, and any may read them. */
typedef struct {
    _Alignas(64) _Atomic int64_t of[COUNTER_KINDS];
} counters;

static inline int64_t counted(counters *own, counter kind) {
    return own ? atomic_load_explicit(&own->of[kind], memory_order_relaxed) : 0;
}

static inline void count_up(counters *own, counter kind, int64_t amount) {
    if (own)
        atomic_store_explicit(&own->of[kind], counted(own, kind) + amount, memory_order_relaxed);
}

/* Polled by long computations, from any thread. A null `requested` never stops. */
typedef struct {
    bool (*requested)(void *context);
    void *context;
    counters *counters; /* of the thread at hand, followed by those of later threads; may be NULL */
} stop_signal;

/* For a signal of the pool's first thread. */
static inline stop_signal stop_on_thread(stop_signal stop, int thread) {
    stop.counters = stop.counters ? stop.counters + thread : NULL;
    return stop;
}

/* A poll counts as work, so that the clock moves in loops that count none of their own. */
static inline bool stop_requested(stop_signal stop) {
    enum { WORK_PER_POLL = 200 };
    count_up(stop.counters, COUNT_WORK, WORK_PER_POLL);
    return stop.requested && stop.requested(stop.context);
}

/* Counts the work done since the last poll, and polls. */
static inline bool stop_after_work(stop_signal stop, int64_t work) {
    count_up(stop.counters, COUNT_WORK, work);
    return stop_requested(stop);
}

#endif
