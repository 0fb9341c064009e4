#include "core/analysis/graph.h"

#include <stdlib.h>

/* Past this, the graph alone would take gigabytes. */
enum { MOST_PAIRS = 400000000 };

/* Every ordered pair of columns in a row, so that an edge may come several times. */
typedef struct {
    int count;
    int *from, *to;
} pair_list;

static int64_t count_pairs(const proxilp_model *model, proxilp_row_reader *reader, int64_t most) {
    int64_t pairs = 0;
    for (int i = 0; i < model->rows && pairs <= most; i++) {
        int64_t count = model_read_row(reader, i).count;
        pairs += count * (count - 1);
    }
    return pairs;
}

static void list_pairs(const proxilp_model *model, proxilp_row_reader *reader, const int *vertex,
                       pair_list *pairs) {
    for (int i = 0; i < model->rows; i++) {
        model_row row = model_read_row(reader, i);
        for (int a = 0; a < row.count; a++)
            for (int b = 0; b < row.count; b++)
                if (a != b) {
                    pairs->from[pairs->count] = vertex[row.index[a]];
                    pairs->to[pairs->count++] = vertex[row.index[b]];
                }
    }
}

/* Turning the pairs around in the order of their first vertex sorts each list, and shows the repeats. */
static void join_pairs(pair_list *pairs, int *end, graph *g) {
    items_group(pairs->from, pairs->count, g->vertices, g->start, g->neighbour);
    memcpy(end, g->start, (size_t)g->vertices * sizeof *end);
    int *sorted = pairs->from, kept = 0;
    for (int v = 0; v < g->vertices; v++)
        for (int k = g->start[v]; k < g->start[v + 1]; k++) {
            int u = pairs->to[g->neighbour[k]];
            if (end[u] == g->start[u] || sorted[end[u] - 1] != v)
                sorted[end[u]++] = v;
        }
    for (int v = 0; v < g->vertices; v++) {
        int count = end[v] - g->start[v];
        memcpy(g->neighbour + kept, sorted + g->start[v], (size_t)count * sizeof *sorted);
        g->start[v] = kept;
        kept += count;
    }
    g->start[g->vertices] = kept;
}

static bool fill(const proxilp_model *model, proxilp_row_reader *reader, const keyed_item *order,
                 int64_t pair_count, graph *g) {
    pair_list pairs = {0, array_new(pair_count, sizeof(int)), array_new(pair_count, sizeof(int))};
    int *vertex = array_new(g->vertices, sizeof *vertex);
    g->start = array_new((size_t)g->vertices + 1, sizeof(int));
    g->neighbour = array_new(pair_count, sizeof(int));
    bool done = pairs.from && pairs.to && vertex && g->start && g->neighbour;
    if (done) {
        for (int v = 0; v < g->vertices; v++)
            vertex[order[v].item] = v;
        list_pairs(model, reader, vertex, &pairs);
        join_pairs(&pairs, vertex, g);
    } else {
        graph_release(g);
    }
    free(pairs.from);
    free(pairs.to);
    free(vertex);
    return done;
}

bool graph_build(const proxilp_model *model, const keyed_item *order, int64_t *budget, graph *built) {
    *built = (graph){.vertices = model->columns};
    proxilp_row_reader *reader = proxilp_row_reader_new(model);
    if (!reader)
        return false;
    int64_t most = *budget / 2 < MOST_PAIRS ? *budget / 2 : MOST_PAIRS,
            pairs = count_pairs(model, reader, most);
    bool done = pairs > most || fill(model, reader, order, pairs, built);
    *budget -= pairs;
    proxilp_row_reader_free(reader);
    return done;
}

void graph_release(graph *g) {
    free(g->start);
    free(g->neighbour);
    *g = (graph){0};
}

int *column_degrees(const proxilp_model *model) {
    proxilp_row_reader *reader = proxilp_row_reader_new(model);
    int *degree = reader ? array_zeros(model->columns, sizeof *degree) : NULL;
    for (int i = 0; degree && i < model->rows; i++) {
        model_row row = model_read_row(reader, i);
        for (int k = 0; k < row.count; k++)
            degree[row.index[k]]++;
    }
    proxilp_row_reader_free(reader);
    return degree;
}

proxilp_error *check_search(const proxilp_model *model, int64_t first, int64_t second) {
    if (!model_is_finished(model))
        return proxilp_error_new(PROXILP_ERROR_MISUSE, "the model is not finished");
    if (first < 0 || second < 0)
        return proxilp_error_new(PROXILP_ERROR_INVALID_OPTION,
                                 "a size or a budget is %lld, which is negative",
                                 (long long)(first < 0 ? first : second));
    return NULL;
}
