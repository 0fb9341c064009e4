/* The evaluator over ranks, on a tree whose leaves buy what the root's x leaves of their demand. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "core/proximity/cuts/benders.h"
#include "core/proximity/remote/allotment.h"
#include "core/proximity/remote/leader.h"
#include "tests/support/thread_ranks.h"

enum { MOST_LEAVES = 2400, RANKS = 3, GROUPS = RANKS * GROUPS_PER_THREAD };

static const int start[] = {0, 1}, first[] = {0};
static const double zero[] = {0}, one[] = {1}, far[] = {INFINITY};
static const bool continuous[] = {false};
static const uint8_t kind[] = {STATE_CONTINUOUS};
static const tie to_state[] = {{0, 1}}, untied[] = {{-1, 0}};

static struct {
    double demand[MOST_LEAVES], y[MOST_LEAVES + 1];
    block block[MOST_LEAVES + 1];
    const block *by_id[MOST_LEAVES + 1];
    child child[MOST_LEAVES];
    int copy_of[MOST_LEAVES];
    tree tree;
    parameters parameters;
    counters counters;
    halt halt;
    ranks *ranks;
    proximity *method;
    leader *leader;
    master *master;
} f;

static void build_tree(int leaves) {
    program own = {1, 1, start, first, one, NULL, far, one, zero, far, continuous, 0};
    for (int k = 0; k < leaves; k++) {
        f.demand[k] = k + 1;
        own.row_lower = &f.demand[k];
        f.block[k] = (block){k,
                             own,
                             to_state,
                             1,
                             kind,
                             .total_columns = 1,
                             .total_rows = 1,
                             .total_nonzeros = 2,
                             .has_continuous = true};
        f.by_id[k] = &f.block[k];
        f.child[k] = (child){&f.block[k], 1, first};
        f.copy_of[k] = k;
    }
    own.rows = 0;
    f.block[leaves] = (block){leaves,
                              own,
                              .links = 1,
                              start,
                              first,
                              one,
                              untied,
                              kind,
                              leaves,
                              f.child,
                              leaves,
                              f.copy_of,
                              leaves + 1,
                              leaves,
                              1,
                              2 * (int64_t)leaves,
                              .has_continuous = true};
    f.by_id[leaves] = &f.block[leaves];
    f.tree = (tree){f.by_id[leaves], 1, leaves + 1, .block = f.by_id};
}

static void open_ranks(int leaves) {
    memset(&f, 0, sizeof f);
    build_tree(leaves);
    f.parameters = default_parameters;
    f.parameters.most_groups = GROUPS;
    f.parameters.balance_after = 1e12;
    f.halt.stop.counters = &f.counters;
    f.ranks = thread_ranks_start(RANKS, 1);
    f.method =
        proximity_new(&f.tree, NULL, &f.halt, &f.parameters, 0, ranks_division(f.ranks, 1, &f.parameters));
    assert_non_null(f.method);
    f.leader = leader_new(f.ranks, f.method, 0);
    f.master = master_open(f.method->worker, f.tree.root, NULL);
    assert_true(f.leader && f.master);
}

static void close_ranks(void) {
    master_close(f.master);
    leader_free(f.leader);
    proximity_free(f.method);
    assert_true(thread_ranks_end(f.ranks));
}

static sweep_result sweep_at(double x, double enough) {
    return sweep(f.master, (sweep_request){&x, .enough = enough, .y = f.y, .y_may_stay = true});
}

/* A long sweep also sends signs of life. */
static void messages_do_not_grow_with_the_scenarios(void **state) {
    (void)state;
    for (int leaves = MOST_LEAVES / 100; leaves <= MOST_LEAVES; leaves *= 100) {
        open_ranks(leaves);
        sweep_at(0, INFINITY);
        int64_t before = counted(&f.counters, COUNT_MESSAGE_BYTES);
        sweep_result swept = sweep_at(1, INFINITY);
        assert_true(swept.complete && swept.upper == leaves * (leaves - 1) / 2.0);
        assert_in_range(counted(&f.counters, COUNT_MESSAGE_BYTES) - before, 1, 6000);
        assert_int_equal(counted(&f.counters, COUNT_SCENARIO_LPS), 2 * leaves);
        close_ranks();
    }
}

static void a_rise_that_is_enough_ends_the_work(void **state) {
    (void)state;
    open_ranks(10 * GROUPS);
    sweep_result swept = sweep_at(0, 1);
    assert_true(!swept.complete && swept.gain > 1);
    assert_in_range(counted(&f.counters, COUNT_SCENARIO_LPS), 10, 10 * RANKS);
    close_ranks();
}

static void kept_points_come_back_after_a_halt(void **state) {
    (void)state;
    open_ranks(GROUPS);
    sweep_at(1, INFINITY);
    points_keep(f.method->worker, f.tree.root);
    double best[GROUPS + 1];
    memcpy(best, f.y, sizeof best);
    sweep_at(5, INFINITY);
    halt_with(&f.halt, VERDICT_STOPPED);
    points_fetch(f.method->worker, f.tree.root, best);
    for (int k = 0; k < GROUPS; k++)
        assert_true(best[1 + k] == k);
    close_ranks();
}

static void note_demand(visit *v) {
    while (visit_next(v))
        v->evaluation->notes.value[v->k] = exactly(v->child->block->own.row_lower[0]);
}

static void a_task_that_stays_writes_its_callers_notes(void **state) {
    (void)state;
    open_ranks(GROUPS);
    range noted[GROUPS] = {{0}};
    assert_true(evaluate(
        &(evaluation){f.method->worker, f.tree.root, {.task = note_demand}, .notes = {.value = noted}}));
    for (int k = 0; k < GROUPS; k++)
        assert_true(noted[k].upper == k + 1);
    assert_int_equal(counted(&f.counters, COUNT_MESSAGE_ROUNDS), 0);
    close_ranks();
}

static int balance(allotment *p, double first_seconds, double second_seconds, double third_seconds) {
    p->load[0].seconds = 1e6 * first_seconds;
    p->load[1].seconds = 1e6 * second_seconds;
    p->load[2].seconds = 1e6 * third_seconds;
    int moved = allotment_balance(p);
    p->packed = p->portions.count;
    return moved;
}

static void groups_move_to_fast_ranks_and_back(void **state) {
    (void)state;
    open_ranks(GROUPS);
    allotment p;
    assert_true(allotment_deal(&p, f.method->worker, RANKS));
    double size = p.size[0];
    assert_int_equal(balance(&p, 4, 4.1, 4), 0);
    assert_int_equal(balance(&p, 4, 10, 4), 2);
    assert_true(p.load[0].size == 5 * size && p.load[1].size == 2 * size && p.load[2].size == 5 * size);
    assert_int_equal(p.portions.count, RANKS + 1);
    assert_int_equal(balance(&p, 5, 2, 5), 2);
    assert_true(p.load[1].size == 4 * size);
    assert_int_equal(p.portions.count, RANKS + 1);
    allotment_release(&p);
    close_ranks();
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(messages_do_not_grow_with_the_scenarios),
                                       cmocka_unit_test(a_rise_that_is_enough_ends_the_work),
                                       cmocka_unit_test(kept_points_come_back_after_a_halt),
                                       cmocka_unit_test(a_task_that_stays_writes_its_callers_notes),
                                       cmocka_unit_test(groups_move_to_fast_ranks_and_back)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
