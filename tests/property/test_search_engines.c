/* Programs with recourse for most states, large enough to reach tables, batches, means, hulls and remembered
 * values. Every engine of the search must agree with a plain recursion over all points. */
#include <math.h>
#include <stdlib.h>

#include "core/proximity/search.h"
#include "tests/support/request_text.h"
#include "tests/support/staged.h"

enum { MOST_NODES = 64, DECISIONS = 2, ROWS = 2, COLUMNS = DECISIONS + 2 * ROWS, WIDEST = 13 };

/* Row i reads: own[i].x + seen[i].(parent's x) + shortfall - surplus, within its sides. */
typedef struct {
    int parent;
    double cost[COLUMNS], upper[COLUMNS];
    double own[ROWS][DECISIONS], seen[ROWS][DECISIONS];
    range sides[ROWS];
    double value[WIDEST][WIDEST]; /* by the parent's decisions */
} node;

typedef struct {
    uint64_t random;
    int count;
    node at[MOST_NODES];
} planning;

static int draw(planning *p, int least, int most) {
    p->random = p->random * 6364136223846793005U + 1442695040888963407U;
    return least + (int)((p->random >> 33) % (uint64_t)(most - least + 1));
}

static void draw_node(planning *p, node *n, int width, bool hard_rows, bool mixed_signs) {
    for (int j = 0; j < DECISIONS; j++) {
        n->cost[j] = draw(p, -3, 20);
        n->upper[j] = draw(p, 1, width);
    }
    for (int i = 0; i < ROWS; i++) {
        int sign = draw(p, 0, 3) ? 1 : -1, side = sign * draw(p, 4, 30), kind = draw(p, 0, 3);
        for (int j = 0; j < DECISIONS; j++) {
            n->own[i][j] = sign * draw(p, mixed_signs ? -2 : 0, 6);
            n->seen[i][j] = sign * draw(p, j == i, 3);
        }
        n->sides[i] = (range){kind == 0 ? -INFINITY : (double)side,
                              kind == 1 ? INFINITY : (double)(side + (kind == 2 ? 3 : 0))};
        for (int j = DECISIONS + 2 * i; j < DECISIONS + 2 * i + 2; j++) {
            n->cost[j] = draw(p, 1, 15);
            n->upper[j] = hard_rows && draw(p, 0, 3) == 0 ? (double)draw(p, 15, 30) : INFINITY;
        }
    }
}

static void generate(planning *p, uint64_t seed, int children, int count) {
    *p = (planning){.random = seed, .count = count};
    bool separable = seed % 3 == 0; /* each node sees one decision of its parent */
    bool fixed_recourse = draw(p, 0, 2) == 0, hard_rows = draw(p, 0, 1), mixed_signs = draw(p, 0, 3) == 0;
    for (int k = 0; k < count; k++) {
        node *n = &p->at[k];
        if (fixed_recourse && k > 1) {
            *n = p->at[1];
            for (int i = 0, shift; i < ROWS; i++) {
                shift = draw(p, -9, 9);
                n->sides[i] = (range){n->sides[i].lower + shift, n->sides[i].upper + shift};
            }
        } else {
            draw_node(p, n, k == 0 ? WIDEST - 1 : 5, hard_rows, mixed_signs);
        }
        for (int i = 0; separable && i < ROWS; i++)
            n->seen[i][k % DECISIONS] = 0;
        n->parent = k == 0 ? -1 : (k - 1) / children;
    }
    for (int j = 0; j < DECISIONS; j++) {
        p->at[0].upper[j] = WIDEST - 1;
        p->at[0].cost[j] *= round(children / 3.0);
    }
}

static double own_value(const node *n, const int *before, const int *x) {
    double cost = n->cost[0] * x[0] + n->cost[1] * x[1];
    for (int i = 0; i < ROWS; i++) {
        double activity = 0;
        for (int j = 0; j < DECISIONS; j++)
            activity += n->own[i][j] * x[j] + n->seen[i][j] * before[j];
        double miss[] = {fmax(0, n->sides[i].lower - activity), fmax(0, activity - n->sides[i].upper)};
        for (int k = 0, j = DECISIONS + 2 * i; k < 2; k++, j++)
            cost += miss[k] > n->upper[j] ? INFINITY : miss[k] * n->cost[j];
    }
    return cost;
}

static double optimum_by_recursion(planning *p) {
    for (int k = p->count - 1; k >= 0; k--) {
        node *n = &p->at[k];
        double below[WIDEST][WIDEST] = {{0}};
        for (int c = k + 1; c < p->count; c++)
            for (int cell = 0; p->at[c].parent == k && cell < WIDEST * WIDEST; cell++)
                below[cell / WIDEST][cell % WIDEST] += p->at[c].value[cell / WIDEST][cell % WIDEST];
        for (int cell = 0; cell < (k > 0 ? WIDEST * WIDEST : 1); cell++) {
            int before[] = {cell / WIDEST, cell % WIDEST}, x[DECISIONS];
            double best = INFINITY;
            for (x[0] = 0; x[0] <= n->upper[0]; x[0]++)
                for (x[1] = 0; x[1] <= n->upper[1]; x[1]++)
                    best = fmin(best, own_value(n, before, x) + below[x[0]][x[1]]);
            n->value[before[0]][before[1]] = best;
        }
    }
    return p->at[0].value[0][0];
}

static void add_entry(proxilp_model *model, int row, int column, double value) {
    expect_success(proxilp_model_add_entries(model, 1, &row, &column, &value));
}

static proxilp_model *model_of(const planning *p) {
    proxilp_model *model = proxilp_model_new(NULL);
    static const double lower[COLUMNS];
    static const bool integer[COLUMNS] = {true, true, true, true, true, true};
    int stage[MOST_NODES * COLUMNS], depth[MOST_NODES] = {0};
    for (int k = 0; k < p->count; k++) {
        const node *n = &p->at[k];
        depth[k] = k == 0 ? 0 : depth[n->parent] + 1;
        expect_success(proxilp_model_add_columns(model, COLUMNS, n->cost, lower, n->upper, integer));
        for (int j = 0; j < COLUMNS; j++)
            stage[k * COLUMNS + j] = depth[k];
        for (int i = 0, row = k * ROWS; i < ROWS; i++, row++) {
            expect_success(proxilp_model_add_rows(model, 1, &n->sides[i].lower, &n->sides[i].upper));
            add_entry(model, row, k * COLUMNS + DECISIONS + 2 * i, 1);
            add_entry(model, row, k * COLUMNS + DECISIONS + 2 * i + 1, -1);
            for (int j = 0; j < DECISIONS; j++) {
                add_entry(model, row, k * COLUMNS + j, n->own[i][j]);
                if (k > 0)
                    add_entry(model, row, n->parent * COLUMNS + j, n->seen[i][j]);
            }
        }
    }
    expect_success(proxilp_model_set_structure(model, PROXILP_STRUCTURE_STAGE, p->count * COLUMNS, stage));
    expect_success(proxilp_model_finish(model));
    return model;
}

static double solved_in_full(const proxilp_model *model, int threads) {
    proxilp_options *options = proxilp_options_new();
    proxilp_result *result = NULL;
    expect_success(proxilp_options_set_number(options, "threads", threads));
    expect_success(proxilp_solve(model, options, NULL, &result));
    bool infeasible = proxilp_result_status(result) == PROXILP_INFEASIBLE;
    assert_true(infeasible || proxilp_result_status(result) == PROXILP_OPTIMAL);
    double value = infeasible ? INFINITY : proxilp_result_objective(result);
    proxilp_result_free(result);
    proxilp_options_free(options);
    return value;
}

typedef struct {
    const engine *inner; /* for blocks between the root and the leaves; NULL leaves the choice */
    bool by_mip;         /* for the leaves */
    size_t table_bytes;
} forcing;

static double searched_with(const tree *t, forcing forced) {
    halt h = {0};
    proximity *p = proximity_new(t, NULL, &h, &default_parameters, forced.table_bytes, (root_division){0});
    for (int id = 0; id < t->root->id; id++) {
        const block *b = t->block[id];
        if (b->children > 0 ? forced.inner != NULL : forced.by_mip)
            engine_choose(p->worker, b, b->children > 0 ? forced.inner : &mip_engine);
    }
    double value = engine_value(p->worker, t->root, &(question){.cutoff = INFINITY}).upper;
    assert_false(halted(&h));
    assert_true(p->budget.bytes_left >= 0);
    proximity_free(p);
    return value * t->weight;
}

static void check(uint64_t seed, int children, int nodes, const forcing *forced, int forcings) {
    static planning p;
    generate(&p, seed, children, nodes);
    double optimum = optimum_by_recursion(&p);
    proxilp_model *model = model_of(&p);
    double found = solved_in_full(model, 1 + (int)(seed % 3));
    problem *presolved = NULL;
    presolve_conflict conflict;
    partition parts = {0};
    if (problem_new(model, &(presolve_request){0}, &presolved, &conflict) == VERDICT_OPTIMAL)
        assert_true(partition_find(presolved, NULL, (stop_signal){0}, &parts));
    assert_int_equal(parts.crossings, 0);
    tree *t = parts.nodes > 1 ? tree_build(presolved, &parts, NULL, (stop_signal){0}) : NULL;
    for (int k = 0; t && k < forcings && found == optimum; k++)
        found = searched_with(t, forced[k]) + (double)presolved->offset;
    tree_free(t);
    partition_release(&parts);
    problem_free(presolved);
    proxilp_model_free(model);
    if (found != optimum)
        fail_msg("seed %llu: found %.17g, not %.17g", (unsigned long long)seed, found, optimum);
}

static void many_scenarios(void **state) {
    (void)state;
    const forcing forced[] = {{NULL, true, 1 << 20}};
    for (uint64_t seed = staged_first_seed(); seed < staged_end_seed(150); seed++)
        check(seed, 50, 51, forced, seed % 5 == 0);
}

static void many_stages(void **state) {
    (void)state;
    const forcing forced[] = {{NULL, false, 1 << 20},
                              {NULL, false, 3000}, /* so little that values are evicted */
                              {&search_engine, false, 1 << 20},
                              {&search_engine, true, 0},
                              {&subtree_engine, true, 1 << 20}};
    for (uint64_t seed = staged_first_seed(); seed < staged_end_seed(60); seed++) {
        check(seed, 3, 13, forced, 5);
        check(seed, 2, 15, forced, 3);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(many_scenarios), cmocka_unit_test(many_stages)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
