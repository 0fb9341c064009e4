#include "core/proximity/engines/elimination.h"

#include <string.h>

#include "core/proximity/fit.h"

#define FOR_LEVELS(d, set)                                                                                   \
    for (uint64_t rest = (set), d; rest && ((d) = __builtin_ctzll(rest), true); rest &= rest - 1)

/* Past this many steps, a level helps no row, whatever the others do. */
static double useful_steps(const layout *p, const layout_level *level, const range *wanted) {
    double useful = 0;
    for (const layout_entry *entry = p->entry + level->first; entry < p->entry + level->end; entry++) {
        range reach = p->row[entry->row].levels.reach;
        double gap =
            entry->step > 0 ? wanted[entry->row].lower - reach.lower : wanted[entry->row].upper - reach.upper;
        if (!isnan(gap))
            useful = larger(useful, round_up(gap / entry->step));
    }
    return smaller(useful, level->steps);
}

static double settings_of(const elimination *e, uint64_t levels) {
    double count = 1;
    FOR_LEVELS(d, levels)
    count *= e->choices[d];
    return count;
}

/* The first level changes fastest. */
static int cell_at(const elimination *e, const cost_table *table, const int *steps) {
    int cell = 0, stride = 1;
    FOR_LEVELS(d, table->levels) {
        cell += stride * steps[d];
        stride *= e->choices[d];
    }
    return cell;
}

static void next_setting(const elimination *e, uint64_t levels, int *steps) {
    FOR_LEVELS(d, levels) {
        if (++steps[d] < e->choices[d])
            return;
        steps[d] = 0;
    }
}

static void add_table(elimination *e, uint64_t levels, int level) {
    int cells = (int)settings_of(e, levels);
    e->table[e->tables++] = (cost_table){levels, e->cells, cells, level, 0, NULL, false};
    e->cells += cells;
}

/* Always eliminates the level that takes the fewest additions. `shares` is by level: those in a table with
 * it. */
static bool order_tables(elimination *e, const uint64_t *in_row, uint64_t *shares, uint64_t left,
                         double allowed) {
    double additions = 0;
    for (int i = 0; i < e->rows; i++) {
        if ((additions += 2 * settings_of(e, in_row[i])) > allowed)
            return false;
        add_table(e, in_row[i], -1);
    }
    while (left) {
        int best = 0;
        double fewest = INFINITY;
        FOR_LEVELS(d, left) {
            double settings = settings_of(e, shares[d] & left);
            best = settings < fewest ? (int)d : best;
            fewest = smaller(fewest, settings);
        }
        if ((additions += fewest) > allowed)
            return false;
        left &= ~(1ULL << best);
        FOR_LEVELS(d, shares[best] & left)
        shares[d] |= shares[best];
        add_table(e, shares[best] & left, best);
    }
    e->additions = (int64_t)additions;
    return true;
}

static bool list_sources(elimination *e, cost_table *table, scratch *stack) {
    const cost_table *input[MOST_TABLES];
    for (cost_table *earlier = e->table; earlier < table; earlier++)
        if (!earlier->is_used && (earlier->levels >> table->level & 1)) {
            earlier->is_used = true;
            input[table->inputs++] = earlier;
        }
    int choices = e->choices[table->level], steps[LAYOUT_MOST_LEVELS] = {0};
    int *source = table->source = SCRATCH(stack, int, (size_t)table->cells *choices * table->inputs);
    for (int cell = 0; source && cell < table->cells; cell++, next_setting(e, table->levels, steps))
        for (steps[table->level] = 0; steps[table->level] < choices; steps[table->level]++)
            for (int k = 0; k < table->inputs; k++)
                *source++ = input[k]->first + cell_at(e, input[k], steps);
    return table->source != NULL;
}

static void list_activities(elimination *e, int row) {
    const layout *p = e->layout;
    const cost_table *table = &e->table[row];
    double *activity = e->activity + table->first;
    int filled = 1;
    activity[0] = 0;
    FOR_LEVELS(d, table->levels) {
        const layout_entry *entry = p->entry + p->level[d].first;
        while (entry->row != row)
            entry++;
        for (int steps = 1; steps < e->choices[d]; steps++)
            for (int cell = 0; cell < filled; cell++)
                activity[steps * filled + cell] = activity[cell] + steps * entry->step;
        filled *= e->choices[d];
    }
}

bool elimination_plan(elimination *e, const block *b, const layout *p, const range *wanted, double allowed,
                      scratch *stack) {
    uint64_t in_row[LAYOUT_MOST_ROWS] = {0}, shares[LAYOUT_MOST_LEVELS] = {0}, moving = 0;
    e->layout = p;
    e->rows = b->own.rows;
    e->tables = e->cells = 0;
    for (int d = 0; d < p->levels; d++) {
        double useful = useful_steps(p, &p->level[d], wanted);
        if (useful >= allowed)
            return false;
        e->choices[d] = (int)useful + 1;
        moving |= (uint64_t)(useful >= 1) << d;
        for (int k = p->level[d].first; k < p->level[d].end; k++)
            in_row[p->entry[k].row] |= moving & 1ULL << d;
    }
    for (int i = 0; i < e->rows; i++) {
        if (p->row[i].several_pieces)
            return false;
        double side =
            smaller(fabs(wanted[i].lower + p->row[i].start), fabs(wanted[i].upper + p->row[i].start));
        e->noise[i] = p->row[i].integral ? 0 : side_noise(b, side);
        FOR_LEVELS(d, in_row[i])
        shares[d] |= in_row[i];
    }
    if (!order_tables(e, in_row, shares, moving, allowed))
        return false;
    e->activity = SCRATCH(stack, double, e->cells);
    e->cost = SCRATCH(stack, lanes, e->cells);
    for (int k = 0; k < e->tables && !stack->failed; k++) {
        if (k < e->rows)
            list_activities(e, k);
        else
            list_sources(e, &e->table[k], stack);
    }
    return !stack->failed;
}

/* Adds the price of closing the gap, where there is one. */
static inline void add_penalty(lanes *cost, lanes gap, double price, double room) {
    for (int l = 0; l < LANES; l++)
        cost->at[l] += price * larger(gap.at[l], 0) + (gap.at[l] > room ? INFINITY : 0);
}

static void fill_row(const elimination *e, int i, lanes least, lanes most) {
    const layout_row *row = &e->layout->row[i];
    const cost_table *table = &e->table[i];
    for (int cell = table->first; cell < table->first + table->cells; cell++) {
        lanes cost = {{0}}, gap;
        for (int l = 0; l < LANES; l++)
            gap.at[l] = least.at[l] - e->activity[cell];
        if (least.at[0] > -INFINITY)
            add_penalty(&cost, gap, row->price[RAISE], row->room[RAISE] + e->noise[i]);
        for (int l = 0; l < LANES; l++)
            gap.at[l] = e->activity[cell] - most.at[l];
        if (most.at[0] < INFINITY)
            add_penalty(&cost, gap, row->price[LOWER], row->room[LOWER] + e->noise[i]);
        e->cost[cell] = cost;
    }
}

static inline lanes sum_sources(const elimination *e, const cost_table *table, const int *source, int steps) {
    double price = steps * e->layout->level[table->level].price;
    lanes sum;
    for (int l = 0; l < LANES; l++)
        sum.at[l] = price;
    for (int k = 0; k < table->inputs; k++)
        for (int l = 0; l < LANES; l++)
            sum.at[l] += e->cost[source[k]].at[l];
    return sum;
}

static void eliminate(const elimination *e, const cost_table *table) {
    const int *source = table->source;
    for (int cell = table->first; cell < table->first + table->cells; cell++) {
        lanes least = sum_sources(e, table, source, 0);
        source += table->inputs;
        for (int steps = 1; steps < e->choices[table->level]; steps++, source += table->inputs) {
            lanes sum = sum_sources(e, table, source, steps);
            for (int l = 0; l < LANES; l++)
                least.at[l] = smaller(least.at[l], sum.at[l]);
        }
        e->cost[cell] = least;
    }
}

lanes elimination_run(const elimination *e, const lanes *least, const lanes *most) {
    lanes value;
    for (int l = 0; l < LANES; l++)
        value.at[l] = e->layout->start_cost;
    for (int i = 0; i < e->rows; i++)
        for (int l = 0; l < LANES; l++)
            value.at[l] += least[i].at[l] > most[i].at[l] ? INFINITY : 0;
    for (int k = 0; k < e->tables; k++) {
        const cost_table *table = &e->table[k];
        if (k < e->rows)
            fill_row(e, k, least[k], most[k]);
        else
            eliminate(e, table);
        for (int l = 0; !table->levels && l < LANES; l++)
            value.at[l] += e->cost[table->first].at[l];
    }
    return value;
}

void elimination_trace(const elimination *e, double *steps) {
    int taken[LAYOUT_MOST_LEVELS] = {0};
    for (const cost_table *table = e->table + e->tables - 1; table >= e->table + e->rows; table--) {
        int cell = cell_at(e, table, taken), choices = e->choices[table->level], *own = &taken[table->level];
        const int *source = table->source + (size_t)cell * choices * table->inputs;
        for (; *own + 1 < choices &&
               sum_sources(e, table, source, *own).at[0] > e->cost[table->first + cell].at[0];
             source += table->inputs)
            ++*own;
    }
    for (int d = 0; d < e->layout->levels; d++)
        steps[d] = taken[d];
}
