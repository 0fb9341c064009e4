#include "server/http/problem_details.h"

#include <microhttpd.h>
#include <string.h>

#define PROBLEM_ENTRY(name, status, code) {status, code},
static const http_problem problems[] = {PROBLEMS(PROBLEM_ENTRY)};

http_problem problem_of(problem_kind kind) {
    return problems[kind];
}

http_problem problem_named(const char *code) {
    for (int k = 0; k < PROBLEM_COUNT; k++)
        if (strcmp(code, problems[k].code) == 0)
            return problems[k];
    if (strcmp(code, "no_memory") == 0)
        return problems[PROBLEM_MODEL_OUT_OF_MEMORY];
    if (strcmp(code, "io_error") == 0 || strcmp(code, "misuse") == 0)
        return problems[PROBLEM_INTERNAL_ERROR];
    return (http_problem){422, code};
}

void problem_write(strbuf *out, http_problem problem, const char *detail) {
    strbuf_printf(out, "{\"type\":\"about:blank\",\"title\":\"%s\",\"status\":%u,\"code\":",
                  MHD_get_reason_phrase_for(problem.status), problem.status);
    strbuf_quote(out, problem.code);
    strbuf_puts(out, ",\"detail\":");
    strbuf_quote(out, detail);
    strbuf_puts(out, "}\n");
}
