/* The tree of the scenario form. The children of a node are a list of nodes, or a table whose lines are
 * nodes that all have the same children. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "api/forms.h"
#include "api/template_form.h"

static const char *const node_keys[] = {"name", "probability", "values", "scenarios"};
enum { NAME, PROBABILITY, VALUES, CHILDREN, NODE_KEYS };

/* Bounds the recursion, which follows the nesting of the JSON. */
enum { MOST_STAGES = 250 };

typedef struct {
    template_form template;
    int value_lists;
    char path[PROXILP_NAME_SIZE]; /* the names from the root to the node being read, joined by dots */
} tree_reader;

typedef struct {
    int node, stage;
    double probability;
    size_t path_length;
    bool named; /* it or an ancestor */
} tree_node;

/* A parameter that a node gives, and where its value stands. */
typedef struct {
    parameter *parameter;
    doc_value value;
} given_value;

/* One node of a list, or the current line of a table. */
typedef struct {
    doc_value whole, member[NODE_KEYS];
    int place, siblings;
    int value_count;
    given_value *values;
} node_source;

/* The length of the table's first array. */
static int table_lines(const doc_value member[NODE_KEYS]) {
    doc_value first_key =
        doc_type_of(member[VALUES]) == DOC_OBJECT ? doc_first(member[VALUES]) : (doc_value){0};
    doc_value array =
        first_key.at ? doc_next(first_key) : member[doc_is_given(member[NAME]) ? NAME : PROBABILITY];
    return doc_type_of(array) == DOC_ARRAY ? doc_count(array) : 0;
}

/* Adds to nodes[t] the number of nodes in each stage, when `children` stands under `parents` nodes. */
static proxilp_error *count_nodes(int stages, doc_value holder, doc_value children, int stage, double parents,
                                  double *nodes) {
    if (stage == stages)
        return doc_is_given(children) ? field_error(children, "the tree is deeper than the %d stages", stages)
                                      : NULL;
    if (!doc_is_given(children))
        return field_error(holder, "needs 'scenarios' for stage %d of %d%s", stage + 1, stages,
                           stages == 2 ? ", or a CSV file that holds them" : "");
    if (doc_count(children) == 0)
        return field_expected(children, "a list of at least one scenario, or a table");
    bool is_table = doc_type_of(children) == DOC_OBJECT;
    for (doc_value node = is_table ? children : doc_first(children); node.at; node = doc_next(node)) {
        doc_value member[NODE_KEYS];
        proxilp_error *error = field_members(node, node_keys, NODE_KEYS, member);
        double count = parents * (is_table ? table_lines(member) : 1);
        if (!error && count == 0)
            error = field_error(node, "a table of scenarios needs arrays with one value for each scenario");
        if (!error)
            error = count_nodes(stages, node, member[CHILDREN], stage + 1, count, nodes);
        nodes[stage] += count;
        if (error || is_table)
            return error;
    }
    return NULL;
}

/* Nested tables multiply, so the tree is measured before any of it is made. */
static proxilp_error *check_size(const template_form *template, doc_value root, doc_value scenarios,
                                 const proxilp_limits *limits) {
    double nodes[MOST_STAGES] = {1};
    proxilp_error *error = count_nodes(template->stages, root, scenarios, 1, 1, nodes);
    return error ? error : doc_locate(scenarios, template_check_size(template, nodes, limits));
}

static proxilp_error *list_values(tree_reader *reader, int stage, node_source *source) {
    doc_value values = source->member[VALUES];
    if (!doc_is_given(values))
        return NULL;
    proxilp_error *error = field_require_type(values, DOC_OBJECT);
    if (!error && !(source->values = malloc(((size_t)doc_count(values) + 1) * sizeof *source->values)))
        error = proxilp_error_no_memory();
    reader->value_lists++;
    for (doc_value key = doc_first(values); key.at && !error; key = doc_next_key(key)) {
        parameter *given;
        if ((error = template_find_parameter(&reader->template, key, &given)))
            break;
        if (given->last_list == reader->value_lists)
            return field_error(key, "the parameter '%s' is repeated", given->name);
        if (!template_uses_from(&reader->template, given, stage))
            return field_error(
                key, "the parameter '%s' is not used in stage %d or later, so it can have no effect here",
                given->name, stage + 1);
        given->last_list = reader->value_lists;
        given->givers++;
        source->values[source->value_count++] = (given_value){given, doc_next(key)};
    }
    return error;
}

static void drop_values(node_source *source) {
    for (int k = 0; k < source->value_count; k++)
        source->values[k].parameter->givers--;
    free(source->values);
}

static proxilp_error *require_values(const template_form *template, int stage, doc_value node) {
    for (int u = stage > 0 ? template->end[stage - 1].uses : 0; u < template->end[stage].uses; u++) {
        const parameter *used = &template->parameters[template->uses[u].parameter];
        if (isnan(used->standard) && used->givers == 0)
            return field_error(
                stage > 0 ? node : template->uses[u].at,
                "the parameter '%s' has no value in stage %d: give it %sa default in 'parameters'%s",
                used->name, stage + 1, stage > 0 ? "one in 'values', or " : "",
                strpbrk(used->name, "+*/") ? " (a formula has only one parameter)" : "");
    }
    return NULL;
}

static proxilp_error *add_changes(const template_form *template, int stage, given_value given) {
    double number;
    proxilp_error *error =
        field_number(given.value, given.parameter->only_bounds ? FIELD_BOUND : FIELD_FINITE, &number);
    return error ? error
                 : doc_locate(given.value, template_add_changes(template, stage, given.parameter, number));
}

static proxilp_error *extend_path(tree_reader *reader, const node_source *source, tree_node *node) {
    char label[PROXILP_NAME_SIZE];
    if (doc_is_given(source->member[NAME])) {
        proxilp_error *error = field_string(source->member[NAME], label);
        if (error)
            return error;
        node->named = true;
    } else {
        proxilp_format_number(source->place + 1, label);
    }
    size_t length = strlen(label);
    if (node->path_length + length + 2 > sizeof reader->path)
        return field_error(source->whole, "the names from the root to this node are too long");
    if (node->stage > 1)
        reader->path[node->path_length++] = '.';
    memcpy(reader->path + node->path_length, label, length + 1);
    node->path_length += length;
    return NULL;
}

static proxilp_error *read_probability(const node_source *source, double *probability) {
    doc_value given = source->member[PROBABILITY];
    if (!given.at) {
        *probability /= source->siblings;
        return NULL;
    }
    double share;
    proxilp_error *error = field_number(given, FIELD_FINITE, &share);
    *probability *= share;
    return error || share >= 0 ? error : field_expected(given, "a probability, 0 or more");
}

static proxilp_error *read_children(tree_reader *reader, doc_value children, tree_node parent);

static proxilp_error *add_node(tree_reader *reader, const node_source *source, tree_node parent) {
    proxilp_model *model = reader->template.model;
    tree_node node = parent;
    node.stage++;
    int set = 0, sets = source->value_count > 0;
    proxilp_error *error = sets ? proxilp_model_add_change_set(model, &set) : NULL;
    for (int k = 0; k < source->value_count && !error; k++)
        error = add_changes(&reader->template, node.stage, source->values[k]);
    if (!error)
        error = read_probability(source, &node.probability);
    if (!error)
        error = extend_path(reader, source, &node);
    if (!error)
        error = doc_locate(source->whole,
                           proxilp_model_add_node(model, parent.node, node.named ? reader->path : NULL,
                                                  node.probability, sets, &set, &node.node));
    return error ? error : read_children(reader, source->member[CHILDREN], node);
}

static proxilp_error *open_source(tree_reader *reader, doc_value object, int stage, node_source *source) {
    *source = (node_source){.whole = object};
    proxilp_error *error = field_members(object, node_keys, NODE_KEYS, source->member);
    if (!error)
        error = list_values(reader, stage, source);
    return error ? error : require_values(&reader->template, stage, object);
}

static proxilp_error *read_list(tree_reader *reader, doc_value list, tree_node parent) {
    proxilp_error *error = NULL;
    bool has_probabilities = false;
    int place = 0;
    for (doc_value node = doc_first(list); node.at && !error; node = doc_next(node), place++) {
        node_source source;
        error = open_source(reader, node, parent.stage + 1, &source);
        source.place = place;
        source.siblings = doc_count(list);
        if (place == 0)
            has_probabilities = source.member[PROBABILITY].at != NULL;
        if (!error && has_probabilities != (source.member[PROBABILITY].at != NULL))
            error = field_error(
                node, "give a probability to every scenario of a list, or to none for equal shares");
        if (!error)
            error = add_node(reader, &source, parent);
        drop_values(&source);
    }
    return error;
}

/* Turns an array of the table into its first element. */
static proxilp_error *open_array(doc_value *array, int lines) {
    proxilp_error *error = array->at ? field_require_length(*array, lines, "scenario of the table") : NULL;
    *array = doc_first(*array);
    return error;
}

static void next_line(node_source *source) {
    for (int k = NAME; k <= PROBABILITY; k++)
        if (source->member[k].at)
            source->member[k] = doc_next(source->member[k]);
    for (int k = 0; k < source->value_count; k++)
        source->values[k].value = doc_next(source->values[k].value);
    source->place++;
}

static proxilp_error *read_table(tree_reader *reader, doc_value table, tree_node parent) {
    node_source source;
    proxilp_error *error = open_source(reader, table, parent.stage + 1, &source);
    source.siblings = table_lines(source.member);
    for (int k = NAME; k <= PROBABILITY && !error; k++)
        error = open_array(&source.member[k], source.siblings);
    for (int k = 0; k < source.value_count && !error; k++)
        error = open_array(&source.values[k].value, source.siblings);
    while (!error && source.place < source.siblings) {
        error = add_node(reader, &source, parent);
        next_line(&source);
    }
    drop_values(&source);
    return error;
}

static proxilp_error *read_children(tree_reader *reader, doc_value children, tree_node parent) {
    return doc_type_of(children) == DOC_OBJECT ? read_table(reader, children, parent)
                                               : read_list(reader, children, parent);
}

/* The names that the tree gives values to. They are listed only if a name looks like a formula. */
typedef struct {
    doc_value scenarios;
    json_t *names;
    bool out_of_memory;
} given_names;

static void list_given_names(given_names *given, doc_value children) {
    bool is_table = doc_type_of(children) == DOC_OBJECT;
    for (doc_value node = is_table ? children : doc_first(children); node.at; node = doc_next(node)) {
        doc_value values = field_member(node, node_keys[VALUES]);
        for (doc_value key = doc_first(values); key.at && doc_type_of(values) == DOC_OBJECT;
             key = doc_next_key(key)) {
            char name[PROXILP_NAME_SIZE];
            proxilp_error *error = field_string(key, name); /* reading the tree reports it */
            given->out_of_memory |=
                !error && json_object_set_new_nocheck(given->names, name, json_true()) != 0;
            proxilp_error_free(error);
        }
        list_given_names(given, field_member(node, node_keys[CHILDREN]));
        if (is_table)
            return;
    }
}

static bool tree_gives(void *context, const char *name) {
    given_names *given = context;
    if (!given->names && (given->names = json_object()))
        list_given_names(given, given->scenarios);
    given->out_of_memory |= !given->names;
    return json_object_get(given->names, name) != NULL;
}

proxilp_error *scenario_form_read_template(doc_value root, name_test is_given, proxilp_model *model,
                                           template_form *template, doc_value common[FORM_COMMON_COUNT]) {
    static const char *const keys[] = {FORM_COMMON_KEYS, "stages",   "parameters",
                                       "chance",         "expected", "scenarios"};
    enum { STAGES = FORM_COMMON_COUNT, PARAMETERS, CHANCE, EXPECTED };
    doc_value member[FIELD_COUNT(keys)];
    *template = (template_form){0};
    proxilp_error *error = field_members(root, keys, FIELD_COUNT(keys), member);
    if (error)
        return error;
    memcpy(common, member, FORM_COMMON_COUNT * sizeof *common);
    if (!member[STAGES].at)
        return field_error(root, "the scenario form needs the key 'stages'");
    if (doc_count(member[STAGES]) > MOST_STAGES)
        return field_error(member[STAGES], "there may be at most %d stages", MOST_STAGES);
    error = template_read(template, model, member[STAGES], member[PARAMETERS], is_given);
    if (!error)
        error = template_read_soft_rows(template, member[CHANCE], member[EXPECTED]);
    return error ? error : require_values(template, 0, root);
}

proxilp_error *scenario_form_read(doc_value root, const proxilp_limits *limits, proxilp_model *model,
                                  doc_value common[FORM_COMMON_COUNT]) {
    given_names given = {.scenarios = field_member(root, "scenarios")};
    tree_reader reader = {0};
    proxilp_error *error =
        scenario_form_read_template(root, (name_test){tree_gives, &given}, model, &reader.template, common);
    json_decref(given.names);
    if (!error && given.out_of_memory)
        error = proxilp_error_no_memory();
    if (!error)
        error = check_size(&reader.template, root, given.scenarios, limits);
    if (!error)
        error = read_children(&reader, given.scenarios, (tree_node){.probability = 1});
    template_release(&reader.template);
    return error;
}
