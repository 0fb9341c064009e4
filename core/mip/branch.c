/* Reliability branching: pseudocosts, and probes for the columns that have too few of them. */
#include "core/mip/explorer.h"

enum { RELIABLE = 2, PROBE_ITERATIONS = 20, FRUITLESS_PROBES = 6, FREE_PROBE_ITERATIONS = 2000 };

void explorer_learn(explorer *explorer, int column, double distance, double gain) {
    if (fabs(distance) < LOOKS_WHOLE || !isfinite(gain))
        return;
    pseudocost *records[] = {&explorer->pseudocosts[column], &explorer->all_pseudocosts};
    for (int r = 0; r < 2; r++) {
        records[r]->sum[distance > 0] += larger(gain, 0) / fabs(distance);
        records[r]->count[distance > 0]++;
    }
}

static double expected_gain(const explorer *explorer, int column, bool up) {
    const pseudocost *record = &explorer->pseudocosts[column];
    double fraction = explorer->x[column] - round_down(explorer->x[column]);
    if (!record->count[up])
        record = &explorer->all_pseudocosts;
    double rate = record->count[up] ? record->sum[up] / record->count[up] : 1;
    return rate * (up ? 1 - fraction : fraction);
}

static double score(double down, double up) {
    double least = 1e-9 + 1e-4 * (down + up);
    return larger(down, least) * larger(up, least);
}

void explorer_list_candidates(explorer *explorer) {
    explorer->candidate_count = 0;
    for (int j = 0; j < explorer->draft->columns; j++)
        if (fabs(explorer->x[j] - round_nearest(explorer->x[j])) > LOOKS_WHOLE && explorer->draft->integer[j])
            explorer->candidates[explorer->candidate_count++].column = j;
}

/* The relaxation looks whole but did not close the node: split where rounding moved it most. */
static branch_result split_whole_point(const explorer *explorer, branching *choice) {
    const draft *draft = explorer->draft;
    double largest = -1;
    for (int j = 0; j < draft->columns; j++) {
        double x = explorer->x[j], move = fabs(x - round_nearest(x));
        if (!draft->integer[j] || draft->lower[j] == draft->upper[j] || move <= largest ||
            fabs(x) >= EXACT_INTEGER_LIMIT)
            continue;
        largest = move;
        double split = clamped(round_down(x), draft->lower[j], draft->upper[j] - 1);
        split -= x == split && isinf(draft->lower[j]) && isfinite(draft->upper[j]);
        *choice = (branching){j, split, x > split + 0.5};
    }
    return largest < 0 ? BRANCH_NONE : BRANCH_CHOSEN;
}

/* Sets the candidate's score from a look at both children. False when one of them was closed. */
static bool probe(explorer *explorer, branch_candidate *candidate) {
    draft *draft = explorer->draft;
    int j = candidate->column;
    double x = explorer->x[j], split = round_down(x), value = lp_objective(explorer->lp), gains[2];
    int64_t before = lp_iterations(explorer->lp);
    for (int up = 0; up < 2; up++) {
        gains[up] = lp_strong_branch(explorer->lp, j, up ? split + 1 : draft->lower[j],
                                     up ? draft->upper[j] : split, explorer->threshold, PROBE_ITERATIONS) -
                    value;
        explorer->probe_iterations += lp_iterations(explorer->lp) - before;
        before = lp_iterations(explorer->lp);
        explorer_learn(explorer, j, split + up - x, smaller(gains[up], explorer->threshold - value));
        if (isinf(gains[up])) {
            explorer_close(explorer, explorer->threshold);
            if (up)
                draft_lower(draft, j, split);
            else
                draft_raise(draft, j, split + 1);
            return false;
        }
    }
    candidate->score = score(gains[0], gains[1]);
    return true;
}

static bool wants_probe(const explorer *explorer, int column) {
    const int *count = explorer->pseudocosts[column].count;
    return explorer->is_thorough && (count[0] < RELIABLE || count[1] < RELIABLE) &&
           2 * explorer->probe_iterations < lp_iterations(explorer->lp) + FREE_PROBE_ITERATIONS;
}

static void bring_best_forward(branch_candidate *candidates, int count) {
    int best = 0;
    for (int c = 1; c < count; c++)
        best = candidates[c].score > candidates[best].score ? c : best;
    branch_candidate first = candidates[0];
    candidates[0] = candidates[best];
    candidates[best] = first;
}

branch_result explorer_choose_branch(explorer *explorer, branching *choice) {
    branch_candidate *candidates = explorer->candidates;
    int count = explorer->candidate_count, best = 0;
    if (count == 0)
        return split_whole_point(explorer, choice);
    for (int c = 0; c < count; c++) {
        int j = candidates[c].column;
        if (explorer->x[j] < explorer->draft->lower[j] || explorer->x[j] > explorer->draft->upper[j])
            return BRANCH_TIGHTENED;
        candidates[c].score = score(expected_gain(explorer, j, false), expected_gain(explorer, j, true));
    }
    bool has_begun = false;
    for (int c = 0; c < count && c <= best + FRUITLESS_PROBES; c++) {
        bring_best_forward(candidates + c, count - c);
        if (count > 1 && wants_probe(explorer, candidates[c].column)) {
            if (!has_begun && !lp_begin_strong_branching(explorer->lp))
                return BRANCH_NO_MEMORY;
            has_begun = true;
            if (!probe(explorer, &candidates[c]))
                return BRANCH_TIGHTENED;
        }
        best = candidates[c].score > candidates[best].score ? c : best;
    }
    int j = candidates[best].column;
    double split = round_down(explorer->x[j]);
    *choice = (branching){j, split, explorer->x[j] - split > 0.3};
    return BRANCH_CHOSEN;
}
