#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "tests/support/file_sample.h"

static void mention(const char *file, const char *part) {
    assert_files_mention(FILES(file), NULL, part);
}

/* The lines start at line 4. */
static void mention_after_rows(const char *lines, const char *part) {
    char file[300];
    snprintf(file, sizeof file, "min\n x + y\nst\n%s\nend\n", lines);
    mention(file, part);
}

static void each_writers_habits_are_read(void **state) {
    (void)state;
    const char *expected = "max 0; x 3 [0,4] int, y -1 [-inf,inf]; c [-inf,6] 1 x 2 y";
    for (const char *const *file =
             FILES("\\* Pyomo *\\\n\nmax \nobj:\n+3 x\n-1 y\n\ns.t.\n\nc:\n+1 x\n+2 y\n<= 6\n\nbounds\n   0 "
                   "<= x <= 4\n    -inf <= y <= +inf\ngeneral\n  x\nend\n",
                   "\\* PuLP *\\\nMaximize\nOBJ: 3 x - y\nSubject To\nc: x + 2 y <= 6\nBounds\n 0 <= x <= "
                   "4\n y free\nGenerals\nx\nEnd\n",
                   "maximize\nobj: 3.0 x + -1.0 y\nsubject to\nc: 1 x + 2 y <= 6.0\nBounds\n0 <= x <= "
                   "4\n-infinity <= y\nGeneral\nx\nEnd",
                   "\\ Gurobi\r\nMaximize\r\n  3 x\r\n   - y\r\nSubject To\r\nLazy Constraints\r\n c: x + 2 "
                   "y <= 6\r\nBounds\r\n x <= 4\r\n y free\r\nGenerals\r\n x\r\nSemi-continuous\r\nEnd\r\n",
                   "MAX 3x-y\nST c : x+2*y=<6 \\ note\nBOUND 4>=x y>=-1e30\nINTEGERS x\nEND");
         *file; file++)
        assert_files_read_as(FILES(*file), expected);
}

static void terms_may_stand_on_either_side(void **state) {
    (void)state;
    mention_after_rows("c: x - 3 + x >= 4", "c [7,inf] 2 x");
    mention_after_rows("c: x >= 2 y + 1\n - x + y = 0", "c [1,inf] 1 x -2 y; r1 [0,0] -1 x 1 y");
    mention_after_rows("c: -1 <= x\n - y + 1 <= 4", "c [-2,3] 1 x -1 y");
    mention_after_rows("c: 4 >= x >= 1 d: 3 > y", "c [1,4] 1 x; d [-inf,3] 1 y");
    mention_after_rows("r1: >= -5\n y >= -inf", "r1 [-5,inf]; r1_1 [-inf,inf] 1 y");
    mention("min\n obj: 2 + x - 0.5\nst\nend", "min 1.5; x 1");
    assert_files_read_as(FILES("min\n obj:\nst\nend"), "min 0");
}

static void names_keep_their_indices(void **state) {
    (void)state;
    mention_after_rows("c[1,a]: 2e1 e1 + f[-1] + g(a->b) + x#1/é <= 1",
                       "c[1,a] [-inf,1] 20 e1 1 f[-1] 1 g(a->b) 1 x#1/é");
    assert_files_read_as(FILES("min\n bin + 2 end\nst\n st: gen >= 1\n max + end <= 2\nBounds\n bin <= "
                               "5\nGenerals\n end\n gen\nend"),
                         "min 0; bin 1 [0,5], end 2 [0,inf] int, gen 0 [0,inf] int, max 0 [0,inf]; st "
                         "[1,inf] 1 gen; r1 [-inf,2] 1 end 1 max");
}

static void a_list_may_hold_a_keywords_name(void **state) {
    (void)state;
    assert_files_read_as(
        FILES("Minimize\nOBJ: Gen + bin + End + x\nSubject To\nGenerals\nGen\nbin\nEnd\nx\nEnd\n"),
        "min 0; Gen 1 [0,inf] int, bin 1 [0,inf] int, End 1 [0,inf] int, x 1 [0,inf] int");
    assert_files_read_as(FILES("min\n gen + bin + end\nst\nbin\ngen\n bin\nend\n"),
                         "min 0; gen 1 [0,inf], bin 1 [0,inf] int, end 1 [0,inf]");
    mention_after_rows("Generals\n x\nBinarys\n y", "warning: 'Binarys' is in no row");
}

static void binaries_keep_tighter_bounds(void **state) {
    (void)state;
    mention_after_rows("bin\n x y\nbounds\n x = 1\n y <= 7", "x 1 [1,1] int, y 1 [0,1] int");
    mention_after_rows("bounds\n x <= -1", "x 1 [0,-1], y 1 [0,inf]; warning: column 'x'");
}

static void about_2_to_the_63_is_no_bound(void **state) {
    (void)state;
    mention_after_rows("c: x + y >= -9223372036854775808\nbounds\n -9.22337e18 <= x <= 9.22337203685478e+18\n"
                       " y <= 9223372036854775807\ngenerals\n x y",
                       "x 1 [-inf,inf] int, y 1 [0,inf] int; c [-inf,inf]");
    mention_after_rows("c: 2 x = 9223372036854775808\ngenerals\n x", "c [9.223372036854776e+18,9.2233");
    mention_after_rows("c: 2 x = 9223372036854775807\ngenerals\n x", "inexact_number: f1, line 4");
}

static void only_integers_forbid_rounding_a_side(void **state) {
    (void)state;
    mention_after_rows("c: x + y <= 9007199254740993\ngenerals\n x", "c [-inf,9007199254740992]");
    mention_after_rows("bounds\n y <= 1.2345678901234567e17\ngenerals\n x", "y 1 [0,1.234567890123457e+17]");
    mention_after_rows("c: x + y <= 9007199254740993\ngenerals\n x y", "inexact_number: f1, line 4");
    mention_after_rows("c: x - 1 <= 9007199254740992\ngenerals\n x", "inexact_number: f1, line 4");
    mention_after_rows("bounds\n x <= 9007199254740993\ngenerals\n x", "inexact_number: f1, line 5");
    mention_after_rows("c: x + 9007199254740992 <= 9007199254740993", "inexact_number: f1, line 4");
}

static void rows_may_share_a_name(void **state) {
    (void)state;
    mention_after_rows("c: x <= 1\nc: y <= 2\nc~2: x <= 3\nc: y <= 4",
                       "c [-inf,1] 1 x; c~3 [-inf,2] 1 y; c~2 [-inf,3] 1 x; c~4 [-inf,4] 1 y; "
                       "warning: several rows are named 'c'");
}

static void a_level_of_laziness_is_skipped(void **state) {
    (void)state;
    mention_after_rows("Lazy Constraints 2\n c: x <= 1", "; c [-inf,1] 1 x");
    mention_after_rows("Lazy Constraints -1\n x <= 1", "; r0 [-inf,1] 1 x");
    mention_after_rows("Lazy Constraints 2 x <= 1", "; r0 [-inf,1] 2 x");
}

static void keywords_may_stand_inside_a_line(void **state) {
    (void)state;
    assert_files_read_as(FILES("Maximize a + 2 b subject to a <= 4 b - a >= 1 -a >= -3 c: 2 b <= 7 bounds "
                               "a <= 9 -1 <= b general a end"),
                         "max 0; a 1 [0,9] int, b 2 [-1,inf]; r0 [-inf,4] 1 a; r1 [1,inf] -1 a 1 b; "
                         "r2 [-3,inf] -1 a; c [-inf,7] 2 b");
    assert_files_read_as(FILES("min x\nst x >= 4 end\n"), "min 0; x 1 [0,inf]; r0 [4,inf] 1 x");
    mention("Maximize a subject to a <= 4 b end", "expected +, -, <=, = or >=, not 'end'");
    mention_after_rows("c: x <= 4 bounds\n x <= 9", "warning: 'bounds' is read as a column");
}

static void a_row_may_have_no_label_and_no_terms(void **state) {
    (void)state;
    mention_after_rows("c: x <= 7\n >= 0\n <= -1",
                       "c [-inf,7] 1 x; r1 [0,inf]; r2 [-inf,-1]; warning: line 5 is read as a row");
    mention_after_rows("c: 1 <= x\n <= 7", "c [1,7] 1 x");
}

static void a_hyphen_in_a_name_is_pointed_out(void **state) {
    (void)state;
    mention("min\n 4 plant-1\nst\nend",
            "min -1; plant 4 [0,inf]; warning: 'plant-1' is read as a subtraction");
    mention_after_rows("c: plant-north >= 1", "warning: 'plant-north' is read as a subtraction");
    assert_files_read_as(FILES("min\n x - 1 + y -2\nst\nend"), "min -3; x 1 [0,inf], y 1 [0,inf]");
}

static void what_cannot_be_a_name_is_quoted(void **state) {
    (void)state;
    mention("max\n 5 staff_08:00\nst\nend", "line 2: 'staff_08:00' cannot be a name in LP, where a colon");
    mention_after_rows("cover_08:00: x <= 1", "'cover_08:00' cannot be a name in LP, where a colon");
    mention_after_rows("c: 5 2nd_shift <= 1",
                       "'2nd_shift' cannot be a name in LP, where what starts with a digit");
    mention_after_rows("bounds\n 2nd <= 1", "line 5: '2nd' cannot be a name");
    mention_after_rows("generals\n 3_a", "line 5: '3_a' cannot be a name");
    mention_after_rows("bounds\n plant-1 <= 1", "'plant-1' cannot be a name in LP, where a hyphen");
}

static void other_formats_are_named(void **state) {
    (void)state;
    mention("/* Objective function */\nmax: 3x + 2y;\nc1: x + y <= 4;\nint x;\n", "lp_solve's format");
    mention("min: ;\n// none\n", "lp_solve's format");
    mention("max\n 3x + 2y;\nc1: x + y <= 4;\n", "lp_solve's format");
    mention("a;b;\n1;2;\n", "does not start a JSON");
    mention("a.cor\na.tim\na.sto\n", "only lists other files");
    mention_after_rows("s: S1:: x:1 y:2", "unsupported_feature: f1, line 4: special ordered sets");
    mention_after_rows("s: x + 2 y = S2", "unsupported_feature: f1, line 4: special ordered sets");
    mention_after_rows("s: x + 2 y = S2\n S2 <= 4", "s [0,0] 1 x 2 y -1 S2");
}

static void faults_name_their_line(void **state) {
    (void)state;
    mention_after_rows("c: x y <= 1", "syntax_error: f1, line 4: expected +, -, <=, = or >=, not 'y'");
    mention_after_rows("c: 1,5 x <= 1", "line 4: '1,5' has a comma");
    mention_after_rows("c: x <= 1,5", "line 4: '1,5' has a comma");
    mention_after_rows("c: 3\u00A0x <= 1", "line 4, which has a no-break space");
    mention_after_rows("c: x\u2212y <= 1", "holds a typographic minus");
    mention_after_rows("c: x <= nan", "line 4: 'nan' is not a number");
    mention_after_rows("c: x <=", "line 5: expected a right-hand side");
    mention_after_rows("c: x <= 1 000", "line 4: expected the end of the line");
    mention_after_rows("c: 1 <= x >= 2", "line 4: a constraint with two relations");
    mention_after_rows("c: 9007199254740993 x <= 1", "inexact_number: f1, line 4");
    mention_after_rows("bounds\n x + y <= 1", "line 5: expected <=, =, >= or free");
    mention_after_rows("end\nc: x <= 1", "line 5: expected nothing after End");
    mention("min\n x\nst\n c: x >= 1\n", "line 4: the file is cut short");
    mention("min\n x\nst\n c: x >= 1\nBou", "line 5: the file is cut short");
}

static void what_we_cannot_solve_is_refused(void **state) {
    (void)state;
    mention("min\n x + [ x ^ 2 ] / 2\nst\nend", "unsupported_feature: f1, line 2: quadratic terms ('[')");
    mention("Minimize multi-objectives\n a: Priority=1\n x\nst\nend", "multiple objectives");
    mention_after_rows("c: x * y <= 1", "quadratic terms");
    mention_after_rows("c: x = 1 -> y <= 1", "indicator constraints ('->')");
    mention_after_rows("c: x = 1 <-> y <= 1", "indicator constraints ('<->')");
    mention_after_rows("generals\n x\nSOS\n s: S1 :: x:1 y:2", "line 6: special ordered sets");
    mention_after_rows("generals\n x\nSemis\n x", "semicontinuous columns ('Semis')");
    mention_after_rows("General Constraints\n g: x = MAX ( y , 1 )", "general constraints");
}

static void check_written(const char *file, proxilp_error *write(const proxilp_model *, FILE *),
                          const char *expected) {
    proxilp_model *model = NULL;
    assert_null(sample_read(FILES(file), NULL, &model));
    char *copy = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&copy, &size);
    assert_null(write(model, out));
    fclose(out);
    assert_files_read_as(FILES(copy), expected);
    free(copy);
    proxilp_model_free(model);
}

static void writers_keep_the_program(void **state) {
    (void)state;
    const char *file = "max\n x[1] - 0.1 x(1) + 7\nst\n a: 1 <= x[1] + z <= 3\n objective: 2 <= z <= 1\n"
                       "bounds\n -inf <= z <= 2.5\n x(1) <= -1\n x(1) >= 0\ngenerals\n x[1] z\nend";
    check_written(file, proxilp_write_mps,
                  "max 0; x[1] 1 [0,inf] int, x(1) -0.1 [0,-1], z 0 [-inf,2] int, CONSTANT 7 [1,1]; "
                  "a [1,3] 1 x[1] 1 z; objective [2,inf] 1 z; objective~3 [-inf,1] 1 z");
    check_written(
        file, proxilp_write_lp,
        "max 0; x(1)~0 1 [0,inf] int, x(1) -0.1 [0,-1], z 0 [-inf,2] int, CONSTANT 7 [1,1]; "
        "a [1,inf] 1 x(1)~0 1 z; a~3 [-inf,3] 1 x(1)~0 1 z; objective [2,inf] 1 z; objective~4 [-inf,1] 1 z");
}

static void a_full_disk_is_an_error(void **state) {
    (void)state;
    proxilp_model *model = NULL;
    assert_null(sample_read(FILES("min\n x\nst\nend"), NULL, &model));
    char room[8];
    FILE *out = fmemopen(room, sizeof room, "w");
    proxilp_error *error = proxilp_write_mps(model, out);
    assert_int_equal(proxilp_error_code(error), PROXILP_ERROR_IO);
    fclose(out);
    proxilp_error_free(error);
    proxilp_model_free(model);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_writers_habits_are_read),
        cmocka_unit_test(terms_may_stand_on_either_side),
        cmocka_unit_test(names_keep_their_indices),
        cmocka_unit_test(a_list_may_hold_a_keywords_name),
        cmocka_unit_test(binaries_keep_tighter_bounds),
        cmocka_unit_test(faults_name_their_line),
        cmocka_unit_test(what_we_cannot_solve_is_refused),
        cmocka_unit_test(writers_keep_the_program),
        cmocka_unit_test(a_full_disk_is_an_error),
        cmocka_unit_test(about_2_to_the_63_is_no_bound),
        cmocka_unit_test(only_integers_forbid_rounding_a_side),
        cmocka_unit_test(rows_may_share_a_name),
        cmocka_unit_test(a_level_of_laziness_is_skipped),
        cmocka_unit_test(keywords_may_stand_inside_a_line),
        cmocka_unit_test(a_row_may_have_no_label_and_no_terms),
        cmocka_unit_test(a_hyphen_in_a_name_is_pointed_out),
        cmocka_unit_test(what_cannot_be_a_name_is_quoted),
        cmocka_unit_test(other_formats_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
