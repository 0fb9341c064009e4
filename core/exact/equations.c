#include "core/exact/equations.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/divisor.h"
#include "core/base/tolerance.h"
#include "core/exact/congruences.h"

/* A wider row would need a large stride to be left with one value, which is rare. */
#define WIDEST_RANGE 64

enum { HAS_SLACK = 1, IS_EQUATION = 2, TIES_A_COLUMN = 4 };

static bool is_exact(double value) {
    return fabs(value) <= EXACT_INTEGER_LIMIT && value == (double)(int64_t)value;
}

static bool is_equation(const problem *p, problem_row row) {
    if (!(row.upper - row.lower <= WIDEST_RANGE) || !is_exact(row.lower) || !is_exact(row.upper))
        return false;
    for (int k = 0; k < row.count; k++)
        if (!p->integer[row.index[k]] || !is_exact(row.value[k]))
            return false;
    return true;
}

/* Whether all coefficients but one of +-1 have a common divisor. */
static bool ties_its_unit(problem_row row) {
    int64_t divisor = 0;
    bool skipped = false;
    for (int k = 0; k < row.count && divisor != 1; k++) {
        if (!skipped && fabs(row.value[k]) == 1)
            skipped = true;
        else
            divisor = integer_gcd((int64_t)row.value[k], divisor);
    }
    return divisor > 1;
}

/* `unit_row` gets, for each column, a row in which it has the coefficient +-1, plus one. */
static void classify_rows(const problem *p, problem_reader *reader, stop_signal stop, uint8_t *kind,
                          int *unit_row, uint8_t *degree) {
    for (int i = 0; i < p->rows && (i % 4096 != 4095 || !stop_requested(stop)); i++) {
        problem_row row = problem_read_row(reader, i);
        if (!is_equation(p, row))
            continue;
        kind[i] = IS_EQUATION | (ties_its_unit(row) ? TIES_A_COLUMN : 0);
        for (int k = 0; k < row.count; k++) {
            degree[row.index[k]] += degree[row.index[k]] < UINT8_MAX;
            if (fabs(row.value[k]) == 1)
                unit_row[row.index[k]] = i + 1;
        }
    }
    for (int j = 0; j < p->columns; j++)
        if (degree[j] == 1 && unit_row[j] > 0)
            kind[unit_row[j] - 1] |= HAS_SLACK;
}

static bool is_wanted(uint8_t kind) {
    return kind == IS_EQUATION || (kind & TIES_A_COLUMN);
}

static bool copy_rows(const problem *p, problem_reader *reader, const uint8_t *kind, equations *list) {
    size_t rows = 1, entries = 1;
    for (int i = 0; i < p->rows; i++) {
        rows += is_wanted(kind[i]);
        entries += is_wanted(kind[i]) ? (size_t)problem_read_row(reader, i).count : 0;
    }
    list->equation = malloc(rows * sizeof *list->equation);
    list->index = malloc(entries * sizeof *list->index);
    list->value = malloc(entries * sizeof *list->value);
    if (!list->equation || !list->index || !list->value)
        return false;
    size_t place = 0;
    for (int i = 0; (size_t)list->count + 1 < rows; i++) {
        if (!is_wanted(kind[i]))
            continue;
        problem_row row = problem_read_row(reader, i);
        list->equation[list->count++] =
            (equation){i, row.count, place, (int64_t)row.lower, (int64_t)row.upper, kind[i] & HAS_SLACK};
        for (int k = 0; k < row.count; k++, place++) {
            list->index[place] = row.index[k];
            list->value[place] = (int64_t)row.value[k];
        }
    }
    return true;
}

bool equations_collect(const problem *p, stop_signal stop, equations *list) {
    *list = (equations){.degree = calloc((size_t)p->columns + 1, 1)};
    problem_reader *reader = problem_reader_new(p);
    uint8_t *kind = calloc((size_t)p->rows + 1, 1);
    int *unit_row = calloc((size_t)p->columns + 1, sizeof *unit_row);
    bool done = list->degree && reader && kind && unit_row;
    if (done) {
        classify_rows(p, reader, stop, kind, unit_row, list->degree);
        done = copy_rows(p, reader, kind, list);
    }
    problem_reader_free(reader);
    free(kind);
    free(unit_row);
    return done;
}

void equations_release(equations *list) {
    free(list->equation);
    free(list->index);
    free(list->value);
    free(list->degree);
}
