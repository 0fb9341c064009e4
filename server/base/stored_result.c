#include "server/base/stored_result.h"

#include <stdio.h>

static span or_nothing_known(const char *summary) {
    return span_of(summary
                       ? summary
                       : "{\"status\":\"unknown\",\"stopped_by\":null,\"objective\":null,\"bound\":null,"
                         "\"gap\":null,\"first_stage\":{},\"warnings\":[],\"stats\":{\"method\":null,"
                         "\"seconds\":0,\"relaxation\":null,\"distance\":null,\"stages\":0,\"blocks\":0}}");
}

bool summary_has_point(const char *summary) {
    span objective = member_value(span_of(summary), "objective");
    return objective.data && !span_is(objective, "null");
}

bool summary_is_evaluation(const char *summary) {
    span report = member_value(span_of(summary), "report");
    return report.data && !member_value(report, "mean_plan").data;
}

bool summary_is_proof(const char *summary) {
    span status = member_value(span_of(summary), "status");
    return span_is(status, "\"optimal\"") || span_is(status, "\"infeasible\"") ||
           span_is(status, "\"unbounded\"");
}

void summary_write_stopped(strbuf *out, const char *summary, const char *reason) {
    char value[32] = "null";
    if (reason && (!summary_is_proof(summary) || summary_is_evaluation(summary)))
        snprintf(value, sizeof value, "\"%s\"", reason);
    member_replace(out, or_nothing_known(summary), "stopped_by", value);
}

void summary_write_timed(strbuf *out, const char *summary, double seconds) {
    char value[32];
    snprintf(value, sizeof value, "%.3f", seconds);
    span object = or_nothing_known(summary);
    strbuf stats = {0};
    member_replace(&stats, member_value(object, "stats"), "seconds", value);
    member_replace(out, object, "stats", stats.failed ? "{}" : stats.data);
    strbuf_free(&stats);
}

static void add_member(strbuf *out, const char *opening, span value) {
    strbuf_puts(out, opening);
    if (value.data)
        strbuf_add(out, value.data, value.size);
    else
        strbuf_puts(out, "null");
}

void summary_write_progress(strbuf *out, const char *summary, bool with_first_stage) {
    span object = or_nothing_known(summary);
    add_member(out, "{\"objective\":", member_value(object, "objective"));
    add_member(out, ",\"bound\":", member_value(object, "bound"));
    add_member(out, ",\"gap\":", member_value(object, "gap"));
    add_member(out, ",\"seconds\":", member_value(member_value(object, "stats"), "seconds"));
    if (summary_is_evaluation(summary))
        add_member(out, ",\"evaluated\":", member_value(member_value(object, "report"), "scenario_count"));
    if (with_first_stage)
        add_member(out, ",\"first_stage\":", member_value(object, "first_stage"));
    strbuf_puts(out, "}");
}

char *job_error_text(const char *code, const char *detail) {
    strbuf error = {0};
    strbuf_puts(&error, "{\"code\":");
    strbuf_quote(&error, code);
    strbuf_puts(&error, ",\"detail\":");
    strbuf_quote(&error, detail);
    strbuf_puts(&error, "}");
    if (error.failed)
        strbuf_free(&error);
    return error.data;
}
