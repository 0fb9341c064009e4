#include "core/decision/parcel_service.h"

#include <stdlib.h>

#include "core/decision/errand.h"
#include "core/decision/parcel.h"
#include "core/decision/prices.h"
#include "core/decision/replications.h"

/* How often a rank at work looks for a recall. */
#define LOOKOUT_SECONDS 0.02

typedef struct {
    parcel_kind kind;
    solve_settings settings;
    proxilp_control *control;
    packet in, answer;
    proxilp_error *error;
} parcel_visit;

static void *work_through(void *context) {
    parcel_visit *visit = context;
    effort effort = {0};
    visit->error = effort_begin(&effort, &visit->settings, visit->control);
    if (!visit->error && visit->kind == PARCEL_PRICES)
        visit->error = prices_serve(&effort, &visit->in, &visit->answer);
    else if (!visit->error)
        visit->error = replications_serve(&effort, &visit->in, &visit->answer);
    effort_end(&effort);
    return NULL;
}

/* A rank that works on a parcel gets no other message than a recall. */
static void work_until_recalled(ranks *ranks, parcel_visit *visit) {
    errand work = errand_begin(work_through, visit);
    for (message recall; !errand_ends_within(&work, LOOKOUT_SECONDS);) {
        if (!ranks->receive(ranks, false, &recall))
            continue;
        proxilp_control_cancel(visit->control);
        free(recall.bytes);
    }
}

void parcel_serve(ranks *ranks, const message *parcel, int threads) {
    if (parcel->size == 0) /* a recall that crossed the answer */
        return;
    solve_totals totals = {0};
    parcel_visit visit = {.in = packet_of(parcel), .control = proxilp_control_new()};
    visit.kind = parcel_take_heading(&visit.in, &visit.settings);
    visit.settings.threads = threads;
    visit.settings.totals = &totals;
    if (visit.control)
        work_until_recalled(ranks, &visit);
    packet out = {.failed = !visit.control || visit.answer.failed};
    parcel_put_receipt(&out, &totals, visit.error);
    packet_put(&out, visit.answer.bytes, visit.answer.size);
    /* An empty answer tells of a lack of memory. */
    ranks->send(ranks, 0, TOPIC_DECISION, out.bytes, out.failed ? 0 : out.size);
    free(out.bytes);
    free(visit.answer.bytes);
    proxilp_error_free(visit.error);
    proxilp_control_free(visit.control);
}
