/* A request in JSON, and the two readers of a stored result. */
#include <stdlib.h>

#include "api/output.h"
#include "api/request.h"
#include "tests/fuzz/fuzz.h"

static void convert_result(const char *json, size_t size, api_solution_format format) {
    char *text = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&text, &length);
    proxilp_error_free(api_convert_result(out, json, size, format));
    fuzz_require(fclose(out) == 0, "the solution is written");
    free(text);
}

static void check_written(const proxilp_model *model) {
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    fuzz_require(api_write_model(out, model) && fclose(out) == 0, "the model is written");
    api_request copy;
    proxilp_error *error = api_request_load(&(api_file){"copy", text, size}, 1, NULL, 0, NULL, &copy);
    if (error) {
        fuzz_check_refusal(error);
    } else {
        fuzz_require(proxilp_model_nonzeros(copy.model) == proxilp_model_nonzeros(model),
                     "the matrix comes back");
        api_request_release(&copy);
    }
    free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size == 0 || data[0] != '{')
        return 0;
    proxilp_limits *limits = fuzz_limits();
    api_request request;
    proxilp_error *error = api_request_load(&(api_file){"file", data, size}, 1, NULL, 0, limits, &request);
    if (error) {
        fuzz_check_refusal(error);
    } else {
        fuzz_check_model(request.model);
        check_written(request.model);
        static const char result[] = "{\"x\": [1, 2.5]}";
        proxilp_error_free(api_request_resume(&request, result, sizeof result - 1));
        api_request_release(&request);
    }
    convert_result((const char *)data, size, size % 2 ? API_CSV : API_SOL);
    proxilp_limits_free(limits);
    return 0;
}
