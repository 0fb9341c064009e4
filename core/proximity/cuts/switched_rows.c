#include "core/proximity/cuts/switched_rows.h"

#include "core/base/propagation.h"

/* The search for the critical column is quadratic. */
enum { LONGEST_ROW = 1000 };

/* A row that reads: sign * (sum of its entries) <= capacity * (steps of the state), with positive terms. */
typedef struct {
    linear_row row;
    double sign, capacity;
    double multiplier; /* of that form; not negative */
} shut_row;

static bool is_shut(const variable_bounds *bounds, const block *leaf, const program *p, const int *active,
                    int i, shut_row *made) {
    int first = p->start[i], count = p->start[i + 1] - first;
    tie t = leaf->row_tie[i];
    if (t.coordinate < 0 || leaf->state_kind[t.coordinate] != STATE_INTEGER || count == 0 ||
        active[p->index[first]] == NONE)
        return false;
    double sign = p->value[first] > 0 ? 1 : -1,
           direction = bounds->switches[active[p->index[first]]].direction;
    *made = (shut_row){
        {count, p->index + first, p->value + first, 0, 0, false}, sign, -sign * t.factor * direction, 0};
    if ((sign > 0 ? p->row_upper : p->row_lower)[i] != 0 || made->capacity <= 0 ||
        fabs(bounds->switches[active[p->index[first]]].end) > 1)
        return false;
    for (int e = first; e < first + count; e++) {
        int j = p->index[e];
        if (sign * p->value[e] < 0 || p->lower[j] != 0 || p->upper[j] != 0 || active[j] == NONE ||
            bounds->switches[active[j]].coordinate != t.coordinate)
            return false;
    }
    return true;
}

/* What a unit of the capacity would save in column `e`. */
static double saving(const shut_row *shut, const double *reduced, int e) {
    return shut->multiplier - reduced[shut->row.index[e]] / fabs(shut->row.value[e]);
}

/* The saving of the column that fills the capacity, when the best go first. */
static double critical_saving(const shut_row *shut, const double *span, const double *reduced) {
    double level = INFINITY;
    for (double room = shut->capacity; room > 0 && level > 0;) {
        double next = 0, weight = 0;
        for (int e = 0; e < shut->row.count; e++) {
            double saved = saving(shut, reduced, e);
            if (saved >= level || saved < next)
                continue;
            weight = (saved == next ? weight : 0) + fabs(shut->row.value[e]) * span[shut->row.index[e]];
            next = saved;
        }
        level = next;
        room -= weight;
    }
    return level;
}

void switched_rows_reprice(const variable_bounds *bounds, const block *leaf, const program *at_state,
                           const int *active, const double *duals, double *reduced, safe_sum *slope) {
    for (int i = 0; i < at_state->rows; i++) {
        shut_row shut;
        if (!is_shut(bounds, leaf, at_state, active, i, &shut) || shut.row.count > LONGEST_ROW ||
            (shut.multiplier = -shut.sign * duals[i]) < 0)
            continue;
        double best = critical_saving(&shut, bounds->span, reduced), shift = best - shut.multiplier;
        if (shift == 0)
            continue;
        safe_sum *rate = &slope[leaf->row_tie[i].coordinate];
        safe_add_product(rate, shut.sign * best, leaf->row_tie[i].factor);
        safe_add_product(rate, duals[i], leaf->row_tie[i].factor);
        for (int e = 0; e < shut.row.count; e++) {
            int j = shut.row.index[e];
            double move = shift * fabs(shut.row.value[e]);
            rate->error += 4 * DBL_EPSILON * (fabs(reduced[j]) + fabs(move)) * bounds->span[j];
            reduced[j] += move;
        }
    }
}
