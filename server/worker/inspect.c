/* The tasks of an intake process: everything that reads a model without solving. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "api/output.h"
#include "server/worker/answers.h"

static void send_acceptance(const frame *request, const api_request *loaded, double seconds,
                            const char *fingerprint) {
    strbuf options = {0};
    strbuf_add(&options, request->fields[0].data, request->fields[0].size - 1);
    strbuf_printf(&options, ",\"time_limit\":%.17g}", seconds);
    char priority[32];
    snprintf(priority, sizeof priority, "%.0f", proxilp_options_get(loaded->options, "priority"));
    if (options.failed)
        send_refusal((worker_refusal){proxilp_error_no_memory(), NULL});
    else
        link_send(&(frame){FRAME_ACCEPTED,
                           {frame_text(options.data), frame_text(proxilp_model_name(loaded->model)),
                            frame_text(priority), frame_text(fingerprint)}});
    strbuf_free(&options);
}

void answer_check(daemon_link *link, const frame *request) {
    loaded_request loaded;
    char fingerprint[FINGERPRINT_SIZE] = "";
    load_wishes wishes = {.limits = link->limits,
                          .fingerprint = request->fields[2].size ? fingerprint : NULL};
    worker_refusal refusal = load_submission(request, wishes, &loaded);
    double seconds = refusal.error ? 0 : proxilp_options_get(loaded.request.options, "time_limit");
    double most = link->setup.max_seconds;
    if (isfinite(seconds) && seconds > most) {
        refusal.code = "time_limit_too_large";
        refusal.error =
            proxilp_error_new(PROXILP_ERROR_INVALID_OPTION,
                              "time_limit is %g s, but --max-job-time allows %g s", seconds, most);
    }
    if (refusal.error)
        send_refusal(refusal);
    else
        send_acceptance(request, &loaded.request, fmin(seconds, most), fingerprint);
    loaded_request_release(&loaded);
}

static proxilp_error *send_analysis(const proxilp_model *model, const proxilp_analysis *analysis) {
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    bool written = out && api_write_analysis(out, model, analysis);
    written = out && fclose(out) == 0 && written;
    if (written)
        link_send(&(frame){FRAME_DOCUMENT, {{text, size, 0}}});
    free(text);
    return written ? NULL : proxilp_error_no_memory();
}

void answer_analyze(daemon_link *link, const frame *request) {
    loaded_request loaded;
    proxilp_analysis *analysis = NULL;
    worker_refusal refusal =
        load_submission(request, (load_wishes){.limits = link->limits, .model_only = true}, &loaded);
    if (!refusal.error)
        refusal.error = api_analyze(&loaded.request, &analysis);
    if (!refusal.error)
        refusal.error = send_analysis(loaded.request.model, analysis);
    if (refusal.error)
        send_refusal(refusal);
    proxilp_analysis_free(analysis);
    loaded_request_release(&loaded);
}
