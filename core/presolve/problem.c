/* The presolved problem: substitutions, and points on their way to and from the model. */
#include <limits.h>
#include <stdlib.h>

#include "core/base/editable.h"
#include "core/base/tolerance.h"
#include "core/presolve/map.h"
#include "core/presolve/reduced_model.h"

void problem_free(problem *p) {
    if (!p)
        return;
    problem_map *map = p->map;
    void *arrays[] = {p->cost,       p->lower,    p->upper,         p->integer,      p->implied_integer,
                      map->row_form, map->target, map->fixed_value, map->model_row,  map->model_column,
                      map->shift,    map->stride, map->base_cost,   map->base_lower, map->base_upper};
    FREE_ALL(arrays);
    reduced_model_free(map->reduced);
    free(p);
}

problem *problem_as_given(const proxilp_model *model) {
    problem *p = calloc(1, sizeof *p + sizeof(problem_map));
    if (!p)
        return NULL;
    *p = (problem){model, model->rows, model->columns, model->nonzeros, .map = (problem_map *)(p + 1)};
    p->map->row_form = array_zeros(model->rows, sizeof *p->map->row_form);
    if (p->map->row_form)
        return p;
    free(p);
    return NULL;
}

int problem_model_row(const problem *p, int row) {
    return p->map->model_row ? p->map->model_row[row] : row;
}

int problem_model_column(const problem *p, int column) {
    return p->map->model_column ? p->map->model_column[column] : column;
}

int problem_column_of(const problem *p, int model_column) {
    return p->map->target ? p->map->target[model_column] : model_column;
}

const proxilp_model *problem_given_model(const problem *p) {
    return p->map->reduced ? p->map->reduced->source.model : p->model;
}

int problem_given_row(const problem *p, int row) {
    row = problem_model_row(p, row);
    return p->map->reduced ? reduced_model_given_row(p->map->reduced, row) : row;
}

bool problem_spread(const problem *p, const int *label, int *given_label) {
    int *own = p->map->reduced ? array_new(p->model->columns, sizeof *own) : given_label;
    for (int j = 0; own && j < p->model->columns; j++)
        own[j] = problem_column_of(p, j) < 0 ? -1 : label[problem_column_of(p, j)];
    if (!own || !p->map->reduced)
        return own != NULL;
    reduced_model_spread(p->map->reduced, own, given_label);
    free(own);
    return true;
}

bool problem_has_ties(const problem *p) {
    return p->map->has_ties;
}

bool problem_is_tightened(const problem *p) {
    return p->map->tightened;
}

static int64_t shift_of(const problem_map *map, int column) {
    return map->shift ? map->shift[column] : 0;
}

static int64_t stride_of(const problem_map *map, int column) {
    return map->stride ? map->stride[column] : 1;
}

static bool fits_64_bits(wide_integer x) {
    return x >= -INT64_MAX && x <= INT64_MAX;
}

/* Writes the shifts, strides and offset that one more substitution leads to. False when they are too large.
 */
static bool compose(const problem *p, const int64_t *shift, const int64_t *stride, problem_map *next,
                    long double *offset) {
    const problem_map *map = p->map;
    split_sum constant = map->base_offset;
    for (int j = 0; j < p->columns; j++) {
        wide_integer moved = shift_of(map, j) + (wide_integer)stride_of(map, j) * shift[j];
        wide_integer step = (wide_integer)stride_of(map, j) * (stride ? stride[j] : 1);
        double cost = map->base_cost[j];
        if (!fits_64_bits(moved) || !fits_64_bits(step) || step < 1)
            return false;
        if (step > 1 && p->pure_integer && fabsl((long double)cost * (int64_t)step) > EXACT_INTEGER_LIMIT)
            return false;
        next->shift[j] = (int64_t)moved;
        if (next->stride)
            next->stride[j] = (int64_t)step;
        next->tightened |= step > 1;
        split_sum_add_whole(&constant, cost, (int64_t)moved);
    }
    *offset = split_sum_value(constant);
    return !p->pure_integer || fabsl(*offset) <= 0x1p63L;
}

static bool entries_stay_exact(const problem *p, problem_map *next) {
    problem trial = *p;
    trial.map = next;
    problem_reader *reader = problem_reader_new(&trial);
    bool exact = reader != NULL;
    for (int i = 0; exact && i < p->rows; i++)
        exact = !problem_derive_row(reader, problem_model_row(p, i)).inexact_entry;
    problem_reader_free(reader);
    return exact;
}

/* The upper bound of y when sign * (shift + stride * y) <= sign * bound, times the sign. */
static double moved_bound(double bound, int sign, int64_t shift, int64_t stride, bool rounds) {
    if (!isfinite(bound) || (shift == 0 && stride == 1))
        return bound;
    split_sum room = {.whole = -sign * (wide_integer)shift};
    split_sum_add(&room, sign, bound);
    if (room.rest_magnitude == 0 && (rounds || stride == 1))
        return sign * wide_round_up(wide_floor_divide(room.whole, stride)) + 0.0;
    return sign * (double)(split_sum_value(room) / stride) + 0.0;
}

static void update_columns(problem *p) {
    const problem_map *map = p->map;
    for (int j = 0; j < p->columns; j++) {
        int64_t stride = stride_of(map, j);
        bool rounds = map->rounds && p->integer[j];
        p->cost[j] = map->base_cost[j] * (double)stride;
        p->lower[j] = moved_bound(map->base_lower[j], -1, map->shift[j], stride, rounds);
        p->upper[j] = moved_bound(map->base_upper[j], 1, map->shift[j], stride, rounds);
        if (stride > 1 && p->implied_integer && p->implied_integer[j]) {
            free(p->implied_integer);
            p->implied_integer = NULL;
        }
    }
}

static bool keep_copy(double **copy, const double *values, int count) {
    if (!*copy && (*copy = array_new(count, sizeof **copy)))
        memcpy(*copy, values, (size_t)count * sizeof **copy);
    return *copy != NULL;
}

bool problem_substitute(problem *p, const int64_t *shift, const int64_t *stride) {
    problem_map *map = p->map;
    if (!keep_copy(&map->base_cost, p->cost, p->columns) ||
        !keep_copy(&map->base_lower, p->lower, p->columns) ||
        !keep_copy(&map->base_upper, p->upper, p->columns))
        return false;
    bool strided = stride || map->stride;
    problem_map next = *map;
    next.shift = array_new(p->columns, sizeof *next.shift);
    next.stride = strided ? array_new(p->columns, sizeof *next.stride) : NULL;
    long double offset = 0;
    bool done = next.shift && (next.stride || !strided) && compose(p, shift, stride, &next, &offset) &&
                (!stride || entries_stay_exact(p, &next));
    free(done ? map->shift : next.shift);
    free(done ? map->stride : next.stride);
    if (done) {
        *map = next;
        p->offset = offset;
        update_columns(p);
    }
    return done;
}

static bool lift_to_model(const problem *p, const double *y, double *x, int64_t *whole) {
    const problem_map *map = p->map;
    bool fits = true;
    for (int j = 0; j < p->model->columns; j++) {
        int column = problem_column_of(p, j);
        bool fixed = column == COLUMN_FIXED;
        double value = fixed ? map->fixed_value[j] : y[column], nearest = round_nearest(value);
        bool in_range = is_int64(nearest);
        wide_integer exact = in_range ? (int64_t)nearest : 0;
        if (!fixed && map->shift) {
            exact = map->shift[column] + exact * stride_of(map, column);
            value = (double)(map->shift[column] + (long double)value * stride_of(map, column));
            in_range &= fits_64_bits(exact);
        }
        x[j] = value;
        if (whole)
            whole[j] = in_range ? (int64_t)exact : 0;
        if (!in_range && model_get_column(p->model, j).integer)
            fits = false;
    }
    return fits;
}

bool problem_lift(const problem *p, const double *y, double *x, int64_t *whole) {
    reduced_model *reduced = p->map->reduced;
    if (!reduced)
        return lift_to_model(p, y, x, whole);
    bool fits = lift_to_model(p, y, reduced->x, reduced->whole);
    return reduced_model_lift(reduced, x, whole) && fits;
}

static void project_from_model(const problem *p, const double *x, const int64_t *whole, double *y) {
    for (int column = 0; column < p->columns; column++) {
        int j = problem_model_column(p, column);
        /* An integer column here may stand for a continuous one of the model, which has no `whole`. */
        bool exact = whole && p->integer[column] && (double)whole[j] == x[j];
        long double value = exact ? (long double)whole[j] : x[j];
        y[column] = (double)((value - shift_of(p->map, column)) / stride_of(p->map, column));
        if (p->integer[column] && p->map->rounds)
            y[column] = round_nearest(y[column]);
    }
}

void problem_project(const problem *p, const double *x, const int64_t *whole, double *y) {
    reduced_model *reduced = p->map->reduced;
    if (reduced)
        reduced_model_project(reduced, x, whole);
    project_from_model(p, reduced ? reduced->x : x, reduced ? reduced->whole : whole, y);
}

program *problem_flatten(const problem *p) {
    program columns = {.columns = p->columns,
                       .cost = p->cost,
                       .lower = p->lower,
                       .upper = p->upper,
                       .integer = p->integer,
                       .leeway = p->leeway};
    problem_reader *reader = problem_reader_new(p);
    editable *flat = reader ? editable_new(&columns, false, (editable_room){p->rows, 0, p->nonzeros}) : NULL;
    for (int i = 0; flat && i < p->rows; i++) {
        problem_row row = problem_read_row(reader, i);
        editable_add_row(flat, row.lower, row.upper);
        for (int k = 0; k < row.count; k++)
            editable_add_entry(flat, row.index[k], row.value[k]);
    }
    problem_reader_free(reader);
    return flat ? &flat->program : NULL;
}
