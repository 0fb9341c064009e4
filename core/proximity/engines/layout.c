#include "core/proximity/engines/layout.h"

#include <string.h>

/* Within these, sums over a layout are exact in doubles. */
#define LARGEST_START 1e9
#define LARGEST_COST 1e9
#define LARGEST_COEFFICIENT 1e6
#define LARGEST_START_COST 1e13

typedef struct {
    int rows, row; /* how many hold it; the shortest of them, preferring equalities */
    double coefficient;
    bool links, is_piece;
} column_use;

/* +1 when the column starts at its lower bound and steps up, -1 the other way round. */
static double direction(const program *p, int j) {
    return p->cost[j] > 0 || (p->cost[j] == 0 && fabs(p->lower[j]) <= fabs(p->upper[j])) ? 1 : -1;
}

static double cheapest_bound(const program *p, int j) {
    return direction(p, j) > 0 ? p->lower[j] : p->upper[j];
}

bool layout_may_fit(const block *b) {
    const program *p = &b->own;
    if (p->rows > LAYOUT_MOST_ROWS || p->columns > LAYOUT_MOST_COLUMNS || b->links > LAYOUT_MOST_LINKS)
        return false;
    for (int j = 0; j < p->columns; j++)
        if (fabs(cheapest_bound(p, j)) > LARGEST_START || fabs(p->cost[j]) > LARGEST_COST)
            return false;
    for (int i = 0; i < p->rows; i++)
        for (int e = p->start[i]; e < p->start[i + 1]; e++)
            if (fabs(p->value[e]) > LARGEST_COEFFICIENT)
                return false;
    return true;
}

static int looseness(const program *p, int row) {
    return p->start[row + 1] - p->start[row] +
           (p->row_lower[row] == p->row_upper[row] ? 0 : LAYOUT_MOST_COLUMNS);
}

/* An integer column is a piece only where it closes any gap exactly. Returns the number of levels, or -1. */
static int classify_columns(const block *b, bool only_levels, const layout_row *rows, column_use *use) {
    const program *p = &b->own;
    memset(use, 0, (size_t)p->columns * sizeof *use);
    for (int i = 0; i < p->rows; i++)
        for (int e = p->start[i]; e < p->start[i + 1]; e++) {
            column_use *u = &use[p->index[e]];
            int row = u->rows > 0 && looseness(p, u->row) <= looseness(p, i) ? u->row : i;
            *u = (column_use){.rows = u->rows + 1, .row = row, .coefficient = p->value[e]};
        }
    for (int l = 0; l < b->links; l++)
        for (int e = b->link_start[l]; e < b->link_start[l + 1]; e++)
            use[b->link_index[e]].links = true;
    int levels = 0;
    for (int j = 0; j < p->columns; j++) {
        column_use *u = &use[j];
        u->is_piece = !only_levels && u->rows == 1 && !u->links &&
                      (!p->integer[j] || (rows[u->row].integral && fabs(u->coefficient) == 1));
        if (!u->is_piece && !p->integer[j] && (u->rows > 0 || u->links))
            return -1;
        levels += !u->is_piece && (u->rows > 0 || u->links);
    }
    return levels;
}

static int add_pieces(const program *p, const column_use *use, int i, int way, penalty_piece *pieces) {
    int count = 0;
    for (int e = p->start[i]; e < p->start[i + 1]; e++) {
        int j = p->index[e];
        if (!use[j].is_piece || (p->value[e] * direction(p, j) > 0) != (way == RAISE))
            continue;
        penalty_piece made = {fabs(p->cost[j] / p->value[e]), (p->upper[j] - p->lower[j]) * fabs(p->value[e]),
                              j};
        int at = count++;
        for (; at > 0 && pieces[at - 1].price > made.price; at--)
            pieces[at] = pieces[at - 1];
        pieces[at] = made;
    }
    return count;
}

static void lay_out_rows(const program *p, const column_use *use, layout_row *rows, penalty_piece *pieces) {
    int count = 0;
    for (int i = 0; i < p->rows; i++) {
        layout_row *row = &rows[i];
        for (int e = p->start[i]; e < p->start[i + 1]; e++)
            row->start += p->value[e] * cheapest_bound(p, p->index[e]);
        row->piece[0] = (uint8_t)count;
        for (int way = RAISE; way <= LOWER; way++) {
            int added = add_pieces(p, use, i, way, pieces + count);
            row->price[way] = added ? pieces[count].price : 0;
            row->several_pieces |= added > 1;
            for (int k = 0; k < added; k++)
                row->room[way] += pieces[count++].room;
            row->piece[way + 1] = (uint8_t)count;
        }
    }
}

/* Short ranges first: a column with a long one is then often settled by its rows. But where there are
 * several links they lead, since the cost below them prunes most. Then the columns of a row together, so
 * that the row is closed early, and among those the cheap ones first. */
static bool comes_later(const layout_level *a, const layout_level *b, const column_use *use,
                        bool links_lead) {
    if (links_lead && a->links != b->links)
        return b->links;
    if (a->steps != b->steps)
        return a->steps > b->steps;
    if (a->links != b->links)
        return a->links;
    if (use[a->column].row != use[b->column].row)
        return use[a->column].row > use[b->column].row;
    return a->price > b->price;
}

static void order_levels(const program *p, const column_use *use, bool links_lead, layout_level *levels) {
    int count = 0;
    for (int j = 0; j < p->columns; j++) {
        if (use[j].is_piece || (use[j].rows == 0 && !use[j].links))
            continue;
        layout_level made = {fabs(p->cost[j]), p->upper[j] - p->lower[j], j, 0, 0, use[j].links};
        int at = count++;
        for (; at > 0 && comes_later(&levels[at - 1], &made, use, links_lead); at--)
            levels[at] = levels[at - 1];
        levels[at] = made;
    }
}

static bool may_serve(const program *p, const layout_entry *entry) {
    return isfinite(entry->step > 0 ? p->row_lower[entry->row] : p->row_upper[entry->row]);
}

/* In sixteenths where costs are integers, so that sums stay exact. */
static double rate_of(const block *b, const layout_level *level, const layout_entry *entries) {
    double served = 0;
    for (int e = level->first; e < level->end; e++)
        served += may_serve(&b->own, &entries[e]) ? fabs(entries[e].step) : 0;
    double rate = served > 0 ? level->price / served : 0;
    return b->integer_valued ? round_down(16 * rate) / 16 : rate;
}

static void add_supply(layout_row *row, double step, double steps, double rate) {
    int way = step > 0 ? RAISE : LOWER;
    double *reach = way == RAISE ? &row->levels.reach.upper : &row->levels.reach.lower;
    rate = row->room[way] > 0 ? smaller(rate, row->price[way]) : rate;
    row->levels.rate[way] = *reach == 0 ? rate : smaller(rate, row->levels.rate[way]);
    *reach += step * steps;
}

static void lay_out_entries(const block *b, layout_row *rows, layout_level *levels, int count,
                            layout_entry *entries, int end) {
    const program *p = &b->own;
    for (int d = count - 1; d >= 0; d--) {
        layout_level *level = &levels[d];
        level->end = (uint16_t)end;
        for (int i = 0; i < p->rows; i++)
            for (int e = p->start[i]; e < p->start[i + 1]; e++)
                if (p->index[e] == level->column)
                    entries[--end] =
                        (layout_entry){p->value[e] * direction(p, level->column), rows[i].levels, i};
        level->first = (uint16_t)end;
        double rate = rate_of(b, level, entries);
        for (int e = level->first; e < level->end; e++)
            add_supply(&rows[entries[e].row], entries[e].step, level->steps, rate);
    }
}

static void lay_out_links(const block *b, layout *made, double *step) {
    for (int d = 0; d < made->levels; d++)
        made->link_levels = made->level[d].links ? d + 1 : made->link_levels;
    memset(step, 0, (size_t)(made->link_levels + 1) * (size_t)b->links * sizeof(double));
    for (int l = 0; l < b->links; l++)
        for (int e = b->link_start[l]; e < b->link_start[l + 1]; e++) {
            int j = b->link_index[e], d = 0;
            while (made->level[d].column != j)
                d++;
            step[d * b->links + l] = b->link_value[e] * direction(&b->own, j);
            step[made->link_levels * b->links + l] += b->link_value[e] * cheapest_bound(&b->own, j);
        }
    made->link_step = step;
}

const layout *layout_new(const block *b, bool only_levels, scratch *memory) {
    const program *p = &b->own;
    column_use use[LAYOUT_MOST_COLUMNS];
    layout_row rows[LAYOUT_MOST_ROWS];
    for (int i = 0; i < p->rows; i++)
        rows[i] = (layout_row){.integral = row_is_integral(p, i)};
    int levels = classify_columns(b, only_levels, rows, use), entries = 0, pieces = 0;
    double start_cost = 0, start_magnitude = 0;
    for (int j = 0; j < p->columns; j++) {
        start_cost += p->cost[j] * cheapest_bound(p, j);
        start_magnitude += fabs(p->cost[j] * cheapest_bound(p, j));
        entries += use[j].is_piece ? 0 : use[j].rows;
        pieces += use[j].is_piece;
    }
    if (levels < 0 || levels > LAYOUT_MOST_LEVELS || start_magnitude > LARGEST_START_COST)
        return NULL;
    layout *made = SCRATCH(memory, layout, 1);
    layout_row *row = SCRATCH(memory, layout_row, p->rows);
    layout_level *level = SCRATCH(memory, layout_level, levels);
    layout_entry *entry = SCRATCH(memory, layout_entry, entries);
    penalty_piece *piece = SCRATCH(memory, penalty_piece, pieces);
    double *link_step = SCRATCH(memory, double, (levels + 1) * b->links);
    if (memory->failed)
        return NULL;
    lay_out_rows(p, use, rows, piece);
    memcpy(row, rows, (size_t)p->rows * sizeof *row);
    order_levels(p, use, b->links > 1, level);
    lay_out_entries(b, row, level, levels, entry, entries);
    *made = (layout){start_cost, levels, 0, NULL, level, entry, row, piece};
    lay_out_links(b, made, link_step);
    return made;
}

static double coefficient_in_row(const program *p, int row, int column) {
    int e = p->start[row];
    while (p->index[e] != column)
        e++;
    return p->value[e];
}

void layout_write_point(const layout *p, const block *b, const double *steps, const double *moves,
                        double *x) {
    const program *own = &b->own;
    for (int j = 0; j < own->columns; j++)
        x[j] = cheapest_bound(own, j);
    for (int d = 0; d < p->levels; d++)
        x[p->level[d].column] += direction(own, p->level[d].column) * steps[d];
    for (int i = 0; moves && i < own->rows; i++) {
        int way = moves[i] > 0 ? RAISE : LOWER;
        double left = fabs(moves[i]);
        for (int k = p->row[i].piece[way]; k < p->row[i].piece[way + 1] && left > 0; k++) {
            int j = p->piece[k].column;
            double used = smaller(left, p->piece[k].room);
            x[j] += direction(own, j) * used / fabs(coefficient_in_row(own, i, j));
            left -= used;
        }
    }
}

void layout_complete_point(const layout *p, const block *b, const double *steps, const range *wanted,
                           double *x) {
    double moves[LAYOUT_MOST_ROWS] = {0};
    for (int d = 0; d < p->levels; d++)
        for (int e = p->level[d].first; e < p->level[d].end; e++)
            moves[p->entry[e].row] += steps[d] * p->entry[e].step;
    for (int i = 0; i < b->own.rows; i++)
        moves[i] = larger(wanted[i].lower - moves[i], 0) + smaller(wanted[i].upper - moves[i], 0);
    layout_write_point(p, b, steps, moves, x);
}
