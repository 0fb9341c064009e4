/* The table of remembered values, within and past its budget. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "core/proximity/memo.h"

enum { KEYS = 3000 };

/* Returns how many keys it still holds. */
static int fill(int64_t bytes) {
    memo m = {0};
    memo_budget budget = {bytes};
    range value;
    int evicted = 0, held = 0;
    for (int k = 0; k < KEYS; k++) {
        evicted += memo_keep(&m, &budget, (double[]){k, 0.0}, 2, (range){-1, -1});
        assert_false(memo_keep(&m, &budget, (double[]){k, -0.0}, 2, (range){k, k + 1}));
    }
    for (int k = 0; k < KEYS; k++)
        if (memo_recall(&m, (double[]){k, 0}, 2, &value)) {
            assert_true(value.lower == k && value.upper == k + 1);
            held++;
        }
    assert_true(held == 0 || held + evicted == KEYS);
    assert_true(budget.bytes_left >= 0);
    memo_release(&m);
    return held;
}

static void a_new_entry_evicts_one_old_entry_once_the_budget_is_spent(void **state) {
    (void)state;
    assert_int_equal(fill(1 << 20), KEYS);
    assert_in_range(fill(20000), 100, KEYS / 2);
    assert_in_range(fill(400), 1, 10);
    assert_int_equal(fill(0), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_new_entry_evicts_one_old_entry_once_the_budget_is_spent)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
