/* Reliability branching: pseudocosts, and strong branching for the columns that have too few of them. */
#include "core/mip/mip_search.h"

void mip_search_list_candidates(mip_search *search) {
    search->candidate_count = 0;
    for (int k = 0; k < search->integer_count; k++) {
        int j = search->integers[k];
        if (fabs(search->x[j] - round_nearest(search->x[j])) > LOOKS_WHOLE)
            search->candidates[search->candidate_count++].column = j;
    }
}

/* The relaxation looks whole but did not close the node: split where rounding moved it most. */
static branch_result split_whole_point(const mip_search *search, branching *choice) {
    const formulation *form = search->form;
    double largest = -1;
    for (int j = 0; j < form->columns; j++) {
        double x = search->x[j], move = fabs(x - round_nearest(x));
        if (!form->integer[j] || form->lower[j] == form->upper[j] || move <= largest ||
            fabs(x) >= EXACT_INTEGER_LIMIT)
            continue;
        largest = move;
        double split = clamped(round_down(x), form->lower[j], form->upper[j] - 1);
        split -= x == split && isinf(form->lower[j]) && isfinite(form->upper[j]);
        *choice = (branching){j, split, x > split + 0.5};
    }
    return largest < 0 ? BRANCH_NONE : BRANCH_CHOSEN;
}

/* Sets the candidate's score from a look at both children. False when one of them was closed. */
static bool strong_branch(mip_search *search, branch_candidate *candidate) {
    formulation *form = search->form;
    int j = candidate->column;
    double x = search->x[j], split = round_down(x), value = lp_objective(search->lp), gains[2];
    int64_t before = lp_iterations(search->lp);
    for (int up = 0; up < 2; up++) {
        gains[up] =
            lp_strong_branch(search->lp, j, up ? split + 1 : form->lower[j], up ? form->upper[j] : split,
                             search->threshold, (int)search->parameters->strong_iterations) -
            value;
        search->strong_iterations += lp_iterations(search->lp) - before;
        before = lp_iterations(search->lp);
        pseudocost_learn(search->pseudocosts, search->form->columns, j, split + up - x,
                         smaller(gains[up], search->threshold - value));
        if (isinf(gains[up])) {
            mip_search_close(search, search->threshold);
            if (up)
                formulation_lower(form, j, split);
            else
                formulation_raise(form, j, split + 1);
            return false;
        }
    }
    candidate->score = branching_score(gains[0], gains[1]);
    return true;
}

static bool wants_strong_branching(const mip_search *search, int column) {
    const int *count = search->pseudocosts[column].count;
    return search->is_thorough &&
           (count[0] < search->parameters->reliable_after || count[1] < search->parameters->reliable_after) &&
           2 * search->strong_iterations < lp_iterations(search->lp) + search->parameters->strong_credit;
}

static void bring_best_forward(branch_candidate *candidates, int count) {
    int best = 0;
    for (int c = 1; c < count; c++)
        best = candidates[c].score > candidates[best].score ? c : best;
    branch_candidate first = candidates[0];
    candidates[0] = candidates[best];
    candidates[best] = first;
}

branch_result mip_search_choose_branch(mip_search *search, branching *choice) {
    branch_candidate *candidates = search->candidates;
    int count = search->candidate_count, best = 0;
    if (count == 0)
        return split_whole_point(search, choice);
    for (int c = 0; c < count; c++) {
        int j = candidates[c].column;
        if (search->x[j] < search->form->lower[j] || search->x[j] > search->form->upper[j])
            return BRANCH_TIGHTENED;
        candidates[c].score = pseudocost_score(search->pseudocosts, search->form->columns, j,
                                               search->x[j] - round_down(search->x[j]));
    }
    bool has_begun = false;
    for (int c = 0; c < count && c <= best + search->parameters->strong_lookahead; c++) {
        bring_best_forward(candidates + c, count - c);
        if (count > 1 && wants_strong_branching(search, candidates[c].column)) {
            if (!has_begun && !lp_begin_strong_branching(search->lp))
                return BRANCH_NO_MEMORY;
            has_begun = true;
            if (!strong_branch(search, &candidates[c]))
                return BRANCH_TIGHTENED;
        }
        best = candidates[c].score > candidates[best].score ? c : best;
    }
    int j = candidates[best].column;
    double split = round_down(search->x[j]);
    *choice = (branching){j, split, search->x[j] - split > 0.3};
    return BRANCH_CHOSEN;
}
