#include "server/commands/invocation.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "server/commands/checkpoint.h"
#include "server/commands/commands.h"
#include "server/commands/feed.h"
#include "server/commands/inputs.h"

enum { MOST_FLAGS = 32, FLAG_SIZE = 64 };

typedef struct {
    const command_syntax *syntax;
    const char *command;
    char **next; /* argument; the list ends in NULL */
    const char **files;
    api_setting *settings;
    int file_count, setting_count;
    const char *output, *format, *solution;
    bool json, help;
} arguments;

static const char *flag_of(const char *option, char flag[FLAG_SIZE]) {
    snprintf(flag, FLAG_SIZE, "--%s", option);
    for (char *c = flag; (c = strchr(c, '_'));)
        *c = '-';
    return flag;
}

static void print_flag(const char *flag, const char *argument, const char *help) {
    char both[2 * FLAG_SIZE];
    snprintf(both, sizeof both, "%s %s", flag, argument ? argument : "");
    printf("  %-27s %s\n", both, help);
}

static void print_help(const command_syntax *syntax) {
    printf(
        "%s\n\nFILE... is one JSON, MPS, LP or .nl file; a JSON model and a CSV file of its scenarios; the "
        "three SMPS\n"
        "files in any order; or one SMPS file whose companions share its stem. Any file may be gzipped,\n"
        "and - is standard input.\n\nFlags:\n",
        syntax->usage);
    if (syntax->solution_flag)
        print_flag(syntax->solution_flag, "FILE", syntax->solution_help);
    if (syntax->json_help)
        print_flag("--json", NULL, syntax->json_help);
    if (syntax->formats) {
        print_flag("-o, --output", "FILE", syntax->output_help);
        print_flag("--format", "FORMAT", "the output's format, when its name does not tell");
    }
    char flag[FLAG_SIZE];
    for (int k = 0; proxilp_option_name(k); k++)
        print_flag(flag_of(proxilp_option_name(k), flag), proxilp_option_argument(k), proxilp_option_help(k));
}

static proxilp_error *unknown_flag(const arguments *arguments, const char *word) {
    char spelt[MOST_FLAGS][FLAG_SIZE];
    const char *known[MOST_FLAGS] = {"help"};
    int count = 1;
    if (arguments->syntax->json_help)
        known[count++] = "json";
    if (arguments->syntax->solution_flag)
        known[count++] = arguments->syntax->solution_flag + 2;
    if (arguments->syntax->formats) {
        known[count++] = "output";
        known[count++] = "format";
    }
    for (int k = 0; proxilp_option_name(k) && count < MOST_FLAGS; k++, count++)
        known[count] = flag_of(proxilp_option_name(k), spelt[count]) + 2;
    const char *nearest = proxilp_nearest_word(word + strspn(word, "-"), known, count);
    if (nearest)
        return proxilp_error_new(PROXILP_ERROR_UNKNOWN_KEY, "unknown flag %s; did you mean --%s?", word,
                                 nearest);
    return proxilp_error_new(PROXILP_ERROR_UNKNOWN_KEY,
                             "unknown flag %s; 'proxilp %s --help' lists the flags", word,
                             arguments->command);
}

/* `value` is what followed an equals sign, or NULL. */
static proxilp_error *take_value(arguments *arguments, const char *flag, const char *value,
                                 const char **taken) {
    *taken = value ? value : *arguments->next;
    if (!*taken)
        return proxilp_error_new(PROXILP_ERROR_INVALID_OPTION, "%s needs a value", flag);
    arguments->next += !value;
    return NULL;
}

static proxilp_error *take_option(arguments *arguments, const char *word, const char *value) {
    char flag[FLAG_SIZE];
    for (int k = 0; proxilp_option_name(k); k++) {
        const char *name = proxilp_option_name(k);
        if (strcmp(word, flag_of(name, flag)) != 0 && (word[1] != '-' || strcmp(word + 2, name) != 0))
            continue;
        api_setting *setting = &arguments->settings[arguments->setting_count++];
        *setting = (api_setting){name, value ? value : "true"};
        return proxilp_option_argument(k) ? take_value(arguments, word, value, &setting->value) : NULL;
    }
    return unknown_flag(arguments, word);
}

static proxilp_error *take_flag(arguments *arguments, const char *argument) {
    char word[FLAG_SIZE];
    const char *sign = strchr(argument, '='), *value = sign ? sign + 1 : NULL;
    snprintf(word, sizeof word, "%.*s", (int)strcspn(argument, "="), argument);
    const command_syntax *syntax = arguments->syntax;
    if (syntax->formats && (strcmp(word, "-o") == 0 || strcmp(word, "--output") == 0))
        return take_value(arguments, word, value, &arguments->output);
    if (syntax->formats && strcmp(word, "--format") == 0)
        return take_value(arguments, word, value, &arguments->format);
    if (syntax->solution_flag && strcmp(word, syntax->solution_flag) == 0)
        return take_value(arguments, word, value, &arguments->solution);
    if (syntax->json_help && strcmp(argument, "--json") == 0)
        arguments->json = true;
    else if (strcmp(argument, "--help") == 0 || strcmp(argument, "-h") == 0)
        arguments->help = true;
    else
        return take_option(arguments, word, value);
    return NULL;
}

static proxilp_error *parse(arguments *arguments) {
    proxilp_error *error = NULL;
    for (bool flags_ended = false; *arguments->next && !error && !arguments->help;) {
        const char *argument = *arguments->next++;
        if (flags_ended || argument[0] != '-' || argument[1] == '\0')
            arguments->files[arguments->file_count++] = argument;
        else if (strcmp(argument, "--") == 0)
            flags_ended = true;
        else
            error = take_flag(arguments, argument);
    }
    if (error || arguments->help)
        return error;
    if (arguments->file_count == 0)
        return proxilp_error_new(PROXILP_ERROR_INVALID_OPTION,
                                 "%s needs a file; 'proxilp %s --help' says more", arguments->command,
                                 arguments->command);
    if (arguments->syntax->evaluates && !arguments->solution)
        return proxilp_error_new(PROXILP_ERROR_INVALID_OPTION,
                                 "name the plan with --plan FILE; 'proxilp solve -o FILE' writes one");
    if (!arguments->output && (arguments->syntax->needs_output || arguments->format))
        return proxilp_error_new(PROXILP_ERROR_INVALID_OPTION,
                                 "name the output with -o FILE, or -o - for standard output");
    if (arguments->json && arguments->output && strcmp(arguments->output, "-") == 0)
        return proxilp_error_new(PROXILP_ERROR_INVALID_OPTION, "--json and -o - both want standard output");
    return NULL;
}

static proxilp_error *choose_format(const arguments *arguments, int *format) {
    const char *const *formats = arguments->syntax->formats;
    const char *dot = strrchr(arguments->output, '.');
    const char *wanted = arguments->format ? arguments->format : dot ? dot + 1 : "";
    char list[FLAG_SIZE] = "";
    for (*format = 0; formats[*format]; ++*format) {
        if (strcasecmp(wanted, formats[*format]) == 0)
            return NULL;
        snprintf(list + strlen(list), sizeof list - strlen(list), "%s%s",
                 !*list                 ? ""
                 : formats[*format + 1] ? ", "
                                        : " or ",
                 formats[*format]);
    }
    return proxilp_error_new(PROXILP_ERROR_INVALID_OPTION,
                             "the format of %s must be %s, by its extension or by --format",
                             arguments->output, list);
}

static proxilp_error *protect_input(const char *output, const inputs *inputs) {
    if (strcmp(output, "-") == 0 || !inputs_include(inputs, output))
        return NULL;
    return proxilp_error_new(PROXILP_ERROR_INVALID_OPTION, "the output %s would overwrite the input", output);
}

static proxilp_error *open_output(const arguments *arguments, const inputs *inputs, invocation *invocation) {
    const char *path = arguments->output;
    bool standard = strcmp(path, "-") == 0;
    proxilp_error *error = protect_input(path, inputs);
    if (error)
        return error;
    invocation->output_name = standard ? "standard output" : path;
    if (!standard && arguments->syntax->replaces_output && checkpoint_suits(path))
        return NULL;
    invocation->output = standard ? stdout : fopen(path, "we");
    return invocation->output ? NULL : unwritable_output(path);
}

static proxilp_error *load(const arguments *arguments, const inputs *model, const inputs *solution,
                           api_request *request) {
    const api_file *stored = solution->count > 0 ? solution->file : NULL;
    api_submission submission = {.files = model->file,
                                 .file_count = model->count,
                                 .settings = arguments->settings,
                                 .setting_count = arguments->setting_count,
                                 .plan = arguments->syntax->evaluates ? stored : NULL,
                                 .start = arguments->syntax->evaluates ? NULL : stored,
                                 .files_outlast_request = true};
    proxilp_error *error = api_request_open(&submission, request);
    if (!error && model->core_is_alone)
        error = proxilp_model_add_warning(
            request->model, "no time or stoch file shares the stem of %s, so it is read without scenarios",
            model->file[0].name);
    return error;
}

/* The output is opened before the work, so that a wrong path does not lose a long solve. It may replace the
 * start, but not a plan, since an evaluation writes no solution. */
static proxilp_error *prepare(const arguments *arguments, inputs *model, invocation *invocation) {
    inputs solution = {0};
    proxilp_error *error = arguments->output ? choose_format(arguments, &invocation->format) : NULL;
    if (!error)
        error = inputs_open(model, arguments->files, arguments->file_count);
    if (!error && arguments->solution)
        error = inputs_open(&solution, &arguments->solution, 1);
    if (!error)
        error = load(arguments, model, &solution, &invocation->request);
    if (!error && arguments->output && arguments->syntax->evaluates)
        error = protect_input(arguments->output, &solution);
    if (!error && arguments->output)
        error = open_output(arguments, model, invocation);
    invocation->output_is_start = arguments->output && inputs_include(&solution, arguments->output);
    inputs_close(&solution);
    if (!invocation->request.source)
        inputs_close(model);
    invocation->json = arguments->json;
    return error;
}

proxilp_error *unwritable_output(const char *path) {
    return proxilp_error_new(PROXILP_ERROR_INVALID_OPTION, "cannot write %s: %s", path, strerror(errno));
}

proxilp_error *write_failure(const char *name) {
    return proxilp_error_new(PROXILP_ERROR_IO, "cannot write %s: %s", name, strerror(errno));
}

int invocation_conclude(invocation *invocation, proxilp_error *error) {
    if (invocation->output && invocation->output != stdout) {
        bool failed = ferror(invocation->output);
        if ((fclose(invocation->output) != 0 || failed) && !error)
            error = write_failure(invocation->output_name);
    }
    if ((fflush(stdout) != 0 || ferror(stdout)) && !error)
        error = write_failure("standard output");
    if (!error)
        return EXIT_SUCCESS;
    proxilp_code code = proxilp_error_code(error);
    if (feed_is_wanted())
        feed_error(error);
    else
        fprintf(stderr, "proxilp: %s\n", proxilp_error_message(error));
    proxilp_error_free(error);
    return code == PROXILP_ERROR_NO_MEMORY || code == PROXILP_ERROR_IO ? EXIT_FAILURE : EXIT_BAD_INPUT;
}

int invocation_run(int argc, char **argv, const command_syntax *syntax,
                   proxilp_error *(*action)(invocation *invocation, void *context), void *context) {
    arguments arguments = {.syntax = syntax,
                           .command = argv[0],
                           .next = argv + 1,
                           .files = calloc((size_t)argc, sizeof *arguments.files),
                           .settings = calloc((size_t)argc, sizeof *arguments.settings)};
    invocation invocation = {0};
    inputs model = {0}; /* a request that samples or streams goes on reading them */
    proxilp_error *error =
        arguments.files && arguments.settings ? parse(&arguments) : proxilp_error_no_memory();
    if (!error && arguments.help)
        print_help(syntax);
    else if (!error && !(error = prepare(&arguments, &model, &invocation)))
        error = action(&invocation, context);
    int status = invocation_conclude(&invocation, error);
    api_request_release(&invocation.request);
    inputs_close(&model);
    free(arguments.files);
    free(arguments.settings);
    return status;
}
