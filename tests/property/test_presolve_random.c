/* On random programs, presolve keeps the optimum, and the tree, expanded again, is the problem. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

#include "core/direct/direct.h"
#include "tests/support/staged.h"
#include "tests/support/toy.h"

static staged s;

/* Turns some rows into ties, singletons or rows of +-1, and fixes some columns. */
static void invite_reductions(void) {
    for (int i = 0; i < s.rows; i++) {
        int kind = staged_draw(&s, 0, 7), kept = 0;
        double scale = staged_draw(&s, 1, 3), activity = 0;
        for (int j = s.columns - 1; kind < 4 && j >= 0; j--) {
            if (s.a[i][j] != 0 && kind < 2)
                s.a[i][j] = kept > kind ? 0 : kept++ ? -scale : scale;
            else if (s.a[i][j] != 0)
                s.a[i][j] = s.a[i][j] > 0 ? 1 : -1;
            activity += s.a[i][j] * s.planted[j];
        }
        if (kind < 4) {
            s.row_lower[i] = kept == 2 ? 0 : floor(activity) - staged_draw(&s, 0, 2);
            s.row_upper[i] = kept == 2 ? 0 : ceil(activity) + staged_draw(&s, 0, 2);
        }
    }
    for (int j = 0; j < s.columns; j++)
        if (staged_draw(&s, 0, 9) == 0)
            s.lower[j] = s.upper[j] = s.planted[j];
}

static void copy_into(toy *copy) {
    copy->rows = copy->columns = copy->entries = 0;
    for (int j = 0; j < s.columns; j++)
        copy->integer[toy_continuous(copy, s.cost[j], s.lower[j], s.upper[j])] = s.integer[j];
    for (int i = 0; i < s.rows; i++) {
        toy_row(copy, s.row_lower[i], s.row_upper[i], 0, NULL);
        for (int j = 0; j < s.columns; j++)
            if (s.a[i][j] != 0)
                toy_entry(copy, j, s.a[i][j]);
    }
}

/* Solves the problem after a random shift, with its implied integers as integers. */
static staged_claim solve(problem *p, double *x) {
    int64_t whole[STAGED_COLUMNS];
    bool integer[STAGED_COLUMNS];
    double y[STAGED_COLUMNS];
    for (int j = 0; j < p->columns; j++) {
        whole[j] = staged_draw(&s, -3, 3);
        integer[j] = p->integer[j] || (p->implied_integer && p->implied_integer[j]);
    }
    assert_true(s.seed % 2 || problem_substitute(p, whole, NULL));
    program *flat = problem_flatten(p);
    flat->integer = integer;
    direct_answer answer = direct_solve(flat, &(direct_request){.cutoff = INFINITY}, y);
    free(flat);
    if (answer.verdict == VERDICT_INFEASIBLE)
        return (staged_claim){CLAIM_INFEASIBLE, NULL, INFINITY, INFINITY};
    assert_int_equal(answer.verdict, VERDICT_OPTIMAL);
    assert_true(problem_lift(p, y, x, whole));
    return (staged_claim){CLAIM_OPTIMAL, x, p->offset + answer.value, p->offset + answer.bound};
}

static void keeps_the_optimum(void **state) {
    staged_style style = {{1, 2}, {1, 3}, {1, 4}, {1, 3}, 5, 6, .continuous = 50, .fractional = 40};
    int reduced = 0, solved = 0;
    for (uint64_t seed = staged_first_seed(); seed < staged_end_seed(2000); seed++) {
        staged_generate(&s, &style, seed);
        invite_reductions();
        copy_into(*state);
        proxilp_model *model = toy_model(*state);
        assert_null(proxilp_model_finish(model));
        problem *p;
        double x[STAGED_COLUMNS];
        staged_claim claim = {CLAIM_INFEASIBLE, NULL, INFINITY, INFINITY};
        if (problem_new(model, &(presolve_request){.maximise = s.maximise}, &p, NULL) == VERDICT_OPTIMAL) {
            claim = solve(p, x);
            reduced += p->columns < s.columns;
            solved += claim.status == CLAIM_OPTIMAL;
            problem_free(p);
        }
        proxilp_model_free(model);
        staged_opinion opinion = staged_reference(&s);
        const char *objection = staged_objection(&s, &claim, &opinion);
        if (objection) {
            staged_print(&s);
            fail_msg("%s", objection);
        }
    }
    assert_true(reduced > 300 && solved > 300);
}

/* Builds and checks the tree, on the program's own stages or on detected ones. Returns its blocks, or 0. */
static int count_blocks(const toy *copy, const int *stage) {
    analysed a = {.model = toy_model(copy)};
    if (stage)
        assert_null(proxilp_model_set_structure(a.model, PROXILP_STRUCTURE_STAGE, s.columns, stage));
    assert_null(proxilp_model_finish(a.model));
    int blocks = 0;
    if (problem_new(a.model, &(presolve_request){0}, &a.problem, NULL) == VERDICT_OPTIMAL) {
        assert_true(partition_find(a.problem, NULL, (stop_signal){0}, &a.partition));
        assert_non_null(a.tree = tree_build(a.problem, &a.partition, NULL, (stop_signal){0}));
        assert_tree_is_problem(a.tree, a.problem);
        blocks = a.tree->blocks;
    }
    analysed_release(&a);
    return blocks;
}

static void the_tree_is_the_problem(void **state) {
    staged_style style = {{1, 4}, {1, 3}, {1, 4}, {1, 3}, 5, 3, 40, 40, .open = 20};
    int given = 0, detected = 0, stage[STAGED_COLUMNS];
    for (uint64_t seed = staged_first_seed(); seed < staged_end_seed(1500); seed++) {
        staged_generate(&s, &style, seed);
        if (seed % 3 == 0)
            invite_reductions();
        for (int j = 0; j < s.columns; j++)
            stage[j] = s.stage[s.column_node[j]];
        copy_into(*state);
        given += count_blocks(*state, stage) > 1;
        detected += count_blocks(*state, NULL) > 1;
    }
    assert_true(given > 300 && detected > 100);
}

/* A few kinds of scenario over tiny ranges, so that blocks are full of symmetry and near misses. */
static void shuffling_keeps_the_blocks(void **state) {
    toy *copy = *state;
    for (uint64_t seed = staged_first_seed(); seed < staged_end_seed(60); seed++) {
        copy->rows = copy->columns = copy->entries = 0;
        int first = toy_integer(copy, 5, 0, 9), second = toy_integer(copy, 6, 0, 9);
        for (int n = 0; n < 30; n++) {
            copy->random = seed * 8 + (uint64_t)n % 6;
            int own = copy->columns;
            for (int j = 0; j < 4; j++)
                toy_integer(copy, (1 + n) * toy_draw(copy, 1, 2), 0, 3);
            for (int i = 0; i < 3; i++) {
                TOY_ROW(copy, toy_draw(copy, 1, 2), INFINITY, first, 1, second, toy_draw(copy, -1, 1));
                for (int j = 0; j < 4; j++)
                    toy_entry(copy, own + j, toy_draw(copy, 1, 8) == 1 ? 2 : 1);
            }
        }
        int blocks = count_blocks(copy, NULL);
        assert_in_range(blocks, 2, 7);
        toy_shuffle(copy);
        assert_int_equal(count_blocks(copy, NULL), blocks);
    }
}

/* Whatever detection makes of a sparse pattern, it must be a valid tree. */
static void detection_is_valid_on_any_pattern(void **state) {
    toy *copy = *state;
    for (uint64_t seed = staged_first_seed(); seed < staged_end_seed(600); seed++) {
        copy->random = seed;
        copy->rows = copy->columns = copy->entries = 0;
        int columns = toy_draw(copy, 2, 400), longest = toy_draw(copy, 2, 5), fanout = toy_draw(copy, 1, 5);
        for (int j = 0; j < columns; j++)
            toy_integer(copy, toy_draw(copy, 0, 2), 0, 9);
        for (int rows = toy_draw(copy, 1, 2 * columns); rows > 0; rows--) {
            toy_row(copy, -INFINITY, 5, 0, NULL);
            int j = toy_draw(copy, 0, columns - 1);
            for (int k = toy_draw(copy, 2, longest); k > 0; k--) {
                toy_entry(copy, j, toy_draw(copy, 1, 2));
                j = toy_draw(copy, 0, 99) == 0 ? toy_draw(copy, 0, columns - 1)
                                               : (j > 0 ? j - 1 : 0) / fanout;
            }
        }
        assert_true(count_blocks(copy, NULL) > 0);
    }
}

int main(void) {
    toy *copy = toy_new(0);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(keeps_the_optimum, copy),
        cmocka_unit_test_prestate(the_tree_is_the_problem, copy),
        cmocka_unit_test_prestate(shuffling_keeps_the_blocks, copy),
        cmocka_unit_test_prestate(detection_is_valid_on_any_pattern, copy),
    };
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    free(copy);
    return failed;
}
