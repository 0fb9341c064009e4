#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "tests/support/file_sample.h"

/* Ten lines, for three variables, two constraints and one objective. */
#define HEADER(form, nonlinear, order, discrete)                                                             \
    form "3 1 1 0\t# problem\n 3 2 1 1 0\n 0 1\n 0 0\n " nonlinear "\n 0 0 " order " 1\n " discrete          \
         "\n 4 2\n 0 0\n 0 0 0 0 0\n"
#define HEAD HEADER("g", "0 0 0", "0", "1 1 0 0 0")
#define EXPRESSIONS "C0\nn0\nC1 #second\nn1.5\nO0 1\nn7\n"
#define LINEAR                                                                                               \
    "r\n1 9\n0 2 4\nb\n3\n2 0\n4 3\nk2\n2\n3\nJ0 2\n0 2\n1 -1\nJ1 2\n0 1\n2 0.5\nG0 2\n0 5\n2 -1e2\n"
#define MODEL                                                                                                \
    "max 7; x0 5 [-inf,inf], x1 0 [0,1] int, x2 -100 [3,3] int; r0 [-inf,9] 2 x0 -1 x1; r1 [0.5,2.5] 1 x0 "  \
    "0.5 x2"

static void mention(const char *file, const char *part) {
    assert_files_mention(FILES(file), NULL, part);
}

static void a_linear_model_is_read_whatever_the_header_claims(void **state) {
    (void)state;
    assert_files_read_as(FILES(HEAD EXPRESSIONS LINEAR), MODEL);
    assert_files_read_as(FILES(HEAD "S0 1 priority\n1 4\nS5 1 scale\n0 0.5\nd1\n0 1\n" LINEAR EXPRESSIONS),
                         MODEL);
    mention(HEADER("g", "0 2 0", "0", "0 0 0 0 1") EXPRESSIONS LINEAR,
            "[-inf,inf], x1 0 [0,inf] int, x2 -100 [3,3];");
    mention(HEADER("g", "2 1 1", "0", "0 0 1 0 0") EXPRESSIONS LINEAR, "[-inf,inf] int, x1 0 [0,inf], x2");
}

static void what_we_cannot_solve_is_refused(void **state) {
    (void)state;
    mention(HEAD "C1\no2\nv0\nv1\n", "unsupported_feature: f1, line 12: nonlinear terms (in constraint 1)");
    mention(HEAD "O0 0\no5\nv0\nn2\n", "nonlinear terms (in the objective)");
    mention(HEAD "V3 0 0\no41\nv0\n", "nonlinear terms (in a defined variable)");
    mention(HEAD "F0 1 -1 gamma\n", "nonlinear terms (an imported function)");
    mention(HEAD "S0 2 sosno\n0 1\n1 1\n" EXPRESSIONS LINEAR, "special ordered sets");
    mention("g3 1 1 0\n 1 0 0 0 0 1\n 0 0\n 0 0\n 0 0 0\n 0 0\n 0 0 0 0 0\n 0 0\n 0 0\n 0 0 0 0 0\n",
            "logical constraints");
    mention("g3 1 1 0\n 1 1 0\n 0 0 1 0\n 0 0\n 0 0 0\n 0 0\n 0 0 0 0 0\n 0 0\n 0 0\n 0 0 0 0 0\n",
            "complementarity");
}

static void faults_name_their_line(void **state) {
    (void)state;
    mention(HEAD "J0 1\n3 1\n", "syntax_error: f1, line 12: 3 is out of range for a variable");
    mention(HEAD "J2 1\n0 1\n", "line 11: 2 is out of range for a constraint");
    mention(HEAD "J0 5\n0 1\n", "line 11: 5 is out of range for the header's nonzeros");
    mention(HEAD "J0 1\n0 1,5\n", "line 12: '1,5' has a comma");
    mention(HEAD "J0 1\n0\n", "line 12: the line ends too soon");
    mention(HEAD "r\n1 2\n7\n", "line 13: expected a kind of bound");
    mention(HEAD "Q0 1 2 3\n", "line 11: expected a segment");
    mention(HEADER("g", "0 0 0", "0", "2 2 0 0 0") EXPRESSIONS LINEAR, "line 7: the header counts more");
}

static void every_beginning_is_cut_short(void **state) {
    (void)state;
    char file[] = HEAD EXPRESSIONS LINEAR;
    for (size_t length = strlen(file) - 1; length >= strlen("g3 1 1 0\t# problem\n 3"); length--) {
        file[length] = '\0';
        mention(file, "cut short");
    }
}

static void check_start(const char *file, int count) {
    proxilp_model *model = NULL;
    assert_null(sample_read(FILES(file), NULL, &model));
    assert_int_equal(proxilp_model_start_count(model), count);
    proxilp_model_free(model);
}

static void initial_values_are_a_start_if_they_are_a_solution(void **state) {
    (void)state;
    check_start(HEAD EXPRESSIONS "x2\n0 0.25\n2 3\n" LINEAR, 3);
    check_start(HEAD EXPRESSIONS "x3\n0 0\n1 0\n2 0\n" LINEAR, 0);
    check_start(HEAD EXPRESSIONS "x3\n0 nan\n1 1e30\n2 3\n" LINEAR, 0);
}

static void a_binary_file_may_have_the_other_byte_order(void **state) {
    (void)state;
    static const char file[] =
        "b3 1 1 0\n 1 0 1\n 0 0\n 0 0\n 0 0 0\n 0 0 2 1\n 0 1 0 0 0\n 0 1\n 0 0\n 0 0 0 0 0\n"
        "O\0\0\0\0\0\0\0\1s\xFF\xFE"
        "b1\x40\x14\0\0\0\0\0\0"
        "G\0\0\0\0\0\0\0\1\0\0\0\0\x3F\xE0\0\0\0\0\0\0";
    proxilp_text *text = NULL;
    proxilp_model *model = NULL;
    assert_null(proxilp_text_decode("f", file, sizeof file - 1, NULL, &text));
    assert_null(proxilp_read(1, &text, NULL, &model));
    double cost = 0, upper = 0;
    proxilp_model_get_columns(model, 0, 1, &cost, NULL, &upper, NULL);
    assert_true(cost == 0.5 && upper == 5 && proxilp_model_offset(model) == -2);
    assert_int_equal(proxilp_model_sense(model), PROXILP_MAXIMIZE);
    proxilp_model_free(model);
    proxilp_text_free(text);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_linear_model_is_read_whatever_the_header_claims),
        cmocka_unit_test(what_we_cannot_solve_is_refused),
        cmocka_unit_test(faults_name_their_line),
        cmocka_unit_test(every_beginning_is_cut_short),
        cmocka_unit_test(initial_values_are_a_start_if_they_are_a_solution),
        cmocka_unit_test(a_binary_file_may_have_the_other_byte_order),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
