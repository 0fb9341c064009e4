/* A basis in the caller's terms, and the choice between two of them to start from. */
#include "core/lp/simplex.h"

/* The start that is not preferred gets about this share of the work, to show that it has become the better.
 */
#define TRIAL_SHARE 0.04
#define TRIAL_MEMORY 0.85
enum { STATUS_MASK = 3, FIRST_TRIALS = 4 };

/* A row's variable is its negated activity, so the two sides change places. */
static const uint8_t mirrored[] = {LP_BASIC, LP_AT_UPPER, LP_AT_LOWER, LP_FREE};

void lp_get_basis(const lp *lp, uint8_t *basis) {
    if (lp->columns)
        memcpy(basis, lp->status, (size_t)lp->columns);
    for (int k = lp->columns; k < lp_variables(lp); k++)
        basis[k] = mirrored[lp->status[k]];
}

/* The weights stay. Where bases are alike, those from when a variable was last basic are a better guess
 * than 1. */
void lp_set_basis(lp *lp, const uint8_t *basis) {
    uint8_t *status = lp->status;
    int k = 0, columns = lp->columns, count = lp_variables(lp);
    while (k < count && ((basis[k] & STATUS_MASK) == LP_BASIC) == (status[k] == LP_BASIC))
        k++;
    if (k < count)
        lp->is_cold = lp->has_factors = lp->has_reduced = false;
    for (k = 0; k < columns; k++)
        status[k] = basis[k] & STATUS_MASK;
    for (; k < count; k++)
        status[k] = mirrored[basis[k] & STATUS_MASK];
    lp->has_point = false;
    lp->work += count;
}

void lp_offer_basis(lp *lp, const uint8_t *basis) {
    start_choice *choice = &lp->start;
    if (lp->has_factors) {
        double handicap = (1 + choice->trial_work) / (1 + choice->usual_work);
        choice->is_open = true;
        choice->is_trial =
            choice->since_trial >= (choice->trials < FIRST_TRIALS ? 2 : handicap / TRIAL_SHARE);
        if (choice->prefers_present != choice->is_trial)
            return;
    }
    lp_set_basis(lp, basis);
}

/* Solves differ much more from one state to the next than from one scenario to the next, so each trial is
 * compared with the solve just before it. */
void statuses_judge_start(lp *lp, double work) {
    start_choice *choice = &lp->start;
    if (!choice->is_open)
        return;
    choice->is_open = false;
    if (!choice->is_trial) {
        choice->last_work = work;
        choice->since_trial++;
        return;
    }
    double trial = TRIAL_MEMORY * choice->trial_work + work;
    double usual = TRIAL_MEMORY * choice->usual_work + choice->last_work;
    choice->trials += choice->trials < FIRST_TRIALS;
    choice->since_trial = 0;
    choice->prefers_present ^= trial < usual;
    choice->trial_work = larger(trial, usual);
    choice->usual_work = smaller(trial, usual);
}
