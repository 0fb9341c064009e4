#include "core/exact/rational_basis.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "core/lp/lp.h"

bool rational_basis_init(rational_basis *basis, const rational_program *program) {
    size_t rows = (size_t)program->source->rows;
    *basis = (rational_basis){.program = program,
                              .head = calloc(rows + 1, sizeof(int)),
                              .eta_start = calloc(rows + RATIONAL_BASIS_UPDATES + 1, sizeof(size_t))};
    mpq_init(basis->product);
    return basis->head && basis->eta_start;
}

void rational_basis_release(rational_basis *basis) {
    for (size_t k = 0; k < basis->capacity; k++)
        mpq_clear(basis->entry[k].value);
    mpq_clear(basis->product);
    free(basis->entry);
    free(basis->head);
    free(basis->eta_start);
}

void rational_basis_solve(rational_basis *basis, mpq_t *column) {
    for (int e = 0; e < basis->etas; e++) {
        const eta_entry *pivot = basis->entry + basis->eta_start[e];
        if (mpq_sgn(column[pivot->row]) == 0)
            continue;
        mpq_div(column[pivot->row], column[pivot->row], pivot->value);
        for (const eta_entry *other = pivot + 1; other < basis->entry + basis->eta_start[e + 1]; other++) {
            mpq_mul(basis->product, other->value, column[pivot->row]);
            mpq_sub(column[other->row], column[other->row], basis->product);
        }
    }
}

void rational_basis_solve_row(rational_basis *basis, mpq_t *row) {
    for (int e = basis->etas - 1; e >= 0; e--) {
        const eta_entry *pivot = basis->entry + basis->eta_start[e];
        for (const eta_entry *other = pivot + 1; other < basis->entry + basis->eta_start[e + 1]; other++) {
            if (mpq_sgn(row[other->row]) == 0)
                continue;
            mpq_mul(basis->product, other->value, row[other->row]);
            mpq_sub(row[pivot->row], row[pivot->row], basis->product);
        }
        mpq_div(row[pivot->row], row[pivot->row], pivot->value);
    }
}

void rational_basis_column(rational_basis *basis, int variable, mpq_t *column) {
    const rational_program *p = basis->program;
    for (int i = 0; i < p->source->rows; i++)
        if (mpq_sgn(column[i]) != 0)
            mpq_set_ui(column[i], 0, 1);
    if (variable >= p->source->columns)
        mpq_set_ui(column[variable - p->source->columns], 1, 1);
    else
        for (int k = p->start[variable]; k < p->start[variable + 1]; k++)
            mpq_neg(column[p->row[k]], p->value[k]);
    rational_basis_solve(basis, column);
}

static bool append(rational_basis *basis, int row, const mpq_t value) {
    size_t initialised = basis->capacity;
    if (!array_reserve(&basis->entry, &basis->capacity, basis->entries + 1, sizeof *basis->entry))
        return false;
    for (; initialised < basis->capacity; initialised++)
        mpq_init(basis->entry[initialised].value);
    basis->entry[basis->entries].row = row;
    mpq_set(basis->entry[basis->entries++].value, value);
    return true;
}

bool rational_basis_replace(rational_basis *basis, int position, int variable, mpq_t *column) {
    if (!append(basis, position, column[position]))
        return false;
    for (int i = 0; i < basis->program->source->rows; i++)
        if (i != position && mpq_sgn(column[i]) != 0 && !append(basis, i, column[i]))
            return false;
    basis->eta_start[++basis->etas] = basis->entries;
    basis->head[position] = variable;
    basis->updates++;
    return true;
}

/* The basic columns against the nonbasic rows, while they are being paired. */
typedef struct {
    const rational_program *program;
    int *count;        /* for each variable, the entries left; -1 when it is out of play */
    int *column, *row; /* the pairs; the row is a wish, or -1 */
} pairing;

static void take_out(pairing *pairs, int variable) {
    const rational_program *p = pairs->program;
    int columns = p->source->columns;
    const int *start = variable < columns ? p->start + variable : p->source->start + (variable - columns);
    pairs->count[variable] = -1;
    for (int k = start[0]; k < start[1]; k++) {
        int other = variable < columns ? columns + p->row[k] : p->source->index[k];
        if (pairs->count[other] > 0)
            pairs->count[other]--;
    }
}

static void pair_up(pairing *pairs, int place, int column, int row) {
    pairs->column[place] = column;
    pairs->row[place] = row;
    take_out(pairs, column);
    if (row >= 0)
        take_out(pairs, pairs->program->source->columns + row);
}

/* Columns with one entry left cause no fill-in when they come last. Returns where they start. */
static int pair_singleton_columns(pairing *pairs, int end) {
    const rational_program *p = pairs->program;
    for (int before = -1; before != end;) {
        before = end;
        for (int j = 0; j < p->source->columns; j++) {
            if (pairs->count[j] != 0 && pairs->count[j] != 1)
                continue;
            int row = -1;
            for (int k = p->start[j]; k < p->start[j + 1]; k++)
                if (pairs->count[p->source->columns + p->row[k]] >= 0)
                    row = p->row[k];
            pair_up(pairs, --end, j, row);
        }
    }
    return end;
}

/* Takes the shortest row left and its longest column, or else any column. */
static void pair_shortest_row(pairing *pairs, int place) {
    const program *p = pairs->program->source;
    const int *row_count = pairs->count + p->columns;
    int row = -1, column = -1;
    for (int i = 0; i < p->rows && (row < 0 || row_count[row] > 1); i++)
        if (row_count[i] > 0 && (row < 0 || row_count[i] < row_count[row]))
            row = i;
    for (int k = row < 0 ? 0 : p->start[row]; row >= 0 && k < p->start[row + 1]; k++)
        if (column < 0 || pairs->count[p->index[k]] > pairs->count[column])
            column = p->index[k];
    for (int j = 0; column < 0; j++)
        if (pairs->count[j] >= 0)
            column = j;
    pair_up(pairs, place, column, row);
}

/* Orders the basic columns so that little fills in, and returns their number. */
static int order_columns(pairing *pairs, const uint8_t *status) {
    const rational_program *p = pairs->program;
    int columns = p->source->columns, basic = 0;
    for (int v = 0; v < p->variables; v++)
        pairs->count[v] = (status[v] == LP_BASIC) == (v < columns) ? 0 : -1;
    for (int j = 0; j < columns; j++) {
        basic += status[j] == LP_BASIC;
        for (int k = p->start[j]; k < p->start[j + 1]; k++) {
            bool in_play = pairs->count[j] >= 0 && pairs->count[columns + p->row[k]] >= 0;
            pairs->count[j] += in_play;
            pairs->count[columns + p->row[k]] += in_play;
        }
    }
    int end = pair_singleton_columns(pairs, basic);
    for (int place = 0; place < end; place++)
        pair_shortest_row(pairs, place);
    return basic;
}

static bool can_pivot(const rational_basis *basis, const uint8_t *status, mpq_t *column, int row) {
    return row >= 0 && mpq_sgn(column[row]) != 0 && status[basis->head[row]] != LP_BASIC;
}

static verdict pivot_in(rational_basis *basis, const pairing *pairs, int count, uint8_t *status, mpq_t *work,
                        stop_signal stop) {
    for (int place = 0; place < count; place++) {
        if (place % 16 == 15 && stop_requested(stop))
            return VERDICT_STOPPED;
        int row = pairs->row[place];
        rational_basis_column(basis, pairs->column[place], work);
        for (int i = 0; i < basis->program->source->rows && !can_pivot(basis, status, work, row); i++)
            row = i;
        if (!can_pivot(basis, status, work, row))
            status[pairs->column[place]] = LP_AT_LOWER;
        else if (!rational_basis_replace(basis, row, pairs->column[place], work))
            return VERDICT_NO_MEMORY;
    }
    return VERDICT_OPTIMAL;
}

verdict rational_basis_invert(rational_basis *basis, uint8_t *status, mpq_t *work, stop_signal stop) {
    const program *p = basis->program->source;
    int *space = calloc(3 * (size_t)p->columns + (size_t)p->rows + 1, sizeof *space);
    if (!space)
        return VERDICT_NO_MEMORY;
    pairing pairs = {basis->program, space + 2 * (size_t)p->columns, space, space + p->columns};
    basis->etas = 0;
    basis->entries = 0;
    for (int i = 0; i < p->rows; i++)
        basis->head[i] = p->columns + i;
    verdict result = pivot_in(basis, &pairs, order_columns(&pairs, status), status, work, stop);
    for (int i = 0; i < p->rows; i++)
        status[basis->head[i]] = LP_BASIC;
    basis->updates = 0;
    free(space);
    return result;
}
