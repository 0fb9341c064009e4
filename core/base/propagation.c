#include "core/base/propagation.h"

#include "core/base/number.h"
#include "core/base/tolerance.h"

/* Bounds can chase each other for ever. */
#define LARGEST_IMPLIED 1e9

/* Keeps direction * x[column] at most `limit`, or `generous` for an integer. */
static void impose(const domain *d, int column, double direction, double limit, double generous) {
    double near = direction > 0 ? d->lower[column] : -d->upper[column];
    double far = direction > 0 ? d->upper[column] : -d->lower[column];
    if (d->integer[column])
        limit = round_down(generous);
    else if (d->grid > 0)
        limit = d->grid * round_up(generous / d->grid);
    limit = larger(limit, near);
    if (!(limit < far) || (fabs(limit) > (d->largest > 0 ? d->largest : LARGEST_IMPLIED) && limit != near))
        return;
    if (!d->integer[column] && isfinite(far) && d->least_gain > 0 &&
        far - limit < 1e-6 + d->least_gain * (isinf(near) ? fabs(far) : far - near))
        return;
    (direction > 0 ? d->upper : d->lower)[column] = direction * limit;
    if (d->on_change)
        d->on_change(d->context, column, -direction);
}

/* Propagates sign * activity <= side. Each call sums its row afresh, so no rounding builds up. */
static bool propagate_side(const domain *d, linear_row row, double sign, double side) {
    const double *lower = d->lower, *upper = d->upper;
    double room = side, size = fabs(side), widest = 0, yielding = 1;
    int open = -1;
    for (int e = 0; e < row.count; e++) {
        int j = row.index[e];
        double at_lower = sign * row.value[e] * lower[j], at_upper = sign * row.value[e] * upper[j];
        double least = smaller(at_lower, at_upper);
        yielding += d->integer[j] || at_lower == at_upper ? 0 : fabs(row.value[e]);
        if (least == -INFINITY) {
            if (open >= 0)
                return true;
            open = e;
            continue;
        }
        room -= least;
        size += fabs(least);
        widest = larger(widest, fabs(at_upper - at_lower));
    }
    bool exact = row.integral && size < EXACT_INTEGER_LIMIT / 4;
    double error = exact ? 0 : DBL_EPSILON * (row.count + 1) * size;
    double allowance = exact ? 0 : error + row_allowance(size) + yielding * d->leeway;
    if (open < 0 && room < -allowance)
        return false;
    if (open < 0 && widest <= room)
        return true;
    for (int e = open < 0 ? 0 : open; e < (open < 0 ? row.count : open + 1); e++) {
        int j = row.index[e];
        double rate = fabs(row.value[e]), direction = sign * row.value[e] > 0 ? 1 : -1;
        bool may_give_way = room < -error && !d->integer[j];
        if (open < 0 && (may_give_way || rate * (upper[j] - lower[j]) <= room + error))
            continue;
        double near = direction > 0 ? lower[j] : -upper[j], from = open < 0 ? near : 0;
        impose(d, j, direction, from + (room + error) / rate, from + (room + allowance) / rate);
    }
    return true;
}

bool propagate_row(const domain *d, linear_row row) {
    return (isinf(row.upper) || propagate_side(d, row, 1, row.upper)) &&
           (isinf(row.lower) || propagate_side(d, row, -1, -row.lower));
}
