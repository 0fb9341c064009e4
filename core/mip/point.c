/* What makes an array of values a point, and what points can cost. */
#include "core/base/divisor.h"
#include "core/mip/formulation.h"

/* The simplex may miss by four allowances when it must, and rounding the integers adds a little. */
#define ALLOWANCES 5
#define MOST_COST_UNITS 1e7

static bool integer_row_holds(const program *program, int row, const double *x) {
    __int128 activity = 0;
    for (int e = program->start[row]; e < program->start[row + 1]; e++)
        activity += (__int128)program->value[e] * (__int128)x[program->index[e]];
    double lower = -whole_within(-program->row_lower[row], program->leeway),
           upper = whole_within(program->row_upper[row], program->leeway);
    return activity >= (__int128)clamped(lower, -1e37, 1e37) &&
           activity <= (__int128)clamped(upper, -1e37, 1e37);
}

static bool row_holds(const program *program, int row, const double *x) {
    double activity = 0, size = 0;
    int begin = program->start[row], end = program->start[row + 1];
    for (int e = begin; e < end; e++) {
        double term = program->value[e] * x[program->index[e]];
        activity += term;
        size += fabs(term);
    }
    double miss = larger(program->row_lower[row] - activity, activity - program->row_upper[row]);
    if (miss <= 0 && size < EXACT_INTEGER_LIMIT)
        return true;
    if (!(miss <= ALLOWANCES * row_allowance(size) + program->leeway))
        return false;
    for (int e = begin; e < end; e++)
        if (!program->integer[program->index[e]] || !is_whole(program->value[e]))
            return true;
    return size < 1e36 && integer_row_holds(program, row, x);
}

double point_cost(const program *program, const double *x) {
    long double cost = 0;
    for (int j = 0; j < program->columns; j++)
        if (x[j] != 0)
            cost += (long double)program->cost[j] * x[j];
    return (double)cost;
}

double point_settle(const program *program, double *x) {
    for (int j = 0; j < program->columns; j++) {
        double lower = program->lower[j], upper = program->upper[j];
        if (program->integer[j])
            x[j] = clamped(round_nearest(x[j]), -whole_within(-lower, program->leeway),
                           whole_within(upper, program->leeway)) +
                   0.0;
        else
            x[j] = column_value(program, j, x[j], lower, upper);
        if (!isfinite(x[j]))
            return INFINITY;
    }
    for (int i = 0; i < program->rows; i++)
        if (!row_holds(program, i, x))
            return INFINITY;
    return point_cost(program, x);
}

double point_cost_unit(const program *program, bool *exact) {
    double unit = 0;
    *exact = true;
    for (int j = 0; j < program->columns; j++) {
        double cost = program->cost[j];
        if (cost != 0 && !program->integer[j]) {
            *exact = false;
            return 0;
        }
        *exact &= is_whole(cost) && fabs(cost) <= EXACT_INTEGER_LIMIT;
        unit = *exact && unit != 1 ? whole_gcd(cost, unit) : unit;
    }
    return *exact
               ? larger(unit, 1)
               : numbers_rational_unit(program->cost, program->columns, 2 * DECIMAL_ERROR, MOST_COST_UNITS);
}
