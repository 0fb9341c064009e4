/* The primal simplex, for a basis whose point is feasible and whose costs have changed. It only shortens the
 * way: wherever it stops, the dual simplex takes over, and makes every claim. So it gives up at any
 * difficulty. */
#include "core/lp/simplex.h"

#define LEAST_PIVOT 1e-7
/* Devex weights start afresh when one has grown to this. */
#define HEAVIEST_WEIGHT 1e8
enum { POLL_EVERY = 32, FEWEST_STALLS = 100 };

/* The entering variable moves by `length`, until the basic variable at `position` reaches a bound. The
 * position is negative when it reaches a bound of its own first. */
typedef struct {
    int position;
    double length, pivot;
} primal_step;

static inline void rank(const lp *lp, int k) {
    double reduced = lp->reduced[k];
    bool improves = (lp->moves[k] >> (reduced > 0)) & (fabs(reduced) > lp->dual_tolerance);
    ranking_set(&lp->ranking, k, improves * reduced * reduced / lp->devex[k]);
}

static void start_weights(lp *lp) {
    ranking_clear(&lp->ranking, lp_variables(lp));
    for (int k = 0; k < lp_variables(lp); k++) {
        lp->devex[k] = 1;
        rank(lp, k);
    }
    lp->work += 3 * (int64_t)lp_variables(lp);
}

/* How far basic variable k may go, when it falls at this rate. */
static inline double room_of(const lp *lp, int k, double rate) {
    return rate > 0 ? lp->x[k] - lp->lower[k] : lp->upper[k] - lp->x[k];
}

/* The ratio test of Harris: the largest pivot among those that block within the tolerance. */
static primal_step choose_step(const lp *lp, int entering, double direction) {
    const packed *solved = &lp->solved;
    double own = room_of(lp, entering, -direction), longest = INFINITY;
    for (int p = 0; p < solved->count; p++) {
        double rate = direction * solved->value[p];
        double room = larger(room_of(lp, lp->head[solved->index[p]], rate), 0) + lp->primal_tolerance;
        if (fabs(rate) > 0.01 * LEAST_PIVOT && room < longest * fabs(rate))
            longest = room / fabs(rate);
    }
    primal_step step = {-1, own, 0};
    for (int p = 0; p < solved->count && own > longest; p++) {
        double rate = direction * solved->value[p], room = room_of(lp, lp->head[solved->index[p]], rate);
        if (room <= longest * fabs(rate) && fabs(rate) > fabs(step.pivot))
            step = (primal_step){solved->index[p], larger(room, 0) / fabs(rate), solved->value[p]};
    }
    return step;
}

static void move(lp *lp, int entering, double distance) {
    for (int p = 0; p < lp->solved.count; p++)
        lp->x[lp->head[lp->solved.index[p]]] -= distance * lp->solved.value[p];
    lp->x[entering] += distance;
    lp->work += 6 * (int64_t)lp->solved.count;
}

/* The dual simplex comes next, so its weights get a bound from below that needs no solve. */
static void keep_dual_weights(lp *lp, int entering, double pivot) {
    double length = packed_square(lp->rho) / (pivot * pivot);
    for (int p = 0; p < lp->solved.count; p++) {
        double *weight = &lp->weight[lp->head[lp->solved.index[p]]];
        *weight = larger(*weight, length * lp->solved.value[p] * lp->solved.value[p]);
    }
    lp->weight[entering] = larger(length, SIMPLEX_LEAST_WEIGHT);
}

static void update_prices(lp *lp, int entering, int leaving, double pivot) {
    double step = lp->reduced[entering] / pivot, weight = lp->devex[entering] / (pivot * pivot);
    int count = lp->row_count < 0 ? lp_variables(lp) : lp->row_count;
    price_step(lp, step);
    lp->reduced[entering] = 0;
    lp->reduced[leaving] = -step;
    for (int p = 0; p < count; p++) {
        int k = lp->row_count < 0 ? p : lp->row_pattern[p];
        lp->devex[k] = larger(lp->devex[k], lp->alpha[k] * lp->alpha[k] * weight);
        rank(lp, k);
    }
    lp->devex[leaving] = larger(weight, 1);
    rank(lp, leaving);
    lp->work += 2 * (int64_t)count;
    if (weight > HEAVIEST_WEIGHT)
        start_weights(lp);
}

/* False when the pivot is not to be trusted, or memory is short. */
static bool exchange(lp *lp, int entering, double direction, primal_step step) {
    int leaving = lp->head[step.position];
    basis_row(lp, step.position);
    price_row(lp, 1);
    if (!(fabs(step.pivot) > LEAST_PIVOT &&
          fabs(lp->alpha[entering] - step.pivot) <= 1e-8 * fabs(step.pivot)))
        return false;
    move(lp, entering, direction * step.length);
    simplex_place(lp, leaving, direction * step.pivot > 0 ? LP_AT_LOWER : LP_AT_UPPER);
    if (!lp->dense)
        keep_dual_weights(lp, entering, step.pivot);
    bool fits = basis_exchange(lp, step.position, entering, step.pivot);
    update_prices(lp, entering, leaving, step.pivot);
    return fits;
}

/* Returns how far the objective fell, or NAN when the step cannot be taken. */
static double take_step(lp *lp, int entering) {
    double reduced = lp->reduced[entering], direction = reduced < 0 ? 1 : -1;
    basis_column(lp, entering, false);
    primal_step step = choose_step(lp, entering, direction);
    if (!(step.length < SIMPLEX_FAR))
        return NAN;
    if (step.position >= 0)
        return exchange(lp, entering, direction, step) ? step.length * fabs(reduced) : NAN;
    move(lp, entering, direction * step.length);
    simplex_place(lp, entering, direction > 0 ? LP_AT_UPPER : LP_AT_LOWER);
    rank(lp, entering);
    return step.length * fabs(reduced);
}

verdict primal_improve(lp *lp, stop_signal stop) {
    start_weights(lp);
    int most_stalls = FEWEST_STALLS + lp->rows / 4;
    for (int stalled = 0; stalled < most_stalls && lp->iterations < lp->iteration_limit;) {
        int entering = ranking_best(&lp->ranking);
        if (entering < 0)
            break;
        if (basis_is_worn(lp) && basis_refresh(lp) != VERDICT_DONE)
            break;
        if (++lp->iterations % POLL_EVERY == 0 && stop_after_work(stop, lp_take_work(lp)))
            return VERDICT_STOPPED;
        lp->has_reduced = false;
        double gain = take_step(lp, entering);
        if (isnan(gain))
            break;
        lp->primal_iterations++;
        stalled = gain > lp->dual_tolerance ? 0 : stalled + 1;
    }
    return VERDICT_DONE;
}
