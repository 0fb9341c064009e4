/* Every column starts at its cheapest bound. What the row then misses is covered at least cost, by branch and
 * bound on the greedy relaxation. */
#include "core/proximity/cuts/knapsack.h"

#include "core/base/tolerance.h"

enum { MOST_NODES = 100 };

typedef struct {
    knapsack_item *item; /* by rising ratio */
    int count, nodes;
    double best, open; /* the cost of the best cover; the least bound of the nodes left open */
} cover_search;

static void keep_cover(cover_search *s, int critical, double steps, double cost) {
    s->best = cost;
    for (int i = 0; i < s->count; i++)
        s->item[i].best = i < critical ? s->item[i].most : s->item[i].least;
    s->item[critical].best += steps;
}

/* `need` and `cost` are what is left, and spent, with every item at its least. */
static void cover(cover_search *s, double need, double cost) {
    s->nodes++;
    double left = larger(need, 0), bound = cost;
    knapsack_item *item = s->item;
    for (; item < s->item + s->count && (item->most - item->least) * item->weight < left; item++) {
        left -= (item->most - item->least) * item->weight;
        bound += (item->most - item->least) * item->cost;
    }
    if (item == s->item + s->count)
        return;
    double steps = left / item->weight, whole = item->integer ? round_up(steps) : steps;
    if (bound + whole * item->cost < s->best)
        keep_cover(s, (int)(item - s->item), whole, bound + whole * item->cost);
    bound += steps * item->cost;
    if (bound >= s->best)
        return;
    if (s->nodes >= MOST_NODES) {
        s->open = smaller(s->open, bound);
        return;
    }
    range allowed = {item->least, item->most};
    item->most = allowed.lower + whole - 1;
    cover(s, need, cost);
    item->most = allowed.upper;
    item->least = allowed.lower + whole;
    if (item->least <= item->most)
        cover(s, need - whole * item->weight, cost + whole * item->cost);
    item->least = allowed.lower;
}

/* Lists the columns that can move the activity this way, by rising ratio. */
static int list_items(const knapsack *k, double way) {
    int count = 0;
    for (int e = 0; e < k->row.count; e++) {
        int j = k->row.index[e];
        double far = way * k->row.value[e] > 0 ? k->upper[j] : k->lower[j];
        double steps = fabs(far - knapsack_cheapest(k, j)), weight = fabs(k->row.value[e]);
        if (steps == 0 || weight == 0)
            continue;
        knapsack_item made = {
            fabs(k->cost[j]) / weight, weight, fabs(k->cost[j]), 0, steps, 0, e, k->integer[j]};
        int at = count++;
        for (; at > 0 && k->items[at - 1].ratio > made.ratio; at--)
            k->items[at] = k->items[at - 1];
        k->items[at] = made;
    }
    return count;
}

static double cover_bound(knapsack *k, double way, double need, double share, double *x) {
    cover_search s = {k->items, list_items(k, way), 0, INFINITY, INFINITY};
    cover(&s, need, 0);
    k->work += (int64_t)s.count * (s.count / 2 + 3 * s.nodes);
    for (int i = 0; s.best < INFINITY && i < s.count; i++) {
        int e = s.item[i].entry;
        x[k->row.index[e]] += share * (way * k->row.value[e] > 0 ? s.item[i].best : -s.item[i].best);
    }
    return smaller(s.best, s.open);
}

double knapsack_bound(knapsack *k, double share, double *x) {
    double cost = 0, cost_size = 0, activity = 0, size = 0;
    for (int e = 0; e < k->row.count; e++) {
        int j = k->row.index[e];
        double start = knapsack_cheapest(k, j);
        if (start == 0)
            continue;
        x[j] += share * start;
        cost += k->cost[j] * start;
        cost_size += fabs(k->cost[j] * start);
        activity += k->row.value[e] * start;
        size += fabs(k->row.value[e] * start);
    }
    k->work += 4 * (int64_t)k->row.count;
    if (!isfinite(size))
        return -INFINITY;
    /* Each node's sums have at most a term for each item and each level above it. */
    double rounding = 2 * DBL_EPSILON * (k->row.count + MOST_NODES);
    double way = activity < k->row.lower ? 1 : -1, side = way > 0 ? k->row.lower : k->row.upper;
    double need = way * (side - activity), extra = 0;
    size += fabs(side);
    if (need > 0 && need > rounding * size + row_allowance(size))
        extra = cover_bound(k, way, need - rounding * size - row_allowance(size), share, x);
    return extra == INFINITY ? extra : cost + extra - rounding * (cost_size + extra);
}
