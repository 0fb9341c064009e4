/* The simplex against GLPK's rational simplex, and its certificates against the data. */
#include "core/lp/strong_branching.h"
#include "tests/support/flat_sample.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>

typedef struct {
    sample sample;
    lp *lp;
    int seed, verdicts[VERDICT_NO_MEMORY + 1];
} fixture;

static const stop_signal never = {0};

static void require(const fixture *f, bool holds, const char *what) {
    if (!holds)
        fail_msg("seed %d, %d x %d: %s", f->seed, f->sample.rows, f->sample.columns, what);
}

/* The duals and reduced costs must add up to the bound. */
static void check_certificate(fixture *f, double cost_factor) {
    const sample *s = &f->sample;
    const double *y = lp_duals(f->lp), *d = lp_reduced_costs(f->lp);
    double rest[SAMPLE_COLUMNS], rest_size[SAMPLE_COLUMNS], sum = 0, size = 1;
    for (int j = 0; j < s->columns; j++) {
        rest[j] = cost_factor * s->cost[j] - d[j];
        rest_size[j] = 1 + fabs(d[j]);
        double term = d[j] == 0 ? 0 : d[j] * (d[j] > 0 ? s->lower[j] : s->upper[j]);
        sum += term;
        size += fabs(term);
    }
    for (int i = 0; i < s->rows; i++) {
        double term = y[i] == 0 ? 0 : y[i] * (y[i] > 0 ? s->row_lower[i] : s->row_upper[i]);
        sum += term;
        size += fabs(term);
        for (int e = s->start[i]; e < s->start[i + 1]; e++) {
            rest[s->index[e]] -= y[i] * s->value[e];
            rest_size[s->index[e]] += fabs(y[i] * s->value[e]);
        }
    }
    for (int j = 0; j < s->columns; j++)
        require(f, fabs(rest[j]) <= 1e-7 * rest_size[j], "d is not cost - yA");
    require(f, isfinite(sum) && fabs(sum - lp_bound(f->lp)) <= 1e-7 * size,
            "the bound is not the duals' sum");
}

static void solve_and_check(fixture *f, verdict truth, double optimum) {
    double cutoff = sample_draw(&f->sample, 0, 3) ? INFINITY : optimum + sample_draw(&f->sample, -9, 2);
    verdict result = lp_solve(f->lp, cutoff, never);
    double bound = lp_bound(f->lp), size = 1 + fabs(optimum);
    f->verdicts[result]++;
    if (result == VERDICT_UNBOUNDED) {
        require(f, truth != VERDICT_OPTIMAL, "a false ray");
        return;
    }
    require(f, result == truth || (result == VERDICT_CUTOFF && truth != VERDICT_UNBOUNDED),
            "the verdict differs");
    check_certificate(f, result != VERDICT_INFEASIBLE);
    require(f, result != VERDICT_INFEASIBLE || bound > 0, "the ray proves nothing");
    require(f, result != VERDICT_CUTOFF || bound >= cutoff, "the cutoff is not reached");
    require(f, truth != VERDICT_OPTIMAL || bound <= optimum + 1e-11 * size, "the bound is too high");
    if (result != VERDICT_OPTIMAL)
        return;
    require(f, bound >= optimum - 1e-9 * size, "the bound is loose");
    require(f, fabs(lp_objective(f->lp) - optimum) <= 1e-9 * size, "the objective differs");
    require(f, sample_miss(&f->sample, lp_values(f->lp)) <= 1e-8, "the point misses a row");
}

static void draw_and_load(fixture *f, int size) {
    sample *s = &f->sample;
    sample_start(s, (uint64_t)f->seed);
    int columns = sample_draw(s, 1, size), rows = sample_draw(s, 0, size), open = 20 * sample_draw(s, 0, 3);
    int length = sample_draw(s, 2, 7), largest = sample_draw(s, 0, 2) ? sample_draw(s, 1, 9) : 300;
    bool may_miss = sample_draw(s, 0, 3) == 0;
    for (int j = 0; j < columns; j++)
        sample_draw_column(s, open, false);
    for (int i = 0; i < rows; i++)
        sample_draw_row(s, length, largest, may_miss);
    /* A row that pins the columns with a bound of zero, from either side. */
    double pinning[SAMPLE_COLUMNS] = {0}, sign = f->seed % 2 ? 1 : -1;
    for (int j = 0; j < columns; j++)
        pinning[j] = s->planted[j] != 0
                         ? 0
                         : sign * sample_draw(s, 0, 3) * (s->lower[j] == 0 ? 1 : -(s->upper[j] == 0));
    if (f->seed % 3 == 0)
        sample_add_row(s, pinning, sign > 0 ? -INFINITY : 0, sign > 0 || f->seed % 4 ? 0 : INFINITY);
    program program = sample_program(s);
    assert_true(lp_load(f->lp, &program));
}

static void add_last_row(fixture *f) {
    const sample *s = &f->sample;
    int i = s->rows - 1, first = s->start[i];
    assert_true(lp_add_row(f->lp, s->start[i + 1] - first, s->index + first, s->value + first,
                           s->row_lower[i], s->row_upper[i]));
}

static void remove_row(fixture *f, int row) {
    sample *s = &f->sample;
    bool remove[SAMPLE_ROWS] = {0};
    remove[row] = true;
    lp_remove_rows(f->lp, remove);
    int length = s->start[row + 1] - s->start[row];
    for (int e = s->start[row + 1]; e < s->start[s->rows]; e++) {
        s->index[e - length] = s->index[e];
        s->value[e - length] = s->value[e];
    }
    s->rows--;
    for (int i = row; i < s->rows; i++) {
        s->start[i + 1] = s->start[i + 2] - length;
        s->row_lower[i] = s->row_lower[i + 1];
        s->row_upper[i] = s->row_upper[i + 1];
    }
    assert_int_equal(lp_rows(f->lp), s->rows);
}

static void change_something(fixture *f) {
    sample *s = &f->sample;
    int j = sample_draw(s, 0, s->columns - 1), kind = sample_draw(s, 0, 5);
    if (kind == 0) {
        s->cost[j] = sample_draw(s, -9, 9);
        lp_set_cost(f->lp, j, s->cost[j]);
    } else if (kind == 1) {
        s->lower[j] = s->planted[j] - sample_draw(s, 0, 2);
        s->upper[j] = sample_draw(s, 0, 3) ? s->lower[j] + sample_draw(s, 0, 3) : INFINITY;
        program program = sample_program(s);
        lp_reload_vectors(f->lp, &program);
    } else if (kind == 2 && s->rows) {
        remove_row(f, sample_draw(s, 0, s->rows - 1));
    } else if (kind == 3) {
        uint8_t basis[SAMPLE_ROWS + SAMPLE_COLUMNS];
        for (int k = 0; k < s->rows + s->columns; k++)
            basis[k] = sample_draw(s, 0, 1) ? LP_BASIC : (uint8_t)sample_draw(s, 0, 3);
        lp_set_basis(f->lp, basis);
    } else {
        sample_draw_row(s, 5, 9, true);
        add_last_row(f);
    }
}

static void run_edits(fixture *f, int count, int size) {
    for (f->seed = 0; f->seed < sample_rounds(count); f->seed++) {
        draw_and_load(f, size);
        for (int edit = 0; edit < 6; edit++) {
            double optimum;
            verdict truth = sample_relaxation(&f->sample, &optimum);
            solve_and_check(f, truth, optimum);
            change_something(f);
        }
    }
    for (verdict v = VERDICT_OPTIMAL; v <= VERDICT_CUTOFF; v++)
        assert_true(f->verdicts[v] > 0);
}

static void small_programs_and_their_edits_agree(void **state) {
    run_edits(*state, 1000, 10);
}

static void larger_programs_and_their_edits_agree(void **state) {
    run_edits(*state, 40, 90);
}

/* Short rows that hold at the planted point, and more of them than the explicit inverse takes. */
static void draw_sparse(fixture *f, int open_percent) {
    sample *s = &f->sample;
    sample_start(s, (uint64_t)f->seed);
    for (int j = 0; j < 120; j++)
        sample_draw_column(s, open_percent, false);
    for (int i = 0; i < 70; i++)
        sample_draw_row(s, 3 + f->seed % 3, 5, false);
    program program = sample_program(s);
    assert_true(lp_load(f->lp, &program));
}

static void changed_costs_go_to_the_primal_simplex(void **state) {
    fixture *f = *state;
    sample *s = &f->sample;
    int64_t primal = 0, all = 0;
    for (f->seed = 0; f->seed < sample_rounds(12); f->seed++) {
        draw_sparse(f, f->seed % 2);
        if (lp_solve(f->lp, INFINITY, never) != VERDICT_OPTIMAL)
            continue;
        all -= lp_iterations(f->lp);
        for (int edit = 0; edit < 4; edit++) {
            for (int j = edit; j < s->columns; j += 8)
                lp_set_cost(f->lp, j, s->cost[j] = sample_draw(s, -9, 9));
            double optimum;
            verdict truth = sample_relaxation(s, &optimum);
            solve_and_check(f, truth, optimum);
        }
        all += lp_iterations(f->lp);
        primal += lp_primal_iterations(f->lp);
    }
    assert_true(primal > 0 && primal >= all / 2);
}

static void strong_branching_leaves_no_trace(void **state) {
    fixture *f = *state;
    const sample *s = &f->sample;
    int raised = 0;
    for (f->seed = 0; f->seed < sample_rounds(30); f->seed++) {
        draw_sparse(f, 0);
        require(f, lp_solve(f->lp, INFINITY, never) == VERDICT_OPTIMAL, "no optimum");
        double optimum = lp_objective(f->lp), cap[SAMPLE_COLUMNS], estimate[SAMPLE_COLUMNS];
        for (int j = 0; j < s->columns; j++)
            cap[j] = (s->lower[j] + lp_values(f->lp)[j]) / 2;
        assert_true(lp_begin_strong_branching(f->lp));
        for (int j = 0; j < s->columns; j++)
            estimate[j] = lp_strong_branch(f->lp, j, s->lower[j], cap[j], INFINITY, 50);
        for (int j = s->columns - 1; j >= 0; j--) {
            double again = lp_strong_branch(f->lp, j, s->lower[j], cap[j], INFINITY, 50);
            require(f, again == estimate[j] || fabs(again - estimate[j]) <= 1e-7, "the order matters");
        }
        int64_t iterations = lp_iterations(f->lp);
        solve_and_check(f, VERDICT_OPTIMAL, optimum);
        require(f, lp_iterations(f->lp) == iterations, "the basis is lost");
        for (int j = 0; j < s->columns; j++) {
            if (!(estimate[j] > optimum + 1e-6))
                continue;
            raised++;
            lp_set_column_bounds(f->lp, j, s->lower[j], cap[j]);
            double child =
                lp_solve(f->lp, INFINITY, never) == VERDICT_OPTIMAL ? lp_objective(f->lp) : INFINITY;
            require(f, estimate[j] <= child + 1e-6, "the estimate passes the child's optimum");
            lp_set_column_bounds(f->lp, j, s->lower[j], s->upper[j]);
        }
    }
    assert_true(raised > 0);
}

/* Counts the solves that need no iteration, of 100 between which the costs are negated or stay. */
static int count_free_solves(fixture *f, bool negates, uint8_t offers[2][SAMPLE_ROWS + SAMPLE_COLUMNS]) {
    int count = 0;
    for (int solve = 0; solve < 100; solve++) {
        int64_t before = lp_iterations(f->lp);
        for (int j = 0; j < f->sample.columns; j++)
            lp_set_cost(f->lp, j, negates && solve % 2 ? -f->sample.cost[j] : f->sample.cost[j]);
        lp_offer_basis(f->lp, offers[negates ? solve % 2 : 1]);
        require(f, lp_solve(f->lp, INFINITY, never) == VERDICT_OPTIMAL, "no optimum");
        count += lp_iterations(f->lp) == before;
    }
    return count;
}

static void an_offered_basis_is_taken_while_it_is_the_better_start(void **state) {
    fixture *f = *state;
    uint8_t optimal[2][SAMPLE_ROWS + SAMPLE_COLUMNS];
    f->seed = 1;
    draw_sparse(f, 0);
    for (int side = 0; side < 2; side++) {
        for (int j = 0; j < f->sample.columns; j++)
            lp_set_cost(f->lp, j, side ? -f->sample.cost[j] : f->sample.cost[j]);
        assert_int_equal(lp_solve(f->lp, INFINITY, never), VERDICT_OPTIMAL);
        lp_get_basis(f->lp, optimal[side]);
    }
    assert_true(count_free_solves(f, true, optimal) >= 90);
    for (int round = 0; round < 5; round++)
        count_free_solves(f, false, optimal);
    assert_true(count_free_solves(f, false, optimal) >= 90);
}

static void far_bounds_do_not_loosen_the_bound(void **state) {
    fixture *f = *state;
    for (f->seed = 0; f->seed < sample_rounds(500); f->seed++) {
        draw_and_load(f, 15);
        sample *s = &f->sample;
        double optimum;
        if (sample_relaxation(s, &optimum) != VERDICT_OPTIMAL)
            continue;
        for (int j = 0; j < s->columns; j++) {
            s->lower[j] = fmax(s->lower[j], -1e12);
            s->upper[j] = fmin(s->upper[j], 1e12);
            lp_set_column_bounds(f->lp, j, s->lower[j], s->upper[j]);
        }
        solve_and_check(f, VERDICT_OPTIMAL, optimum);
    }
}

/* No scaling evens these out. The simplex may give up on a few, but never errs. */
static void wild_magnitudes_are_never_misjudged(void **state) {
    fixture *f = *state;
    sample *s = &f->sample;
    int undecided = 0;
    for (f->seed = 0; f->seed < sample_rounds(2000); f->seed++) {
        draw_and_load(f, 8);
        for (int e = 0; e < s->start[s->rows]; e++)
            s->value[e] *= sample_draw(s, 0, 3) ? 1 : pow(10, sample_draw(s, 1, 5));
        for (int j = 0; j < s->columns; j++)
            s->cost[j] *= sample_draw(s, 0, 3) ? 1 : pow(10, sample_draw(s, 1, 7));
        program program = sample_program(s);
        assert_true(lp_load(f->lp, &program));
        double optimum;
        verdict truth = sample_relaxation(s, &optimum), result = lp_solve(f->lp, INFINITY, never);
        undecided += result == VERDICT_NUMERICS;
        require(f, result != VERDICT_INFEASIBLE || truth == VERDICT_INFEASIBLE, "a false Farkas ray");
        require(f, result != VERDICT_UNBOUNDED || truth != VERDICT_OPTIMAL, "a false ray");
        if (result != VERDICT_OPTIMAL)
            continue;
        require(f, truth != VERDICT_UNBOUNDED, "a missed ray");
        require(f, sample_miss(s, lp_values(f->lp)) <= 1e-8, "the point misses a row");
        require(f, truth != VERDICT_OPTIMAL || lp_bound(f->lp) <= optimum + 1e-7 * (1 + fabs(optimum)),
                "the bound is too high");
    }
    assert_true(undecided <= sample_rounds(2000) / 200);
}

/* Kelley's method on a steep bowl gives dense, badly scaled and nearly parallel rows over a free column. */
static void cutting_planes_converge(void **state) {
    fixture *f = *state;
    sample *s = &f->sample;
    for (f->seed = 0; f->seed < sample_rounds(40); f->seed++) {
        sample_start(s, (uint64_t)f->seed);
        int n = sample_draw(s, 1, 4);
        double steepness = pow(10, sample_draw(s, -2, 7)), x[8] = {0}, cut[8];
        for (int j = 0; j < n; j++)
            sample_add_column(s, 0, -10, 10, false);
        sample_add_column(s, 1, -INFINITY, INFINITY, false);
        program program = sample_program(s);
        assert_true(lp_load(f->lp, &program));
        while (s->rows < SAMPLE_ROWS) {
            double side = steepness;
            for (int j = 0; j < n; j++) {
                double off = x[j] - 1 / (j + 3.0);
                cut[j] = -2 * steepness * off;
                side += steepness * off * off + cut[j] * x[j];
            }
            cut[n] = 1;
            sample_add_row(s, cut, side, INFINITY);
            add_last_row(f);
            require(f, lp_solve(f->lp, INFINITY, never) == VERDICT_OPTIMAL, "no optimum");
            require(f, lp_bound(f->lp) <= steepness * (1 + 1e-13), "the bound is too high");
            for (int j = 0; j < n; j++)
                x[j] = lp_values(f->lp)[j];
        }
        require(f, lp_bound(f->lp) > steepness * (n > 2 ? 0.99 : 1 - 1e-6), "no convergence");
    }
}

static void close_costs_are_told_apart(void **state) {
    fixture *f = *state;
    for (int cheap = 0; cheap < 2; cheap++) {
        sample_start(&f->sample, 0);
        for (int j = 0; j < 2; j++)
            sample_add_column(&f->sample, 1e11 + (j != cheap), 0, INFINITY, false);
        sample_add_row(&f->sample, (double[]){1, 1}, 10000, 10000);
        program program = sample_program(&f->sample);
        assert_true(lp_load(f->lp, &program));
        assert_int_equal(lp_solve(f->lp, INFINITY, never), VERDICT_OPTIMAL);
        assert_true(lp_values(f->lp)[cheap] == 10000);
        assert_true(lp_bound(f->lp) > 1e15 - 1 && lp_bound(f->lp) <= 1e15);
    }
}

static int set_up(void **state) {
    fixture *f = *state = calloc(1, sizeof *f);
    return f && (f->lp = lp_new()) ? 0 : -1;
}

static int tear_down(void **state) {
    lp_free(((fixture *)*state)->lp);
    free(*state);
    return 0;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(small_programs_and_their_edits_agree),
        cmocka_unit_test(larger_programs_and_their_edits_agree),
        cmocka_unit_test(changed_costs_go_to_the_primal_simplex),
        cmocka_unit_test(strong_branching_leaves_no_trace),
        cmocka_unit_test(an_offered_basis_is_taken_while_it_is_the_better_start),
        cmocka_unit_test(far_bounds_do_not_loosen_the_bound),
        cmocka_unit_test(wild_magnitudes_are_never_misjudged),
        cmocka_unit_test(cutting_planes_converge),
        cmocka_unit_test(close_costs_are_told_apart),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
