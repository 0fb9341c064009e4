/* Takes the given structure, or tries the ways of detecting one and keeps the least estimated work. */
#include <math.h>
#include <stdlib.h>

#include "core/model/model.h"
#include "core/structure/crossing_rows.h"

/* A later way must promise this share of an earlier one's work. */
#define CLEARLY_LESS 0.7
/* A given first stage over so few blocks may hide more stages below it. */
enum { FEW_BLOCKS = 64 };
enum { LEAST_COLUMNS_OF_STAGES = 8 };

typedef struct {
    const pattern *matrix;
    int *degree, *level;
    partition best; /* no nodes while there is none */
    int linking;    /* of the best */
} detector;

void partition_release(partition *nodes) {
    free(nodes->parent);
    free(nodes->owner);
    free(nodes->crossing_row);
    *nodes = (partition){0};
}

/* A block costs the square of its columns, and a parent pays that again for each child. NAN without memory.
 */
static double estimated_work(const partition *nodes, int columns) {
    double *own = array_zeros(nodes->nodes, sizeof *own), work = 0;
    if (!own)
        return NAN;
    for (int j = 0; j < columns; j++)
        own[nodes->owner[j]]++;
    for (int node = 0; node < nodes->nodes; node++)
        work += own[node] * own[node] + (node > 0 ? own[nodes->parent[node]] * own[nodes->parent[node]] : 0);
    free(own);
    return work;
}

/* Keeps the better of the two in `best`, and returns whether that is the other. */
static bool keep_better(partition *best, partition other, int columns) {
    bool better = best->nodes == 0 ||
                  (other.nodes > 1 && (best->nodes == 1 || estimated_work(&other, columns) <
                                                               CLEARLY_LESS * estimated_work(best, columns)));
    partition_release(better ? best : &other);
    if (better)
        *best = other;
    return better;
}

static bool try_nesting(detector *d, const nesting *pieces, int least_nodes) {
    int columns = d->matrix->problem->columns, linking = 0;
    partition found;
    if (!nesting_choose(pieces, columns, &found, &linking))
        return false;
    if (linking > 0 && found.nodes < least_nodes)
        partition_release(&found);
    else if (keep_better(&d->best, found, columns))
        d->linking = linking;
    return !stop_requested(d->matrix->stop);
}

/* An order that looks for the centre cuts any chain in two, so it must find more than that. */
static bool try_centred(detector *d, int levels) {
    if (levels <= 0)
        return levels == 0;
    nesting pieces;
    bool done = nesting_build(d->matrix, d->level, levels, &pieces) && try_nesting(d, &pieces, 4);
    nesting_release(&pieces);
    return done;
}

int pattern_count_degrees(const pattern *matrix, int *degree) {
    for (int i = 0; i < matrix->problem->rows; i++) {
        row_columns row = pattern_row(matrix, i, degree, NULL);
        for (int k = 0; k < row.count; k++)
            degree[row.index[k]]++;
    }
    int most = 0;
    for (int j = 0; j < matrix->problem->columns; j++)
        most = degree[j] > most ? degree[j] : most;
    return most;
}

/* Whether the root's columns are seen by a good share of its children. If not, it may be several stages. */
static bool has_true_root(const detector *d) {
    double children = 0;
    for (int node = 1; node < d->best.nodes; node++)
        children += d->best.parent[node] == 0;
    double wanted = fmin(children, 1.5 * sqrt(children));
    int widely_seen = 0;
    for (int j = 0; j < d->matrix->problem->columns; j++)
        widely_seen += d->degree[j] >= wanted && d->best.owner[j] == 0;
    return d->linking > 0 && 3 * (int64_t)widely_seen >= 2 * (int64_t)d->linking;
}

static bool try_all(detector *d) {
    int columns = d->matrix->problem->columns;
    int64_t most = pattern_count_degrees(d->matrix, d->degree);
    if (most * most < columns && !try_centred(d, levels_by_peeling(d->matrix, d->level)))
        return false;
    if (d->best.nodes > 1)
        return true;
    nesting by_degree;
    bool done =
        nesting_build(d->matrix, d->level, levels_by_degree(columns, d->degree, d->level), &by_degree) &&
        try_nesting(d, &by_degree, 1);
    if (done && columns >= LEAST_COLUMNS_OF_STAGES && !has_true_root(d))
        done = try_centred(d, levels_by_elimination(d->matrix, d->degree, &by_degree, d->level));
    nesting_release(&by_degree);
    return done;
}

static bool detect(const pattern *matrix, partition *found) {
    int columns = matrix->problem->columns;
    detector d = {matrix, array_zeros(columns, sizeof(int)), .level = array_new(columns, sizeof(int))};
    bool done = d.degree && d.level && try_all(&d);
    free(d.degree);
    free(d.level);
    if (!done)
        partition_release(&d.best);
    *found = d.best;
    return done;
}

static bool may_hide_stages(const problem *p, const partition *given) {
    if (given->nodes <= 1)
        return true;
    return p->model->given_stage && given->nodes <= FEW_BLOCKS && given->parent[given->nodes - 1] == 0;
}

bool partition_of_pattern(const pattern *matrix, partition *found) {
    bool done = partition_as_given(matrix, found);
    partition detected;
    if (done && may_hide_stages(matrix->problem, found) && (done = detect(matrix, &detected)))
        keep_better(found, detected, matrix->problem->columns);
    return done;
}

bool partition_find(const problem *p, pool *workers, stop_signal stop, partition *found) {
    (void)workers;
    *found = (partition){0};
    pattern matrix = {p, problem_reader_new(p), NULL, stop};
    bool done = matrix.reader && partition_with_crossings(&matrix, found);
    problem_reader_free(matrix.reader);
    if (!done)
        partition_release(found);
    return done;
}

bool partition_holds_row(const partition *nodes, problem_row row) {
    int deepest = 0;
    for (int k = 0; k < row.count; k++)
        deepest = nodes->owner[row.index[k]] > deepest ? nodes->owner[row.index[k]] : deepest;
    for (int k = 0; k < row.count; k++) {
        int node = deepest;
        while (node > nodes->owner[row.index[k]])
            node = nodes->parent[node];
        if (node != nodes->owner[row.index[k]])
            return false;
    }
    return true;
}

/* Improves the partition, now that the other rows are known to be innocent. */
static bool detect_without(pattern matrix, bool *ignored, const int *rows, int count, partition *without) {
    memset(ignored, 0, matrix.problem->rows);
    for (int k = 0; k < count; k++)
        ignored[rows[k]] = true;
    partition found;
    bool done = detect(&matrix, &found), better = done && found.nodes > 1;
    partition_release(better || !done ? without : &found);
    if (better)
        *without = found;
    return done;
}

/* Leaves out the longest 1, 2, 4, ... rows until there is structure, and blames those that contradict it. */
static int blame_rows(pattern matrix, const keyed_item *longest, bool *ignored, int limit, int *rows,
                      partition *without) {
    matrix.ignored = ignored;
    for (int left_out = 0; left_out < limit;) {
        for (int end = left_out < limit / 2 ? 2 * left_out + !left_out : limit; left_out < end; left_out++)
            ignored[longest[left_out].item] = true;
        if (!detect(&matrix, without))
            return -1;
        int count = 0;
        for (int k = 0; k < left_out; k++)
            if (!partition_holds_row(without, problem_read_row(matrix.reader, longest[k].item)))
                rows[count++] = longest[k].item;
        if (count > 0 && count < without->nodes - 1)
            return count == left_out || detect_without(matrix, ignored, rows, count, without) ? count : -1;
        partition_release(without);
    }
    return 0;
}

int partition_linking_rows(const problem *p, stop_signal stop, int limit, int *rows, partition *without) {
    pattern matrix = {p, problem_reader_new(p), NULL, stop};
    keyed_item *longest = array_new(2 * (size_t)p->rows, sizeof *longest);
    bool *ignored = array_zeros(p->rows, sizeof *ignored);
    partition rest = {0};
    int count = -1;
    if (matrix.reader && longest && ignored) {
        for (int i = 0; i < p->rows; i++)
            longest[i] = (keyed_item){(uint64_t)(p->columns - problem_read_row(matrix.reader, i).count), i};
        items_sort(longest, longest + p->rows, p->rows);
        count = blame_rows(matrix, longest, ignored, limit < p->rows / 3 ? limit : p->rows / 3, rows, &rest);
    }
    if (without)
        *without = rest;
    else
        partition_release(&rest);
    problem_reader_free(matrix.reader);
    free(longest);
    free(ignored);
    return count;
}
