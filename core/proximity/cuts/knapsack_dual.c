#include "core/proximity/cuts/knapsack_dual.h"

#include "core/proximity/fit.h"

/* Prices stay this far inside the range in which an unbounded column's reduced cost has the right sign. */
#define PRICE_MARGIN 1e-10
/* The newest subgradient's share of the direction, and the factors of a step after a gain and a loss. */
#define NEWEST_SHARE 0.6
#define LONGER 1.3
#define SHORTER 0.85

static linear_row row_at(const block *leaf, int i, state_box state) {
    const program *p = &leaf->own;
    range sides = row_sides(leaf, i, state);
    int first = p->start[i];
    /* An open state leaves a side open, whichever way the row's own side is infinite. */
    sides =
        (range){isnan(sides.lower) ? -INFINITY : sides.lower, isnan(sides.upper) ? INFINITY : sides.upper};
    sides = loosened(leaf, sides);
    return (linear_row){
        p->start[i + 1] - first, p->index + first, p->value + first, sides.lower, sides.upper, false};
}

static bool has_switch(const knapsack_dual *d, int coordinate) {
    return coordinate >= 0 && coordinate < d->child->block->states &&
           d->switches[d->child->link[coordinate]].column != NONE;
}

/* Gives the row's columns to its switch, if they are free for it. A row without a tie follows its columns. */
static bool claim_columns(knapsack_dual *d, int i, bool *in_knapsack) {
    const block *leaf = d->child->block;
    const int *index = leaf->own.index;
    int first = leaf->own.start[i], end = leaf->own.start[i + 1], tied = leaf->row_tie[i].coordinate;
    int owner = tied >= 0 || first == end ? tied : d->follows[index[first]];
    bool fits = has_switch(d, owner) && first < end;
    for (int e = first; fits && e < end; e++)
        fits = !in_knapsack[index[e]] &&
               (d->follows[index[e]] == owner || (d->follows[index[e]] == leaf->states && tied >= 0));
    for (int e = first; fits && e < end; e++) {
        d->follows[index[e]] = owner;
        in_knapsack[index[e]] = end - first > 1;
    }
    return fits;
}

static bool narrow_bounds(knapsack_dual *d, int i) {
    const block *leaf = d->child->block;
    bool feasible = true;
    for (int end = 0; end < 2; end++) {
        domain columns = {d->lower[end], d->upper[end], leaf->own.integer, .leeway = leaf->own.leeway};
        feasible &= propagate_row(&columns, row_at(leaf, i, d->end[end]));
    }
    return feasible;
}

/* Otherwise the switch leaves its sides a range, and only a price can follow the state within that. */
static bool switch_settles(const knapsack_dual *d, int i) {
    int c = d->child->block->row_tie[i].coordinate;
    return c < 0 || (d->end[0].lower[c] == d->end[0].upper[c] && d->end[1].lower[c] == d->end[1].upper[c]);
}

/* Rows of one entry come first, since they tell which switch a row without a tie follows. */
static bool sort_rows(knapsack_dual *d, bool *in_knapsack) {
    const program *p = &d->child->block->own;
    for (int pass = 0; pass < 2; pass++)
        for (int i = 0; i < p->rows; i++) {
            bool is_long = p->start[i + 1] - p->start[i] > 1;
            if (is_long != pass)
                continue;
            bool is_kept = claim_columns(d, i, in_knapsack);
            if (is_kept && !narrow_bounds(d, i))
                return false;
            if (is_kept && is_long)
                d->kept[d->knapsacks++] = i;
            if (!is_kept || !switch_settles(d, i))
                d->priced[d->prices++].row = i;
        }
    return true;
}

static priced_row describe_row(const program *p, int i, const int *rows_of) {
    range allowed = {isfinite(p->row_upper[i]) ? -INFINITY : 0, isfinite(p->row_lower[i]) ? INFINITY : 0};
    double square = 0;
    for (int e = p->start[i]; e < p->start[i + 1]; e++) {
        int j = p->index[e];
        range reach = scaled_range(p->value[e], p->lower[j], p->upper[j]);
        double even = p->cost[j] / p->value[e];
        if (rows_of[j] == 1 && reach.upper == INFINITY)
            allowed.upper = smaller(allowed.upper, even - PRICE_MARGIN * fabs(even));
        if (rows_of[j] == 1 && reach.lower == -INFINITY)
            allowed.lower = larger(allowed.lower, even + PRICE_MARGIN * fabs(even));
        square += p->value[e] * p->value[e];
    }
    return (priced_row){i, allowed, square > 0 ? 1 / square : 0};
}

static void describe_priced_rows(knapsack_dual *d, int *rows_of) {
    const program *p = &d->child->block->own;
    memset(rows_of, 0, (size_t)p->columns * sizeof *rows_of);
    for (int e = p->start[0]; e < p->start[p->rows]; e++)
        rows_of[p->index[e]]++;
    for (int r = 0; r < d->prices; r++)
        d->priced[r] = describe_row(p, d->priced[r].row, rows_of);
}

static bool start_end(knapsack_dual *d, int end, scratch *stack) {
    const block *leaf = d->child->block;
    double *least = SCRATCH(stack, double, leaf->states), *most = SCRATCH(stack, double, leaf->states);
    d->end[end] = (state_box){least, most};
    d->lower[end] = SCRATCH(stack, double, leaf->own.columns);
    d->upper[end] = SCRATCH(stack, double, leaf->own.columns);
    d->cost_at[end] = SCRATCH(stack, safe_sum, leaf->states + 1);
    if (stack->failed)
        return false;
    memcpy(d->lower[end], leaf->own.lower, (size_t)leaf->own.columns * sizeof(double));
    memcpy(d->upper[end], leaf->own.upper, (size_t)leaf->own.columns * sizeof(double));
    for (int c = 0; c < leaf->states; c++) {
        least[c] = d->switches[d->child->link[c]].at[end].lower;
        most[c] = d->switches[d->child->link[c]].at[end].upper;
    }
    return true;
}

bool knapsack_dual_open(worker *me, const child *kid, const link_switch *switches, knapsack_dual *d) {
    const block *leaf = kid->block;
    const program *p = &leaf->own;
    scratch *stack = &me->stack;
    if (leaf->children > 0 || p->rows == 0)
        return false;
    *d = (knapsack_dual){kid,
                         switches,
                         .share = SCRATCH(stack, double, leaf->states + 1),
                         .follows = SCRATCH(stack, int, p->columns),
                         .reduced = SCRATCH(stack, double, p->columns),
                         .x = SCRATCH(stack, double, p->columns),
                         .loose = SCRATCH(stack, int, p->columns),
                         .kept = SCRATCH(stack, int, p->rows),
                         .priced = SCRATCH(stack, priced_row, p->rows),
                         .items = SCRATCH(stack, knapsack_item, p->columns)};
    bool *in_knapsack = SCRATCH(stack, bool, p->columns);
    if (!start_end(d, 0, stack) || !start_end(d, 1, stack)) {
        out_of_memory(me);
        return false;
    }
    for (int j = 0; j < p->columns; j++) {
        d->follows[j] = leaf->states;
        in_knapsack[j] = false;
    }
    worker_spend(me, 20 * leaf->total_nonzeros);
    if (!sort_rows(d, in_knapsack))
        return false;
    describe_priced_rows(d, d->loose);
    for (int j = 0; j < p->columns; j++)
        if (!in_knapsack[j])
            d->loose[d->loose_count++] = j;
    return d->knapsacks > 0;
}

void knapsack_dual_move(knapsack_dual *d, const block *root, const double *point, const double *state) {
    d->state = state;
    for (int c = 0; c <= d->child->block->states; c++) {
        int j = has_switch(d, c) ? d->switches[d->child->link[c]].column : NONE;
        d->share[c] = j == NONE ? 0 : point[j] - root->own.lower[j];
    }
}

static void reduce_costs(knapsack_dual *d, const double *price) {
    const program *p = &d->child->block->own;
    memcpy(d->reduced, p->cost, (size_t)p->columns * sizeof(double));
    for (int r = 0; r < d->prices; r++) {
        int i = d->priced[r].row;
        for (int e = p->start[i], end = price[i] == 0 ? e : p->start[i + 1]; e < end; e++)
            d->reduced[p->index[e]] -= price[i] * p->value[e];
    }
}

static double share_of_end(const knapsack_dual *d, int coordinate, int end) {
    return end ? d->share[coordinate] : 1 - d->share[coordinate];
}

/* Sets each switch's cost at this end, or only where the point has a share of it. Adds that share of the best
 * columns to `x`. */
static void solve_end(worker *me, knapsack_dual *d, int end, bool everywhere) {
    const block *leaf = d->child->block;
    safe_sum *cost = memset(d->cost_at[end], 0, ((size_t)leaf->states + 1) * sizeof(safe_sum));
    knapsack k = {{0}, d->reduced, d->lower[end], d->upper[end], leaf->own.integer, d->items, 0};
    for (const int *j = d->loose; j < d->loose + d->loose_count; j++) {
        double share = share_of_end(d, d->follows[*j], end), at = knapsack_cheapest(&k, *j);
        if (at == 0 || (share <= 0 && !everywhere))
            continue;
        safe_add_product(&cost[d->follows[*j]], d->reduced[*j], at);
        d->x[*j] += share * at;
    }
    for (const int *i = d->kept; i < d->kept + d->knapsacks; i++) {
        int owner = d->follows[leaf->own.index[leaf->own.start[*i]]];
        double share = share_of_end(d, owner, end);
        if (share <= 0 && !everywhere)
            continue;
        k.row = row_at(leaf, *i, d->end[end]);
        safe_add(&cost[owner], knapsack_bound(&k, share, d->x));
    }
    worker_spend(me, k.work + 5 * (int64_t)d->loose_count + leaf->total_nonzeros);
}

/* The dual function, without care for rounding. Writes a subgradient, by priced row. */
static double dual_value(worker *me, knapsack_dual *d, const double *price, double *gradient) {
    const block *leaf = d->child->block;
    double value = 0;
    reduce_costs(d, price);
    memset(d->x, 0, (size_t)leaf->own.columns * sizeof(double));
    for (int end = 0; end < 2; end++) {
        solve_end(me, d, end, false);
        for (int c = 0; c <= leaf->states; c++)
            value += share_of_end(d, c, end) * d->cost_at[end][c].high;
    }
    for (int r = 0; r < d->prices; r++) {
        int i = d->priced[r].row;
        range sides = row_sides(leaf, i, state_point(d->state));
        double activity = row_activity(&leaf->own, i, d->x), side = price[i] > 0 ? sides.lower : sides.upper;
        side = price[i] == 0 ? clamped(activity, sides.lower, sides.upper) : side;
        value += price[i] * side;
        gradient[r] = side - activity;
    }
    return isfinite(value) ? value : -INFINITY;
}

/* How fast the dual function rises along the gradient, as far as the prices can follow it. */
static double steepness(const knapsack_dual *d, const double *price, const double *gradient) {
    double sum = 0;
    for (int r = 0; r < d->prices; r++) {
        const priced_row *row = &d->priced[r];
        if (gradient[r] > 0 ? price[row->row] < row->allowed.upper : price[row->row] > row->allowed.lower)
            sum += row->scale * gradient[r] * gradient[r];
    }
    return sum;
}

static void take_step(const knapsack_dual *d, const double *from, const double *direction, double length,
                      double *to) {
    for (int r = 0; r < d->prices; r++) {
        const priced_row *row = &d->priced[r];
        to[row->row] = clamped(from[row->row] + length * row->scale * direction[r], row->allowed.lower,
                               row->allowed.upper);
    }
}

/* As in the volume algorithm of Barahona and Anbil, each step starts from the best prices so far, along an
 * average of the subgradients. */
void knapsack_dual_ascend(worker *me, knapsack_dual *d, double *price, double aim, int steps) {
    double *trial = SCRATCH(&me->stack, double, d->child->block->own.rows),
           *gradient = SCRATCH(&me->stack, double, d->prices),
           *direction = SCRATCH(&me->stack, double, d->prices);
    if (stack_failed(me))
        return;
    for (const priced_row *row = d->priced; row < d->priced + d->prices; row++)
        price[row->row] = clamped(price[row->row], row->allowed.lower, row->allowed.upper);
    double best = dual_value(me, d, price, direction), length = aim / steepness(d, price, direction);
    for (int step = 0; step < steps && isfinite(best + length) && !halted(me->halt); step++) {
        take_step(d, price, direction, length, trial);
        double value = dual_value(me, d, trial, gradient);
        for (int r = 0; value > best && r < d->prices; r++)
            price[d->priced[r].row] = trial[d->priced[r].row];
        for (int r = 0; value > -INFINITY && r < d->prices; r++)
            direction[r] += NEWEST_SHARE * (gradient[r] - direction[r]);
        length *= value > best ? LONGER : SHORTER;
        best = larger(best, value);
    }
}

/* Moves each reduced cost to the side of its error on which the column has the nearer bound. Returns what
 * that can cost. */
static double allow_for_rounding(knapsack_dual *d, const double *price) {
    const program *p = &d->child->block->own;
    double *size = memset(d->x, 0, (size_t)p->columns * sizeof(double)), lost = 0;
    for (const priced_row *row = d->priced; row < d->priced + d->prices; row++)
        for (int e = p->start[row->row]; e < p->start[row->row + 1]; e++)
            size[p->index[e]] += fabs(price[row->row] * p->value[e]);
    for (int j = 0; j < p->columns; j++) {
        if (size[j] == 0)
            continue;
        double error = DBL_EPSILON * (d->prices + 2) * (size[j] + fabs(p->cost[j]));
        bool from_below = fabs(p->lower[j]) <= fabs(p->upper[j]);
        d->reduced[j] += from_below ? -error : error;
        lost += 3 * error * fabs(from_below ? p->lower[j] : p->upper[j]);
    }
    return lost;
}

static void add_priced_row(const knapsack_dual *d, int i, double price, safe_sum *value, safe_sum *slope) {
    const block *leaf = d->child->block;
    tie t = leaf->row_tie[i];
    safe_sum side = {price > 0 ? leaf->own.row_lower[i] : leaf->own.row_upper[i], 0, 0};
    if (t.coordinate >= 0) {
        safe_add_product(&side, -t.factor, d->state[t.coordinate]);
        safe_add_product(&slope[t.coordinate], -price, t.factor);
    }
    safe_add_scaled(value, price, side);
}

double knapsack_dual_cut(worker *me, knapsack_dual *d, const double *price, safe_sum *slope,
                         safe_sum *switch_slope) {
    int states = d->child->block->states;
    reduce_costs(d, price);
    double lost = allow_for_rounding(d, price);
    solve_end(me, d, 0, true);
    solve_end(me, d, 1, true);
    safe_sum value = d->cost_at[0][states];
    safe_add(&value, -lost);
    for (int c = 0; c < states; c++) {
        double low = safe_below(d->cost_at[0][c]), high = safe_below(d->cost_at[1][c]);
        if (!isfinite(high - low))
            return -INFINITY;
        slope[c] = (safe_sum){0};
        switch_slope[c] = (safe_sum){high, 0, 0};
        safe_add(&switch_slope[c], -low);
        safe_add(&value, low);
        safe_add_scaled(&value, d->share[c], switch_slope[c]);
        value.error += DBL_EPSILON * fabs(high - low); /* the share is rounded */
    }
    for (const priced_row *row = d->priced; row < d->priced + d->prices; row++)
        if (price[row->row] != 0)
            add_priced_row(d, row->row, price[row->row], &value, slope);
    return safe_below(value);
}
