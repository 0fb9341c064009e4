/* A round of cuts: which sums of rows to try, and which of their cuts to keep. */
#include "core/mip/cuts/cuts.h"

#define TIGHT 1e-7
#define MOST_PARALLEL 0.9
enum { LONGEST_PATH = 6, MOST_TABLEAU_ROWS = 50, SELECTION_WORK = 50000000 };

static int most_cuts(const formulation *form) {
    return 20 + form->rows / 2;
}

static bool reserve(separator *separator, int variables) {
    if (variables < separator->capacity)
        return true;
    int size = array_capacity_for(separator->capacity, (size_t)variables + 1);
    if (!(GROW(separator->sum, size) && GROW(separator->listed, size) && GROW(separator->list, size) &&
          GROW(separator->base.terms, size) && GROW(separator->base.work, size) &&
          GROW(separator->bounding_row, size) && GROW(separator->marks, size) &&
          GROW(separator->rows, size) && GROW(separator->weights, size)))
        return false;
    memset(separator->sum, 0, (size_t)size * sizeof(double));
    memset(separator->listed, 0, (size_t)size * sizeof(bool));
    separator->capacity = size;
    return true;
}

void separator_release(separator *separator) {
    void *arrays[] = {separator->sum,       separator->listed,       separator->list,  separator->base.terms,
                      separator->base.work, separator->bounding_row, separator->marks, separator->rows,
                      separator->weights,   separator->found_cuts};
    FREE_ALL(arrays);
    sparse_release(&separator->found);
}

static double row_slack(const separator *separator, int row) {
    const formulation *form = separator->form;
    return smaller(separator->activity[row] - form->row_lower[row],
                   form->row_upper[row] - separator->activity[row]);
}

static bool is_fractional(const separator *separator, int column, double margin) {
    double x = separator->x[column];
    return separator->form->integer[column] && fabs(x - round_nearest(x)) > margin;
}

/* Also leaves each continuous column's distance from its nearest bound, of either kind, in `gaps`. */
static void find_bounding_rows(separator *separator, double *gaps) {
    const formulation *form = separator->form;
    const sparse *columns = &form->by_column, *rows = &form->by_row;
    for (int j = 0; j < form->columns; j++) {
        separator->bounding_row[j] = -1;
        gaps[j] = form->integer[j]
                      ? 0
                      : smaller(separator->x[j] - form->lower[j], form->upper[j] - separator->x[j]);
        for (int e = columns->start[j]; e < columns->start[j + 1] && !form->integer[j]; e++) {
            int i = columns->index[e], first = rows->start[i];
            int other = sparse_length(rows, i) == 2 ? rows->index[first + (rows->index[first] == j)] : j;
            if (!form->integer[other])
                continue;
            bool is_preferred = separator->prefers_variable_bounds &&
                                separator->x[j] > form->lower[j] + TIGHT &&
                                is_fractional(separator, other, 1e-4);
            double gap = is_preferred ? 0 : row_slack(separator, i) / fabs(columns->value[e]);
            if (gap <= gaps[j] + TIGHT) {
                gaps[j] = gap;
                separator->bounding_row[j] = i;
            }
        }
    }
}

/* Adds the tight row that cancels the continuous column furthest from its bounds. */
static bool extend_path(separator *separator, int count, const double *gaps) {
    const formulation *form = separator->form;
    const sparse *columns = &form->by_column;
    for (int r = 0; r < count; r++)
        separator_add_row(separator, separator->rows[r], separator->weights[r]);
    double best = TIGHT;
    int shortest = 0;
    for (int p = 0; p < separator->list_count; p++) {
        int j = separator->list[p];
        if (j >= form->columns || separator->sum[j] == 0 || gaps[j] <= best)
            continue;
        for (int e = columns->start[j]; e < columns->start[j + 1]; e++) {
            int i = columns->index[e], length = sparse_length(&form->by_row, i);
            double weight = -separator->sum[j] / columns->value[e];
            if (separator->listed[form->columns + i] || row_slack(separator, i) > TIGHT ||
                fabs(weight) > 1e4 || fabs(weight) < 1e-4 || (best == gaps[j] && length >= shortest))
                continue;
            best = gaps[j];
            shortest = length;
            separator->rows[count] = i;
            separator->weights[count] = weight;
        }
    }
    separator_clear(separator);
    return best > TIGHT;
}

/* Rounding gains nothing from a row of ones over integers, or from one whose integers are all whole. */
static bool is_promising(const separator *separator, int row) {
    const formulation *form = separator->form;
    bool has_fraction = false, has_weight = false;
    for (int e = form->by_row.start[row]; e < form->by_row.start[row + 1]; e++) {
        if (!form->integer[form->by_row.index[e]])
            return separator->bounding_row[form->by_row.index[e]] != row ||
                   sparse_length(&form->by_row, row) > 2;
        has_fraction |= is_fractional(separator, form->by_row.index[e], 1e-4);
        has_weight |= fabs(form->by_row.value[e]) != 1;
    }
    return has_fraction && has_weight;
}

static void separate_paths(separator *separator, const double *gaps) {
    const formulation *form = separator->form;
    for (int i = 0; i < form->rows; i++) {
        if (!is_promising(separator, i))
            continue;
        double activity = separator->activity[i];
        bool both = !form->integral[i] || form->row_lower[i] == form->row_upper[i];
        unsigned options = TRY_VARIABLE_BOUNDS | (both ? TRY_BOTH_SIGNS : 0);
        separator->rows[0] = i;
        separator->weights[0] = form->row_upper[i] - activity <= activity - form->row_lower[i] ? 1 : -1;
        for (int count = 1;; count++)
            if (separator_try(separator, count, separator->rows, separator->weights,
                              options | (count == 1 ? TRY_COVER : 0)) ||
                count == LONGEST_PATH || row_slack(separator, i) > TIGHT ||
                !extend_path(separator, count, gaps))
                break;
    }
}

/* Gomory's mixed-integer cuts, from the most fractional columns. */
static void separate_tableau(separator *separator, lp *lp) {
    const formulation *form = separator->form;
    int budget = MOST_TABLEAU_ROWS;
    for (int pass = 0; pass < 2; pass++)
        for (int j = 0; j < form->columns && budget; j++) {
            if (!is_fractional(separator, j, 0.02) || is_fractional(separator, j, 0.25) == (pass == 1))
                continue;
            const double *multipliers = lp_tableau_multipliers(lp, j);
            int count = 0;
            for (int i = 0; multipliers && i < form->by_row.count; i++)
                if (multipliers[i] != 0 && !lp_row_is_basic(lp, i)) {
                    separator->rows[count] = i;
                    separator->weights[count++] = multipliers[i];
                }
            separator_try(separator, count, separator->rows, separator->weights, 0);
            budget--;
        }
}

void separator_drop_cuts(separator *separator, formulation *form, lp *lp, bool all) {
    if (form->by_row.count == form->rows)
        return;
    for (int i = 0; i < form->by_row.count; i++)
        separator->marks[i] = i >= form->rows && (all || lp_row_is_basic(lp, i));
    lp_remove_rows(lp, separator->marks);
    formulation_remove_cuts(form, separator->marks);
}

static void discard_parallel_cuts(separator *separator, int chosen) {
    const sparse *found = &separator->found;
    found_cut *cuts = separator->found_cuts;
    sparse_add(found, chosen, 1, separator->sum);
    for (int c = 0; c < found->count; c++)
        if (cuts[c].efficacy > 0 &&
            sparse_dot(found, c, separator->sum) > MOST_PARALLEL * cuts[c].length * cuts[chosen].length)
            cuts[c].efficacy = 0;
    sparse_add(found, chosen, -1, separator->sum);
}

/* Takes the deepest cuts for their length, while the lp stays about as sparse as it was. */
static int add_best_cuts(separator *separator, lp *lp) {
    formulation *form = separator->form;
    const sparse *found = &separator->found;
    int added = 0, room = 3 * form->by_row.start[form->rows] + 500 - form->by_row.entries;
    for (int64_t work = 0; added < most_cuts(form) && work < SELECTION_WORK;
         added++, work += found->entries) {
        int best = -1;
        double best_score = 0;
        for (int c = 0; c < found->count; c++) {
            double score = separator->found_cuts[c].efficacy / (10 + sparse_length(found, c));
            if (score > best_score && sparse_length(found, c) <= room) {
                best = c;
                best_score = score;
            }
        }
        if (best < 0)
            break;
        int row = form->by_row.count, first = form->by_row.entries, length = sparse_length(found, best);
        if (!formulation_add_cut(form, length, found->index + found->start[best],
                                 found->value + found->start[best], separator->found_cuts[best].side) ||
            !lp_add_row(lp, length, form->by_row.index + first, form->by_row.value + first, -INFINITY,
                        form->row_upper[row]))
            return -1;
        lp_set_row_leeway(lp, row, separator->found_cuts[best].leeway);
        room -= length;
        discard_parallel_cuts(separator, best);
    }
    return added;
}

int separator_round(separator *separator, formulation *form, lp *lp, double *work) {
    if (!reserve(separator, form->columns + form->by_row.count + most_cuts(form) + LONGEST_PATH))
        return -1;
    separator->form = form;
    separator->x = lp_values(lp);
    separator->activity = lp_activities(lp);
    separator->out_of_memory = false;
    sparse_clear(&separator->found);
    find_bounding_rows(separator, work);
    separate_paths(separator, work);
    separate_tableau(separator, lp);
    if (separator->out_of_memory)
        return -1;
    if (separator->found.count == 0)
        return 0;
    separator_drop_cuts(separator, form, lp, false);
    return add_best_cuts(separator, lp);
}
