/* Two orders of the columns that take one pass each. */
#include <stdlib.h>

#include "core/structure/nesting.h"

enum { EXACT_DEGREES = 16 };

/* Columns that many scenarios see. Large degrees within an eighth of each other count as one. */
int levels_by_degree(int columns, const int *degree, int *level) {
    int levels = 1;
    for (int j = 0; j < columns; j++) {
        int shift = degree[j] < EXACT_DEGREES ? 0 : 28 - __builtin_clz((unsigned)degree[j]);
        level[j] = shift * EXACT_DEGREES / 2 + (degree[j] >> shift);
        levels = level[j] < levels ? levels : level[j] + 1;
    }
    return levels;
}

/* A row or a column, with the number of its entries that are left and the exclusive or of their places. */
typedef struct {
    int count, others;
} remains;

static void count_entries(const pattern *matrix, remains *row, remains *column) {
    for (int i = 0; i < matrix->problem->rows; i++) {
        row_columns entries = pattern_row(matrix, i, NULL, NULL);
        row[i] = (remains){entries.count, 0};
        for (int k = 0; entries.count > 1 && k < entries.count; k++) {
            row[i].others ^= entries.index[k];
            column[entries.index[k]].count++;
            column[entries.index[k]].others ^= i;
        }
    }
}

/* Takes off, round after round, the columns that share only one row. Returns the number of rounds. */
static int peel(int columns, remains *row, remains *column, int *queue, int *level) {
    int queued = 0, rounds = 0;
    for (int j = 0; j < columns; j++)
        if (column[j].count <= 1)
            queue[queued++] = j;
    for (int next = 0; next < queued; rounds++)
        for (int end = queued; next < end; next++) {
            int j = queue[next], i = column[j].others;
            level[j] = rounds;
            if (column[j].count == 0)
                continue;
            row[i].others ^= j;
            if (--row[i].count > 1)
                continue;
            remains *last = &column[row[i].others];
            last->others ^= i;
            if (--last->count == 1)
                queue[queued++] = row[i].others;
        }
    return queued == columns ? rounds : 0;
}

/* Stages that are joined by single columns, the cut vertices. The last round is the centre of the tree. */
int levels_by_peeling(const pattern *matrix, int *level) {
    const problem *p = matrix->problem;
    remains *row = array_new(p->rows, sizeof *row), *column = array_zeros(p->columns, sizeof *column);
    int *queue = array_new(p->columns, sizeof *queue), levels = -1;
    if (row && column && queue) {
        count_entries(matrix, row, column);
        levels = peel(p->columns, row, column, queue, level);
    }
    free(row);
    free(column);
    free(queue);
    return levels;
}
