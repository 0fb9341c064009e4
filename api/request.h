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
    const api_file *files;
    int file_count;
    const api_setting *settings;
    int setting_count;
    const api_file *plan;         /* a stored solution to evaluate; NULL for a solve */
    const api_file *start;        /* one to start from; may be NULL */
    const proxilp_limits *limits; /* may be NULL */
    /* A request that samples or streams reads the files again as it runs. Without this it keeps a copy. */
    bool files_outlast_request;
} api_submission;

typedef struct api_source api_source;

typedef struct {
    proxilp_model *model; /* with the option sample, the sample; of a streamed table, its first line */
    proxilp_options *options;
    int scenarios;      /* of the model, or the lines of a streamed table */
    double *plan;       /* of an evaluation; otherwise NULL */
    api_source *source; /* for more samples or lines; otherwise NULL */
} api_request;

/* Reads one JSON, MPS or LP file, JSON with a CSV file, or the three of SMPS; the content decides. The
 * settings override the options in a JSON body. After an error the request is empty. */
proxilp_error *api_request_open(const api_submission *submission, api_request *request);
/* The same for a solve with no start file. */
proxilp_error *api_request_load(const api_file *files, int file_count, const api_setting *settings,
                                int setting_count, const proxilp_limits *limits, api_request *request);
/* Solves the model or its sample, or evaluates the plan. The result goes with the request's model. */
proxilp_error *api_request_run(const api_request *request, proxilp_control *control, proxilp_result **result);
void api_request_release(api_request *request);

/* Takes the "x" of a JSON object, such as a stored result, as the model's start. No "x" changes nothing. */
proxilp_error *api_request_resume(api_request *request, const char *json, size_t size);

#endif
