/* CVaR, chance constraints and expected rows on small random trees, compared with enumeration.
 *
 * Each node has a bounded column and a slack. The slack has no upper bound, so that big-Ms must be derived;
 * it costs something and helps only its node's cover row, so enumeration can stop at that row's side. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tests/support/request_text.h"

enum { STAGES = 3, NODES = 7, MOST_POINTS = 20000, CASES = 800, CHANCES = 2 };
enum { MAIN, SLACK, COLUMNS };
enum { COVER, LIMIT, BAND, ROWS };

typedef struct {
    int stage, parent;
    double share; /* of the probability */
    double cost[COLUMNS], upper;
    double value[ROWS][STAGES * COLUMNS], row_lower[ROWS], row_upper[ROWS];
} node;

typedef struct {
    uint64_t random;
    int seed, stages, nodes, first_leaf;
    node node[NODES];
    int sign; /* -1 to maximise */
    double offset, cvar, cvar_weight, level[CHANCES];
    bool in_chance[CHANCES][STAGES][ROWS], expected[STAGES][ROWS];
} tree;

static int draw(tree *t, int least, int most) {
    t->random = t->random * 6364136223846793005U + 1442695040888963407U;
    return least + (int)((t->random >> 33) % (uint64_t)(most - least + 1));
}

static void draw_node(tree *t, node *n) {
    int own = COLUMNS * n->stage;
    n->cost[MAIN] = draw(t, -4, 6);
    n->cost[SLACK] = t->sign * draw(t, 0, 5);
    n->upper = draw(t, 1, 2);
    for (int j = 0; j < own + COLUMNS; j++) {
        n->value[COVER][j] = j % COLUMNS == MAIN ? draw(t, 0, 1) : j == own + SLACK;
        n->value[LIMIT][j] = j % COLUMNS == MAIN ? draw(t, -1, 2) : draw(t, 0, 1);
        n->value[BAND][j] = j % COLUMNS == MAIN ? draw(t, -1, 2) : 0;
    }
    n->row_lower[COVER] = draw(t, 0, 2);
    n->row_upper[COVER] = INFINITY;
    n->row_lower[LIMIT] = -INFINITY;
    n->row_upper[LIMIT] = draw(t, 1, 4);
    n->row_lower[BAND] = draw(t, 0, 1) ? draw(t, -1, 1) : -INFINITY;
    n->row_upper[BAND] = draw(t, 0, 3) ? draw(t, 1, 3) : INFINITY;
}

static void draw_shape(tree *t) {
    t->stages = draw(t, 2, STAGES);
    t->nodes = 1;
    t->node[0].parent = -1;
    for (int stage = 1, first = 0; stage < t->stages; stage++, first = t->first_leaf) {
        t->first_leaf = t->nodes;
        for (int parent = first; parent < t->first_leaf; parent++)
            for (int children = t->stages == 2 ? draw(t, 2, 4) : draw(t, 1, 2); children > 0; children--)
                t->node[t->nodes++] = (node){.stage = stage, .parent = parent};
    }
    /* Some probabilities are zero, and some have no common denominator. */
    double total = 0;
    bool is_irregular = draw(t, 0, 3) == 0;
    for (int n = t->first_leaf; n < t->nodes; n++)
        total += t->node[n].share = is_irregular ? sqrt(draw(t, 1, 50)) : draw(t, n == t->first_leaf, 5);
    for (int n = t->nodes - 1; n > 0; n--) {
        t->node[n].share /= n >= t->first_leaf ? total : 1;
        t->node[t->node[n].parent].share += t->node[n].share;
    }
    t->node[0].share = 1;
}

/* Where a row has the same terms in every node, its big-M comes from the quantile of its sides. */
static void tie_band_to_root(tree *t) {
    for (int n = 1; n < t->nodes; n++) {
        memset(t->node[n].value[BAND], 0, sizeof t->node[n].value[BAND]);
        t->node[n].value[BAND][MAIN] = 1;
    }
}

static void draw_risk(tree *t) {
    static const double levels[] = {0.1, 0.25, 0.5, 0.6, 0.75, 0.9, 1}, weights[] = {1, 1, 0.5, 0.2};
    int forms = draw(t, 1, 7);
    t->cvar = forms & 1 ? levels[draw(t, 0, 6)] : 0;
    t->cvar_weight = forms & 1 ? weights[draw(t, 0, 3)] : 0;
    int chances = forms & 2 ? draw(t, 1, CHANCES) : 0;
    for (int c = 0; c < chances; c++)
        t->level[c] = levels[draw(t, 0, 6)];
    for (int stage = 1; stage < t->stages; stage++)
        for (int i = 0; i < ROWS; i++) {
            t->expected[stage][i] = forms & 4 && i != COVER && draw(t, 0, 1);
            for (int c = 0; c < chances && !t->expected[stage][i]; c++)
                t->in_chance[c][stage][i] = draw(t, 0, 1);
        }
}

static int most_of(const node *n, int column) {
    return (int)(column == MAIN ? n->upper : n->row_lower[COVER]);
}

static double count_points(const tree *t) {
    double points = 1;
    for (int n = 0; n < t->nodes; n++)
        points *= (most_of(&t->node[n], MAIN) + 1) * (most_of(&t->node[n], SLACK) + 1);
    return points;
}

static tree draw_tree(int seed) {
    tree t = {.random = (uint64_t)seed * 0x9E3779B97F4A7C15U};
    do {
        t = (tree){.random = t.random, .seed = seed};
        t.sign = draw(&t, 0, 1) ? 1 : -1;
        t.offset = draw(&t, -3, 3);
        draw_shape(&t);
        for (int n = 0; n < t.nodes; n++)
            draw_node(&t, &t.node[n]);
    } while (count_points(&t) > MOST_POINTS);
    if (draw(&t, 0, 3) == 0)
        tie_band_to_root(&t);
    draw_risk(&t);
    return t;
}

/* ---- The definitions ---- */

typedef struct {
    bool meets_the_rest; /* everything but the first chance constraint */
    bool feasible;
    double first_level, mean, objective, cost[NODES];
} verdict;

static double activity(const tree *t, const double *x, int n, int row) {
    double sum = 0;
    for (int above = n; above >= 0; above = t->node[above].parent)
        for (int j = 0; j < COLUMNS; j++)
            sum += t->node[n].value[row][COLUMNS * t->node[above].stage + j] * x[COLUMNS * above + j];
    return sum;
}

static bool holds_in_the_mean(const tree *t, const double *x, int stage, int row) {
    double above_lower = 0, below_upper = 0;
    for (int n = 0; n < t->nodes; n++)
        if (t->node[n].stage == stage && t->node[n].share > 0) {
            above_lower += t->node[n].share * (activity(t, x, n, row) - t->node[n].row_lower[row]);
            below_upper += t->node[n].share * (t->node[n].row_upper[row] - activity(t, x, n, row));
        }
    return above_lower > -1e-9 && below_upper > -1e-9;
}

/* The least over thresholds, of which some scenario's cost is the best. */
static double cvar_of(const tree *t, const double *cost) {
    double best = INFINITY;
    for (int candidate = t->first_leaf; candidate < t->nodes; candidate++) {
        double threshold = t->sign * cost[candidate], excess = 0;
        for (int n = t->first_leaf; n < t->nodes; n++)
            excess += t->node[n].share * fmax(0, t->sign * cost[n] - threshold);
        best = fmin(best, excess == 0 ? threshold : threshold + excess / (1 - t->cvar));
    }
    return t->sign * best;
}

static verdict judge(const tree *t, const double *x) {
    verdict v = {.meets_the_rest = true};
    bool fails[CHANCES][NODES] = {{false}};
    double reached[CHANCES] = {0};
    for (int n = 0; n < t->nodes && v.meets_the_rest; n++) {
        const node *at = &t->node[n];
        v.cost[n] = (n ? v.cost[at->parent] : t->offset) + at->cost[MAIN] * x[COLUMNS * n + MAIN] +
                    at->cost[SLACK] * x[COLUMNS * n + SLACK];
        for (int c = 0; c < CHANCES && n > 0; c++)
            fails[c][n] = fails[c][at->parent];
        for (int i = 0; i < ROWS; i++) {
            double value = activity(t, x, n, i);
            bool holds = value >= at->row_lower[i] && value <= at->row_upper[i];
            for (int c = 0; c < CHANCES; c++)
                fails[c][n] |= !holds && t->in_chance[c][at->stage][i];
            if (t->expected[at->stage][i])
                v.meets_the_rest &= holds_in_the_mean(t, x, at->stage, i);
            else if (!t->in_chance[0][at->stage][i] && !t->in_chance[1][at->stage][i])
                v.meets_the_rest &= holds;
        }
        for (int c = 0; c < CHANCES && n >= t->first_leaf; c++)
            reached[c] += fails[c][n] ? 0 : at->share;
        v.mean += n >= t->first_leaf ? at->share * v.cost[n] : 0;
    }
    v.meets_the_rest &= reached[1] >= t->level[1] - 1e-9;
    v.first_level = reached[0];
    v.feasible = v.meets_the_rest && reached[0] >= t->level[0] - 1e-9;
    v.objective = t->cvar > 0 && v.feasible
                      ? (1 - t->cvar_weight) * v.mean + t->cvar_weight * cvar_of(t, v.cost)
                      : v.mean;
    return v;
}

static bool next_point(const tree *t, double *x) {
    for (int j = 0; j < COLUMNS * t->nodes; j++) {
        if (++x[j] <= most_of(&t->node[j / COLUMNS], j % COLUMNS))
            return true;
        x[j] = 0;
    }
    return false;
}

typedef struct {
    double objective;  /* minimised; INFINITY when there is no point */
    double mean;       /* likewise, among the points with the given first stage and objective */
    double best_level; /* of the first chance constraint */
} truth;

static truth enumerate(const tree *t, const double *found, double objective) {
    truth best = {INFINITY, INFINITY, -1};
    double x[COLUMNS * NODES] = {0};
    do {
        verdict v = judge(t, x);
        if (v.meets_the_rest)
            best.best_level = fmax(best.best_level, v.first_level);
        if (!v.feasible)
            continue;
        best.objective = fmin(best.objective, t->sign * v.objective);
        if (found && x[MAIN] == found[MAIN] && x[SLACK] == found[SLACK] &&
            fabs(v.objective - objective) < 1e-9)
            best.mean = fmin(best.mean, t->sign * v.mean);
    } while (next_point(t, x));
    return best;
}

/* ---- The model ---- */

static void add_changes(proxilp_model *model, const node *n) {
    int own = COLUMNS * n->stage;
    for (int j = 0; j < COLUMNS; j++)
        expect_success(proxilp_model_add_change(model, PROXILP_CHANGE_COST, 0, own + j, n->cost[j]));
    expect_success(proxilp_model_add_change(model, PROXILP_CHANGE_UPPER, 0, own + MAIN, n->upper));
    for (int i = 0, row = ROWS * n->stage; i < ROWS; i++, row++) {
        expect_success(proxilp_model_add_change(model, PROXILP_CHANGE_ROW_LOWER, row, 0, n->row_lower[i]));
        expect_success(proxilp_model_add_change(model, PROXILP_CHANGE_ROW_UPPER, row, 0, n->row_upper[i]));
        for (int j = 0; j < own + COLUMNS; j++)
            expect_success(
                proxilp_model_add_change(model, PROXILP_CHANGE_COEFFICIENT, row, j, n->value[i][j]));
    }
}

static void add_template(proxilp_model *model, const tree *t) {
    const node *root = &t->node[0];
    int column_stage[STAGES * COLUMNS], row_stage[STAGES * ROWS];
    for (int stage = 0; stage < t->stages; stage++) {
        expect_success(proxilp_model_add_columns(model, COLUMNS, root->cost, NULL,
                                                 (double[]){root->upper, INFINITY}, NULL));
        expect_success(proxilp_model_add_rows(model, ROWS, root->row_lower, root->row_upper));
    }
    for (int i = 0; i < ROWS; i++)
        expect_success(
            proxilp_model_add_entries(model, COLUMNS, (int[]){i, i}, (int[]){MAIN, SLACK}, root->value[i]));
    for (int j = 0; j < STAGES * COLUMNS; j++)
        column_stage[j] = j / COLUMNS;
    for (int i = 0; i < STAGES * ROWS; i++)
        row_stage[i] = i / ROWS;
    expect_success(proxilp_model_set_stages(model, column_stage, row_stage));
}

static proxilp_model *model_of(const tree *t) {
    proxilp_model *model = proxilp_model_new(NULL);
    add_template(model, t);
    for (int n = 1, set; n < t->nodes; n++) {
        expect_success(proxilp_model_add_change_set(model, &set));
        add_changes(model, &t->node[n]);
        expect_success(
            proxilp_model_add_node(model, t->node[n].parent, NULL, t->node[n].share, 1, &set, NULL));
    }
    for (int c = 0; c < CHANCES; c++) {
        int rows[STAGES * ROWS], count = 0;
        for (int i = t->stages * ROWS - 1; i >= 0; i--)
            if (t->in_chance[c][i / ROWS][i % ROWS])
                rows[count++] = i;
        if (count > 0)
            expect_success(proxilp_model_add_chance(model, count, rows, t->level[c]));
    }
    for (int i = 0; i < t->stages * ROWS; i++)
        if (t->expected[i / ROWS][i % ROWS])
            expect_success(proxilp_model_add_expected(model, i));
    proxilp_model_set_sense(model, t->sign > 0 ? PROXILP_MINIMIZE : PROXILP_MAXIMIZE);
    expect_success(proxilp_model_set_offset(model, t->offset));
    expect_success(proxilp_model_finish(model));
    return model;
}

/* ---- The comparison ---- */

static void expect_same(const tree *t, const char *what, double actual, double expected) {
    if (!(fabs(actual - expected) <= 1e-6))
        fail_msg("seed %d: %s is %.12g, not %.12g", t->seed, what, actual, expected);
}

static void check_point(void *context, const proxilp_result *result) {
    const tree *t = context;
    verdict v = judge(t, proxilp_result_x(result));
    expect_same(t, "feasibility", v.feasible, true);
    expect_same(t, "the objective at x", proxilp_result_objective(result), v.objective);
    for (int n = t->first_leaf; n < t->nodes; n++)
        expect_same(t, "a scenario's cost", proxilp_result_scenario_cost(result, n - t->first_leaf),
                    v.cost[n]);
}

static void check_equivalent(const tree *t, const proxilp_model *model, const proxilp_options *options,
                             truth best) {
    proxilp_model *flat;
    proxilp_result *result;
    expect_success(proxilp_model_equivalent(model, options, &flat));
    expect_success(proxilp_solve(flat ? flat : model, NULL, NULL, &result));
    expect_same(t, "the equivalent's status", proxilp_result_status(result),
                isinf(best.objective) ? PROXILP_INFEASIBLE : PROXILP_OPTIMAL);
    if (isfinite(best.objective))
        expect_same(t, "the equivalent's optimum", proxilp_result_objective(result),
                    t->sign * best.objective);
    proxilp_result_free(result);
    proxilp_model_free(flat);
}

static void check_best_level(const tree *t, const proxilp_result *result, truth best) {
    static const char words[] = "the best that can be reached is ";
    const char *said = NULL;
    for (int k = 0; k < proxilp_result_warning_count(result) && !said; k++)
        if (strncmp(proxilp_result_warning(result, k), "chance:", strlen("chance:")) == 0)
            said = strstr(proxilp_result_warning(result, k), words);
    expect_same(t, "the best level", said ? strtod(said + strlen(words), NULL) : NAN, best.best_level);
}

/* Returns whether the model has a point. */
static bool compare(tree *t) {
    proxilp_model *model = model_of(t);
    proxilp_options *options = proxilp_options_new();
    proxilp_control *control = proxilp_control_new();
    expect_success(proxilp_options_set(options, "scenario_costs", "true"));
    expect_success(proxilp_options_set(options, "threads", "1"));
    if (t->cvar > 0) {
        expect_success(proxilp_options_set_number(options, "cvar", t->cvar));
        expect_success(proxilp_options_set_number(options, "cvar_weight", t->cvar_weight));
    }
    proxilp_control_on_incumbent(control, check_point, t);
    proxilp_result *result;
    expect_success(proxilp_solve(model, options, control, &result));
    const double *x = proxilp_result_x(result);
    truth best = enumerate(t, x, proxilp_result_objective(result));
    expect_same(t, "the status", proxilp_result_status(result),
                isinf(best.objective) ? PROXILP_INFEASIBLE : PROXILP_OPTIMAL);
    if (x) {
        check_point(t, result);
        expect_same(t, "the optimum", proxilp_result_objective(result), t->sign * best.objective);
        expect_same(t, "the bound", proxilp_result_bound(result), t->sign * best.objective);
        expect_same(t, "the number of warnings", proxilp_result_warning_count(result), 0);
        if (x[SLACK] <= most_of(&t->node[0], SLACK))
            expect_same(t, "the mean", judge(t, x).mean, t->sign * best.mean);
    } else if (best.best_level >= 0) {
        check_best_level(t, result, best);
    }
    check_equivalent(t, model, options, best);
    proxilp_result_free(result);
    proxilp_control_free(control);
    proxilp_options_free(options);
    proxilp_model_free(model);
    return isfinite(best.objective);
}

static void each_form_agrees_with_enumeration(void **state) {
    (void)state;
    const char *wish = getenv("PROXILP_LONG_TESTS");
    int cases = wish && *wish == '1' ? 30 * CASES : CASES, feasible = 0;
    for (int seed = 1; seed <= cases; seed++) {
        tree t = draw_tree(seed);
        feasible += compare(&t);
    }
    assert_in_range(feasible, cases / 2, cases * 19 / 20);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(each_form_agrees_with_enumeration)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
