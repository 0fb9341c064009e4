/* Results and models as text. Each function writes to a stream (open_memstream makes a string of it), and
 * returns false when writing fails. JSON is one line, with no newline at its end. */
#ifndef PROXILP_API_OUTPUT_H
#define PROXILP_API_OUTPUT_H

#include "api/request.h"

typedef enum {
    API_PROGRESS, /* objective, bound, gap and seconds */
    API_SUMMARY,  /* the result object without x, names and scenarios */
    API_VALUES,   /* the whole result object */
    API_POINT     /* an object of only x, names and scenarios; nothing at all if the result has none */
} api_detail;

bool api_write_result(FILE *out, const proxilp_model *model, const proxilp_result *result, api_detail detail);

/* Says in a sentence what an infeasible result found to conflict. False when it found nothing. */
enum { API_CONFLICT_SIZE = 4096 };
bool api_describe_conflict(const proxilp_model *model, const proxilp_result *result,
                           char text[API_CONFLICT_SIZE]);

/* The point of a result that has one: as name,value lines under a header, or in MIPLIB's form. */
bool api_write_csv(FILE *out, const proxilp_model *model, const proxilp_result *result);
bool api_write_sol(FILE *out, const proxilp_model *model, const proxilp_result *result);

/* The scenarios that an evaluation lists, as name,probability,cost lines. A failing one has no cost. `report`
 * may be NULL. */
bool api_write_scenario_costs(FILE *out, const proxilp_report *report);

/* CSV or MIPLIB's form from the text of a whole result object, for a caller that no longer has the model. */
typedef enum { API_CSV, API_SOL } api_solution_format;
proxilp_error *api_convert_result(FILE *out, const char *json, size_t size, api_solution_format format);

/* The flat program. */
bool api_write_model(FILE *out, const proxilp_model *model);

/* Analyzes a request, whose model is replaced by its equivalent if it has chance or expected rows. */
proxilp_error *api_analyze(api_request *request, proxilp_analysis **analysis);
/* The analysis object. */
bool api_write_analysis(FILE *out, const proxilp_model *model, const proxilp_analysis *analysis);

#endif
