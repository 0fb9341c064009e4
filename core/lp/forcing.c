/* A row such as "the sum of these nonnegative columns is at most 0" pins its columns to zero. Scenarios
 * switch whole parts of a block off that way, and the simplex would spend half of its pivots in them. So
 * they are fixed for the solve, and the row's multiplier is then raised until it proves as much. */
#include "core/lp/simplex.h"

/* 1 when the activity cannot be negative and must not be positive, -1 for the opposite, otherwise 0. */
static int forcing_sign(const lp *lp, int row) {
    const sparse *rows = &lp->by_row;
    bool caps = lp->lower[lp->columns + row] == 0, floors = lp->upper[lp->columns + row] == 0, pins = false;
    for (int e = rows->start[row]; e < rows->start[row + 1] && (caps || floors); e++) {
        double lower = lp->lower[rows->index[e]], upper = lp->upper[rows->index[e]];
        caps &= (rows->value[e] > 0 ? lower : upper) == 0 && lower <= upper;
        floors &= (rows->value[e] > 0 ? upper : lower) == 0 && lower <= upper;
        pins |= lower < upper;
    }
    if (!pins)
        return 0;
    return caps ? 1 : -(int)floors;
}

void forcing_pin(lp *lp) {
    const sparse *rows = &lp->by_row;
    lp->forcing_count = lp->pinned_count = 0;
    for (int i = 0; i < lp->rows; i++) {
        int sign = forcing_sign(lp, i);
        if (sign)
            lp->forcing[lp->forcing_count++] = (forcing_row){i, sign};
    }
    for (const forcing_row *forcing = lp->forcing; forcing < lp->forcing + lp->forcing_count; forcing++)
        for (int e = rows->start[forcing->row]; e < rows->start[forcing->row + 1]; e++) {
            int j = rows->index[e];
            if (lp->lower[j] < lp->upper[j])
                lp->pinned[lp->pinned_count++] = (pinned_column){lp->lower[j], lp->upper[j], j};
            lp->lower[j] = lp->upper[j] = 0;
        }
}

/* All the bounds that this leans on are zero, so the proven bound stays as it is. */
static void mend_multiplier(lp *lp, forcing_row forcing) {
    const sparse *rows = &lp->by_row;
    int begin = rows->start[forcing.row], end = rows->start[forcing.row + 1];
    double shift = 0;
    for (int e = begin; e < end; e++)
        if (lp->lower[rows->index[e]] < lp->upper[rows->index[e]])
            shift = larger(shift, -forcing.sign * lp->proof[rows->index[e]] / rows->value[e]);
    lp->y[forcing.row] -= forcing.sign * shift;
    for (int e = begin; e < end; e++) {
        int j = rows->index[e];
        double rate = forcing.sign * rows->value[e], reduced = lp->proof[j] + shift * rate;
        lp->proof[j] = reduced * rate < 0 && lp->lower[j] < lp->upper[j] ? 0 : reduced;
    }
}

void forcing_release(lp *lp, bool has_proof) {
    for (const pinned_column *pinned = lp->pinned; pinned < lp->pinned + lp->pinned_count; pinned++) {
        lp->lower[pinned->column] = pinned->lower;
        lp->upper[pinned->column] = pinned->upper;
    }
    for (int f = 0; f < lp->forcing_count && has_proof; f++)
        mend_multiplier(lp, lp->forcing[f]);
}
