/* A request: a model with its options, from any format. */
#ifndef PROXILP_API_REQUEST_H
#define PROXILP_API_REQUEST_H

#include "proxilp.h"

typedef struct {
    const char *name; /* for messages */
    const void *data;
    size_t size;
} api_file;

/* A flag or a query parameter. proxilp_option_name lists the names. */
typedef struct {
    const char *name, *value;
} api_setting;

typedef struct {
    proxilp_model *model;
    proxilp_options *options;
} api_request;

/* Reads one JSON, MPS or LP file, JSON with a CSV file, or the three of SMPS; the content decides. The
 * settings override the options in a JSON body. A request that loads is one that proxilp_solve accepts, and
 * it does not refer to the files. `limits` may be NULL. After an error the request is empty. */
proxilp_error *api_request_load(const api_file *files, int file_count, const api_setting *settings,
                                int setting_count, const proxilp_limits *limits, api_request *request);
void api_request_release(api_request *request);

/* Takes the "x" of a JSON object, such as a stored result, as the model's start. No "x" changes nothing. */
proxilp_error *api_request_resume(api_request *request, const char *json, size_t size);

#endif
