#include "core/proximity/cuts/parted_leaf.h"

#include "core/proximity/cuts/one_row.h"
#include "core/proximity/cuts/variable_bounds.h"
#include "core/proximity/fit.h"
#include "core/proximity/relaxation.h"

/* Of the size of a row's terms, for all rounding in its value and in the sums of the table. */
#define TABLE_ERROR 1e-9
/* The share of its range that counts, for a continuous column, as a step of 1 does for an integer one. */
#define CONTINUOUS_UNIT 0.25
/* Of the last subgradient in the direction of a step; single ones zigzag. */
#define NEWEST_SHARE 0.15

static int first_entry(const program *p) {
    return p->rows > 0 ? p->start[0] : 0;
}

static int entry_count(const program *p) {
    return p->rows > 0 ? p->start[p->rows] - p->start[0] : 0;
}

/* On the stack. */
static double *zeros(worker *me, int count) {
    double *made = SCRATCH(&me->stack, double, count);
    return made ? memset(made, 0, (size_t)count * sizeof *made) : NULL;
}

static void subtract_prices(const program *p, const double *price, double *rest) {
    memcpy(rest, p->cost, (size_t)p->columns * sizeof *rest);
    for (int e = 0; e < entry_count(p); e++)
        rest[p->index[first_entry(p) + e]] -= price[e];
}

/* Shares what the prices leave of each column's cost evenly among its rows. `rest` gets what then remains:
 * the cost of a column in no row, and otherwise rounding. */
static void balance_prices(const program *p, double *price, const double *rows_of, double *rest) {
    const int *index = p->index + first_entry(p);
    subtract_prices(p, price, rest);
    for (int e = 0; e < entry_count(p); e++)
        price[e] = rows_of[index[e]] == 1 ? p->cost[index[e]] : price[e] + rest[index[e]] / rows_of[index[e]];
    subtract_prices(p, price, rest);
}

static double *count_rows(worker *me, const program *p) {
    double *rows_of = zeros(me, p->columns);
    for (int e = 0; rows_of && e < entry_count(p); e++)
        rows_of[p->index[first_entry(p) + e]]++;
    return rows_of;
}

static void start_prices(parted_leaf *leaf, const program *p, const double *duals) {
    double sum = 0, count = 0;
    for (int i = 0; i < p->rows; i++) {
        for (int e = p->start[i]; e < p->start[i + 1]; e++)
            leaf->price[e - p->start[0]] = duals[i] * p->value[e];
        sum += fabs(duals[i]);
        count += duals[i] != 0;
    }
    for (int e = 0; count == 0 && e < entry_count(p); e++)
        sum += fabs(p->cost[p->index[p->start[0] + e]] / p->value[p->start[0] + e]) / entry_count(p);
    leaf->scale = sum / larger(count, 1);
}

bool parted_leaf_start(parted_leaf *leaf, const visit *v, const link_span *links) {
    worker *me = v->worker;
    const block *b = v->child->block;
    range *states = SCRATCH(&me->stack, range, b->states);
    safe_sum *slope = SCRATCH(&me->stack, safe_sum, b->states);
    double *rows_of = count_rows(me, &b->own);
    *leaf = (parted_leaf){SCRATCH(&me->lasting, double, entry_count(&b->own)),
                          SCRATCH(&me->lasting, double, entry_count(&b->own)),
                          SCRATCH(&me->lasting, double, b->own.columns),
                          SCRATCH(&me->lasting, double, b->own.columns), 0};
    if (me->lasting.failed)
        out_of_memory(me);
    if (stack_failed(me) || me->lasting.failed)
        return false;
    for (int c = 0; c < b->states; c++) {
        const link_span *link = &links[v->child->link[c]];
        states[c] = (range){link->first, link->first + link->count - 1};
    }
    bool fits = leaf_needed_bounds(me, b, states, leaf->lower, leaf->upper);
    for (int j = 0; fits && j < b->own.columns; j++)
        fits = rows_of[j] < 2 || isfinite(leaf->upper[j] - leaf->lower[j]);
    if (!fits || leaf_relax(me, b, v->state, slope, NULL).verdict != VERDICT_OPTIMAL)
        return false;
    memset(leaf->excess, 0, (size_t)entry_count(&b->own) * sizeof(double));
    start_prices(leaf, &b->own, lp_duals(me->leaf_lp));
    return true;
}

typedef struct {
    const block *block;
    double weight;
    program columns;
    const double *price;
    double *copy, *other; /* by entry; by entry of one row */
    parted_sums *sums;
} parting;

/* At a link's first value, with all small misses of the row and of its columns' bounds allowed for. */
static range loose_sides(const parting *t, const one_row *r, int i, const link_span *link) {
    const program *own = &t->block->own;
    double factor = link ? t->block->row_tie[i].factor : 0, added = link ? factor * link->first : 0;
    double give = link ? ROUNDING * (fabs(added) + fabs(factor) * link->count) : 0;
    for (int e = 0, at = own->start[i]; e < r->count; e++, at++) {
        double miss = own->integer[own->index[at]] ? 0 : 2 * side_noise(t->block, r->start[e]);
        give += fabs(own->value[at]) * (miss + ROUNDING * fabs(r->start[e]));
        t->sums->constant.error += t->weight * miss * fabs(t->price[at - own->start[0]]);
    }
    range sides = loosened(t->block, (range){own->row_lower[i] - added, own->row_upper[i] - added});
    return (range){sides.lower - give, sides.upper + give};
}

static double weighted(const parting *t, const one_row *r, double cost) {
    return cost < INFINITY ? t->weight * (cost - TABLE_ERROR * (r->size + fabs(cost))) : INFINITY;
}

static void add_to_table(const parting *t, const one_row *r, range sides, double shift,
                         const link_span *link) {
    double costs[MOST_LINK_VALUES];
    one_row_solve_series(r, sides, shift, link->count, costs);
    for (int k = 0; k < link->count; k++)
        t->sums->table[link->place + k] += weighted(t, r, costs[k]);
}

/* The row's copy of its columns, averaged over the link's two corners. */
static void write_copy(const parting *t, const one_row *r, range sides, double shift, const link_span *link,
                       double *copy) {
    for (int c = 0; c < 2; c++) {
        double moved = shift * link->corner[c], share = c == 0 ? 1 : link->share;
        if (share > 0 &&
            one_row_solve(r, (range){sides.lower + moved, sides.upper + moved}, t->other) < INFINITY)
            for (int e = 0; e < r->count; e++)
                copy[e] += share * (t->other[e] - copy[e]);
    }
}

static bool tabulate_row(const parting *t, worker *me, int i, const link_span *link) {
    const program *own = &t->block->own;
    int first = own->start[i], at = first - own->start[0];
    linear_row row = {own->start[i + 1] - first, own->index + first, own->value + first, 0, 0, false};
    one_row r;
    if (!one_row_prepare(&r, row, t->price + at, &t->columns, &me->stack))
        return false;
    range sides = loose_sides(t, &r, i, link);
    double *copy = memcpy(t->copy + at, r.start, (size_t)row.count * sizeof *copy);
    if (link) {
        add_to_table(t, &r, sides, -t->block->row_tie[i].factor, link);
        write_copy(t, &r, sides, -t->block->row_tie[i].factor, link, copy);
    } else {
        safe_add(&t->sums->constant, weighted(t, &r, one_row_solve(&r, sides, copy)));
    }
    worker_spend(me, 60 * (int64_t)row.count + (int64_t)r.cells * (r.bundles + 10) +
                         (link ? 12 * link->count : 0));
    return true;
}

/* A row that uses more of a column than the others do pays more for it. Returns what a step of 1 promises. */
static double move_prices(parted_leaf *leaf, const program *p, const double *copy, const double *rows_of,
                          double *mean, double step) {
    const int *index = p->index + first_entry(p);
    const double *value = p->value + first_entry(p);
    memset(mean, 0, (size_t)p->columns * sizeof *mean);
    for (int e = 0; e < entry_count(p); e++)
        mean[index[e]] += copy[e] / rows_of[index[e]];
    double promise = 0;
    for (int e = 0; e < entry_count(p); e++) {
        int j = index[e];
        double unit = p->integer[j] ? 1 : CONTINUOUS_UNIT * (leaf->upper[j] - leaf->lower[j]);
        if (rows_of[j] < 2 || unit == 0)
            continue;
        double excess = copy[e] - mean[j], rate = leaf->scale * fabs(value[e]) / unit;
        leaf->excess[e] += NEWEST_SHARE * (excess - leaf->excess[e]);
        leaf->price[e] += step * rate * leaf->excess[e];
        promise += rate * excess * excess;
    }
    return promise;
}

bool parted_leaf_tabulate(parted_leaf *leaf, const visit *v, const link_span *links, double step,
                          parted_sums *sums) {
    worker *me = v->worker;
    const block *b = v->child->block;
    double *rows_of = count_rows(me, &b->own), *rest = zeros(me, b->own.columns);
    parting t = {b,
                 v->child->weight,
                 b->own,
                 leaf->price,
                 zeros(me, entry_count(&b->own)),
                 zeros(me, b->own.columns),
                 sums};
    if (stack_failed(me))
        return false;
    t.columns.lower = leaf->lower;
    t.columns.upper = leaf->upper;
    balance_prices(&b->own, leaf->price, rows_of, rest);
    for (int j = 0; j < b->own.columns; j++)
        if (rest[j] != 0)
            safe_add_product(&sums->constant, t.weight * rest[j],
                             rest[j] > 0 ? leaf->lower[j] : leaf->upper[j]);
    scratch_mark mark = me->stack.top;
    for (int i = 0; i < b->own.rows; i++, scratch_return(&me->stack, mark)) {
        int coordinate = b->row_tie[i].coordinate;
        if (!tabulate_row(&t, me, i, coordinate < 0 ? NULL : &links[v->child->link[coordinate]]))
            return false;
    }
    sums->promise += t.weight * move_prices(leaf, &b->own, t.copy, rows_of, rest, step);
    return true;
}
