#include "server/commands/feed.h"

#include <stdlib.h>
#include <string.h>

#include "api/output.h"
#include "server/http/problem_details.h"

bool feed_is_wanted(void) {
    const char *value = getenv("PROXILP_FEED");
    return value && strcmp(value, "1") == 0;
}

void feed_progress(const proxilp_result *result) {
    flockfile(stderr);
    if (result)
        api_write_result(stderr, NULL, result, API_PROGRESS);
    fputs(result ? "\n" : "{}\n", stderr);
    funlockfile(stderr);
}

void feed_error(const proxilp_error *error) {
    http_problem problem = problem_named(proxilp_code_name(proxilp_error_code(error)));
    strbuf detail = {0};
    strbuf_quote(&detail, proxilp_error_message(error));
    fprintf(stderr, "{\"status\":%u,\"code\":\"%s\",\"detail\":%s}\n", problem.status, problem.code,
            detail.failed ? "\"out of memory\"" : detail.data);
    strbuf_free(&detail);
}
