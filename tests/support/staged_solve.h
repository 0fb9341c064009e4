/* Solves a random program, in any of the forms that it can be given in, under the audit. */
#ifndef PROXILP_TESTS_STAGED_SOLVE_H
#define PROXILP_TESTS_STAGED_SOLVE_H

#include "core/base/work.h"
#include "tests/support/staged.h"

typedef enum {
    FORM_FLAT,
    FORM_FIRST_STAGE,
    FORM_STAGE,
    FORM_PARENT,
    FORM_SCENARIOS, /* never shuffled; for two stages or more */
    FORMS
} staged_form;

typedef struct {
    staged_form form;
    bool shuffled;
    int threads;
    /* Reasons to stop early; 0 for none. */
    double time_limit, gap;
    bool cancel_at_first_point;
    bool eager;          /* with thresholds so low that small programs reach every part of the search */
    double slice;        /* if not 0, the methods run in slices of about this much work */
    const double *start; /* values for the first stage, or NULL */
    int ranks;           /* if not 0, so many share the solve, and move groups at every chance when eager */
    bool on_tree;        /* the direct method runs only where the tree fails */
    bool presolves;      /* in full, however small the program or the gain */
} staged_setting;

typedef struct {
    staged_claim claim;
    double x[STAGED_COLUMNS];
    bool by_proximity;
    const char *stopped_by; /* or NULL */
    int warnings;
    int64_t counted[COUNTER_KINDS], audited;
} staged_outcome;

staged_setting staged_any_setting(staged *s);

/* Fails the running test, and prints the program, unless the answer squares with the opinion. The opinion
 * learns from the answer, so that later ones must agree with it. */
void staged_solve(staged *s, staged_setting setting, staged_opinion *opinion, staged_outcome *outcome);

#endif
