#include "core/decision/parcel.h"

#include <string.h>

void parcel_put_heading(packet *out, parcel_kind kind, const effort *effort) {
    const solve_settings *settings = effort->settings;
    double seconds = effort_seconds_left(effort);
    PACKET_PUT(out, kind);
    PACKET_PUT(out, seconds);
    PACKET_PUT(out, settings->model.maximise);
    PACKET_PUT(out, settings->gap);
    PACKET_PUT(out, settings->cvar);
    PACKET_PUT(out, settings->cvar_weight);
    PACKET_PUT(out, settings->method);
    PACKET_PUT(out, settings->table_bytes);
    PACKET_PUT(out, settings->parameters);
}

parcel_kind parcel_take_heading(packet *in, solve_settings *settings) {
    parcel_kind kind;
    *settings = (solve_settings){0};
    PACKET_GET(in, kind);
    PACKET_GET(in, settings->time_limit);
    PACKET_GET(in, settings->model.maximise);
    PACKET_GET(in, settings->gap);
    PACKET_GET(in, settings->cvar);
    PACKET_GET(in, settings->cvar_weight);
    PACKET_GET(in, settings->method);
    PACKET_GET(in, settings->table_bytes);
    PACKET_GET(in, settings->parameters);
    return kind;
}

void parcel_put_receipt(packet *out, const solve_totals *totals, const proxilp_error *error) {
    size_t size = error ? strlen(proxilp_error_message(error)) + 1 : 0;
    PACKET_PUT(out, *totals);
    PACKET_PUT(out, size);
    if (!error)
        return;
    proxilp_code code = proxilp_error_code(error);
    PACKET_PUT(out, code);
    packet_put(out, proxilp_error_message(error), size);
}

proxilp_error *parcel_take_receipt(packet *in, solve_totals *totals) {
    const solve_totals *counted = PACKET_TAKE(in, solve_totals, 1);
    size_t size;
    PACKET_GET(in, size);
    if (in->failed)
        return proxilp_error_no_memory();
    for (int kind = 0; totals && kind < COUNTER_KINDS; kind++)
        totals->counted[kind] += counted->counted[kind];
    for (int phase = 0; totals && phase < PHASE_KINDS; phase++)
        totals->phase_nanoseconds[phase] += counted->phase_nanoseconds[phase];
    if (size == 0)
        return NULL;
    proxilp_code code;
    PACKET_GET(in, code);
    const char *text = PACKET_TAKE(in, char, size);
    return text ? proxilp_error_new(code, "%s", text) : proxilp_error_no_memory();
}
