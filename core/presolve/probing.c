#include "core/presolve/probing.h"

#include "core/base/number.h"
#include "core/base/propagation.h"

#define WORTHWHILE_SHARE 0.05
enum { WORK_PER_ENTRY = 6, POLL_AFTER = 20000000, LONGEST_PROBE = 200000, IMPLICATIONS_PER_ENTRY = 4 };

/* A row can narrow nothing while each side's room, less what the probe has used, holds its widest term. */
typedef struct {
    double spare[2], used[2]; /* of the lower side and the upper */
    bool is_queued, is_touched;
} row_watch;

typedef struct {
    int column;
    range bounds;
} narrowed_column;

typedef struct {
    probe_results *found;
    program program; /* with the bounds of `found` */
    sparse by_column;
    domain trial;
    row_watch *watch;
    int *queue, queue_first, queue_count;
    int *rows, row_count;       /* those touched */
    int *columns, column_count; /* those narrowed */
    bool *is_narrowed;
    narrowed_column *at_zero;
    int zero_count;
    int *marks; /* of the literals that the rows' cliques already set against the one probed */
    int64_t work;
} prober;

static void measure_row(prober *me, int row) {
    const program *p = &me->program;
    double least = 0, most = 0, widest = 0;
    for (int e = p->start[row]; e < p->start[row + 1]; e++) {
        double at_lower = p->value[e] * p->lower[p->index[e]], at_upper = p->value[e] * p->upper[p->index[e]];
        least += smaller(at_lower, at_upper);
        most += larger(at_lower, at_upper);
        widest = larger(widest, fabs(at_upper - at_lower));
    }
    double room[2] = {most - p->row_lower[row], p->row_upper[row] - least};
    for (int side = 0; side < 2; side++)
        me->watch[row].spare[side] = isinf(widest) ? -INFINITY : room[side] - widest;
    me->work += WORK_PER_ENTRY * (int64_t)(p->start[row + 1] - p->start[row]);
}

static void wake_rows(void *context, int column, double direction) {
    prober *me = context;
    const program *p = &me->program;
    const sparse *columns = &me->by_column;
    if (!me->is_narrowed[column])
        me->columns[me->column_count++] = column;
    me->is_narrowed[column] = true;
    double step = direction > 0 ? me->trial.lower[column] - p->lower[column]
                                : p->upper[column] - me->trial.upper[column];
    for (int e = columns->start[column]; e < columns->start[column + 1]; e++) {
        int i = columns->index[e], side = direction * columns->value[e] > 0;
        row_watch *watch = &me->watch[i];
        if (isinf(side ? p->row_upper[i] : p->row_lower[i]))
            continue;
        if (!watch->is_touched)
            me->rows[me->row_count++] = i;
        watch->is_touched = true;
        watch->used[side] += fabs(columns->value[e]) * step;
        if (!watch->is_queued && watch->used[side] > watch->spare[side]) {
            watch->is_queued = true;
            me->queue[(me->queue_first + me->queue_count++) % p->rows] = i;
        }
    }
    me->work += WORK_PER_ENTRY * (int64_t)sparse_length(columns, column);
}

static void narrow(prober *me, int column, range bounds) {
    if (bounds.lower > me->trial.lower[column]) {
        me->trial.lower[column] = bounds.lower;
        wake_rows(me, column, 1);
    }
    if (bounds.upper < me->trial.upper[column]) {
        me->trial.upper[column] = bounds.upper;
        wake_rows(me, column, -1);
    }
}

static bool propagate(prober *me) {
    const program *p = &me->program;
    bool is_feasible = true;
    for (int64_t end = me->work + LONGEST_PROBE; me->queue_count;) {
        int i = me->queue[me->queue_first], first = p->start[i], length = p->start[i + 1] - first;
        me->queue_first = (me->queue_first + 1) % p->rows;
        me->queue_count--;
        if (is_feasible && me->work < end) {
            is_feasible = propagate_row(&me->trial, (linear_row){length, p->index + first, p->value + first,
                                                                 p->row_lower[i], p->row_upper[i], false});
            me->work += WORK_PER_ENTRY * (int64_t)(length + 4);
        }
        me->watch[i].is_queued = false;
    }
    return is_feasible;
}

/* Makes the trial's bounds the program's, or takes them back. */
static void end_trial(prober *me, bool keep) {
    probe_results *found = me->found;
    found->tightened += keep ? me->column_count : 0;
    while (me->column_count) {
        int j = me->columns[--me->column_count];
        me->is_narrowed[j] = false;
        found->lower[j] = me->trial.lower[j] = keep ? me->trial.lower[j] : found->lower[j];
        found->upper[j] = me->trial.upper[j] = keep ? me->trial.upper[j] : found->upper[j];
    }
    while (me->row_count) {
        int i = me->rows[--me->row_count];
        me->watch[i] = (row_watch){.spare = {me->watch[i].spare[0], me->watch[i].spare[1]}};
        if (keep)
            measure_row(me, i);
    }
}

static bool assume(prober *me, int column, bool value) {
    narrow(me, column, (range){value, value});
    return propagate(me);
}

static verdict fix(prober *me, int column, bool value) {
    end_trial(me, false);
    bool is_feasible = assume(me, column, value);
    end_trial(me, true);
    return is_feasible ? VERDICT_DONE : VERDICT_INFEASIBLE;
}

static bool note_implications(prober *me, int literal) {
    probe_results *found = me->found;
    const program *p = &me->program;
    int64_t most = IMPLICATIONS_PER_ENTRY * (int64_t)me->by_column.entries;
    me->work += cliques_mark_neighbours(&found->cliques, literal, me->marks, literal + 1);
    if (!LIST_RESERVE(found->implications, 2L * me->column_count))
        return false;
    for (int k = 1; k < me->column_count; k++) {
        int j = me->columns[k], excluded = literal_of(j, me->trial.upper[j] == 0);
        if (column_is_binary(p, j)) {
            if (me->marks[excluded] != literal + 1 && found->cliques.members.count < most &&
                !cliques_add_pair(&found->cliques, literal, excluded))
                return false;
            continue;
        }
        if (me->trial.lower[j] > p->lower[j] && found->implications.count < most)
            found->implications.at[found->implications.count++] =
                (implication){literal, j, false, me->trial.lower[j]};
        if (me->trial.upper[j] < p->upper[j] && found->implications.count < most)
            found->implications.at[found->implications.count++] =
                (implication){literal, j, true, me->trial.upper[j]};
    }
    return true;
}

/* With the trial at 1: a column keeps to the hull of its bounds under the two values. */
static verdict join_branches(prober *me, int binary) {
    for (narrowed_column *zero = me->at_zero; zero < me->at_zero + me->zero_count; zero++) {
        int j = zero->column;
        range one = {me->trial.lower[j], me->trial.upper[j]};
        if (j != binary && one.lower == one.upper && zero->bounds.lower == zero->bounds.upper &&
            one.lower != zero->bounds.lower &&
            !LIST_PUSH(me->found->equations, (probed_equation){j, binary, zero->bounds.lower, one.lower}))
            return VERDICT_NO_MEMORY;
        zero->bounds = (range){smaller(zero->bounds.lower, one.lower), larger(zero->bounds.upper, one.upper)};
    }
    end_trial(me, false);
    for (int k = 0; k < me->zero_count; k++)
        narrow(me, me->at_zero[k].column, me->at_zero[k].bounds);
    bool is_feasible = propagate(me);
    end_trial(me, true);
    return is_feasible ? VERDICT_DONE : VERDICT_INFEASIBLE;
}

static verdict probe(prober *me, int column) {
    if (!assume(me, column, false))
        return fix(me, column, true);
    if (!note_implications(me, literal_of(column, false)))
        return VERDICT_NO_MEMORY;
    me->zero_count = me->column_count;
    for (int k = 0; k < me->column_count; k++) {
        int j = me->columns[k];
        me->at_zero[k] = (narrowed_column){j, {me->trial.lower[j], me->trial.upper[j]}};
    }
    end_trial(me, false);
    if (!assume(me, column, true))
        return fix(me, column, false);
    return note_implications(me, literal_of(column, true)) ? join_branches(me, column) : VERDICT_NO_MEMORY;
}

static verdict probe_all(prober *me, const double *x, int64_t most_work, stop_signal stop) {
    const program *p = &me->program;
    verdict result = VERDICT_DONE;
    for (int pass = 0; pass < 2; pass++)
        for (int j = 0; j < p->columns && result == VERDICT_DONE && me->work < most_work; j++) {
            bool goes_first = x && x[j] > 1e-6 && x[j] < 1 - 1e-6;
            if (column_is_binary(p, j) && goes_first == (pass == 0))
                result = probe(me, j);
            if (me->work > POLL_AFTER) {
                most_work = stop_after_work(stop, me->work) ? 0 : most_work - me->work;
                me->work = 0;
            }
        }
    count_up(stop.counters, COUNT_WORK, me->work);
    return result;
}

static bool resize(prober *me, int rows, int columns) {
    return GROW(me->trial.lower, columns) && GROW(me->trial.upper, columns) && GROW(me->columns, columns) &&
           GROW(me->at_zero, columns) && GROW(me->queue, rows) && GROW(me->rows, rows);
}

static bool start(prober *me, const program *p) {
    probe_results *found = me->found;
    sparse by_row = {0};
    bool fits = sparse_assign(&by_row, p->rows, p->start, p->index, p->value) &&
                sparse_transpose(&me->by_column, &by_row, p->columns);
    sparse_release(&by_row);
    me->watch = array_zeros((size_t)p->rows, sizeof *me->watch);
    me->is_narrowed = array_zeros((size_t)p->columns, sizeof *me->is_narrowed);
    me->marks = array_zeros(2 * (size_t)p->columns, sizeof *me->marks);
    if (!fits || !me->watch || !me->is_narrowed || !me->marks || !resize(me, p->rows, p->columns) ||
        !GROW(found->lower, p->columns) || !GROW(found->upper, p->columns) ||
        !cliques_from_rows(&found->cliques, p))
        return false;
    for (int j = 0; j < p->columns; j++) {
        found->lower[j] = me->trial.lower[j] = p->lower[j];
        found->upper[j] = me->trial.upper[j] = p->upper[j];
    }
    me->program.lower = found->lower;
    me->program.upper = found->upper;
    for (int i = 0; i < p->rows; i++)
        measure_row(me, i);
    return true;
}

verdict probing_run(probe_results *found, const program *p, const double *x, int64_t most_work,
                    stop_signal stop) {
    prober me = {found, *p,
                 .trial = {NULL, NULL, p->integer, p->leeway, WORTHWHILE_SHARE, wake_rows, .context = &me}};
    found->tightened = found->implications.count = found->equations.count = 0;
    verdict result = start(&me, p) ? probe_all(&me, x, most_work, stop) : VERDICT_NO_MEMORY;
    if (result == VERDICT_DONE && !cliques_index(&found->cliques, p->columns))
        result = VERDICT_NO_MEMORY;
    resize(&me, ARRAY_RELEASE, ARRAY_RELEASE);
    void *arrays[] = {me.watch, me.is_narrowed, me.marks};
    FREE_ALL(arrays);
    sparse_release(&me.by_column);
    return result;
}

void probing_release(probe_results *found) {
    void *arrays[] = {found->lower, found->upper, found->implications.at, found->equations.at};
    FREE_ALL(arrays);
    cliques_release(&found->cliques);
}
