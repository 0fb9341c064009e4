#include "core/proximity/cuts/hull_tables.h"

enum { KEPT_TABLES = 128 };

static double *table_number(const hull_tables *h, int number) {
    return h->entries + (ptrdiff_t)(number % KEPT_TABLES) * (h->values + 1);
}

static int kept_tables(const hull_tables *h) {
    return h->made < KEPT_TABLES ? h->made : KEPT_TABLES;
}

static link_span span_of(range within, int place) {
    return (link_span){within.lower, (int)(within.upper - within.lower) + 1, place, {0, 0}, 0};
}

/* Entries only move down, so the tables are narrowed in place. */
static void narrow_entries(const hull_tables *h, const range *within) {
    double *to = h->entries;
    for (int k = 0; k < kept_tables(h); k++) {
        const double *table = table_number(h, k);
        for (int l = 0; l < h->links; l++) {
            int count = span_of(within[l], 0).count, skipped = (int)(within[l].lower - h->span[l].first);
            memmove(to, table + h->span[l].place + skipped, (size_t)count * sizeof *to);
            to += count;
        }
        *to++ = table[h->values];
    }
}

bool hull_tables_narrow(hull_tables *h, const range *within, scratch *memory) {
    int values = 0;
    for (const range *r = within; r < within + h->links; r++) {
        if (!(r->upper - r->lower < MOST_LINK_VALUES) || !is_whole(r->lower) || !is_whole(r->upper))
            return false;
        values += span_of(*r, 0).count;
    }
    if (values == h->values)
        return true;
    if (!h->entries) {
        h->span = SCRATCH(memory, link_span, h->links);
        h->entries = h->span ? SCRATCH(memory, double, KEPT_TABLES *((size_t)values + 1)) : NULL;
    }
    if (!h->entries)
        return false;
    narrow_entries(h, within);
    h->values = 0;
    for (int l = 0; l < h->links; h->values += h->span[l++].count)
        h->span[l] = span_of(within[l], h->values);
    return true;
}

/* Entries only fall, so rounding does no harm. */
bool hull_tables_convexify(const hull_tables *h, double *table) {
    for (const link_span *link = h->span; link < h->span + h->links; link++) {
        double *cost = table + link->place;
        int corner[MOST_LINK_VALUES], corners = lower_hull(cost, link->count, corner);
        if (corners == 0)
            return false;
        for (int c = 1; c < corners; c++)
            for (int from = corner[c - 1], to = corner[c], k = from + 1; k < to; k++)
                cost[k] = smaller(cost[k], cost[from] + (cost[to] - cost[from]) * (k - from) / (to - from));
    }
    return isfinite(table[h->values]);
}

void hull_tables_keep(hull_tables *h, const double *table) {
    memcpy(table_number(h, h->made++), table, ((size_t)h->values + 1) * sizeof *table);
}

void hull_tables_aim(hull_tables *h, const double *table, const double *at) {
    for (int l = 0; l < h->links; l++) {
        link_span *link = &h->span[l];
        double value = at[l] - link->first;
        int corner[MOST_LINK_VALUES] = {0}, corners = lower_hull(table + link->place, link->count, corner),
            k = 0;
        while (k + 2 < corners && corner[k + 1] <= value)
            k++;
        link->corner[0] = corner[k];
        link->corner[1] = corner[k + (corners > 1)];
        link->share = corners > 1 ? clamped((value - corner[k]) / (corner[k + 1] - corner[k]), 0, 1) : 0;
    }
}

/* Past its finite entries a hull goes straight on. With none, its height is minus infinity: of no use. */
static double slope_at(const link_span *link, const double *table, double value, double *height) {
    const double *cost = table + link->place;
    int first = 0, last = link->count - 1;
    while (first < last && cost[first] == INFINITY)
        first++;
    while (last > first && cost[last] == INFINITY)
        last--;
    int k = (int)clamped(value - link->first, first, larger(first, last - 1));
    double slope = k < last ? cost[k + 1] - cost[k] : 0, past = value - link->first - k;
    *height = cost[k] < INFINITY ? cost[k] + slope * past : -INFINITY;
    return k > first && past < INTEGER_TOLERANCE ? (cost[k + 1] - cost[k - 1]) / 2 : slope;
}

double hull_tables_height(const hull_tables *h, const double *table, const double *at) {
    double sum = table[h->values];
    for (int l = 0; l < h->links; l++) {
        double height;
        slope_at(&h->span[l], table, at[l], &height);
        sum += height;
    }
    return sum;
}

const double *hull_tables_highest(const hull_tables *h, const double *at, double *height) {
    const double *highest = NULL;
    *height = -INFINITY;
    for (int k = 0; k < kept_tables(h); k++) {
        double here = hull_tables_height(h, table_number(h, k), at);
        highest = here > *height ? table_number(h, k) : highest;
        *height = larger(*height, here);
    }
    return highest;
}

/* The slopes may be any: the line is lowered until it lies under every entry. */
void hull_tables_cut(const hull_tables *h, search *t, const double *table, const double *at) {
    const block *b = t->block;
    safe_sum *slope = SCRATCH(&t->worker->stack, safe_sum, t->master->variables);
    if (stack_failed(t->worker))
        return;
    plane cut = {{table[h->values], 0, 0},
                 memset(slope, 0, (size_t)t->master->variables * sizeof *slope),
                 t->master->point,
                 0};
    for (int l = 0; l < b->links; l++) {
        const link_span *link = &h->span[l];
        double rate = slope_at(link, table, at[l], &(double){0}), least = INFINITY;
        for (int k = 0; k < link->count; k++)
            least = smaller(least, table[link->place + k] - rate * k);
        safe_add(&cut.value, least);
        cut.value.error += ROUNDING * (fabs(least) + fabs(rate) * link->count);
        safe_add_product(&cut.value, -rate, link->first);
        safe_add_scaled(&cut.value, rate, link_value(b, l, cut.point, NULL));
        for (int e = b->link_start[l]; e < b->link_start[l + 1]; e++)
            safe_add_product(&slope[b->link_index[e]], rate, b->link_value[e]);
    }
    plane_settle(&cut, b);
    keep_cut_for_better_points(t, TOTAL_CUT, &cut, COUNT_JOINT_CUTS);
}
