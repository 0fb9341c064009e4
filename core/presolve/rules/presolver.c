#include "core/presolve/rules/presolver.h"

#include "core/base/divisor.h"

/* Past this, the rounding of a fractional sum nears a small miss. */
#define LARGEST_INEXACT_TERM 1e7
/* Coefficients that cancel to this share of their size are zero. */
#define CANCELLED_ENTRY 1e-14

static bool is_tame(const program *given) {
    for (int e = given->start[0]; e < given->start[given->rows]; e++)
        if (fabs(given->value[e]) > LARGEST_TAME || fabs(given->value[e]) < 1 / LARGEST_TAME)
            return false;
    for (int j = 0; j < given->columns; j++)
        if (fabs(given->cost[j]) > LARGEST_SUM || given->lower[j] > given->upper[j] ||
            given->lower[j] > LARGEST_SUM || given->upper[j] < -LARGEST_SUM)
            return false;
    return true;
}

static bool row_looks_rounded(const presolver *p, int row) {
    const sparse *rows = &p->by_row;
    for (int e = rows->start[row]; e < rows->start[row + 1]; e++) {
        int j = rows->index[e];
        if (looks_rounded(p, rows->value[e]) || (use_of(p, j) == USE_PARAMETER && !p->integer[j]) ||
            (p->lower[j] == p->upper[j] && looks_rounded(p, p->lower[j])))
            return true;
    }
    return looks_rounded(p, p->row_lower[row]) || looks_rounded(p, p->row_upper[row]);
}

bool presolver_load(presolver *p, const program *given) {
    size_t rows = (size_t)(p->rows = given->rows), columns = (size_t)(p->columns = given->columns);
    if (rows == 0 || !is_tame(given))
        return false;
    p->integer = given->integer;
    p->leeway = MOST_MISSES * given->leeway;
    bool done =
        (p->row_lower = array_copy(given->row_lower, rows, sizeof(double))) &&
        (p->row_upper = array_copy(given->row_upper, rows, sizeof(double))) &&
        (p->lower = array_copy(given->lower, columns, sizeof(double))) &&
        (p->upper = array_copy(given->upper, columns, sizeof(double))) &&
        (p->facts = array_new(rows, sizeof *p->facts)) && (p->cost = array_new(columns, sizeof(range))) &&
        (p->gone = array_zeros(columns, 1)) && (p->row_misses = array_new(rows, sizeof(double))) &&
        (p->bound_misses = array_new(columns, sizeof(double))) &&
        (p->definition = array_new(columns, sizeof(int))) && (p->row_mark = array_zeros(rows, sizeof(int))) &&
        (p->column_mark = array_zeros(columns, sizeof(int))) &&
        (p->row_value = array_zeros(rows, sizeof(double))) &&
        (p->column_value = array_zeros(columns, sizeof(double))) &&
        sparse_assign(&p->by_row, given->rows, given->start, given->index, given->value);
    for (int j = 0; done && j < p->columns; j++) {
        p->cost[j] =
            (range){given->cost[j], (p->request->most_cost ? p->request->most_cost : given->cost)[j]};
        p->definition[j] = -1;
        if (p->integer[j]) {
            p->lower[j] = ceil_within_tolerance(p->lower[j] - given->leeway) + 0.0;
            p->upper[j] = floor_within_tolerance(p->upper[j] + given->leeway) + 0.0;
        }
        p->bound_misses[j] = looks_rounded(p, p->lower[j]) || looks_rounded(p, p->upper[j]);
        done = p->lower[j] <= p->upper[j] && p->cost[j].upper <= LARGEST_SUM;
    }
    for (int i = 0; done && i < p->rows; i++)
        p->row_misses[i] = row_looks_rounded(p, i);
    if (done)
        presolver_rebuild(p);
    return done && !p->gave_up;
}

void presolver_release(presolver *p) {
    void *arrays[] = {p->row_lower, p->row_upper,   p->facts,      p->lower,        p->upper,
                      p->cost,      p->gone,        p->row_misses, p->bound_misses, p->definition,
                      p->row_mark,  p->column_mark, p->row_value,  p->column_value};
    FREE_ALL(arrays);
    sparse_release(&p->by_row);
    sparse_release(&p->by_column);
    sparse_release(&p->spare);
}

/* What has moved from a row's entries to its sides. */
typedef struct {
    long double value;
    double size;
} moved_terms;

/* A fixed column stays in a row whose side could not take its term exactly enough. */
static void add_entry(presolver *p, int column, double value, moved_terms *moved) {
    if (p->lower[column] == p->upper[column]) {
        double term = value * p->lower[column];
        bool whole = is_whole(value) && is_whole(p->lower[column]);
        if (fabs(term) <= (whole ? LARGEST_SUM / 100 : LARGEST_INEXACT_TERM)) {
            moved->value += (long double)value * p->lower[column];
            moved->size += fabs(term);
            return;
        }
    }
    sparse *rows = &p->spare;
    if (!p->column_mark[column]) {
        sparse_push(rows, column, value);
        p->column_mark[column] = rows->entries;
        return;
    }
    double *sum = &rows->value[p->column_mark[column] - 1];
    *sum = fabs(*sum + value) <= CANCELLED_ENTRY * fabs(value) ? 0 : *sum + value;
}

static bool write_entries(presolver *p, int row, moved_terms *moved) {
    const step_log *log = &p->result->post.log;
    const sparse *old = &p->by_row;
    for (int e = old->start[row], end = old->start[row + 1]; e < end; e++) {
        int j = old->index[e];
        if (old->value[e] == 0)
            continue;
        if (p->definition[j] < 0) {
            add_entry(p, j, old->value[e], moved);
            continue;
        }
        const logged_step *s = &log->steps.at[p->definition[j]];
        if (!sparse_reserve(&p->spare, 1, s->count + old->entries - e))
            return false;
        moved->value += (long double)old->value[e] * s->sides.lower;
        moved->size += fabs(old->value[e] * s->sides.lower);
        for (int k = s->first; k < s->first + s->count; k++)
            add_entry(p, log->terms.at[k].column, -old->value[e] * log->terms.at[k].ratio, moved);
    }
    return true;
}

static double moved_side(presolver *p, double side, moved_terms moved) {
    double value = (double)(side - moved.value);
    p->gave_up |= moved.size > LARGEST_SUM || (isfinite(side) && fabs(value) > LARGEST_SUM);
    return fabs(value) <= DECIMAL_ERROR * moved.size && !is_whole(value) ? 0 : value;
}

/* Takes the zeros out of the row that has been written, and notes what its entries say. */
static void close_row(presolver *p, int row) {
    sparse *rows = &p->spare;
    row_facts facts = {.yielding = 1, .integral = true};
    int end = rows->entries;
    rows->entries = rows->start[row];
    for (int e = rows->entries; e < end; e++) {
        int j = rows->index[e];
        double value = rows->value[e];
        p->column_mark[j] = 0;
        if (value == 0)
            continue;
        sparse_push(rows, j, value);
        p->gave_up |= fabs(value) > LARGEST_TAME;
        facts.integral = facts.integral && p->integer[j] && is_whole(value);
        facts.yielding += p->integer[j] ? 0 : fabs(value);
        facts.stage = stage_of(p, j) > facts.stage ? stage_of(p, j) : facts.stage;
    }
    sparse_close(rows);
    facts.from[0] = row_extreme(rows, row, 1, p->lower, p->upper);
    facts.from[1] = row_extreme(rows, row, -1, p->lower, p->upper);
    p->facts[row] = facts;
}

void presolver_rebuild(presolver *p) {
    sparse_clear(&p->spare);
    p->changed = false;
    p->gave_up |= !sparse_reserve(&p->spare, p->rows, p->by_row.entries);
    for (int i = 0; i < p->rows && !p->gave_up; i++) {
        if (row_is_gone(p, i)) {
            sparse_close(&p->spare);
            continue;
        }
        moved_terms moved = {0};
        p->gave_up |= !write_entries(p, i, &moved);
        p->row_lower[i] = moved_side(p, p->row_lower[i], moved);
        p->row_upper[i] = moved_side(p, p->row_upper[i], moved);
        close_row(p, i);
    }
    if (p->gave_up)
        return;
    sparse written = p->spare;
    p->spare = p->by_row;
    p->by_row = written;
    p->gave_up =
        !sparse_transpose(&p->by_column, &p->by_row, p->columns) ||
        stop_after_work(p->request->stop, 30 * (int64_t)written.entries + 5 * (p->rows + p->columns));
}

static void move_bound(presolver *p, int column, double direction, double *bound, double moved) {
    const sparse *columns = &p->by_column;
    for (int e = columns->start[column]; *bound != moved && e < columns->start[column + 1]; e++) {
        double value = -direction * fabs(columns->value[e]);
        extreme *sum = &p->facts[columns->index[e]].from[value != columns->value[e]];
        extreme_add(sum, value, *bound, -1);
        extreme_add(sum, value, moved, 1);
    }
    *bound = moved + 0.0;
}

void presolver_set_bounds(presolver *p, int column, double lower, double upper) {
    move_bound(p, column, -1, &p->lower[column], lower);
    move_bound(p, column, 1, &p->upper[column], upper);
}

void presolver_limit(presolver *p, int column, double direction, double limit) {
    if (limit < far_bound(p, column, direction))
        move_bound(p, column, direction, direction > 0 ? &p->upper[column] : &p->lower[column],
                   direction * limit);
}

/* The least sign * activity of the row's other columns; -INFINITY where it is too large to trust. */
static long double least_of_others(const presolver *p, int row, double sign, int column, double value) {
    const row_facts *facts = &p->facts[row];
    extreme sum = facts->from[sign < 0];
    extreme_add(&sum, sign * value, sign * value > 0 ? p->lower[column] : p->upper[column], -1);
    return sum.open || sum.size > (facts->integral ? LARGEST_SUM : LARGEST_TAME) ? -INFINITY : sum.least;
}

/* Long doubles are very slow on infinities, hence the tests. */
double presolver_row_limit(const presolver *p, int row, int column, double value, double direction) {
    double sign = direction * value > 0 ? 1 : -1, side = far_side(p, row, sign);
    if (side == INFINITY || p->facts[row].from[sign < 0].open > 1)
        return INFINITY;
    long double others = least_of_others(p, row, sign, column, value);
    return others == -INFINITY ? INFINITY : (double)(side - others) / fabs(value);
}

double presolver_row_reach(const presolver *p, int row, int column, double value, double direction) {
    double sign = direction * value > 0 ? 1 : -1, side = -far_side(p, row, -sign);
    if (side == -INFINITY)
        return -INFINITY;
    long double others = least_of_others(p, row, sign, column, value);
    return others == -INFINITY ? INFINITY : (double)(side - others) / fabs(value);
}

bool presolver_is_implied(const presolver *p, int column, double direction) {
    const sparse *columns = &p->by_column;
    double bound = far_bound(p, column, direction);
    for (int e = columns->start[column]; bound < INFINITY && e < columns->start[column + 1]; e++) {
        double limit = presolver_row_limit(p, columns->index[e], column, columns->value[e], direction);
        if (limit <= bound || is_same_number(limit, bound))
            return true;
    }
    return bound == INFINITY;
}

void presolver_add_step(presolver *p, logged_step added) {
    step_log *log = &p->result->post.log;
    added.first = log->terms.count;
    p->gave_up |= !LIST_PUSH(log->steps, added);
}

void presolver_add_term(presolver *p, int column, double ratio) {
    step_log *log = &p->result->post.log;
    p->gave_up = p->gave_up || !LIST_PUSH(log->terms, (step_term){column, ratio});
    if (!p->gave_up)
        log->steps.at[log->steps.count - 1].count++;
}

void presolver_add_row_step(presolver *p, step_kind kind, int row, int column, double value) {
    const sparse *rows = &p->by_row;
    range sides = {-far_side(p, row, -value) / fabs(value), far_side(p, row, value) / fabs(value)};
    presolver_add_step(p, (logged_step){kind, column, .sides = sides,
                                        .bounds = {p->lower[column], p->upper[column]},
                                        .integer = p->integer[column]});
    for (int e = rows->start[row]; e < rows->start[row + 1]; e++)
        if (rows->index[e] != column && rows->value[e] != 0)
            presolver_add_term(p, rows->index[e], rows->value[e] / value);
}

void presolver_move_cost(presolver *p, int from, int to, double rate) {
    double added[] = {-most_cost_of(p, from, -rate), most_cost_of(p, from, rate)};
    double *cost[] = {&p->cost[to].lower, &p->cost[to].upper};
    for (int s = 0; s < 2; s++) {
        *cost[s] = is_same_number(*cost[s], -added[s]) ? 0 : *cost[s] + added[s];
        p->gave_up |= fabs(*cost[s]) > LARGEST_SUM;
    }
}
