/* The exact search for shallow forests: try each root of a connected set, and recurse into what is left.
 *
 * A part of the graph that is too deep proves the whole too deep. So the vertices are numbered outward from
 * the deepest path of the best forest, and growing prefixes are searched before the whole. */
#include <stdlib.h>

#include "core/analysis/forest.h"
#include "core/analysis/graph.h"
#include "core/base/hash.h"

enum { MEMO_BITS = 16, MOST_SEARCHED_DEPTH = 64, STEPS_PER_SET = 8 };

/* A connected set of the first 64 vertices that has no forest of this depth. */
typedef struct {
    uint64_t set;
    int depth;
} failure;

typedef struct {
    graph graph;
    int prefix; /* later vertices do not exist for now */
    int64_t budget;
    bool out_of_memory;
    bool *removed;
    int64_t *seen, visit;
    int *parent;
    failure *failures;
} depth_search;

static bool fit_all(depth_search *s, const keyed_item *vertices, int count, int depth, int above);

/* Lists the connected set of a vertex, each with its degree as the key. */
static int collect(depth_search *s, int first, int64_t visit, keyed_item *set) {
    int count = 1;
    set[0] = (keyed_item){0, first};
    s->seen[first] = visit;
    for (int next = 0; next < count; next++) {
        int v = set[next].item, k = s->graph.start[v];
        for (; k < s->graph.start[v + 1] && s->graph.neighbour[k] < s->prefix; k++) {
            int u = s->graph.neighbour[k];
            set[next].key += !s->removed[u];
            if (!s->removed[u] && s->seen[u] < visit) {
                s->seen[u] = visit;
                set[count++] = (keyed_item){0, u};
            }
        }
        s->budget -= k - s->graph.start[v] + STEPS_PER_SET;
    }
    return count;
}

/* 0 when the set does not lie in the first 64 vertices. */
static uint64_t bits_of(const keyed_item *set, int count) {
    uint64_t bits = 0;
    for (int k = 0; k < count; k++) {
        if (set[k].item >= 64)
            return 0;
        bits |= UINT64_C(1) << set[k].item;
    }
    return bits;
}

/* Each edge joins a vertex to one of its ancestors, of which the upper vertices have fewer than depth - 1. */
static bool has_too_many_edges(const keyed_item *set, int count, int depth) {
    int64_t ends = 0;
    for (int k = 0; k < count; k++)
        ends += (int64_t)set[k].key;
    return ends > (int64_t)(depth - 1) * (2 * (int64_t)count - depth);
}

/* The set is followed by as much spare room. */
static bool fit_connected(depth_search *s, keyed_item *set, int count, int depth, int above) {
    if (count <= depth) {
        for (int k = 0; k < count; k++)
            s->parent[set[k].item] = k > 0 ? set[k - 1].item : above;
        return true;
    }
    uint64_t bits = bits_of(set, count);
    failure *known = &s->failures[hash_mix(0, bits) >> (64 - MEMO_BITS)];
    if (depth <= 1 || has_too_many_edges(set, count, depth) ||
        (bits && known->set == bits && known->depth >= depth))
        return false;
    items_sort(set, set + count, count);
    /* A vertex with one neighbour is no better a root than that neighbour, and one that sees all is best. */
    for (int k = count - 1; k >= 0 && set[k].key > 1 && s->budget >= 0; k--) {
        int root = set[k].item;
        s->parent[root] = above;
        s->removed[root] = true;
        bool fits = fit_all(s, set, count, depth - 1, root);
        s->removed[root] = false;
        if (fits)
            return true;
        if (set[k].key == (uint64_t)count - 1)
            break;
    }
    if (bits && s->budget >= 0)
        *known = (failure){bits, depth};
    return false;
}

/* False is a proof only while the budget lasts. Deeper calls use later visits, so their marks count here. */
static bool fit_all(depth_search *s, const keyed_item *vertices, int count, int depth, int above) {
    keyed_item *set = malloc(2 * (size_t)count * sizeof *set);
    if (!set) {
        s->out_of_memory = true;
        s->budget = -1;
        return false;
    }
    int64_t visit = ++s->visit;
    bool fits = true;
    for (int k = 0; fits && k < count; k++)
        if (!s->removed[vertices[k].item] && s->seen[vertices[k].item] < visit)
            fits = fit_connected(s, set, collect(s, vertices[k].item, visit, set), depth, above);
    free(set);
    return fits;
}

/* Sorts the columns by how far up the deepest path they branch off it, with the path itself first. */
static void order_outward(const forest *best, int columns, int *depth, int *fork, keyed_item *order) {
    forest_depths(best->parent, columns, depth);
    for (int j = 0; j < columns; j++) {
        order[j] = (keyed_item){(uint64_t)depth[j], j};
        fork[j] = -1;
    }
    items_sort(order, order + columns, columns);
    for (int j = order[columns - 1].item; j >= 0; j = best->parent[j])
        fork[j] = depth[j];
    for (int k = 0; k < columns; k++) {
        int j = order[k].item;
        bool on_path = fork[j] >= 0;
        if (!on_path)
            fork[j] = best->parent[j] < 0 ? 0 : fork[best->parent[j]];
        depth[j] = on_path ? 0 : best->depth + 1 - fork[j];
    }
    for (int j = 0; j < columns; j++)
        order[j] = (keyed_item){(uint64_t)depth[j], j};
    items_sort(order, order + columns, columns);
}

/* `vertices` lists 0, 1, 2, ... */
static void decide(depth_search *s, const keyed_item *order, const keyed_item *vertices, int depth,
                   forest *best) {
    int all = s->graph.vertices;
    for (s->prefix = depth; s->prefix < all;) {
        int growth = s->prefix < 64 ? 2 + s->prefix / 4 : 3 * s->prefix;
        s->prefix = all - s->prefix < growth ? all : s->prefix + growth;
        if (!fit_all(s, vertices, s->prefix, depth, -1)) {
            best->least_depth = s->budget >= 0 ? depth + 1 : best->least_depth;
            return;
        }
    }
    for (int v = 0; v < all; v++)
        best->parent[order[v].item] = s->parent[v] < 0 ? -1 : order[s->parent[v]].item;
    best->depth = forest_depths(best->parent, all, s->parent);
}

static void narrow(depth_search *s, keyed_item *order, int wanted, forest *best) {
    keyed_item *vertices = order + s->graph.vertices;
    for (int v = 0; v < s->graph.vertices; v++)
        vertices[v].item = v;
    if (wanted >= best->least_depth && wanted < best->depth && wanted <= MOST_SEARCHED_DEPTH)
        decide(s, order, vertices, wanted, best);
    while (s->budget >= 0 && best->least_depth < best->depth && best->depth <= MOST_SEARCHED_DEPTH + 1)
        decide(s, order, vertices, best->depth - 1, best);
}

bool forest_improve(const proxilp_model *model, int wanted, int64_t budget, forest *best) {
    size_t columns = model->columns;
    if (best->depth == best->least_depth || best->least_depth > MOST_SEARCHED_DEPTH ||
        model->nonzeros > budget)
        return true;
    depth_search s = {.budget = budget,
                      .removed = array_zeros(columns, sizeof(bool)),
                      .seen = array_zeros(columns, sizeof(int64_t)),
                      .parent = array_new(columns, sizeof(int)),
                      .failures = calloc(1 << MEMO_BITS, sizeof(failure))};
    keyed_item *order = array_new(2 * columns, sizeof *order);
    int *fork = array_new(columns, sizeof *fork);
    bool done = s.removed && s.seen && s.parent && s.failures && order && fork;
    if (done) {
        order_outward(best, model->columns, s.parent, fork, order);
        done = graph_build(model, order, &s.budget, &s.graph);
    }
    if (done && s.graph.start)
        narrow(&s, order, wanted, best);
    graph_release(&s.graph);
    void *arrays[] = {s.removed, s.seen, s.parent, s.failures, order, fork};
    FREE_ALL(arrays);
    return done && !s.out_of_memory;
}
