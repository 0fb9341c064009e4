/* Finds the continuous columns that are integer in some optimum, whatever the integer columns are: those
 * of a connected set with integer data and a totally unimodular matrix. */
#include <limits.h>
#include <stdlib.h>

#include "core/base/sets.h"
#include "core/presolve/map.h"

/* Rows and columns are both lines, so that one rule peels either: column j is line j, and the rows follow. */
typedef struct {
    int line[2]; /* the column and the row */
    bool negative;
} cell;

typedef struct {
    const problem *p;
    problem_reader *reader;
    int *leader;   /* the connected sets of continuous columns */
    bool *refused; /* for each leader */
    cell *cells;
    size_t cell_count, cell_capacity;
    int lines;
    int *degree; /* for each line, its cells that are left */
    int *others; /* for each line, the exclusive or of their numbers */
} analysis;

static int first_continuous(const problem *p, problem_row row) {
    for (int k = 0; k < row.count; k++)
        if (!p->integer[row.index[k]])
            return k;
    return -1;
}

/* Whether the row, over some unit, has +-1 on continuous columns and integers elsewhere. */
static bool has_integer_data(const problem *p, problem_row row, double unit) {
    for (int k = 0; k < row.count; k++)
        if (p->integer[row.index[k]] ? !is_multiple(row.value[k], unit) : fabs(row.value[k]) != unit)
            return false;
    return is_multiple(row.lower, unit) && is_multiple(row.upper, unit);
}

/* Returns whether any set is left. */
static bool connect_columns(analysis *a) {
    const problem *p = a->p;
    for (int i = 0; i < p->rows; i++) {
        problem_row row = problem_read_row(a->reader, i);
        int first = first_continuous(p, row);
        if (first < 0)
            continue;
        a->refused[row.index[first]] |= !has_integer_data(p, row, fabs(row.value[first]));
        for (int k = first + 1; k < row.count; k++)
            if (!p->integer[row.index[k]])
                sets_join(a->leader, row.index[first], row.index[k]);
    }
    for (int j = 0; j < p->columns; j++) {
        a->leader[j] = sets_find(a->leader, j);
        a->refused[a->leader[j]] |=
            a->refused[j] || p->integer[j] || !is_multiple(p->lower[j], 1) || !is_multiple(p->upper[j], 1);
    }
    for (int j = 0; j < p->columns; j++)
        if (!a->refused[a->leader[j]])
            return true;
    return false;
}

static bool collect_cells(analysis *a) {
    const problem *p = a->p;
    a->lines = p->columns;
    for (int i = 0; i < p->rows; i++) {
        problem_row row = problem_read_row(a->reader, i);
        int first = first_continuous(p, row);
        if (first < 0 || a->refused[a->leader[row.index[first]]])
            continue;
        if (!array_reserve(&a->cells, &a->cell_capacity, a->cell_count + row.count + 1, sizeof *a->cells))
            return false;
        for (int k = first; k < row.count; k++)
            if (!p->integer[row.index[k]])
                a->cells[a->cell_count++] = (cell){{row.index[k], a->lines}, row.value[k] < 0};
        a->lines++;
    }
    return true;
}

static void count_cell(analysis *a, int number, int change) {
    for (int end = 0; end < 2; end++) {
        a->degree[a->cells[number].line[end]] += change;
        a->others[a->cells[number].line[end]] ^= number;
    }
}

/* A line with one entry of +-1 does not change whether a matrix is totally unimodular. */
static void peel(analysis *a) {
    for (int number = 0; number < (int)a->cell_count; number++)
        count_cell(a, number, 1);
    for (int first = 0; first < a->lines; first++)
        for (int line = first; a->degree[line] == 1;) {
            int number = a->others[line];
            count_cell(a, number, -1);
            line ^= a->cells[number].line[0] ^ a->cells[number].line[1];
        }
}

/* Marks in `failed` the sets that do not pass this test: each line of one direction (0 for columns) has two
 * entries, and the lines across can be signed so that the two differ. Line k is items 2k and 2k + 1. */
static bool test_signing(const analysis *a, int direction, bool *failed) {
    int *signs = sets_new(2 * a->lines);
    for (int number = 0; signs && number < (int)a->cell_count; number++) {
        cell own = a->cells[number];
        int line = own.line[direction], across = own.line[!direction];
        if (a->degree[line] == 0 || a->degree[across] == 0)
            continue;
        bool *verdict_of_set = &failed[a->leader[own.line[0]]];
        if (a->degree[line] > 2) {
            *verdict_of_set = true;
            continue;
        }
        cell other = a->cells[a->others[line] ^ number];
        int flip = own.negative == other.negative;
        sets_join(signs, 2 * across, 2 * other.line[!direction] + flip);
        sets_join(signs, 2 * across + 1, 2 * other.line[!direction] + !flip);
        *verdict_of_set |= sets_find(signs, 2 * across) == sets_find(signs, 2 * across + 1);
    }
    bool done = signs != NULL;
    free(signs);
    return done;
}

static bool test_matrix(analysis *a, problem *p) {
    a->degree = array_zeros(a->lines, sizeof *a->degree);
    a->others = array_zeros(a->lines, sizeof *a->others);
    bool *by_columns = array_zeros(p->columns, 1), *by_rows = array_zeros(p->columns, 1);
    bool *implied = array_new(p->columns, 1), any = false;
    bool done = a->degree && a->others && by_columns && by_rows && implied;
    if (done) {
        peel(a);
        done = test_signing(a, 0, by_columns) && test_signing(a, 1, by_rows);
    }
    for (int j = 0; done && j < p->columns; j++) {
        int set = a->leader[j];
        any |= implied[j] = !a->refused[set] && !(by_columns[set] && by_rows[set]);
    }
    if (any)
        p->implied_integer = implied;
    else
        free(implied);
    free(by_columns);
    free(by_rows);
    return done;
}

bool problem_find_implied_integers(problem *p) {
    bool mixed = memchr(p->integer, true, p->columns) && memchr(p->integer, false, p->columns);
    if (!mixed || !p->map->rounds || p->nonzeros + p->rows + p->columns > INT_MAX / 2)
        return true;
    analysis a = {.p = p, .reader = problem_reader_new(p), .leader = sets_new(p->columns)};
    a.refused = array_zeros(p->columns, sizeof *a.refused);
    bool done = a.reader && a.leader && a.refused;
    if (done && connect_columns(&a))
        done = collect_cells(&a) && test_matrix(&a, p);
    problem_reader_free(a.reader);
    free(a.leader);
    free(a.refused);
    free(a.cells);
    free(a.degree);
    free(a.others);
    return done;
}
