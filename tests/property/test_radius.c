/* The radii against brute force, on small programs whose columns form a forest. */
#include <math.h>
#include <stdlib.h>

#include "core/analysis/radius.h"
#include "tests/support/request_text.h"
#include "tests/support/toy.h"

enum { MOST = 16 };
#define SLACK 1e-7

/* Row i lies on the path that ends at the column deepest[i]. */
typedef struct {
    toy *toy;
    int parent[MOST], planted[MOST];
    bool is_inner[MOST];
    int deepest[2 * MOST];
    double entry[2 * MOST][MOST];
    int width;
    bool pure;
} sample;

typedef struct {
    double lower[MOST], upper[MOST];
} window;

static int rounds(void) {
    return getenv("PROXILP_LONG_TESTS") ? 100000 : 3000;
}

static int add_column(sample *s, int parent, bool may_be_continuous) {
    int lower = toy_draw(s->toy, -3, 0),
        j = toy_integer(s->toy, toy_draw(s->toy, -6, 6), lower, lower + s->width);
    s->parent[j] = parent;
    s->planted[j] = lower + toy_draw(s->toy, 0, s->width);
    if (parent >= 0)
        s->is_inner[parent] = true;
    if (!s->pure && may_be_continuous)
        s->toy->integer[j] = toy_draw(s->toy, 0, 2) > 0;
    if (!s->pure && toy_draw(s->toy, 0, 5) == 0)
        s->toy->upper[j] += 0.5;
    return j;
}

/* With `one_form`, the first two columns occur only as their sum. */
static void add_row(sample *s, int deepest, bool one_form) {
    static const double scales[] = {1, 1, 1, 2, 0.5, 0.1};
    toy *t = s->toy;
    double *entry = s->entry[t->rows], scale = scales[toy_draw(t, 0, s->pure ? 3 : 5)], activity = 0;
    int largest = toy_draw(t, 1, 3), kind = toy_draw(t, 0, 3);
    for (int j = deepest; j >= 0; j = s->parent[j]) {
        entry[j] = scale * toy_draw(t, j == deepest ? 1 : -largest, largest);
        entry[j] = one_form && j == 0 && deepest > 1 ? entry[1] : entry[j];
        activity += entry[j] * s->planted[j];
    }
    double room = kind == 0 ? 0 : toy_draw(t, 0, 3) * (s->pure ? 1 : scale / 2);
    s->deepest[t->rows] = deepest;
    toy_row(t, kind == 1 ? -INFINITY : activity - room, kind == 2 ? INFINITY : activity + room, 0, NULL);
    for (int j = deepest; j >= 0; j = s->parent[j])
        toy_entry(t, j, entry[j]);
}

static void draw_sample(toy *t, bool pure, sample *s) {
    t->rows = t->columns = t->entries = 0;
    int linking = toy_draw(t, 0, 2) == 0 ? 2 : 1, top = -1;
    *s = (sample){t, .width = linking == 1 ? 48 : 20, .pure = pure};
    bool one_form = linking == 2 && toy_draw(t, 0, 1);
    for (int k = 0; k < linking; k++)
        top = add_column(s, top, false);
    if (linking == 2 && toy_draw(t, 0, 2) == 0)
        add_row(s, top, false);
    for (int blocks = toy_draw(t, 1, 4); blocks > 0; blocks--) {
        int shape = toy_draw(t, 0, 5), above = shape < 3 ? top : add_column(s, top, false);
        add_row(s, add_column(s, above, true), one_form);
        if (shape == 2 || shape == 4)
            add_row(s, t->columns - 1, one_form);
        if (shape == 5)
            add_row(s, add_column(s, above, true), one_form);
    }
}

/* The least cost of the subtrees below a column. Given its ancestors, a column lies in an interval. */
static double least_below(const sample *s, const window *w, int above, double *x) {
    const toy *t = s->toy;
    double total = 0;
    for (int j = above + 1; j < t->columns && total < INFINITY; j++) {
        if (s->parent[j] != above)
            continue;
        double lower = fmax(w->lower[j], t->lower[j]), upper = fmin(w->upper[j], t->upper[j]),
               least = INFINITY;
        for (int i = 0; i < t->rows; i++) {
            if (s->deepest[i] != j)
                continue;
            double rest = 0;
            for (int k = above; k >= 0; k = s->parent[k])
                rest += s->entry[i][k] * x[k];
            lower = fmax(lower, (t->row_lower[i] - rest) / s->entry[i][j]);
            upper = fmin(upper, (t->row_upper[i] - rest) / s->entry[i][j]);
        }
        lower = t->integer[j] ? ceil(lower - SLACK) : lower;
        upper = t->integer[j] ? floor(upper + SLACK) : upper;
        if (!s->is_inner[j] && lower <= upper + SLACK)
            least = fmin(t->cost[j] * lower, t->cost[j] * upper);
        for (int value = (int)lower; s->is_inner[j] && value <= upper; value++) {
            x[j] = value;
            least = fmin(least, t->cost[j] * value + least_below(s, w, j, x));
        }
        total += least;
    }
    return total;
}

/* A column whose centre is NAN is not confined. */
static double least_within(const sample *s, const double *centre, double radius) {
    window w;
    double x[MOST];
    for (int j = 0; j < s->toy->columns; j++) {
        w.lower[j] = centre && !isnan(centre[j]) ? centre[j] - radius : -INFINITY;
        w.upper[j] = centre && !isnan(centre[j]) ? centre[j] + radius : INFINITY;
    }
    return least_below(s, &w, -1, x);
}

static proxilp_model *model_of(const sample *s) {
    proxilp_model *model = toy_model(s->toy);
    int stage[MOST], form = toy_draw(s->toy, 0, 2);
    for (int j = 0; j < s->toy->columns; j++)
        stage[j] = j == 0 || (j == 1 && s->width == 20) ? 0 : stage[s->parent[j]] + 1;
    if (form > 0)
        expect_success(
            proxilp_model_set_structure(model, form == 1 ? PROXILP_STRUCTURE_STAGE : PROXILP_STRUCTURE_PARENT,
                                        s->toy->columns, form == 1 ? stage : s->parent));
    return model;
}

/* The counts show that the test has teeth: many radii are narrower than the bounds, and smaller ones fail. */
typedef struct {
    int narrow, beyond_zero, beyond_half;
} tally;

static void expect_teeth(tally seen) {
    print_message("%d narrow radii; %d cases refute a radius of 0, and %d half the radius\n", seen.narrow,
                  seen.beyond_zero, seen.beyond_half);
    assert_true(seen.narrow > rounds() / 5 && seen.beyond_zero > rounds() / 10 && seen.beyond_half > 0);
}

static void an_optimum_lies_within_the_radius_of_the_relaxation(void **state) {
    (void)state;
    toy *t = toy_new(1);
    tally seen = {0};
    for (int round = 0; round < rounds(); round++) {
        sample s;
        draw_sample(t, round % 2, &s);
        proxilp_model *model = model_of(&s);
        proxilp_analysis *analysis;
        proxilp_result *relaxed;
        expect_success(proxilp_model_finish(model));
        expect_success(proxilp_analyze(model, NULL, &analysis));
        expect_success(proxilp_solve_relaxation(model, NULL, NULL, &relaxed));
        assert_int_equal(proxilp_result_status(relaxed), PROXILP_OPTIMAL);
        const double *centre = proxilp_result_x(relaxed);
        double radius = proxilp_analysis_radius(analysis), enough = least_within(&s, NULL, 0) + 100 * SLACK;
        assert_true(isfinite(enough));
        if (!(least_within(&s, centre, radius) <= enough))
            fail_msg("round %d has no optimum within %g", round, radius);
        seen.narrow += radius < s.width / 2.0;
        seen.beyond_zero += least_within(&s, centre, 0) > enough;
        seen.beyond_half += radius < s.width && least_within(&s, centre, radius / 2) > enough;
        proxilp_result_free(relaxed);
        proxilp_analysis_free(analysis);
        proxilp_model_free(model);
    }
    expect_teeth(seen);
    free(t);
}

/* The hardest incumbents are the best for their root columns. */
static void check_incumbents(const sample *s, const analysed *a, double radius, tally *seen) {
    double optimum = least_within(s, NULL, 0), centre[MOST];
    for (int trial = 0; trial < 12; trial++) {
        for (int j = 0; j < s->toy->columns; j++)
            centre[j] = NAN;
        for (int k = 0; k < a->tree->root->own.columns; k++) {
            int j = problem_model_column(a->problem, a->tree->column[k]);
            centre[j] = s->planted[j] + toy_draw(s->toy, -trial, trial);
        }
        double cost = least_within(s, centre, 0);
        if (cost == INFINITY || cost == optimum)
            continue;
        assert_true(least_within(s, centre, radius) < cost);
        seen->beyond_zero++;
        seen->beyond_half += least_within(s, centre, radius / 2) == cost;
    }
}

static void a_better_point_lies_within_the_radius_of_an_incumbent(void **state) {
    (void)state;
    toy *t = toy_new(2);
    tally seen = {0};
    for (int round = 0; round < rounds(); round++) {
        sample s;
        draw_sample(t, true, &s);
        analysed a = analysed_build(model_of(&s), 1);
        double radius = radius_around_incumbent(a.tree, (stop_signal){0});
        seen.narrow += radius < s.width / 2.0;
        if (radius < s.width)
            check_incumbents(&s, &a, radius, &seen);
        analysed_release(&a);
    }
    expect_teeth(seen);
    free(t);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_optimum_lies_within_the_radius_of_the_relaxation),
        cmocka_unit_test(a_better_point_lies_within_the_radius_of_an_incumbent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
