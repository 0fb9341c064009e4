#include "toy.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

toy *toy_new(uint64_t seed) {
    toy *s = calloc(1, sizeof *s);
    assert_non_null(s);
    s->random = seed;
    return s;
}

int toy_draw(toy *s, int least, int most) {
    s->random = s->random * 6364136223846793005U + 1442695040888963407U;
    return least + (int)((s->random >> 33) % (uint64_t)(most - least + 1));
}

int toy_continuous(toy *s, double cost, double lower, double upper) {
    assert_true(s->columns < TOY_LINES);
    s->cost[s->columns] = cost;
    s->lower[s->columns] = lower;
    s->upper[s->columns] = upper;
    return s->columns++;
}

int toy_integer(toy *s, double cost, double lower, double upper) {
    int column = toy_continuous(s, cost, lower, upper);
    s->integer[column] = true;
    return column;
}

void toy_row(toy *s, double lower, double upper, int count, const double *pairs) {
    assert_true(s->rows < TOY_LINES);
    s->row_lower[s->rows] = lower;
    s->row_upper[s->rows++] = upper;
    for (int k = 0; k < count; k++)
        toy_entry(s, (int)pairs[2 * k], pairs[2 * k + 1]);
}

void toy_entry(toy *s, int column, double value) {
    assert_true(s->entries < TOY_ENTRIES);
    s->row[s->entries] = s->rows - 1;
    s->column[s->entries] = column;
    s->value[s->entries++] = value;
}

static int *permutation(toy *s, int count) {
    int *place = calloc((size_t)count + 1, sizeof *place);
    assert_non_null(place);
    for (int k = 0; k < count; k++) {
        int other = toy_draw(s, 0, k);
        place[k] = place[other];
        place[other] = k;
    }
    return place;
}

void toy_shuffle(toy *s) {
    int *row = permutation(s, s->rows), *column = permutation(s, s->columns);
    toy *old = toy_new(0);
    *old = *s;
    for (int j = 0; j < s->columns; j++) {
        s->cost[column[j]] = old->cost[j];
        s->lower[column[j]] = old->lower[j];
        s->upper[column[j]] = old->upper[j];
        s->integer[column[j]] = old->integer[j];
    }
    for (int i = 0; i < s->rows; i++) {
        s->row_lower[row[i]] = old->row_lower[i];
        s->row_upper[row[i]] = old->row_upper[i];
    }
    for (int k = 0; k < s->entries; k++) {
        s->row[k] = row[old->row[k]];
        s->column[k] = column[old->column[k]];
    }
    free(old);
    free(row);
    free(column);
}

proxilp_model *toy_model(const toy *s) {
    proxilp_model *model = proxilp_model_new(NULL);
    assert_non_null(model);
    assert_null(proxilp_model_add_columns(model, s->columns, s->cost, s->lower, s->upper, s->integer));
    assert_null(proxilp_model_add_rows(model, s->rows, s->row_lower, s->row_upper));
    assert_null(proxilp_model_add_entries(model, s->entries, s->row, s->column, s->value));
    return model;
}

analysed analysed_presolve(proxilp_model *model) {
    analysed a = {.model = model};
    assert_null(proxilp_model_finish(model));
    assert_int_equal(problem_new(model, &(presolve_request){.threads = 2}, &a.problem, NULL),
                     VERDICT_OPTIMAL);
    return a;
}

analysed analysed_build(proxilp_model *model, int threads) {
    analysed a = analysed_presolve(model);
    pool *workers = pool_new(threads);
    assert_true(partition_find(a.problem, workers, (stop_signal){0}, &a.partition));
    a.tree = tree_build(a.problem, &a.partition, workers, (stop_signal){0});
    pool_free(workers);
    assert_non_null(a.tree);
    assert_tree_is_problem(a.tree, a.problem);
    return a;
}

void analysed_release(analysed *a) {
    tree_free(a->tree);
    partition_release(&a->partition);
    problem_free(a->problem);
    proxilp_model_free(a->model);
}
