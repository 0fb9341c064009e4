/* The heuristics, conflicts and parts of branch and cut, on programs that call for them, against GLPK. */
#include "core/base/work_budget.h"
#include "core/direct/direct.h"
#include "core/mip/mip.h"
#include "core/mip/node_queue.h"
#include "tests/support/flat_sample.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

typedef struct {
    sample sample;
    mip *mip;
    int seed;
    parameters eager;
    double x[SAMPLE_COLUMNS], best[SAMPLE_COLUMNS];
    double optimum, least_cost, highest_bound;
    int points_before_a_bound;
    bool gave_news;
    int64_t counted[COUNTER_KINDS];
} fixture;

static void require(const fixture *f, bool holds, const char *what) {
    if (!holds)
        fail_msg("seed %d, %d x %d: %s", f->seed, f->sample.rows, f->sample.columns, what);
}

static void note_point(void *context, const double *x) {
    fixture *f = context;
    require(f, sample_miss(&f->sample, x) <= 1e-8, "a point misses a row");
    f->least_cost = fmin(f->least_cost, sample_cost(&f->sample, x));
    f->points_before_a_bound += f->highest_bound == -INFINITY;
}

static void note_bound(void *context, double bound) {
    fixture *f = context;
    f->highest_bound = fmax(f->highest_bound, bound);
}

static const double *give_optimum(void *context) {
    fixture *f = context;
    bool is_new = !f->gave_news;
    f->gave_news = true;
    return is_new ? f->best : NULL;
}

static void forget_reports(fixture *f) {
    f->least_cost = INFINITY;
    f->highest_bound = -INFINITY;
    f->gave_news = false;
}

static mip_answer solve(fixture *f, mip_request request) {
    program p = sample_program(&f->sample);
    counters clock = {0};
    audit audit = {0};
    forget_reports(f);
    request.cutoff = INFINITY;
    request.stop.counters = &clock;
    request.parameters = request.parameters ? request.parameters : &f->eager;
    request.known = (known_point){isfinite(f->optimum) ? &audit : NULL, f->best, f->optimum};
    request.on_point = note_point;
    request.on_bound = note_bound;
    request.context = f;
    mip_answer answer = mip_solve(f->mip, &p, &request, f->x);
    require(f, !audit.failed, audit.failure);
    require(f, fmax(answer.bound, f->highest_bound) <= f->optimum + 1e-7, "a bound is too high");
    require(f, answer.value <= f->least_cost + 1e-7, "a point was lost");
    require(f, isinf(answer.value) || sample_miss(&f->sample, f->x) <= 1e-8, "the point misses a row");
    for (counter kind = 0; kind < COUNTER_KINDS; kind++)
        f->counted[kind] += counted(&clock, kind);
    return answer;
}

static bool ask_peer(fixture *f) {
    verdict theirs = sample_optimum(&f->sample, f->best);
    f->optimum = theirs == VERDICT_OPTIMAL ? sample_cost(&f->sample, f->best) : INFINITY;
    return theirs == VERDICT_INFEASIBLE ||
           (theirs == VERDICT_OPTIMAL && sample_miss(&f->sample, f->best) < 1e-12);
}

static void match_peer(fixture *f, mip_request request) {
    mip_answer answer = solve(f, request);
    require(f, answer.verdict == (isinf(f->optimum) ? VERDICT_INFEASIBLE : VERDICT_OPTIMAL),
            "the verdict differs");
    require(f, isinf(f->optimum) || fabs(answer.value - f->optimum) <= 1e-6, "a wrong optimum");
}

/* Capacity is bought first, in whole units. Each scenario then picks jobs under it, and may buy overtime. */
static void draw_scenarios(fixture *f, int hubs, int scenarios, int jobs, bool has_integers) {
    sample *s = &f->sample;
    sample_start(s, (uint64_t)f->seed);
    for (int h = 0; h < hubs; h++)
        sample_add_column(s, sample_draw(s, 3, 9) * scenarios, 0, 3, has_integers);
    for (int k = 0; k < scenarios; k++) {
        int first = s->columns;
        for (int j = 0; j < jobs; j++)
            sample_add_column(s, -sample_draw(s, 10, 40), 0, 1, has_integers);
        sample_add_column(s, 7.5, 0, INFINITY, false);
        for (int r = 0; r < 3; r++) {
            double row[SAMPLE_COLUMNS] = {0};
            for (int j = 0; j < jobs; j++)
                row[first + j] = sample_draw(s, 3, 25);
            row[first + jobs] = -1;
            if (hubs)
                row[r % hubs] = -sample_draw(s, 7, 13);
            sample_add_row(s, row, -INFINITY, sample_draw(s, 20, 30));
        }
    }
}

/* Short rows around half of their range, some through a continuous column: most ways down fail late. */
static void draw_tight_rows(fixture *f) {
    sample *s = &f->sample;
    sample_start(s, (uint64_t)f->seed);
    int columns = sample_draw(s, 14, 20);
    for (int j = 0; j < columns; j++)
        sample_add_column(s, sample_draw(s, -9, 9), 0, j % 5 ? 1 : 3, j % 7 != 6);
    for (int j = 0; j < columns; j++)
        s->planted[j] = sample_draw(s, 0, (int)s->upper[j]);
    for (int i = 0; i < columns / 2; i++) {
        double row[SAMPLE_COLUMNS] = {0}, side = f->seed % 4 ? 0 : sample_draw(s, 0, 2);
        for (int k = 0; k < 7; k++)
            row[sample_draw(s, 0, columns - 1)] = sample_draw(s, -9, 9);
        for (int j = 0; j < columns; j++)
            side += row[j] * s->planted[j];
        sample_add_row(s, row, side - sample_draw(s, 0, 2), side + sample_draw(s, 0, 2));
    }
}

static void conflicts_keep_the_optimum(void **state) {
    fixture *f = *state;
    parameters bare = f->eager;
    bare.cut_rounds = bare.probing_work = bare.reliable_after = 0;
    f->counted[COUNT_CONFLICTS] = 0;
    for (f->seed = 0; f->seed < sample_rounds(250); f->seed++) {
        draw_tight_rows(f);
        if (ask_peer(f))
            match_peer(f, (mip_request){.parameters = f->seed % 3 ? &bare : NULL});
    }
    assert_true(f->counted[COUNT_CONFLICTS] > sample_rounds(250));
}

static void scenario_models_split_and_improve(void **state) {
    fixture *f = *state;
    f->counted[COUNT_SPLIT_NODES] = f->counted[COUNT_HEURISTIC_PLANS] = 0;
    for (f->seed = 0; f->seed < sample_rounds(25); f->seed++) {
        draw_scenarios(f, 1 + f->seed % 2, 3, 6, true);
        if (ask_peer(f))
            match_peer(f, (mip_request){.news = f->seed % 5 ? NULL : give_optimum});
    }
    assert_true(f->counted[COUNT_SPLIT_NODES] > 0 && f->counted[COUNT_HEURISTIC_PLANS] > sample_rounds(25));
}

static void parts_that_take_turns_add_up(void **state) {
    fixture *f = *state;
    parameters hurried = f->eager;
    hurried.plan_effort = 100;
    for (f->seed = 0; f->seed < sample_rounds(25); f->seed++) {
        draw_scenarios(f, 0, 3, 7, true);
        if (!ask_peer(f))
            continue;
        match_peer(f, (mip_request){.parameters = &hurried, .news = f->seed % 3 ? NULL : give_optimum});
        mip_answer near = solve(f, (mip_request){.parameters = &hurried, .gap = 10});
        require(f, near.value - near.bound <= 10 + 1e-7, "the gap is not kept");
    }
}

static void one_node_or_none_gives_a_point(void **state) {
    fixture *f = *state;
    for (f->seed = 0; f->seed < sample_rounds(10); f->seed++) {
        draw_scenarios(f, 1, 3, 6, true);
        if (!ask_peer(f))
            continue;
        require(f,
                isfinite(solve(f, (mip_request){.node_limit = 1, .parameters = &default_parameters}).value),
                "one node gives no point");
        require(f, isfinite(solve(f, (mip_request){.is_guess = true}).value), "a guess gives no point");
    }
}

static void news_end_a_search_that_has_no_heuristics(void **state) {
    fixture *f = *state;
    parameters bare = f->eager;
    bare.plan_share = 0;
    for (f->seed = 0; f->seed < sample_rounds(10); f->seed++) {
        draw_scenarios(f, 2, 3, 6, true);
        if (!ask_peer(f))
            continue;
        mip_answer answer =
            solve(f, (mip_request){.node_limit = 4, .parameters = &bare, .news = give_optimum});
        require(f, answer.value <= f->optimum + 1e-7, "the news were not taken");
    }
}

/* Its relaxation takes long enough to ask whether it should stop. */
static void draw_wide_packing(fixture *f, bool has_integers) {
    sample *s = &f->sample;
    sample_start(s, (uint64_t)f->seed);
    for (int j = 0; j < 150; j++)
        sample_add_column(s, -sample_draw(s, 10, 40), 0, 1, has_integers);
    for (int i = 0; i < 150; i++) {
        double row[SAMPLE_COLUMNS] = {0};
        for (int k = 0; k < 8; k++)
            row[sample_draw(s, 0, s->columns - 1)] = sample_draw(s, 3, 25);
        sample_add_row(s, row, -INFINITY, sample_draw(s, 25, 40));
    }
}

static void a_plan_comes_before_the_first_relaxation(void **state) {
    fixture *f = *state;
    parameters hasty = f->eager;
    hasty.plan_effort = 100;
    for (int has_integers = 0; has_integers < 2; has_integers++) {
        f->seed = 1;
        draw_wide_packing(f, has_integers);
        program p = sample_program(&f->sample);
        counters clock = {0};
        work_budget budget = work_budget_of((stop_signal){.counters = &clock}, 20000000);
        direct_request request = {.cutoff = INFINITY,
                                  .stop = work_budget_signal(&budget),
                                  .parameters = &hasty,
                                  .on_point = note_point,
                                  .on_bound = note_bound,
                                  .context = f};
        forget_reports(f);
        f->points_before_a_bound = 0;
        direct_answer answer = direct_solve(&p, &request, f->x);
        require(f, f->points_before_a_bound > 0, has_integers ? "no early plan" : "no early point of the LP");
        require(f, answer.value <= f->least_cost + 1e-7, "a point was lost");
    }
}

static void add_cut(formulation *form, lp *lp, int column, double upper) {
    assert_true(formulation_add_cut(form, 1, &column, &(double){1}, upper));
    assert_true(lp_add_row(lp, 1, &column, &(double){1}, -INFINITY, upper));
}

static void a_saved_basis_follows_its_cuts(void **state) {
    sample *s = &((fixture *)*state)->sample;
    sample_start(s, 0);
    for (int j = 0; j < 2; j++)
        sample_add_column(s, -1, 0, 9, false);
    sample_add_row(s, (double[]){1, 1}, -INFINITY, 30);
    program p = sample_program(s);
    formulation form = {0};
    node_queue queue = {0};
    lp *lp = lp_new();
    assert_true(formulation_load(&form, &p) && lp_load(lp, &p));
    add_cut(&form, lp, 0, 20);
    add_cut(&form, lp, 1, 4);
    assert_int_equal(lp_solve(lp, INFINITY, (stop_signal){0}), VERDICT_OPTIMAL);
    node_queue_reset(&queue, &form, 2);
    int slot = node_queue_save_basis(&queue, &form, lp);

    bool slack_cut[] = {false, true, false};
    formulation_remove_cuts(&form, slack_cut);
    lp_remove_rows(lp, slack_cut);
    add_cut(&form, lp, 1, 2);
    assert_int_equal(lp_solve(lp, INFINITY, (stop_signal){0}), VERDICT_OPTIMAL);
    node_queue_load_basis(&queue, slot, &form, lp);
    uint8_t basis[5], expected[] = {LP_AT_UPPER, LP_BASIC, LP_BASIC, LP_AT_UPPER, LP_BASIC};
    lp_get_basis(lp, basis);
    assert_memory_equal(basis, expected, sizeof basis);
    lp_free(lp);
    node_queue_release(&queue);
    formulation_release(&form);
}

static int set_up(void **state) {
    fixture *f = *state = calloc(1, sizeof *f);
    if (!f || !(f->mip = mip_new()))
        return -1;
    f->eager = default_parameters;
    f->eager.plain_entries = f->eager.plans_after = f->eager.mip_first_from = f->eager.enumeration_start = 0;
    f->eager.plan_share = 1;
    f->eager.split_from = f->eager.region_size = 4;
    f->eager.cut_rounds = 1;
    return 0;
}

static int tear_down(void **state) {
    mip_free(((fixture *)*state)->mip);
    free(*state);
    return 0;
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(conflicts_keep_the_optimum),
                                       cmocka_unit_test(scenario_models_split_and_improve),
                                       cmocka_unit_test(parts_that_take_turns_add_up),
                                       cmocka_unit_test(one_node_or_none_gives_a_point),
                                       cmocka_unit_test(news_end_a_search_that_has_no_heuristics),
                                       cmocka_unit_test(a_plan_comes_before_the_first_relaxation),
                                       cmocka_unit_test(a_saved_basis_follows_its_cuts)};
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
