/* Rows that are multiples of each other become one. */
#include "core/base/hash.h"
#include "core/base/sort.h"
#include "core/presolve/rules/presolver.h"

/* The coefficient of the row's lowest column. */
static double leading_value(const sparse *rows, int row) {
    int leading = rows->start[row];
    for (int e = leading + 1; e < rows->start[row + 1]; e++)
        leading = rows->index[e] < rows->index[leading] ? e : leading;
    return rows->value[leading];
}

/* It depends neither on the order of the entries nor, but rarely, on their last digits. */
static uint64_t hash_direction(const sparse *rows, int row) {
    double leading = leading_value(rows, row);
    uint64_t hash = 0;
    for (int e = rows->start[row]; e < rows->start[row + 1]; e++)
        hash += hash_number((uint64_t)rows->index[e], (float)(rows->value[e] / leading));
    return hash;
}

static bool is_multiple_of(presolver *p, int kept, int other, double own, double its) {
    const sparse *rows = &p->by_row;
    bool same = sparse_length(rows, kept) == sparse_length(rows, other);
    for (int e = rows->start[kept]; e < rows->start[kept + 1]; e++)
        p->column_value[rows->index[e]] = rows->value[e];
    for (int e = rows->start[other]; same && e < rows->start[other + 1]; e++)
        same = fabs(rows->value[e] * own) < LARGEST_SUM &&
               is_same_number(p->column_value[rows->index[e]] * its, rows->value[e] * own);
    for (int e = rows->start[kept]; e < rows->start[kept + 1]; e++)
        p->column_value[rows->index[e]] = 0;
    return same;
}

/* The row with the smaller coefficients stays, as it gives way further. Returns that row. */
static int merge_pair(presolver *p, int kept, int other) {
    double own = leading_value(&p->by_row, kept), its = leading_value(&p->by_row, other);
    if (fabs(its) < fabs(own))
        return merge_pair(p, other, kept);
    double ratio = its / own;
    if (!is_multiple_of(p, kept, other, own, its) || (p->facts[kept].integral && fabs(ratio) != 1))
        return kept;
    double lower = larger(p->row_lower[kept], -far_side(p, other, -ratio) / fabs(ratio));
    double upper = smaller(p->row_upper[kept], far_side(p, other, ratio) / fabs(ratio));
    if (lower > upper && !is_same_number(lower, upper))
        return kept;
    p->row_lower[kept] = smaller(lower, upper);
    p->row_upper[kept] = upper;
    p->row_misses[kept] = larger(p->row_misses[kept], p->row_misses[other] / fabs(ratio));
    drop_row(p, other);
    note_rule(p, RULE_PARALLEL_ROW);
    return kept;
}

void merge_parallel_rows(presolver *p) {
    keyed_item *order = array_new(2 * (size_t)p->rows, sizeof *order);
    int count = 0;
    if (!order)
        return;
    for (int i = 0; i < p->rows; i++)
        if (sparse_length(&p->by_row, i) > 0)
            order[count++] = (keyed_item){hash_direction(&p->by_row, i) >> 24, i};
    items_sort(order, order + count, count);
    for (int k = 0, kept = 0; k < count; k++)
        kept = k > 0 && order[k].key == order[k - 1].key ? merge_pair(p, kept, order[k].item) : order[k].item;
    free(order);
}
