#include "core/proximity/engines/balance.h"

enum { MOST_CHOICES = 256 };
/* Within these, rounding stays far below the slack that rows are given. */
#define LARGEST_NUMBER 1e5
#define WIDEST_SPREAD 100.0

static int continuous_entries(const program *p, int row, int *last) {
    int count = 0;
    for (int e = p->start[row]; e < p->start[row + 1]; e++)
        if (!p->integer[p->index[e]]) {
            count++;
            *last = e;
        }
    return count;
}

static bool is_balance(const block *b, int row) {
    int last, count = continuous_entries(&b->own, row, &last);
    return count + (b->row_tie[row].coordinate >= 0) > 1;
}

static bool is_moderate(double number) {
    return isinf(number) || fabs(number) <= LARGEST_NUMBER;
}

static bool is_near_one(double factor) {
    return fabs(factor) <= WIDEST_SPREAD && fabs(factor) >= 1 / WIDEST_SPREAD;
}

static bool row_is_moderate(const block *b, int i) {
    const program *p = &b->own;
    bool moderate = is_moderate(p->row_lower[i]) && is_moderate(p->row_upper[i]) &&
                    (b->row_tie[i].coordinate < 0 || is_near_one(b->row_tie[i].factor));
    for (int e = p->start[i]; e < p->start[i + 1]; e++) {
        int j = p->index[e];
        moderate &= p->integer[j] ? is_moderate(p->value[e] * larger(-p->lower[j], p->upper[j]))
                                  : is_near_one(p->value[e]);
    }
    return moderate;
}

int balance_choices(const block *b) {
    const program *p = &b->own;
    if (b->states > 1 || b->links > 1 || p->columns > LAYOUT_MOST_COLUMNS)
        return 0;
    if (b->links == 1 && (b->link_tie[0].coordinate >= 0 || b->link_start[1] - b->link_start[0] != 1 ||
                          !is_near_one(b->link_value[b->link_start[0]])))
        return 0;
    for (int i = 0, balances = 0; i < p->rows; i++) {
        balances += is_balance(b, i);
        if (balances > 1 || !row_is_moderate(b, i))
            return 0;
    }
    double choices = 1;
    for (int j = 0; j < p->columns; j++)
        choices *= !is_moderate(p->lower[j]) || !is_moderate(p->upper[j]) ? INFINITY
                   : p->integer[j]                                        ? p->upper[j] - p->lower[j] + 1
                                                                          : 1;
    return choices >= 1 && choices <= MOST_CHOICES ? (int)choices : 0;
}

static void narrow(range *r, range by) {
    *r = (range){larger(r->lower, by.lower), smaller(r->upper, by.upper)};
}

/* With the continuous columns at zero in x, turns each row into a bound, or into the balance. */
static bool apply_rows(const block *b, double slack, range *bounds, balance *made) {
    const program *p = &b->own;
    for (int i = 0; i < p->rows; i++) {
        double chosen = row_activity(p, i, made->x),
               factor = b->row_tie[i].coordinate < 0 ? 0 : b->row_tie[i].factor;
        range sides = {p->row_lower[i] - chosen, p->row_upper[i] - chosen};
        int last = 0;
        if (is_balance(b, i)) {
            made->sides = sides;
            made->state_share = factor;
            for (int e = p->start[i]; e < p->start[i + 1]; e++)
                made->entry[p->index[e]] = p->integer[p->index[e]] ? 0 : p->value[e];
        } else if (continuous_entries(p, i, &last) == 1) {
            narrow(&bounds[p->index[last]], scaled_range(1 / p->value[last], sides.lower, sides.upper));
        } else if (factor != 0) {
            narrow(&made->state, scaled_range(1 / factor, sides.lower - slack, sides.upper + slack));
        } else if (sides.lower > slack || sides.upper < -slack) {
            return false;
        }
    }
    return made->state.lower <= made->state.upper;
}

static void add_piece(balance *made, int way, penalty_piece piece) {
    int at = made->pieces[way]++;
    for (; at > 0 && made->piece[way][at - 1].price > piece.price; at--)
        made->piece[way][at] = made->piece[way][at - 1];
    made->piece[way][at] = piece;
}

/* A column without a cost starts nearest to zero, and may move both ways. */
static bool place_column(double cost, int j, range bounds, balance *made) {
    double x = cost > 0   ? bounds.lower
               : cost < 0 ? bounds.upper
                          : larger(bounds.lower, smaller(bounds.upper, 0));
    double entry = made->entry[j];
    if (isinf(x))
        return false;
    made->x[j] = x;
    made->cost += cost * x;
    made->sides = (range){made->sides.lower - entry * x, made->sides.upper - entry * x};
    if (entry == 0)
        return true;
    range room = scaled_range(entry, bounds.lower - x, bounds.upper - x);
    if (room.upper > 0)
        add_piece(made, RAISE, (penalty_piece){fabs(cost / entry), room.upper, j});
    if (room.lower < 0)
        add_piece(made, LOWER, (penalty_piece){fabs(cost / entry), -room.lower, j});
    return true;
}

verdict balance_of(const block *b, int choice, double slack, balance *made) {
    const program *p = &b->own;
    range bounds[LAYOUT_MOST_COLUMNS];
    made->cost = made->state_share = made->link_share = 0;
    made->pieces[RAISE] = made->pieces[LOWER] = 0;
    made->state = made->sides = (range){-INFINITY, INFINITY};
    made->link_column = b->links > 0 ? b->link_index[b->link_start[0]] : -1;
    for (int j = 0; j < p->columns; j++) {
        int values = p->integer[j] ? (int)(p->upper[j] - p->lower[j]) + 1 : 1;
        made->x[j] = p->integer[j] ? p->lower[j] + choice % values : 0;
        made->entry[j] = 0;
        bounds[j] = p->integer[j] ? (range){made->x[j], made->x[j]} : (range){p->lower[j], p->upper[j]};
        choice /= values;
    }
    if (!apply_rows(b, slack, bounds, made))
        return VERDICT_INFEASIBLE;
    for (int j = 0; j < p->columns; j++) {
        if (bounds[j].lower > bounds[j].upper + slack)
            return VERDICT_INFEASIBLE;
        bounds[j].lower = smaller(bounds[j].lower, bounds[j].upper);
        if (j == made->link_column) {
            made->link_range = bounds[j];
            made->link_share = made->entry[j];
        } else if (!place_column(p->cost[j], j, bounds[j], made)) {
            return VERDICT_NUMERICS;
        }
    }
    return VERDICT_OPTIMAL;
}

bool balance_penalty(const balance *choice, double slack, curve *penalty) {
    range met = {choice->sides.lower - slack, choice->sides.upper + slack};
    bool fits = LIST_PUSH(*penalty, (segment){met.lower, met.upper, 0, 0});
    for (int way = RAISE; way <= LOWER; way++) {
        double edge = way == RAISE ? met.lower : met.upper, outward = way == RAISE ? -1 : 1, cost = 0;
        for (int k = 0; fits && k < choice->pieces[way] && isfinite(edge); k++) {
            const penalty_piece *piece = &choice->piece[way][k];
            double next = edge + outward * piece->room, slope = outward * piece->price;
            fits = LIST_PUSH(*penalty,
                             (segment){smaller(edge, next), larger(edge, next), slope, cost - slope * edge});
            cost += piece->price * piece->room;
            edge = next;
        }
    }
    return fits;
}

void balance_settle(balance *choice, double added) {
    int way = added < choice->sides.lower ? RAISE : LOWER;
    double left = way == RAISE ? choice->sides.lower - added : added - choice->sides.upper;
    for (int k = 0; k < choice->pieces[way] && left > 0; k++) {
        const penalty_piece *piece = &choice->piece[way][k];
        double used = smaller(left, piece->room);
        choice->x[piece->column] += (way == RAISE ? used : -used) / choice->entry[piece->column];
        left -= used;
    }
}
