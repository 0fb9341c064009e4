#include "core/mip/enumeration/tables.h"

/* Charges are cut off here, which keeps them lower bounds and keeps their sums accurate in floats. */
#define CEILING 2.0F
#define LARGEST_NUMBER 1e12
enum { MOST_CHARGES = 50000, MOST_LEVELS = 1000, MOST_ENTRIES = 8000 };

bool tables_reserve(tables *tables, const formulation *form) {
    int needed = form->columns + form->by_row.count, entries = form->by_column.entries;
    int size = array_capacity_for(tables->capacity, (size_t)needed + 1),
        entry_size = array_capacity_for(tables->entry_capacity, (size_t)entries + 1);
    if ((size > tables->capacity &&
         !(GROW(tables->lower, size) && GROW(tables->upper, size) && GROW(tables->levels, size) &&
           GROW(tables->rows, size) && GROW(tables->level_of, size) && GROW(tables->reduced, size) &&
           GROW(tables->multipliers, size))) ||
        (entry_size > tables->entry_capacity && !GROW(tables->entries, entry_size)))
        return false;
    tables->capacity = size;
    tables->entry_capacity = entry_size;
    tables->form = form;
    return true;
}

void tables_release(tables *tables) {
    void *arrays[] = {tables->lower,   tables->upper,       tables->levels,  tables->rows,   tables->level_of,
                      tables->reduced, tables->multipliers, tables->entries, tables->charges};
    FREE_ALL(arrays);
}

static bool measure_row(tables *tables, int row) {
    const sparse *rows = &tables->form->by_row;
    double fixed = 0, least = 0, most = 0, size = 0;
    int open = 0;
    for (int e = rows->start[row]; e < rows->start[row + 1]; e++) {
        int j = rows->index[e];
        double swing = rows->value[e] * (tables->upper[j] - tables->lower[j]);
        fixed += rows->value[e] * tables->lower[j];
        least += smaller(swing, 0);
        most += larger(swing, 0);
        size += fabs(rows->value[e] * tables->lower[j]) + fabs(swing);
        open += swing != 0;
    }
    if (!tables->form->integral[row] || !(size < LARGEST_NUMBER))
        return false;
    tables->rows[row] =
        (table_row){.fixed = (int64_t)fixed, .least = (int64_t)least, .most = (int64_t)most, .open = open};
    return true;
}

/* A row weighs as much as its open columns can shift the rows that they meet. */
static void weigh_rows(tables *tables) {
    const sparse *columns = &tables->form->by_column;
    for (int j = 0; j < tables->form->columns; j++) {
        double range = tables->upper[j] - tables->lower[j], weight = 0;
        for (int e = columns->start[j]; e < columns->start[j + 1] && range > 0; e++) {
            const table_row *row = &tables->rows[columns->index[e]];
            weight += row->most - row->least > row->open
                          ? fabs(columns->value[e]) * range / (double)(row->most - row->least)
                          : 0;
        }
        tables->reduced[j] = weight;
        for (int e = columns->start[j]; e < columns->start[j + 1]; e++)
            tables->rows[columns->index[e]].weight = larger(tables->rows[columns->index[e]].weight, weight);
    }
}

static void add_level(tables *tables, int column) {
    const sparse *columns = &tables->form->by_column;
    table_level *level = &tables->levels[tables->level_count];
    *level = (table_level){.column = column,
                           .range = (int)(tables->upper[column] - tables->lower[column]),
                           .first_entry = tables->entry_count,
                           .owner = -1};
    for (int e = columns->start[column]; e < columns->start[column + 1]; e++) {
        tables->entries[tables->entry_count++] = (table_entry){.coefficient = (int64_t)columns->value[e],
                                                               .row = columns->index[e],
                                                               .level = tables->level_count};
        tables->rows[columns->index[e]].open--;
    }
    level->end_entry = tables->entry_count;
    tables->level_of[column] = tables->level_count++;
}

static bool is_unplaced(const tables *tables, int column) {
    return tables->level_of[column] < 0 && tables->lower[column] < tables->upper[column];
}

/* Short rows come before long ones, and heavy before light. */
static double urgency(const table_row *row) {
    return row->open ? row->weight - (row->open > MOST_VALUES / 2 ? row->open : 0) : -INFINITY;
}

/* Finishes one row after another, so that few are open at a time, and leaves the fine steps for last. */
static void order_columns(tables *tables) {
    const formulation *form = tables->form;
    const sparse *rows = &form->by_row;
    weigh_rows(tables);
    for (;;) {
        int next = 0;
        for (int i = 1; i < form->rows; i++)
            next = urgency(&tables->rows[i]) > urgency(&tables->rows[next]) ? i : next;
        if (next >= form->rows || !tables->rows[next].open)
            break;
        while (tables->rows[next].open) {
            int best = -1;
            for (int e = rows->start[next]; e < rows->start[next + 1]; e++)
                if (is_unplaced(tables, rows->index[e]) &&
                    (best < 0 || tables->reduced[rows->index[e]] > tables->reduced[best]))
                    best = rows->index[e];
            add_level(tables, best);
        }
    }
    for (int j = 0; j < form->columns; j++)
        if (is_unplaced(tables, j))
            add_level(tables, j);
}

/* The partial activities that are reached so far and from which a side can still be met. */
static table_span span_of(const tables *tables, int i) {
    const table_row *row = &tables->rows[i];
    double lower = tables->form->row_lower[i] - (double)(row->fixed + row->most - row->reached_most);
    double upper = tables->form->row_upper[i] - (double)(row->fixed + row->least - row->reached_least);
    return (table_span){(int64_t)clamped(lower, (double)row->reached_least, 2 * LARGEST_NUMBER),
                        (int64_t)clamped(upper, -2 * LARGEST_NUMBER, (double)row->reached_most), 0, 0};
}

static int64_t width(const table_span *span) {
    return span->most >= span->least ? span->most - span->least + 1 : 0;
}

static void measure_spans(tables *tables) {
    for (table_entry *entry = tables->entries; entry < tables->entries + tables->entry_count; entry++) {
        table_row *row = &tables->rows[entry->row];
        int64_t swing = entry->coefficient * tables->levels[entry->level].range;
        *(swing < 0 ? &row->reached_least : &row->reached_most) += swing;
        entry->after = span_of(tables, entry->row);
        row->size += width(&entry->after);
    }
}

static bool place_spans(tables *tables) {
    int count = 1;
    for (int i = 0, planned = 0; i < tables->form->rows; i++) {
        table_row *row = &tables->rows[i];
        bool fits = row->size > 0 && row->size < (MOST_CHARGES - planned) / 2;
        planned += fits ? (int)row->size : 0;
        row->span = (table_span){0, 0, fits ? -1 : 0, fits ? count++ : 0};
    }
    for (table_entry *entry = tables->entries; entry < tables->entries + tables->entry_count; entry++) {
        table_row *row = &tables->rows[entry->row];
        table_level *level = &tables->levels[entry->level];
        entry->before = row->span;
        if (row->span.mask) {
            entry->after.mask = -1;
            entry->after.first = count;
            count += (int)width(&entry->after);
            level->owner =
                level->owner < 0 || row->size > tables->rows[level->owner].size ? entry->row : level->owner;
        }
        row->span = entry->after;
    }
    int capacity = array_capacity_for(tables->charge_capacity, (size_t)count);
    if (capacity > tables->charge_capacity && !GROW(tables->charges, capacity))
        return false;
    tables->charge_capacity = capacity;
    tables->charge_count = count;
    return true;
}

verdict tables_lay_out(tables *tables) {
    const formulation *form = tables->form;
    int levels = 0, entries = 0;
    for (int j = 0; j < form->columns; j++) {
        double range = tables->upper[j] - tables->lower[j];
        if (!form->integer[j] || !(range < MOST_VALUES) || fabs(tables->lower[j]) > LARGEST_NUMBER)
            return VERDICT_STOPPED;
        levels += range > 0;
        entries += range > 0 ? sparse_length(&form->by_column, j) : 0;
        tables->level_of[j] = -1;
    }
    if (levels > MOST_LEVELS || entries > MOST_ENTRIES)
        return VERDICT_STOPPED;
    for (int i = 0; i < form->rows; i++) {
        if (!measure_row(tables, i))
            return VERDICT_STOPPED;
        table_span span = span_of(tables, i);
        if (!width(&span))
            return VERDICT_INFEASIBLE;
    }
    tables->level_count = tables->entry_count = 0;
    order_columns(tables);
    measure_spans(tables);
    return place_spans(tables) ? VERDICT_OPTIMAL : VERDICT_NO_MEMORY;
}

/* In a row that picks one of its columns, the best multiplier is that of the cheapest. Multipliers from deep
 * in the tree leave those of settled rows arbitrary. */
static void retune_choice_row(tables *tables, int i) {
    const formulation *form = tables->form;
    const table_row *row = &tables->rows[i];
    if (form->row_upper[i] - (double)row->fixed != 1 || row->least != 0 || row->most == 0)
        return;
    double shift = form->row_lower[i] == form->row_upper[i] ? INFINITY : -tables->multipliers[i];
    for (int e = form->by_row.start[i]; e < form->by_row.start[i + 1]; e++)
        if (tables->level_of[form->by_row.index[e]] >= 0)
            shift = smaller(shift, tables->reduced[form->by_row.index[e]] / form->by_row.value[e]);
    tables->multipliers[i] += shift;
    sparse_add(&form->by_row, i, -shift, tables->reduced);
}

/* Returns the constant, less far more than its rounding error and that of the reduced costs. */
static double price(tables *tables, const double *y, bool is_ray) {
    const formulation *form = tables->form;
    double constant = 0, size = 0, *multipliers = tables->multipliers;
    for (int j = 0; j < form->columns; j++)
        tables->reduced[j] = is_ray ? 0 : form->cost[j];
    for (int i = 0; i < form->by_row.count; i++)
        if ((multipliers[i] = y[i]) != 0)
            sparse_add(&form->by_row, i, -y[i], tables->reduced);
    for (int i = 0; i < form->rows; i++)
        retune_choice_row(tables, i);
    for (int i = 0; i < form->by_row.count; i++) {
        double term = multipliers[i] == 0
                          ? 0
                          : multipliers[i] * (multipliers[i] > 0 ? form->row_lower : form->row_upper)[i];
        constant += term;
        size += fabs(term);
        for (int e = form->by_row.start[i];
             e < form->by_row.start[i + 1] && (y[i] != 0 || multipliers[i] != 0); e++)
            size += (fabs(y[i]) + fabs(multipliers[i])) * fabs(form->by_row.value[e]) *
                    (fabs(tables->lower[form->by_row.index[e]]) + MOST_VALUES);
    }
    for (int j = 0; j < form->columns; j++) {
        constant += tables->reduced[j] * (tables->reduced[j] > 0 ? tables->lower : tables->upper)[j];
        size += fabs(tables->reduced[j]) * larger(fabs(tables->lower[j]), fabs(tables->upper[j]));
    }
    return constant - 1e-12 * size;
}

bool tables_set_lane(tables *tables, int lane, const double *y, bool is_ray, double limit) {
    double room = (is_ray ? 0 : limit) - price(tables, y, is_ray);
    if (room < 0)
        return false;
    /* The floats' rounding, over all levels, stays well below this margin. */
    double scale = room > 1e-200 ? 0.995 / room : 0;
    for (table_level *level = tables->levels; level < tables->levels + tables->level_count; level++) {
        float step = (float)clamped(scale * tables->reduced[level->column], -CEILING, CEILING);
        level->per_step.lane[lane] = step;
        level->at_lower.lane[lane] = step < 0 ? -step * (float)level->range : 0;
    }
    for (int i = 0; i < tables->form->rows; i++)
        tables->rows[i].per_slack.lane[lane] =
            (float)clamped(scale * tables->multipliers[i], -CEILING, CEILING);
    return true;
}

static inline float lesser_float(float a, float b) {
    return a < b ? a : b;
}

static void fill_row_end(tables *tables, int i) {
    const table_row *row = &tables->rows[i];
    for (int64_t activity = row->span.least; activity <= row->span.most; activity++) {
        double total = (double)(row->fixed + activity);
        float above = (float)smaller(total - tables->form->row_lower[i], 1e30),
              below = (float)smaller(tables->form->row_upper[i] - total, 1e30);
        charge *to = &tables->charges[row->span.first + activity - row->span.least];
        for (int l = 0; l < LANES; l++)
            to->lane[l] = lesser_float(
                -lesser_float(-row->per_slack.lane[l] * above, row->per_slack.lane[l] * below), CEILING);
    }
}

static void lower_charges(charge *restrict to, const charge *restrict from, int64_t count, charge cost) {
    for (int64_t s = 0; s < count; s++)
        for (int l = 0; l < LANES; l++)
            to[s].lane[l] = lesser_float(from[s].lane[l] + cost.lane[l], to[s].lane[l]);
}

static void fill_entry(tables *tables, const table_entry *entry) {
    const table_level *level = &tables->levels[entry->level];
    const table_span *before = &entry->before, *after = &entry->after;
    charge *to = &tables->charges[before->first];
    for (int64_t s = 0, count = width(before); s < count; s++)
        for (int l = 0; l < LANES; l++)
            to[s].lane[l] = CEILING;
    for (int steps = 0; steps <= level->range; steps++) {
        charge cost = {{0}};
        for (int l = 0; l < LANES && level->owner == entry->row; l++)
            cost.lane[l] = level->at_lower.lane[l] + (float)steps * level->per_step.lane[l];
        int64_t move = steps * entry->coefficient;
        int64_t least = before->least > after->least - move ? before->least : after->least - move;
        int64_t most = before->most < after->most - move ? before->most : after->most - move;
        if (least <= most)
            lower_charges(to + (least - before->least), table_charge(tables, after, least + move),
                          most - least + 1, cost);
    }
}

void tables_fill(tables *tables) {
    tables->charges[0] = tables->start = (charge){{0}};
    int tabled = 0;
    for (int i = 0; i < tables->form->rows; i++)
        if (tables->rows[i].span.mask) {
            fill_row_end(tables, i);
            tabled++;
        }
    for (int e = tables->entry_count - 1; e >= 0; e--)
        if (tables->entries[e].before.mask)
            fill_entry(tables, &tables->entries[e]);
    /* The rows' first positions come first. */
    for (int t = 1; t <= tabled; t++)
        for (int l = 0; l < LANES; l++)
            tables->start.lane[l] += tables->charges[t].lane[l];
}
