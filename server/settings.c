#include "server/settings.h"

#include <ctype.h>
#include <math.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "proxilp.h"

typedef enum { KIND_TEXT, KIND_CHOICE, KIND_COUNT, KIND_BYTES, KIND_TIME } flag_kind;

typedef struct {
    const char *name;
    size_t offset;
    flag_kind kind;
    const char *argument; /* of a choice: its words, between bars */
    const char *initial;
    double least, most;
    const char *help;
    const char *heading; /* starts a section of the help */
} flag;

#define AT(field) offsetof(serve_settings, field)
#define MANY 1e15
#define YEARS 3e9

static const flag flags[] = {
    {"listen", AT(listen), KIND_TEXT, "HOST:PORT", "127.0.0.1:8080", 0, 0, "port 0 takes a free one",
     "Service"},
    {"data", AT(data), KIND_TEXT, "DIR", "proxilp-data", 0, 0, "folder for jobs and uploads", NULL},
    {"database", AT(database), KIND_TEXT, "URL", NULL, 0, 0, "PostgreSQL that replicas share", NULL},
    {"workers", AT(workers), KIND_COUNT, "N", "auto", 0, 4096, "jobs at once; 0 only serves the API", NULL},
    {"threads", AT(threads), KIND_COUNT, "N", "auto", 1, 1024, "threads per job", NULL},
    {"retention", AT(retention), KIND_TIME, "TIME", "7d", 0, YEARS, "of finished jobs; 0 is for ever", NULL},
    {"grace", AT(grace), KIND_TIME, "TIME", "5s", 0, YEARS, "for running jobs after SIGTERM", NULL},
    {"lease", AT(lease), KIND_TIME, "TIME", "15s", 0.1, YEARS, "until a silent replica loses its jobs", NULL},
    {"log-format", AT(log_format), KIND_CHOICE, "text|json", "text", 0, 0, "form of the log lines", NULL},
    {"log-level", AT(log_level), KIND_CHOICE, "info|warning|error", "info", 0, 0, "least level to log", NULL},

    {"keys-file", AT(keys_file), KIND_TEXT, "FILE", NULL, 0, 0, "bearer keys, KEY or NAME:KEY on each line",
     "Access"},
    {"tls-cert", AT(tls_cert), KIND_TEXT, "FILE", NULL, 0, 0, "certificate chain (PEM)", NULL},
    {"tls-key", AT(tls_key), KIND_TEXT, "FILE", NULL, 0, 0, "its private key (PEM)", NULL},
    {"cors-origins", AT(cors_origins), KIND_TEXT, "LIST", NULL, 0, 0, "web origins that may call", NULL},
    {"allowed-hosts", AT(allowed_hosts), KIND_TEXT, "LIST", NULL, 0, 0, "host names served without keys",
     NULL},
    {"token-lifetime", AT(token_lifetime), KIND_TIME, "TIME", "5m", 0.1, YEARS, "of a job's token", NULL},

    {"max-body", AT(max_body), KIND_BYTES, "SIZE", "1G", 1, MANY, "request body as sent", "Limits"},
    {"max-text", AT(max_text), KIND_BYTES, "SIZE", "8G", 1, MANY, "one file after gunzip", NULL},
    {"max-nesting", AT(max_nesting), KIND_COUNT, "N", "256", 1, 2000, "depth of JSON", NULL},
    {"max-rows", AT(max_rows), KIND_COUNT, "N", "100000000", 1, 1e9, "rows of the flat program", NULL},
    {"max-columns", AT(max_columns), KIND_COUNT, "N", "100000000", 1, 1e9, "its columns", NULL},
    {"max-nonzeros", AT(max_nonzeros), KIND_COUNT, "N", "500000000", 1, 2e9, "its nonzeros", NULL},
    {"max-scenarios", AT(max_scenarios), KIND_COUNT, "N", "10000000", 1, 5e8, "after expansion", NULL},
    {"max-queue", AT(max_queue), KIND_COUNT, "N", "100000", 1, MANY, "waiting jobs per key", NULL},
    {"max-connections", AT(max_connections), KIND_COUNT, "N", "auto", 1, 1e7, "open connections", NULL},
    {"max-streams", AT(max_streams), KIND_COUNT, "N", "auto", 1, 1e7, "open event streams", NULL},
    {"max-job-time", AT(max_job_time), KIND_TIME, "TIME", "7d", 0.001, YEARS, "longest time limit", NULL},
    {"max-job-memory", AT(max_job_memory), KIND_BYTES, "SIZE", "auto", 1 << 20, MANY, "memory per job", NULL},
    {"request-timeout", AT(request_timeout), KIND_TIME, "TIME", "30m", 0.1, YEARS, "to send a request", NULL},
    {"idle-timeout", AT(idle_timeout), KIND_TIME, "TIME", "60s", 0.1, 86400, "for a silent connection", NULL},
    {"intake-timeout", AT(intake_timeout), KIND_TIME, "TIME", "10m", 0.001, YEARS,
     "to read or analyse a model", NULL},
    {"hang-timeout", AT(hang_timeout), KIND_TIME, "TIME", "30s", 1, YEARS, "until a frozen worker is killed",
     NULL},
};

enum { FLAG_COUNT = sizeof flags / sizeof *flags, NAME_SIZE = 64 };

/* NAN for a unit that this kind does not have. */
static double unit_factor(flag_kind kind, const char *unit) {
    static const struct {
        flag_kind kind;
        const char *unit;
        double factor;
    } units[] = {{KIND_TIME, "ms", 1e-3},    {KIND_TIME, "s", 1},         {KIND_TIME, "m", 60},
                 {KIND_TIME, "h", 3600},     {KIND_TIME, "d", 86400},     {KIND_BYTES, "K", 0x1p10},
                 {KIND_BYTES, "KB", 0x1p10}, {KIND_BYTES, "KiB", 0x1p10}, {KIND_BYTES, "M", 0x1p20},
                 {KIND_BYTES, "MB", 0x1p20}, {KIND_BYTES, "MiB", 0x1p20}, {KIND_BYTES, "G", 0x1p30},
                 {KIND_BYTES, "GB", 0x1p30}, {KIND_BYTES, "GiB", 0x1p30}};
    for (size_t k = 0; k < sizeof units / sizeof *units; k++)
        if (units[k].kind == kind && strcasecmp(units[k].unit, unit) == 0)
            return units[k].factor;
    return *unit ? NAN : 1;
}

static bool is_choice(const char *words, const char *word) {
    while (*words) {
        size_t length = strcspn(words, "|");
        if (length == strlen(word) && strncmp(words, word, length) == 0)
            return true;
        words += length + (words[length] == '|');
    }
    return false;
}

static bool assign(serve_settings *settings, const flag *flag, const char *text) {
    void *field = (char *)settings + flag->offset;
    if (flag->kind == KIND_TEXT || flag->kind == KIND_CHOICE) {
        *(const char **)field = text;
        return flag->kind == KIND_TEXT ? *text != '\0' : is_choice(flag->argument, text);
    }
    if (strcmp(text, "auto") == 0 && strcmp(flag->initial, "auto") == 0) {
        *(int64_t *)field = SETTINGS_AUTO;
        return true;
    }
    char *unit;
    double value = strtod(text, &unit);
    value *= unit_factor(flag->kind, unit);
    if (unit == text || !(value >= flag->least && value <= flag->most))
        return false;
    if (flag->kind == KIND_TIME)
        *(double *)field = value;
    else
        *(int64_t *)field = (int64_t)value;
    return flag->kind != KIND_COUNT || value == floor(value);
}

static bool assign_or_explain(serve_settings *settings, const flag *flag, const char *source,
                              const char *text, char *message) {
    static const char *const wanted[] = {[KIND_COUNT] = "a whole number",
                                         [KIND_BYTES] = "a size such as 500M or 2G",
                                         [KIND_TIME] = "a time such as 30s, 10m or 7d"};
    if (assign(settings, flag, text))
        return true;
    if (flag->kind == KIND_TEXT || flag->kind == KIND_CHOICE)
        snprintf(message, SETTINGS_MESSAGE_SIZE, "%s needs %s, not \"%.100s\"", source, flag->argument, text);
    else
        snprintf(message, SETTINGS_MESSAGE_SIZE, "%s needs %s, from %.15g to %.15g, not \"%.100s\"", source,
                 wanted[flag->kind], flag->least, flag->most, text);
    return false;
}

static bool read_environment(serve_settings *settings, char *message) {
    for (const flag *flag = flags; flag < flags + FLAG_COUNT; flag++) {
        char variable[NAME_SIZE];
        snprintf(variable, sizeof variable, "PROXILP_%s", flag->name);
        for (char *c = variable; *c; c++)
            *c = *c == '-' ? '_' : (char)toupper((unsigned char)*c);
        const char *text = getenv(variable);
        if (text && *text && !assign_or_explain(settings, flag, variable, text, message))
            return false;
    }
    return true;
}

static const flag *find_flag(const char *option, char *message) {
    if (strncmp(option, "--", 2) != 0) {
        snprintf(message, SETTINGS_MESSAGE_SIZE, "serve takes only flags, such as --listen HOST:PORT");
        return NULL;
    }
    const char *names[FLAG_COUNT];
    for (int k = 0; k < FLAG_COUNT; k++) {
        if (strcmp(option + 2, flags[k].name) == 0)
            return &flags[k];
        names[k] = flags[k].name;
    }
    const char *nearest = proxilp_nearest_word(option + 2, names, FLAG_COUNT);
    snprintf(message, SETTINGS_MESSAGE_SIZE, "unknown flag %s%s%s%s", option,
             nearest ? "; did you mean --" : "", nearest ? nearest : "", nearest ? "?" : "");
    return NULL;
}

static bool read_arguments(serve_settings *settings, int argc, char **argv, char *message) {
    for (int k = 1; k < argc; k++) {
        const char *equals = strchr(argv[k], '=');
        char option[NAME_SIZE];
        snprintf(option, sizeof option, "%.*s", (int)strcspn(argv[k], "="), argv[k]);
        const flag *flag = find_flag(option, message);
        if (!flag)
            return false;
        const char *text = equals ? equals + 1 : k + 1 < argc ? argv[++k] : "";
        if (!assign_or_explain(settings, flag, option, text, message))
            return false;
    }
    return true;
}

bool settings_parse(serve_settings *settings, int argc, char **argv, char message[SETTINGS_MESSAGE_SIZE]) {
    *settings = (serve_settings){0};
    for (int k = 1; k < argc; k++)
        settings->help |= strcmp(argv[k], "--help") == 0 || strcmp(argv[k], "-h") == 0;
    if (settings->help)
        return true;
    for (const flag *flag = flags; flag < flags + FLAG_COUNT; flag++)
        if (flag->initial)
            assign(settings, flag, flag->initial);
    if (!read_environment(settings, message) || !read_arguments(settings, argc, argv, message))
        return false;
    if (!settings->tls_cert == !settings->tls_key)
        return true;
    snprintf(message, SETTINGS_MESSAGE_SIZE, "--tls-cert and --tls-key are needed together");
    return false;
}

static int64_t clamp(int64_t value, int64_t low, int64_t high) {
    return value < low ? low : value > high ? high : value;
}

void settings_fit(serve_settings *settings, int processors, int64_t memory, int64_t files) {
    const int64_t gigabyte = 1 << 30, for_jobs = memory / 5 * 4;
    settings->processors = processors;
    settings->shared_threads = settings->threads == SETTINGS_AUTO;
    if (settings->workers == SETTINGS_AUTO) {
        int64_t fitting = settings->shared_threads ? processors : processors / settings->threads;
        settings->workers = clamp(memory / (2 * gigabyte), 1, fitting ? fitting : 1);
    }
    if (settings->shared_threads)
        settings->threads = processors;
    if (settings->max_job_memory == SETTINGS_AUTO)
        settings->max_job_memory = clamp(for_jobs / clamp(settings->workers, 1, INT64_MAX),
                                         for_jobs < gigabyte ? for_jobs : gigabyte, for_jobs);
    /* The rest is for the store, the workers, and connections that are being refused. */
    int64_t spare_files = clamp(files / 2, 0, 512) + settings->workers;
    if (settings->max_connections == SETTINGS_AUTO)
        settings->max_connections = clamp(files - spare_files, 16, 10000);
    if (settings->max_streams == SETTINGS_AUTO)
        settings->max_streams = clamp(settings->max_connections / 2, 1, INT64_MAX);
}

void settings_print_help(FILE *out) {
    fputs("Usage: proxilp serve [FLAG]...\n\nRuns the daemon: POST models to /solve, and follow the jobs.\n",
          out);
    for (const flag *flag = flags; flag < flags + FLAG_COUNT; flag++) {
        if (flag->heading)
            fprintf(out, "\n%s:\n", flag->heading);
        char usage[NAME_SIZE];
        snprintf(usage, sizeof usage, "--%s %s", flag->name, flag->argument);
        fprintf(out, "  %-32s%s", usage, flag->help);
        if (flag->initial)
            fprintf(out, " [%s]", flag->initial);
        fputc('\n', out);
    }
    fputs("\nEach flag is also PROXILP_<FLAG> in the environment, such as PROXILP_MAX_BODY.\n"
          "PROXILP_KEYS holds bearer keys between commas. A SIZE takes K, M or G; a TIME takes\n"
          "s, m, h or d; a LIST has commas. `auto` follows the limits on CPU, memory and files.\n",
          out);
}
