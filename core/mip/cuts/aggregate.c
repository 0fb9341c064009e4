/* From a sum of rows to the base of a cut, and from the cut back to the columns. */
#include "core/base/safe.h"
#include "core/mip/cuts/cuts.h"

#define LARGEST_BOUND 1e7
#define WIDEST_SPREAD 1e5
#define LEAST_EFFICACY 1e-4

static inline void add_entry(separator *separator, int variable, double value) {
    separator->list[separator->list_count] = variable;
    separator->list_count += !separator->listed[variable];
    separator->listed[variable] = true;
    separator->sum[variable] += value;
}

/* The largest magnitude at which a column is charged for the error of its coefficient. */
static double extent_of(const separator *separator, int column) {
    double x = separator->x[column];
    return fabs(x) + safe_reach(x, separator->form->lower[column], separator->form->upper[column]);
}

static void add_columns_of(separator *separator, int row, double weight) {
    const sparse *rows = &separator->form->by_row;
    for (int e = rows->start[row], end = rows->start[row + 1]; e < end; e++) {
        int j = rows->index[e];
        double value = weight * rows->value[e];
        add_entry(separator, j, value);
        double error = DBL_EPSILON * (fabs(value) + fabs(separator->sum[j]));
        if (fabs(separator->sum[j]) <= 1e-14 * fabs(value)) {
            error += fabs(separator->sum[j]);
            separator->sum[j] = 0;
        }
        separator->error += error * extent_of(separator, j);
    }
}

void separator_add_row(separator *separator, int row, double weight) {
    add_columns_of(separator, row, weight);
    add_entry(separator, separator->form->columns + row, -weight);
}

void separator_clear(separator *separator) {
    separator->error = 0;
    while (separator->list_count) {
        int variable = separator->list[--separator->list_count];
        separator->sum[variable] = 0;
        separator->listed[variable] = false;
    }
}

static double bound_of(const formulation *form, int variable, bool upper) {
    if (variable < form->columns)
        return (upper ? form->upper : form->lower)[variable];
    return (upper ? form->row_upper : form->row_lower)[variable - form->columns];
}

/* Replaces continuous columns by the slack of the row that ties them to an integer, as flow covers do. */
static void substitute_variable_bounds(separator *separator) {
    const formulation *form = separator->form;
    for (int p = 0, count = separator->list_count; p < count; p++) {
        int j = separator->list[p];
        int row = j < form->columns && separator->sum[j] != 0 ? separator->bounding_row[j] : -1;
        if (row < 0 || separator->listed[form->columns + row])
            continue;
        /* On its own bound as well, a column that rounding would drop is better left alone. */
        if (separator->sum[j] > 0 ? separator->x[j] <= form->lower[j] : separator->x[j] >= form->upper[j])
            continue;
        int e = form->by_row.start[row];
        e += form->by_row.index[e] != j;
        separator_add_row(separator, row, -separator->sum[j] / form->by_row.value[e]);
    }
}

static bool measure_from_bounds(separator *separator) {
    const formulation *form = separator->form;
    cut_base *base = &separator->base;
    base->count = 0;
    safe_sum side = {.error = separator->error};
    separator->leeway = 0;
    for (int p = 0; p < separator->list_count; p++) {
        int k = separator->list[p], row = k - form->columns;
        double coefficient = separator->sum[k], lower = bound_of(form, k, false),
               upper = bound_of(form, k, true);
        if (coefficient == 0)
            continue;
        double value = row < 0 ? separator->x[k] : separator->activity[row];
        bool from_upper = upper - value < value - lower;
        double bound = from_upper ? upper : lower;
        if (fabs(bound) > LARGEST_BOUND || fabs(value) > LARGEST_BOUND)
            return false;
        safe_add_product(&side, -coefficient, bound);
        if (row < 0 ? !form->integer[k] : !form->integral[row])
            separator->leeway += fabs(coefficient) * form->leeway;
        if (isfinite(upper - lower)) /* measuring from the other bound rounds once more */
            side.error += 2 * DBL_EPSILON * fabs(coefficient) * smaller(upper - lower, 1e3);
        if (lower < upper)
            base->terms[base->count++] = (cut_term){
                from_upper ? -coefficient : coefficient,          fabs(value - bound), upper - lower, 0, k,
                row < 0 ? form->integer[k] : form->integral[row], from_upper};
    }
    base->side = safe_above(side);
    return true;
}

/* Writes the cut over the columns into `sum`, and returns its side. */
static double expand_cut(separator *separator) {
    const formulation *form = separator->form;
    const cut_base *base = &separator->base;
    safe_sum side = {base->cut_side, 0, 4 * DBL_EPSILON * base->gain * fabs(base->side)};
    bool is_exact = true;
    separator_clear(separator);
    for (const cut_term *term = base->terms; term < base->terms + base->count; term++) {
        double reach = term->distance + safe_reach(term->distance, 0, term->range);
        side.error += 4 * DBL_EPSILON * (base->gain * fabs(term->coefficient) + fabs(term->cut)) * reach;
        if (term->cut == 0)
            continue;
        double value = term->from_upper ? -term->cut : term->cut;
        safe_add_product(&side, value, bound_of(form, term->variable, term->from_upper));
        is_exact &= term->integer && is_whole(value);
        if (term->variable < form->columns)
            add_entry(separator, term->variable, value);
        else
            add_columns_of(separator, term->variable - form->columns, value);
    }
    side.error += separator->error;
    return is_exact ? safe_value(side) : safe_above(side);
}

/* Moves tiny coefficients to the side. False when one of them has no bound to stand in for it. */
static bool drop_tiny_entries(separator *separator, double *side) {
    double largest = 0;
    for (int p = 0; p < separator->list_count; p++)
        largest = larger(largest, fabs(separator->sum[separator->list[p]]));
    for (int p = 0; p < separator->list_count; p++) {
        int j = separator->list[p];
        double value = separator->sum[j];
        if (value != 0 && fabs(value) * WIDEST_SPREAD < largest) {
            safe_sum moved = {*side, 0, 0};
            safe_add_product(&moved, -value, bound_of(separator->form, j, value < 0));
            *side = safe_above(moved);
            separator->sum[j] = 0;
        }
    }
    return largest > 0 && isfinite(*side);
}

static bool keep_cut(separator *separator) {
    double side = expand_cut(separator), activity = 0, length = 0;
    if (!drop_tiny_entries(separator, &side))
        return false;
    for (int p = 0; p < separator->list_count; p++) {
        double value = separator->sum[separator->list[p]];
        activity += value * separator->x[separator->list[p]];
        length += value * value;
    }
    length = sqrt(length);
    if (!(activity - side > LEAST_EFFICACY * length) || activity - side < 1e-6)
        return false;
    sparse *found = &separator->found;
    int capacity = array_capacity_for(separator->found_capacity, (size_t)found->count + 1);
    if (!sparse_reserve(found, 1, separator->list_count) ||
        (capacity > separator->found_capacity && !GROW(separator->found_cuts, capacity))) {
        separator->out_of_memory = true;
        return false;
    }
    separator->found_capacity = capacity;
    separator->found_cuts[found->count] =
        (found_cut){side, separator->base.gain * separator->leeway, (activity - side) / length, length};
    for (int p = 0; p < separator->list_count; p++)
        if (separator->sum[separator->list[p]] != 0)
            sparse_push(found, separator->list[p], separator->sum[separator->list[p]]);
    sparse_close(found);
    return true;
}

bool separator_try(separator *separator, int count, const int *rows, const double *weights,
                   unsigned options) {
    bool found = false;
    for (int turn = 0; turn < (options & TRY_BOTH_SIGNS ? 2 : 1); turn++) {
        separator_clear(separator);
        for (int r = 0; r < count; r++)
            separator_add_row(separator, rows[r], turn ? -weights[r] : weights[r]);
        if (options & TRY_VARIABLE_BOUNDS)
            substitute_variable_bounds(separator);
        if (!measure_from_bounds(separator))
            continue;
        found |= cut_by_rounding(&separator->base) && keep_cut(separator);
        found |= (options & TRY_COVER) && cut_by_cover(&separator->base) && keep_cut(separator);
    }
    separator_clear(separator);
    return found;
}
