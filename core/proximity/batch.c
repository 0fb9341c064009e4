/* Candidates evaluated many at once, child by child: each cheap leaf is then read once for all of them, and
 * may be tabulated. This only sifts. A candidate that survives is opened again with its bound. */
#include "core/proximity/remote/portable.h"
#include "core/proximity/search.h"

enum { LARGEST_BATCH = 2048, MOST_NUMBERS = 1 << 22 };
/* A waiting candidate's numbers are these, then its groups' bounds, then its links. */
enum { REST, BOUNDS };

typedef struct {
    int count;
    size_t width;
    const double *records;
    double threshold;
    _Atomic double *total; /* by candidate: a bound that rises group by group */
} sifting;

static size_t record_width(const search *t) {
    return BOUNDS + (size_t)t->family->groups + (size_t)t->block->links;
}

bool batch_is_wanted(const search *t) {
    const parameters *p = t->worker->parameters;
    return t->root && t->candidate.evaluated > 0 && t->block->height == 1 &&
           t->block->children >= p->batch_from && !t->family->has_continuous_links &&
           t->incumbent.value < INFINITY && current_window(t)->effort == 0 &&
           (double)record_width(t) * p->first_batch <= MOST_NUMBERS &&
           children_are_cheap(t->worker, t->block);
}

void batch_add(search *t, int number, double rest) {
    candidate_batch *batch = &t->batch;
    int groups = t->family->groups;
    if (!LIST_RESERVE(batch->numbers, (long)record_width(t)) || !LIST_PUSH(batch->windows, number)) {
        out_of_memory(t->worker);
        return;
    }
    double *record = batch->numbers.at + batch->numbers.count;
    batch->numbers.count += (int)record_width(t);
    record[REST] = rest;
    memcpy(record + BOUNDS, t->candidate.group_bound, (size_t)groups * sizeof(double));
    memcpy(record + BOUNDS + groups, t->candidate.links, (size_t)t->block->links * sizeof(double));
    batch->bound = batch->windows.count == 1 ? t->window.bound : smaller(batch->bound, t->window.bound);
}

bool batch_is_full(const search *t) {
    int count = t->batch.windows.count;
    return count > 0 && (t->batch.bound < t->queue.floor ||
                         count >= smaller(LARGEST_BATCH,
                                          t->worker->parameters->first_batch + 8 * (double)t->batch.sifted) ||
                         (size_t)(count + 1) * record_width(t) > MOST_NUMBERS);
}

static void sift_group(visit *v) {
    const sifting *work = v->order->details;
    const block *b = v->evaluation->block;
    int *alive = SCRATCH(&v->worker->stack, int, work->count), count = 0;
    /* Leaves that turn out dear are better evaluated one candidate at a time, with cutoffs. */
    if (stack_failed(v->worker) || !children_are_cheap(v->worker, b))
        return;
    for (int c = 0; c < work->count; c++) {
        double total = atomic_load_explicit(&work->total[c], memory_order_relaxed);
        if (total <= work->threshold && total < INFINITY)
            alive[count++] = c;
    }
    link_batch links;
    if (count == 0 || !link_batch_start(v->worker, b, count, &links))
        return;
    for (int c = 0; c < count; c++)
        link_batch_set(&links, c, work->records + (alive[c] + 1) * work->width - b->links);
    while (visit_next(v))
        engine_add_values(v->worker, v->child, &links);
    for (int c = 0; c < count && !halted(v->worker->halt); c++) {
        double known = work->records[alive[c] * work->width + BOUNDS + v->group],
               sum = link_batch_sum(&links, c);
        _Atomic double *total = &work->total[alive[c]];
        double error = b->integer_valued || isinf(sum)
                           ? 0
                           : DBL_EPSILON * (fabs(atomic_load(total)) + fabs(sum - known));
        if (isfinite(known) && sum > known)
            atomic_add_double(total, larger(0, sum_below(sum, -known) - error));
    }
}

/* A portion gets the bounds of its own groups, and the totals to start from in place of the rest. */
static void put_candidates(const evaluation *e, const portion_label *label, packet *p) {
    sifting part = *(const sifting *)e->order.details;
    size_t links = (size_t)e->block->links, width = part.width;
    part.width = BOUNDS + (size_t)label->groups.count + links;
    PACKET_PUT(p, part);
    for (int c = 0; c < part.count; c++) {
        const double *record = part.records + c * width;
        double total = part.total[c];
        PACKET_PUT(p, total);
        for (int g = 0; g < label->groups.count; g++)
            PACKET_PUT(p, record[BOUNDS + label->groups.at[g]]);
        PACKET_PUT_ARRAY(p, record + width - links, links);
    }
}

static const void *take_candidates(const evaluation *e, packet *p) {
    sifting *work = PACKET_TAKE(p, sifting, 1);
    work->records = PACKET_TAKE(p, double, work->count * work->width);
    work->total = SCRATCH(&e->asker->stack, _Atomic double, work->count);
    for (int c = 0; !stack_failed(e->asker) && c < work->count; c++)
        atomic_init(&work->total[c], work->records[c * work->width + REST]);
    return work;
}

static void put_gains(const evaluation *e, packet *p) {
    const sifting *work = e->order.details;
    for (int c = 0; c < work->count; c++) {
        double before = work->records[c * work->width + REST], total = work->total[c];
        double gain = isfinite(before) ? sum_below(total, -before) : 0;
        PACKET_PUT(p, gain);
    }
}

static void take_gains(const evaluation *e, const portion_label *label, packet *p) {
    (void)label;
    const sifting *work = e->order.details;
    const double *gain = PACKET_TAKE(p, double, work->count);
    for (int c = 0; c < work->count; c++)
        if (gain[c] > 0 && isfinite(work->total[c]))
            work->total[c] = sum_below(work->total[c], gain[c]);
}

const portable_task portable_sifting = {sift_group,      0,         put_candidates,
                                        take_candidates, put_gains, take_gains};

void batch_sift(search *t) {
    candidate_batch *batch = &t->batch;
    worker *me = t->worker;
    scratch_mark mark = me->stack.top;
    sifting details = {batch->windows.count, record_width(t), batch->numbers.at, t->incumbent.threshold,
                       SCRATCH(&me->stack, _Atomic double, batch->windows.count)};
    if (stack_failed(me))
        return;
    for (int c = 0; c < details.count; c++) {
        const double *record = details.records + c * details.width;
        safe_sum total = {record[REST], 0, 0};
        for (int g = 0; g < t->family->groups; g++)
            safe_add(&total, t->family->group[g].has_integer ? record[BOUNDS + g] : 0);
        atomic_init(&details.total[c], safe_below(total));
    }
    if (evaluate(&(evaluation){
            me, t->block, .order = {sift_group, INTEGER_GROUPS, .details = &details, .is_long = true}})) {
        for (int c = 0; c < details.count; c++) {
            window *waiting = &t->queue.all.at[batch->windows.at[c]];
            waiting->bound = larger(waiting->bound, details.total[c]);
            waiting->effort = 1;
            if (!search_closes(t, waiting->bound))
                window_open(t, batch->windows.at[c]);
        }
        worker_count(me, COUNT_BATCHES, 1);
        batch->sifted += details.count;
        batch->windows.count = batch->numbers.count = 0;
        if (!t->is_heuristic) /* which may never have held the point */
            window_audit(t, NONE);
    }
    scratch_return(&me->stack, mark);
}
