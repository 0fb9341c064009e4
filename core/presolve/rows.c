/* Makes the problem's rows from the model's: maps the columns, moves constants to the sides, and rounds. */
#include <float.h>
#include <stdlib.h>

#include "core/base/divisor.h"
#include "core/base/sort.h"
#include "core/base/tolerance.h"
#include "core/presolve/map.h"

/* Past this, the error of an inexact side could hide which multiple of the row's unit it means. */
#define LARGEST_INEXACT_SIDE 1e12

/* A smaller program stays in the cache, however it is shuffled. */
enum { SCATTERED_FROM_COLUMNS = 30000, ROWS_AHEAD = 12 };

struct problem_reader {
    const problem *problem;
    proxilp_row_reader *source;
    keyed_item *order; /* twice the longest row */
    double *value, *unsorted;
    int *index;
};

problem_reader *problem_reader_new(const problem *p) {
    size_t longest = (size_t)p->model->longest_row + 1;
    problem_reader *reader =
        malloc(sizeof *reader + longest * (2 * sizeof(keyed_item) + 2 * sizeof(double) + sizeof(int)));
    if (!reader)
        return NULL;
    reader->problem = p;
    reader->order = (keyed_item *)(reader + 1);
    reader->value = (double *)(reader->order + 2 * longest);
    reader->unsorted = reader->value + longest;
    reader->index = (int *)(reader->unsorted + longest);
    reader->source = proxilp_row_reader_new(p->model);
    if (reader->source)
        return reader;
    free(reader);
    return NULL;
}

void problem_reader_free(problem_reader *reader) {
    if (reader)
        proxilp_row_reader_free(reader->source);
    free(reader);
}

/* Sorts the entries and adds up those of merged columns. */
static void combine_entries(problem_reader *reader, derived_row *d) {
    int count = d->row.count, kept = 0;
    for (int k = 0; k < count; k++) {
        reader->order[k] = (keyed_item){(uint64_t)reader->index[k], k};
        reader->unsorted[k] = reader->value[k];
    }
    items_sort(reader->order, reader->order + count, count);
    for (int k = 0; k < count;) {
        uint64_t column = reader->order[k].key;
        split_sum sum = {0};
        for (; k < count && reader->order[k].key == column; k++)
            split_sum_add_whole(&sum, reader->unsorted[reader->order[k].item], 1);
        double value = (double)split_sum_value(sum);
        d->inexact_entry |= sum.rest_magnitude == 0 && (wide_integer)value != sum.whole;
        if (fabs(value) > DBL_EPSILON * sum.rest_magnitude) {
            reader->index[kept] = (int)column;
            reader->value[kept++] = value;
        }
    }
    d->row.count = kept;
}

/* Copies the entries into the reader under the problem's numbers. Returns what the fixed columns add. */
static split_sum map_entries(problem_reader *reader, model_row source, derived_row *d) {
    const problem_map *map = reader->problem->map;
    split_sum constant = {0};
    int count = 0;
    bool rising = true;
    for (int k = 0; k < source.count; k++) {
        int column = map->target ? map->target[source.index[k]] : source.index[k];
        if (column == COLUMN_FIXED) {
            split_sum_add(&constant, source.value[k], map->fixed_value[source.index[k]]);
            continue;
        }
        rising &= count == 0 || reader->index[count - 1] < column;
        reader->index[count] = column;
        reader->value[count++] = source.value[k];
    }
    d->row = (problem_row){count, reader->index, reader->value, source.lower, source.upper};
    if (!rising)
        combine_entries(reader, d);
    return constant;
}

static bool has_integer_columns(const problem *p, int count, const int *index) {
    for (int k = 0; !p->map->all_integer && k < count; k++)
        if (!p->integer[index[k]])
            return false;
    return p->map->rounds;
}

/* A side as the upper bound of sign * row. */
typedef struct {
    bool finite;
    int sign;
    split_sum room;
} upper_side;

static upper_side side_of(double bound, int sign, split_sum constant) {
    upper_side s = {
        isfinite(bound), sign, {-sign * constant.whole, -sign * constant.rest, constant.rest_magnitude}};
    if (s.finite)
        split_sum_add(&s.room, sign, bound);
    return s;
}

static void shift_side(upper_side *s, split_sum moved) {
    s->room.whole -= s->sign * moved.whole;
    s->room.rest -= s->sign * moved.rest;
    s->room.rest_magnitude += moved.rest_magnitude;
}

static double side_value(upper_side s, derived_row *d) {
    if (!s.finite)
        return s.sign * (double)INFINITY;
    if (s.room.rest_magnitude > LARGE_DECIMAL) /* what is left of large decimals has their error */
        s.room.rest += decimal_error(s.room.rest_magnitude);
    if (s.room.rest_magnitude > 0)
        return s.sign * (double)split_sum_value(s.room) + 0.0;
    double value = wide_round_up(s.room.whole);
    d->loose_sides |= fabs(value) >= EXACT_INTEGER_LIMIT && (wide_integer)value != s.room.whole;
    return s.sign * value + 0.0;
}

/* Replaces the side by the number of whole units that fit in it. */
static void round_side(upper_side *s, double unit, bool unit_is_exact, derived_row *d) {
    if (!s->finite)
        return;
    wide_integer whole = s->room.whole;
    if (!unit_is_exact || s->room.rest_magnitude > 0) {
        double scale = unit_is_exact ? 1 : unit;
        long double inexact = (unit_is_exact ? s->room.rest : split_sum_value(s->room)) / scale;
        double slack = TOLERANCE_FEASIBLE / (scale > 1 ? scale : 1) + d->leeway / scale +
                       DECIMAL_ERROR * (s->room.rest_magnitude / scale + fabs((double)inexact));
        double rounded = round_down((double)(inexact + slack));
        d->tightened |= inexact - rounded > slack;
        whole = (unit_is_exact ? whole : 0) + (int64_t)rounded;
    }
    int64_t divisor = unit_is_exact ? (int64_t)unit : 1;
    s->room = (split_sum){.whole = wide_floor_divide(whole, divisor)};
    d->tightened |= s->room.whole * divisor != whole;
}

static bool can_round(upper_side s, double unit, bool unit_is_exact) {
    if (!s.finite)
        return true;
    if (unit_is_exact)
        return s.room.rest_magnitude < LARGEST_INEXACT_SIDE;
    return fabsl(split_sum_value(s.room)) + s.room.rest_magnitude < LARGEST_INEXACT_SIDE * unit;
}

/* Scales a row of integer columns to coprime integers, and rounds its sides inward. A row that this proves
 * infeasible is left as it was, so that no solver meets crossed sides. */
static void round_row(const problem *p, double *value, upper_side *lower, upper_side *upper, derived_row *d) {
    double unit = numbers_gcd(value, d->row.count);
    bool exact = unit > 0;
    if (!exact && !p->pure_integer)
        unit = numbers_rational_unit(value, d->row.count, DECIMAL_ERROR, USUAL_MULTIPLE);
    if (unit <= 0 || !can_round(*lower, unit, exact) || !can_round(*upper, unit, exact))
        return;
    upper_side low = *lower, high = *upper;
    round_side(&low, unit, exact, d);
    round_side(&high, unit, exact, d);
    if (low.finite && high.finite && low.room.whole + high.room.whole < 0) {
        d->infeasible = true;
        return;
    }
    for (int k = 0; unit != 1 && k < d->row.count; k++)
        value[k] = round_nearest(value[k] / unit);
    *lower = low;
    *upper = high;
    d->integral = true;
}

static void substitute(problem_reader *reader, upper_side *lower, upper_side *upper, derived_row *d) {
    const problem *p = reader->problem;
    split_sum moved = {0};
    bool strided = false;
    for (int k = 0; k < d->row.count; k++) {
        double *value = &reader->value[k];
        int64_t stride = p->map->stride ? p->map->stride[reader->index[k]] : 1;
        split_sum_add_whole(&moved, *value, p->map->shift[reader->index[k]]);
        if (stride != 1) {
            d->inexact_entry |=
                (d->integral || p->pure_integer) && fabsl((long double)*value * stride) > EXACT_INTEGER_LIMIT;
            *value *= (double)stride;
            strided = true;
        }
    }
    shift_side(lower, moved);
    shift_side(upper, moved);
    /* Past 128 bits the only true statement left is none. */
    if (p->pure_integer && moved.rest_magnitude > 0)
        lower->finite = upper->finite = false;
    if (strided && d->integral && !d->inexact_entry)
        round_row(p, reader->value, lower, upper, d);
}

/* Sides that cross, or that an empty row misses, by more than the final check forgives. */
static bool misses_sides(problem_row row, double magnitude) {
    double slack = TOLERANCE_CHECK_ABSOLUTE / 2 + DECIMAL_ERROR * magnitude;
    return row.lower > row.upper + slack || (row.count == 0 && (row.lower > slack || row.upper < -slack));
}

/* The rows of a reduced model keep the scale and the leeway that they had with all of their entries. */
static double row_size(const problem *p, model_row row) {
    return p->map->is_scaled ? 1 : largest_entry(row.count, row.value);
}

static bool has_large_decimal_side(model_row row) {
    return (fabs(row.lower) > LARGE_DECIMAL && row.lower != round_down(row.lower)) ||
           (fabs(row.upper) > LARGE_DECIMAL && row.upper != round_down(row.upper));
}

static derived_row rewrite(problem_reader *reader, model_row source) {
    const problem *p = reader->problem;
    double largest = row_size(p, source);
    derived_row d = {.form = ROW_REWRITE, .leeway = p->leeway * fmin(1, largest)};
    source.lower -= p->map->widening * fmin(1, largest);
    source.upper += p->map->widening * fmin(1, largest);
    split_sum constant = map_entries(reader, source, &d);
    upper_side lower = side_of(source.lower, -1, constant), upper = side_of(source.upper, 1, constant);
    if (p->pure_integer && p->map->rounds && constant.rest_magnitude > 0)
        lower.finite = upper.finite = false;
    if (d.row.count > 0 && has_integer_columns(p, d.row.count, d.row.index))
        round_row(p, reader->value, &lower, &upper, &d);
    if (p->map->shift)
        substitute(reader, &lower, &upper, &d);
    d.row.lower = side_value(lower, &d);
    d.row.upper = side_value(upper, &d);
    double scale = d.integral ? 1 : row_scale(largest);
    for (int k = 0; scale != 1 && k < d.row.count; k++)
        reader->value[k] *= scale;
    d.row.lower *= scale;
    d.row.upper *= scale;
    d.infeasible |= misses_sides(d.row, scale * constant.rest_magnitude);
    if (d.row.lower > d.row.upper)
        d.row.lower = d.row.upper;
    return d;
}

static inline double rounded_lower(const problem *p, double side) {
    return round_up(side - TOLERANCE_FEASIBLE - p->leeway);
}

static inline double rounded_upper(const problem *p, double side) {
    return round_down(side + TOLERANCE_FEASIBLE + p->leeway);
}

static bool keeps_its_columns(const problem_map *map, model_row source) {
    for (int k = 0; map->target && k < source.count; k++)
        if (map->target[source.index[k]] != source.index[k])
            return false;
    return !map->shift;
}

derived_row problem_derive_row(problem_reader *reader, int row) {
    const problem *p = reader->problem;
    model_row source = model_read_row(reader->source, row);
    if (source.count == 0 || p->map->widening > 0 || source.lower > source.upper ||
        has_large_decimal_side(source) || !keeps_its_columns(p->map, source))
        return rewrite(reader, source);
    derived_row d = {.row = {source.count, source.index, source.value, source.lower, source.upper}};
    if (!has_integer_columns(p, source.count, source.index))
        return row_scale(row_size(p, source)) == 1 ? d : rewrite(reader, source);
    if (numbers_gcd(source.value, source.count) != 1)
        return rewrite(reader, source);
    d.row.lower = rounded_lower(p, source.lower);
    d.row.upper = rounded_upper(p, source.upper);
    d.integral = true;
    d.form = d.row.lower == source.lower && d.row.upper == source.upper ? ROW_AS_IS : ROW_ROUND_SIDES;
    d.tightened =
        d.row.lower > source.lower + TOLERANCE_FEASIBLE || d.row.upper < source.upper - TOLERANCE_FEASIBLE;
    d.infeasible = d.row.lower > d.row.upper;
    return d;
}

static const int *mapped_columns(problem_reader *reader, int count, const int *index) {
    const int *target = reader->problem->map->target;
    for (int k = 0; target && k < count; k++)
        reader->index[k] = target[index[k]];
    return target ? reader->index : index;
}

/* A shift alone leaves the entries as they are. False when the row needs the general way. */
static bool shift_sides(const problem *p, problem_row *row) {
    split_sum moved = {0};
    for (int k = 0; k < row->count; k++)
        if (p->map->shift[row->index[k]] != 0)
            split_sum_add_whole(&moved, row->value[k], p->map->shift[row->index[k]]);
    if (moved.rest_magnitude > 0)
        return false;
    derived_row unused = {0};
    if (moved.whole != 0) {
        row->lower = side_value(side_of(row->lower, -1, moved), &unused);
        row->upper = side_value(side_of(row->upper, 1, moved), &unused);
    }
    return true;
}

problem_row problem_read_row(problem_reader *reader, int row) {
    const problem *p = reader->problem;
    const problem_map *map = p->map;
    row = map->model_row ? map->model_row[row] : row;
    model_row source = model_read_row(reader->source, row);
    bool rounds = map->row_form[row] == ROW_ROUND_SIDES,
         plain = map->row_form[row] != ROW_REWRITE && !map->stride;
    problem_row read = {source.count, plain ? mapped_columns(reader, source.count, source.index) : NULL,
                        source.value, rounds ? rounded_lower(p, source.lower) : source.lower,
                        rounds ? rounded_upper(p, source.upper) : source.upper};
    if (!plain || (map->shift && !shift_sides(p, &read)))
        read = rewrite(reader, source).row;
    double scale = p->side_scale != 0 ? p->side_scale : 1;
    return (problem_row){read.count, read.index, read.value, read.lower * scale, read.upper * scale};
}

row_columns problem_read_columns(problem_reader *reader, int row) {
    const problem_map *map = reader->problem->map;
    row = map->model_row ? map->model_row[row] : row;
    if (map->target && map->row_form[row] == ROW_REWRITE) {
        derived_row d = {0};
        map_entries(reader, model_read_row(reader->source, row), &d);
        return (row_columns){d.row.count, d.row.index};
    }
    model_row source = model_read_row(reader->source, row);
    return (row_columns){source.count, mapped_columns(reader, source.count, source.index)};
}

static bool is_scattered(const problem *p) {
    return p->model->tree.nodes == 0 && p->columns >= SCATTERED_FROM_COLUMNS;
}

void problem_prefetch_rows(problem_reader *reader, const int *rows, int count) {
    const problem_map *map = reader->problem->map;
    for (int k = 0; k < count && is_scattered(reader->problem); k++) {
        int row = map->model_row ? map->model_row[rows[k]] : rows[k];
        model_row source = model_read_row(reader->source, row);
        __builtin_prefetch(map->row_form + row);
        __builtin_prefetch(source.index);
        __builtin_prefetch(source.index + source.count);
        __builtin_prefetch(source.value);
        __builtin_prefetch(source.value + source.count);
    }
}

row_columns problem_coming_columns(problem_reader *reader, int row) {
    const problem *p = reader->problem;
    if (!is_scattered(p) || row >= p->rows - ROWS_AHEAD)
        return (row_columns){0};
    model_row source = model_read_row(reader->source, problem_model_row(p, row + ROWS_AHEAD));
    if (!p->map->target)
        return (row_columns){source.count, source.index};
    for (int k = 0; k < source.count; k++)
        __builtin_prefetch(p->map->target + source.index[k]);
    return (row_columns){0};
}
