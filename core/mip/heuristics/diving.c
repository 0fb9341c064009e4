/* A dive rounds some fractional columns, propagates, and solves the relaxation again, until it is whole. On a
 * large program each step takes a batch of columns that share no row. */
#include "core/base/sort.h"
#include "core/mip/mip_search.h"

enum { MOST_BACKTRACKS = 10, EFFORTS_FOR_FIRST_POINT = 4, HALVINGS_NEEDED = 8 };

typedef enum { BY_LOCKS, TO_CENTRE, UPWARDS, BY_PSEUDOCOSTS, TO_NEAREST, DIVE_RULES } dive_rule;

/* The first rounding of a batch, and the trail before it. */
typedef struct {
    branching choice;
    int mark;
} dive_step;

typedef struct {
    mip_search *search;
    lp *lp;
    dive_rule rule;
    work_budget budget;
    double *x;
    keyed_item *order, *spare; /* the fractional columns, as twice the column plus one for up */
    int count;
    int *taken_in; /* for each row, the last batch that rounded one of its columns */
    int batches;
    dive_step *steps;
    int depth;
} diver;

static bool goes_up(const diver *dive, int column, double fraction) {
    const mip_search *search = dive->search;
    const heuristic_state *state = &search->heuristics;
    int columns = search->form->columns;
    if (dive->rule == BY_LOCKS && state->locks[0][column] != state->locks[1][column])
        return state->locks[1][column] < state->locks[0][column];
    if (dive->rule == TO_CENTRE && state->has_centre)
        return state->centre[column] > dive->x[column];
    if (dive->rule == BY_PSEUDOCOSTS && fabs(fraction - 0.5) < 0.2)
        return pseudocost_estimate(search->pseudocosts, columns, column, 1 - fraction) <
               pseudocost_estimate(search->pseudocosts, columns, column, -fraction);
    return dive->rule == UPWARDS || fraction > 0.5;
}

/* Those that have the least way to go come first. */
static void rank_fractional_columns(diver *dive) {
    const mip_search *search = dive->search;
    dive->count = 0;
    for (int k = 0; k < search->integer_count; k++) {
        int j = search->integers[k];
        double fraction = dive->x[j] - round_down(dive->x[j]);
        if (fraction <= LOOKS_WHOLE || fraction >= 1 - LOOKS_WHOLE)
            continue;
        bool up = goes_up(dive, j, fraction);
        dive->order[dive->count++] = (keyed_item){(uint64_t)(fabs(up - fraction) * 0x1p16), 2 * j + up};
    }
    items_sort(dive->order, dive->spare, dive->count);
}

/* False if the batch at hand has rounded a column in one of its rows. */
static bool claim_rows(diver *dive, int column) {
    const sparse *columns = &dive->search->form->by_column;
    for (int e = columns->start[column]; e < columns->start[column + 1]; e++)
        if (dive->taken_in[columns->index[e]] == dive->batches)
            return false;
    for (int e = columns->start[column]; e < columns->start[column + 1]; e++)
        dive->taken_in[columns->index[e]] = dive->batches;
    return true;
}

static branching choice_at(const diver *dive, int rank) {
    int j = dive->order[rank].item / 2;
    return (branching){j, round_down(dive->x[j]), dive->order[rank].item % 2};
}

static bool round_batch(diver *dive, int size) {
    dive->batches++;
    for (int rank = 0; rank < size; rank++) {
        branching c = choice_at(dive, rank);
        if (claim_rows(dive, c.column) && !heuristic_try_side(dive->search, c.column, c.split, c.up_first) &&
            !heuristic_try_side(dive->search, c.column, c.split, !c.up_first))
            return false;
    }
    return true;
}

static verdict relax(diver *dive) {
    const formulation *form = dive->search->form;
    stop_signal stop = work_budget_signal(&dive->budget);
    if (stop_after_work(stop, 10 * (int64_t)form->columns))
        return VERDICT_STOPPED;
    for (int k = 0; k < dive->search->integer_count; k++) {
        int j = dive->search->integers[k];
        lp_set_column_bounds(dive->lp, j, form->lower[j], form->upper[j]);
    }
    verdict result = lp_solve(dive->lp, dive->search->threshold, stop);
    if (result != VERDICT_OPTIMAL)
        return result;
    memcpy(dive->x, lp_values(dive->lp), (size_t)form->columns * sizeof(double));
    rank_fractional_columns(dive);
    return lp_objective(dive->lp) < dive->search->threshold ? VERDICT_OPTIMAL : VERDICT_CUTOFF;
}

/* Takes the last step back, and goes the other way. */
static verdict turn_round(diver *dive) {
    dive_step last = dive->steps[--dive->depth];
    formulation_undo(dive->search->form, last.mark);
    if (!heuristic_try_side(dive->search, last.choice.column, last.choice.split, !last.choice.up_first))
        return VERDICT_INFEASIBLE;
    return relax(dive);
}

/* Larger than usual where the work would run out before the columns do. */
static double batch_share(const diver *dive, int64_t began) {
    int64_t now = mip_search_work(dive->search);
    double steps_left = (double)(dive->budget.end - now) * dive->batches / (double)(now - began + 1);
    double needed = dive->batches > 0 ? HALVINGS_NEEDED / larger(steps_left, 1) : 0;
    return smaller(larger(dive->search->parameters->dive_share, needed), 1);
}

/* OPTIMAL when `x` has become whole. */
static verdict descend(diver *dive) {
    int64_t began = mip_search_work(dive->search);
    formulation *form = dive->search->form;
    int most = INT_MAX / 2, backtracks = MOST_BACKTRACKS;
    while (dive->count > 0 && dive->depth < form->columns) {
        int size = (int)clamped(batch_share(dive, began) * dive->count, 1, smaller(most, dive->count));
        int mark = form->trail.entries.count;
        dive->steps[dive->depth++] = (dive_step){choice_at(dive, 0), mark};
        verdict result = round_batch(dive, size) ? relax(dive) : VERDICT_INFEASIBLE;
        if (result == VERDICT_INFEASIBLE && size > 1) {
            formulation_undo(form, mark);
            dive->depth--;
            most = size / 2;
            continue;
        }
        most += most < dive->count ? 1 + most / 2 : 0;
        if (result == VERDICT_INFEASIBLE || (result == VERDICT_CUTOFF && size == 1))
            result = turn_round(dive);
        while (result == VERDICT_INFEASIBLE && dive->depth > 0 && backtracks-- > 0)
            result = turn_round(dive);
        if (result != VERDICT_OPTIMAL)
            return result;
    }
    return VERDICT_OPTIMAL;
}

/* The search's own lp keeps its factors and weights, so the dive works on a copy. */
static bool copy_relaxation(mip_search *search) {
    heuristic_state *state = &search->heuristics;
    program with_cuts = formulation_program(search->form);
    with_cuts.rows = search->form->by_row.count;
    uint8_t *basis = SCRATCH(&state->memory, uint8_t, with_cuts.columns + with_cuts.rows);
    if (!basis || (!state->lp && !(state->lp = lp_new())) || !lp_load(state->lp, &with_cuts))
        return false;
    lp_get_basis(search->lp, basis);
    lp_set_basis(state->lp, basis);
    return true;
}

void heuristic_dive(mip_search *search, heuristic_record *record) {
    const formulation *form = search->form;
    heuristic_state *state = &search->heuristics;
    scratch *memory = &state->memory;
    if (!copy_relaxation(search))
        return;
    int64_t work = state->effort * (isinf(search->target) ? EFFORTS_FOR_FIRST_POINT : 1);
    diver dive = {search,
                  state->lp,
                  (dive_rule)(record->runs % DIVE_RULES),
                  work_budget_of(search->task.request.stop, work),
                  .x = SCRATCH(memory, double, form->columns),
                  .order = SCRATCH(memory, keyed_item, search->integer_count),
                  .spare = SCRATCH(memory, keyed_item, search->integer_count),
                  .taken_in = SCRATCH(memory, int, form->rows),
                  .steps = SCRATCH(memory, dive_step, form->columns)};
    if (memory->failed)
        return;
    memset(dive.taken_in, 0, (size_t)form->rows * sizeof(int));
    memcpy(dive.x, search->x, (size_t)form->columns * sizeof(double));
    rank_fractional_columns(&dive);
    verdict result = descend(&dive);
    if (result == VERDICT_OPTIMAL && mip_search_offer_copy(search, dive.x))
        state->is_polished = true;
    else if ((result == VERDICT_OPTIMAL || result == VERDICT_STOPPED) && !search->task.is_neighbourhood)
        heuristic_round_near(search, dive.x);
}
