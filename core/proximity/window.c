#include "core/proximity/search.h"

/* Wider than any open end of a continuous link. */
#define AUDITED_OPEN_END 1e-4

int window_add(search *t, int parent, int dimension, double lower, double upper) {
    window made = {parent, dimension, {lower, upper}, t->window.bound, .floors = NONE};
    const window *above = parent == NONE ? &made : &t->queue.all.at[parent];
    made.floors = above->floors;
    made.effort = above->effort;
    if (above->dimension ==
        dimension) { /* skip the parent, or a long walk along one line makes a long chain */
        made.parent = above->parent;
        made.within = (range){larger(lower, above->within.lower), smaller(upper, above->within.upper)};
    }
    if (LIST_PUSH(t->queue.all, made))
        return t->queue.all.count - 1;
    out_of_memory(t->worker);
    return NONE;
}

void window_open(search *t, int number) {
    if (number != NONE &&
        !heap_push(&t->queue.open, (heap_entry){t->queue.all.at[number].bound, -number, number}))
        out_of_memory(t->worker);
}

/* Links stay rows of the master once they have been bounded, so those of the last window are freed first. */
static bool narrow_to(search *t, int number) {
    const program *own = &t->block->own;
    open_window *w = &t->window;
    memcpy(w->lower, own->lower, (size_t)own->columns * sizeof(double));
    memcpy(w->upper, own->upper, (size_t)own->columns * sizeof(double));
    while (w->bounded_links.count > 0) {
        int l = w->bounded_links.at[--w->bounded_links.count];
        master_set_link_bounds(t->master, l, w->lower[own->columns + l] = -INFINITY,
                               w->upper[own->columns + l] = INFINITY);
    }
    for (int at = number; at != NONE; at = t->queue.all.at[at].parent) {
        const window *step = &t->queue.all.at[at];
        int d = step->dimension;
        if (d == NONE)
            continue;
        if (d >= own->columns && w->lower[d] == -INFINITY && w->upper[d] == INFINITY &&
            !LIST_PUSH(w->bounded_links, d - own->columns))
            return false;
        w->lower[d] = larger(w->lower[d], step->within.lower);
        w->upper[d] = smaller(w->upper[d], step->within.upper);
    }
    return true;
}

static void take_basis(search *t, window *entered) {
    if (entered->basis && entered->basis != t->queue.warm)
        master_restore_basis(t->master, entered->basis);
    master_release_basis(t->master, entered->basis);
    t->queue.warm = entered->basis = NULL;
}

bool window_enter(search *t, int number) {
    open_window *w = &t->window;
    int columns = t->block->own.columns, floors = t->queue.all.at[number].floors;
    w->number = number;
    w->bound = t->queue.all.at[number].bound;
    take_basis(t, current_window(t));
    if (!narrow_to(t, number))
        out_of_memory(t->worker);
    for (int j = 0; j < columns; j++)
        master_set_bounds(t->master, j, w->lower[j], w->upper[j]);
    for (const int *l = w->bounded_links.at; l < w->bounded_links.at + w->bounded_links.count; l++)
        master_set_link_bounds(t->master, *l, w->lower[columns + *l], w->upper[columns + *l]);
    for (int g = 0; g < t->family->groups; g++)
        master_set_group_floor(t->master, g, floors == NONE ? -INFINITY : t->queue.floors.at[floors + g]);
    return halt_reason(t->worker->halt) != VERDICT_NO_MEMORY;
}

/* Following a child meets more candidates than best first would. */
static bool candidates_are_dear(const search *t) {
    enum { NODES_FOR_A_CANDIDATE = 100 };
    return t->family->has_integer && NODES_FOR_A_CANDIDATE * (t->candidate.evaluated + 10) > t->nodes;
}

/* A plunge follows one child after another down to a candidate, to find points early. */
bool window_enter_next(search *t) {
    window_queue *q = &t->queue;
    int next = q->next;
    q->next = NONE;
    q->follows_child = next != NONE && t->is_wide && !candidates_are_dear(t) &&
                       t->worker->parameters->master_plunge_share > 0;
    if (next != NONE && (q->plunge_left-- > 0 || q->follows_child))
        return window_enter(t, next);
    window_open(t, next);
    if (search_closes(t, heap_least(&q->open))) {
        q->open.count = 0;
        return false;
    }
    int64_t period = t->incumbent.cutoff == INFINITY ? 4 : (int64_t)t->worker->parameters->plunge_every;
    bool plunges = (t->nodes + (t->incumbent.cutoff < INFINITY)) % period == 0;
    q->plunge_left = plunges ? 2 * t->block->own.columns + 8 : 0;
    return window_enter(t, heap_pop(&q->open));
}

void window_narrow(search *t, int column, double lower, double upper) {
    open_window *w = &t->window;
    int narrower = window_add(t, w->number, column, lower, upper);
    w->number = narrower == NONE ? w->number : narrower;
    w->lower[column] = larger(w->lower[column], lower);
    w->upper[column] = smaller(w->upper[column], upper);
    master_set_bounds(t->master, column, w->lower[column], w->upper[column]);
}

bool window_raise_floors(search *t, const double *group_bound) {
    window_queue *q = &t->queue;
    const family *f = t->family;
    if (!LIST_RESERVE(q->floors, f->groups)) {
        out_of_memory(t->worker);
        return true;
    }
    int old = current_window(t)->floors;
    double *raised = q->floors.at + q->floors.count;
    bool rose = false;
    for (int g = 0; g < f->groups; g++) {
        double before = old == NONE ? f->group[g].floor : q->floors.at[old + g];
        raised[g] = f->group[g].has_integer ? larger(before, group_bound[g]) : before;
        rose |= raised[g] > before;
        if (raised[g] == INFINITY) {
            t->window.bound = INFINITY;
            return true;
        }
    }
    if (!rose)
        return false;
    current_window(t)->floors = q->floors.count;
    q->floors.count += f->groups;
    for (int g = 0; g < f->groups; g++)
        master_set_group_floor(t->master, g, raised[g]);
    return true;
}

static bool holds_known(const search *t, int number, double slack) {
    int columns = t->block->own.columns;
    for (int at = number; at != NONE; at = t->queue.all.at[at].parent) {
        const window *step = &t->queue.all.at[at];
        if (step->dimension == NONE)
            continue;
        double value = step->dimension < columns ? t->known->point.x[step->dimension]
                                                 : t->known->link[step->dimension - columns];
        if (value < step->within.lower - slack || value > step->within.upper + slack)
            return false;
    }
    return true;
}

static double bound_if_holding(const search *t, int number) {
    return number != NONE && holds_known(t, number, AUDITED_OPEN_END) ? t->queue.all.at[number].bound
                                                                      : INFINITY;
}

void window_audit(const search *t, int number) {
    if (!t->known || !known_is_wanted(t->known->point, t->incumbent.threshold) || !holds_known(t, number, 0))
        return;
    const window_queue *q = &t->queue;
    double least = smaller(q->closed, bound_if_holding(t, q->next));
    for (int k = 0; k < q->open.count; k++)
        least = smaller(least, bound_if_holding(t, q->open.at[k].item));
    for (int k = 0; k < q->parked.count; k++)
        least = smaller(least, bound_if_holding(t, q->parked.at[k]));
    for (int k = 0; k < t->batch.windows.count; k++)
        least = smaller(least, bound_if_holding(t, t->batch.windows.at[k]));
    audit_bound(t->known->point, least - (t->block->integer_valued ? INTEGER_MARGIN : 0), "a window");
}
