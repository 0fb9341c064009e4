/* Options as "name=value", "name value" or the bare name of a switch. A value may stand in quotes. */
#include <stdlib.h>

#include "server/commands/ampl.h"

#define BLANKS " \t\r\n"

/* What scripts written for other solvers say. */
static const struct {
    const char *alias, *name;
} aliases[] = {{"mipgap", "gap"}, {"timelim", "time_limit"}, {"timelimit", "time_limit"}};
enum { ALIASES = sizeof aliases / sizeof *aliases };

void ampl_options_list(FILE *out) {
    for (int k = 0; proxilp_option_name(k); k++)
        fprintf(out, "%-24s %s\n", proxilp_option_name(k), proxilp_option_help(k));
    for (int k = 0; k < ALIASES; k++)
        fprintf(out, "%-24s the same as %s\n", aliases[k].alias, aliases[k].name);
}

static const char *own_name(const char *name) {
    for (int k = 0; k < ALIASES; k++)
        if (strcmp(name, aliases[k].alias) == 0)
            return aliases[k].name;
    return name;
}

static bool needs_value(const char *name) {
    for (int k = 0; proxilp_option_name(k); k++)
        if (strcmp(name, proxilp_option_name(k)) == 0)
            return proxilp_option_argument(k) != NULL;
    return false;
}

typedef struct {
    const char *next;
    char *room; /* for the next copy */
} phrase_reader;

/* Copies the text in quotes, or else up to one of `ends`. */
static const char *take(phrase_reader *reader, const char *ends) {
    const char *first = reader->next,
               *closing = strchr("\"'", *first) && *first ? strchr(first + 1, *first) : NULL;
    size_t length = closing ? (size_t)(closing - first - 1) : strcspn(first, ends);
    char *copy = memcpy(reader->room, closing ? first + 1 : first, length);
    copy[length] = '\0';
    reader->room += length + 1;
    reader->next = closing ? closing + 1 : first + length;
    return copy;
}

static bool skip_blanks(phrase_reader *reader) {
    reader->next += strspn(reader->next, BLANKS);
    return *reader->next != '\0';
}

/* The value is NULL when the text ends without one that is needed. */
static api_setting take_setting(phrase_reader *reader, bool is_argument) {
    api_setting setting = {own_name(take(reader, BLANKS "=")), ""};
    bool more = skip_blanks(reader), assigned = *reader->next == '=';
    reader->next += assigned;
    skip_blanks(reader);
    bool is_digit = *reader->next == '0' || *reader->next == '1';
    /* Pyomo leaves the quotes off an argument, even when a list in it has spaces. */
    const char *value_ends = is_argument && strcmp(setting.name, "fix") == 0 ? "" : BLANKS;
    if (assigned || is_digit || needs_value(setting.name))
        setting.value = more ? take(reader, value_ends) : NULL;
    return setting;
}

proxilp_error *ampl_options_read(char **arguments, ampl_options *options) {
    const char *variable = getenv("proxilp_options");
    phrase_reader reader = {.next = variable ? variable : ""};
    size_t size = strlen(reader.next) + 1;
    for (char **argument = arguments; *argument; argument++)
        size += strlen(*argument) + 1;
    /* A setting takes a byte of the text at least, and adds two terminators. */
    *options = (ampl_options){.settings = calloc(size, sizeof(api_setting)), .text = malloc(3 * size)};
    if (!options->settings || !options->text)
        return proxilp_error_no_memory();
    reader.room = options->text;
    while (skip_blanks(&reader))
        options->settings[options->count++] = take_setting(&reader, false);
    while ((reader.next = *arguments++))
        while (skip_blanks(&reader)) {
            api_setting setting = take_setting(&reader, true);
            if (!setting.value && *arguments)
                setting.value = *arguments++;
            options->settings[options->count++] = setting;
        }
    for (int k = 0; k < options->count; k++)
        if (!options->settings[k].value)
            return proxilp_error_new(PROXILP_ERROR_INVALID_OPTION, "the option %s needs a value",
                                     options->settings[k].name);
    return NULL;
}

void ampl_options_release(ampl_options *options) {
    free(options->settings);
    free(options->text);
}
