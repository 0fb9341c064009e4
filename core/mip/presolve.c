/* Presolve for one block. No step substitutes a column, so a point of the result needs only the values of
 * the fixed columns to be a point of the input. */
#include "core/mip/formulation.h"

#include <float.h>

#include "core/presolve/activity.h"

enum { MOST_ROUNDS = 12 };

/* Drops the sides that the bounds imply. An equality stays whole, since it says more about integrality. */
static void simplify_row(formulation *form, int row) {
    double *sides[] = {&form->row_lower[row], &form->row_upper[row]}, signs[] = {1, -1};
    extreme extremes[2] = {0};
    bool is_idle[2];
    for (int s = 0; s < 2; s++) {
        if (isfinite(*sides[s]))
            extremes[s] = row_extreme(&form->by_row, row, signs[s], form->lower, form->upper);
        is_idle[s] =
            isinf(*sides[s]) || extreme_reaches(extremes[s], signs[s] * *sides[s], form->integral[row]);
    }
    if (*sides[0] == *sides[1] && is_idle[0] != is_idle[1])
        return;
    for (int s = 0; s < 2; s++)
        if (is_idle[s])
            *sides[s] = -signs[s] * INFINITY;
        else if (is_idle[1 - s])
            tighten_coefficients(&form->by_row, row, signs[s], extremes[s], form->integral[row],
                                 (column_box){form->lower, form->upper, form->integer}, sides[s]);
}

/* The least value of direction * x[column] from which on no row is helped by raising it. */
static double useful_reach(const formulation *form, int column, double direction) {
    const sparse *columns = &form->by_column;
    double near = direction > 0 ? form->lower[column] : -form->upper[column];
    double far = direction > 0 ? form->upper[column] : -form->lower[column], reach = near;
    bool is_binary = form->integer[column] && far - near <= 1;
    for (int e = columns->start[column]; e < columns->start[column + 1] && reach < far; e++) {
        int i = columns->index[e];
        double rate = fabs(columns->value[e]), sign = direction * columns->value[e] > 0 ? 1 : -1;
        double side = sign > 0 ? form->row_lower[i] : -form->row_upper[i];
        if (isinf(side))
            continue;
        if (is_binary || isinf(near) || sparse_length(&form->by_row, i) > 500)
            return far;
        extreme extreme = row_extreme(&form->by_row, i, sign, form->lower, form->upper);
        if (extreme.open || extreme.size + fabs(side) > 1e9)
            return far;
        reach = larger(reach, near + (double)(side - extreme.least) / rate);
    }
    return form->integer[column] ? -round_down(-reach) : reach;
}

/* Nothing is gained by moving a column that costs further than its rows can use. */
static void drop_dominated_values(formulation *form, int column) {
    if (form->cost[column] >= 0) {
        double reach = useful_reach(form, column, 1);
        if (isfinite(reach))
            formulation_lower(form, column, reach);
    }
    if (form->cost[column] <= 0 && form->lower[column] < form->upper[column]) {
        double reach = useful_reach(form, column, -1);
        if (isfinite(reach))
            formulation_raise(form, column, -reach);
    }
}

/* Whether the row can hold the column only at whole numbers, when the other columns are whole. */
static bool row_is_whole_for(const formulation *form, int row, int column, double unit) {
    const sparse *rows = &form->by_row;
    if (!is_multiple(form->row_lower[row], unit) || !is_multiple(form->row_upper[row], unit))
        return false;
    for (int e = rows->start[row]; e < rows->start[row + 1]; e++)
        if (rows->index[e] != column && !(form->integer[rows->index[e]] && is_multiple(rows->value[e], unit)))
            return false;
    return true;
}

/* An equality makes it whole at every point; whole rows and bounds make it whole at some optimum. */
static bool is_implied_integer(const formulation *form, int column) {
    const sparse *columns = &form->by_column;
    bool all_whole = is_whole(form->lower[column]) && is_whole(form->upper[column]);
    for (int e = columns->start[column]; e < columns->start[column + 1]; e++) {
        int i = columns->index[e];
        bool is_equality = form->row_lower[i] == form->row_upper[i];
        if (!all_whole && !is_equality)
            continue;
        bool whole = row_is_whole_for(form, i, column, columns->value[e]);
        if (whole && is_equality)
            return true;
        all_whole &= whole;
    }
    return all_whole;
}

static bool mark_implied_integers(formulation *form) {
    bool marked = false;
    for (int j = 0; j < form->columns; j++)
        if (!form->integer[j] && is_implied_integer(form, j))
            marked = form->integer[j] = true;
    return marked;
}

/* Copies a row down to the end of the shortened matrix, less its fixed columns. False if that rounds. */
static bool compact_row(formulation *form, int row, int begin, int end, const int *place) {
    sparse *rows = &form->by_row;
    long double fixed = 0;
    double size = 0;
    for (int e = begin; e < end; e++) {
        int j = rows->index[e];
        if (place[j] >= 0) {
            sparse_push(rows, place[j], rows->value[e]);
        } else if (form->lower[j] != 0) {
            fixed += (long double)rows->value[e] * form->lower[j];
            size += fabs(rows->value[e] * form->lower[j]);
        }
    }
    int first = rows->start[rows->count];
    if (first == rows->entries)
        return true;
    /* What cancels may leave rounding behind, which must not make the row infeasible. */
    double lower = (double)(form->row_lower[row] - fixed), upper = (double)(form->row_upper[row] - fixed);
    double rounding = size > 1e5 && !form->integral[row] ? DBL_EPSILON * size : 0;
    form->row_lower[rows->count] = lower - rounding;
    form->row_upper[rows->count] = upper + rounding;
    sparse_close(rows);
    return size < EXACT_INTEGER_LIMIT / 2 || !form->integral[row];
}

static bool compact(formulation *form, int *origin, double *x, int *place) {
    int kept = 0;
    bool exact = true;
    for (int j = 0; j < form->columns; j++)
        place[j] = form->lower[j] < form->upper[j] ? kept++ : -1;
    sparse_clear(&form->by_row);
    for (int i = 0, begin = 0, end; i < form->rows; i++, begin = end) {
        end = form->by_row.start[i + 1];
        if (isfinite(form->row_lower[i]) || isfinite(form->row_upper[i]))
            exact &= compact_row(form, i, begin, end, place);
    }
    for (int j = 0; j < form->columns; j++) {
        int to = place[j];
        if (to < 0) {
            x[origin[j]] = form->lower[j];
            continue;
        }
        origin[to] = origin[j];
        formulation_copy_column(form, to, form, j);
    }
    form->columns = kept;
    return exact;
}

/* A row that has only fixed columns is about to be dropped, so it must have been looked at last. */
static bool fixed_rows_hold(formulation *form) {
    const sparse *rows = &form->by_row;
    for (int i = 0; i < form->rows; i++) {
        int e = rows->start[i];
        double activity = 0, size = 0;
        for (; e < rows->start[i + 1] && form->lower[rows->index[e]] >= form->upper[rows->index[e]]; e++) {
            activity += rows->value[e] * form->lower[rows->index[e]];
            size += fabs(rows->value[e] * form->lower[rows->index[e]]);
        }
        if (e == rows->start[i + 1] && larger(form->row_lower[i] - activity, activity - form->row_upper[i]) >
                                           2 * row_allowance(size) + form->leeway)
            return false;
    }
    return true;
}

verdict formulation_reduce(formulation *form, int *origin, double *x, int *work, double *known) {
    for (int round = 0; round < MOST_ROUNDS; round++) {
        int size = form->rows + form->columns;
        bool marked = mark_implied_integers(form);
        if (marked && !formulation_seal(form))
            return VERDICT_NO_MEMORY;
        if (formulation_is_crossed(form) || !formulation_propagate(form))
            return VERDICT_INFEASIBLE;
        for (int j = 0; j < form->columns; j++) {
            if (!(form->lower[j] < form->upper[j]))
                continue;
            double lower = form->lower[j], upper = form->upper[j];
            drop_dominated_values(form, j);
            if (known && (form->lower[j] > lower || form->upper[j] < upper))
                known[origin[j]] = clamped(known[origin[j]], form->lower[j], form->upper[j]);
        }
        if (!fixed_rows_hold(form))
            return VERDICT_INFEASIBLE;
        for (int i = 0; i < form->rows; i++)
            simplify_row(form, i);
        if (!compact(form, origin, x, work))
            return VERDICT_NUMERICS;
        if (!formulation_seal(form))
            return VERDICT_NO_MEMORY;
        if (round > 0 && !marked && form->rows + form->columns >= size - size / 50)
            break;
    }
    return VERDICT_DONE;
}
