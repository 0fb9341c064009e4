#include "core/solve/options.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <strings.h>

#include "core/base/array.h"
#include "proxilp/files.h"

typedef enum {
    TIME_LIMIT,
    GAP,
    THREADS,
    PRIORITY,
    SENSE,
    NORMALIZE,
    FIX,
    SCENARIO_COSTS,
    CVAR,
    CVAR_WEIGHT,
    CACHE_MB,
    REPORT,
    SAMPLE,
    SEED,
    METHOD,
    LOG,
    TUNE,
    OPTIONS
} option;
typedef enum { REAL, WHOLE, SWITCH, DIRECTION, METHOD_NAME, PAIRS } option_type;

static const struct {
    const char *name, *argument;
    option_type type;
    double standard, least, most;
    const char *expected, *help;
} table[OPTIONS] = {
    [TIME_LIMIT] = {"time_limit", "SECONDS", REAL, INFINITY, 0, INFINITY, "a number of seconds, 0 or more",
                    "stop after this time, with the best point so far"},
    [GAP] = {"gap", "GAP", REAL, 0, 0, INFINITY, "a number, 0 or more (0.01 is one percent)",
             "stop at this relative gap; 0.01 is one percent (default 0)"},
    [THREADS] = {"threads", "N", WHOLE, 0, 0, 1024, "a whole number from 0 to 1024",
                 "threads for the solve (default: every processor)"},
    [PRIORITY] = {"priority", "N", WHOLE, 0, -1e9, 1e9, "a whole number from -1000000000 to 1000000000",
                  "in a queue, higher runs first (default 0)"},
    [SENSE] = {"sense", "min|max", DIRECTION, -1, 0, 1, "min or max", "override the model's sense"},
    [NORMALIZE] = {"normalize_probabilities", NULL, SWITCH, 0, 0, 1, "true or false",
                   "rescale the scenarios' probabilities to sum to 1"},
    [FIX] = {"fix", "NAME=VALUE,...", PAIRS, 0, 1, 0, "NAME=VALUE pairs",
             "fix these columns, to price a given plan"},
    [SCENARIO_COSTS] = {"scenario_costs", NULL, SWITCH, 0, 0, 1, "true or false",
                        "report each scenario's probability and cost"},
    [CVAR] = {"cvar", "LEVEL", REAL, 0, DBL_MIN, 1,
              "a level above 0 and at most 1 (0.95 looks at the worst 5%)",
              "optimise the mean cost of the worst 1 - LEVEL of the probability"},
    [CVAR_WEIGHT] = {"cvar_weight", "W", REAL, 1, 0, 1, "a weight from 0 to 1",
                     "optimise (1 - W) * mean + W * CVaR (default 1)"},
    [CACHE_MB] = {"cache_mb", "MB", WHOLE, 1024, 1, 1e9, "a whole number of megabytes, 1 or more",
                  "memory for remembered values (default 1024)"},
    [REPORT] = {"report", NULL, SWITCH, 0, 0, 1, "true or false",
                "add the spread of the costs, the plan for the mean, VSS and EVPI"},
    [SAMPLE] = {"sample", "N", WHOLE, 0, 0, 1e9, "a whole number of scenarios, or 0 for all",
                "solve a sample of N scenarios, and give a confidence interval"},
    [SEED] = {"seed", "N", WHOLE, 1, 0, 0x1p53, "a whole number from 0 to 2^53", "of the sample (default 1)"},
    [METHOD] = {"method", "NAME", METHOD_NAME, METHOD_AUTO, METHOD_AUTO, METHOD_DIRECT,
                "auto, proximity or direct", "auto (the default), proximity or direct"},
    [LOG] = {"log", NULL, SWITCH, 0, 0, 1, "true or false", "print the search as a table, a line a second"},
    [TUNE] = {"tune", "NAME=VALUE,...", PAIRS, 0, 1, 0, "NAME=VALUE pairs",
              "set parameters of the search, for benchmarks"},
};

struct proxilp_options {
    double value[OPTIONS];
    name_table fixed_names;
    double *fixed_values;
    size_t fixed_capacity;
    parameters parameters;
};

const char *proxilp_option_name(int k) {
    return k >= 0 && k < OPTIONS ? table[k].name : NULL;
}

const char *proxilp_option_argument(int k) {
    return k >= 0 && k < OPTIONS ? table[k].argument : NULL;
}

const char *proxilp_option_help(int k) {
    return k >= 0 && k < OPTIONS ? table[k].help : NULL;
}

proxilp_options *proxilp_options_new(void) {
    proxilp_options *options = calloc(1, sizeof *options);
    for (int k = 0; options && k < OPTIONS; k++)
        options->value[k] = table[k].standard;
    if (options)
        options->parameters = default_parameters;
    return options;
}

void proxilp_options_free(proxilp_options *options) {
    if (!options)
        return;
    names_release(&options->fixed_names);
    free(options->fixed_values);
    free(options);
}

static bool is_called(const char *given, const char *name) {
    for (; *name && (*given == *name || (*given == '-' && *name == '_')); name++)
        given++;
    return !*given && !*name;
}

/* OPTIONS when there is none. */
static option find_option(const char *name) {
    int k = 0;
    while (k < OPTIONS && !is_called(name, table[k].name))
        k++;
    return (option)k;
}

static proxilp_error *unknown_name(proxilp_code code, const char *kind, const char *name,
                                   const char *const *names, int count) {
    const char *nearest = proxilp_nearest_word(name, names, count);
    return nearest ? proxilp_error_new(code, "unknown %s '%s'; did you mean '%s'?", kind, name, nearest)
                   : proxilp_error_new(code, "unknown %s '%s'", kind, name);
}

static proxilp_error *unknown_option(const char *name) {
    const char *names[OPTIONS];
    for (int k = 0; k < OPTIONS; k++)
        names[k] = table[k].name;
    return unknown_name(PROXILP_ERROR_UNKNOWN_KEY, "option", name, names, OPTIONS);
}

static proxilp_error *bad_value(option k, const char *text) {
    return proxilp_error_new(PROXILP_ERROR_INVALID_OPTION, "option %s takes %s, not '%s'", table[k].name,
                             table[k].expected, text);
}

static bool store(proxilp_options *options, option k, double value) {
    if (!(value >= table[k].least && value <= table[k].most) ||
        (table[k].type != REAL && value != floor(value)))
        return false;
    options->value[k] = value;
    return true;
}

proxilp_error *proxilp_options_set_number(proxilp_options *options, const char *name, double value) {
    option k = find_option(name);
    if (k == OPTIONS)
        return unknown_option(name);
    if (table[k].type != DIRECTION && table[k].type != METHOD_NAME && store(options, k, value))
        return NULL;
    char text[PROXILP_NUMBER_SIZE] = "";
    if (isfinite(value))
        proxilp_format_number(value, text);
    return bad_value(k, isfinite(value) ? text : "a number that is not finite");
}

static proxilp_error *fix(proxilp_options *options, const char *name, size_t length, double value) {
    if (!(fabs(value) < 1e20))
        return proxilp_error_new(PROXILP_ERROR_INVALID_OPTION, "option fix: %.*s needs a value under 1e20",
                                 (int)length, name);
    name_table *names = &options->fixed_names;
    if (!array_reserve(&options->fixed_values, &options->fixed_capacity, (size_t)names->count + 1,
                       sizeof value))
        return proxilp_error_no_memory();
    int k = names_intern(names, name, length);
    if (k < 0)
        return proxilp_error_no_memory();
    options->fixed_values[k] = value;
    options->value[FIX] = names->count;
    return NULL;
}

proxilp_error *proxilp_options_fix(proxilp_options *options, const char *column, double value) {
    return fix(options, column, strlen(column), value);
}

static proxilp_error *tune(proxilp_options *options, const char *text, size_t length, double value) {
    char name[PROXILP_NAME_SIZE];
    snprintf(name, sizeof name, "%.*s", (int)length, text);
    const char *names[PARAMETER_COUNT];
    for (int k = 0; k < PARAMETER_COUNT; k++) {
        parameter_entry entry = parameter_table[k];
        names[k] = entry.name;
        if (!is_called(name, entry.name))
            continue;
        if (!(value >= entry.least && value <= PARAMETER_MOST))
            return proxilp_error_new(PROXILP_ERROR_INVALID_OPTION,
                                     "option tune: %s takes a number from %g to %.0f, not %g", name,
                                     entry.least, PARAMETER_MOST, value);
        memcpy((char *)&options->parameters + entry.offset, &value, sizeof value);
        return NULL;
    }
    return proxilp_error_at(
        unknown_name(PROXILP_ERROR_INVALID_OPTION, "parameter", name, names, PARAMETER_COUNT), "option tune");
}

static const char *skip_spaces(const char *text) {
    return text + strspn(text, " ");
}

/* A name may hold commas and equals signs, as in flow[a,b], so a pair ends only at "=NUMBER,". */
static proxilp_error *set_pairs(proxilp_options *options, option k, const char *text) {
    const char *end = text + strlen(text), *name = skip_spaces(text);
    for (const char *sign = strchr(name, '='); sign; sign = strchr(sign + 1, '=')) {
        const char *cursor = skip_spaces(sign + 1);
        double value;
        proxilp_code code = proxilp_parse_number(&cursor, end, &value);
        cursor = skip_spaces(cursor);
        if (code == PROXILP_ERROR_INEXACT_NUMBER)
            return proxilp_error_new(code, "option %s: no double holds the integer in '%s' exactly",
                                     table[k].name, name);
        if (code != PROXILP_OK || (*cursor && *cursor != ','))
            continue;
        size_t length = (size_t)(sign - name);
        while (length > 0 && name[length - 1] == ' ')
            length--;
        proxilp_error *error = (k == FIX ? fix : tune)(options, name, length, value);
        if (error || !*cursor)
            return error;
        name = skip_spaces(cursor + 1);
    }
    return bad_value(k, name);
}

/* NAN when the text is no value of this type. */
static double parse_value(option_type type, const char *text) {
    static const struct {
        option_type type;
        double value;
        const char *words[6];
    } meanings[] = {
        {SWITCH, 1, {"", "true", "1", "yes", "on"}},     {SWITCH, 0, {"false", "0", "no", "off"}},
        {DIRECTION, 0, {"min", "minimize", "minimise"}}, {DIRECTION, 1, {"max", "maximize", "maximise"}},
        {REAL, INFINITY, {"inf", "infinity"}},           {METHOD_NAME, METHOD_AUTO, {"auto"}},
        {METHOD_NAME, METHOD_PROXIMITY, {"proximity"}},  {METHOD_NAME, METHOD_DIRECT, {"direct"}},
    };
    for (size_t k = 0; k < sizeof meanings / sizeof *meanings; k++)
        for (const char *const *word = meanings[k].words; *word && meanings[k].type == type; word++)
            if (strcasecmp(text, *word) == 0)
                return meanings[k].value;
    if (type != REAL && type != WHOLE)
        return NAN;
    double value;
    return proxilp_parse_number(&text, text + strlen(text), &value) == PROXILP_OK && !*text ? value : NAN;
}

proxilp_error *proxilp_options_set(proxilp_options *options, const char *name, const char *text) {
    option k = find_option(name);
    if (k == OPTIONS)
        return unknown_option(name);
    if (!text)
        text = "";
    if (table[k].type == PAIRS)
        return set_pairs(options, k, text);
    return store(options, k, parse_value(table[k].type, text)) ? NULL : bad_value(k, text);
}

static double value_of(const proxilp_options *options, option k) {
    return options ? options->value[k] : table[k].standard;
}

double proxilp_options_get(const proxilp_options *options, const char *name) {
    option k = find_option(name);
    return k == OPTIONS ? NAN : value_of(options, k);
}

static proxilp_error *find_fixed(const proxilp_model *model, const proxilp_options *options, fixing **found) {
    int count = (int)value_of(options, FIX);
    const char **names = array_new((size_t)count, sizeof *names);
    int *columns = array_new((size_t)count, sizeof *columns);
    fixing *fixed = array_new((size_t)count, sizeof *fixed);
    proxilp_error *error = proxilp_error_no_memory();
    if (names && columns && fixed) {
        for (int k = 0; k < count; k++)
            names[k] = names_get(&options->fixed_names, k);
        error = proxilp_error_at(proxilp_model_find_columns(model, count, names, columns), "option fix");
    }
    for (int k = 0; k < count && !error; k++)
        fixed[k] = (fixing){columns[k], options->fixed_values[k]};
    free(names);
    free(columns);
    if (error)
        free(fixed);
    *found = error ? NULL : fixed;
    return error;
}

static proxilp_error *require_finished(const proxilp_model *model) {
    return model_is_finished(model) ? NULL
                                    : proxilp_error_new(PROXILP_ERROR_MISUSE, "the model is not finished");
}

proxilp_error *settings_resolve(const proxilp_model *model, const proxilp_options *options,
                                solve_settings *settings) {
    proxilp_error *error = require_finished(model);
    if (error)
        return error;
    double weight = value_of(options, CVAR_WEIGHT);
    if (weight > 0 && weight < 1 && value_of(options, CVAR) == 0)
        return proxilp_error_new(PROXILP_ERROR_INVALID_OPTION,
                                 "option cvar_weight needs cvar, such as cvar=0.95");
    int threads = (int)value_of(options, THREADS);
    *settings = (solve_settings){.model = value_of(options, NORMALIZE) ? model_normalised(model) : *model,
                                 .fixed_count = (int)value_of(options, FIX),
                                 .parameters = options ? options->parameters : default_parameters,
                                 .method = (solve_method)value_of(options, METHOD),
                                 .time_limit = value_of(options, TIME_LIMIT),
                                 .gap = value_of(options, GAP),
                                 .cvar = value_of(options, CVAR),
                                 .cvar_weight = weight,
                                 .threads = threads ? threads : proxilp_available_threads(),
                                 .table_bytes = (size_t)value_of(options, CACHE_MB) << 20,
                                 .scenario_costs = value_of(options, SCENARIO_COSTS) != 0};
    if (value_of(options, SENSE) >= 0)
        settings->model.maximise = value_of(options, SENSE) == PROXILP_MAXIMIZE;
    return find_fixed(model, options, &settings->fixed);
}

void settings_release(solve_settings *settings) {
    free(settings->fixed);
    settings->fixed = NULL;
}
