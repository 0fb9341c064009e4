/* Finds the copies of the first stage that a flat model keeps for each scenario. */
#include "core/base/array.h"
#include "core/base/sets.h"
#include "core/base/sort.h"
#include "core/model/model.h"
#include "proxilp/decision.h"

/* The column's place among the rising `columns`, or -1. */
static int place_of(int column, const int *columns, int count) {
    const int *found = bsearch(&column, columns, (size_t)count, sizeof column, compare_ints);
    return found ? (int)(found - columns) : -1;
}

/* Points each column to an earlier one that some rows a*x - a*y = 0 make it equal to, or else to itself. */
static void tie_copies(const proxilp_model *model, proxilp_row_reader *reader, const int *columns, int count,
                       int *earlier) {
    for (int k = 0; k < count; k++)
        earlier[k] = k;
    for (int i = 0; i < model->rows; i++) {
        model_row row = model_read_row(reader, i);
        if (row.count != 2 || row.lower != 0 || row.upper != 0 || row.value[0] != -row.value[1])
            continue;
        int a = place_of(row.index[0], columns, count), b = place_of(row.index[1], columns, count);
        if (a >= 0 && b >= 0)
            sets_join(earlier, a, b);
    }
}

/* Two equal columns may well be two decisions. They pass for copies only if every column has one. */
static int list_originals(const int *columns, int count, int *earlier, int *copies, int *originals) {
    for (int k = 0; k < count; k++)
        copies[sets_find(earlier, k)]++;
    bool all_are_copied = true;
    for (int k = 0; k < count; k++)
        all_are_copied &= copies[k] != 1;
    int listed = 0;
    for (int k = 0; k < count; k++) {
        int original = sets_find(earlier, k);
        if (original == k || (copies[original] == 2 && !all_are_copied))
            originals[listed++] = columns[k];
    }
    return listed;
}

int proxilp_result_decisions(const proxilp_result *result, const proxilp_model *model, int *columns) {
    const int *first_stage;
    int count = proxilp_result_first_stage(result, &first_stage);
    for (int k = 0; k < count; k++)
        columns[k] = first_stage[k];
    if (model->tree.nodes || count < 2)
        return count;
    proxilp_row_reader *reader = proxilp_row_reader_new(model);
    int *earlier = array_new((size_t)count, sizeof *earlier);
    int *copies = array_zeros((size_t)count, sizeof *copies);
    if (reader && earlier && copies) {
        tie_copies(model, reader, first_stage, count, earlier);
        count = list_originals(first_stage, count, earlier, copies, columns);
    }
    proxilp_row_reader_free(reader);
    free(earlier);
    free(copies);
    return count;
}
