/* The STOCH file, read into outcomes that each hold a list of changes. */
#include <math.h>

#include "core/base/tolerance.h"
#include "core/formats/number.h"
#include "core/formats/smps.h"

typedef enum { IN_HEADER, IN_SCENARIOS, IN_INDEP, IN_BLOCKS } stoch_section;
typedef enum { REPLACE, ADD, MULTIPLY } operation;

typedef struct {
    line_reader lines;
    smps *input;
    stoch_section section;
    operation operation;
    bool open; /* the last outcome still takes changes */
} stoch_reader;

static const feature unsupported_sections[] = {{"CHANCE", "chance constraints"},
                                               {"ICC", "integrated chance constraints"},
                                               {"SIMPLE", "simple recourse penalties"},
                                               {"ROBUST PLINQUAD", "quadratic penalties"},
                                               {"NODES", "trees given node by node"},
                                               {"DISTRIB", "auxiliary random variables"},
                                               {0}};

static const feature unsupported_laws[] = {
    {"NORMAL UNIFORM GAMMA BETA LOGNORM LOGNORMAL MVNORMAL EXPONENTIAL", "continuous distributions"},
    {"LINTR LINTRAN", "linear transformations of random variables"},
    {"SUB SUBROUTINE", "distributions given by a subroutine"},
    {0}};

bool smps_is_stoch_keyword(name_span word) {
    return span_is_any(word, "STOCH SCENARIOS INDEP BLOCKS") || span_feature(word, unsupported_sections);
}

static void close_outcome(stoch_reader *reader) {
    if (reader->open) {
        change_list *list = &reader->input->outcomes[reader->input->outcome_count - 1].changes;
        *list = changes_close(reader->input, list->first);
    }
    reader->open = false;
}

static proxilp_error *read_header(stoch_reader *reader) {
    const line_reader *lines = &reader->lines;
    name_span word = lines->field[0];
    const char *what = span_feature(word, unsupported_sections);
    if (what)
        return unsupported_error(lines->where, what, word);
    bool scenarios = span_is(word, "SCENARIOS");
    if (reader->section != IN_HEADER && scenarios != reader->input->has_scenarios)
        return unsupported_error(lines->where, "files that mix SCENARIOS with INDEP or BLOCKS", word);
    close_outcome(reader);
    reader->input->has_scenarios = scenarios;
    reader->section = scenarios ? IN_SCENARIOS : span_is(word, "INDEP") ? IN_INDEP : IN_BLOCKS;
    reader->operation = REPLACE;
    for (int field = 1; field < lines->count; field++) {
        word = lines->field[field];
        what = span_feature(word, unsupported_laws);
        if (span_is_any(word, "ADD MULTIPLY"))
            reader->operation = span_is(word, "ADD") ? ADD : MULTIPLY;
        else if (!span_is_any(word, "DISCRETE REPLACE") && !(scenarios && span_is_number(word)))
            return unsupported_error(lines->where, what ? what : "distributions other than DISCRETE", word);
    }
    return NULL;
}

/* The period may be left out. */
static proxilp_error *open_outcome(stoch_reader *reader, int owner, name_span probability,
                                   const name_span *period) {
    smps *input = reader->input;
    place where = reader->lines.where;
    close_outcome(reader);
    outcome item = {.changes = {input->change_count, 0}, .owner = owner, .stage = -1, .line = where.line};
    proxilp_error *error = read_finite_number(where, probability, &item.probability);
    if (error)
        return error;
    if (item.probability < 0)
        return ERROR_AT(where, INVALID_MODEL, "the probability %.*s is negative", SHOWN(probability));
    if (period)
        item.stage = span_find(&input->periods, *period);
    if (period && item.stage < 0)
        return unknown_name_error(where, "period", *period);
    if (owner == NAME_NO_MEMORY ||
        !reserve_item(&input->outcomes, input->outcome_count, &input->outcome_room, sizeof item))
        return proxilp_error_no_memory();
    input->outcomes[input->outcome_count++] = item;
    reader->open = true;
    return NULL;
}

static proxilp_error *read_scenario(stoch_reader *reader) {
    const line_reader *lines = &reader->lines;
    smps *input = reader->input;
    /* A sixth field is a bound on the scenario's cost, which some solvers take as a hint. */
    if (lines->count < (input->periods.count == 2 ? 4 : 5) || lines->count > 6)
        return lines_expected(lines, "SC, a scenario, its parent, its probability and a period");
    name_span name = lines->field[1];
    int parent = span_find(&input->owners, lines->field[2]);
    if (parent < 0 && !span_is_any(lines->field[2], "ROOT 'ROOT' \"ROOT\""))
        return unknown_name_error(lines->where, "earlier scenario", lines->field[2]);
    int scenario = names_intern(&input->owners, name.text, name.length);
    if (scenario == NAME_NO_MEMORY)
        return proxilp_error_no_memory();
    if (scenario < input->outcome_count)
        return ERROR_AT(lines->where, DUPLICATE_NAME, "the scenario '%.*s' is declared twice", SHOWN(name));
    proxilp_error *error = check_name_length(lines->where, name);
    if (!error)
        error = place_error(lines->where, proxilp_limits_check(input->core.program.limits,
                                                               PROXILP_LIMIT_SCENARIOS, scenario + 1.0));
    return error ? error
                 : open_outcome(reader, parent, lines->field[3], lines->count > 4 ? &lines->field[4] : NULL);
}

static proxilp_error *read_block(stoch_reader *reader) {
    const line_reader *lines = &reader->lines;
    if (lines->count != 3 && lines->count != 4)
        return lines_expected(lines, "BL, a block, its period and a probability");
    int block = names_intern(&reader->input->owners, lines->field[1].text, lines->field[1].length);
    return open_outcome(reader, block, lines->field[lines->count - 1],
                        lines->count == 4 ? &lines->field[2] : NULL);
}

static proxilp_error *add_change(stoch_reader *reader, target_kind kind, int row, int column,
                                 name_span number) {
    smps *input = reader->input;
    place where = reader->lines.where;
    change item = {
        row < 0 ? input->column_stage[column] : input->row_stage[row], row, column, kind, 0, where.line};
    bool finite = kind == TARGET_COST || kind == TARGET_COEFFICIENT || reader->operation != REPLACE;
    proxilp_error *error = (finite ? read_finite_number : read_number)(where, number, &item.value);
    if (error)
        return error;
    if (reader->operation != REPLACE) {
        double core = changes_value(input, (change_list){0}, &item);
        core = isnan(core) ? 0 : fabs(core) < NO_BOUND_FROM ? core : copysign(INFINITY, core);
        if (!(reader->operation == ADD ? number_add : number_multiply)(core, item.value, &item.value))
            return inexact_result_error(where);
    }
    if (isnan(item.value))
        return smps_target_error(input, &item, "is infinite, and cannot be multiplied by 0");
    if (kind == TARGET_COEFFICIENT && item.value != 0 && input->column_stage[column] > item.stage)
        return smps_target_error(input, &item, "ties the row to a later period");
    if (kind == TARGET_LOWER)
        input->core.program.said[column] |= SAID_LOWER;
    if (kind == TARGET_LOWER || kind == TARGET_UPPER)
        error =
            check_sides(where, kind == TARGET_LOWER ? item.value : 0, kind == TARGET_UPPER ? item.value : 0);
    return error || changes_append(input, item) ? error : proxilp_error_no_memory();
}

static bool starts_with(name_span word, const char *prefix) {
    return word.length >= strlen(prefix) && strncasecmp(word.text, prefix, strlen(prefix)) == 0;
}

/* `name` is a column or a set. Published files do not always call the set what their core does. */
static proxilp_error *read_pair(stoch_reader *reader, name_span name, name_span row_name, name_span number) {
    const mps_file *core = &reader->input->core;
    place where = reader->lines.where;
    int column = span_find(&core->program.column_names, name),
        row = span_find(&core->program.row_names, row_name);
    bool is_range = span_equals(name, core->range_set), is_rhs = span_equals(name, core->rhs_set);
    if (is_range + is_rhs + (column >= 0) > 1)
        return ERROR_AT(where, DUPLICATE_NAME, "'%.*s' names more than one column or set in the core",
                        SHOWN(name));
    if (column < 0 && !is_range && !is_rhs) {
        is_range = starts_with(name, "RANGE") || starts_with(name, "RNG");
        if (!is_range && !starts_with(name, "RHS") && !starts_with(name, "RIGHT"))
            return unknown_name_error(where, "column or RHS set", name);
    }
    if (row >= 0)
        return add_change(reader,
                          column >= 0 ? TARGET_COEFFICIENT
                          : is_range  ? TARGET_RANGE
                                      : TARGET_RHS,
                          row, column, number);
    if (span_find(&core->free_rows, row_name) < 0)
        return unknown_name_error(where, "row", row_name);
    if (!span_equals(row_name, core->objective) || is_range)
        return NULL;
    if (column < 0)
        return unsupported_error(where, "random objective constants", lines_rest(&reader->lines, 0));
    return add_change(reader, TARGET_COST, -1, column, number);
}

/* A column may be called UP or SC, but then a row follows it. */
static bool starts_with_keyword(const stoch_reader *reader, const char *keywords) {
    const line_reader *lines = &reader->lines;
    const mps_file *core = &reader->input->core;
    if (lines->field[0].length != 2 || !span_is_any(lines->field[0], keywords))
        return false;
    return lines->count < 3 || span_find(&core->program.column_names, lines->field[0]) < 0 ||
           (span_find(&core->program.row_names, lines->field[1]) < 0 &&
            span_find(&core->free_rows, lines->field[1]) < 0);
}

#define BOUND_KEYWORDS "UP LO FX UI LI"

/* The type, a set's name that may be left out, and the column come before the value. */
static proxilp_error *read_bound(stoch_reader *reader, int value) {
    const name_span *field = reader->lines.field;
    int column = span_find(&reader->input->core.program.column_names, field[value - 1]);
    if (column < 0)
        return unknown_name_error(reader->lines.where, "column", field[value - 1]);
    if (span_is_any(field[0], "UI LI") && !reader->input->core.program.integer[column])
        return unsupported_error(reader->lines.where, "columns that are integer in some scenarios only",
                                 field[0]);
    proxilp_error *error = NULL;
    if (span_is_any(field[0], "LO LI FX"))
        error = add_change(reader, TARGET_LOWER, -1, column, field[value]);
    if (!error && span_is_any(field[0], "UP UI FX"))
        error = add_change(reader, TARGET_UPPER, -1, column, field[value]);
    return error;
}

static proxilp_error *read_values(stoch_reader *reader) {
    line_reader *lines = &reader->lines;
    const name_span *field = lines->field;
    if (!reader->open)
        return lines_expected(lines, reader->section == IN_SCENARIOS ? "an SC line" : "a BL line");
    if (starts_with_keyword(reader, BOUND_KEYWORDS)) {
        lines_drop_comment(lines, 4);
        if (lines->count == 3 || lines->count == 4)
            return read_bound(reader, lines->count - 1);
        return lines_expected(lines, "a bound's type, a set's name, a column and a value");
    }
    if (lines->count > 3 && span_find(&reader->input->core.program.row_names, field[3]) < 0)
        lines_drop_comment(lines, 3);
    if (lines->count != 3 && lines->count != 5)
        return lines_expected(lines, "a column or set, then one or two rows with a value each");
    proxilp_error *error = read_pair(reader, field[0], field[1], field[2]);
    return error || lines->count == 3 ? error : read_pair(reader, field[0], field[3], field[4]);
}

/* Lines with one target make one block, which gets a name that no file can give. */
static proxilp_error *assign_block(stoch_reader *reader) {
    smps *input = reader->input;
    outcome *item = &input->outcomes[input->outcome_count - 1];
    close_outcome(reader);
    if (!item->changes.count) {
        input->outcome_count--;
        return NULL;
    }
    const change *target = &input->changes[item->changes.first];
    char name[64];
    int length = snprintf(name, sizeof name, "\n%d %d %d", (int)target->kind, target->row, target->column);
    item->owner = names_intern(&input->owners, name, (size_t)length);
    return item->owner == NAME_NO_MEMORY ? proxilp_error_no_memory() : NULL;
}

static proxilp_error *read_independent(stoch_reader *reader) {
    line_reader *lines = &reader->lines;
    const name_span *field = lines->field;
    bool is_bound = starts_with_keyword(reader, BOUND_KEYWORDS);
    int value =
        is_bound && lines->count > 4 && span_find(&reader->input->core.program.column_names, field[2]) >= 0
            ? 3
            : 2;
    lines_drop_comment(lines, value + 3);
    lines_drop_comment(lines, value + 2);
    if (lines->count != value + 2 && lines->count != value + 3)
        return lines_expected(lines, "a column or set, a row, a value, a period and a probability");
    proxilp_error *error = open_outcome(reader, 0, field[lines->count - 1],
                                        lines->count == value + 3 ? &field[value + 1] : NULL);
    if (!error)
        error = is_bound ? read_bound(reader, value) : read_pair(reader, field[0], field[1], field[2]);
    return error ? error : assign_block(reader);
}

static proxilp_error *read_line(void *context) {
    stoch_reader *reader = context;
    line_reader *lines = &reader->lines;
    if (reader->section == IN_HEADER && span_is_any(lines->field[0], "STOCH NAME"))
        return NULL;
    if (lines->count < 3 || !lines_indented(lines) || (lines->count == 3 && *lines->field[2].text > '9')) {
        bool is_column =
            lines->count >= 3 && span_is_number(lines->field[2]) && !span_is(lines->field[1], "DISCRETE");
        if (!is_column && smps_is_stoch_keyword(lines->field[0])) {
            for (int field = 3; field > 0; field--)
                lines_drop_comment(lines, field);
            return lines->count > 4 ? lines_expected(lines, "a section and its distribution")
                                    : read_header(reader);
        }
    }
    if (reader->section == IN_HEADER)
        return lines_expected(lines, "SCENARIOS, INDEP or BLOCKS");
    proxilp_error *error = lines_split_data(lines);
    if (error || reader->section == IN_INDEP)
        return error ? error : read_independent(reader);
    lines_drop_comment(lines, 5);
    if (reader->section == IN_SCENARIOS)
        return starts_with_keyword(reader, "SC") ? read_scenario(reader) : read_values(reader);
    lines_drop_comment(lines, 4);
    return starts_with_keyword(reader, "BL") ? read_block(reader) : read_values(reader);
}

/* Some published SCENARIOS lack ENDATA. They pass when nothing else suggests a cut: the last line is whole,
 * the probabilities leave no room for another scenario, and the last has as many values as the one before. */
static bool looks_whole(const stoch_reader *reader) {
    const smps *input = reader->input;
    int count = input->outcome_count;
    if (!reader->lines.exhausted || !input->has_scenarios || count < 2 || reader->lines.end[-1] != '\n')
        return false;
    double sum = 0, least = 1;
    for (int k = 0; k < count; k++) {
        sum += input->outcomes[k].probability;
        least = fmin(least, input->outcomes[k].probability);
    }
    return fabs(sum - 1) < fmin(least / 2, 1e-6) &&
           input->outcomes[count - 1].changes.count == input->outcomes[count - 2].changes.count;
}

static proxilp_error *read_layout(void *context, bool fixed, int64_t *reached) {
    smps *input = context;
    names_release(&input->owners);
    input->owners = (name_table){0};
    input->outcome_count = input->change_count = 0;
    stoch_reader reader = {.lines = lines_open(input->stoch, fixed), .input = input};
    proxilp_error *error = lines_read_all(&reader.lines, read_line, &reader);
    close_outcome(&reader);
    if (looks_whole(&reader)) {
        proxilp_error_free(error);
        error = proxilp_model_add_warning(
            input->core.program.model,
            "%s ends without ENDATA; its probabilities sum to 1, so it is taken as whole",
            proxilp_text_name(input->stoch));
    }
    if (!error && lines_next(&reader.lines) && smps_is_stoch_keyword(reader.lines.field[0]))
        error = ERROR_AT(reader.lines.where, SYNTAX, "%.*s follows ENDATA", SHOWN(reader.lines.field[0]));
    *reached = reader.lines.where.line;
    return error;
}

proxilp_error *smps_parse_stoch(smps *input) {
    return read_in_either_layout(read_layout, input);
}
