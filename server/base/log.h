/* One line an event on standard error, as key=value pairs or as JSON. A thread does the writing, so a slow
 * disk or a full pipe holds up nothing. */
#ifndef PROXILP_SERVER_LOG_H
#define PROXILP_SERVER_LOG_H

#include <stdbool.h>

typedef enum { LOG_LEVEL_INFO, LOG_LEVEL_WARNING, LOG_LEVEL_ERROR } log_level;

typedef struct {
    const char *key;
    const char *text; /* a field with NULL is left out, unless it is a number */
    double number;
    bool is_number;
} log_field;

#define LOG_TEXT(key, value) ((log_field){key, value, 0, false})
#define LOG_NUMBER(key, value) ((log_field){key, NULL, (double)(value), true})
#define LOG(level, event, ...) log_write(LOG_LEVEL_##level, event, (const log_field[]){__VA_ARGS__, {0}})

void log_start(bool json, log_level least);
/* `fields` ends with a NULL key. */
void log_write(log_level level, const char *event, const log_field *fields);
/* Writes what is left, waiting a second at most. */
void log_stop(void);

#endif
