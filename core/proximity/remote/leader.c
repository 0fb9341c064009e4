#include "core/proximity/remote/leader.h"

#include "core/base/clock.h"
#include "core/base/sort.h"
#include "core/proximity/remote/allotment.h"
#include "core/proximity/remote/notebook.h"
#include "core/proximity/remote/orders.h"
#include "core/proximity/remote/post.h"

/* Another rank, during one round. */
typedef struct {
    bool is_awaited;
    heading told;
    double heard;
    packet reply;
} partner;

/* The groups of a round by portion, each in the order of their turns. */
typedef struct {
    int portions, *start, *group;
} roster;

struct leader {
    evaluator evaluator; /* first, so that the method's leads here */
    proximity *method;
    stop_signal stop; /* as it was without the ranks */
    post post;
    allotment allotment;
    notebook notebook;
    partner *partner; /* by rank */
    /* Where the groups were at the last sweep whose points were kept. */
    group_place *kept;
    bool has_points_to_fetch;

    /* The round at hand. */
    evaluation *evaluation;
    roster roster;
    double start; /* of its rise */
    atomic_int awaited;
};

static leader *leader_of(const worker *me) {
    return (leader *)me->shared->evaluator;
}

/* False when there is no message. */
static bool hear(leader *l, bool waits) {
    heading h;
    packet contents;
    int from = post_receive(&l->post, waits, &h, &contents);
    if (from == NONE)
        return false;
    partner *other = &l->partner[from];
    progress_apply(l->evaluation, h, &other->heard);
    if (h.subject == SUBJECT_REPLY) {
        other->reply = contents;
        other->is_awaited = false;
        l->awaited--;
    } else {
        free(contents.bytes);
    }
    return true;
}

static void exchange_progress(leader *l) {
    while (l->awaited > 0 && hear(l, false))
        ;
    for (int rank = 1; l->awaited > 0 && rank < l->allotment.ranks; rank++) {
        partner *other = &l->partner[rank];
        if (other->is_awaited)
            post_tell(&l->post, rank, l->evaluation, rise_apart_from(l->evaluation, l->start, other->heard),
                      &other->told);
    }
}

static bool poll_ranks(void *context) {
    leader *l = context;
    if (l->awaited > 0 && post_look_is_due(&l->post)) {
        exchange_progress(l);
        spinlock_drop(&l->post.lock);
    }
    return l->stop.requested && l->stop.requested(l->stop.context);
}

/* No other thread works now, so the lock is free. A rank at work is heard from often enough for the stop
 * signal.
 */
static void await_replies(leader *l, worker *me) {
    for (exchange_progress(l); l->awaited > 0; exchange_progress(l)) {
        hear(l, true);
        worker_poll(me);
    }
}

static void count_bytes(leader *l, counter kind) {
    worker_count(l->method->worker, kind, l->post.bytes);
    l->post.bytes = 0;
}

/* False after a halt. */
static bool send_new_portions(leader *l, worker *me) {
    allotment *p = &l->allotment;
    count_bytes(l, COUNT_MESSAGE_BYTES);
    for (; p->packed < p->portions.count && !worker_poll(me); p->packed++) {
        packet contents = {0};
        PACKET_PUT(&contents, ((heading){.subject = SUBJECT_PORTION}));
        if (portion_pack(l->method, &p->portions.at[p->packed], &contents))
            post_send(&l->post, p->portions.at[p->packed].rank, &contents);
        else
            out_of_memory(me);
        free(contents.bytes);
    }
    count_bytes(l, COUNT_SHARE_BYTES);
    return !halted(me->halt);
}

/* On the asker's stack. False raises the halt. */
static bool draw_up_roster(leader *l, const evaluation *e, const group_place *place) {
    scratch *stack = &e->asker->stack;
    int groups = l->allotment.groups, portions = l->allotment.portions.count, count = 0;
    int *due = SCRATCH(stack, int, groups), *portion = SCRATCH(stack, int, groups);
    l->roster = (roster){portions, SCRATCH(stack, int, portions + 1), SCRATCH(stack, int, groups)};
    if (stack_failed(e->asker))
        return false;
    for (int turn = 0; turn < evaluation_turns(e); turn++)
        if ((due[count] = group_at_turn(e, turn)) != NONE) {
            portion[count] = place[due[count]].portion;
            count++;
        }
    items_group(portion, count, portions, l->roster.start, l->roster.group);
    for (int k = 0; k < count; k++)
        l->roster.group[k] = due[l->roster.group[k]];
    return true;
}

static section section_of(const leader *l, int portion) {
    const int *start = l->roster.start + portion;
    return (section){start[1] - start[0], l->roster.group + start[0]};
}

/* The first of the rank's portions after this one that has work in the round, or NONE. */
static int next_portion(const leader *l, int rank, int after) {
    for (int k = after + 1; k < l->roster.portions; k++)
        if (l->allotment.portions.at[k].rank == rank && section_of(l, k).count > 0)
            return k;
    return NONE;
}

static void put_sections(const leader *l, packet *p, int rank, subject subject, const group_place *place) {
    for (int k = next_portion(l, rank, HOME_PORTION); k != NONE; k = next_portion(l, rank, k)) {
        const portion_label *label = &l->allotment.portions.at[k];
        section s = section_of(l, k);
        PACKET_PUT(p, label->number);
        PACKET_PUT(p, s.count);
        int *numbers = packet_extend(p, (size_t)s.count * sizeof *numbers);
        for (int turn = 0; numbers && turn < s.count; turn++)
            numbers[turn] = place[s.group[turn]].number;
        if (subject == SUBJECT_ORDER)
            order_put_section(p, l->evaluation, label, s);
    }
}

/* Sends each rank with work its request. False raises the halt, and has sent none. */
static bool begin_round(leader *l, evaluation *e, subject subject, const group_place *place) {
    if (!draw_up_roster(l, e, place))
        return false;
    l->evaluation = e;
    l->start = e->risen;
    post_begin_round(&l->post);
    packet request = {0};
    PACKET_PUT(&request, ((heading){.subject = subject}));
    if (subject == SUBJECT_ORDER)
        order_put(&request, e);
    for (size_t rank = 1, common = request.size; rank < (size_t)l->allotment.ranks; rank++) {
        request.size = common;
        put_sections(l, &request, (int)rank, subject, place);
        l->partner[rank] = (partner){.is_awaited = request.size > common && !request.failed};
        if (l->partner[rank].is_awaited)
            post_send(&l->post, (int)rank, &request);
        l->awaited += l->partner[rank].is_awaited;
    }
    if (request.failed)
        out_of_memory(e->asker);
    free(request.bytes);
    worker_count(e->asker, COUNT_MESSAGE_ROUNDS, 1);
    return true;
}

static bool is_spread(const evaluation *e) {
    return e->block == e->asker->shared->tree->root && order_task_number(&e->order) != NONE;
}

/* Points are recovered fastest where they were evaluated, so no group moves just before. */
static bool rebalance(leader *l, const evaluation *e) {
    /* Scenario cuts would stay behind. */
    int moved =
        order_returns_points(&e->order) || l->method->cut_passes > 0 ? 0 : allotment_balance(&l->allotment);
    if (moved < 0)
        out_of_memory(e->asker);
    else
        worker_count(e->asker, COUNT_MOVED_GROUPS, moved);
    return send_new_portions(l, e->asker);
}

static bool submit(evaluation *e) {
    leader *l = leader_of(e->asker);
    if (!thread_evaluator.submit(e))
        return false;
    if (!is_spread(e))
        return true;
    bool keeps_notes = e->notes.value && !notes_travel(e);
    return (!keeps_notes || notebook_open(&l->notebook, e)) && rebalance(l, e) &&
           begin_round(l, e, SUBJECT_ORDER, l->allotment.place);
}

static void work_at_home(const leader *l, evaluation *e) {
    section own = section_of(l, HOME_PORTION);
    const int *group_order = e->order.group_order;
    int group_count = e->order.group_count;
    e->order.group_order = own.group;
    e->order.group_count = own.count;
    if (own.count > 0)
        thread_evaluator.collect(e);
    e->order.group_order = group_order;
    e->order.group_count = group_count;
}

/* Returns the rank's seconds. */
static double read_reply(leader *l, evaluation *e, int rank) {
    packet *reply = &l->partner[rank].reply;
    timesheet sheet;
    PACKET_GET(reply, sheet);
    for (int kind = 0; kind < COUNTER_KINDS; kind++)
        worker_count(e->asker, (counter)kind, sheet.counted[kind]);
    for (int k = next_portion(l, rank, HOME_PORTION); k != NONE && !halted(e->asker->halt);
         k = next_portion(l, rank, k))
        reply_take_section(reply, e, &l->allotment.portions.at[k], section_of(l, k));
    free(reply->bytes);
    return sheet.seconds;
}

static void collect(evaluation *e) {
    leader *l = leader_of(e->asker);
    if (!is_spread(e)) {
        thread_evaluator.collect(e);
        return;
    }
    int64_t work = proximity_counted(l->method, COUNT_WORK), foreign_work = l->method->foreign_work;
    double began = clock_seconds();
    work_at_home(l, e);
    double own_seconds = clock_seconds() - began;
    await_replies(l, e->asker);
    /* A round that was cut short, or that the direct method broke into, says nothing of the balance. */
    bool is_telling = !e->cancelled && foreign_work == l->method->foreign_work;
    for (int rank = 0; rank < l->allotment.ranks; rank++) {
        double seconds = rank == 0 ? own_seconds : read_reply(l, e, rank);
        l->allotment.load[rank].seconds += is_telling ? seconds : 0;
    }
    worker_count(e->asker, COUNT_SPREAD_WORK, proximity_counted(l->method, COUNT_WORK) - work);
    count_bytes(l, order_returns_points(&e->order) ? COUNT_SHARE_BYTES : COUNT_MESSAGE_BYTES);
}

static void tell_all(leader *l, subject subject) {
    for (int rank = 1; rank < l->post.ranks->count; rank++)
        post_send_heading(&l->post, rank, (heading){.subject = subject});
}

static void keep_points(worker *me) {
    leader *l = leader_of(me);
    memcpy(l->kept, l->allotment.place, (size_t)l->allotment.groups * sizeof *l->kept);
    l->has_points_to_fetch = true;
    tell_all(l, SUBJECT_KEEP);
}

static void fetch_points(worker *me, double *y) {
    leader *l = leader_of(me);
    scratch_mark mark = me->stack.top;
    evaluation e = {me, l->method->tree->root, .order = {.enough = INFINITY}};
    if (l->has_points_to_fetch && begin_round(l, &e, SUBJECT_FETCH, l->kept)) {
        await_replies(l, me);
        for (int rank = 1; rank < l->allotment.ranks; rank++) {
            packet *reply = &l->partner[rank].reply;
            for (int k = next_portion(l, rank, HOME_PORTION); k != NONE; k = next_portion(l, rank, k))
                points_take(reply, me, section_of(l, k), y);
            free(reply->bytes);
        }
        count_bytes(l, COUNT_SHARE_BYTES);
    }
    l->has_points_to_fetch = false;
    scratch_return(&me->stack, mark);
}

static void set_stop_signal(proximity *method, stop_signal stop) {
    method->worker->halt->stop = stop;
    for (int k = 0; k < pool_threads(method->pool); k++)
        method->worker[k].stop = stop_on_thread(stop, k);
}

static void open_ranks(leader *l, size_t table_bytes) {
    struct {
        heading heading;
        opening opening;
    } first = {{.subject = SUBJECT_OPENING}, {*l->method->worker->parameters, table_bytes}};
    for (int rank = 1; rank < l->post.ranks->count; rank++)
        post_send(&l->post, rank, &(packet){.bytes = (char *)&first, .size = sizeof first});
}

leader *leader_new(ranks *all, proximity *method, size_t table_bytes) {
    leader *l = malloc(sizeof *l);
    if (!l)
        return NULL;
    *l = (leader){{submit, collect, thread_evaluator.cancel, keep_points, fetch_points},
                  method,
                  method->worker->halt->stop,
                  {.ranks = all},
                  .partner = array_zeros((size_t)all->count, sizeof(partner)),
                  .kept = array_new((size_t)family_of(method->worker, method->tree->root)->groups,
                                    sizeof(group_place))};
    open_ranks(l, table_bytes);
    if (!l->partner || !l->kept || !allotment_deal(&l->allotment, method->worker, all->count)) {
        leader_free(l);
        return NULL;
    }
    method->evaluator = &l->evaluator;
    set_stop_signal(method, (stop_signal){poll_ranks, l, l->stop.counters});
    return l;
}

void leader_free(leader *l) {
    if (!l)
        return;
    tell_all(l, SUBJECT_END);
    count_bytes(l, COUNT_MESSAGE_BYTES);
    allotment_release(&l->allotment);
    free(l->partner);
    free(l->kept);
    free(l);
}

bool ranks_pay(const ranks *all, const tree *t, const parameters *parameters) {
    double nonzeros = 0;
    for (int k = 0; all && k < t->root->children; k++)
        nonzeros += (double)t->root->child[k].block->total_nonzeros;
    /* A portion does not know the priced rows, so dominance there would be wrong. */
    return all && all->count > 1 && t->root->children > 1 && t->priced.count == 0 &&
           nonzeros >= parameters->ranks_from;
}

root_division ranks_division(const ranks *all, int threads, const parameters *parameters) {
    double all_threads = (double)all->count * threads;
    return (root_division){
        .groups = (int)clamped(parameters->most_groups, all_threads, GROUPS_PER_THREAD * all_threads),
        .other_ranks = all->count - 1};
}
