#include "core/proximity/remote/post.h"

#include "core/base/clock.h"

/* A look costs a few microseconds, so they grow rarer as a round goes on: by this share of its time. */
#define PAUSE_SHARE 0.05
#define SHORTEST_PAUSE 1e-4
#define LONGEST_PAUSE_SECONDS 2e-3
/* Rank 0 polls its stop signal only when it hears from a rank that it waits for. */
#define LONGEST_SILENCE 0.02
/* A rise that is overstated would cancel work that is needed, so it is told short of its rounding errors. */
#define UNDERSTATEMENT (1 - 1e-9)
/* Of the rise that ends the work: the least that is treated as still missing. */
#define FINEST_SHARE 0.02

void post_begin_round(post *p) {
    p->began = p->last_sent = clock_seconds();
    p->next_look = p->began + SHORTEST_PAUSE;
}

bool post_look_is_due(post *p) {
    double now = clock_seconds();
    if (now < atomic_load_explicit(&p->next_look, memory_order_relaxed) ||
        atomic_exchange_explicit(&p->lock, true, memory_order_acquire))
        return false;
    double pause = clamped(PAUSE_SHARE * (now - p->began), SHORTEST_PAUSE, LONGEST_PAUSE_SECONDS);
    atomic_store_explicit(&p->next_look, now + pause, memory_order_relaxed);
    return true;
}

void post_send(post *p, int to, const packet *contents) {
    p->ranks->send(p->ranks, to, TOPIC_TREE, contents->bytes, contents->size);
    p->bytes += (int64_t)contents->size;
    p->last_sent = clock_seconds();
}

void post_send_heading(post *p, int to, heading h) {
    post_send(p, to, &(packet){.bytes = (char *)&h, .size = sizeof h});
}

int post_receive(post *p, bool waits, heading *h, packet *contents) {
    message m;
    if (!p->ranks->receive(p->ranks, waits, &m))
        return NONE;
    p->bytes += (int64_t)m.size;
    *contents = packet_of(&m);
    PACKET_GET(contents, *h);
    return m.from;
}

double rise_apart_from(const evaluation *e, double start, double known) {
    double rise = atomic_load(&e->risen) - start - known;
    return rise > 0 ? UNDERSTATEMENT * rise : 0;
}

/* The rises that all ranks leave untold stay under half of what is missing. */
void post_tell(post *p, int to, const evaluation *e, double risen, heading *told) {
    heading now = {SUBJECT_PROGRESS, halt_reason(e->asker->halt), atomic_load(&e->cancelled), risen};
    double missing = larger(e->order.enough - atomic_load(&e->risen), FINEST_SHARE * e->order.enough);
    double least = missing / (2 * (to == 0 ? p->ranks->count : 2));
    bool is_overdue = to == 0 && clock_seconds() > p->last_sent + LONGEST_SILENCE;
    if (is_overdue || now.halt != told->halt ||
        (!told->cancelled && (now.cancelled || risen - told->risen > least)))
        post_send_heading(p, to, *told = now);
}

void progress_apply(evaluation *e, heading progress, double *heard) {
    if (progress.halt != VERDICT_OPTIMAL)
        halt_with(e->asker->halt, progress.halt);
    if (progress.cancelled)
        atomic_store(&e->cancelled, true);
    if (progress.risen > *heard) {
        evaluation_raise(e, progress.risen - *heard);
        *heard = progress.risen;
    }
}
