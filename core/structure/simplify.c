#include "core/structure/simplify.h"

#include "core/model/model.h"
#include "core/presolve/reduce_program.h"
#include "core/structure/nesting.h"

/* Where rows define the costs, at most this share of the columns have one. */
#define FEW_COSTS 0.25
/* Nonzeros of a node that is solved in less time than it takes to write anew. */
enum { TINY_NODE = 30 };
/* A gain that is not none. */
#define ANY_GAIN 1e-12

static bool is_worth_a_look(const problem *first, const parameters *set) {
    return set->presolve_rounds > 0 && (double)first->model->nonzeros >= set->presolve_from &&
           problem_given_model(first) == first->model;
}

static bool is_free(const problem *p, int column) {
    return p->lower[column] == -INFINITY && p->upper[column] == INFINITY;
}

/* Whether a row seems to define a cost: it has one column with a cost, which lacks a bound, among several
 * without. The rows are read only if such columns are free, or the costs are few. */
static bool defines_costs(const problem *p) {
    int costly = 0, open = 0, free_ones = 0;
    for (int j = 0; j < p->columns; j++)
        if (p->cost[j] != 0) {
            costly++;
            open += isinf(p->upper[j] - p->lower[j]) != 0;
            free_ones += is_free(p, j);
        }
    bool are_few = open > 0 && costly <= FEW_COSTS * p->columns, found = false;
    problem_reader *reader = are_few || free_ones > 0 ? problem_reader_new(p) : NULL;
    for (int i = 0; reader && !found && i < p->rows; i++) {
        problem_row row = problem_read_row(reader, i);
        int count = 0, j = 0;
        for (int k = 0; k < row.count; k++)
            if (p->cost[row.index[k]] != 0 && count++ == 0)
                j = row.index[k];
        found =
            count == 1 && (is_free(p, j) || (are_few && row.count > 3 && isinf(p->upper[j] - p->lower[j])));
    }
    problem_reader_free(reader);
    return found;
}

problem *simplify_early(const problem *first, const presolve_request *request, const parameters *set,
                        stop_signal stop) {
    const proxilp_model *model = first->model;
    if (!is_worth_a_look(first, set))
        return NULL;
    if (model->tree.nodes > set->presolve_most_nodes &&
        model->nonzeros < TINY_NODE * (int64_t)model->tree.nodes)
        return NULL;
    if (model->tree.nodes > 0)
        return problem_reduce(first, request, &(reduce_request){NULL, false, set->presolve_gain, set, stop});
    if (model->given_parent || !(problem_has_ties(first) || defines_costs(first)))
        return NULL;
    return problem_reduce(first, request, &(reduce_request){model->given_stage, true, ANY_GAIN, set, stop});
}

/* The rows of one leaf. `place` holds each column's number there plus one, and `use` says which are its own.
 */
static bool write_leaf(const problem *p, const int *owner, int leaf, editable *block, int *place,
                       uint8_t *use) {
    problem_reader *reader = problem_reader_new(p);
    for (int i = 0; reader && i < p->rows; i++) {
        row_columns columns = problem_read_columns(reader, i);
        int k = 0;
        while (k < columns.count && owner[columns.index[k]] != leaf)
            k++;
        if (k == columns.count)
            continue;
        problem_row row = problem_read_row(reader, i);
        editable_add_row(block, row.lower, row.upper);
        for (k = 0; k < row.count; k++) {
            int j = row.index[k];
            if (!place[j])
                place[j] =
                    1 + editable_add_column(block, p->cost[j], p->lower[j], p->upper[j], p->integer[j]);
            use[place[j] - 1] = owner[j] == leaf ? USE_ORDINARY : USE_KEPT;
            editable_add_entry(block, place[j] - 1, row.value[k]);
        }
    }
    bool done = reader != NULL;
    problem_reader_free(reader);
    return done;
}

static int largest_node(const problem *p, const partition *parts) {
    int *size = array_zeros(parts->nodes, sizeof *size), largest = parts->nodes - 1;
    for (int j = 0; size && j < p->columns; j++)
        if (++size[parts->owner[j]] > size[largest] && parts->owner[j] > 0)
            largest = parts->owner[j];
    free(size);
    return largest;
}

static double size_of(const program *p) {
    return (double)p->columns + p->start[p->rows];
}

/* One block tells cheaply whether reducing them all would pay. */
static bool sample_shrinks(const problem *p, const partition *parts, const parameters *set,
                           stop_signal stop) {
    editable *block = editable_new(&(program){.leeway = p->leeway}, false,
                                   (editable_room){p->rows, p->columns, p->nonzeros});
    int *place = array_zeros(p->columns, sizeof *place);
    uint8_t *use = array_new(p->columns, sizeof *use);
    reduction r = {0};
    bool shrinks = block && place && use &&
                   write_leaf(p, parts->owner, largest_node(p, parts), block, place, use) &&
                   reduction_run(&block->program,
                                 &(reduction_request){.use = use, .parameters = set, .stop = stop}, &r) &&
                   size_of(&r.reduced->program) <= (1 - set->presolve_blocks_gain) * size_of(&block->program);
    reduction_release(&r);
    free(block);
    free(place);
    free(use);
    return shrinks;
}

problem *simplify_late(const problem *first, const partition *parts, const presolve_request *request,
                       const parameters *set, stop_signal stop) {
    if (!is_worth_a_look(first, set) || first->model->tree.nodes > 0 || parts->crossings > 0)
        return NULL;
    if (parts->nodes == 1)
        return problem_reduce(first, request, &(reduce_request){NULL, false, ANY_GAIN, set, stop});
    if ((double)first->nonzeros < set->presolve_blocks_from * parts->nodes ||
        !sample_shrinks(first, parts, set, stop))
        return NULL;
    /* A parent precedes its children, so the nodes' numbers serve as stages. */
    int *stage = array_new(first->model->columns, sizeof *stage);
    reduce_request how = {stage, false, set->presolve_blocks_gain, set, stop};
    problem *made =
        stage && problem_spread(first, parts->owner, stage) ? problem_reduce(first, request, &how) : NULL;
    free(stage);
    return made;
}
