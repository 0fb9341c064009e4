/* The tree of a SCENARIOS section. A scenario shares its parent's nodes before the stage where it branches.
 * From there on it has its own, with the parent's values under its changes. */
#include <math.h>
#include <stdlib.h>

#include "core/formats/smps.h"

/* Where a scenario passes through a stage. */
typedef struct {
    change_list changes; /* against the core */
    int set;             /* of the model, for those changes */
    int node;
} step;

typedef struct {
    smps *input;
    int stages;
    int shared_by_root; /* ROOT, the core's own path, has nodes at the stages before this one */
    step *steps;        /* ROOT's, then each scenario's */
} scenario_tree;

static step *path_of(const scenario_tree *tree, int scenario) {
    return tree->steps + (size_t)(scenario + 1) * (size_t)tree->stages;
}

/* Many files let every scenario branch at the first period, though all share it. */
static int branch_stage(const realisation *scenario) {
    return scenario->stage > 1 ? scenario->stage : 1;
}

static proxilp_error *check_size(scenario_tree *tree) {
    const smps *input = tree->input;
    if (input->sample_size)
        return smps_check_size(input, (const double[]){1, input->sample_size});
    double *nodes = calloc((size_t)tree->stages, sizeof *nodes);
    int *on_root = calloc((size_t)input->outcome_count, sizeof *on_root);
    proxilp_error *error = NULL;
    if (nodes && on_root) {
        for (int k = 0; k < input->outcome_count; k++) {
            const realisation *scenario = &input->outcomes[k];
            int branch = branch_stage(scenario), parent = scenario->owner;
            nodes[branch]++;
            on_root[k] = parent >= 0 && on_root[parent] < branch ? on_root[parent] : branch;
            if (on_root[k] > tree->shared_by_root)
                tree->shared_by_root = on_root[k];
        }
        for (int stage = 1; stage < tree->stages; stage++)
            nodes[stage] += nodes[stage - 1];
        for (int stage = 0; stage < tree->shared_by_root; stage++)
            nodes[stage]++;
        error = smps_check_size(input, nodes);
    } else {
        error = proxilp_error_no_memory();
    }
    free(nodes);
    free(on_root);
    return error;
}

/* Each target of `targets` must have one value under both lists. */
static proxilp_error *check_agreement(const smps *input, change_list targets, change_list a, change_list b,
                                      const realisation *scenario) {
    for (int k = targets.first; k < targets.first + targets.count; k++) {
        change item = input->changes[k];
        if (changes_value(input, a, &item) == changes_value(input, b, &item))
            continue;
        item.line = item.line > scenario->line ? item.line : scenario->line;
        return smps_target_error(input, &item,
                                 item.stage
                                     ? "differs from the parent's before the scenario branches"
                                     : "is in the first period, which must be the same in every scenario");
    }
    return NULL;
}

static proxilp_error *resolve_scenario(scenario_tree *tree, int number, double *coefficients) {
    smps *input = tree->input;
    const realisation *scenario = &input->outcomes[number];
    const step *parent = path_of(tree, scenario->owner);
    step *path = path_of(tree, number);
    proxilp_error *error = NULL;
    if (scenario->owner < 0 && scenario->stage == 0)
        error = check_agreement(input, input->root, input->root, scenario->changes, scenario);
    for (int stage = 0; !error && stage < tree->stages; stage++) {
        change_list own = changes_of_stage(input, scenario->changes, stage);
        path[stage].changes = parent[stage].changes;
        if (stage < branch_stage(scenario)) {
            error = check_agreement(input, own, own, parent[stage].changes, scenario);
            continue;
        }
        int before = input->change_count;
        if (!changes_merge(input, parent[stage].changes, own, &path[stage].changes))
            return proxilp_error_no_memory();
        /* Inherited coefficients need not be in the core, so the size check has not seen them. */
        for (int k = before; k < input->change_count; k++)
            *coefficients += input->changes[k].kind == TARGET_COEFFICIENT;
        error = place_error(
            (place){input->stoch, scenario->line},
            proxilp_limits_check(input->core.program.limits, PROXILP_LIMIT_NONZEROS, *coefficients));
    }
    return error;
}

static proxilp_error *add_root_path(scenario_tree *tree) {
    const smps *input = tree->input;
    const char *name = names_find(&input->owners, "ROOT", 4) < 0 ? "ROOT" : "ROOT OF THE CORE";
    step *path = path_of(tree, -1);
    proxilp_error *error = NULL;
    for (int stage = 1; !error && stage < tree->shared_by_root; stage++)
        error = proxilp_model_add_node(input->core.program.model, path[stage - 1].node, name, 0, 0, NULL,
                                       &path[stage].node);
    return error;
}

static proxilp_error *add_scenario(scenario_tree *tree, int number) {
    smps *input = tree->input;
    const realisation *scenario = &input->outcomes[number];
    const step *parent = path_of(tree, scenario->owner);
    step *path = path_of(tree, number);
    proxilp_error *error = NULL;
    for (int stage = 1; !error && stage < tree->stages; stage++) {
        change_list changes = path[stage].changes;
        path[stage].node = parent[stage].node;
        path[stage].set = parent[stage].set;
        if (stage < branch_stage(scenario))
            continue;
        if (changes.count && (changes.first != parent[stage].changes.first || !parent[stage].changes.count))
            error = smps_add_set(input, changes, &path[stage].set);
        if (!error)
            error = proxilp_model_add_node(input->core.program.model, path[stage - 1].node,
                                           names_get(&input->owners, number), scenario->probability,
                                           changes.count > 0, &path[stage].set, &path[stage].node);
    }
    return error;
}

static proxilp_error *add_all(scenario_tree *tree) {
    proxilp_error *error = add_root_path(tree);
    for (int k = 0; !error && k < tree->input->outcome_count; k++)
        error = add_scenario(tree, k);
    return error;
}

static proxilp_error *add_sample(const scenario_tree *tree) {
    smps *input = tree->input;
    int *picks = array_new((size_t)input->sample_size, sizeof *picks);
    if (!picks)
        return proxilp_error_no_memory();
    proxilp_error *error = smps_draw(input, 0, input->outcome_count, picks);
    for (int k = 0; !error && k < input->sample_size; k++) {
        step *leaf = &path_of(tree, picks[k])[1];
        if (!leaf->node)
            error = smps_add_set(input, leaf->changes, &leaf->set);
        if (!error)
            error = proxilp_model_add_node(input->core.program.model, 0, NULL, 1.0 / input->sample_size, 1,
                                           &leaf->set, &leaf->node);
    }
    free(picks);
    return error;
}

proxilp_error *smps_build_scenarios(smps *input) {
    scenario_tree tree = {.input = input, .stages = input->periods.count};
    int count = input->outcome_count;
    proxilp_error *error = check_size(&tree);
    if (!error) /* scenarios that branch late have few nodes, but a step at every stage */
        error = proxilp_error_at(proxilp_limits_check(input->core.program.limits, PROXILP_LIMIT_NONZEROS,
                                                      (tree.stages - 2.0) * (count - 1)),
                                 "%s, with %d scenarios of %d periods", proxilp_text_name(input->stoch),
                                 count, tree.stages);
    if (error)
        return error;
    tree.steps = calloc(((size_t)count + 1) * (size_t)tree.stages, sizeof *tree.steps);
    if (!tree.steps)
        return proxilp_error_no_memory();
    if (input->outcomes[0].stage == 0)
        tree.steps[0].changes = input->root = changes_of_stage(input, input->outcomes[0].changes, 0);
    double coefficients = 0;
    for (int k = 0; !error && k < count; k++)
        error = resolve_scenario(&tree, k, &coefficients);
    if (!error)
        error = smps_fill_template(input);
    if (!error)
        error = input->sample_size ? add_sample(&tree) : add_all(&tree);
    free(tree.steps);
    return error;
}
