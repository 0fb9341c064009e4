/* How a given plan does in the scenarios of a model. */
#ifndef PROXILP_DECISION_APPRAISAL_H
#define PROXILP_DECISION_APPRAISAL_H

#include "core/decision/tally.h"

/* All zero is an empty one. */
typedef struct {
    tally tally;
    bool fails;         /* proven; under `expected` it may do so in no single scenario */
    bool is_from_whole; /* the scenarios were solved together */
    estimate of_whole;
    /* With `lists` set beforehand, every scenario in order. */
    bool lists;
    name_table names;
    outcome *listed;
    size_t listed_capacity;
} appraisal;

void appraisal_release(appraisal *appraisal);

/* Whether scenarios depend on each other even when the first stage is held. */
bool scenarios_are_coupled(const solve_settings *settings);

/* Adds the scenarios of the settings' model, with their probabilities times `scale`. Coupled scenarios come
 * in one call. The plan meets the first stage's own rows; NULL stands for one that does not. */
proxilp_error *appraisal_add(appraisal *appraisal, const effort *effort, const solve_settings *settings,
                             const double *plan, double scale);
estimate appraisal_objective(appraisal *appraisal, const solve_settings *settings, const double *plan);
/* Notes where and how often a plan fails. `subject` names it, such as "the mean plan". */
void appraisal_note_failure(const appraisal *appraisal, const solve_settings *settings, const char *subject,
                            name_table *notes);

#endif
