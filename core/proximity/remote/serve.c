#include "core/proximity/remote/serve.h"

#include "core/base/clock.h"
#include "core/proximity/cuts/variable_bounds.h"
#include "core/proximity/relaxation.h"
#include "core/proximity/remote/notebook.h"
#include "core/proximity/remote/orders.h"
#include "core/proximity/remote/post.h"
#include "core/proximity/state_range.h"

typedef struct {
    void *bytes; /* of its message */
    portion portion;
    proximity *method;
    notebook notebook;
    double *swept, *kept; /* the points of the last sweep, and of the best; NULL before the first */
} holding;

/* After a halt it works no more, but still answers. */
typedef struct {
    post post;
    opening opening;
    halt halt;
    pool *pool;
    counters *counters; /* by thread */
    int64_t reported[COUNTER_KINDS];
    int64_t table_bytes_left; /* for all its portions */
    LIST(holding *) holdings;

    /* The order at hand goes from one portion to the next, with its rise. The lock guards the rest. */
    evaluation evaluation;
    bool is_working;
    double start, heard;
    heading told;
} tree_server;

static double own_rise(const tree_server *s) {
    return rise_apart_from(&s->evaluation, s->start, s->heard);
}

static bool poll_leader(void *context) {
    tree_server *s = context;
    if (s->is_working && post_look_is_due(&s->post)) {
        heading h;
        for (packet contents; post_receive(&s->post, false, &h, &contents) != NONE; free(contents.bytes))
            progress_apply(&s->evaluation, h, &s->heard);
        post_tell(&s->post, 0, &s->evaluation, own_rise(s), &s->told);
        spinlock_drop(&s->post.lock);
    }
    return halted(&s->halt);
}

static void holding_free(holding *h) {
    proximity_free(h->method);
    FREE_ALL(((void *[]){h->bytes, h->swept, h->kept, h}));
}

/* Takes the packet's bytes. */
static void unpack(tree_server *s, packet *contents) {
    holding *h = halted(&s->halt) || !LIST_RESERVE(s->holdings, 1) ? NULL : malloc(sizeof *h);
    if (!h) {
        halt_with(&s->halt, VERDICT_NO_MEMORY);
        return;
    }
    *h = (holding){contents->bytes, .portion = portion_unpack(contents)};
    contents->bytes = NULL;
    s->holdings.at[s->holdings.count++] = h;
    h->method =
        proximity_new(&h->portion.tree, s->pool, &s->halt, &s->opening.parameters, 0, h->portion.division);
    if (h->method)
        family_of(h->method->worker, h->portion.tree.root)->has_continuous_links =
            h->portion.has_continuous_links;
    else
        halt_with(&s->halt, VERDICT_NO_MEMORY);
}

static holding *take_section(const tree_server *s, packet *request, section *groups) {
    int number;
    PACKET_GET(request, number);
    PACKET_GET(request, groups->count);
    groups->group = PACKET_TAKE(request, int, groups->count);
    return s->holdings.at[number];
}

/* NULL raises the halt. */
static double *room_for_points(holding *h, bool stay) {
    worker *me = h->method->worker;
    size_t columns = (size_t)h->portion.tree.root->total_columns;
    if (stay && !h->swept) {
        h->swept = array_zeros(columns, sizeof(double));
        h->kept = array_zeros(columns, sizeof(double));
    }
    double *y = stay ? h->swept : SCRATCH(&me->stack, double, columns);
    if (!y || (stay && !h->kept))
        out_of_memory(me);
    return y;
}

static void catch_up(worker *me, const order_head *head) {
    me->shared->tolerance = head->tolerance;
    if (head->has_state_ranges)
        state_ranges_note(me);
    if (head->has_variable_bounds && !me->shared->has_variable_bounds)
        variable_bounds_derive(me);
}

static void work_on_section(tree_server *s, const order_head *head, packet *request, packet *reply) {
    section groups, voters;
    holding *h = take_section(s, request, &groups);
    worker *me = h->method->worker;
    scratch_mark mark = me->stack.top;
    evaluation *e = &s->evaluation;
    e->asker = me;
    e->block = h->portion.tree.root;
    e->order = head->order;
    e->order.y = head->order.y ? room_for_points(h, head->order.y_may_stay) : NULL;
    e->notes = (child_notes){0};
    h->method->budget.bytes_left = s->table_bytes_left;
    catch_up(me, head);
    if (head->notes.value && !notes_travel(e))
        notebook_open(&h->notebook, e);
    if (order_take_section(request, head, groups, e, &voters) && evaluate(e))
        reply_put_section(reply, e, groups, voters);
    if (order_returns_points(&e->order))
        relaxation_forget_points(me, e->block);
    s->table_bytes_left = h->method->budget.bytes_left;
    scratch_return(&me->stack, mark);
}

static timesheet fill_in_timesheet(tree_server *s) {
    timesheet sheet = {.seconds = clock_seconds() - s->post.began};
    for (int kind = 0; s->counters && kind < COUNTER_KINDS; kind++) {
        for (int thread = 0; thread < pool_threads(s->pool); thread++)
            sheet.counted[kind] += counted(&s->counters[thread], (counter)kind);
        sheet.counted[kind] -= s->reported[kind];
        s->reported[kind] += sheet.counted[kind];
    }
    return sheet;
}

/* The reply has room for its heading. */
static void send_reply(tree_server *s, packet *reply, bool cancelled, double risen) {
    if (reply->failed)
        halt_with(&s->halt, VERDICT_NO_MEMORY);
    heading h = {SUBJECT_REPLY, halt_reason(&s->halt), cancelled, risen};
    if (reply->failed) {
        post_send_heading(&s->post, 0, h);
    } else {
        memcpy(reply->bytes, &h, sizeof h);
        post_send(&s->post, 0, reply);
    }
    free(reply->bytes);
}

static void obey(tree_server *s, packet *request) {
    post_begin_round(&s->post);
    packet reply = {0};
    packet_extend(&reply, sizeof(heading) + sizeof(timesheet));
    if (!halted(&s->halt)) {
        order_head head = order_take(request, s->holdings.at[0]->portion.tree.root);
        s->evaluation = (evaluation){.risen = head.risen};
        s->start = head.risen;
        s->heard = 0;
        s->told = (heading){0};
        s->is_working = true;
        while (request->taken < request->size && !halted(&s->halt))
            work_on_section(s, &head, request, &reply);
        s->is_working = false;
    }
    timesheet sheet = fill_in_timesheet(s);
    if (!reply.failed)
        memcpy(reply.bytes + sizeof(heading), &sheet, sizeof sheet);
    send_reply(s, &reply, s->evaluation.cancelled, own_rise(s));
}

static void keep_points(const tree_server *s) {
    for (int k = 0; k < s->holdings.count; k++) {
        const holding *h = s->holdings.at[k];
        if (h->swept && h->kept)
            memcpy(h->kept, h->swept, (size_t)h->portion.tree.root->total_columns * sizeof(double));
    }
}

static void hand_in_points(tree_server *s, packet *request) {
    packet reply = {0};
    packet_extend(&reply, sizeof(heading));
    while (request->taken < request->size) {
        section groups;
        const holding *h = take_section(s, request, &groups);
        points_put(&reply, h->method->worker, groups, h->kept);
    }
    send_reply(s, &reply, false, 0);
}

/* Progress that comes after the reply is stale, and is passed over. */
static void serve(tree_server *s) {
    heading h = {0};
    for (packet contents; h.subject != SUBJECT_END; free(contents.bytes)) {
        post_receive(&s->post, true, &h, &contents);
        if (h.subject == SUBJECT_PORTION)
            unpack(s, &contents);
        else if (h.subject == SUBJECT_ORDER)
            obey(s, &contents);
        else if (h.subject == SUBJECT_KEEP)
            keep_points(s);
        else if (h.subject == SUBJECT_FETCH)
            hand_in_points(s, &contents);
    }
}

void remote_serve_tree(ranks *all, message *first, int threads) {
    tree_server s = {.post = {.ranks = all}, .pool = pool_new(threads)};
    packet contents = packet_of(first);
    packet_take(&contents, sizeof(heading));
    PACKET_GET(&contents, s.opening);
    s.table_bytes_left = (int64_t)(s.opening.table_bytes < INT64_MAX ? s.opening.table_bytes : INT64_MAX);
    size_t counter_bytes = (size_t)pool_threads(s.pool) * sizeof(counters);
    s.counters = aligned_alloc(_Alignof(counters), counter_bytes);
    if (s.counters)
        memset(s.counters, 0, counter_bytes);
    if (!s.counters || !s.pool)
        halt_with(&s.halt, VERDICT_NO_MEMORY);
    s.halt.stop = (stop_signal){poll_leader, &s, s.counters};
    serve(&s);
    for (int k = 0; k < s.holdings.count; k++)
        holding_free(s.holdings.at[k]);
    free((void *)s.holdings.at);
    free(s.counters);
    pool_free(s.pool);
}
