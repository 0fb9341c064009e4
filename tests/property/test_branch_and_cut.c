/* Branch and cut against enumeration and GLPK. */
#include "core/mip/mip.h"
#include "tests/support/flat_sample.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    sample sample;
    mip *mip;
    int seed;
    double x[SAMPLE_COLUMNS], best[SAMPLE_COLUMNS];
    double highest_bound, last_point;
} fixture;

static void require(const fixture *f, bool holds, const char *what) {
    if (!holds)
        fail_msg("seed %d, %d x %d: %s", f->seed, f->sample.rows, f->sample.columns, what);
}

static void check_point(const fixture *f, const double *x) {
    require(f, sample_miss(&f->sample, x) <= 1e-8, "the point misses a row");
    for (int j = 0; j < f->sample.columns; j++)
        require(f, !f->sample.integer[j] || x[j] == floor(x[j]), "the point is not whole");
}

static void note_point(void *context, const double *x) {
    fixture *f = context;
    check_point(f, x);
    f->last_point = sample_cost(&f->sample, x);
}

static void note_bound(void *context, double bound) {
    fixture *f = context;
    f->highest_bound = fmax(f->highest_bound, bound);
}

static mip_answer solve(fixture *f, mip_request request) {
    program program = sample_program(&f->sample);
    f->highest_bound = -INFINITY;
    f->last_point = INFINITY;
    request.on_point = note_point;
    request.on_bound = note_bound;
    request.context = f;
    mip_answer answer = mip_solve(f->mip, &program, &request, f->x);
    if (isfinite(answer.value)) {
        check_point(f, f->x);
        require(f, fabs(sample_cost(&f->sample, f->x) - answer.value) <= 1e-9 * (1 + fabs(answer.value)),
                "the value is not the point's");
    }
    require(f, answer.value <= f->last_point + 1e-6, "a point was lost");
    return answer;
}

/* Solves under several requests, given the optimum, or INFINITY, and its point in `best`. */
static void check_requests(fixture *f, double optimum) {
    double slack = 1e-8 * (1 + fabs(optimum)), near = isinf(optimum) ? 0 : optimum;
    mip_request requests[] = {{.cutoff = INFINITY},
                              {.cutoff = near + 0.5},
                              {.cutoff = near},
                              {.cutoff = near - 0.25},
                              {.cutoff = INFINITY, .hint = f->best},
                              {.cutoff = INFINITY, .hint = f->sample.planted},
                              {.cutoff = INFINITY, .node_limit = 1 + f->seed % 70},
                              {.cutoff = INFINITY, .gap = 3, .hint = f->seed % 2 ? f->sample.planted : NULL}};
    for (size_t r = 0; r < sizeof requests / sizeof requests[0]; r++) {
        audit audit = {0};
        if (isfinite(optimum))
            requests[r].known = (known_point){&audit, f->best, sample_cost(&f->sample, f->best)};
        mip_answer answer = solve(f, requests[r]);
        require(f, !audit.failed, audit.failure);
        require(f, fmax(answer.bound, f->highest_bound) <= optimum + slack, "the bound is too high");
        if (answer.verdict == VERDICT_OPTIMAL)
            require(f, fabs(answer.value - optimum) <= slack && answer.bound >= optimum - slack,
                    "a wrong optimum");
        else if (answer.verdict == VERDICT_CUTOFF)
            require(f, answer.bound >= requests[r].cutoff && isfinite(requests[r].cutoff),
                    "the cutoff is not reached");
        else if (answer.verdict == VERDICT_STOPPED)
            require(f, requests[r].node_limit || answer.value - answer.bound <= requests[r].gap + slack,
                    "stopped unasked");
        else
            require(f, answer.verdict == VERDICT_INFEASIBLE && isinf(optimum), "the verdict differs");
    }
}

/* Steps through the box of a pure integer sample. False after its last point. */
static bool advance(const sample *s, double *x) {
    for (int j = 0; j < s->columns; j++) {
        if (++x[j] <= s->upper[j])
            return true;
        x[j] = s->lower[j];
    }
    return false;
}

static void draw(fixture *f, int columns, int rows, int continuous_percent, int open_percent) {
    sample *s = &f->sample;
    sample_start(s, (uint64_t)f->seed);
    int length = sample_draw(s, 2, columns < 12 ? columns + 2 : 14), largest = sample_draw(s, 1, 30),
        costs = sample_draw(s, 0, 3);
    bool may_miss = sample_draw(s, 0, 2) == 0;
    for (int j = sample_draw(s, (columns + 1) / 2, columns); j > 0; j--)
        sample_draw_column(s, open_percent, sample_draw(s, 0, 99) >= continuous_percent);
    for (int i = sample_draw(s, rows / 3, rows); i > 0; i--)
        sample_draw_row(s, length, largest, may_miss);
    for (int j = 0; j < s->columns; j++)
        s->cost[j] = costs == 0 ? s->cost[j] / 7 : costs == 1 ? s->cost[j] * sqrt(j + 1) : s->cost[j];
    for (int e = 0; e < s->start[s->rows] && f->seed % 5 == 0; e++)
        s->value[e] /= 8;
    for (int i = 0; i < s->rows && f->seed % 5 == 0; i++) {
        s->row_lower[i] /= 8;
        s->row_upper[i] /= 8;
    }
}

static double enumerate(fixture *f) {
    const sample *s = &f->sample;
    double optimum = INFINITY;
    memcpy(f->x, s->lower, sizeof f->x);
    do {
        if (sample_cost(s, f->x) < optimum && sample_miss(s, f->x) == 0)
            optimum = sample_cost(s, memcpy(f->best, f->x, sizeof f->x));
    } while (advance(s, f->x));
    return optimum;
}

static void small_programs_match_enumeration(void **state) {
    fixture *f = *state;
    for (f->seed = 0; f->seed < sample_rounds(2000); f->seed++) {
        draw(f, 1 + f->seed % 11, 1 + f->seed % 7, 0, 0);
        check_requests(f, enumerate(f));
    }
}

/* The last digit decides, in the rows and in the costs. */
static void large_integers_are_exact(void **state) {
    fixture *f = *state;
    sample *s = &f->sample;
    for (f->seed = 0; f->seed < sample_rounds(600); f->seed++) {
        sample_start(s, (uint64_t)f->seed);
        double weight = pow(10, sample_draw(s, 0, 11)), price = pow(10, sample_draw(s, 0, 11));
        for (int j = sample_draw(s, 3, 11); j > 0; j--) {
            sample_draw_column(s, 0, true);
            s->cost[s->columns - 1] += price * sample_draw(s, -2, 2);
        }
        for (int i = sample_draw(s, 1, 5); i > 0; i--) {
            double row[SAMPLE_COLUMNS], side = 0;
            for (int j = 0; j < s->columns; j++) {
                row[j] = weight * sample_draw(s, -2, 2);
                row[j] += sample_draw(s, -3, 3);
                side += row[j] * s->planted[j];
            }
            side += sample_draw(s, -1, 3);
            sample_add_row(s, row, sample_draw(s, 0, 4) ? -INFINITY : side - 2, side);
        }
        double optimum = enumerate(f);
        mip_answer answer = solve(f, (mip_request){.cutoff = INFINITY});
        require(f, answer.verdict == (isinf(optimum) ? VERDICT_INFEASIBLE : VERDICT_OPTIMAL),
                "the verdict differs");
        require(f, answer.value == optimum && answer.bound == optimum, "a wrong optimum");
        require(f, isinf(optimum) || sample_miss(s, f->x) == 0, "the point misses a row");
    }
}

/* GLPK's point counts only if it checks, and a checked point of ours may beat it. */
static bool compare_with_peer(fixture *f) {
    verdict theirs = sample_optimum(&f->sample, f->best);
    if (theirs == VERDICT_STOPPED || (theirs == VERDICT_OPTIMAL && sample_miss(&f->sample, f->best) > 1e-12))
        return false;
    double optimum = theirs == VERDICT_OPTIMAL ? sample_cost(&f->sample, f->best) : INFINITY;
    mip_answer ours = solve(f, (mip_request){.cutoff = INFINITY, .node_limit = 20000});
    require(f, ours.verdict != VERDICT_STOPPED, "the search stalls");
    check_requests(f, fmin(optimum, ours.value));
    return true;
}

static void mixed_programs_match_glpk(void **state) {
    fixture *f = *state;
    int compared = 0;
    for (f->seed = 0; f->seed < sample_rounds(600); f->seed++) {
        draw(f, 5 + f->seed % 41, 3 + f->seed % 23, 25 * (f->seed % 3), f->seed % 4 ? 0 : 10);
        double relaxed;
        compared += sample_relaxation(&f->sample, &relaxed) != VERDICT_UNBOUNDED && compare_with_peer(f);
    }
    assert_true(compared > sample_rounds(600) / 2);
}

/* Lot sizing with set-ups and shared capacity, which calls for paths and variable bounds. */
static void draw_lot_sizing(fixture *f) {
    sample *s = &f->sample;
    sample_start(s, (uint64_t)f->seed);
    int periods = sample_draw(s, 4, 8), items = sample_draw(s, 1, 3);
    for (int k = 0; k < periods * items; k++) {
        sample_add_column(s, sample_draw(s, 20, 200), 0, 1, true);
        sample_add_column(s, sample_draw(s, 0, 3), 0, INFINITY, false);
        sample_add_column(s, sample_draw(s, 1, 30) / 10.0, 0, INFINITY, false);
    }
    for (int k = 0; k < periods * items; k++) {
        double balance[SAMPLE_COLUMNS] = {0}, setup[SAMPLE_COLUMNS] = {0}, capacity[SAMPLE_COLUMNS] = {0};
        double demand = sample_draw(s, 0, 400) / 10.0;
        balance[3 * k + 1] = setup[3 * k + 1] = 1;
        balance[3 * k + 2] = -1;
        if (k % periods)
            balance[3 * k - 1] = 1;
        setup[3 * (size_t)k] = -500;
        sample_add_row(s, balance, demand, demand);
        sample_add_row(s, setup, -INFINITY, 0);
        for (int item = 0; item < items; item++)
            capacity[3 * (item * periods + k % periods) + 1] = 1;
        if (k < periods)
            sample_add_row(s, capacity, -INFINITY, 38 * items);
    }
}

static void lot_sizing_matches_glpk(void **state) {
    fixture *f = *state;
    int compared = 0;
    for (f->seed = 0; f->seed < sample_rounds(100); f->seed++) {
        draw_lot_sizing(f);
        compared += compare_with_peer(f);
    }
    assert_true(compared > sample_rounds(100) / 2);
}

/* Jobs for machines that are nearly full, or a few dense knapsacks: many points close to the relaxation. */
static void draw_packing(fixture *f) {
    sample *s = &f->sample;
    sample_start(s, (uint64_t)f->seed);
    bool assigns = f->seed % 2;
    int machines = sample_draw(s, 2, 3), jobs = sample_draw(s, 6, assigns ? 10 : 6),
        noise = sample_draw(s, 0, 2);
    double loads[3][SAMPLE_COLUMNS] = {{0}}, price = f->seed % 3 ? 1 : f->seed % 9 ? 0.1 : 0;
    for (int j = 0; j < jobs * machines; j++) {
        for (int m = 0; m < machines; m++)
            loads[m][j] = !assigns || j % machines == m ? sample_draw(s, 1, 25) : 0;
        double gain = loads[0][j] + loads[1][j] + loads[2][j] + sample_draw(s, -noise, noise);
        sample_add_column(s, price > 0 ? -price * gain : -gain - sqrt(j) / 9, 0,
                          assigns ? 1 : sample_draw(s, 1, 3), true);
    }
    for (int m = 0; m < machines; m++) {
        double room = sample_draw(s, 11, 16) * jobs / (assigns ? machines : 1.0);
        sample_add_row(s, loads[m], f->seed % 7 ? -INFINITY : floor(room), floor(room));
    }
    for (int job = 0; job < jobs && assigns; job++) {
        double choice[SAMPLE_COLUMNS] = {0};
        for (int m = 0; m < machines; m++)
            choice[job * machines + m] = 1;
        sample_add_row(s, choice, f->seed % 4 == 1, 1);
    }
}

static void packing_matches_glpk(void **state) {
    fixture *f = *state;
    int compared = 0;
    for (f->seed = 0; f->seed < sample_rounds(200); f->seed++) {
        draw_packing(f);
        compared += compare_with_peer(f);
    }
    assert_true(compared > sample_rounds(200) / 2);
}

static void big_m_is_not_met_by_a_tiny_value(void **state) {
    fixture *f = *state;
    for (int digits = 3; digits <= 15; digits++) {
        sample_start(&f->sample, 0);
        sample_add_column(&f->sample, 0, 0, INFINITY, false);
        sample_add_column(&f->sample, 0, 0, INFINITY, false);
        sample_add_column(&f->sample, 1, 0, 1, true);
        sample_add_column(&f->sample, 2, 0, 1, true);
        sample_add_row(&f->sample, (double[]){1, 0, -pow(10, digits), 0}, -INFINITY, 0);
        sample_add_row(&f->sample, (double[]){0, 1, 0, -pow(10, digits)}, -INFINITY, 0);
        sample_add_row(&f->sample, (double[]){1, 1, 0, 0}, 1, INFINITY);
        mip_answer answer = solve(f, (mip_request){.cutoff = INFINITY});
        assert_true(answer.verdict == VERDICT_OPTIMAL && answer.value == 1);
    }
}

static void open_integers_end_or_stop(void **state) {
    fixture *f = *state;
    sample_start(&f->sample, 0);
    for (int j = 0; j < 7; j++)
        sample_add_column(&f->sample, (double[]){26, 28, 22, 16, 4, 17, 3}[j], 0, INFINITY, true);
    sample_add_row(&f->sample, (double[]){1, 1, 1, 1, -1, 0, 0}, 5, 5);
    sample_add_row(&f->sample, (double[]){7, 7, 5, 0, 0, 1, -1}, 23, 23);
    mip_answer answer = solve(f, (mip_request){.cutoff = INFINITY});
    assert_true(answer.verdict == VERDICT_OPTIMAL && answer.value == 115);

    /* x = 2y and x = 2z + 1 has no point, and no branching shows it. */
    sample_start(&f->sample, 0);
    for (int j = 0; j < 3; j++)
        sample_add_column(&f->sample, 0, -INFINITY, INFINITY, true);
    sample_add_row(&f->sample, (double[]){1, -2, 0}, 0, 0);
    sample_add_row(&f->sample, (double[]){1, 0, -2}, 1, 1);
    answer = solve(f, (mip_request){.cutoff = INFINITY, .node_limit = 500});
    assert_true(answer.verdict == VERDICT_STOPPED || answer.verdict == VERDICT_INFEASIBLE);
    assert_true(answer.nodes <= 500);
}

static int set_up(void **state) {
    fixture *f = *state = calloc(1, sizeof *f);
    return f && (f->mip = mip_new()) ? 0 : -1;
}

static int tear_down(void **state) {
    mip_free(((fixture *)*state)->mip);
    free(*state);
    return 0;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(small_programs_match_enumeration),
        cmocka_unit_test(mixed_programs_match_glpk),
        cmocka_unit_test(large_integers_are_exact),
        cmocka_unit_test(packing_matches_glpk),
        cmocka_unit_test(lot_sizing_matches_glpk),
        cmocka_unit_test(big_m_is_not_met_by_a_tiny_value),
        cmocka_unit_test(open_integers_end_or_stop),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
