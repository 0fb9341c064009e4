/* An evaluation at the root, as bytes. An order has a part that all ranks get, and then a section for each
 * portion with work. The reply has the same sections. */
#ifndef PROXILP_PROXIMITY_REMOTE_ORDERS_H
#define PROXILP_PROXIMITY_REMOTE_ORDERS_H

#include "core/proximity/remote/portable.h"

/* Some groups of one portion, in the order of their turns, by the numbers of the side at hand. */
typedef struct {
    int count;
    const int *group;
} section;

/* A portion that lacks what rank 0's tree has been given makes up for it before it works. */
typedef struct {
    work_order order;
    child_notes notes; /* of these two, a pointer only says that there is such a thing */
    int task;
    double risen, tolerance;
    bool has_state_ranges, has_variable_bounds;
} order_head;

/* The number of the order's task, or NONE for one that stays on rank 0. */
int order_task_number(const work_order *order);
/* Rank 0 splits continuous links by the notes on all children, so there they go out and come back. */
bool notes_travel(const evaluation *e);

static inline bool order_returns_points(const work_order *order) {
    return order->y && !order->y_may_stay;
}

/* On rank 0. */
void order_put(packet *p, const evaluation *e);
void order_put_section(packet *p, const evaluation *e, const portion_label *label, section s);
void reply_take_section(packet *p, evaluation *e, const portion_label *label, section s);

/* On the other ranks. The order points into the packet. */
order_head order_take(packet *p, const block *root);
/* Completes the evaluation, which has its asker and its block, and those notes that do not travel. Returns
 * what the reply must tell of the voters. False raises the halt. */
bool order_take_section(packet *p, const order_head *head, section s, evaluation *e, section *voters);
void reply_put_section(packet *p, const evaluation *e, section s, section voters);

/* The children's points, which are placed as in the root's subtree. */
void points_put(packet *p, const worker *me, section s, double *y);
void points_take(packet *p, const worker *me, section s, double *y);

#endif
