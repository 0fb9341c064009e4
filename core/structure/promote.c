/* A continuous state above integer columns is hard to search, so implied-integer columns that make such a
 * state become integer, with all that share rows with them. The others stay continuous, as an LP is cheaper.
 */
#include <stdlib.h>

#include "core/base/sets.h"
#include "core/structure/raw_block.h"

/* Whether the child of `ancestor` on the way to `node` has an integer column in its subtree. */
static bool leads_to_integers(const partition *nodes, const bool *has_integer, int ancestor, int node) {
    for (; node > ancestor; node = nodes->parent[node])
        if (has_integer[node])
            return true;
    return false;
}

static void mark_sets(const problem *p, const partition *nodes, const int *row_node, problem_reader *reader,
                      const bool *has_integer, int *leader, bool *wanted) {
    for (int i = 0; i < p->rows; i++) {
        problem_row row = problem_read_row(reader, i);
        for (int k = 0, first = -1; k < row.count; k++) {
            int j = row.index[k];
            if (!p->implied_integer[j])
                continue;
            first = first < 0 ? j : sets_join(leader, first, j);
            wanted[j] = wanted[j] || leads_to_integers(nodes, has_integer, nodes->owner[j], row_node[i]);
        }
    }
}

bool promote_implied_integers(const problem *p, const partition *nodes, const int *row_node, bool *integer) {
    memcpy(integer, p->integer, p->columns);
    bool any_linking = false;
    bool *has_integer = array_zeros(nodes->nodes, 1), *has_child = array_zeros(nodes->nodes, 1);
    bool *wanted = array_zeros(p->columns, 1);
    int *leader = sets_new(p->columns);
    problem_reader *reader = problem_reader_new(p);
    bool done = has_integer && has_child && wanted && leader && reader;
    for (int j = 0; done && j < p->columns; j++)
        has_integer[nodes->owner[j]] |= p->integer[j];
    for (int node = nodes->nodes - 1; done && node > 0; node--) {
        has_integer[nodes->parent[node]] |= has_integer[node];
        has_child[nodes->parent[node]] = true;
    }
    for (int j = 0; done && j < p->columns; j++)
        any_linking |= p->implied_integer[j] && has_child[nodes->owner[j]];
    if (any_linking) {
        mark_sets(p, nodes, row_node, reader, has_integer, leader, wanted);
        for (int j = 0; j < p->columns; j++)
            wanted[sets_find(leader, j)] |= wanted[j];
        for (int j = 0; j < p->columns; j++)
            integer[j] |= wanted[sets_find(leader, j)];
    }
    free(has_integer);
    free(has_child);
    free(wanted);
    free(leader);
    problem_reader_free(reader);
    return done;
}
