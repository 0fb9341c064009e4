/* The full presolve on sparse random programs, written with the slacks, copies and repeats that it looks for.
 * An argument selects tests by name. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "core/presolve/reduce_program.h"
#include "tests/support/staged_solve.h"

static staged s;
static staged_outcome outcome;

#define FOR_SEEDS(quick) for (uint64_t seed = staged_first_seed(); seed < staged_end_seed(quick); seed++)

static int draw(int least, int most) {
    return staged_draw(&s, least, most);
}

static int first_node(int stage) {
    int node = 0;
    while (s.stage[node] != stage)
        node++;
    return node;
}

/* The column of the node's path that is in the same place as this one of another path. */
static int counterpart(int column, int node) {
    int owner = s.column_node[column];
    return s.first_column[staged_ancestor(&s, node, s.stage[owner])] + column - s.first_column[owner];
}

static double draw_entry(bool fractions) {
    double size = draw(0, 2) ? 1 : draw(2, 9);
    return (draw(0, 1) ? size : -size) / (fractions && draw(0, 3) == 0 ? 10 : 1);
}

static void draw_rows(int node, bool fractions) {
    int first = s.first_column[node], end = s.first_column[node + 1];
    for (int i = s.first_row[node]; i < s.first_row[node + 1]; i++) {
        memset(s.a[i], 0, sizeof s.a[i]);
        for (int count = draw(1, 3); count > 0; count--)
            s.a[i][draw(first, end - 1)] = draw_entry(fractions);
        int above = staged_ancestor(&s, node, draw(0, s.stage[node]));
        s.a[i][draw(s.first_column[above], s.first_column[above + 1] - 1)] = draw_entry(fractions);
        for (int j = 0, repeats = i > s.first_row[node] && draw(0, 7) == 0; repeats && j < end; j++)
            s.a[i][j] = -2 * s.a[i - 1][j];
    }
    for (int j = first + 1; j < end; j++)
        for (int i = 0, repeats = draw(0, 4) == 0; repeats && i < s.rows; i++)
            s.a[i][j] = s.a[i][j - 1];
}

static void copy_rows(int node, int like) {
    for (int r = 0; r < s.stage_rows[s.stage[node]]; r++) {
        double *row = s.a[s.first_row[node] + r];
        memset(row, 0, sizeof s.a[0]);
        for (int j = 0; j < s.columns; j++)
            if (s.a[s.first_row[like] + r][j] != 0)
                row[counterpart(j, node)] = s.a[s.first_row[like] + r][j];
    }
}

static double planted_activity(int row) {
    double activity = 0;
    for (int j = 0; j < s.columns; j++)
        activity += s.a[row][j] * s.planted[j];
    return round(activity * 1000) / 1000;
}

/* An inequality may have the same side in all nodes. */
static void draw_sides(int stage, int r) {
    int kind = draw(0, 4), slack = draw(0, 2) * draw(0, 2);
    bool is_shared = kind >= 2 && draw(0, 1);
    range all = {INFINITY, -INFINITY};
    for (int pass = 0; pass < 2; pass++)
        for (int node = 0; node < s.nodes; node++) {
            if (s.stage[node] != stage)
                continue;
            int i = s.first_row[node] + r;
            double activity = planted_activity(i);
            all = (range){fmin(all.lower, activity), fmax(all.upper, activity)};
            s.row_lower[i] =
                kind == 2 ? -INFINITY : (is_shared ? all.lower : activity) - (kind < 2 ? 0 : slack);
            s.row_upper[i] =
                kind == 3 ? INFINITY : (is_shared ? all.upper : activity) + (kind < 2 ? 0 : slack);
        }
}

/* Some columns cost nothing, and some have the same planted value in all nodes. */
static void settle_columns(int stage) {
    int like = first_node(stage);
    for (int j = s.first_column[like]; j < s.first_column[like + 1]; j++) {
        bool is_free = draw(0, 4) == 0, is_alike = draw(0, 1);
        for (int node = like; node < s.nodes && s.stage[node] == stage; node++) {
            int k = counterpart(j, node);
            s.node_cost[k] *= !is_free;
            s.cost[k] *= !is_free;
            if (is_alike && s.planted[j] >= s.lower[k] && s.planted[j] <= s.upper[k])
                s.planted[k] = s.planted[j];
        }
    }
}

static void generate(uint64_t seed, staged_range stages) {
    staged_style style = {stages, {2, 3},           {2, 5},           {1, 4},    4,
                          3,      .continuous = 60, .fractional = 20, .open = 50};
    staged_generate(&s, &style, seed);
    bool fractions = draw(0, 3) == 0;
    for (int node = 0; node < s.nodes; node++)
        if (node == first_node(s.stage[node])) {
            settle_columns(s.stage[node]);
            draw_rows(node, fractions);
        } else
            copy_rows(node, first_node(s.stage[node]));
    if (draw(0, 5) == 0)
        s.a[s.rows - 1][s.columns - 1] += 1;
    for (int stage = 0; stage < s.stages; stage++)
        for (int r = 0; r < s.stage_rows[stage]; r++)
            draw_sides(stage, r);
    if (draw(0, 15) == 0) {
        s.row_lower[s.rows - 1] += 3;
        s.row_upper[s.rows - 1] += 3;
    }
}

static void solves_agree_in_every_form(void **state) {
    (void)state;
    int reduced[FORMS] = {0}, verdicts[CLAIM_FAILED] = {0};
    FOR_SEEDS(500) {
        generate(seed, (staged_range){1, 3});
        staged_opinion opinion = staged_reference(&s);
        staged_setting setting = staged_any_setting(&s);
        setting.form = s.stages > 1 && seed % 2 ? FORM_SCENARIOS : setting.form;
        setting.start = seed % 5 == 0 ? s.planted : NULL;
        setting.presolves = true;
        staged_solve(&s, setting, &opinion, &outcome);
        reduced[setting.form] += outcome.counted[COUNT_REDUCTIONS] > 0;
        verdicts[outcome.claim.status]++;
    }
    for (int form = 0; form < FORMS; form++)
        assert_true(reduced[form] > 0);
    assert_true(verdicts[CLAIM_OPTIMAL] > 0 && verdicts[CLAIM_INFEASIBLE] > 0 &&
                verdicts[CLAIM_UNBOUNDED] > 0);
}

static editable *flat_program(void) {
    program columns = {
        .columns = s.columns, .cost = s.cost, .lower = s.lower, .upper = s.upper, .integer = s.integer};
    editable *flat = editable_new(&columns, false, (editable_room){s.rows, 0, (size_t)s.rows * s.columns});
    assert_non_null(flat);
    for (int i = 0; i < s.rows; i++) {
        editable_add_row(flat, s.row_lower[i], s.row_upper[i]);
        for (int j = 0; j < s.columns; j++)
            editable_add_entry(flat, j, s.a[i][j]);
    }
    return flat;
}

static void expect_point_of(const program *p, const double *y) {
    for (int j = 0; j < p->columns; j++)
        assert_true(y[j] >= p->lower[j] - 1e-9 && y[j] <= p->upper[j] + 1e-9 &&
                    (!p->integer[j] || is_whole(y[j])));
    for (int i = 0; i < p->rows; i++) {
        double activity = 0;
        for (int e = p->start[i]; e < p->start[i + 1]; e++)
            activity += p->value[e] * y[p->index[e]];
        assert_true(activity >= p->row_lower[i] - 1e-9 && activity <= p->row_upper[i] + 1e-9);
    }
}

/* The planted point goes down and up again, at a cost that both programs agree on. */
static void expect_round_trip(reduction *r) {
    long double cost[STAGED_COLUMNS], x[STAGED_COLUMNS], lifted[STAGED_COLUMNS] = {0}, before = 0, after = 0;
    double y[STAGED_COLUMNS];
    split_sum offset = {0};
    for (int j = 0; j < s.columns; j++)
        before += (cost[j] = s.cost[j]) * (x[j] = s.planted[j]);
    assert_true(postsolve_move_costs(&r->post, (size_t)s.columns, cost, &offset));
    postsolve_project(&r->post, x);
    long double reduced = split_sum_value(offset);
    for (int k = 0; k < r->reduced->program.columns; k++) {
        int j = r->column_origin[k];
        y[k] = (double)(lifted[j] = x[j]);
        reduced += cost[j] * y[k];
    }
    expect_point_of(&r->reduced->program, y);
    postsolve_lift(&r->post, lifted);
    for (int j = 0; j < s.columns; j++)
        after += s.cost[j] * (y[j] = s.integer[j] ? round((double)lifted[j]) : (double)lifted[j]);
    assert_true(staged_holds(&s, y, 1e-9));
    assert_true(reduced <= before + 1e-7 && fabsl(after - reduced) <= 1e-7);
}

static void any_point_goes_down_to_one_as_good(void **state) {
    (void)state;
    int made[RULES] = {0};
    FOR_SEEDS(3000) {
        generate(seed, (staged_range){1, 2});
        if (!staged_holds(&s, s.planted, 1e-12))
            continue;
        editable *flat = flat_program();
        reduction_request request = {
            .has_copies = seed % 2, .is_gentle = seed % 5 == 0, .parameters = &default_parameters};
        reduction r;
        assert_true(reduction_run(&flat->program, &request, &r));
        expect_round_trip(&r);
        for (int rule = 0; rule < RULES; rule++)
            made[rule] += r.made[rule];
        reduction_release(&r);
        free(flat);
    }
    for (int rule = 0; rule < RULES; rule++)
        if (made[rule] == 0)
            fail_msg("rule %d never applied", rule);
}

int main(int argc, char **argv) {
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {cmocka_unit_test(solves_agree_in_every_form),
                                       cmocka_unit_test(any_point_goes_down_to_one_as_good)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
