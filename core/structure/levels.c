/* Three orders of the columns, each of which brings out one kind of structure. */
#include <stdlib.h>
#include <suitesparse/colamd.h>

#include "core/structure/nesting.h"

/* COLAMD cannot be stopped, so it only gets programs that take it seconds at the worst. */
enum { LARGEST_ELIMINATION = 3000000, EXACT_DEGREES = 16 };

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
        problem_row entries = pattern_row(matrix, i);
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
    remains *row = items_new(p->rows, sizeof *row), *column = items_zeroed(p->columns, sizeof *column);
    int *queue = items_new(p->columns, sizeof *queue), levels = -1;
    if (row && column && queue) {
        count_entries(matrix, row, column);
        levels = peel(p->columns, row, column, queue, level);
    }
    free(row);
    free(column);
    free(queue);
    return levels;
}

static bool order_by_colamd(const pattern *matrix, const int *degree, int *level) {
    const problem *p = matrix->problem;
    size_t room = colamd_recommended((int)p->nonzeros, p->rows, p->columns);
    int *entry = items_new(room, sizeof *entry), *start = items_new((size_t)p->columns + 1, sizeof *start);
    bool done = entry && start;
    for (int j = 0, end = 0; done && j <= p->columns; j++)
        start[j] = end += j < p->columns ? degree[j] : 0;
    for (int i = p->rows - 1; done && i >= 0; i--) {
        problem_row row = pattern_row(matrix, i);
        for (int k = 0; k < row.count; k++)
            entry[--start[row.index[k]]] = i;
    }
    int statistics[COLAMD_STATS];
    done = done && colamd(p->rows, p->columns, (int)room, entry, start, NULL, statistics);
    for (int k = 0; done && k < p->columns; k++)
        level[start[k]] = k;
    free(entry);
    free(start);
    return done;
}

static int largest_child(const nesting *t, int piece) {
    int found = -1;
    for (int k = t->child_start[piece]; k < t->child_start[piece + 1]; k++)
        found = found < 0 || t->size[t->child[k]] > t->size[found] ? t->child[k] : found;
    return found;
}

/* Counts the steps down the path from each component's top to its centre, where no child holds half of it.
 * Every other piece gets minus the step at which it leaves the path, and the centre's largest child one more.
 */
static void trace_paths(const nesting *t, int *step) {
    int top = t->pieces - 1;
    for (int k = t->child_start[top]; k < t->child_start[top + 1]; k++) {
        int piece = t->child[k], half = t->size[piece] / 2, steps = 1;
        for (; piece >= 0 && t->size[piece] > half; piece = largest_child(t, piece))
            step[piece] = steps++;
        if (piece >= 0)
            step[piece] = -steps;
    }
    for (int piece = top - 1; piece >= 0; piece--)
        step[piece] = step[piece] ? step[piece] : -abs(step[t->parent[piece]]);
}

/* An elimination order may end anywhere. Turning the path to the centre upside down roots its tree there:
 * a column on the path rises by how near to the centre its rows reach. */
static bool root_at_centre(const pattern *matrix, int *level) {
    const problem *p = matrix->problem;
    nesting t;
    bool done = nesting_build(matrix, level, p->columns, &t);
    int *step = done ? items_zeroed(t.pieces, sizeof *step) : NULL;
    if (step)
        trace_paths(&t, step);
    for (int i = 0; step && i < p->rows; i++) {
        problem_row row = pattern_row(matrix, i);
        int reach = 0;
        for (int k = 0; k < row.count; k++)
            reach = abs(step[t.piece_of[row.index[k]]]) > reach ? abs(step[t.piece_of[row.index[k]]]) : reach;
        for (int k = 0; k < row.count; k++)
            if (step[t.piece_of[row.index[k]]] > 0 && level[row.index[k]] < p->columns + reach)
                level[row.index[k]] = p->columns + reach;
    }
    done = step != NULL;
    free(step);
    nesting_release(&t);
    return done;
}

/* Stages that are joined by several columns, however few rows those have. */
int levels_by_elimination(const pattern *matrix, const int *degree, int *level) {
    const problem *p = matrix->problem;
    if (p->nonzeros > LARGEST_ELIMINATION || p->columns > LARGEST_ELIMINATION)
        return 0;
    return order_by_colamd(matrix, degree, level) && root_at_centre(matrix, level) ? 2 * p->columns + 2 : -1;
}
