#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "tests/support/file_sample.h"

static const char core[] =
    "NAME\nROWS\n N c\n L a\n G b\n E d\nCOLUMNS\n x c 1 a 1\n x b 1\n y c 8 b 2\n y d 1\n z c 16 d 1\n"
    "RHS\n R a 9 b 3\n R d 5\nBOUNDS\n UP B y 6\nENDATA\n";
static const char three_periods[] = "TIME\nPERIODS\n x c T1\n y b T2\n z d T3\nENDATA\n";
static const char two_periods[] = "TIME\nPERIODS IMPLICIT\n x a T1\n y b T2\nENDATA\n";

/* The lines start at line 2. */
static void mention(const char *time, const char *lines, const char *part) {
    char stoch[1000];
    snprintf(stoch, sizeof stoch, "STOCH\n%sENDATA\n", lines);
    assert_files_mention(FILES(stoch, core, time), NULL, part);
}

static void a_scenario_starts_from_its_parent(void **state) {
    (void)state;
    const char *stoch =
        "STOCH\nSCENARIOS DISCRETE\n SC A 'ROOT' 0.5 T1\n R a 7 b 4\n z c 32 d 3\n SC B A 0.25 T3\n"
        " x d 2\n UP B z 1\n SC C ROOT 0.25 T3\n y d 0\nENDATA\n";
    const char *expected =
        "min 0; x 1 [0,inf], y@ROOT 2 [0,6], y@A 6 [0,6], z@C 4 [0,inf], z@A 16 [0,inf], z@B 8 [0,1]; "
        "a [-inf,7] 1 x; b@ROOT [3,inf] 1 x 2 y@ROOT; b@A [4,inf] 1 x 2 y@A; d@C [5,5] 1 z@C; "
        "d@A [5,5] 1 y@A 3 z@A; d@B [5,5] 2 x 1 y@A 3 z@B";
    assert_files_read_as(FILES(core, three_periods, stoch), expected);
    const char *explicit = "TIME\nPERIODS EXPLICIT\n T1\n T2\n T3\nCOLUMNS\n z T3\n y T2\n x T1\nROWS\n c "
                           "T1\n a T1\n b T2\n d T3\nENDATA\n";
    assert_files_read_as(FILES(explicit, stoch, core), expected);
}

static void add_and_multiply_act_on_the_core(void **state) {
    (void)state;
    mention(two_periods, "SCENARIOS DISCRETE ADD\n SC A ROOT .5 T2\n R b 1\n y b 1\n SC B A .5 T2\n R b 10\n",
            "b@B [13,inf] 1 x 3 y@B");
    mention(two_periods, "INDEP DISCRETE MULTIPLY\n UP B y 2 T2 .5\n UP B y 3 T2 .5\n", "y@S2 4 [0,18]");
}

static void independent_parts_combine(void **state) {
    (void)state;
    const char *lines = "INDEP DISCRETE\n RHS d 6 0.25\n FX B z 1 T3 1\n RHS d 7 0.75\nBLOCKS DISCRETE\n"
                        " BL k T2 0.5\n y c 4 b 5\n BL k T2 0.5\n y c 2\n";
    mention(three_periods, lines,
            "y@N1 2 [0,6], y@N2 1 [0,6], z@S1 2 [1,1], z@S2 6 [1,1], z@S3 2 [1,1], z@S4 6 [1,1];");
    mention(three_periods, lines,
            "b@N2 [3,inf] 1 x 5 y@N2; d@S1 [6,6] 1 y@N1 1 z@S1; d@S2 [7,7] 1 y@N1 1 z@S2; d@S3 [6,6] 1 y@N2");
}

static void a_number_may_be_known_early(void **state) {
    (void)state;
    mention(three_periods, "INDEP DISCRETE\n R d 6 T2 .5\n R d 7 T2 .5\n", "d@S2 [7,7] 1 y@N2 1 z@S2");
    mention(three_periods, "BLOCKS DISCRETE\n BL k T1 1\n x a 4\n R d 8\n",
            "a [-inf,9] 4 x; b@N1 [3,inf] 1 x 2 y@N1; d@S1 [8,8]");
}

static void a_block_may_repeat_a_number_of_the_first_period(void **state) {
    (void)state;
    mention(two_periods, "BLOCKS\n BL k T2 .5\n x c 7\n y c 2\n BL k T2 .5\n x c 7\n y c 4\n",
            "min 0; x 7 [0,inf], y@S1 1 [0,6], z@S1 8 [0,inf], y@S2 2 [0,6]");
    mention(two_periods, "BLOCKS\n BL k T2 .5\n y c 2\n BL k T2 .5\n x c 7\n",
            "line 6: the cost of 'x' is in the first");
}

static void a_range_moves_with_its_right_hand_side(void **state) {
    (void)state;
    const char *lines = "INDEP DISCRETE\n R d 10 .5\n R d 20 .5\n RANGES d 1 .5\n RANGES d -2 .5\n";
    for (const char *const *part = FILES("d@S1 [10,11]", "d@S2 [8,10]", "d@S3 [20,21]", "d@S4 [18,20]");
         *part; part++)
        mention(two_periods, lines, *part);
    mention(two_periods, "SCENARIOS\n SC A ROOT .5 T2\n RANGES b 2\n SC B A .5 T2\n R b 10\n", "b@B [10,12]");
}

static void probabilities_count_as_written(void **state) {
    (void)state;
    const char *lines = "SCENARIOS\n SC A ROOT 0.25 T2\n SC B A 0.5 T3\n";
    mention(three_periods, lines, "x 1 [0,inf], y@A 6 [0,6], z@A 4 [0,inf], z@B 8");
    mention(three_periods, lines, "warning: the scenarios' probabilities sum to 0.75");
}

static void endata_is_missed_unless_all_is_there(void **state) {
    (void)state;
#define FIRST "STOCH\nSCENARIOS\nSC A ROOT 0.5 T2\n R b 1\n R d 1\n"
    assert_files_mention(FILES(core, two_periods, FIRST "SC B ROOT 0.5 T2\n R b 2\n R d 2\n"), NULL,
                         "warning: f3 ends without ENDATA");
    for (const char *const *stoch =
             FILES(FIRST, FIRST "SC B ROOT 0.5 T2\n R b 2\n", FIRST "SC B ROOT 0.5 T2\n R b 2\n R d 2",
                   FIRST "SC B ROOT 0.25 T2\n R b 2\n R d 2\n", "STOCH\nINDEP DISCRETE\n R b 1 1\n");
         *stoch; stoch++)
        assert_files_mention(FILES(core, two_periods, *stoch), NULL, "cut short");
}

static void names_may_differ_in_letter_case(void **state) {
    (void)state;
    const char *lines =
        "SCENARIOS\n SC Scen1 ROOT .5 t2\n r B 4 D 6\n Y C 2\n SC Scen2 SCEN1 .5 T2\n UP B Z 1\n";
    mention("TIME\nPERIODS\n X C T1\n Y B T2\nENDATA\n", lines,
            "y@Scen2 1 [0,6], z@Scen2 8 [0,1]; a [-inf,9] 1 x; b@Scen1 [4,inf] 1 x 2 y@Scen1; "
            "d@Scen1 [6,6] 1 y@Scen1 1 z@Scen1; b@Scen2 [4,inf] 1 x 2 y@Scen2; d@Scen2 [6,6] 1 y@Scen2 1 "
            "z@Scen2; "
            "warning: f3 has names in another letter case: 'X' is read as 'x'; "
            "warning: f1 has names in another letter case: 't2' is read as 'T2'");
    assert_files_read_as(
        FILES("ROWS\n N c\n L a\n G b\nCOLUMNS\n x C 1 A 1\n y B 2\nRHS\n R B 3\nBOUNDS\n UP B Y 6\nENDATA\n",
              two_periods, "STOCH\nENDATA\n"),
        "min 0; x 1 [0,inf], y@S1 0 [0,6]; a [-inf,0] 1 x; b@S1 [3,inf] 2 y@S1; "
        "warning: f1 has names in another letter case: 'C' is read as 'c'");
#define PAIR "SCENARIOS\n SC ab ROOT .25 T2\n R b 1\n SC aB ROOT .25 T2\n R b 2\n"
    mention(two_periods, PAIR " SC c aB .5 T2\n", "b@c [2,inf]");
    mention(two_periods, PAIR " SC c AB .5 T2\n", "line 7: there is no earlier scenario 'AB'");
}

static void a_period_may_have_another_name(void **state) {
    (void)state;
    const char *lines = "BLOCKS DISCRETE\n BL k PERIOD2 .5\n R d 6\n BL k PERIOD2 .5\n R d 7\n";
    mention(three_periods, lines,
            "d@S2 [7,7] 1 y@N2 1 z@S2; warning: f1 names a period that the TIME file lacks");
    mention(two_periods, "INDEP DISCRETE\n R d 6 LATER 1\n", "'LATER' is read as 'T2'");
    mention("TIME\nPERIODS\n x c T0\n y b T1\n z d T2\nENDATA\n", lines, "there is no period 'PERIOD2'");
}

static void the_core_may_be_an_lp_file(void **state) {
    (void)state;
    const char *lp = "max\n c: x + 8 y\nst\n a: x <= 9\n b: 3 <= x + 2 y\n d: 1 <= y <= 2\n e: y <= inf\nend";
    const char *time = "TIME\nPERIODS EXPLICIT\n T1\n T2\nROWS\n c T1\n a T1\n b T2\n d T2\n e T2\n"
                       "COLS\n x T1\n y T2\nENDATA";
    assert_files_read_as(FILES(lp, time, "STOCH\nBLOCKS\n BL k T2 1\n RHS b 4 e 5\n y c 2\nENDATA"),
                         "max 0; x 1 [0,inf], y@S1 2 [0,inf]; a [-inf,9] 1 x; b@S1 [4,inf] 1 x 2 y@S1; "
                         "d@S1 [1,2] 1 y@S1; e@S1 [-inf,5] 1 y@S1");
    assert_files_mention(FILES(lp, time, "STOCH\nINDEP\n RHS d 4 1\nENDATA"), NULL, "the row has two sides");
    assert_files_mention(FILES(lp, two_periods, "STOCH\nENDATA"), NULL,
                         "in the order in which they first appear");
    assert_files_mention(
        FILES("min\n x + y\nst\n a: x <= 1\n b: y <= 1\n b: y <= 2\nend", two_periods, "STOCH\nENDATA"), NULL,
        "the core has several rows named 'b'");
}

static void contradictions_name_their_line(void **state) {
    (void)state;
    mention(three_periods, "SCENARIOS\n SC A ROOT .5 T2\n SC B A .5 T3\n R b 4\n",
            "f1, line 5: the right-hand side of 'b' differs from the parent's");
    mention(two_periods, "SCENARIOS\n SC A ROOT .5 T1\n x c 2\n SC B ROOT .5 T1\n",
            "line 5: the cost of 'x' is in the first period");
    mention(two_periods, "INDEP DISCRETE\n R a 1 .5\n R a 2 .5\n",
            "line 4: the right-hand side of 'a' is in the first period");
    mention(three_periods, "INDEP DISCRETE\n R b 1 T3 1\n",
            "line 3: the right-hand side of 'b' is used before");
    mention(three_periods, "INDEP DISCRETE\n z b 1 1\n",
            "line 3: the coefficient of 'z' in row 'b' ties the row to a later period");
    mention(two_periods, "INDEP DISCRETE\n R b 1 1\nBLOCKS DISCRETE\n BL k T2 1\n R b 2\n",
            "line 6: the right-hand side of 'b' is set by two");
    mention(two_periods, "SCENARIOS\n SC A B 1 T2\n", "line 3: there is no earlier scenario 'B'");
    mention(two_periods, "SCENARIOS\n SC A ROOT 1 T9\n", "line 3: there is no period 'T9'");
    mention(two_periods, "SCENARIOS\n SC A ROOT -1 T2\n", "line 3: the probability -1 is negative");
    mention(two_periods, "SCENARIOS\n SC A ROOT .5 T2\n SC A ROOT .5 T2\n", "duplicate_name: f1, line 4");
    mention(two_periods, "SCENARIOS\n SC A ROOT 1 T2\n w b 1\n", "line 4: there is no column or RHS set 'w'");
    mention("TIME\nPERIODS\n x a T1\n y d T2\nENDATA", "", "f3: the row 'b' of period 'T1' uses 'y'");
    mention("TIME\nPERIODS\n y b T1\n x a T2\nENDATA", "", "f3, line 4: the period 'T2' starts before");
}

static void what_we_cannot_solve_is_refused(void **state) {
    (void)state;
    mention(two_periods, "INDEP NORMAL\n R b 1 2\n",
            "unsupported_feature: f1, line 2: continuous distributions ('NORMAL') have no list of scenarios; "
            "the option sample");
    mention(two_periods, "BLOCKS LINTR\n", "linear transformations");
    mention(two_periods, "INDEP DISCRETE\n R b 1 1\nCHANCE\n G k b 0.9\n", "chance constraints ('CHANCE')");
    mention(two_periods, "INDEP DISCRETE\n R c 1 1\n", "random objective constants");
    mention(two_periods, "INDEP DISCRETE\n R b 1 1\nSCENARIOS\n", "mix SCENARIOS with INDEP");
}

static void the_tree_is_sized_before_it_is_built(void **state) {
    (void)state;
    const char *stoch = "STOCH\nINDEP DISCRETE\n R b 1 .5\n R b 2 .5\n R d 1 .5\n R d 2 .5\nENDATA\n";
    proxilp_limits *limits = proxilp_limits_new();
    proxilp_limits_set(limits, PROXILP_LIMIT_SCENARIOS, 4);
    proxilp_limits_set(limits, PROXILP_LIMIT_COLUMNS, 7);
    assert_files_mention(FILES(core, three_periods, stoch), limits, "z@S4");
    assert_files_mention(FILES(core, two_periods, stoch), limits, "too_many_columns: f3, with 4 scenarios");
    proxilp_limits_set(limits, PROXILP_LIMIT_SCENARIOS, 3);
    assert_files_mention(FILES(core, three_periods, stoch), limits, "too_many_scenarios: f3: 4 scenarios");
    assert_files_mention(FILES(core, two_periods, stoch), limits, "; the option sample");
    proxilp_limits_free(limits);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_scenario_starts_from_its_parent),
        cmocka_unit_test(add_and_multiply_act_on_the_core),
        cmocka_unit_test(independent_parts_combine),
        cmocka_unit_test(a_number_may_be_known_early),
        cmocka_unit_test(a_block_may_repeat_a_number_of_the_first_period),
        cmocka_unit_test(a_range_moves_with_its_right_hand_side),
        cmocka_unit_test(probabilities_count_as_written),
        cmocka_unit_test(endata_is_missed_unless_all_is_there),
        cmocka_unit_test(names_may_differ_in_letter_case),
        cmocka_unit_test(a_period_may_have_another_name),
        cmocka_unit_test(the_core_may_be_an_lp_file),
        cmocka_unit_test(contradictions_name_their_line),
        cmocka_unit_test(what_we_cannot_solve_is_refused),
        cmocka_unit_test(the_tree_is_sized_before_it_is_built),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
