/* Treedepth, the block partition and the (r,s) form against brute force over all sets of columns. */
#include <math.h>
#include <stdlib.h>

#include "tests/support/request_text.h"
#include "tests/support/toy.h"

enum { MOST = 11 };

typedef struct {
    toy *toy;
    proxilp_model *model;
    int columns;
    unsigned adjacent[MOST], row[2 * MOST];
} sample;

static sample draw_sample(toy *t) {
    t->rows = t->columns = t->entries = 0;
    sample s = {t, .columns = toy_draw(t, 1, MOST)};
    for (int j = 0; j < s.columns; j++)
        toy_integer(t, 1, 0, toy_draw(t, 0, 5));
    for (int rows = toy_draw(t, 0, 2 * s.columns), longest = toy_draw(t, 2, 4); t->rows < rows;) {
        unsigned *row = &s.row[t->rows];
        for (int k = toy_draw(t, longest > 2 ? 0 : 2, longest); k > 0; k--)
            *row |= 1U << toy_draw(t, 0, s.columns - 1);
        toy_row(t, -INFINITY, 7, 0, NULL);
        for (int j = 0; j < s.columns; j++)
            if (*row >> j & 1) {
                toy_entry(t, j, 1);
                s.adjacent[j] |= *row;
            }
    }
    s.model = toy_model(t);
    expect_success(proxilp_model_finish(s.model));
    return s;
}

static unsigned component_of(const sample *s, unsigned set, int first) {
    unsigned reached = 1U << first;
    for (unsigned before = 0; before != reached;) {
        before = reached;
        for (int j = 0; j < s->columns; j++)
            reached |= reached >> j & 1 ? s->adjacent[j] & set : 0;
    }
    return reached;
}

static int true_depth(const sample *s) {
    int depth[1 << MOST] = {0};
    for (unsigned set = 1; set < 1U << s->columns; set++) {
        unsigned part = component_of(s, set, __builtin_ctz(set));
        depth[set] = part == set ? MOST : depth[part] > depth[set ^ part] ? depth[part] : depth[set ^ part];
        for (int j = 0; part == set && j < s->columns; j++)
            if (set >> j & 1 && depth[set ^ 1U << j] + 1 < depth[set])
                depth[set] = depth[set ^ 1U << j] + 1;
    }
    return depth[(1 << s->columns) - 1];
}

static int largest_block(const sample *s, unsigned taken) {
    int largest = 0;
    for (unsigned rest = ((1U << s->columns) - 1) & ~taken; rest;) {
        unsigned part = component_of(s, rest, __builtin_ctz(rest));
        largest = __builtin_popcount(part) > largest ? __builtin_popcount(part) : largest;
        rest ^= part;
    }
    return largest;
}

static void expect_forest(const sample *s, const int *parent, int depth) {
    unsigned path[MOST] = {0};
    int deepest = 0;
    for (int j = 0; j < s->columns; j++) {
        for (int k = j; k >= 0; k = parent[k]) {
            assert_false(path[j] >> k & 1);
            path[j] |= 1U << k;
        }
        deepest = __builtin_popcount(path[j]) > deepest ? __builtin_popcount(path[j]) : deepest;
    }
    assert_int_equal(deepest, depth);
    for (int j = 0; j < s->columns; j++)
        for (int k = 0; k < j; k++)
            assert_true(!(s->adjacent[j] >> k & 1) || path[j] >> k & 1 || path[k] >> j & 1);
}

static int rounds(void) {
    return getenv("PROXILP_LONG_TESTS") ? 50000 : 2000;
}

static void treedepth_matches_brute_force(void **state) {
    (void)state;
    toy *t = toy_new(1);
    int undecided = 0;
    for (int round = 0; round < rounds(); round++) {
        sample s = draw_sample(t);
        int truth = true_depth(&s), wanted = truth - round % 2, parent[MOST], depth;
        bool exact;
        proxilp_search outcome, right = wanted == truth ? PROXILP_SEARCH_FOUND : PROXILP_SEARCH_NONE;
        expect_success(proxilp_find_forest(s.model, wanted, 0, parent, &depth, &exact, &outcome));
        assert_true(exact && depth == truth && outcome == right);
        expect_forest(&s, parent, depth);

        expect_success(
            proxilp_find_forest(s.model, wanted, toy_draw(t, 1, 1000), parent, &depth, &exact, &outcome));
        assert_true((!exact || depth == truth) && (outcome == right || outcome == PROXILP_SEARCH_UNDECIDED));
        expect_forest(&s, parent, depth);
        undecided += outcome == PROXILP_SEARCH_UNDECIDED;

        proxilp_analysis *analysis;
        expect_success(proxilp_analyze(s.model, NULL, &analysis));
        assert_true(proxilp_analysis_depth(analysis) == truth && proxilp_analysis_depth_is_exact(analysis));
        proxilp_analysis_free(analysis);
        proxilp_model_free(s.model);
    }
    assert_true(undecided > 0);
    free(t);
}

static void expect_partition(const sample *s, int r) {
    int column_block[MOST], row_block[2 * MOST], blocks, met = 0;
    unsigned rest = ((1U << s->columns) - 1) >> r << r;
    expect_success(proxilp_block_partition(s->model, r, NULL, column_block, row_block, &blocks));
    for (int j = 0; j < s->columns; j++) {
        int first = j < r ? -1 : __builtin_ctz(component_of(s, rest, j));
        assert_int_equal(column_block[j], first < 0 ? -1 : first == j ? met++ : column_block[first]);
    }
    assert_int_equal(blocks, met);
    for (int i = 0; i < s->toy->rows; i++)
        assert_int_equal(row_block[i], s->row[i] & rest ? column_block[__builtin_ctz(s->row[i] & rest)] : -1);
}

static void expect_search(const sample *s, int r, int size, int64_t budget, bool exists) {
    int linking[MOST], count;
    proxilp_search outcome;
    expect_success(proxilp_find_stochastic(s->model, r, size, budget, linking, &count, &outcome));
    if (budget == 0 || outcome != PROXILP_SEARCH_UNDECIDED)
        assert_int_equal(outcome, exists ? PROXILP_SEARCH_FOUND : PROXILP_SEARCH_NONE);
    unsigned taken = 0;
    for (int k = 0; k < count; k++)
        taken |= 1U << linking[k];
    assert_true(count <= r && (outcome != PROXILP_SEARCH_FOUND || largest_block(s, taken) <= size));
}

static void stochastic_forms_match_brute_force(void **state) {
    (void)state;
    toy *t = toy_new(2);
    for (int round = 0; round < rounds(); round++) {
        sample s = draw_sample(t);
        int r = toy_draw(t, 0, 5), least = MOST;
        for (unsigned taken = 0; taken < 1U << s.columns; taken++)
            if (__builtin_popcount(taken) <= r && largest_block(&s, taken) < least)
                least = largest_block(&s, taken);
        for (int size = least > 0 ? least - 1 : 0; size <= least; size++) {
            expect_search(&s, r, size, 0, size == least);
            expect_search(&s, r, size, toy_draw(t, 1, 200), size == least);
            bool as_ordered;
            expect_success(proxilp_is_stochastic(s.model, r, NULL, size, &as_ordered));
            assert_int_equal(as_ordered, largest_block(&s, (1U << r) - 1) <= size);
        }
        expect_partition(&s, r);
        proxilp_model_free(s.model);
    }
    free(t);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(treedepth_matches_brute_force),
        cmocka_unit_test(stochastic_forms_match_brute_force),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
