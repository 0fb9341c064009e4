/* Bound propagation. Each visit sums its row afresh, so no rounding builds up. */
#include "core/mip/formulation.h"

#include <float.h>

/* Bounds can chase each other for ever, so the visits are counted and huge bounds are not taken. */
enum { VISITS_PER_ROW = 8 };
#define LARGEST_IMPLIED 1e9
#define WORTHWHILE_SHARE 0.1

/* Queues the rows in which the column has lost room. `direction` is 1 for a raised lower bound. */
static void wake_rows(formulation *form, int column, double direction) {
    const sparse *columns = &form->by_column;
    for (int e = columns->start[column], end = columns->start[column + 1]; e < end; e++) {
        int i = columns->index[e], place = form->queue_first + form->queue_count;
        if (form->queued[i] ||
            isinf(direction * columns->value[e] > 0 ? form->row_upper[i] : form->row_lower[i]))
            continue;
        form->queued[i] = true;
        form->queue[place < form->rows ? place : place - form->rows] = i;
        form->queue_count++;
    }
}

void formulation_raise(formulation *form, int column, double lower) {
    if (lower > form->lower[column]) {
        form->lower[column] = lower;
        wake_rows(form, column, 1);
    }
}

void formulation_lower(formulation *form, int column, double upper) {
    if (upper < form->upper[column]) {
        form->upper[column] = upper;
        wake_rows(form, column, -1);
    }
}

/* Keeps direction * x[column] at most `limit`, or `generous` for an integer. */
static void impose(formulation *form, int column, double direction, double limit, double generous) {
    double near = direction > 0 ? form->lower[column] : -form->upper[column];
    double far = direction > 0 ? form->upper[column] : -form->lower[column];
    limit = larger(form->integer[column] ? round_down(generous) : limit, near);
    if (fabs(limit) > LARGEST_IMPLIED && limit != near)
        return;
    if (!form->integer[column] && isfinite(far) &&
        far - limit < 1e-6 + WORTHWHILE_SHARE * (isinf(near) ? fabs(far) : far - near))
        return;
    if (direction > 0)
        formulation_lower(form, column, limit);
    else
        formulation_raise(form, column, -limit);
}

/* Propagates sign * activity <= side. */
static bool propagate_side(formulation *form, int row, double sign, double side) {
    const int *index = form->by_row.index;
    const double *value = form->by_row.value, *lower = form->lower, *upper = form->upper;
    int begin = form->by_row.start[row], end = form->by_row.start[row + 1], open = -1;
    double room = side, size = fabs(side), widest = 0, yielding = 1;
    for (int e = begin; e < end; e++) {
        double at_lower = sign * value[e] * lower[index[e]], at_upper = sign * value[e] * upper[index[e]];
        double least = smaller(at_lower, at_upper);
        yielding += form->integer[index[e]] || at_lower == at_upper ? 0 : fabs(value[e]);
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
    bool exact = form->integral[row] && size < EXACT_INTEGER_LIMIT / 4;
    double error = exact ? 0 : DBL_EPSILON * (end - begin + 1) * size;
    double allowance = exact ? 0 : error + row_allowance(size) + yielding * form->leeway;
    if (open < 0 && room < -allowance)
        return false;
    if (open < 0 && widest <= room)
        return true;
    for (int e = open < 0 ? begin : open; e < (open < 0 ? end : open + 1); e++) {
        int j = index[e];
        double rate = fabs(value[e]), direction = sign * value[e] > 0 ? 1 : -1;
        if (open < 0 && rate * (upper[j] - lower[j]) <= room + error)
            continue;
        if (open < 0 && room < -error && !form->integer[j]) /* it may have to give way */
            continue;
        double from = open >= 0 ? 0 : direction > 0 ? lower[j] : -upper[j];
        impose(form, j, direction, from + (room + error) / rate, from + (room + allowance) / rate);
    }
    return true;
}

static int next_row(formulation *form) {
    int row = form->queue[form->queue_first];
    form->queue_first = form->queue_first + 1 < form->rows ? form->queue_first + 1 : 0;
    form->queue_count--;
    return row;
}

void formulation_queue_all(formulation *form) {
    form->queue_first = 0;
    form->queue_count = form->rows;
    for (int i = 0; i < form->rows; i++) {
        form->queue[i] = i;
        form->queued[i] = true;
    }
}

void formulation_clear_queue(formulation *form) {
    while (form->queue_count)
        form->queued[next_row(form)] = false;
}

bool formulation_propagate(formulation *form) {
    bool feasible = true;
    for (int64_t visits = (int64_t)VISITS_PER_ROW * form->rows; feasible && form->queue_count && visits;
         visits--) {
        int i = next_row(form);
        feasible = (isinf(form->row_upper[i]) || propagate_side(form, i, 1, form->row_upper[i])) &&
                   (isinf(form->row_lower[i]) || propagate_side(form, i, -1, -form->row_lower[i]));
        form->queued[i] = false;
    }
    formulation_clear_queue(form);
    return feasible;
}
