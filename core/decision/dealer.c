#include "core/decision/dealer.h"

#include <math.h>
#include <stdatomic.h>
#include <time.h>

#include "core/base/array.h"
#include "core/decision/errand.h"

/* A parcel is this part of a rank's share of what is left, so the last ones are small and all end together.
 */
#define PARCEL_SHARE 0.25
/* The dealer shares a processor with rank 0's work, so it looks for answers at a share of the time since the
 * last one. */
#define PAUSE_SHARE 0.05
#define SHORTEST_PAUSE 100e-6
#define LONGEST_PAUSE 5e-3
/* Bounds the memory of a parcel. */
enum { MOST_UNITS_FOR_THREAD = 64 };

typedef struct {
    int first, end;
} unit_range;

typedef struct {
    const effort *effort;
    const portable_work *work;
    void *context;
    int count;
    atomic_int next;
    unit_range *dealt; /* by rank; empty where it is free */
    int busy_ranks;
    proxilp_error *error, *own_error;
    atomic_bool has_failed;
} dealer;

static bool must_stop(const dealer *d) {
    return d->has_failed || effort_stop(d->effort) != PROXILP_NOT_STOPPED;
}

static unit_range claim(dealer *d, int units) {
    int first = atomic_fetch_add(&d->next, units);
    return first < d->count ? (unit_range){first, chunk_end(d->count, units, first)} : (unit_range){0};
}

static proxilp_error *run_own_units(void *context, int thread) {
    (void)thread;
    dealer *d = context;
    for (unit_range own; !must_stop(d) && (own = claim(d, 1)).end > 0;) {
        proxilp_error *error = d->work->run(d->context, own.first);
        if (error) {
            d->has_failed = true;
            return error;
        }
    }
    return NULL;
}

static void *work_on_rank_0(void *context) {
    dealer *d = context;
    d->own_error = effort_run(d->effort, effort_peers(d->effort, d->count), run_own_units, d);
    return NULL;
}

static void keep_first_error(dealer *d, proxilp_error *error) {
    if (d->error)
        proxilp_error_free(error);
    else
        d->error = error;
    if (d->error)
        d->has_failed = true;
}

/* It takes each rank to have as many threads as this one. */
static int parcel_units(const dealer *d) {
    double share = PARCEL_SHARE * (d->count - d->next) / d->effort->ranks->count;
    double most = (double)MOST_UNITS_FOR_THREAD * d->effort->settings->threads;
    return (int)fmax(effort_peers(d->effort, d->count), fmin(share, most));
}

static void send_parcel(dealer *d, int rank) {
    unit_range units = must_stop(d) ? (unit_range){0} : claim(d, parcel_units(d));
    if (units.end == 0)
        return;
    packet out = {0};
    parcel_put_heading(&out, d->work->kind, d->effort);
    proxilp_error *error = d->work->put(d->context, units.first, units.end, &out);
    if (error || out.failed) {
        keep_first_error(d, error ? error : proxilp_error_no_memory());
    } else {
        d->effort->ranks->send(d->effort->ranks, rank, TOPIC_DECISION, out.bytes, out.size);
        d->dealt[rank] = units;
        d->busy_ranks++;
    }
    free(out.bytes);
}

static void take_answer(dealer *d, const message *answer) {
    packet in = packet_of(answer);
    unit_range units = d->dealt[answer->from];
    d->dealt[answer->from] = (unit_range){0};
    d->busy_ranks--;
    proxilp_error *error = parcel_take_receipt(&in, d->effort->settings->totals);
    if (!error)
        d->work->take(d->context, units.first, units.end, &in);
    keep_first_error(d, !error && in.failed ? proxilp_error_no_memory() : error);
}

static void recall_parcels(const dealer *d) {
    ranks *ranks = d->effort->ranks;
    for (int rank = 1; rank < ranks->count; rank++)
        if (d->dealt[rank].end > 0)
            ranks->send(ranks, rank, TOPIC_DECISION, NULL, 0);
}

static void pause_after(double seconds) {
    double pause = fmin(fmax(PAUSE_SHARE * seconds, SHORTEST_PAUSE), LONGEST_PAUSE);
    nanosleep(&(struct timespec){0, (long)(1e9 * pause)}, NULL);
}

/* A late message of the search is dropped. */
static void deal_until_answered(dealer *d) {
    ranks *ranks = d->effort->ranks;
    bool has_recalled = false;
    for (double last_answer = clock_seconds(); d->busy_ranks > 0;) {
        if (!has_recalled && (has_recalled = must_stop(d)))
            recall_parcels(d);
        message answer;
        if (!ranks->receive(ranks, has_recalled, &answer)) {
            pause_after(clock_seconds() - last_answer);
            continue;
        }
        if (answer.topic == TOPIC_DECISION) {
            take_answer(d, &answer);
            send_parcel(d, answer.from);
            last_answer = clock_seconds();
        }
        free(answer.bytes);
    }
}

proxilp_error *deal(const effort *effort, int count, const portable_work *work, void *context) {
    if (!effort->ranks || count < 2)
        return effort_run(effort, count, work->run, context);
    dealer d = {.effort = effort, .work = work, .context = context, .count = count};
    if (!(d.dealt = array_zeros((size_t)effort->ranks->count, sizeof *d.dealt)))
        return proxilp_error_no_memory();
    for (int rank = 1; rank < effort->ranks->count && d.next + parcel_units(&d) < count; rank++)
        send_parcel(&d, rank);
    errand own_work = errand_begin(work_on_rank_0, &d);
    deal_until_answered(&d);
    errand_await(&own_work);
    keep_first_error(&d, d.own_error);
    free(d.dealt);
    return d.error;
}
