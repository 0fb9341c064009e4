/* Reads a node: its children by kind, its rows and links as lines, and its costs over their unit. */
#include <float.h>
#include <limits.h>

#include "core/base/divisor.h"
#include "core/base/tolerance.h"
#include "core/structure/raw_block.h"

static bool add_view(block_tools *tools, raw_block *d, const built_node *child, int *view) {
    return (*view = numbering_add(&d->views, &tools->scratch, child->state, NULL)) >= 0;
}

/* Children with one block and one view are one branch, as long as their summed weight stays exact, and
 * no row across them tells them apart. */
static bool read_kinds(block_tools *tools, raw_block *d) {
    scratch *scratch = &tools->scratch;
    /* The arena aligns to 8 bytes, and a long double needs 16. */
    char *room = scratch_array(scratch, d->copies + 1, sizeof *d->kind);
    int *open_kind = scratch_array(scratch, d->copies, sizeof *open_kind);
    d->copy_of = scratch_array(scratch, d->copies, sizeof *d->copy_of);
    if (scratch->failed)
        return false;
    d->kind = (raw_child *)(room + (uintptr_t)room % 16);
    long double limit = tools->plan->problem->pure_integer ? EXACT_INTEGER_LIMIT : INFINITY;
    numbering kinds = {0};
    for (int k = 0; k < d->copies; k++) {
        const built_node *child = &tools->plan->built[d->child[k]];
        int known = kinds.count, kind = numbering_add(&kinds, scratch, child->block, child->state), view;
        if (kind < 0)
            return false;
        if (kind == known || tools->plan->partition->crossings > 0 ||
            d->kind[open_kind[kind]].weight + child->weight > limit) {
            if (!add_view(tools, d, child, &view))
                return false;
            d->kind[d->children] = (raw_child){child->block, view, 0, 0};
            open_kind[kind] = d->children++;
        }
        d->copy_of[k] = open_kind[kind];
        d->kind[open_kind[kind]].weight += child->weight;
        d->kind[open_kind[kind]].copies++;
    }
    return true;
}

static bool read_links(block_tools *tools, raw_block *d) {
    scratch *scratch = &tools->scratch;
    if (!(d->view_start = scratch_array(scratch, d->views.count + 1, sizeof *d->view_start)))
        return false;
    d->view_start[0] = 0;
    for (int b = 0, views = 0; views < d->views.count; b++)
        if (d->kind[b].view == views) {
            d->view_start[views + 1] = d->view_start[views] + d->kind[b].child->states;
            views++;
        }
    if (!(d->view_link = scratch_array(scratch, d->view_start[d->views.count], sizeof *d->view_link)))
        return false;
    for (int v = 0; v < d->views.count; v++) {
        const linear_form *const *form = d->views.pair[v].first;
        for (int k = d->view_start[v]; k < d->view_start[v + 1]; k++)
            if ((d->view_link[k] = numbering_add(&d->link_forms, scratch, *form++, NULL)) < 0)
                return false;
    }
    d->links = d->link_forms.count;
    return true;
}

/* Whether entry a of a form outranks entry b, by things that shuffling does not change. */
static bool outranks(const tree_plan *plan, const double *value, const int *column, int a, int b) {
    const partition *nodes = plan->partition;
    if (fabs(value[a]) != fabs(value[b]))
        return fabs(value[a]) > fabs(value[b]);
    if (nodes->owner[column[a]] != nodes->owner[column[b]])
        return nodes->owner[column[a]] > nodes->owner[column[b]];
    return plan->problem->cost[column[a]] > plan->problem->cost[column[b]];
}

static double form_sign(const tree_plan *plan, int count, const double *value, const int *column) {
    double sum = 0;
    for (int k = 0; k < count; k++)
        sum += value[k];
    int leading = 0;
    for (int k = 1; sum == 0 && k < count; k++)
        leading = outranks(plan, value, column, k, leading) ? k : leading;
    return (sum == 0 ? value[leading] : sum) > 0 ? 1 : -1;
}

/* Divides the form by its unit, which it returns, and sets its kind. */
static double normalise(const tree_plan *plan, linear_form *form) {
    const int *column = form_columns(form);
    bool integer = true;
    double largest = 0;
    for (int k = 0; k < form->count; k++) {
        integer &= plan->integer[column[k]];
        largest = fabs(form->value[k]) > largest ? fabs(form->value[k]) : largest;
    }
    double unit = form->count == 1 ? largest : numbers_gcd(form->value, form->count);
    if (unit < 0 && plan->problem->pure_integer)
        unit = 1; /* entries past 2^63, which no other unit would keep exact */
    else if (unit < 0 && integer)
        unit = numbers_rational_unit(form->value, form->count, 4 * DBL_EPSILON, USUAL_MULTIPLE);
    bool whole = unit > 0;
    unit = (whole ? unit : largest) * form_sign(plan, form->count, form->value, column);
    for (int k = 0; unit != 1 && k < form->count; k++)
        form->value[k] = whole ? round_nearest(form->value[k] / unit) : form->value[k] / unit;
    form->kind = !integer ? STATE_CONTINUOUS : whole ? STATE_INTEGER : STATE_DISCRETE;
    return unit;
}

/* The place of a column among the node's own, which still rise; -1 for an ancestor's. */
static int own_place(const raw_block *d, int column) {
    if (d->columns == 0 || column < d->column[0])
        return -1;
    int place = column - d->column[0];
    if (place < d->columns && d->column[place] == column)
        return place;
    place = 0;
    for (int span = d->columns; span > 1; span -= span / 2)
        place += d->column[place + span / 2] <= column ? span / 2 : 0;
    return d->column[place] == column ? place : -1;
}

static bool add_line(block_tools *tools, raw_block *d, problem_row row, raw_block_line *line) {
    size_t needed = (size_t)d->entries + row.count;
    linear_form *outer = scratch_array(&tools->scratch, row.count + 2, sizeof(double) + sizeof(int));
    if (!outer || needed > INT_MAX ||
        (needed >= tools->entry_capacity &&
         !array_reserve(&tools->entry, &tools->entry_capacity, needed + 1, sizeof *tools->entry)))
        return false;
    *line = (raw_block_line){d->entries, .lower = row.lower + 0.0, .upper = row.upper + 0.0};
    int *outer_column = (int *)(outer->value + row.count), count = 0;
    for (int k = 0; k < row.count; k++) {
        int place = own_place(d, row.index[k]);
        if (place >= 0)
            tools->entry[d->entries++] = (raw_block_entry){row.value[k], place};
        else {
            outer_column[count] = row.index[k];
            outer->value[count++] = row.value[k];
        }
    }
    line->end = d->entries;
    if (count == 0)
        return true;
    outer->count = count;
    outer_column[count] = 0; /* pads the form to whole words */
    memmove(outer->value + count, outer_column, ((size_t)count + 1) * sizeof(int));
    line->factor = normalise(tools->plan, outer);
    line->outer = unique_bytes(&tools->unique, outer, (1 + (size_t)count + (count + 1) / 2) * sizeof(double));
    return line->outer != NULL;
}

static bool read_lines(block_tools *tools, const int *row, raw_block *d) {
    if (!(d->line = scratch_array(&tools->scratch, (size_t)d->rows + d->links, sizeof *d->line)))
        return false;
    for (int i = 0; i < d->rows; i++)
        if (!add_line(tools, d, problem_read_row(tools->reader, row[i]), &d->line[i]))
            return false;
    for (int l = 0; l < d->links; l++) {
        const linear_form *form = d->link_forms.pair[l].first;
        problem_row link = {form->count, form_columns(form), form->value, 0, 0};
        if (!add_line(tools, d, link, &d->line[d->rows + l]))
            return false;
    }
    d->entry = tools->entry;
    return true;
}

/* The largest cost times the power of two that brings the typical cost near 1. */
static double typical_cost(const double *cost, int count) {
    double largest = 0, exponents = 0;
    int nonzero = 0;
    for (int k = 0; k < count; k++)
        largest = fabs(cost[k]) > largest ? fabs(cost[k]) : largest;
    for (int k = 0; k < count; k++)
        if (cost[k] != 0) {
            /* The odd factor keeps round ratios away from the edge between two exponents. */
            exponents += fmax(-40, ilogb(cost[k] / largest * 1.2345678));
            nonzero++;
        }
    return fmax(DBL_MIN, ldexp(largest, (int)(exponents / nonzero)));
}

static bool read_costs(block_tools *tools, raw_block *d) {
    int count = d->columns + d->children;
    if (!(d->cost = scratch_array(&tools->scratch, count, sizeof *d->cost)))
        return false;
    for (int j = 0; j < d->columns; j++)
        d->cost[j] = tools->plan->problem->cost[d->column[j]] + 0.0;
    for (int b = 0; b < d->children; b++)
        d->cost[d->columns + b] = (double)d->kind[b].weight;
    d->unit = numbers_gcd(d->cost, count);
    d->whole_costs = d->unit >= 0;
    if (!d->whole_costs && tools->plan->problem->pure_integer)
        d->unit = 1; /* costs past 2^63, which no other unit would keep exact */
    else if (!d->whole_costs) {
        d->unit = numbers_rational_unit(d->cost, count, COST_ERROR / 2, USUAL_MULTIPLE);
        d->whole_costs = d->unit > 0;
        d->unit = d->whole_costs ? d->unit : typical_cost(d->cost, count);
    }
    for (int k = 0; d->unit > 0 && k < count; k++)
        d->cost[k] = d->whole_costs ? round_nearest(d->cost[k] / d->unit) : d->cost[k] / d->unit;
    return true;
}

bool raw_block_read(block_tools *tools, int node, raw_block *d) {
    const tree_plan *plan = tools->plan;
    *d = (raw_block){
        .columns = plan->columns.start[node + 1] - plan->columns.start[node],
        .rows = plan->rows.start[node + 1] - plan->rows.start[node],
        .copies = plan->children.start[node + 1] - plan->children.start[node],
        .column = plan->columns.member + plan->columns.start[node],
        .child = plan->children.member + plan->children.start[node],
    };
    return (d->copies == 0 || (read_kinds(tools, d) && read_links(tools, d))) &&
           read_lines(tools, plan->rows.member + plan->rows.start[node], d) && read_costs(tools, d);
}
