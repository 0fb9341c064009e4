/* The value function of a leaf with a few rows of small integers, tabulated by dynamic programming. One table
 * answers hundreds of states for the price of a few enumerations. */
/* Where all levels move a row the same way, its penalty is linear from its last kink on. So the table
 * needs only the distances short of that kink, and anything past it is the edge plus a slope. */
#include "core/proximity/engines/engine.h"

#include "core/proximity/engines/layout.h"
#include "core/proximity/fit.h"

enum { MOST_CELLS = 1 << 16, CELL_UPDATES_PER_ENUMERATION = 1000, AXES = 3 };

/* A row, turned so that the levels raise it. Cell k is k short of the kink. Unused axes have one cell. */
typedef struct {
    int size;
    double sign;
    range sides; /* turned, and less the start */
    double price[2], room[2];
    double kink, slope;
    double factor;        /* turned */
    const double *states; /* NULL without a tie */
} axis;

static double beyond(const axis *a, double excess) {
    return excess > 0 ? a->slope * excess : 0;
}

static bool find_signs(const layout *p, axis *rows) {
    for (int e = 0; p->levels > 0 && e < p->level[p->levels - 1].end; e++) {
        axis *a = &rows[p->entry[e].row];
        double sign = p->entry[e].step > 0 ? 1 : -1;
        if (a->sign == -sign)
            return false;
        a->sign = sign;
    }
    return true;
}

static bool lay_out_axis(const block *b, int i, const layout_row *row, const int *link,
                         const link_batch *batch, axis *a) {
    tie t = b->row_tie[i];
    if (!row->integral || row->several_pieces ||
        (t.coordinate >= 0 &&
         (b->state_kind[t.coordinate] != STATE_INTEGER || t.factor != round_down(t.factor))))
        return false;
    a->sign = a->sign == 0 ? 1 : a->sign;
    range sides = on_lattice(b, (range){b->own.row_lower[i], b->own.row_upper[i]});
    a->sides = scaled_range(a->sign, sides.lower - row->start, sides.upper - row->start);
    for (int way = RAISE; way <= LOWER; way++) {
        a->price[way] = row->price[a->sign > 0 ? way : 1 - way];
        a->room[way] = row->room[a->sign > 0 ? way : 1 - way];
    }
    double lowest = 0;
    if (t.coordinate >= 0) {
        a->factor = a->sign * t.factor;
        a->states = batch->values + (size_t)link[t.coordinate] * (size_t)batch->count;
        lowest = scaled_range(a->factor, batch->spread[link[t.coordinate]].lower,
                              batch->spread[link[t.coordinate]].upper)
                     .lower;
    }
    bool open = a->sides.upper == INFINITY, elastic = a->room[LOWER] == INFINITY;
    a->kink = a->sides.upper + (elastic ? 0 : a->room[LOWER]);
    a->slope = elastic ? a->price[LOWER] : INFINITY;
    if (open) {
        a->kink = larger(a->sides.lower, lowest);
        a->slope = 0;
    }
    double size = larger(a->kink - lowest, 0) + 1;
    a->size = size <= MOST_CELLS ? (int)size : 0;
    return a->size > 0 && a->sides.lower <= a->sides.upper;
}

static double penalty(const axis *a, int cell) {
    double under = a->sides.lower - (a->kink - cell), over = a->kink - cell - a->sides.upper;
    if (under > 0)
        return under > a->room[RAISE] ? INFINITY : under * a->price[RAISE];
    return over > 0 ? over * a->price[LOWER] : 0;
}

static void fill_with_penalties(const axis *axes, double start_cost, double *cells) {
    int width = axes[2].size;
    for (int k = 0; k < width; k++)
        cells[k] = penalty(&axes[2], k);
    for (int line = axes[0].size * axes[1].size - 1; line >= 0; line--) {
        double base =
            start_cost + penalty(&axes[0], line / axes[1].size) + penalty(&axes[1], line % axes[1].size);
        for (int k = 0; k < width; k++)
            cells[(size_t)line * (size_t)width + (size_t)k] = cells[k] + base;
    }
}

static void relax_line(double *line, const double *from, const axis *a, int step, double price, bool repeat) {
    int edge = step < a->size ? step : a->size;
    if (!repeat)
        for (int k = a->size - 1; k >= edge; k--)
            line[k] = smaller(line[k], price + from[k - step]);
    double corner = price + from[0];
    for (int k = 0; k < edge; k++)
        line[k] = smaller(line[k], corner + a->slope * (step - k));
    if (repeat)
        for (int k = edge; k < a->size; k++)
            line[k] = smaller(line[k], price + from[k - step]);
}

/* Lets every cell take the step, any number of times or at most once. The order of the cells decides
 * which: upwards, each sees cells that have taken it already. */
static void allow_step(const axis *axes, const double *step, double price, bool repeat, double *cells) {
    int lines = axes[0].size * axes[1].size, whole[AXES];
    for (int d = 0; d < AXES; d++)
        whole[d] = (int)step[d];
    for (int n = 0; n < lines; n++) {
        int line = repeat ? n : lines - 1 - n;
        int first = axes[0].size > 1 ? line / axes[1].size : 0, second = line - first * axes[1].size;
        first -= whole[0];
        second -= whole[1];
        int from = (first > 0 ? first : 0) * axes[1].size + (second > 0 ? second : 0);
        relax_line(cells + (size_t)line * (size_t)axes[2].size, cells + (size_t)from * (size_t)axes[2].size,
                   &axes[2], whole[2], price + beyond(&axes[0], -first) + beyond(&axes[1], -second), repeat);
    }
}

/* A bound that can bind is met by steps of 1, 2, 4, ... each taken at most once. */
static bool allow_level(const layout *p, const layout_level *level, const axis *axes, int first_axis,
                        double *cells) {
    double step[AXES] = {0}, useful = 0;
    for (int e = level->first; e < level->end; e++) {
        int d = first_axis + p->entry[e].row;
        step[d] = fabs(p->entry[e].step);
        useful = larger(useful, axes[d].size / step[d] + 1);
    }
    if (level->steps >= useful) {
        allow_step(axes, step, level->price, true, cells);
        return true;
    }
    for (int left = (int)level->steps, times = 1; left > 0;
         left -= times, times = 2 * times < left ? 2 * times : left) {
        double several[AXES] = {times * step[0], times * step[1], times * step[2]};
        if (larger(several[0], larger(several[1], several[2])) > INT32_MAX / 2)
            return false;
        allow_step(axes, several, times * level->price, false, cells);
    }
    return true;
}

static void look_up(const axis *axes, const double *cells, int count, double weight, double *sums, int *cell,
                    double *extra) {
    for (int c = 0; c < count; c++) {
        cell[c] = 0;
        extra[c] = 0;
    }
    for (int d = 0; d < AXES; d++) {
        const axis a = axes[d];
        for (int c = 0; !a.states && a.sign != 0 && c < count; c++) {
            cell[c] = cell[c] * a.size + (int)larger(a.kink, 0);
            extra[c] += beyond(&a, -a.kink);
        }
        /* The largest double stands in for an infinite slope, since infinity times zero is no number. */
        double slope = smaller(a.slope, 1e300);
        for (int c = 0; a.states && c < count; c++) {
            double short_by = a.kink - a.factor * a.states[c], inside = larger(short_by, 0);
            cell[c] = cell[c] * a.size + (int)inside;
            extra[c] += slope * (inside - short_by);
        }
    }
    for (int c = 0; c < count; c++)
        sums[c] += extra[c] >= 1e300 ? INFINITY : weight * (cells[cell[c]] + extra[c]);
}

static bool applies(const worker *me, const block *b) {
    return b->children == 0 && b->own.rows <= AXES && record_of(me, b)->layout;
}

/* It declines when the leaf has no table, or enumeration would be cheaper. */
static bool solve_batch(worker *me, const child *kid, link_batch *batch) {
    const block *b = kid->block;
    const layout *p = record_of(me, b)->layout;
    scratch *stack = &me->stack;
    axis axes[AXES] = {{.size = 1}, {.size = 1}, {.size = 1}};
    int first_axis = AXES - b->own.rows;
    if (!find_signs(p, axes + first_axis))
        return false;
    int64_t count = 1;
    for (int i = 0; i < b->own.rows; i++) {
        if (!lay_out_axis(b, i, &p->row[i], kid->link, batch, &axes[first_axis + i]))
            return false;
        count *= axes[first_axis + i].size;
    }
    int64_t updates = count * (p->levels + 1);
    if (count > MOST_CELLS || updates > (int64_t)CELL_UPDATES_PER_ENUMERATION * batch->count)
        return false;
    scratch_mark mark = stack->top;
    double *cells = SCRATCH(stack, double, count), *extra = SCRATCH(stack, double, batch->count);
    int *cell = SCRATCH(stack, int, batch->count);
    bool filled = !stack->failed;
    if (filled)
        fill_with_penalties(axes, p->start_cost, cells);
    for (int d = 0; filled && d < p->levels; d++)
        filled = allow_level(p, &p->level[d], axes, first_axis, cells);
    if (filled)
        look_up(axes, cells, batch->count, kid->weight, batch->sums, cell, extra);
    scratch_return(stack, mark);
    worker_spend(me, 100 + updates + 4 * (int64_t)batch->count);
    return filled;
}

const engine table_engine = {applies, .solve_batch = solve_batch};
