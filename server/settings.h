/* The flags of `proxilp serve`. One table in settings.c gives their names, defaults and help. */
#ifndef PROXILP_SERVER_SETTINGS_H
#define PROXILP_SERVER_SETTINGS_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

enum { SETTINGS_AUTO = -1, SETTINGS_MESSAGE_SIZE = 512 };

/* Texts point into the arguments or the environment, and are NULL when not given. Times are seconds. */
typedef struct {
    const char *listen, *data, *database;
    int64_t workers, threads;
    double grace, lease, retention;
    const char *log_format, *log_level;

    const char *keys_file, *tls_cert, *tls_key, *cors_origins, *allowed_hosts;
    double token_lifetime;

    int64_t max_body, max_text, max_nesting, max_rows, max_columns, max_nonzeros, max_scenarios;
    int64_t max_queue, max_connections, max_streams, max_job_memory;
    double max_job_time, request_timeout, idle_timeout, intake_timeout, hang_timeout;

    bool help;
    int processors;
    bool shared_threads; /* no --threads: running jobs divide the processors among them */
} serve_settings;

/* Reads the defaults, then PROXILP_<FLAG> from the environment, then the flags after argv[0]. */
bool settings_parse(serve_settings *settings, int argc, char **argv, char message[SETTINGS_MESSAGE_SIZE]);

/* Replaces each `auto` by what suits a machine of this size. */
void settings_fit(serve_settings *settings, int processors, int64_t memory, int64_t files);

void settings_print_help(FILE *out);

#endif
