/* The row of the tableau: a row of the inverse, times the matrix. */
#include "core/lp/simplex.h"
#include "core/lp/wide.h"

/* Listing the columns that a row meets pays while it has fewer entries than this share of all variables. */
#define SPARSE_SHARE 0.2

/* The value or 0, without a branch. */
static inline double kept_unless(double value, bool is_dropped) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    bits &= (uint64_t)is_dropped - 1;
    memcpy(&value, &bits, sizeof bits);
    return value;
}

/* Lists the movable columns of a few short rows, without a pass over all columns. */
static int price_sparsely(lp *lp, double sign) {
    const packed *rho = &lp->rho;
    const uint8_t *moves = lp->moves;
    int *restrict pattern = lp->row_pattern, count = 0;
    int64_t *restrict priced = lp->priced, now = ++lp->pricings;
    double *restrict alpha = lp->alpha;
    for (int p = 0; p < rho->count; p++) {
        packed row = packed_view(&lp->by_row, rho->index[p]);
        int k = lp->columns + rho->index[p];
        double factor = alpha[k] = sign * rho->value[p];
        pattern[count] = k;
        count += moves[k] != 0;
        for (int e = 0; e < row.count; e++) {
            int j = row.index[e];
            bool is_new = priced[j] != now;
            alpha[j] = kept_unless(alpha[j], is_new) + factor * row.value[e];
            priced[j] = now;
            pattern[count] = j;
            count += is_new & (moves[j] != 0);
        }
    }
    return count;
}

static void price_densely(lp *lp, double sign) {
    memset(lp->alpha, 0, (size_t)lp_variables(lp) * sizeof(double));
    for (int p = 0; p < lp->rho.count; p++) {
        int i = lp->rho.index[p];
        sparse_add(&lp->by_row, i, lp->alpha[lp->columns + i] = sign * lp->rho.value[p], lp->alpha);
    }
}

void price_row(lp *lp, double sign) {
    int64_t entries = 0;
    for (int p = 0; p < lp->rho.count; p++)
        entries += sparse_length(&lp->by_row, lp->rho.index[p]);
    if ((double)entries < SPARSE_SHARE * lp_variables(lp)) {
        lp->row_count = price_sparsely(lp, sign);
        lp->work += 6 * entries;
    } else {
        lp->row_count = -1;
        price_densely(lp, sign);
        lp->work += 3 * entries / 2 + 5 * (int64_t)lp->rho.count + lp_variables(lp);
    }
}

WIDE static void add_multiple_wide(double *to, double factor, const double *from, int length) {
    add_multiple(to, factor, from, length);
}

void price_step(lp *lp, double step) {
    for (int p = 0; p < lp->row_count; p++)
        lp->reduced[lp->row_pattern[p]] -= step * lp->alpha[lp->row_pattern[p]];
    if (lp->row_count >= 0)
        return;
    int bulk = lp_variables(lp) & ~3;
    if (HAS_WIDE)
        add_multiple_wide(lp->reduced, -step, lp->alpha, bulk);
    else
        add_multiple(lp->reduced, -step, lp->alpha, bulk);
    for (int k = bulk; k < lp_variables(lp); k++)
        lp->reduced[k] -= step * lp->alpha[k];
}
