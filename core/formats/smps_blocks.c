/* The tree of INDEP and BLOCKS sections: every combination of the blocks' outcomes, or a sample. Each outcome
 * becomes one set of changes, which all the nodes that draw it share. */
#include <stdlib.h>

#include "core/formats/smps.h"

typedef struct {
    int stage;        /* where it is drawn */
    int first, count; /* its outcomes */
    int drawn;        /* the outcome on the current path, from 0 */
    int64_t line;
} random_block;

/* A row whose right-hand side and range are in different blocks, so that its sides depend on both. */
typedef struct {
    change target[2];
    int block[2];
} shared_row;

typedef struct {
    smps *input;
    random_block *blocks; /* by stage, then in the file's order */
    int count;
    int *picks; /* of a sample: for each block, the outcome of each scenario */
    int *set;   /* of each outcome, or -1 until a node needs it */
    int *sets;  /* of one node */
    int *node;  /* of each stage, on the current path */
    shared_row *shared;
    int shared_count, shared_room;
} block_tree;

static int compare_pairs(int64_t a, int64_t b, int64_t then_a, int64_t then_b) {
    return a != b ? (a > b) - (a < b) : (then_a > then_b) - (then_a < then_b);
}

static int compare_outcomes(const void *a, const void *b) {
    const realisation *left = a, *right = b;
    return compare_pairs(left->owner, right->owner, left->line, right->line);
}

static int compare_blocks(const void *a, const void *b) {
    const random_block *left = a, *right = b;
    return compare_pairs(left->stage, right->stage, left->line, right->line);
}

/* A block may list a number of the first period, as PySP does, if all its outcomes agree on it. */
static proxilp_error *check_first_period(const smps *input, const realisation *first,
                                         const realisation *each) {
    change_list list = changes_of_stage(input, each->changes, 0);
    for (int k = list.first; k < list.first + list.count; k++) {
        const change *item = &input->changes[k];
        if (each->law.kind != LAW_DISCRETE || item->value != changes_value(input, first->changes, item))
            return smps_target_error(input, item, "is in the first period, which cannot be random");
    }
    return NULL;
}

static proxilp_error *check_outcomes(const smps *input, const random_block *item) {
    const realisation *outcomes = &input->outcomes[item->first];
    proxilp_error *error = NULL;
    for (int k = 0; !error && k < item->count; k++) {
        if (k > 0 && (outcomes[0].law.kind != LAW_DISCRETE || outcomes[k].law.kind != LAW_DISCRETE))
            return smps_target_error(input, &input->changes[outcomes[k].changes.first],
                                     "is given two distributions");
        error = check_first_period(input, outcomes, &outcomes[k]);
    }
    return error;
}

/* Without a period, or with the first, a block is drawn where its earliest random number is used. */
static proxilp_error *find_stage(const smps *input, random_block *item) {
    const change *earliest = NULL;
    int declared = -1;
    for (int k = item->first; k < item->first + item->count; k++) {
        const realisation *each = &input->outcomes[k];
        if (each->stage >= 0 && declared >= 0 && each->stage != declared)
            return ERROR_AT(((place){input->stoch, each->line}), INVALID_STRUCTURE,
                            "the outcomes of one block or entry name different periods");
        declared = each->stage >= 0 ? each->stage : declared;
        int certain = changes_of_stage(input, each->changes, 0).count, at = each->changes.first + certain;
        if (certain < each->changes.count && (!earliest || input->changes[at].stage < earliest->stage))
            earliest = &input->changes[at];
    }
    if (earliest && earliest->stage < declared)
        return smps_target_error(input, earliest, "is used before the period in which it becomes known");
    item->stage = earliest ? earliest->stage : 1;
    if (declared > 0)
        item->stage = declared;
    return check_outcomes(input, item);
}

static proxilp_error *gather_blocks(block_tree *tree) {
    smps *input = tree->input;
    if (input->outcome_count)
        qsort(input->outcomes, (size_t)input->outcome_count, sizeof(realisation), compare_outcomes);
    for (int k = 0; k < input->outcome_count; k++) {
        if (k == 0 || input->outcomes[k].owner != input->outcomes[k - 1].owner)
            tree->blocks[tree->count++] = (random_block){.first = k, .line = input->outcomes[k].line};
        tree->blocks[tree->count - 1].count++;
    }
    proxilp_error *error = NULL;
    for (int k = 0; !error && k < tree->count; k++)
        error = find_stage(input, &tree->blocks[k]);
    qsort(tree->blocks, (size_t)tree->count, sizeof(random_block), compare_blocks);
    return error;
}

static proxilp_error *check_size(const block_tree *tree) {
    int stages = tree->input->periods.count;
    if (tree->input->sample_size)
        return smps_check_size(tree->input, (const double[]){1, tree->input->sample_size});
    double *nodes = calloc((size_t)stages, sizeof *nodes), product = 1;
    if (!nodes)
        return proxilp_error_no_memory();
    for (int stage = 0, k = 0; stage < stages; stage++) {
        for (; k < tree->count && tree->blocks[k].stage == stage; k++)
            product *= tree->blocks[k].count;
        nodes[stage] = product;
    }
    proxilp_error *error = smps_check_size(tree->input, nodes);
    free(nodes);
    return error;
}

/* A change, and the block that makes it. */
typedef struct {
    change target;
    int block;
} claim;

static proxilp_error *compare_claims(block_tree *tree, const claim *claims, int count) {
    for (int k = 1; k < count; k++) {
        const claim *a = &claims[k - 1], *b = &claims[k];
        if (a->block == b->block)
            continue;
        if (!compare_targets(&a->target, &b->target))
            return smps_target_error(tree->input, &b->target, "is set by two independent blocks or entries");
        if (a->target.kind != TARGET_RHS || b->target.kind != TARGET_RANGE || a->target.row != b->target.row)
            continue;
        if (!reserve_item(&tree->shared, tree->shared_count, &tree->shared_room, sizeof(shared_row)))
            return proxilp_error_no_memory();
        tree->shared[tree->shared_count++] = (shared_row){{a->target, b->target}, {a->block, b->block}};
    }
    return NULL;
}

static proxilp_error *check_independence(block_tree *tree) {
    const smps *input = tree->input;
    claim *claims = calloc((size_t)input->change_count + 1, sizeof *claims);
    if (!claims)
        return proxilp_error_no_memory();
    int count = 0;
    for (int number = 0; number < tree->count; number++)
        for (int k = 0; k < tree->blocks[number].count; k++) {
            change_list list = input->outcomes[tree->blocks[number].first + k].changes;
            for (int at = list.first; at < list.first + list.count; at++)
                claims[count++] = (claim){input->changes[at], number};
        }
    qsort(claims, (size_t)count, sizeof *claims, compare_changes);
    proxilp_error *error = compare_claims(tree, claims, count);
    free(claims);
    return error;
}

/* A block's first outcome gives the values that later ones leave out. Changes to the first stage, on which
 * they all agree, move to the root. */
static proxilp_error *complete_outcomes(block_tree *tree) {
    smps *input = tree->input;
    int first_of_root = input->change_count;
    for (int k = 0; k < input->outcome_count; k++) {
        change_list *list = &input->outcomes[k].changes;
        for (; list->count && input->changes[list->first].stage == 0; list->first++, list->count--)
            if (!changes_append(input, input->changes[list->first]))
                return proxilp_error_no_memory();
    }
    input->root = changes_close(input, first_of_root);
    for (const random_block *item = tree->blocks; item < tree->blocks + tree->count; item++) {
        realisation *outcomes = &input->outcomes[item->first];
        proxilp_error *error = proxilp_limits_check(input->core.program.limits, PROXILP_LIMIT_NONZEROS,
                                                    (item->count - 1.0) * outcomes[0].changes.count);
        if (error)
            return place_error((place){input->stoch, item->line}, error);
        for (int k = 1; k < item->count; k++)
            if (!changes_merge(input, outcomes[0].changes, outcomes[k].changes, &outcomes[k].changes))
                return proxilp_error_no_memory();
    }
    return NULL;
}

static proxilp_error *add_shared_rows(const block_tree *tree, int stage, int *set_count) {
    smps *input = tree->input;
    int first = input->change_count;
    for (int k = 0; k < tree->shared_count; k++)
        for (int side = 0; side < 2 && tree->shared[k].target[0].stage == stage; side++) {
            const random_block *source = &tree->blocks[tree->shared[k].block[side]];
            const change *drawn = changes_find(input, input->outcomes[source->first + source->drawn].changes,
                                               &tree->shared[k].target[side]);
            if (drawn && !changes_append(input, *drawn))
                return proxilp_error_no_memory();
        }
    change_list list = {first, input->change_count - first};
    proxilp_error *error = list.count ? smps_add_set(input, list, &tree->sets[(*set_count)++]) : NULL;
    input->change_count = first;
    return error;
}

/* Adds the nodes of the current path from `from` down to its leaf. */
static proxilp_error *add_path(const block_tree *tree, int from) {
    smps *input = tree->input;
    double probability = input->sample_size ? 1.0 / input->sample_size : 1;
    proxilp_error *error = NULL;
    for (int stage = 1, k = 0; !error && stage < input->periods.count; stage++) {
        int set_count = 0;
        for (; !error && k < tree->count && tree->blocks[k].stage == stage; k++) {
            int drawn = tree->blocks[k].first + tree->blocks[k].drawn;
            if (!input->sample_size)
                probability *= input->outcomes[drawn].probability;
            if (tree->set[drawn] < 0)
                error = smps_add_set(input, input->outcomes[drawn].changes, &tree->set[drawn]);
            tree->sets[set_count++] = tree->set[drawn];
        }
        if (error || stage < from)
            continue;
        error = add_shared_rows(tree, stage, &set_count);
        if (!error)
            error = proxilp_model_add_node(input->core.program.model, tree->node[stage - 1], NULL,
                                           probability, set_count, tree->sets, &tree->node[stage]);
    }
    return error;
}

/* Counts through the combinations like an odometer. Returns the first stage that changes, or 0 at the end. */
static int draw_next(const block_tree *tree) {
    for (int k = tree->count - 1; k >= 0; k--) {
        if (++tree->blocks[k].drawn < tree->blocks[k].count)
            return tree->blocks[k].stage;
        tree->blocks[k].drawn = 0;
    }
    return 0;
}

static proxilp_error *draw_sample(block_tree *tree) {
    smps *input = tree->input;
    size_t size = (size_t)input->sample_size;
    proxilp_error *error = proxilp_limits_check(input->core.program.limits, PROXILP_LIMIT_NONZEROS,
                                                (double)tree->count * input->sample_size);
    if (error)
        return proxilp_error_at(error, "%s, with a sample of %zu", proxilp_text_name(input->stoch), size);
    tree->picks = array_new((size_t)tree->count * size, sizeof(int));
    if (!tree->picks)
        return proxilp_error_no_memory();
    for (int k = 0; !error && k < tree->count; k++)
        error =
            smps_draw(input, tree->blocks[k].first, tree->blocks[k].count, tree->picks + (size_t)k * size);
    return error;
}

static proxilp_error *add_nodes(block_tree *tree) {
    const smps *input = tree->input;
    size_t size = (size_t)input->sample_size;
    tree->set = array_new((size_t)input->outcome_count, sizeof(int));
    if (!tree->set)
        return proxilp_error_no_memory();
    memset(tree->set, -1, (size_t)input->outcome_count * sizeof(int));
    proxilp_error *error = NULL;
    for (int from = 1; !size && !error && from; from = draw_next(tree))
        error = add_path(tree, from);
    for (size_t scenario = 0; !error && scenario < size; scenario++) {
        for (int k = 0; k < tree->count; k++)
            tree->blocks[k].drawn = tree->picks[(size_t)k * size + scenario] - tree->blocks[k].first;
        error = add_path(tree, 1);
    }
    return error;
}

static proxilp_error *build(block_tree *tree) {
    smps *input = tree->input;
    proxilp_error *error = gather_blocks(tree);
    if (!error)
        error = check_size(tree);
    if (!error)
        error = check_independence(tree);
    if (!error)
        error = complete_outcomes(tree);
    if (!error && input->sample_size)
        error = draw_sample(tree);
    if (!error)
        error = smps_fill_template(input);
    return error ? error : add_nodes(tree);
}

proxilp_error *smps_build_blocks(smps *input) {
    size_t most = (size_t)input->outcome_count + 1;
    block_tree tree = {.input = input,
                       .blocks = calloc(most, sizeof(random_block)),
                       .sets = calloc(most, sizeof(int)),
                       .node = calloc((size_t)input->periods.count, sizeof(int))};
    proxilp_error *error = tree.blocks && tree.sets && tree.node ? build(&tree) : proxilp_error_no_memory();
    free(tree.blocks);
    free(tree.picks);
    free(tree.set);
    free(tree.sets);
    free(tree.node);
    free(tree.shared);
    return error;
}
