/* A local search for any point, after Luteberget and Sartor. It moves one column at a time so as to mend a
 * row, and rows that stay broken weigh more and more. */
#include "core/mip/mip_search.h"

enum { ROWS_SAMPLED = 3, COLUMNS_SAMPLED = 12, TABU_STEPS = 5, STEPS_PER_POLL = 64 };

typedef struct {
    const formulation *form;
    heuristic_state *state;
    double *x, *activity, *weight;
    double *unit;        /* of each row: one over its largest coefficient */
    int *broken, *place; /* the rows that miss, and each row's place among them or -1 */
    int broken_count;
    int *frozen_until; /* the step from which a column may move again */
    int step;
    int64_t work;
} jumper;

typedef struct {
    int column;
    double move, gain;
} jump_move;

static double miss_at(const jumper *walk, int row, double activity) {
    double miss = larger(walk->form->row_lower[row] - activity, activity - walk->form->row_upper[row]);
    return miss > TOLERANCE_FEASIBLE ? miss : 0;
}

static void file_row(jumper *walk, int row) {
    bool is_broken = miss_at(walk, row, walk->activity[row]) > 0;
    if (is_broken && walk->place[row] < 0) {
        walk->place[row] = walk->broken_count;
        walk->broken[walk->broken_count++] = row;
    } else if (!is_broken && walk->place[row] >= 0) {
        int last = walk->broken[--walk->broken_count];
        walk->broken[walk->place[row]] = last;
        walk->place[last] = walk->place[row];
        walk->place[row] = -1;
    }
}

/* A row counts for being broken at all, and for how far, up to a limit. */
static double penalty(const jumper *walk, int row, double activity) {
    double miss = miss_at(walk, row, activity) * walk->unit[row];
    return miss > 0 ? walk->weight[row] * (1 + miss / (1 + miss)) : 0;
}

/* The move of the entry's column that brings its row to the side, or as near as the bounds allow. */
static jump_move mending_move(jumper *walk, int row, int entry) {
    const formulation *form = walk->form;
    const sparse *columns = &form->by_column;
    int j = form->by_row.index[entry];
    double activity = walk->activity[row];
    double move = (clamped(activity, form->row_lower[row], form->row_upper[row]) - activity) /
                  form->by_row.value[entry];
    if (form->integer[j])
        move = copysign(round_up(fabs(move) - TOLERANCE_FEASIBLE), move);
    jump_move jump = {j, clamped(walk->x[j] + move, form->lower[j], form->upper[j]) - walk->x[j], 0};
    if (jump.move == 0 || walk->step < walk->frozen_until[j])
        return (jump_move){-1, 0, -INFINITY};
    for (int e = columns->start[j]; e < columns->start[j + 1]; e++) {
        int i = columns->index[e];
        jump.gain += penalty(walk, i, walk->activity[i]) -
                     penalty(walk, i, walk->activity[i] + jump.move * columns->value[e]);
    }
    walk->work += 10 * (int64_t)sparse_length(columns, j);
    return jump;
}

static void take_step(jumper *walk) {
    const sparse *rows = &walk->form->by_row, *columns = &walk->form->by_column;
    jump_move best = {-1, 0, -INFINITY};
    int sampled[ROWS_SAMPLED];
    for (int s = 0; s < ROWS_SAMPLED; s++) {
        int i = sampled[s] = walk->broken[heuristic_draw(walk->state, walk->broken_count)];
        int length = sparse_length(rows, i), first = length ? heuristic_draw(walk->state, length) : 0;
        for (int k = 0; k < length && k < COLUMNS_SAMPLED; k++) {
            jump_move jump = mending_move(walk, i, rows->start[i] + (first + k) % length);
            best = jump.gain > best.gain ? jump : best;
        }
    }
    walk->work += 300;
    if (best.gain <= 0) {
        for (int s = 0; s < ROWS_SAMPLED; s++)
            walk->weight[sampled[s]]++;
        return;
    }
    walk->x[best.column] += best.move;
    walk->frozen_until[best.column] = walk->step + TABU_STEPS;
    for (int e = columns->start[best.column]; e < columns->start[best.column + 1]; e++) {
        walk->activity[columns->index[e]] += best.move * columns->value[e];
        file_row(walk, columns->index[e]);
    }
}

static bool set_out(jumper *walk, mip_search *search) {
    const formulation *form = search->form;
    scratch *memory = &search->heuristics.memory;
    *walk = (jumper){form,
                     &search->heuristics,
                     .x = SCRATCH(memory, double, form->columns),
                     .activity = SCRATCH(memory, double, form->rows),
                     .weight = SCRATCH(memory, double, form->rows),
                     .unit = SCRATCH(memory, double, form->rows),
                     .broken = SCRATCH(memory, int, form->rows),
                     .place = SCRATCH(memory, int, form->rows),
                     .frozen_until = SCRATCH(memory, int, form->columns)};
    if (memory->failed)
        return false;
    for (int j = 0; j < form->columns; j++) {
        double wanted = walk->state->has_relaxation ? search->x[j] : 0;
        walk->x[j] =
            clamped(form->integer[j] ? round_nearest(wanted) : wanted, form->lower[j], form->upper[j]);
        walk->frozen_until[j] = 0;
    }
    for (int i = 0; i < form->rows; i++) {
        double largest = TOLERANCE_FEASIBLE;
        for (int e = form->by_row.start[i]; e < form->by_row.start[i + 1]; e++)
            largest = larger(largest, fabs(form->by_row.value[e]));
        walk->unit[i] = 1 / largest;
        walk->weight[i] = 1;
        walk->activity[i] = sparse_dot(&form->by_row, i, walk->x);
        walk->place[i] = -1;
        file_row(walk, i);
    }
    return true;
}

void heuristic_jump(mip_search *search, heuristic_record *record) {
    jumper walk;
    if (!set_out(&walk, search))
        return;
    double work = search->parameters->jump_effort * search->form->by_row.entries * (1 + record->runs);
    for (; walk.broken_count > 0 && work > 0 && walk.step < INT_MAX - TABU_STEPS; walk.step++) {
        take_step(&walk);
        if (walk.step % STEPS_PER_POLL)
            continue;
        if (stop_after_work(search->task.request.stop, walk.work))
            return;
        work -= (double)walk.work;
        walk.work = 0;
    }
    /* Rows that only continuous columns miss are for the simplex to mend. */
    if (walk.broken_count > 0 || !mip_search_offer_copy(search, walk.x))
        heuristic_round_near(search, walk.x);
}
