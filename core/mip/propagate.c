/* Bound propagation. Each visit sums its row afresh, so no rounding builds up. */
#include "core/mip/draft.h"

#include <float.h>

/* Bounds can chase each other for ever, so the visits are counted and huge bounds are not taken. */
enum { VISITS_PER_ROW = 8 };
#define LARGEST_IMPLIED 1e9
#define WORTHWHILE_SHARE 0.1

/* Queues the rows in which the column has lost room. `direction` is 1 for a raised lower bound. */
static void wake_rows(draft *draft, int column, double direction) {
    const sparse *columns = &draft->by_column;
    for (int e = columns->start[column], end = columns->start[column + 1]; e < end; e++) {
        int i = columns->index[e], place = draft->queue_first + draft->queue_count;
        if (draft->queued[i] ||
            isinf(direction * columns->value[e] > 0 ? draft->row_upper[i] : draft->row_lower[i]))
            continue;
        draft->queued[i] = true;
        draft->queue[place < draft->rows ? place : place - draft->rows] = i;
        draft->queue_count++;
    }
}

void draft_raise(draft *draft, int column, double lower) {
    if (lower > draft->lower[column]) {
        draft->lower[column] = lower;
        wake_rows(draft, column, 1);
    }
}

void draft_lower(draft *draft, int column, double upper) {
    if (upper < draft->upper[column]) {
        draft->upper[column] = upper;
        wake_rows(draft, column, -1);
    }
}

/* Keeps direction * x[column] at most `limit`, or `generous` for an integer. */
static void impose(draft *draft, int column, double direction, double limit, double generous) {
    double near = direction > 0 ? draft->lower[column] : -draft->upper[column];
    double far = direction > 0 ? draft->upper[column] : -draft->lower[column];
    limit = larger(draft->integer[column] ? round_down(generous) : limit, near);
    if (fabs(limit) > LARGEST_IMPLIED && limit != near)
        return;
    if (!draft->integer[column] && isfinite(far) &&
        far - limit < 1e-6 + WORTHWHILE_SHARE * (isinf(near) ? fabs(far) : far - near))
        return;
    if (direction > 0)
        draft_lower(draft, column, limit);
    else
        draft_raise(draft, column, -limit);
}

/* Propagates sign * activity <= side. */
static bool propagate_side(draft *draft, int row, double sign, double side) {
    const int *index = draft->by_row.index;
    const double *value = draft->by_row.value, *lower = draft->lower, *upper = draft->upper;
    int begin = draft->by_row.start[row], end = draft->by_row.start[row + 1], open = -1;
    double room = side, size = fabs(side), widest = 0, yielding = 1;
    for (int e = begin; e < end; e++) {
        double at_lower = sign * value[e] * lower[index[e]], at_upper = sign * value[e] * upper[index[e]];
        double least = smaller(at_lower, at_upper);
        yielding += draft->integer[index[e]] || at_lower == at_upper ? 0 : fabs(value[e]);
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
    bool exact = draft->integral[row] && size < EXACT_INTEGER_LIMIT / 4;
    double error = exact ? 0 : DBL_EPSILON * (end - begin + 1) * size;
    double allowance = exact ? 0 : error + row_allowance(size) + yielding * draft->leeway;
    if (open < 0 && room < -allowance)
        return false;
    if (open < 0 && widest <= room)
        return true;
    for (int e = open < 0 ? begin : open; e < (open < 0 ? end : open + 1); e++) {
        int j = index[e];
        double rate = fabs(value[e]), direction = sign * value[e] > 0 ? 1 : -1;
        if (open < 0 && rate * (upper[j] - lower[j]) <= room + error)
            continue;
        if (open < 0 && room < -error && !draft->integer[j]) /* it may have to give way */
            continue;
        double from = open >= 0 ? 0 : direction > 0 ? lower[j] : -upper[j];
        impose(draft, j, direction, from + (room + error) / rate, from + (room + allowance) / rate);
    }
    return true;
}

static int next_row(draft *draft) {
    int row = draft->queue[draft->queue_first];
    draft->queue_first = draft->queue_first + 1 < draft->rows ? draft->queue_first + 1 : 0;
    draft->queue_count--;
    return row;
}

void draft_queue_all(draft *draft) {
    draft->queue_first = 0;
    draft->queue_count = draft->rows;
    for (int i = 0; i < draft->rows; i++) {
        draft->queue[i] = i;
        draft->queued[i] = true;
    }
}

void draft_clear_queue(draft *draft) {
    while (draft->queue_count)
        draft->queued[next_row(draft)] = false;
}

bool draft_propagate(draft *draft) {
    bool feasible = true;
    for (int64_t visits = (int64_t)VISITS_PER_ROW * draft->rows; feasible && draft->queue_count && visits;
         visits--) {
        int i = next_row(draft);
        feasible = (isinf(draft->row_upper[i]) || propagate_side(draft, i, 1, draft->row_upper[i])) &&
                   (isinf(draft->row_lower[i]) || propagate_side(draft, i, -1, -draft->row_lower[i]));
        draft->queued[i] = false;
    }
    draft_clear_queue(draft);
    return feasible;
}
