/* The tasks of an intake process: everything that reads a model or a solution without solving. */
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
    api_request loaded;
    char fingerprint[FINGERPRINT_SIZE] = "";
    worker_refusal refusal =
        load_submission(request, link->limits, &loaded, request->fields[2].size ? fingerprint : NULL);
    if (refusal.error) {
        send_refusal(refusal);
        return;
    }
    double seconds = proxilp_options_get(loaded.options, "time_limit"), most = link->setup.max_seconds;
    if (isfinite(seconds) && seconds > most) {
        refusal.code = "time_limit_too_large";
        refusal.error =
            proxilp_error_new(PROXILP_ERROR_INVALID_OPTION,
                              "time_limit is %g s, but --max-job-time allows %g s", seconds, most);
        send_refusal(refusal);
    } else {
        send_acceptance(request, &loaded, fmin(seconds, most), fingerprint);
    }
    api_request_release(&loaded);
}

typedef struct {
    FILE *stream; /* NULL without memory */
    char *text;
    size_t size;
} memory_text;

/* Closes the document and sends it, or the error, which it takes. */
static void send_document(daemon_link *link, memory_text *document, proxilp_error *error) {
    if ((!document->stream || fclose(document->stream) != 0) && !error)
        error = proxilp_error_no_memory();
    strbuf path = {0};
    if (error)
        send_refusal((worker_refusal){error, NULL});
    else
        link_send(&(frame){FRAME_DOCUMENT, {link_bulk(link, (span){document->text, document->size}, &path)}});
    strbuf_free(&path);
    free(document->text);
}

void answer_analyze(daemon_link *link, const frame *request) {
    api_request loaded;
    worker_refusal refusal = load_submission(request, link->limits, &loaded, NULL);
    if (refusal.error) {
        send_refusal(refusal);
        return;
    }
    memory_text out = {0};
    out.stream = open_memstream(&out.text, &out.size);
    proxilp_analysis *analysis = NULL;
    proxilp_error *error = api_analyze(&loaded, &analysis);
    if (!error && out.stream && !api_write_analysis(out.stream, loaded.model, analysis))
        error = proxilp_error_no_memory();
    send_document(link, &out, error);
    proxilp_analysis_free(analysis);
    api_request_release(&loaded);
}

static proxilp_error *convert(FILE *out, const char *format, frame_field summary, span values) {
    strbuf result = {0};
    strbuf_add(&result, summary.data, summary.size - 1);
    strbuf_puts(&result, ",");
    strbuf_add(&result, values.data + 1, values.size - 1);
    proxilp_error *error = result.failed ? proxilp_error_no_memory()
                                         : api_convert_result(out, result.data, result.size,
                                                              strcmp(format, "csv") == 0 ? API_CSV : API_SOL);
    strbuf_free(&result);
    return error;
}

void answer_convert(daemon_link *link, const frame *request) {
    memory_text out = {0};
    out.stream = open_memstream(&out.text, &out.size);
    span values;
    proxilp_error *error = field_open(request->fields[2], &values);
    if (!error && (!request->fields[1].size || !values.size))
        error = proxilp_error_new(PROXILP_ERROR_IO, "the stored solution is damaged");
    if (!error && out.stream)
        error = convert(out.stream, request->fields[0].data, request->fields[1], values);
    field_close(request->fields[2], values);
    send_document(link, &out, error);
}
