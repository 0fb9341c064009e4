/* The radius from the circuits of small blocks: the root's own rows, and each distinct subtree below it. */
#include <stdlib.h>
#include <string.h>

#include "core/analysis/circuits.h"
#include "core/analysis/radius_parts.h"
#include "core/base/divisor.h"

/* Some hundredths of a second. */
enum { CIRCUIT_BUDGET = 4000000, REMEMBERED_MATRICES = 16 };

static const radius_pair unproven = {INFINITY, INFINITY};

/* A linear form over the columns of the small matrix. */
typedef struct {
    double at[SMALL_COLUMNS];
} form;

typedef struct {
    bool whole_only;
    stop_signal stop;
    int64_t budget;
    small_matrix matrix;
    int measured;
    small_matrix recent[REMEMBERED_MATRICES];
} workspace;

static bool add_row(workspace *w, const form *row, bool equality) {
    small_matrix *m = &w->matrix;
    double values[SMALL_COLUMNS] = {0};
    int count = 0;
    for (int j = 0; j < m->columns; j++)
        if (row->at[j] != 0)
            values[count++] = row->at[j];
    double unit = w->whole_only ? numbers_gcd(values, count) : row_unit(values, count);
    if (count == 0 || unit <= 0 || m->rows == SMALL_ROWS)
        return count == 0;
    for (int j = 0; j < m->columns; j++) {
        if (!(fabs(row->at[j] / unit) < INT32_MAX))
            return false;
        m->entry[m->rows][j] = (int32_t)round_nearest(row->at[j] / unit);
    }
    m->equality[m->rows++] = equality;
    return true;
}

/* A block's place in the small matrix: its own columns, and the forms of its state. */
typedef struct {
    int column[SMALL_COLUMNS];
    form state[SMALL_ROWS];
} block_place;

static form form_of(const block_place *place, tie above, const int *start, const int *index,
                    const double *value) {
    form made = {0};
    for (int j = 0; above.coordinate >= 0 && j < SMALL_COLUMNS; j++)
        made.at[j] = above.factor * place->state[above.coordinate].at[j];
    for (int k = start[0]; k < start[1]; k++)
        made.at[place->column[index[k]]] = value[k];
    return made;
}

static form link_form(const block *b, const block_place *place, int link) {
    return form_of(place, b->link_tie[link], b->link_start + link, b->link_index, b->link_value);
}

static bool has_usable_links(const workspace *w, const block *b) {
    for (int link = 0; w->whole_only && link < b->links; link++)
        if (b->link_kind[link] != STATE_INTEGER)
            return false;
    return true;
}

static bool add_own_rows(workspace *w, const block *b, const block_place *place) {
    const program *own = &b->own;
    for (int i = 0; i < own->rows; i++) {
        form row = form_of(place, b->row_tie[i], own->start + i, own->index, own->value);
        if (!add_row(w, &row, own->row_lower[i] == own->row_upper[i]))
            return false;
    }
    return has_usable_links(w, b);
}

/* The place has the state; the columns come next in the matrix. */
static bool add_subtree(workspace *w, const block *b, block_place *place) {
    if (w->matrix.columns + b->total_columns > SMALL_COLUMNS || b->total_rows > SMALL_ROWS)
        return false;
    for (int j = 0; j < b->own.columns; j++)
        place->column[j] = w->matrix.columns++;
    bool done = add_own_rows(w, b, place);
    for (int c = 0; done && c < b->copies; c++) {
        const child *to = &b->child[b->copy_of[c]];
        block_place below;
        for (int k = 0; k < to->block->states; k++)
            below.state[k] = link_form(b, place, to->link[k]);
        done = add_subtree(w, to->block, &below);
    }
    return done;
}

static void begin_matrix(workspace *w, int linking) {
    memset(&w->matrix, 0, sizeof w->matrix);
    w->matrix.linking = w->matrix.columns = linking;
}

/* Scenarios that differ in costs and sides alone have one matrix. */
static bool measure_once(workspace *w, circuit_norms *norms) {
    for (int k = 0; k < w->measured && k < REMEMBERED_MATRICES; k++)
        if (memcmp(&w->recent[k], &w->matrix, sizeof w->matrix) == 0)
            return true;
    w->recent[w->measured++ % REMEMBERED_MATRICES] = w->matrix;
    return !stop_requested(w->stop) && circuits_measure(&w->matrix, &w->budget, norms);
}

/* What the linking columns can drag along, and what each local circuit adds below one whole step. */
static double over_all_columns(const circuit_norms *norms, int k, double linking) {
    double local = log2((double)norms->dimension * (double)norms->local_entry);
    return norms->leverage > 0 ? log2_of_sum(log2(k) + linking + log2((double)norms->leverage), local)
                               : local;
}

static double as_one_block(workspace *w, const block *top) {
    circuit_norms norms = {.minors = {1, 0}};
    block_place place;
    begin_matrix(w, 0);
    int64_t budget = w->budget / 4, left = budget;
    bool done = add_subtree(w, top, &place) && circuits_measure(&w->matrix, &left, &norms);
    w->budget -= budget - left;
    return done ? over_all_columns(&norms, 0, 0) : INFINITY;
}

/* The blocks share the top's columns that its links use, or the links themselves where those are fewer. */
typedef struct {
    int count;
    bool are_links;
    block_place top;
} sharing;

static bool choose_sharing(const block *top, sharing *shared) {
    int columns = top->own.columns, used = 0;
    if (columns > SMALL_COLUMNS)
        return false;
    bool is_used[SMALL_COLUMNS] = {0};
    for (int k = 0; top->links > 0 && k < top->link_start[top->links]; k++) {
        used += !is_used[top->link_index[k]];
        is_used[top->link_index[k]] = true;
    }
    shared->are_links = top->links < used;
    shared->count = shared->are_links ? top->links : used;
    for (int j = 0, next_shared = 0, next_own = shared->count; j < columns; j++)
        shared->top.column[j] = is_used[j] && !shared->are_links ? next_shared++ : next_own++;
    return !shared->are_links || shared->count + columns <= SMALL_COLUMNS;
}

static bool measure_top(workspace *w, const block *top, const sharing *shared, circuit_norms *norms) {
    begin_matrix(w, shared->count);
    w->matrix.columns = top->own.columns + (shared->are_links ? shared->count : 0);
    bool done = add_own_rows(w, top, &shared->top);
    for (int link = 0; done && shared->are_links && link < top->links; link++) {
        form definition = link_form(top, &shared->top, link);
        definition.at[link] = -1;
        done = add_row(w, &definition, true);
    }
    return done && measure_once(w, norms);
}

static bool measure_branch(workspace *w, const block *top, const sharing *shared, const child *to,
                           circuit_norms *norms) {
    if (to->block->states > SMALL_ROWS)
        return false;
    block_place place;
    for (int k = 0; k < to->block->states; k++) {
        place.state[k] = shared->are_links ? (form){0} : link_form(top, &shared->top, to->link[k]);
        if (shared->are_links)
            place.state[k].at[to->link[k]] = 1;
    }
    begin_matrix(w, shared->count);
    return add_subtree(w, to->block, &place) && measure_once(w, norms);
}

static radius_pair as_two_stages(workspace *w, const block *top) {
    sharing shared;
    circuit_norms norms = {.minors = {1, 0}};
    w->measured = 0;
    if (!choose_sharing(top, &shared) || !measure_top(w, top, &shared, &norms))
        return unproven;
    circuit_norms top_norms = norms;
    for (int k = 0; k < top->children; k++)
        if (!measure_branch(w, top, &shared, &top->child[k], &norms))
            return unproven;
    int k = shared.count;
    double entry = log2(fmax(1, (double)norms.linking_entry));
    double multiple = log2_of_any_multiple(k, entry, top->copies + 1);
    if (!norms.minors_unknown)
        multiple = fmin(multiple, log2((double)norms.minors.exact) + norms.minors.spilled);
    double linking = log2_of_linking_radius(k, entry, log2(norms.dimension), multiple);
    return (radius_pair){over_all_columns(&top_norms, k, linking), over_all_columns(&norms, k, linking)};
}

/* For a subtree without a state. */
static radius_pair least_radius(workspace *w, const block *top) {
    radius_pair least = top->children > 0 ? as_two_stages(w, top) : unproven;
    double whole = as_one_block(w, top);
    return (radius_pair){fmin(least.root, whole), fmin(least.all, whole)};
}

radius_pair radius_by_circuits(const tree *t, bool whole_only, stop_signal stop) {
    workspace *w = malloc(sizeof *w);
    if (!w)
        return unproven;
    w->whole_only = whole_only;
    w->stop = stop;
    w->budget = CIRCUIT_BUDGET;
    radius_pair least = least_radius(w, t->root);
    if (t->root->own.columns == 0) {
        double apart = -INFINITY;
        for (int k = 0; k < t->root->children && apart < least.all; k++)
            apart = fmax(apart, least_radius(w, t->root->child[k].block).all);
        least.all = fmin(least.all, apart);
    }
    free(w);
    return least;
}
