#include "core/proximity/fit.h"

bool row_is_integral(const program *p, int row) {
    for (int e = p->start[row]; e < p->start[row + 1]; e++)
        if (!p->integer[p->index[e]] || p->value[e] != round_down(p->value[e]))
            return false;
    return true;
}

bool own_rows_hold(const block *b, const double *x, const double *state, bool was_rounded) {
    const program *p = &b->own;
    for (int i = 0; i < p->rows; i++) {
        range sides = row_sides(b, i, state_point(state));
        double activity = 0, magnitude = 0;
        for (int e = p->start[i]; e < p->start[i + 1]; e++) {
            activity += p->value[e] * x[p->index[e]];
            magnitude += fabs(p->value[e] * x[p->index[e]]);
        }
        double miss = larger(sides.lower - activity, activity - sides.upper);
        if (miss <= side_noise(b, activity) - (was_rounded ? p->leeway : 0))
            continue;
        if (was_rounded || row_is_integral(p, i) ||
            miss > (TOLERANCE_CHECK_ABSOLUTE + TOLERANCE_CHECK_RELATIVE * magnitude) / 2)
            return false;
    }
    return true;
}

void need_nothing(const block *b, range *need) {
    for (int k = 0; k < b->states; k++)
        need[k] = (range){-INFINITY, INFINITY};
}

/* Narrows `need` to the states at which this activity of the row's own part fits. */
static void need_of_row(const block *b, int row, double activity, range *need) {
    tie t = b->row_tie[row];
    if (t.coordinate < 0)
        return;
    range fits =
        scaled_range(1 / t.factor, b->own.row_lower[row] - activity, b->own.row_upper[row] - activity);
    need[t.coordinate].lower = larger(need[t.coordinate].lower, fits.lower);
    need[t.coordinate].upper = smaller(need[t.coordinate].upper, fits.upper);
}

void need_of_point(const block *b, const double *x, range *need) {
    need_nothing(b, need);
    for (int i = 0; i < b->own.rows; i++)
        if (b->row_tie[i].coordinate >= 0)
            need_of_row(b, i, row_activity(&b->own, i, x), need);
}
