#include "core/proximity/remote/orders.h"

#include "core/proximity/engines/engine.h"

_Static_assert(sizeof(work_order) == 120 && sizeof(child_notes) == 48 && sizeof(group_report) == 80,
               "every pointer in these must be packed below");

#define PORTABLE_ADDRESS(name) &(name),
static const portable_task *const tasks[] = {PORTABLE_TASKS(PORTABLE_ADDRESS) NULL};

int order_task_number(const work_order *order) {
    for (int k = 0; tasks[k] && order->scope != MEAN_OF_ALL; k++)
        if (tasks[k]->task == order->task)
            return k;
    return NONE;
}

static const portable_task *task_of(const evaluation *e) {
    return tasks[order_task_number(&e->order)];
}

bool notes_travel(const evaluation *e) {
    return family_of(e->asker, e->block)->has_continuous_links;
}

/* Whatever goes both ways is listed once, for either direction. */
typedef void carrier(packet *p, void *items, size_t bytes);

static void put_bytes(packet *p, void *items, size_t bytes) {
    packet_put(p, items, bytes);
}

static void carry_notes(carrier *carry, packet *p, const evaluation *e, section s) {
    const family *f = family_of(e->asker, e->block);
    const child_notes *notes = &e->notes;
    for (const int *g = s.group; notes_travel(e) && g < s.group + s.count; g++)
        for (const int *k = f->member + f->group[*g].first; k < f->member + f->group[*g].end; k++) {
            if (notes->value)
                carry(p, &notes->value[*k], sizeof(range));
            if (!notes->need)
                continue;
            size_t bytes = (size_t)e->block->child[*k].block->states * sizeof(range);
            carry(p, &notes->window_value[*k], sizeof(double));
            carry(p, notes->asked + notes->first[*k], bytes);
            carry(p, notes->need + notes->first[*k], bytes);
        }
}

static void carry_points(carrier *carry, packet *p, const worker *me, section s, double *y) {
    const block *root = me->shared->tree->root;
    const family *f = family_of(me, root);
    for (const int *g = s.group; g < s.group + s.count; g++)
        for (const int *k = f->member + f->group[*g].first; k < f->member + f->group[*g].end; k++)
            carry(p, y + f->offset[*k], (size_t)root->child[*k].block->total_columns * sizeof *y);
}

void points_put(packet *p, const worker *me, section s, double *y) {
    carry_points(put_bytes, p, me, s, y);
}

void points_take(packet *p, const worker *me, section s, double *y) {
    carry_points(packet_get, p, me, s, y);
}

/* A settled cut needs one number for each slope, in place of three. */
static void carry_cut(carrier *carry, packet *p, plane *cut, int columns) {
    bool is_settled = true;
    for (int j = 0; j < columns; j++)
        is_settled &= cut->slope[j].low == 0 && cut->slope[j].error == 0;
    carry(p, &is_settled, sizeof is_settled);
    if (!is_settled)
        carry(p, cut->slope, (size_t)columns * sizeof(safe_sum));
    for (int j = 0; is_settled && j < columns; j++)
        carry(p, &cut->slope[j].high, sizeof(double));
}

static void carry_reports(carrier *carry, packet *p, const evaluation *e, section s) {
    for (const int *g = s.group; g < s.group + s.count; g++) {
        group_report *report = &e->report[*g];
        plane blank = report->cut;
        carry(p, report, sizeof *report);
        report->cut.slope = blank.slope;
        report->cut.point = blank.point;
        if (report->visited && e->order.point)
            carry_cut(carry, p, &report->cut, e->block->own.columns);
        if (report->complete && order_returns_points(&e->order))
            carry_points(carry, p, e->asker, (section){1, g}, e->order.y);
    }
    carry_notes(carry, p, e, s);
}

void order_put(packet *p, const evaluation *e) {
    const work_order *order = &e->order;
    const proximity *method = e->asker->shared;
    int links = e->block->links;
    order_head head = {*order,
                       e->notes,
                       order_task_number(order),
                       e->risen,
                       method->tolerance,
                       method->has_state_ranges,
                       method->has_variable_bounds};
    PACKET_PUT(p, head);
    PACKET_PUT_ARRAY(p, order->point, order->point ? e->block->own.columns : 0);
    PACKET_PUT_ARRAY(p, order->links, order->links ? links : 0);
    PACKET_PUT_ARRAY(p, order->link_offset, order->link_offset ? links : 0);
    PACKET_PUT_ARRAY(p, order->window.lower, order->window.lower ? links : 0);
    PACKET_PUT_ARRAY(p, order->window.upper, order->window.upper ? links : 0);
}

order_head order_take(packet *p, const block *root) {
    order_head head;
    PACKET_GET(p, head);
    work_order *order = &head.order;
    order->task = tasks[head.task]->task;
    order->point = order->point ? PACKET_TAKE(p, double, root->own.columns) : NULL;
    order->links = order->links ? PACKET_TAKE(p, double, root->links) : NULL;
    order->link_offset = order->link_offset ? PACKET_TAKE(p, safe_sum, root->links) : NULL;
    order->window.lower = order->window.lower ? PACKET_TAKE(p, double, root->links) : NULL;
    order->window.upper = order->window.upper ? PACKET_TAKE(p, double, root->links) : NULL;
    return head;
}

void order_put_section(packet *p, const evaluation *e, const portion_label *label, section s) {
    const portable_task *task = task_of(e);
    for (int g = 0; e->order.group_bound && g < label->groups.count; g++)
        PACKET_PUT(p, e->order.group_bound[label->groups.at[g]]);
    PACKET_PUT(p, label->voters.count);
    PACKET_PUT_ARRAY(p, label->voters.at, label->voters.count);
    if (task->put_details)
        task->put_details(e, label, p);
    else
        packet_put(p, e->order.details, task->plain_size);
    carry_notes(put_bytes, p, e, s);
}

/* On the stack, with the parts that rank 0's have. */
static child_notes blank_notes(worker *me, const block *b, const child_notes *like) {
    child_notes notes = {.value = like->value ? SCRATCH(&me->stack, range, b->children) : NULL};
    if (!like->need || !(notes.first = SCRATCH(&me->stack, int, b->children)))
        return notes;
    int coordinates = 0;
    for (int k = 0; k < b->children; coordinates += b->child[k++].block->states)
        notes.first[k] = coordinates;
    notes.window_value = SCRATCH(&me->stack, double, b->children);
    notes.asked = SCRATCH(&me->stack, range, coordinates);
    notes.need = SCRATCH(&me->stack, range, coordinates);
    return notes;
}

bool order_take_section(packet *p, const order_head *head, section s, evaluation *e, section *voters) {
    const portable_task *task = tasks[head->task];
    e->order.group_order = s.group;
    e->order.group_count = s.count;
    if (head->order.group_bound)
        e->order.group_bound = PACKET_TAKE(p, double, family_of(e->asker, e->block)->groups);
    PACKET_GET(p, voters->count);
    voters->group = PACKET_TAKE(p, int, voters->count);
    e->order.details = task->take_details ? task->take_details(e, p) : packet_take(p, task->plain_size);
    if (notes_travel(e))
        e->notes = blank_notes(e->asker, e->block, &head->notes);
    if (stack_failed(e->asker) || halted(e->asker->halt))
        return false;
    carry_notes(packet_get, p, e, s);
    return true;
}

void reply_put_section(packet *p, const evaluation *e, section s, section voters) {
    carry_reports(put_bytes, p, e, s);
    for (int k = 0; k < voters.count; k++) {
        bool is_dear = !engine_is_cheap(e->asker, e->block->child[voters.group[k]].block);
        PACKET_PUT(p, is_dear);
    }
    if (task_of(e)->put_outcome)
        task_of(e)->put_outcome(e, p);
}

void reply_take_section(packet *p, evaluation *e, const portion_label *label, section s) {
    carry_reports(packet_get, p, e, s);
    for (int k = 0; k < label->voters.count; k++) {
        const block *voter = e->block->child[label->children.at[label->voters.at[k]]].block;
        bool is_dear;
        PACKET_GET(p, is_dear);
        if (is_dear)
            record_of(e->asker, voter)->is_dear_elsewhere = true;
    }
    if (task_of(e)->take_outcome)
        task_of(e)->take_outcome(e, label, p);
}
