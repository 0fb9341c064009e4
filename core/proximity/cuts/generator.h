/* Ways to raise the bound of a window, and the scheduler that gives them work by what they gain. */
#ifndef PROXILP_PROXIMITY_CUTS_GENERATOR_H
#define PROXILP_PROXIMITY_CUTS_GENERATOR_H

#include <stdbool.h>
#include <stdint.h>

#include "core/base/number.h"

typedef struct search search;

typedef enum {
    BETWEEN_WINDOWS,
    AT_WINDOW,       /* once, after its first relaxation */
    AT_FRACTION,     /* the master's point is fractional */
    AT_CANDIDATE,    /* it is a new integer point */
    AFTER_EVALUATION /* and the children's values at it are known */
} moment;

typedef struct {
    bool paid;  /* it gained what was wanted */
    bool moved; /* the master must be solved again all the same */
} cut_outcome;

enum { LONGEST_PAUSE = 1 << 20 };

typedef struct {
    moment moment;
    bool (*applies)(const search *t); /* NULL for always */
    cut_outcome (*separate)(search *t, double wanted);
    double share;      /* of the way from the window's bound to the threshold, that it should gain */
    int longest_pause; /* in chances let pass; 0 takes every one */
    bool is_dear;      /* it also waits until the search has had some times the work of a sweep */
} cut_generator;

/* The generators, in the order in which they are tried. */
#define CUT_GENERATORS(X)                                                                                    \
    X(shrunk_links)                                                                                          \
    X(root_joint_hulls)                                                                                      \
    X(hull_cuts)                                                                                             \
    X(continuous_box_bounds)                                                                                 \
    X(box_bounds)                                                                                            \
    X(kept_joint_hulls)                                                                                      \
    X(joint_hull_cuts)                                                                                       \
    X(mean_cuts)                                                                                             \
    X(first_benders_cuts)                                                                                    \
    X(benders_cuts)                                                                                          \
    X(master_rounding_cuts)                                                                                  \
    X(candidate_mean_cuts)                                                                                   \
    X(knapsack_cuts)                                                                                         \
    X(candidate_knapsack_cuts)                                                                               \
    X(bundle_cuts)                                                                                           \
    X(candidate_bundle_cuts)                                                                                 \
    X(lagrangian_cuts)

#define GENERATOR_DECLARATION(name) extern const cut_generator name;
#define GENERATOR_NUMBER(name) GENERATOR_##name,
CUT_GENERATORS(GENERATOR_DECLARATION)
enum { CUT_GENERATORS(GENERATOR_NUMBER) GENERATORS };

/* A costly step is tried ever more rarely while it does not pay. */
typedef struct {
    int pause, waited;
} back_off;

static inline bool back_off_is_due(back_off *b) {
    return b->waited++ >= b->pause;
}

static inline void back_off_learn(back_off *b, bool paid, int longest_pause) {
    int longer = 2 * b->pause + 1 < longest_pause ? 2 * b->pause + 1 : longest_pause;
    *b = (back_off){paid ? b->pause / 4 : longer, 0};
}

typedef struct {
    back_off generator[GENERATORS];
    int64_t swept_at;        /* on the work clock */
    int64_t hulls_at;        /* in candidates */
    double knapsacks_wasted; /* work on knapsack cuts that did not pay */
    bool lacks_knapsacks;
    double bundles_wasted;
    range *hopeful;   /* by link: where a better point must lie; NULL until they are first shrunk */
    double shrink_at; /* on the work clock */
    int master_rounds;
    struct joint_hulls *joint_hulls;
    bool has_hulled_window; /* since the links were last shrunk */
} cut_schedule;

/* Runs the generators of this moment that are due. True when the master must be solved again. */
bool cuts_separate(search *t, moment moment);
/* Whether the search has had enough work since the last sweep to pay for one; and the note of that sweep. */
bool cuts_sweep_is_earned(const search *t);
void cuts_note_sweep(search *t);

#endif
