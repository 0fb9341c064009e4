/* Values of one column that another of its values beats. These rules keep some optimum. */
#include "core/presolve/rules/presolver.h"

static void limit_by_move(presolver *p, int column, double direction, double limit) {
    presolver_limit(p, column, direction, limit);
    presolver_add_step(p, (logged_step){STEP_MOVE, column, .bounds = {p->lower[column], p->upper[column]}});
}

/* Nothing is gained by moving a column that costs further than its rows can use. */
static void stop_at_reach(presolver *p, int j, double direction) {
    const sparse *columns = &p->by_column;
    double near = -far_bound(p, j, -direction), far = far_bound(p, j, direction), reach = near;
    bool only_fixes = !p->integer[j] && !p->narrows_continuous;
    for (int e = columns->start[j]; e < columns->start[j + 1]; e++) {
        reach = larger(reach, presolver_row_reach(p, columns->index[e], j, columns->value[e], direction));
        if (reach >= far || (only_fixes && reach > near))
            return;
    }
    if (p->integer[j])
        reach = round_up(reach);
    else if (reach > near)
        reach = round_up(reach * SHORT_DECIMALS) / SHORT_DECIMALS;
    bool is_worthwhile =
        p->integer[j] || reach == near || isinf(far - near) || far - reach > 0.05 * (far - near);
    if (reach < far && reach >= near && may_fix_at(p, reach) && is_worthwhile) {
        limit_by_move(p, j, direction, reach);
        note_rule(p, RULE_DUAL_BOUND);
    }
}

/* The entry of the one row that blocks the column; otherwise NO_BLOCK or MANY_BLOCKS. */
enum { NO_BLOCK = -1, MANY_BLOCKS = -2 };

static int blocking_entry(const presolver *p, int j, double direction) {
    const sparse *columns = &p->by_column;
    int found = NO_BLOCK;
    for (int e = columns->start[j]; e < columns->start[j + 1] && found != MANY_BLOCKS; e++)
        if (row_blocks(p, columns->index[e], direction * columns->value[e]))
            found = found == NO_BLOCK ? e : MANY_BLOCKS;
    return found;
}

/* A column with no cost, no bound and no row in its way meets all of its rows by itself. */
static void ride_free(presolver *p, int j) {
    const sparse *columns = &p->by_column;
    for (int e = columns->start[j]; e < columns->start[j + 1]; e++)
        if (!row_is_gone(p, columns->index[e]) && p->facts[columns->index[e]].stage != stage_of(p, j))
            return;
    presolver_add_step(
        p, (logged_step){STEP_DEFINE, j, .sides = {-INFINITY, INFINITY}, {p->lower[j], p->upper[j]}});
    for (int e = columns->start[j]; e < columns->start[j + 1]; e++)
        if (!row_is_gone(p, columns->index[e])) {
            presolver_add_row_step(p, STEP_DEFINE, columns->index[e], j, columns->value[e]);
            drop_row(p, columns->index[e]);
        }
    p->gone[j] = true;
    note_rule(p, RULE_FREE_RIDE);
}

/* A column that gains until one row stops it makes that row an equality, and can then be substituted. */
static void bind_row(presolver *p, int j, int entry, double direction) {
    int i = p->by_column.index[entry];
    double value = p->by_column.value[entry], sign = direction * value > 0 ? 1 : -1;
    bool is_alone = sparse_length(&p->by_column, j) == 1;
    if (p->row_lower[i] == p->row_upper[i] || p->facts[i].stage != stage_of(p, j) ||
        !(is_alone || (sparse_length(&p->by_row, i) == 2 && !p->request->is_gentle)) ||
        (p->integer[j] && !(p->facts[i].integral && fabs(value) == 1 && is_whole(far_side(p, i, sign)))) ||
        presolver_row_limit(p, i, j, value, direction) > far_bound(p, j, direction))
        return;
    p->row_lower[i] = p->row_upper[i] = sign * far_side(p, i, sign);
    presolver_add_row_step(p, STEP_SETTLE, i, j, value);
    note_rule(p, RULE_BINDING_ROW);
}

static void follow_gain(presolver *p, int j, double direction) {
    int entry = blocking_entry(p, j, direction);
    bool is_costless = p->cost[j].lower == 0 && p->cost[j].upper == 0;
    if (entry >= 0)
        bind_row(p, j, entry, direction);
    if (p->request->is_gentle)
        return;
    if (entry == NO_BLOCK && is_costless && far_bound(p, j, direction) == INFINITY &&
        sparse_length(&p->by_column, j) > 0)
        ride_free(p, j);
    else
        stop_at_reach(p, j, -direction);
}

/* For each row and sign, a continuous column of that row alone that can add to sign * activity for ever. */
typedef struct {
    int column; /* plus one */
    double rate, price;
} row_slack;

static void find_slacks(const presolver *p, row_slack *slack) {
    const sparse *columns = &p->by_column;
    for (int j = 0; j < p->columns; j++) {
        if (sparse_length(columns, j) != 1 || p->integer[j] || !is_movable(p, j))
            continue;
        int i = columns->index[columns->start[j]];
        double value = columns->value[columns->start[j]];
        for (int s = 0; s < 2 && p->facts[i].stage == stage_of(p, j); s++) {
            double rate = (s ? -1 : 1) / value, price = most_cost_of(p, j, rate);
            row_slack *best = &slack[2 * i + s];
            if (far_bound(p, j, rate) == INFINITY && (!best->column || price < best->price))
                *best = (row_slack){j + 1, rate, price};
        }
    }
}

/* A column goes to its bound if that gains more than the slacks cost that make up for it. */
static void pay_with_slacks(presolver *p, int j, double direction, const row_slack *slack) {
    const sparse *columns = &p->by_column;
    double price = most_cost_of(p, j, direction), bound = far_bound(p, j, direction);
    if (!may_fix_at(p, bound))
        return;
    for (int e = columns->start[j]; e < columns->start[j + 1]; e++) {
        int i = columns->index[e];
        double rate = direction * columns->value[e];
        const row_slack *s = &slack[2 * i + (rate > 0)];
        if (!row_blocks(p, i, rate))
            continue;
        if (!s->column || s->column == j + 1 || p->facts[i].stage != stage_of(p, j) ||
            far_bound(p, s->column - 1, s->rate) < INFINITY)
            return;
        price += fabs(rate) * s->price;
    }
    if (price > 0)
        return;
    limit_by_move(p, j, -direction, -bound);
    for (int e = columns->start[j]; e < columns->start[j + 1]; e++) {
        double rate = direction * columns->value[e];
        const row_slack *s = &slack[2 * columns->index[e] + (rate > 0)];
        if (row_blocks(p, columns->index[e], rate))
            presolver_add_term(p, s->column - 1, direction * fabs(rate) * s->rate);
    }
    note_rule(p, RULE_SLACK_PRICE);
}

void drop_dominated_values(presolver *p) {
    for (int j = 0; j < p->columns; j++)
        for (int direction = -1; direction <= 1; direction += 2)
            if (is_movable(p, j) && most_cost_of(p, j, direction) <= 0)
                follow_gain(p, j, direction);
    row_slack *slack = p->request->is_gentle ? NULL : array_zeros(2 * (size_t)p->rows, sizeof *slack);
    if (slack)
        find_slacks(p, slack);
    for (int j = 0; slack && j < p->columns; j++)
        for (int direction = -1; direction <= 1 && is_movable(p, j); direction += 2)
            pay_with_slacks(p, j, direction, slack);
    free(slack);
}
