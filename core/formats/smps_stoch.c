/* The STOCH file, read into outcomes that each hold a list of changes. */
#include <math.h>

#include "core/formats/smps.h"

typedef enum { IN_HEADER, IN_SCENARIOS, IN_INDEP, IN_BLOCKS } stoch_section;

typedef struct {
    line_reader lines;
    smps *input;
    stoch_section section;
    operation operation;
    law_kind law;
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
    {"NORMAL UNIFORM LOGNORM LOGNORMAL", "continuous distributions outside INDEP"},
    {"GAMMA BETA MVNORMAL EXPONENTIAL", "continuous distributions other than NORMAL, UNIFORM and LOGNORM"},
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

static law_kind find_law(name_span word) {
    if (span_is(word, "NORMAL"))
        return LAW_NORMAL;
    if (span_is(word, "UNIFORM"))
        return LAW_UNIFORM;
    return span_is_any(word, "LOGNORM LOGNORMAL") ? LAW_LOGNORMAL : LAW_DISCRETE;
}

static proxilp_error *set_law(stoch_reader *reader, name_span word) {
    reader->law = find_law(word);
    if (reader->input->sample_size)
        return NULL;
    return smps_suggest_sample(
        reader->input, ERROR_AT(reader->lines.where, UNSUPPORTED,
                                "continuous distributions ('%.*s') have no list of scenarios", SHOWN(word)));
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
    reader->law = LAW_DISCRETE;
    proxilp_error *error = NULL;
    for (int field = 1; !error && field < lines->count; field++) {
        word = lines->field[field];
        what = span_feature(word, unsupported_laws);
        if (span_is_any(word, "ADD MULTIPLY"))
            reader->operation = span_is(word, "ADD") ? ADD : MULTIPLY;
        else if (reader->section == IN_INDEP && find_law(word) != LAW_DISCRETE)
            error = set_law(reader, word);
        else if (!span_is_any(word, "DISCRETE REPLACE") && !(scenarios && span_is_number(word)))
            return unsupported_error(lines->where, what ? what : "distributions other than DISCRETE", word);
    }
    return error;
}

/* The period may be left out. */
static proxilp_error *open_outcome(stoch_reader *reader, int owner, name_span probability,
                                   const name_span *period) {
    smps *input = reader->input;
    place where = reader->lines.where;
    close_outcome(reader);
    realisation item = {.changes = {input->change_count, 0}, .owner = owner, .stage = -1, .line = where.line};
    proxilp_error *error = read_finite_number(where, probability, &item.probability);
    if (error)
        return error;
    if (item.probability < 0 && reader->law == LAW_DISCRETE)
        return ERROR_AT(where, INVALID_MODEL, "the probability %.*s is negative", SHOWN(probability));
    if (period)
        error = smps_find_period(input, where, *period, &item.stage);
    if (error)
        return error;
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
    if (parent < 0 && !span_is_any(lines->field[2], "ROOT 'ROOT' \"ROOT\"")) {
        parent = smps_find(input, NAME_SCENARIO, lines->field[2]);
        if (parent < 0)
            return unknown_name_error(lines->where, "earlier scenario", lines->field[2]);
    }
    int scenario = names_intern(&input->owners, name.text, name.length);
    if (scenario == NAME_NO_MEMORY)
        return proxilp_error_no_memory();
    if (scenario < input->outcome_count)
        return ERROR_AT(lines->where, DUPLICATE_NAME, "the scenario '%.*s' is declared twice", SHOWN(name));
    proxilp_error *error = check_name_length(lines->where, name);
    if (!error && !input->sample_size) {
        error = proxilp_limits_check(input->core.program.limits, PROXILP_LIMIT_SCENARIOS, scenario + 1.0);
        error = smps_suggest_sample(input, place_error(lines->where, error));
    }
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
    proxilp_error *error = finite ? read_finite_number(where, number, &item.value)
                                  : sheet_read_side(&input->core.program, where, number, &item.value);
    /* The operation of a continuous entry waits for its draws. */
    return error ? error
                 : changes_add(input, item, reader->law == LAW_DISCRETE ? reader->operation : REPLACE);
}

static bool starts_with(name_span word, const char *prefix) {
    return word.length >= strlen(prefix) && strncasecmp(word.text, prefix, strlen(prefix)) == 0;
}

static bool spells(name_span word, name_span name) {
    return word.length == name.length && strncasecmp(word.text, name.text, name.length) == 0;
}

/* `name` is a column or a set. Published files do not always call the set what their core does. */
static proxilp_error *find_kind(smps *input, place where, name_span name, target_kind *kind, int *column) {
    const mps_file *core = &input->core;
    *column = span_find(&core->program.column_names, name);
    bool is_range = span_equals(name, core->range_set), is_rhs = span_equals(name, core->rhs_set);
    if (*column < 0 && !is_range && !is_rhs && !span_is_any(name, "RHS RANGES")) {
        *column = smps_find(input, NAME_COLUMN, name);
        is_range = spells(name, core->range_set);
        is_rhs = spells(name, core->rhs_set);
        if (is_range || is_rhs)
            spelling_note(input->names.first_note, name, is_rhs ? core->rhs_set : core->range_set);
    }
    if (is_range + is_rhs + (*column >= 0) > 1)
        return ERROR_AT(where, DUPLICATE_NAME, "'%.*s' names more than one column or set in the core",
                        SHOWN(name));
    if (*column >= 0)
        *kind = TARGET_COEFFICIENT;
    else if (is_range || (!is_rhs && (starts_with(name, "RANGE") || starts_with(name, "RNG"))))
        *kind = TARGET_RANGE;
    else if (is_rhs || starts_with(name, "RHS") || starts_with(name, "RIGHT"))
        *kind = TARGET_RHS;
    else
        return unknown_name_error(where, "column or RHS set", name);
    return NULL;
}

static proxilp_error *read_pair(stoch_reader *reader, name_span name, name_span row_name, name_span number) {
    smps *input = reader->input;
    place where = reader->lines.where;
    target_kind kind = TARGET_RHS;
    int column = 0, row = 0;
    proxilp_error *error = find_kind(input, where, name, &kind, &column);
    if (!error)
        error = smps_find_row(input, where, row_name, &row);
    if (error || row >= 0)
        return error ? error : add_change(reader, kind, row, column, number);
    int objective = span_find(&input->core.free_rows, input->core.objective);
    if (smps_find(input, NAME_FREE_ROW, row_name) != objective || kind == TARGET_RANGE)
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
           (smps_find(reader->input, NAME_ROW, lines->field[1]) < 0 &&
            smps_find(reader->input, NAME_FREE_ROW, lines->field[1]) < 0);
}

#define BOUND_KEYWORDS "UP LO FX UI LI"

/* The type, a set's name that may be left out, and the column come before the value. */
static proxilp_error *read_bound(stoch_reader *reader, int value) {
    const name_span *field = reader->lines.field;
    int column = smps_find(reader->input, NAME_COLUMN, field[value - 1]);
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
    if (lines->count > 3 && smps_find(reader->input, NAME_ROW, field[3]) < 0)
        lines_drop_comment(lines, 3);
    if (lines->count != 3 && lines->count != 5)
        return lines_expected(lines, "a column or set, then one or two rows with a value each");
    proxilp_error *error = read_pair(reader, field[0], field[1], field[2]);
    return error || lines->count == 3 ? error : read_pair(reader, field[0], field[3], field[4]);
}

/* Lines with one target make one block, which gets a name that no file can give. */
static proxilp_error *assign_block(stoch_reader *reader) {
    smps *input = reader->input;
    realisation *item = &input->outcomes[input->outcome_count - 1];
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

/* The two parameters stand where a discrete entry has its value and its probability. */
static proxilp_error *read_parameters(stoch_reader *reader, name_span first) {
    smps *input = reader->input;
    realisation *item = &input->outcomes[input->outcome_count - 1];
    item->law = (distribution){reader->law, reader->operation, .second = item->probability};
    item->probability = 1;
    proxilp_error *error = read_finite_number(reader->lines.where, first, &item->law.first);
    if (!error && reader->law == LAW_UNIFORM && item->law.second < item->law.first)
        return ERROR_AT(reader->lines.where, INVALID_MODEL,
                        "the upper end of the interval is below the lower");
    if (!error && reader->law != LAW_UNIFORM && item->law.second < 0)
        return ERROR_AT(reader->lines.where, INVALID_MODEL, "the variance is negative");
    return error;
}

static proxilp_error *read_independent(stoch_reader *reader) {
    line_reader *lines = &reader->lines;
    const name_span *field = lines->field;
    bool is_bound = starts_with_keyword(reader, BOUND_KEYWORDS);
    int value = is_bound && lines->count > 4 && smps_find(reader->input, NAME_COLUMN, field[2]) >= 0 ? 3 : 2;
    lines_drop_comment(lines, value + 3);
    lines_drop_comment(lines, value + 2);
    if (lines->count != value + 2 && lines->count != value + 3)
        return lines_expected(lines, "a column or set, a row, a value, a period and a probability");
    proxilp_error *error = open_outcome(reader, 0, field[lines->count - 1],
                                        lines->count == value + 3 ? &field[value + 1] : NULL);
    if (!error && reader->law != LAW_DISCRETE)
        error = read_parameters(reader, field[value]);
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
    smps_forget_spellings(input);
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
    return error ? error : smps_warn_of_spellings(input, input->stoch);
}

proxilp_error *smps_parse_stoch(smps *input) {
    return read_in_either_layout(read_layout, input);
}
