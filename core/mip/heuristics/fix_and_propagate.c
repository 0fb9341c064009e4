/* Rounding without the simplex: one integer after another is fixed, and the rows say what follows. */
#include "core/base/sort.h"
#include "core/mip/mip_search.h"

enum { MOST_DEAD_ENDS = 20, FIXINGS_PER_POLL = 32 };
/* What is left is mostly an LP, whose work is wasted unless it ends. */
enum { EFFORTS_TO_COMPLETE = 5 };

static bool is_free_to_move(const formulation *form, int column, double direction) {
    const sparse *columns = &form->by_column;
    for (int e = columns->start[column]; e < columns->start[column + 1]; e++)
        if (isfinite(
                (direction * columns->value[e] > 0 ? form->row_upper : form->row_lower)[columns->index[e]]))
            return false;
    return true;
}

void mip_search_round(mip_search *search) {
    const formulation *form = search->form;
    double cost = lp_objective(search->lp);
    for (int c = 0; c < search->candidate_count; c++) {
        int j = search->candidates[c].column;
        bool up = !is_free_to_move(form, j, -1);
        if (up && !is_free_to_move(form, j, 1))
            return;
        search->candidates[c].score = round_down(search->x[j]) + up;
        cost += form->cost[j] * (search->candidates[c].score - search->x[j]);
    }
    if (search->candidate_count && cost >= search->threshold)
        return;
    memcpy(search->trial, search->x, (size_t)form->columns * sizeof(double));
    for (int c = 0; c < search->candidate_count; c++)
        search->trial[search->candidates[c].column] = search->candidates[c].score;
    mip_search_offer(search);
}

bool heuristic_must_stop(mip_search *search) {
    return ++search->heuristics.fixings % FIXINGS_PER_POLL == 0 && stop_requested(search->task.request.stop);
}

static bool try_range(mip_search *search, int column, double lower, double upper) {
    formulation *form = search->form;
    int mark = form->trail.entries.count;
    form->trail.reason = REASON_BRANCHING;
    bool fits = formulation_narrow(form, column, lower, upper);
    form->trail.reason = REASON_UNTOLD;
    if (fits && mip_search_propagate(search))
        return true;
    formulation_undo(form, mark);
    return false;
}

bool heuristic_try_side(mip_search *search, int column, double split, bool up) {
    return up ? try_range(search, column, split + 1, INFINITY) : try_range(search, column, -INFINITY, split);
}

bool heuristic_fix_near(mip_search *search, int column, double value) {
    double lower = search->form->lower[column], upper = search->form->upper[column];
    value = clamped(value, lower, upper);
    if (try_range(search, column, value, value))
        return true;
    if (search->form->integer[column])
        return heuristic_try_side(search, column, value, true) ||
               heuristic_try_side(search, column, value - 1, false);
    double least = clamped(0, lower, upper), halfway = (value + least) / 2;
    return try_range(search, column, halfway, halfway) || try_range(search, column, least, least);
}

/* A column that fits nowhere goes to the front, and all begins again. False when that keeps happening. */
static bool fix_in_order(mip_search *search, keyed_item *order, int count, const double *wanted) {
    formulation *form = search->form;
    int mark = form->trail.entries.count, dead_ends = 0;
    int64_t end = mip_search_work(search) + search->heuristics.effort;
    for (int k = 0; k < count; k++) {
        keyed_item next = order[k];
        if (form->lower[next.item] == form->upper[next.item])
            continue;
        if (mip_search_work(search) > end || heuristic_must_stop(search))
            return false;
        if (heuristic_fix_near(search, next.item, wanted[next.item]))
            continue;
        if (k == 0 || ++dead_ends > MOST_DEAD_ENDS)
            return false;
        memmove(order + 1, order, (size_t)k * sizeof *order);
        order[0] = next;
        formulation_undo(form, mark);
        k = -1;
    }
    return true;
}

typedef struct {
    keyed_item *order, *spare;
    double *wanted;
    int count;
} rounding_order;

static bool take_order(mip_search *search, rounding_order *r) {
    scratch *memory = &search->heuristics.memory;
    *r = (rounding_order){SCRATCH(memory, keyed_item, search->integer_count),
                          SCRATCH(memory, keyed_item, search->integer_count),
                          SCRATCH(memory, double, search->form->columns), 0};
    return !memory->failed;
}

/* Columns of less `doubt`, from 0 to 1, are fixed first. */
static void enlist(rounding_order *r, int column, double wanted, double doubt) {
    r->wanted[column] = wanted;
    r->order[r->count++] = (keyed_item){(uint64_t)(doubt * 0x1p20), column};
}

static void fix_and_solve(mip_search *search, rounding_order *r) {
    items_sort(r->order, r->spare, r->count);
    if (r->count > 0 && fix_in_order(search, r->order, r->count, r->wanted))
        heuristic_solve_within(search, search->form->lower, search->form->upper,
                               (heuristic_limits){EFFORTS_TO_COMPLETE * search->heuristics.effort, 1});
}

/* Columns of a wider range are left to the LP, since neither of their ends is a likely value. */
void heuristic_round_by_locks(mip_search *search, heuristic_record *record) {
    const formulation *form = search->form;
    heuristic_state *state = &search->heuristics;
    rounding_order r;
    if (!take_order(search, &r))
        return;
    for (int k = 0; k < search->integer_count; k++) {
        int j = search->integers[k], down = state->locks[0][j], up = state->locks[1][j];
        if (form->upper[j] - form->lower[j] != 1)
            continue;
        bool goes_up = up == down ? form->cost[j] < 0 : up < down;
        if (record->runs % 2 && up > 0 && down > 0)
            goes_up = record->runs % 4 == 1;
        double doubt =
            record->runs < 2 ? (1.0 + (goes_up ? up : down)) / (2 + up + down) : heuristic_chance(state);
        enlist(&r, j, form->lower[j] + goes_up, doubt);
    }
    fix_and_solve(search, &r);
}

/* Fractions from `threshold` on go up, unless the rows mind only one direction. */
static void round_from(mip_search *search, const double *guide, double threshold) {
    int *const *locks = search->heuristics.locks;
    rounding_order r;
    if (!take_order(search, &r))
        return;
    for (int k = 0; k < search->integer_count; k++) {
        int j = search->integers[k];
        double below = round_down(guide[j] + LOOKS_WHOLE), fraction = guide[j] - below;
        bool up = fraction > LOOKS_WHOLE && locks[0][j] > 0 && (fraction >= threshold || locks[1][j] == 0);
        /* A value that the guide uses says more than a zero. */
        enlist(&r, j, below + up,
               0.5 * fabs(fraction - up) + (below + up == search->form->lower[j] ? 0.5 : 0));
    }
    fix_and_solve(search, &r);
}

void heuristic_round_near(mip_search *search, const double *guide) {
    round_from(search, guide, 0.5);
}

void heuristic_round_relaxation(mip_search *search, heuristic_record *record) {
    round_from(search, search->x, record->runs == 0 ? 0 : heuristic_chance(&search->heuristics));
}
