#include "core/structure/crossing_rows.h"

enum { HOISTED_PER_NODE = 2 };

static bool may_hoist(const problem *p, const partition *nodes, problem_row row) {
    int below = 0;
    for (int e = 0; e < row.count; e++) {
        if (nodes->owner[row.index[e]] == 0)
            continue;
        if (!p->integer[row.index[e]])
            return false;
        below++;
    }
    return below <= HOISTED_PER_NODE * (int64_t)(nodes->nodes - 1);
}

static bool hoist_integer_rows(const problem *p, partition *nodes) {
    problem_reader *reader = problem_reader_new(p);
    if (!reader)
        return false;
    int kept = 0;
    for (int k = 0; k < nodes->crossings; k++) {
        problem_row row = problem_read_row(reader, nodes->crossing_row[k]);
        if (!may_hoist(p, nodes, row)) {
            nodes->crossing_row[kept++] = nodes->crossing_row[k];
            continue;
        }
        for (int e = 0; e < row.count; e++)
            nodes->owner[row.index[e]] = 0;
    }
    nodes->crossings = kept;
    problem_reader_free(reader);
    return true;
}

/* A node without columns joins its parent, and so does any below the root's children if `flattens`. */
static bool join_nodes(int columns, bool flattens, partition *nodes) {
    int *becomes = array_zeros(nodes->nodes, sizeof *becomes), kept = 1;
    if (!becomes)
        return false;
    for (int j = 0; j < columns; j++)
        becomes[nodes->owner[j]] = nodes->owner[j] > 0;
    for (int node = 1; node < nodes->nodes; node++) {
        int above = becomes[nodes->parent[node]];
        bool stays = becomes[node] && !(flattens && above > 0);
        becomes[node] = stays ? kept : above;
        if (stays)
            nodes->parent[kept++] = above;
    }
    for (int j = 0; j < columns; j++)
        nodes->owner[j] = becomes[nodes->owner[j]];
    nodes->nodes = kept;
    free(becomes);
    return true;
}

bool crossing_rows_settle(const problem *p, partition *nodes) {
    if (nodes->crossings > 0 &&
        !(hoist_integer_rows(p, nodes) && join_nodes(p->columns, nodes->crossings > 0, nodes)))
        return false;
    /* Prices leave a gap over integer columns. */
    for (int j = 0; nodes->crossings > 0 && j < p->columns; j++)
        if (p->integer[j] && nodes->owner[j] > 0)
            return false;
    return nodes->nodes > 1;
}

bool crossing_rows_write(const problem *p, const partition *nodes, const int *column, scratch *memory,
                         priced_rows *written) {
    problem_reader *reader = problem_reader_new(p);
    int *next = array_zeros(p->columns, sizeof *next), entries = 0;
    int *start = SCRATCH(memory, int, p->columns + 1);
    double *lower = SCRATCH(memory, double, nodes->crossings),
           *upper = SCRATCH(memory, double, nodes->crossings);
    bool done = reader && next && !memory->failed;
    for (int k = 0; done && k < nodes->crossings; k++) {
        row_columns row = problem_read_columns(reader, nodes->crossing_row[k]);
        for (int e = 0; e < row.count; e++)
            next[row.index[e]]++;
    }
    for (int position = 0; done && position < p->columns; position++) {
        start[position] = entries;
        entries += next[column[position]];
        next[column[position]] = start[position];
    }
    int *index = SCRATCH(memory, int, entries);
    double *value = SCRATCH(memory, double, entries);
    done = done && !memory->failed;
    for (int k = 0; done && k < nodes->crossings; k++) {
        problem_row row = problem_read_row(reader, nodes->crossing_row[k]);
        lower[k] = row.lower;
        upper[k] = row.upper;
        for (int e = 0; e < row.count; e++) {
            index[next[row.index[e]]] = k;
            value[next[row.index[e]]++] = row.value[e];
        }
    }
    if (done) {
        start[p->columns] = entries;
        *written = (priced_rows){nodes->crossings, lower, upper, start, index, value};
    }
    problem_reader_free(reader);
    free(next);
    return done;
}
