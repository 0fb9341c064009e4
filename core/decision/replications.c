#include "core/decision/replications.h"

#include <math.h>

#include "core/base/array.h"
#include "core/decision/dealer.h"
#include "core/model/excerpt.h"
#include "core/risk/risk.h"

typedef struct {
    const effort *effort;
    sample_source *source;
    void *context;
    int count;
    double seconds_each;
    replication *found;
} replicator;

static proxilp_error *replicate(void *context, int k) {
    const replicator *r = context;
    proxilp_model *sample;
    proxilp_result *result = NULL;
    proxilp_error *error = r->source(r->context, k, &sample);
    if (!error) {
        solve_settings settings = effort_full_settings(r->effort, sample, effort_peers(r->effort, r->count));
        settings.time_limit = fmin(settings.time_limit, r->seconds_each);
        error = risk_solve(&settings, r->effort->inner_control, &result);
    }
    if (!error)
        r->found[k] = (replication){proxilp_result_bound(result), proxilp_result_status(result)};
    proxilp_result_free(result);
    proxilp_model_free(sample);
    return error;
}

/* Only the first stage can be fixed, and it is the same in all samples. */
static proxilp_error *put_samples(void *context, int first, int end, packet *out) {
    const replicator *r = context;
    const solve_settings *settings = r->effort->settings;
    int count = end - first;
    PACKET_PUT(out, count);
    PACKET_PUT(out, r->seconds_each);
    PACKET_PUT(out, settings->fixed_count);
    PACKET_PUT_ARRAY(out, settings->fixed, settings->fixed_count);
    proxilp_error *error = NULL;
    for (int k = first; k < end && !error; k++) {
        proxilp_model *sample;
        if (!(error = r->source(r->context, k, &sample)))
            excerpt_put((excerpt){sample, 0, proxilp_model_scenarios(sample)}, out);
        proxilp_model_free(sample);
    }
    return error;
}

static void take_bounds(void *context, int first, int end, packet *answer) {
    const replicator *r = context;
    const replication *found = PACKET_TAKE(answer, replication, end - first);
    for (int k = first; found && k < end; k++)
        r->found[k] = found[k - first];
}

proxilp_error *replications_solve(const effort *effort, sample_source *source, void *context, int count,
                                  double seconds_each, replication *found) {
    static const portable_work work = {PARCEL_SAMPLES, replicate, put_samples, take_bounds};
    for (int k = 0; k < count; k++)
        found[k] = (replication){NAN, PROXILP_UNKNOWN};
    return deal(effort, count, &work, &(replicator){effort, source, context, count, seconds_each, found});
}

static proxilp_error *hand_over(void *context, int k, proxilp_model **sample) {
    proxilp_model **samples = context;
    *sample = samples[k];
    samples[k] = NULL;
    return NULL;
}

proxilp_error *replications_serve(const effort *whole, packet *in, packet *answer) {
    solve_settings settings = *whole->settings;
    effort effort = *whole;
    effort.settings = &settings;
    int count;
    double seconds_each;
    PACKET_GET(in, count);
    PACKET_GET(in, seconds_each);
    PACKET_GET(in, settings.fixed_count);
    settings.fixed = PACKET_TAKE(in, fixing, settings.fixed_count);
    proxilp_model **samples = array_zeros((size_t)count, sizeof *samples);
    replication *found = packet_extend(answer, (size_t)count * sizeof *found);
    proxilp_error *error = samples && found ? NULL : proxilp_error_no_memory();
    for (int k = 0; k < count && !error; k++)
        error = excerpt_take(in, &samples[k]);
    if (!error)
        error = replications_solve(&effort, hand_over, samples, count, seconds_each, found);
    for (int k = 0; samples && k < count; k++)
        proxilp_model_free(samples[k]);
    free(samples);
    return error;
}
