/* Detection must find the natural tree of each family in any order, and the tree must merge what is equal. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

#include "tests/support/toy.h"

static toy *batches(int scenarios) {
    toy *s = toy_new(1);
    for (int j = 0; j < 3; j++)
        toy_integer(s, (6 + j) * scenarios, 0, INFINITY);
    for (int n = 0; n < scenarios; n++) {
        int pack = s->columns;
        for (int j = 0; j < 3; j++)
            toy_integer(s, toy_draw(s, 14, 30), 0, INFINITY);
        for (int i = 0; i < 2; i++) {
            int demand = toy_draw(s, 30, 70);
            TOY_ROW(s, demand, demand, toy_integer(s, 15, 0, INFINITY), 1);
            toy_entry(s, toy_integer(s, 2, 0, INFINITY), -1);
            for (int j = 0; j < 3; j++) {
                toy_entry(s, j, toy_draw(s, j == i, 3));
                toy_entry(s, pack + j, toy_draw(s, 1, 7));
            }
        }
    }
    return s;
}

/* With `copies`, each scenario has its own first stage and its own copy of the first stage's row. */
static toy *knapsack(int side, bool copies) {
    static const double weight[2][4] = {{2, 3, 4, 5}, {6, 1, 3, 2}};
    toy *s = toy_new(2);
    for (int n = 0, first = 0; n < side * side; n++) {
        if (n == 0 || copies) {
            int before = first, share = copies ? 1 : side * side;
            first = toy_integer(s, -3 * share, 0, 5);
            TOY_ROW(s, -INFINITY, 9, first, 1, toy_integer(s, -8 * share, 0, 5), 1);
            for (int j = 0; n > 0 && j < 2; j++)
                TOY_ROW(s, 0, 0, before + j, 2, first + j, -2);
        }
        int item = s->columns, step[] = {n / side, n % side};
        for (int j = 0; j < 4; j++)
            toy_integer(s, -16 - 3 * j, 0, 1);
        for (int i = 0; i < 2; i++) {
            TOY_ROW(s, -INFINITY, 5 + 10.0 * step[i] / (side - 1), first + i, 1);
            for (int j = 0; j < 4; j++)
                toy_entry(s, item + j, weight[i][j]);
        }
    }
    return s;
}

static int tree_nodes(int children, int stages) {
    return stages == 0 ? 0 : 1 + children * tree_nodes(children, stages - 1);
}

/* Each node has, for each item, a set-up, production and stock. Several items share the set-up time. */
static toy *lotsize(int children, int stages, int items, bool continuous) {
    toy *s = toy_new(3);
    for (int n = 0; n < tree_nodes(children, stages); n++) {
        for (int item = 0; item < items; item++) {
            int setup = toy_integer(s, toy_draw(s, 40, 90), 0, 1), demand = toy_draw(s, 3, 25);
            int made = toy_integer(s, 20, 0, INFINITY), stock = toy_integer(s, 2, 0, INFINITY);
            s->integer[made] = s->integer[stock] = !continuous;
            TOY_ROW(s, -INFINITY, 0, made, 1, setup, -30);
            TOY_ROW(s, demand, demand, made, continuous ? 1 : 7, stock, -1);
            if (n > 0)
                toy_entry(s, 3 * ((n - 1) / children * items + item) + 2, 1);
        }
        if (items > 1)
            toy_row(s, -INFINITY, 9, 0, NULL);
        for (int item = 0; items > 1 && item < items; item++)
            toy_entry(s, 3 * (n * items + item), 2 + item);
    }
    return s;
}

static toy *expansion(int children, int stages) {
    toy *s = toy_new(4);
    for (int n = 0; n < tree_nodes(children, stages); n++) {
        toy_integer(s, toy_draw(s, 45, 60), 0, INFINITY);
        toy_integer(s, toy_draw(s, 70, 95), 0, INFINITY);
        TOY_ROW(s, toy_draw(s, 10, 60), INFINITY, toy_integer(s, 12, 0, INFINITY), 1);
        for (int above = n; above >= 0; above = above > 0 ? (above - 1) / children : -1) {
            toy_entry(s, 3 * above, 4);
            toy_entry(s, 3 * above + 1, 7);
        }
    }
    return s;
}

/* Capacity of two resources is bought in each period, at a fixed charge, and three tasks use it later. */
static toy *capacity(int periods, int scenarios) {
    toy *s = toy_new(5);
    for (int k = 0; k < 2 * periods; k++) {
        int bought = toy_continuous(s, 7.25, 0, INFINITY);
        TOY_ROW(s, -INFINITY, 0, bought, 1, toy_integer(s, 30, 0, 1), -1);
    }
    for (int n = 0; n < scenarios * periods; n++) {
        int first = s->columns;
        double size[3];
        for (int task = 0; task < 3; task++) {
            size[task] = toy_draw(s, 500, 1500) / 1000.0;
            toy_row(s, 1, 1, 0, NULL);
            for (int way = 0; way < 3; way++)
                toy_entry(s, toy_integer(s, (way == 2 ? 500.1 : 5.3 + way + task) / scenarios, 0, 1), 1);
        }
        for (int resource = 0; resource < 2; resource++) {
            toy_row(s, -INFINITY, 0, 0, NULL);
            for (int task = 0; task < 3; task++)
                toy_entry(s, first + 3 * task + resource, size[task]);
            for (int period = 0; period <= n % periods; period++)
                toy_entry(s, 2 * (2 * period + resource), -1);
        }
    }
    return s;
}

/* A symmetric matrix, with costs of its own in each of `kinds` scenarios, each of which comes three times. */
static toy *transport(int kinds) {
    toy *s = toy_new(6);
    for (int plant = 0; plant < 3; plant++)
        toy_integer(s, 10 + plant, 0, 50);
    for (int n = 0; n < 3 * kinds; n++) {
        int first = s->columns;
        s->random = (uint64_t)n % kinds;
        for (int k = 0; k < 12; k++)
            toy_continuous(s, sqrt(toy_draw(s, 2, 999)) * (0.1 + 0.07 * n), 0, INFINITY);
        for (int plant = 0; plant < 3; plant++) {
            TOY_ROW(s, -INFINITY, 0, plant, -1);
            for (int shop = 0; shop < 4; shop++)
                toy_entry(s, first + 4 * plant + shop, 1);
        }
        for (int shop = first; shop < first + 4; shop++)
            TOY_ROW(s, toy_draw(s, 1, 9), INFINITY, shop, 1, shop + 4, 1, shop + 8, 1);
    }
    return s;
}

typedef struct {
    int nodes, height, root_columns, root_children;
    int most_states;
    int blocks; /* 0 for any number, as long as shuffling keeps it */
} shape;

/* Takes the toy. */
static void assert_shape(toy *s, shape wanted) {
    for (int round = 0; round < 4; round++, toy_shuffle(s)) {
        analysed a = analysed_build(toy_model(s), 1 + round % 2);
        assert_int_equal(a.partition.nodes, wanted.nodes);
        assert_int_equal(a.tree->root->height, wanted.height);
        assert_int_equal(a.tree->root->own.columns, wanted.root_columns);
        assert_int_equal(a.tree->root->copies, wanted.root_children);
        int most_states = 0;
        for (int id = 0; id < a.tree->blocks; id++)
            most_states = a.tree->block[id]->states > most_states ? a.tree->block[id]->states : most_states;
        assert_int_equal(most_states, wanted.most_states);
        wanted.blocks = wanted.blocks ? wanted.blocks : a.tree->blocks;
        assert_int_equal(a.tree->blocks, wanted.blocks);
        analysed_release(&a);
    }
    free(s);
}

static void finds_two_stages(void **state) {
    (void)state;
    assert_shape(batches(5), (shape){6, 1, 3, 5, 2, 6});
    assert_shape(batches(2000), (shape){2001, 1, 3, 2000, 2, 2001});
}

static void merges_scenarios_after_rounding(void **state) {
    (void)state;
    assert_shape(knapsack(47, false), (shape){2210, 1, 2, 2209, 2, 122});
}

static void split_variables_end_like_the_plain_form(void **state) {
    (void)state;
    toy *plain = knapsack(21, false), *split = knapsack(21, true);
    analysed a = analysed_build(toy_model(plain), 1), b = analysed_build(toy_model(split), 1);
    assert_int_equal(a.problem->rows, b.problem->rows);
    assert_int_equal(a.problem->nonzeros, b.problem->nonzeros);
    assert_memory_equal(a.tree->root->own.cost, b.tree->root->own.cost, 2 * sizeof(double));
    analysed_release(&a);
    analysed_release(&b);
    free(plain);
    assert_shape(split, (shape){442, 1, 2, 441, 2, 122});
}

static void finds_stages_joined_by_one_column(void **state) {
    (void)state;
    assert_shape(lotsize(3, 6, 1, false), (shape){364, 5, 3, 3, 1, 0});
    assert_shape(lotsize(2, 8, 1, false), (shape){255, 7, 3, 2, 1, 0});
    assert_shape(lotsize(10, 3, 1, false), (shape){111, 2, 3, 10, 1, 0});
}

static void finds_stages_joined_by_several_columns(void **state) {
    (void)state;
    assert_shape(lotsize(3, 5, 3, false), (shape){121, 4, 9, 3, 3, 0});
    assert_shape(lotsize(2, 7, 2, false), (shape){127, 6, 6, 2, 2, 0});
    assert_shape(lotsize(8, 3, 4, false), (shape){73, 2, 12, 8, 4, 0});
}

static void sees_all_ancestors_through_one_form(void **state) {
    (void)state;
    assert_shape(expansion(3, 5), (shape){121, 4, 3, 3, 1, 0});
    assert_shape(expansion(2, 7), (shape){127, 6, 3, 2, 1, 0});
    assert_shape(expansion(10, 3), (shape){111, 2, 3, 10, 1, 0});
}

static void keeps_the_whole_first_stage_in_the_root(void **state) {
    (void)state;
    assert_shape(capacity(2, 50), (shape){101, 1, 8, 100, 2, 101});
    assert_shape(capacity(4, 50), (shape){201, 1, 16, 200, 2, 201});
}

static void shares_a_symmetric_matrix_and_merges_inexact_probabilities(void **state) {
    (void)state;
    toy *s = transport(20);
    toy_shuffle(s);
    analysed a = analysed_build(toy_model(s), 1);
    for (int b = 0; b < a.tree->root->children; b++)
        assert_ptr_equal(a.tree->root->child[b].block->own.value, a.tree->root->child[0].block->own.value);
    analysed_release(&a);
    assert_shape(s, (shape){61, 1, 3, 60, 3, 21});
}

static void promotes_implied_integers_only_above_integers(void **state) {
    (void)state;
    toy *s = lotsize(3, 4, 1, true);
    analysed a = analysed_build(toy_model(s), 1);
    assert_false(a.tree->root->has_continuous);
    assert_int_equal(a.tree->root->link_kind[0], STATE_INTEGER);
    analysed_release(&a);
    free(s);

    s = transport(4);
    a = analysed_build(toy_model(s), 1);
    assert_non_null(a.problem->implied_integer);
    assert_false(a.tree->root->child[0].block->has_integer);
    analysed_release(&a);
    free(s);
}

static void decomposes_the_smallest_cases(void **state) {
    (void)state;
    toy *s = toy_new(0);
    int shared = toy_integer(s, 3, 0, INFINITY);
    TOY_ROW(s, 5, 5, shared, 1, toy_integer(s, 2, 0, INFINITY), 2);
    TOY_ROW(s, 7, 7, shared, 1, toy_integer(s, 2, 0, INFINITY), 2);
    assert_shape(s, (shape){3, 1, 1, 2, 1, 3});

    s = toy_new(0);
    for (int part = 0; part < 3; part++) {
        toy_row(s, 17, part < 2 ? 17 : 18, 0, NULL);
        for (int j = 0; j < 4; j++)
            toy_entry(s, toy_integer(s, (part + 1) * (j + 1), 0, 9), 2 + j);
    }
    assert_shape(s, (shape){4, 1, 0, 3, 0, 3});

    s = toy_new(0);
    toy_integer(s, 1, 4, 4);
    assert_shape(s, (shape){1, 0, 0, 0, 0, 1});
}

static void leaves_programs_without_structure_whole(void **state) {
    (void)state;
    assert_shape(lotsize(1, 61, 1, false), (shape){1, 0, 183, 0, 0, 1});
    toy *s = toy_new(7);
    for (int j = 0; j < 300; j++)
        toy_integer(s, toy_draw(s, 1, 99), 0, 1);
    for (int i = 0; i < 200; i++) {
        toy_row(s, 1, INFINITY, 0, NULL);
        for (int k = 0; k < 8; k++)
            toy_entry(s, toy_draw(s, 0, 299), 1);
    }
    assert_shape(s, (shape){1, 0, 300, 0, 0, 1});
}

static void names_the_rows_that_link_all_blocks(void **state) {
    (void)state;
    toy *s = batches(40);
    for (int budget = 0; budget < 3; budget++) {
        toy_row(s, -INFINITY, 500, 0, NULL);
        for (int j = 3; j < s->columns; j++)
            toy_entry(s, j, toy_draw(s, 1, 9));
    }
    analysed a = analysed_build(toy_model(s), 1);
    assert_int_equal(a.partition.nodes, 41);
    assert_int_equal(a.partition.crossings, 3);
    assert_memory_equal(a.partition.crossing_row, ((int[]){80, 81, 82}), 3 * sizeof(int));
    int rows[8];
    partition without;
    assert_int_equal(partition_linking_rows(a.problem, (stop_signal){0}, 8, rows, &without), 3);
    assert_memory_equal(rows, ((int[]){80, 81, 82}), 3 * sizeof(int));
    assert_int_equal(without.nodes, 41);
    assert_int_equal(partition_linking_rows(a.problem, (stop_signal){0}, 2, rows, NULL), 0);
    partition_release(&without);
    analysed_release(&a);
    free(s);
}

static void follows_a_given_structure(void **state) {
    (void)state;
    toy *s = expansion(3, 3);
    int stage[39], parent[39], first_stage[] = {0, 1, 2};
    for (int j = 0; j < 39; j++) {
        stage[j] = (j >= 3) + (j >= 12);
        parent[j] = j == 0 ? -1 : j % 3 ? j - 1 : (j / 3 - 1) / 3 * 3 + 1;
    }
    const int *given[] = {first_stage, stage, parent};
    for (int form = 0; form < 3; form++) {
        proxilp_model *model = toy_model(s);
        assert_null(proxilp_model_set_structure(model, PROXILP_STRUCTURE_FIRST_STAGE + form, form ? 39 : 3,
                                                given[form]));
        analysed a = analysed_build(model, 1);
        assert_int_equal(a.partition.nodes, 13);
        assert_int_equal(a.tree->root->height, 2);
        analysed_release(&a);
    }
    free(s);
}

/* The template is a first-stage column, and in each later stage `width` columns with a row each. The
 * scenarios branch at the root alone. */
static proxilp_model *fan(int scenarios, int stages, int width, bool integer) {
    toy *s = toy_new(0);
    int *stage = calloc((size_t)stages * width, sizeof *stage);
    toy_integer(s, 1, 0, 9);
    for (int j = 1; j <= (stages - 1) * width; j++) {
        TOY_ROW(s, 3 + j, INFINITY, j > width ? j - width : 0, 2, toy_continuous(s, 2.5, 0, 900), 3);
        s->integer[j] = integer;
        stage[j] = 1 + (j - 1) / width;
    }
    proxilp_model *model = toy_model(s);
    assert_null(proxilp_model_set_stages(model, stage, NULL));
    for (int n = 0; n < scenarios; n++)
        for (int t = 1, node = 0; t < stages; t++)
            assert_null(proxilp_model_add_node(model, node, NULL, 1.0 / scenarios, 0, NULL, &node));
    free(stage);
    free(s);
    return model;
}

static void assert_nodes(proxilp_model *model, int nodes, int height) {
    analysed a = analysed_build(model, 1);
    assert_int_equal(a.partition.nodes, nodes);
    assert_int_equal(a.tree->root->height, height);
    analysed_release(&a);
}

static void keeps_and_splits_a_scenario_tree(void **state) {
    (void)state;
    assert_nodes(fan(2, 2, 1, true), 3, 1);
    assert_nodes(fan(3, 2, 4, true), 13, 1);
    assert_nodes(fan(3, 300, 1, true), 4, 1);
    assert_nodes(fan(3, 2, 100, true), 301, 1);
    assert_nodes(fan(3, 2, 100, false), 4, 1);
}

static void never_rounds_a_weight_of_a_pure_model(void **state) {
    (void)state;
    toy *s = toy_new(0);
    int shared = toy_integer(s, 1, 0, 9);
    for (int n = 0; n < 5; n++)
        TOY_ROW(s, 5, INFINITY, shared, 1, toy_integer(s, 0x1p52 - 1, 0, 9), 2);
    analysed a = analysed_build(toy_model(s), 1);
    assert_int_equal(a.tree->root->children, 3);
    analysed_release(&a);
    free(s);
}

static bool always(void *context) {
    (void)context;
    return true;
}

static void stops_on_request(void **state) {
    (void)state;
    toy *s = batches(50);
    analysed a = analysed_build(toy_model(s), 1);
    partition none;
    assert_false(partition_find(a.problem, NULL, (stop_signal){.requested = always}, &none));
    assert_null(tree_build(a.problem, &a.partition, NULL, (stop_signal){.requested = always}));
    analysed_release(&a);
    free(s);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(finds_two_stages),
        cmocka_unit_test(merges_scenarios_after_rounding),
        cmocka_unit_test(split_variables_end_like_the_plain_form),
        cmocka_unit_test(finds_stages_joined_by_one_column),
        cmocka_unit_test(finds_stages_joined_by_several_columns),
        cmocka_unit_test(sees_all_ancestors_through_one_form),
        cmocka_unit_test(keeps_the_whole_first_stage_in_the_root),
        cmocka_unit_test(shares_a_symmetric_matrix_and_merges_inexact_probabilities),
        cmocka_unit_test(promotes_implied_integers_only_above_integers),
        cmocka_unit_test(decomposes_the_smallest_cases),
        cmocka_unit_test(leaves_programs_without_structure_whole),
        cmocka_unit_test(names_the_rows_that_link_all_blocks),
        cmocka_unit_test(follows_a_given_structure),
        cmocka_unit_test(keeps_and_splits_a_scenario_tree),
        cmocka_unit_test(never_rounds_a_weight_of_a_pure_model),
        cmocka_unit_test(stops_on_request),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
