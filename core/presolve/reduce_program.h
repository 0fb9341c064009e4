/* The full presolve, of a plain program or of the template that scenarios share. It keeps the optimal value,
 * finite or not, and gives no verdict: where a program looks infeasible it gives up, and leaves the proof to
 * the search. */
#ifndef PROXILP_PRESOLVE_REDUCE_PROGRAM_H
#define PROXILP_PRESOLVE_REDUCE_PROGRAM_H

#include "core/base/editable.h"
#include "core/base/parameters.h"
#include "core/presolve/steps.h"

typedef enum {
    USE_ORDINARY,
    USE_KEPT,     /* it has rows or bounds that the program does not show, so it stays, and only narrows */
    USE_PARAMETER /* it stands for a number that differs among the scenarios, and is left alone */
} column_use;

typedef enum {
    RULE_IDLE_SIDE,
    RULE_FORCING_ROW,
    RULE_BOUND,
    RULE_COEFFICIENT,
    RULE_DUAL_BOUND,
    RULE_SLACK_PRICE,
    RULE_FREE_RIDE,
    RULE_BINDING_ROW,
    RULE_SLACK,
    RULE_SUBSTITUTION,
    RULE_PARALLEL_ROW,
    RULE_DOMINATED_COLUMN,
    RULE_CHEAPER_COLUMN,
    RULE_TWINS,
    RULE_PROBING,
    RULES
} reduction_rule;

typedef struct {
    /* Each may be NULL. No row gets a column of a later stage than it had, and few get one of an earlier. A
     * column may stand for a copy in each node of its stage, and its cost then lies between the program's and
     * `most_cost`. */
    const int *stage;
    const uint8_t *use;
    const double *most_cost;
    bool has_copies;
    /* Only undoes ways of writing that hide structure, so that blocks with equal matrices keep them. */
    bool is_gentle;
    const parameters *parameters;
    stop_signal stop;
} reduction_request;

typedef struct {
    editable *reduced; /* its costs are those given, until postsolve_move_costs has been asked, and its leeway
                          may be wider */
    int *column_origin, *row_origin;
    postsolve post;
    int made[RULES];
} reduction;

/* False when it gave up, was stopped or had no memory. Release it either way. */
bool reduction_run(const program *given, const reduction_request *request, reduction *result);
void reduction_release(reduction *result);

#endif
