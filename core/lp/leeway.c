/* Rounded data can leave a program infeasible by a hair. Bounds then give way, for one solve and no further
 * than the proof of infeasibility asks, so that programs with a point never see the tolerance. */
#include "core/base/array.h"
#include "core/lp/simplex.h"

static double leeway_of(const lp *lp, int k) {
    bool is_fixed_column = k < lp->columns && lp->lower[k] == lp->upper[k];
    return is_fixed_column || lp->proof[k] == 0 ? 0 : lp->leeway[k];
}

static void remember(lp *lp, int k) {
    for (int y = 0; y < lp->yielded_count; y++)
        if (lp->yielded[y].variable == k)
            return;
    lp->yielded[lp->yielded_count++] = (yielded_variable){lp->lower[k], lp->upper[k], lp->leeway[k], k};
}

bool leeway_explains(lp *lp) {
    lp->proof_leeway = 0;
    for (int k = 0; k < lp_variables(lp); k++)
        lp->proof_leeway += fabs(lp->proof[k]) * leeway_of(lp, k);
    return lp->bound <= lp->proof_leeway;
}

bool leeway_yield(lp *lp) {
    if (!leeway_explains(lp))
        return false;
    /* Rows go first: a column past its bound moves every row that holds it. */
    double missing = lp->bound;
    for (int k = lp_variables(lp) - 1; k >= 0 && missing > 0; k--) {
        double step = smaller(leeway_of(lp, k), missing / fabs(lp->proof[k]));
        if (!(step > 0))
            continue;
        remember(lp, k);
        missing = step < lp->leeway[k] ? 0 : missing - step * fabs(lp->proof[k]);
        lp->leeway[k] -= step;
        if (lp->proof[k] > 0)
            lp->lower[k] = smaller(lp->lower[k] - step, nextafter(lp->lower[k], -INFINITY));
        else
            lp->upper[k] = larger(lp->upper[k] + step, nextafter(lp->upper[k], INFINITY));
    }
    return true;
}

void leeway_restore(lp *lp) {
    while (lp->yielded_count > 0) {
        lp->has_point = false;
        const yielded_variable *before = &lp->yielded[--lp->yielded_count];
        lp->lower[before->variable] = before->lower;
        lp->upper[before->variable] = before->upper;
        lp->leeway[before->variable] = before->leeway;
    }
}

void lp_set_row_leeway(lp *lp, int row, double leeway) {
    lp->leeway[lp->columns + row] = leeway * lp->inverse_scale[lp->columns + row];
}

double lp_row_leeway(const lp *lp, int row) {
    return lp->leeway[lp->columns + row] * lp->scale[lp->columns + row];
}

double lp_proof_leeway(const lp *lp) {
    return lp->proof_leeway;
}
