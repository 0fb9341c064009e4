/* Sorted lists of changes. */
#include <math.h>
#include <stdlib.h>

#include "core/base/tolerance.h"
#include "core/formats/number_text.h"
#include "core/formats/sides.h"
#include "core/formats/smps.h"

int compare_targets(const change *a, const change *b) {
    if (a->stage != b->stage)
        return a->stage < b->stage ? -1 : 1;
    if (a->row != b->row)
        return a->row < b->row ? -1 : 1;
    if (a->column != b->column)
        return a->column < b->column ? -1 : 1;
    return (int)a->kind - (int)b->kind;
}

int compare_changes(const void *a, const void *b) {
    const change *left = a, *right = b;
    int order = compare_targets(left, right);
    return order ? order : (left->line > right->line) - (left->line < right->line);
}

bool changes_append(smps *input, change item) {
    if (!reserve_item(&input->changes, input->change_count, &input->change_room, sizeof item))
        return false;
    input->changes[input->change_count++] = item;
    return true;
}

static proxilp_error *act_on_core(const smps *input, place where, change *item, operation how) {
    double core = changes_value(input, (change_list){0}, item);
    if (isnan(core)) /* a range that the core lacks */
        core = 0;
    if (fabs(core) >= NO_BOUND_FROM)
        core = copysign(INFINITY, core);
    if (!(how == ADD ? number_add : number_multiply)(core, item->value, &item->value))
        return inexact_result_error(where);
    return isnan(item->value) ? smps_target_error(input, item, "is infinite, and cannot be multiplied by 0")
                              : NULL;
}

proxilp_error *changes_add(smps *input, change item, operation how) {
    place where = {input->stoch, item.line};
    proxilp_error *error = how == REPLACE ? NULL : act_on_core(input, where, &item, how);
    if (error)
        return error;
    if ((item.kind == TARGET_RHS || item.kind == TARGET_RANGE) && input->core.kind[item.row] == 'R')
        return smps_target_error(input, &item,
                                 "is unclear, since the row has two sides; write it as two rows");
    if (item.kind == TARGET_COEFFICIENT && item.value != 0 && input->column_stage[item.column] > item.stage)
        return smps_target_error(input, &item, "ties the row to a later period");
    double lower = -INFINITY, upper = INFINITY;
    if (item.kind == TARGET_LOWER) {
        input->core.program.said[item.column] |= SAID_LOWER;
        sides_open(&item.value, &upper);
        lower = item.value;
    } else if (item.kind == TARGET_UPPER) {
        sides_open(&lower, &item.value);
        upper = item.value;
    }
    error = check_sides(where, lower, upper);
    return error || changes_append(input, item) ? error : proxilp_error_no_memory();
}

change_list changes_close(smps *input, int first) {
    change *all = input->changes;
    int end = input->change_count, sorted = first + 1;
    while (sorted < end && compare_targets(&all[sorted - 1], &all[sorted]) < 0)
        sorted++;
    if (sorted >= end)
        return (change_list){first, end - first};
    qsort(all + first, (size_t)(end - first), sizeof *all, compare_changes);
    input->change_count = first;
    for (int k = first; k < end; k++)
        if (k + 1 == end || compare_targets(&all[k], &all[k + 1]))
            all[input->change_count++] = all[k];
    return (change_list){first, input->change_count - first};
}

bool changes_merge(smps *input, change_list base, change_list over, change_list *merged) {
    *merged = over.count ? over : base;
    if (!base.count || !over.count)
        return true;
    int first = input->change_count;
    int a = base.first, a_end = a + base.count, b = over.first, b_end = b + over.count;
    while (a < a_end || b < b_end) {
        int order = a == a_end   ? 1
                    : b == b_end ? -1
                                 : compare_targets(&input->changes[a], &input->changes[b]);
        if (!changes_append(input, input->changes[order < 0 ? a : b]))
            return false;
        a += order <= 0;
        b += order >= 0;
    }
    if (input->change_count - first == over.count)
        input->change_count = first; /* nothing of the base is left */
    else
        *merged = (change_list){first, input->change_count - first};
    return true;
}

/* The first of the sorted changes that is not before the target. */
static int lower_bound(const change *all, change_list list, const change *target) {
    int low = list.first, high = list.first + list.count;
    while (low < high) {
        int middle = low + (high - low) / 2;
        if (compare_targets(&all[middle], target) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static const change *find(const change *all, change_list list, const change *target) {
    int at = lower_bound(all, list, target);
    return at < list.first + list.count && !compare_targets(&all[at], target) ? &all[at] : NULL;
}

change_list changes_of_stage(const smps *input, change_list list, int stage) {
    int first = lower_bound(input->changes, list, &(change){.stage = stage, .row = -2});
    int end = lower_bound(input->changes, list, &(change){.stage = stage + 1, .row = -2});
    return (change_list){first, end - first};
}

const change *changes_find(const smps *input, change_list list, const change *target) {
    return find(input->changes, list, target);
}

double changes_value(const smps *input, change_list list, const change *target) {
    const mps_file *core = &input->core;
    const change *found = changes_find(input, list, target);
    if (found)
        return found->value;
    switch (target->kind) {
    case TARGET_COST:
        return core->program.cost[target->column];
    case TARGET_LOWER:
        return core->program.lower[target->column];
    case TARGET_UPPER:
        return core->program.upper[target->column];
    case TARGET_RHS:
        return core->rhs[target->row];
    case TARGET_RANGE:
        return core->range ? core->range[target->row] : NAN;
    default:
        found = find(input->coefficients, (change_list){0, input->coefficient_count}, target);
        return found ? found->value : 0;
    }
}
