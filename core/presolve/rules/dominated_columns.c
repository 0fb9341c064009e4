/* A column that no bound stops takes over from another, if the exchange costs nothing and harms no row. The
 * other then goes to its bound. Parallel columns are the case in which no row notices. */
#include "core/presolve/rules/presolver.h"

/* Entries that the search for pairs may read, for each entry of the matrix. */
enum { STEPS_PER_ENTRY = 40 };

/* The taker moves in its direction. Its entries are spread out in row_value. */
typedef struct {
    int column, blocks;
    double direction;
    int64_t steps_left;
} taker;

typedef enum { EXCHANGE_HARMS, EXCHANGE_IS_HARMLESS, EXCHANGE_IS_UNSEEN } exchange_effect;

/* The other column changes by `change` while the taker changes by `taken`. */
static exchange_effect effect_on_rows(const presolver *p, taker *t, double taken, int other, double change) {
    const sparse *columns = &p->by_column;
    bool is_unseen = sparse_length(columns, other) == sparse_length(columns, t->column);
    int covered = 0;
    for (int e = columns->start[other]; e < columns->start[other + 1]; e++, t->steps_left--) {
        int i = columns->index[e];
        double by_taker = taken * p->row_value[i], by_other = change * columns->value[e];
        covered += by_taker != 0 && row_blocks(p, i, by_taker);
        if (is_same_number(by_taker, -by_other))
            continue;
        if (row_blocks(p, i, by_taker + by_other))
            return EXCHANGE_HARMS;
        is_unseen = false;
    }
    if (covered < t->blocks)
        return EXCHANGE_HARMS;
    return is_unseen ? EXCHANGE_IS_UNSEEN : EXCHANGE_IS_HARMLESS;
}

/* Which of the two is the cheaper differs among the scenarios, and one column at that price does for both. */
static void keep_cheaper(presolver *p, int kept, int other, double ratio) {
    presolver_add_step(p, (logged_step){STEP_CHEAPER, .column = other});
    presolver_add_term(p, kept, ratio);
    p->cost[kept].lower = smaller(p->cost[kept].lower, p->cost[other].lower / ratio);
    p->cost[kept].upper = smaller(p->cost[kept].upper, p->cost[other].upper / ratio);
    presolver_set_bounds(p, other, 0, 0);
    p->gone[other] = true;
    note_rule(p, RULE_CHEAPER_COLUMN);
}

static bool may_swap_freely(const presolver *p, int j, int other, double taken, double change) {
    return p->request->has_copies && taken > 0 && change < 0 && p->lower[j] == 0 && p->lower[other] == 0 &&
           p->integer[j] == p->integer[other] && (!p->integer[j] || taken == 1);
}

/* `own` and `its` are their coefficients in a row that blocks the taker. */
static void try_pair(presolver *p, taker *t, int other, double own, double its) {
    int j = t->column;
    double change = t->direction * own * its > 0 ? -1 : 1, bound = far_bound(p, other, change);
    double ratio = fabs(its / own);
    if (p->integer[j] && !is_whole(ratio))
        ratio = 1;
    double taken = t->direction * ratio;
    if (!may_fix_at(p, bound) || (p->integer[j] && !p->integer[other]) || ratio > 1e3 || ratio < 1e-3)
        return;
    bool gains = most_cost_of(p, j, taken) + most_cost_of(p, other, change) <= 0;
    if (!gains && !may_swap_freely(p, j, other, taken, change))
        return;
    exchange_effect effect = effect_on_rows(p, t, taken, other, change);
    if (gains && effect != EXCHANGE_HARMS) {
        presolver_limit(p, other, -change, -bound);
        presolver_add_step(p, (logged_step){STEP_MOVE, other, .bounds = {p->lower[other], p->upper[other]}});
        presolver_add_term(p, j, taken * change);
        note_rule(p, RULE_DOMINATED_COLUMN);
    } else if (effect == EXCHANGE_IS_UNSEEN && presolver_is_implied(p, other, 1))
        keep_cheaper(p, j, other, ratio);
}

/* The other column must be in every row that blocks the taker, so the shortest names the candidates. */
static void take_over(presolver *p, taker *t) {
    const sparse *rows = &p->by_row, *columns = &p->by_column;
    int j = t->column, shortest = -1;
    t->blocks = 0;
    for (int e = columns->start[j]; e < columns->start[j + 1]; e++) {
        int i = columns->index[e];
        if (!row_blocks(p, i, t->direction * columns->value[e]))
            continue;
        t->blocks++;
        shortest = shortest < 0 || sparse_length(rows, i) < sparse_length(rows, shortest) ? i : shortest;
    }
    if (shortest < 0 || !presolver_is_implied(p, j, t->direction))
        return;
    sparse_add(columns, j, 1, p->row_value);
    for (int e = rows->start[shortest]; e < rows->start[shortest + 1]; e++, t->steps_left--) {
        int other = rows->index[e];
        if (other != j && sparse_length(columns, other) >= t->blocks && is_movable(p, other) &&
            stage_of(p, other) == stage_of(p, j))
            try_pair(p, t, other, p->row_value[shortest], rows->value[e]);
    }
    sparse_add(columns, j, -1, p->row_value);
}

void drop_dominated_columns(presolver *p) {
    int64_t steps = STEPS_PER_ENTRY * (int64_t)p->by_row.entries;
    taker t = {.steps_left = steps};
    for (t.column = 0; t.column < p->columns && t.steps_left > 0; t.column++)
        for (int direction = 1; direction >= -1 && is_movable(p, t.column); direction -= 2) {
            t.direction = direction;
            take_over(p, &t);
        }
    count_up(p->request->stop.counters, COUNT_WORK, 5 * (steps - t.steps_left));
}
