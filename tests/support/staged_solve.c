#include "tests/support/staged_solve.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>

#include <cmocka.h>
#include <string.h>

#include "core/solve/attempt.h"
#include "core/solve/result.h"
#include "core/solve/solve.h"
#include "proxilp.h"
#include "tests/support/thread_ranks.h"

/* Far more than any of these programs needs, on any machine: reaching it means an endless search. */
#define PATIENCE 120

static void expect_success(proxilp_error *error) {
    if (error)
        fail_msg("%s", proxilp_error_message(error));
}

static void arrange(staged *s, bool shuffled, int count, int *place) {
    for (int k = 0; k < count; k++) {
        int other = shuffled ? staged_draw(s, 0, k) : k;
        place[k] = other == k ? k : place[other];
        place[other] = k;
    }
}

static void add_column(proxilp_model *model, const staged *s, int j, const double *cost) {
    expect_success(proxilp_model_add_columns(model, 1, &cost[j], &s->lower[j], &s->upper[j], &s->integer[j]));
}

static void give_structure(proxilp_model *model, const staged *s, staged_form form, const int *place) {
    int values[STAGED_COLUMNS], count = form == FORM_FIRST_STAGE ? s->first_column[1] : s->columns;
    for (int j = 0; j < count; j++) {
        int node = s->column_node[j];
        int above = j > s->first_column[node] || node == 0 ? j - 1 : s->first_column[s->parent[node] + 1] - 1;
        if (form == FORM_FIRST_STAGE)
            values[j] = place[j];
        else
            values[place[j]] = form == FORM_STAGE ? s->stage[node] : above < 0 ? -1 : place[above];
    }
    proxilp_structure structure = form == FORM_FIRST_STAGE ? PROXILP_STRUCTURE_FIRST_STAGE
                                  : form == FORM_STAGE     ? PROXILP_STRUCTURE_STAGE
                                                           : PROXILP_STRUCTURE_PARENT;
    expect_success(proxilp_model_set_structure(model, structure, count, values));
}

static void build_flat(proxilp_model *model, staged *s, staged_setting setting, const int *place) {
    int row_order[STAGED_ROWS], column_at[STAGED_COLUMNS] = {0};
    arrange(s, setting.shuffled, s->rows, row_order);
    for (int j = 0; j < s->columns; j++)
        column_at[place[j]] = j;
    for (int k = 0; k < s->columns; k++)
        add_column(model, s, column_at[k], s->cost);
    for (int k = 0; k < s->rows; k++) {
        int i = row_order[k];
        expect_success(proxilp_model_add_rows(model, 1, &s->row_lower[i], &s->row_upper[i]));
        for (int j = 0; j < s->columns; j++)
            if (s->a[i][j] != 0)
                expect_success(proxilp_model_add_entries(model, 1, &k, &place[j], &s->a[i][j]));
    }
    if (setting.form != FORM_FLAT)
        give_structure(model, s, setting.form, place);
}

/* The template is the path to the first leaf. */
typedef struct {
    int columns, rows;
    int column_stage[STAGED_COLUMNS], column_offset[STAGED_COLUMNS];
    int row_stage[STAGED_ROWS], row_offset[STAGED_ROWS];
    int first_node[STAGED_STAGES];
} template;

static int column_in(const staged *s, const template *t, int node, int column) {
    return s->first_column[staged_ancestor(s, node, t->column_stage[column])] + t->column_offset[column];
}

static void build_template(proxilp_model *model, const staged *s, template *t) {
    for (int node = 0, stage = 0; node < s->nodes; node++) {
        if (s->stage[node] < stage)
            continue;
        for (int k = 0; k < s->stage_columns[stage]; k++, t->columns++) {
            t->column_stage[t->columns] = stage;
            t->column_offset[t->columns] = k;
            add_column(model, s, s->first_column[node] + k, s->node_cost);
        }
        for (int k = 0, i = s->first_row[node]; k < s->stage_rows[stage]; k++, i++, t->rows++) {
            t->row_stage[t->rows] = stage;
            t->row_offset[t->rows] = k;
            expect_success(proxilp_model_add_rows(model, 1, &s->row_lower[i], &s->row_upper[i]));
            for (int c = 0; c < t->columns; c++)
                expect_success(
                    proxilp_model_add_entries(model, 1, &t->rows, &c, &s->a[i][column_in(s, t, node, c)]));
        }
        t->first_node[stage++] = node;
    }
    expect_success(proxilp_model_set_stages(model, t->column_stage, t->row_stage));
}

static void change(proxilp_model *model, proxilp_change kind, int row, int column, double value,
                   double usual) {
    if (value != usual)
        expect_success(proxilp_model_add_change(model, kind, row, column, value));
}

static void add_scenario_node(proxilp_model *model, const staged *s, const template *t, int node) {
    int stage = s->stage[node], first = t->first_node[stage], set;
    expect_success(proxilp_model_add_change_set(model, &set));
    for (int c = 0; c < t->columns && t->column_stage[c] <= stage; c++) {
        int j = column_in(s, t, node, c), usual = column_in(s, t, first, c);
        for (int r = 0; r < t->rows; r++)
            if (t->row_stage[r] == stage)
                change(model, PROXILP_CHANGE_COEFFICIENT, r, c,
                       s->a[s->first_row[node] + t->row_offset[r]][j],
                       s->a[s->first_row[first] + t->row_offset[r]][usual]);
        if (t->column_stage[c] < stage)
            continue;
        change(model, PROXILP_CHANGE_COST, 0, c, s->node_cost[j], s->node_cost[usual]);
        change(model, PROXILP_CHANGE_LOWER, 0, c, s->lower[j], s->lower[usual]);
        change(model, PROXILP_CHANGE_UPPER, 0, c, s->upper[j], s->upper[usual]);
    }
    for (int r = 0; r < t->rows; r++) {
        if (t->row_stage[r] != stage)
            continue;
        int i = s->first_row[node] + t->row_offset[r], usual = s->first_row[first] + t->row_offset[r];
        change(model, PROXILP_CHANGE_ROW_LOWER, r, 0, s->row_lower[i], s->row_lower[usual]);
        change(model, PROXILP_CHANGE_ROW_UPPER, r, 0, s->row_upper[i], s->row_upper[usual]);
    }
    expect_success(proxilp_model_add_node(model, s->parent[node], NULL, s->weight[node], 1, &set, NULL));
}

static void give_start(proxilp_model *model, const staged *s, const double *start, const int *place) {
    static char buffer[STAGED_COLUMNS][PROXILP_NAME_SIZE];
    const char *names[STAGED_COLUMNS];
    for (int j = 0; j < s->first_column[1]; j++)
        names[j] = proxilp_model_column_name(model, place[j], buffer[j]);
    expect_success(proxilp_model_set_start_by_name(model, s->first_column[1], names, start));
}

static proxilp_model *build(staged *s, staged_setting setting, int *place) {
    proxilp_model *model = proxilp_model_new(NULL);
    assert_non_null(model);
    arrange(s, setting.shuffled && setting.form != FORM_SCENARIOS, s->columns, place);
    if (setting.form == FORM_SCENARIOS) {
        template t = {0};
        build_template(model, s, &t);
        for (int node = 1; node < s->nodes; node++)
            add_scenario_node(model, s, &t, node);
    } else {
        build_flat(model, s, setting, place);
    }
    proxilp_model_set_sense(model, s->maximise ? PROXILP_MAXIMIZE : PROXILP_MINIMIZE);
    expect_success(proxilp_model_set_offset(model, s->maximise ? -s->offset : s->offset));
    expect_success(proxilp_model_finish(model));
    if (setting.start)
        give_start(model, s, setting.start, place);
    return model;
}

static void cancel(void *control, const proxilp_result *result) {
    (void)result;
    proxilp_control_cancel(control);
}

static void lower_thresholds(solve_settings *settings, uint64_t seed) {
    parameters *p = &settings->parameters;
    p->threads_from = p->rough_from = p->list_after = p->plain_entries = 0;
    p->mean_from = p->group_mean_from = p->batch_from = p->first_batch = 2;
    p->box_bounds_after = p->hulls_after = p->lagrangian_after = p->radius_after = (double)(seed % 3);
    p->plans_after = p->mip_first_from = seed % 2 ? 0 : p->mip_first_from;
    p->split_from = 1;
    p->plunge_every = p->first_node_limit = 2;
    p->most_groups = seed % 2 ? 2 : p->most_groups;
    p->leaf_steps = seed % 5 < 2 ? 3 : p->leaf_steps;
    p->most_additions = seed % 5 == 1 ? 0 : p->most_additions;
    p->wide_from = seed % 3 ? 0 : p->wide_from;
    p->large_child = seed % 2 ? 0 : p->large_child;
    p->master_rounds = seed % 4 == 1 ? 0 : p->master_rounds;
    p->neighbourhood_share = seed % 8 < 3 ? 0 : p->neighbourhood_share;
    p->scenario_cuts_after = p->balance_after = 0;
    p->stock_from = seed % 3 ? 0 : p->stock_from;
    p->scenario_gain = 1e-6;
    p->cut_age = 1;
    p->joint_hulls_after = seed % 4 == 3 ? p->joint_hulls_after : 0;
    p->joint_steps = 3;
    p->first_plan_after = seed % 2 ? 0 : p->first_plan_after;
    p->plan_sample = 20;
    p->full_scan_every = 3;
    p->knapsacks_after = p->local_search_after = 0;
    p->bundles_after = (double)(seed % 4);
    p->inner_steps = seed % 7 < 3 ? 10 : p->inner_steps;
    settings->table_bytes = seed % 4 ? settings->table_bytes : 400;
}

static void always_presolve(parameters *p) {
    p->presolve_from = p->presolve_blocks_from = 0;
    p->presolve_gain = p->presolve_blocks_gain = 0;
}

static proxilp_result *run(const proxilp_model *model, staged_setting setting, uint64_t seed, audit *audit) {
    proxilp_options *options = proxilp_options_new();
    proxilp_control *control = proxilp_control_new();
    assert_true(options && control);
    expect_success(proxilp_options_set_number(options, "threads", setting.threads));
    expect_success(proxilp_options_set_number(options, "gap", setting.gap));
    expect_success(proxilp_options_set_number(options, "time_limit",
                                              setting.time_limit > 0 ? setting.time_limit : PATIENCE));
    if (setting.cancel_at_first_point)
        proxilp_control_on_incumbent(control, cancel, control);
    proxilp_result *result;
    solve_settings settings;
    expect_success(settings_resolve(model, options, &settings));
    settings.audit = audit->x ? audit : NULL;
    if (setting.on_tree)
        settings.method = METHOD_PROXIMITY;
    if (setting.eager)
        lower_thresholds(&settings, seed);
    if (setting.presolves)
        always_presolve(&settings.parameters);
    if (setting.slice > 0) {
        settings.parameters.first_slice = setting.slice;
        settings.parameters.slice_per_nonzero = 0;

        settings.parameters.slice_growth = 1.01;
    }
    settings.parameters.ranks_from = 0;
    control->ranks = setting.ranks > 0 ? thread_ranks_start(setting.ranks, setting.threads) : NULL;
    expect_success(solve_program(&settings, control, &result));
    assert_true(!control->ranks || thread_ranks_end(control->ranks));
    settings_release(&settings);
    proxilp_control_free(control);
    proxilp_options_free(options);
    return result;
}

static bool was_asked_for(proxilp_stop stop, staged_setting setting) {
    return (stop == PROXILP_STOPPED_BY_TIME_LIMIT && setting.time_limit > 0) ||
           (stop == PROXILP_STOPPED_BY_GAP && setting.gap > 0) ||
           (stop == PROXILP_STOPPED_BY_CANCEL && setting.cancel_at_first_point);
}

static void read_result(const staged *s, const proxilp_result *result, const int *place,
                        staged_setting setting, staged_outcome *outcome) {
    int sign = s->maximise ? -1 : 1;
    int64_t whole;
    const double *x = proxilp_result_x(result);
    staged_claim claim = {CLAIM_FAILED, x ? outcome->x : NULL, INFINITY, -INFINITY};
    for (int j = 0; x && j < s->columns; j++)
        outcome->x[j] = x[place[j]];
    if (x)
        claim.value =
            sign * (proxilp_result_objective_int64(result, &whole) ? (long double)whole
                                                                   : proxilp_result_objective(result));
    if (!isnan(proxilp_result_bound(result)))
        claim.bound = sign * (proxilp_result_bound_int64(result, &whole) ? (long double)whole
                                                                         : proxilp_result_bound(result));
    proxilp_status status = proxilp_result_status(result);
    if (status == PROXILP_OPTIMAL || status == PROXILP_INFEASIBLE || status == PROXILP_UNBOUNDED)
        claim.status = status == PROXILP_OPTIMAL      ? CLAIM_OPTIMAL
                       : status == PROXILP_INFEASIBLE ? CLAIM_INFEASIBLE
                                                      : CLAIM_UNBOUNDED;
    else if (was_asked_for(proxilp_result_stopped_by(result), setting))
        claim.status = CLAIM_STOPPED;
    outcome->claim = claim;
    outcome->warnings = proxilp_result_warning_count(result);
    memcpy(outcome->counted, result->counted, sizeof outcome->counted);
    outcome->by_proximity = proxilp_result_method(result)[0] == 'p';
    outcome->stopped_by = proxilp_stop_name(proxilp_result_stopped_by(result));
}

static void learn(const staged *s, const staged_claim *claim, staged_opinion *opinion) {
    if (claim->x && staged_holds(s, claim->x, 1e-9) && claim->value < opinion->value) {
        opinion->value = claim->value;
        memcpy(opinion->x, claim->x, sizeof opinion->x);
    }
    opinion->proven |= claim->status == CLAIM_INFEASIBLE ||
                       (claim->status == CLAIM_OPTIMAL && opinion->value <= claim->value);
}

void staged_solve(staged *s, staged_setting setting, staged_opinion *opinion, staged_outcome *outcome) {
    int place[STAGED_COLUMNS];
    proxilp_model *model = build(s, setting, place);
    double known[STAGED_COLUMNS];
    for (int j = 0; j < s->columns; j++)
        known[place[j]] = opinion->x[j];
    audit audit = {.x = opinion->value < INFINITY ? known : NULL};
    proxilp_result *result = run(model, setting, s->seed, &audit);
    outcome->audited = audit.checks;
    read_result(s, result, place, setting, outcome);
    proxilp_result_free(result);
    proxilp_model_free(model);
    const char *objection = audit.failed ? audit.failure : staged_objection(s, &outcome->claim, opinion);
    if (objection) {
        staged_print(s);
        fail_msg("%s: form %d, shuffled %d, eager %d, %d threads, by %s, stopped by %s; value %.20Lg, bound "
                 "%.20Lg, "
                 "reference %.20Lg",
                 objection, setting.form, setting.shuffled, setting.eager, setting.threads,
                 outcome->by_proximity ? "proximity" : "direct",
                 outcome->stopped_by ? outcome->stopped_by : "nothing", outcome->claim.value,
                 outcome->claim.bound, opinion->value);
    }
    long double audited = opinion->value;
    learn(s, &outcome->claim, opinion);
    if (staged_exceeds(s, audited, opinion->value) && outcome->claim.status == CLAIM_OPTIMAL)
        staged_solve(s, setting, opinion, outcome); /* the audit is sharpest at an optimum */
}

staged_setting staged_any_setting(staged *s) {
    staged_setting setting = {.form =
                                  (staged_form)staged_draw(s, 0, s->stages > 1 ? FORM_SCENARIOS : FORM_FLAT)};
    setting.shuffled = staged_draw(s, 0, 1);
    setting.threads = staged_draw(s, 0, 7) == 0 ? 3 : 1;
    setting.eager = staged_draw(s, 0, 1);
    setting.presolves = s->seed % 3 == 0;
    return setting;
}
