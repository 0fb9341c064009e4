#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "tests/support/file_sample.h"

/* Six lines. */
#define HEAD "ROWS\n N c\n L r\nCOLUMNS\n x c 1 r 2\n y r 3\n"
#define PLAIN "min 0; x 1 [0,inf], y 0 [0,inf]; r [-inf,4] 2 x 3 y"

static void mention(const char *file, const char *part) {
    assert_files_mention(FILES(file), NULL, part);
}

static void spellings_of_one_file_agree(void **state) {
    (void)state;
    for (const char *const *file = FILES(
             HEAD "RHS\n b r 4\nENDATA\n", HEAD "RHS b\n r 4e0\nRANGES\nSOS\nENDATA",
             "name t\r\n\r\nrows\r\n\tn\tc\r\nl r\r\n  columns\r\nx c +1. r .2D1\r\ny r "
             "3\r\nrhs\r\nRHS r 4\r\nendata",
             "* note\nROWS\n N c $ why\n L r\nCOLUMNS\n x c 1 r 2 * why\n * note\n y r 3 $ a b\nRHS\n "
             "b r 4 $\nENDATA\nnotes",
             "ROWS\n N c\n L r\nCOLUMNS\n x c 1\n y r 3\n x r 2\nRHS\n b r 4\nENDATA\n",
             "ROWS\n N c\nLAZYCONS 2\n L r\nCOLUMNS\n x c 1 r 2\n y c 0                                  "
             "                          r 3\nRHS\n b r 4\nENDATA\n");
         *file; file++)
        assert_files_read_as(FILES(*file), PLAIN);
}

static void fixed_fields_may_hold_spaces(void **state) {
    (void)state;
    assert_files_read_as(FILES("ROWS\n N  COST\n G  RÖW ONE\nCOLUMNS\n"
                               "    CÖL ONE   COST               1.5\n"
                               "              RÖW ONE             2.\nRHS\n"
                               "    SET 1     RÖW ONE             4.   COST                5.\nBOUNDS\n"
                               " UP           CÖL ONE             7.\nENDATA\n"),
                         "min -5; CÖL ONE 1.5 [0,7]; RÖW ONE [4,inf] 2 CÖL ONE");
    mention("ROWS\n N  COST\n G  ROW ONE\nCOLUMNS\n    COL ONE   ROW TWO   1\nENDATA\n",
            "unknown_name: f1, line 5: there is no row 'ROW TWO'");
}

static void names_may_look_like_keywords(void **state) {
    (void)state;
    assert_files_read_as(
        FILES("ROWS\n N c\n E RHS\n E $r\nCOLUMNS\nNAME RHS 1 $r 2\nBOUNDS c 3\nRHS\n RHS 5\nENDATA\n"),
        "min 0; NAME 0 [0,inf], BOUNDS 3 [0,inf]; RHS [5,5] 1 NAME; $r [0,0] 2 NAME");
}

static void ranges_follow_the_kind_of_row(void **state) {
    (void)state;
    assert_files_read_as(
        FILES("ROWS\n L a\n G b\n E c\n E d\n E e\nRANGES\n s a -2 b -2\n s c 2 d -2\n s e 1e30\n"
              "RHS\n s a 5 b 5\n s c 5 d 5\nENDATA\n"),
        "min 0; a [3,5]; b [5,7]; c [5,7]; d [3,5]; e [0,inf]");
}

static void every_type_of_bound(void **state) {
    (void)state;
    static const char *const cases[][2] = {{" UP b x 2.5\n", "[0,2.5],"},
                                           {" LO x -1\n", "[-1,inf],"},
                                           {" FX b x 3\n", "[3,3],"},
                                           {" FR x\n", "[-inf,inf],"},
                                           {" UP b x 2\n MI b x\n", "[-inf,2],"},
                                           {" UP b x 2\n PL b x 0\n", "[0,inf],"},
                                           {" BV x 1\n", "[0,1] int"},
                                           {" UI b x 1e30\n", "[0,inf] int"},
                                           {" LI b x -Infinity\n", "[-inf,inf] int"},
                                           {" UP b x -2\n LO b x 0\n", "[0,-2],"},
                                           {" UP b x -2\n", "[-inf,-2],"},
                                           {" UP b x 0\n", "[0,0],"}};
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        char file[200], part[50];
        snprintf(file, sizeof file, HEAD "BOUNDS\n%sENDATA\n", cases[k][0]);
        snprintf(part, sizeof part, "x 1 %s", cases[k][1]);
        mention(file, part);
    }
}

static void disputed_readings_warn(void **state) {
    (void)state;
    assert_files_read_as(FILES("ROWS\n N c\nCOLUMNS\n m 'MARKER' 'INTORG'\n x c 1\n y c 1\n m 'MARKER' "
                               "'INTEND'\n z c 1\nBOUNDS\n LO b y 2\nENDATA"),
                         "min 0; x 1 [0,1] int, y 1 [2,inf] int, z 1 [0,inf]; warning: column 'x': an "
                         "integer column with no BOUNDS entry is read as binary");
    mention(HEAD "BOUNDS\n UP b x -1\n UP b y -1\nENDATA", "warning: column 'x' and 1 more: a negative UP");
    mention("*SENSE:Maximize\n" HEAD "RHS\n r 4\nENDATA", PLAIN "; warning: the comment *SENSE:Maximize");
    mention(HEAD "RHS\n a r 4\n b r 5\nENDATA", PLAIN "; warning: only the first set");
    mention(HEAD " y r 1\nENDATA", "2 x 4 y; warning: a column has several entries in one row");
    mention("OBJSENSE\nMAX\nOBJNAME d\nROWS\n N c\n N d\nCOLUMNS\n x c 1 d 2\nENDATA",
            "max 0; x 2 [0,inf]; warning: the objective is 'd'");
}

static void only_integers_forbid_rounding_a_side(void **state) {
    (void)state;
#define INTEGERS "BOUNDS\n LI b x 0\n LI b y 0\nENDATA"
    mention(HEAD "RHS\n b r 9007199254740993\nENDATA", "r [-inf,9007199254740992]");
    mention(HEAD "RHS\n b r 9007199254740993\n" INTEGERS, "inexact_number: f1, line 8");
    mention(HEAD "RHS\n b r -9007199254740992\nRANGES\n b r 1\n" INTEGERS, "inexact_number: f1, line 10");
    mention(HEAD "BOUNDS\n UI b x 9.22337203685478e+18\n LI b x -9223372036854775808\nENDATA",
            "x 1 [-inf,inf] int");
}

static void a_column_may_first_appear_under_bounds(void **state) {
    (void)state;
    mention(HEAD "BOUNDS\n UI b z 4\n LO b z 2\n FR b w\nENDATA",
            "z 0 [2,4] int, w 0 [-inf,inf]; r [-inf,0] 2 x 3 y; warning: column 'z' and 1 more: a name that "
            "first");
    mention(HEAD "BOUNDS\n UP b x 1\n UP b 1\nENDATA", "line 9: there is no column 'b'");
}

static void rows_of_one_name_take_their_entries_in_turn(void **state) {
    (void)state;
#define TWINS "ROWS\n N c\n L r\n E s\n G r\nCOLUMNS\n x r 6 s 1\n x r 1\n"
    mention(TWINS " y r 0 r 2\n z s 1\nRHS\n b r 25 r 7\nENDATA",
            "r [-inf,25] 6 x; s [0,0] 1 x 1 z; r~2 [7,inf] 1 x 2 y; warning: several rows are named 'r'");
    mention(TWINS " y r 4\n z r 2\nENDATA",
            "duplicate_name: f1, line 9: the row 'r' is declared more than once");
    mention(TWINS "RHS\n b r 25\nENDATA", "duplicate_name: f1, line 10");
    mention("ROWS\n N c\n N d\n N d\nCOLUMNS\n x c 1 d 2\nENDATA", "min 0; x 1 [0,inf]");
    mention("ROWS\n N c\n N c\nENDATA", "duplicate_name: f1, line 3");
}

static void faults_name_their_line(void **state) {
    (void)state;
    mention(HEAD " z q 1\n z r one\nENDATA", "unknown_name: f1, line 7: there is no row 'q'");
    mention(HEAD " z r 1,5\nENDATA", "line 7: '1,5' has a comma");
    mention(HEAD " z r nan\nENDATA", "line 7: 'nan' is not a number");
    mention(HEAD " z r 1e30\nENDATA", "line 7: 1e30 counts as infinite");
    mention(HEAD " z r 1 c\nENDATA", "line 7: expected a column, then one or two rows");
    mention(HEAD "ENDDATA\n", "line 7: 'ENDDATA' is a misspelling of ENDATA");
    mention(HEAD " z\u00A0r 1\nENDATA", "line 7, which has a no-break space");
    mention(HEAD " z r 1 \u202F\nENDATA", "line 7, which has a no-break space");
    mention("ROWS\n N c\n S1 s\nENDATA", "line 3: special ordered sets");
    mention(HEAD "BOUNDS\n LO b x inf\nENDATA", "line 8: no value can be at least infinity");
    mention(HEAD "BOUND\nENDATA", "line 7: 'BOUND' is not a section");
    mention("ROWS\n L r\n G s\n N r\n E t\nENDATA", "duplicate_name: f1, line 4: the row 'r'");
    mention(HEAD "ENDATA\nBOUNDS\n", "line 8: BOUNDS follows ENDATA");
}

static void what_we_cannot_solve_is_refused(void **state) {
    (void)state;
    mention(HEAD "QUADOBJ\n x x 1\nENDATA", "unsupported_feature: f1, line 8: quadratic terms ('QUADOBJ')");
    mention(HEAD "ENDATA\nNAME t\nQMATRIX\n x x 1\nENDATA", "quadratic terms ('QMATRIX')");
    mention(HEAD "SOS\n S1 s\n x 1\nENDATA", "special ordered sets");
    mention(HEAD " s 'MARKER' 'SOSORG'\nENDATA", "special ordered sets");
    mention(HEAD "INDICATORS\n IF r x 1\nENDATA", "indicator constraints");
    mention(HEAD "CSECTION k 0 QUAD\n x\nENDATA", "conic constraints");
    mention(HEAD "BOUNDS\n SC b x 5\nENDATA", "semicontinuous columns ('SC')");
    mention("ROWS\n N a 2 1 0 0\nENDATA", "multiple objectives");
}

static void every_beginning_is_cut_short(void **state) {
    (void)state;
    char file[] = HEAD "RHS\n b r 4.5e1\nBOUNDS\n UP b x 12\nENDATA";
    for (size_t length = strlen(file) - 1; length >= strlen("ROWS"); length--) {
        file[length] = '\0';
        mention(file, "cut short");
    }
}

static void limits_hold_exactly(void **state) {
    (void)state;
    static const struct {
        proxilp_limit limit;
        const char *refusal;
    } cases[] = {{PROXILP_LIMIT_ROWS, "too_many_rows: f1, line 3"},
                 {PROXILP_LIMIT_COLUMNS, "too_many_columns: f1, line 6"},
                 {PROXILP_LIMIT_NONZEROS, "too_many_nonzeros: f1, line 7"}};
    const char *file = "ROWS\n L r\n L s\nCOLUMNS\n x r 1\n y r 0\n x s 1\nENDATA";
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        proxilp_limits *limits = proxilp_limits_new();
        proxilp_limits_set(limits, cases[k].limit, 2);
        assert_files_mention(FILES(file), limits, "s [-inf,0] 1 x");
        proxilp_limits_set(limits, cases[k].limit, 1);
        assert_files_mention(FILES(file), limits, cases[k].refusal);
        proxilp_limits_free(limits);
    }
}

static void many_names_in_any_order_find_their_rows(void **state) {
    (void)state;
    enum { COUNT = 30000, STRIDE = 7919 };
    char *file = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&file, &size);
    fputs("ROWS\n", out);
    for (int i = 0; i < COUNT; i++)
        fprintf(out, " E r%0*d\n", i % 20, i);
    fputs("COLUMNS\n", out);
    for (int j = 0, i = 0; j < COUNT; j++, i = (i + STRIDE) % COUNT)
        fprintf(out, " x%d r%0*d %d\n", j, i % 20, i, i + 1);
    fputs("ENDATA\n", out);
    fclose(out);
    proxilp_model *model = NULL;
    assert_null(sample_read(FILES(file), NULL, &model));
    proxilp_row_reader *reader = proxilp_row_reader_new(model);
    for (int i = 0; i < COUNT; i++) {
        const int *columns;
        const double *values;
        double lower, upper;
        assert_int_equal(proxilp_row_reader_get(reader, i, &columns, &values, &lower, &upper), 1);
        assert_true(values[0] == i + 1 && columns[0] * STRIDE % COUNT == i);
    }
    proxilp_row_reader_free(reader);
    proxilp_model_free(model);
    free(file);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(spellings_of_one_file_agree),
        cmocka_unit_test(fixed_fields_may_hold_spaces),
        cmocka_unit_test(names_may_look_like_keywords),
        cmocka_unit_test(ranges_follow_the_kind_of_row),
        cmocka_unit_test(every_type_of_bound),
        cmocka_unit_test(disputed_readings_warn),
        cmocka_unit_test(faults_name_their_line),
        cmocka_unit_test(what_we_cannot_solve_is_refused),
        cmocka_unit_test(every_beginning_is_cut_short),
        cmocka_unit_test(limits_hold_exactly),
        cmocka_unit_test(only_integers_forbid_rounding_a_side),
        cmocka_unit_test(a_column_may_first_appear_under_bounds),
        cmocka_unit_test(rows_of_one_name_take_their_entries_in_turn),
        cmocka_unit_test(many_names_in_any_order_find_their_rows),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
