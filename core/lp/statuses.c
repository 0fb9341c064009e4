/* A basis in the caller's terms: a byte for each variable. The two low bits are its status. The others can
 * carry a basic variable's steepest-edge weight, as a logarithm, with 0 for none. */
#include "core/lp/simplex.h"

enum { STATUS_BITS = 2, STATUS_MASK = 3, MOST_LEVEL = 63, LEVEL_OF_ONE = 16 };
/* A level is half of a doubling: the exponent of a double and its first digit. */
enum { LEVEL_SHIFT = 51, BITS_OF_ONE = 2046 };

/* A row's variable is its negated activity, so the two sides change places. */
static const uint8_t mirrored[] = {LP_BASIC, LP_AT_UPPER, LP_AT_LOWER, LP_FREE};

static int level_of(double weight) {
    uint64_t bits;
    weight *= 1.2;
    memcpy(&bits, &weight, sizeof bits);
    return (int)clamped((double)(bits >> LEVEL_SHIFT) - BITS_OF_ONE + LEVEL_OF_ONE, 1, MOST_LEVEL);
}

static double weight_of(int level) {
    uint64_t bits = (uint64_t)(level - LEVEL_OF_ONE + BITS_OF_ONE) << LEVEL_SHIFT;
    double weight;
    memcpy(&weight, &bits, sizeof bits);
    return weight;
}

void lp_get_basis(const lp *lp, uint8_t *basis) {
    if (lp->columns)
        memcpy(basis, lp->status, (size_t)lp->columns);
    for (int k = lp->columns; k < lp_variables(lp); k++)
        basis[k] = mirrored[lp->status[k]];
}

void lp_get_weighted_basis(const lp *lp, uint8_t *basis) {
    lp_get_basis(lp, basis);
    for (int i = 0; lp->has_factors && !lp->dense && i < lp->rows; i++)
        basis[lp->head[i]] |= (uint8_t)(level_of(lp->weight[lp->head[i]]) << STATUS_BITS);
}

/* A variable that stays basic keeps its weight, which is a better guess than 1 as long as the bases are
 * alike. */
static void take_weights(lp *lp, const uint8_t *basis) {
    int *basic = lp->row_pattern, count = 0;
    for (int k = 0, end = lp_variables(lp); k < end; k++) {
        basic[count] = k;
        count += (basis[k] & STATUS_MASK) == LP_BASIC;
    }
    for (int p = 0; p < count; p++) {
        int k = basic[p];
        if (basis[k] >> STATUS_BITS)
            lp->weight[k] = weight_of(basis[k] >> STATUS_BITS);
        else if (lp->status[k] != LP_BASIC)
            lp->weight[k] = 1;
    }
}

void lp_set_basis(lp *lp, const uint8_t *basis) {
    uint8_t *status = lp->status;
    int k = 0, columns = lp->columns, count = lp_variables(lp);
    while (k < count && ((basis[k] & STATUS_MASK) == LP_BASIC) == (status[k] == LP_BASIC))
        k++;
    if (k < count) {
        take_weights(lp, basis);
        lp->is_cold = lp->has_factors = lp->has_reduced = false;
    }
    for (k = 0; k < columns; k++)
        status[k] = basis[k] & STATUS_MASK;
    for (; k < count; k++)
        status[k] = mirrored[basis[k] & STATUS_MASK];
    lp->has_point = false;
    lp->work += 2 * (int64_t)count;
}
