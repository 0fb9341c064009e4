/* A box that holds the known point may be split, but not closed while that point is wanted. */
#include "core/search/node.h"

/* Wider than any open end of a continuous link. */
#define OPEN_END 1e-4

static double known_value(const boxes *t, int dimension) {
    int columns = t->block->own.columns;
    return dimension < columns ? t->known->point.x[dimension] : t->known->link[dimension - columns];
}

static bool box_holds(const boxes *t, int number, double slack) {
    for (int at = number; at != NONE; at = t->frontier.all.at[at].parent) {
        const box *step = &t->frontier.all.at[at];
        double value = step->dimension == NONE ? NAN : known_value(t, step->dimension);
        if (value < step->within.lower - slack || value > step->within.upper + slack)
            return false;
    }
    return true;
}

bool node_holds_known(const boxes *t) {
    return t->known && box_holds(t, t->current, 0);
}

static double least_holding(const boxes *t, const int *numbers, int count) {
    double least = INFINITY;
    for (int k = 0; k < count; k++)
        if (numbers[k] != NONE && box_holds(t, numbers[k], OPEN_END))
            least = smaller(least, t->frontier.all.at[numbers[k]].bound);
    return least;
}

void node_audit(const boxes *t) {
    if (!t->known || !known_is_wanted(t->known->point, t->threshold))
        return;
    double least = smaller(t->closed, least_holding(t, &t->next, 1));
    least = smaller(least, least_holding(t, t->frontier.heap.at, t->frontier.heap.count));
    least = smaller(least, least_holding(t, t->batch.boxes.at, t->batch.boxes.count));
    least = smaller(least, least_holding(t, t->parked.at, t->parked.count));
    double margin = t->block->integer_valued ? INTEGER_MARGIN : 0;
    audit_bound(t->known->point, least - margin, "a box");
}
