#include "core/proximity/engines/balance.h"

#include "core/base/propagation.h"

enum { MOST_CHOICES = 256, MOST_SIDE_COLUMNS = 32, PROPAGATION_ROUNDS = 2 };
/* Within these, rounding stays far below a small miss. Larger bounds count as none. */
#define LARGEST_NUMBER 1e6
#define LARGEST_ENTRY 1e7
#define WIDEST_SPREAD 1e3

int balance_link(const block *b) {
    int link = NONE;
    int64_t largest = -1;
    for (const child *kid = b->child; kid < b->child + b->children; kid++) {
        int64_t size = kid->block->children > 0 ? INT64_MAX : kid->block->total_nonzeros;
        if (kid->block->states == 1 && size > largest) {
            largest = size;
            link = kid->link[0];
        }
    }
    return link;
}

static bool is_near_one(double factor) {
    return fabs(factor) <= WIDEST_SPREAD && fabs(factor) >= 1 / WIDEST_SPREAD;
}

static bool entries_suit(const program *p, const int *index, const double *value, int from, int to, tie t) {
    bool suit = t.coordinate < 0 || is_near_one(t.factor);
    for (int e = from; e < to; e++)
        suit &= p->integer[index[e]] ? fabs(value[e]) <= LARGEST_ENTRY : is_near_one(value[e]);
    return suit;
}

static double finite_size(double number) {
    return isinf(number) ? 0 : fabs(number);
}

static bool sides_are_few_leaves(const block *b) {
    int link = balance_link(b), columns = 0;
    for (const child *kid = b->child; kid < b->child + b->children && columns <= MOST_SIDE_COLUMNS; kid++) {
        if (is_side_child(kid, link) && kid->block->children > 0)
            return false;
        columns += is_side_child(kid, link) ? kid->block->own.columns : 0;
    }
    return columns <= MOST_SIDE_COLUMNS;
}

double balance_scale(const block *b) {
    const program *p = &b->own;
    bool suits = b->children == 0 || (b->states <= 1 && sides_are_few_leaves(b));
    for (int l = 0; suits && l < b->links; l++)
        suits = entries_suit(p, b->link_index, b->link_value, b->link_start[l], b->link_start[l + 1],
                             b->link_tie[l]);
    double scale = 1;
    for (int i = 0; suits && i < p->rows; i++) {
        suits = entries_suit(p, p->index, p->value, p->start[i], p->start[i + 1], b->row_tie[i]);
        scale = larger(scale, larger(finite_size(p->row_lower[i]), finite_size(p->row_upper[i])));
    }
    return suits && scale <= LARGEST_NUMBER ? scale : INFINITY;
}

/* The arrays of the opened program while it is written. */
typedef struct {
    int rows, columns, entries, state;
    int *start, *index;
    double *value, *row_lower, *row_upper, *cost, *lower, *upper;
    bool *integer;
} opened_arrays;

static void add_column(opened_arrays *o, double cost, range bounds, bool integer) {
    o->cost[o->columns] = cost;
    o->lower[o->columns] = bounds.lower;
    o->upper[o->columns] = bounds.upper;
    o->integer[o->columns++] = integer;
}

static void add_entry(opened_arrays *o, int column, double value) {
    o->index[o->entries] = column;
    o->value[o->entries++] = value;
}

static void add_link_form(opened_arrays *o, const block *b, int link, double factor) {
    for (int e = b->link_start[link]; e < b->link_start[link + 1]; e++)
        add_entry(o, b->link_index[e], factor * b->link_value[e]);
    if (b->link_tie[link].coordinate >= 0)
        add_entry(o, o->state, factor * b->link_tie[link].factor);
}

static void end_row(opened_arrays *o, double lower, double upper) {
    o->row_lower[o->rows] = lower;
    o->row_upper[o->rows] = upper;
    o->start[++o->rows] = o->entries;
}

/* The columns and rows of a side child, or with NULL those of the block itself. */
static void add_part(opened_arrays *o, const block *b, const child *side) {
    const block *part = side ? side->block : b;
    const program *p = &part->own;
    int first = o->columns;
    for (int j = 0; j < p->columns; j++)
        add_column(o, (side ? side->weight : 1) * p->cost[j],
                   (range){p->lower[j] < -LARGEST_NUMBER ? -INFINITY : p->lower[j],
                           p->upper[j] > LARGEST_NUMBER ? INFINITY : p->upper[j]},
                   p->integer[j]);
    for (int i = 0; i < p->rows; i++) {
        tie t = part->row_tie[i];
        for (int e = p->start[i]; e < p->start[i + 1]; e++)
            add_entry(o, first + p->index[e], p->value[e]);
        if (t.coordinate >= 0 && side)
            add_link_form(o, b, side->link[t.coordinate], t.factor);
        else if (t.coordinate >= 0)
            add_entry(o, o->state, t.factor);
        end_row(o, p->row_lower[i], p->row_upper[i]);
    }
}

static bool make_room(opened_arrays *o, const block *b, int link, scratch *stack) {
    int rows = b->own.rows + 1, columns = b->own.columns + 2;
    int64_t entries = b->own.start[b->own.rows] - b->own.start[0] + rows + columns;
    for (const child *kid = b->child; kid < b->child + b->children; kid++) {
        if (!is_side_child(kid, link))
            continue;
        rows += kid->block->own.rows;
        columns += kid->block->own.columns;
        entries += kid->block->total_nonzeros + (int64_t)kid->block->own.rows * b->own.columns;
    }
    *o = (opened_arrays){.state = columns - 2,
                         .start = SCRATCH(stack, int, rows + 1),
                         .index = SCRATCH(stack, int, entries),
                         .value = SCRATCH(stack, double, entries),
                         .row_lower = SCRATCH(stack, double, rows),
                         .row_upper = SCRATCH(stack, double, rows),
                         .cost = SCRATCH(stack, double, columns),
                         .lower = SCRATCH(stack, double, columns),
                         .upper = SCRATCH(stack, double, columns),
                         .integer = SCRATCH(stack, bool, columns)};
    return !stack->failed;
}

/* The state and the link are marked as integer, so that their ranges do not give way. */
static bool write_program(balance *open, range states, scratch *stack) {
    const block *b = open->block;
    opened_arrays o;
    if (!make_room(&o, b, open->link, stack))
        return false;
    o.start[0] = 0;
    add_part(&o, b, NULL);
    for (const child *kid = b->child; kid < b->child + b->children; kid++)
        if (is_side_child(kid, open->link))
            add_part(&o, b, kid);
    add_column(&o, 0, states, true);
    add_column(&o, 0, (range){-INFINITY, INFINITY}, true);
    if (open->link != NONE) {
        add_link_form(&o, b, open->link, 1);
        add_entry(&o, o.state + 1, -1);
        end_row(&o, 0, 0);
    }
    open->state = o.state;
    open->opened = (program){o.rows,      o.columns, o.start, o.index, o.value,   o.row_lower,
                             o.row_upper, o.cost,    o.lower, o.upper, o.integer, open->leeway};
    return true;
}

static bool has_whole_data(const balance *open) {
    const block *b = open->block;
    const program *p = &open->opened;
    bool whole = (b->states == 0 || b->state_kind[0] == STATE_INTEGER) &&
                 (open->link == NONE || b->link_kind[open->link] == STATE_INTEGER);
    for (int i = 0; whole && i < p->rows; i++)
        whole = is_whole(p->row_lower[i]) && is_whole(p->row_upper[i]);
    for (int e = 0; whole && e < p->start[p->rows]; e++)
        whole = is_whole(p->value[e]);
    return whole;
}

/* Among whole data, a column that counts single units most likely comes out whole by itself. Leaving it to
 * the LP can only lower the bound. */
static bool mark_tried(const balance *open, bool *is_tried) {
    const program *p = &open->opened;
    bool whole = has_whole_data(open), has_wide = false;
    int columns = open->state;
    for (int j = 0; j < p->columns; j++)
        is_tried[j] = j < columns && p->integer[j] && (!whole || p->upper[j] - p->lower[j] <= 1);
    for (int e = 0; whole && e < p->start[p->rows]; e++)
        is_tried[p->index[e]] |= p->index[e] < columns && p->integer[p->index[e]] && fabs(p->value[e]) != 1;
    for (int j = 0; j < columns; j++)
        has_wide |= is_tried[j] && p->upper[j] - p->lower[j] > 1;
    return has_wide;
}

static bool count_choices(balance *open, scratch *stack) {
    const program *p = &open->opened;
    bool *is_tried = SCRATCH(stack, bool, p->columns);
    double *lower = SCRATCH(stack, double, p->columns), *upper = SCRATCH(stack, double, p->columns);
    open->tried = SCRATCH(stack, range, p->columns);
    if (stack->failed)
        return false;
    memcpy(lower, p->lower, (size_t)p->columns * sizeof(double));
    memcpy(upper, p->upper, (size_t)p->columns * sizeof(double));
    domain narrowed = {lower, upper, is_tried, open->leeway, .grid = 0x1p-10};
    int rounds = mark_tried(open, is_tried) ? PROPAGATION_ROUNDS : 0;
    for (int k = 0; k < rounds * p->rows; k++) {
        int i = k % p->rows, first = p->start[i];
        propagate_row(&narrowed, (linear_row){p->start[i + 1] - first, p->index + first, p->value + first,
                                              p->row_lower[i], p->row_upper[i], false});
    }
    double choices = 1;
    for (int j = 0; j < p->columns; j++) {
        open->tried[j] = is_tried[j] ? (range){lower[j], upper[j]} : (range){1, 0};
        choices *= is_tried[j] ? upper[j] - lower[j] + 1 : 1;
    }
    open->choices = choices <= MOST_CHOICES ? (int)choices : 0;
    return open->choices > 0;
}

bool balance_open(balance *made, const block *b, range states) {
    scratch *stack = &made->worker->stack;
    made->block = b;
    made->link = balance_link(b);
    return write_program(made, states, stack) && count_choices(made, stack) &&
           lp_load(made->lp, &made->opened);
}

range balance_bounds(const balance *open, int j, int *choice) {
    range tried = open->tried[j];
    if (tried.lower > tried.upper)
        return (range){open->opened.lower[j], open->opened.upper[j]};
    int values = (int)(tried.upper - tried.lower) + 1, value = *choice % values;
    *choice /= values;
    return exactly(tried.lower + value);
}

void balance_choose(balance *open, int choice) {
    for (int j = 0; j < open->state; j++) {
        range bounds = balance_bounds(open, j, &choice);
        lp_set_column_bounds(open->lp, j, bounds.lower, bounds.upper);
    }
}

verdict balance_solve(balance *open, range states, range links) {
    lp_set_column_bounds(open->lp, open->state, states.lower, states.upper);
    lp_set_column_bounds(open->lp, open->state + 1, links.lower, links.upper);
    return lp_solve(open->lp, INFINITY, open->worker->stop);
}

static bool copy_values(const double *values, const program *p, double *x) {
    bool are_whole = true;
    for (int j = 0; j < p->columns; j++) {
        x[j] = p->integer[j] ? round_nearest(values[j]) : values[j];
        are_whole &= fabs(x[j] - values[j]) <= TOLERANCE_CHECK_ABSOLUTE;
    }
    return are_whole;
}

bool balance_settle(balance *open, int choice, double state, double link, double *y) {
    const block *b = open->block;
    balance_choose(open, choice);
    if (balance_solve(open, exactly(state), exactly(link)) != VERDICT_OPTIMAL)
        return false;
    const double *values = lp_values(open->lp);
    bool found = copy_values(values, &b->own, y);
    values += b->own.columns;
    for (int k = 0; found && k < b->children; k++) {
        const program *side = &b->child[k].block->own;
        if (!is_side_child(&b->child[k], open->link))
            continue;
        found = copy_values(values, side, y + family_of(open->worker, b)->offset[k]);
        values += side->columns;
    }
    return found;
}
