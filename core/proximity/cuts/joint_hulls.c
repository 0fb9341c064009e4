/* A Lagrangian cut lets each scenario shift its own copy of a link to suit its remainders, and so often gains
 * nothing. Here the leaves are parted into rows, the rows on one link are summed over all scenarios at each
 * of its values, and only then is the convex hull taken. */
#include "core/proximity/cuts/hull_tables.h"
#include "core/proximity/cuts/round.h"
#include "core/proximity/state_range.h"

enum { LONGEST_JOINT_PAUSE = 256, LONGEST_TABLE_PAUSE = 8, WORK_PER_NONZERO = 200, FIRST_ROUNDS = 2 };
/* Of the way from the bound to the threshold: what a tangent must gain, and the least that a step aims at. */
#define TANGENT_GAIN 0.01
#define LEAST_AIM 0.1
/* How far the point of a round at the root follows the master's. */
#define CENTRE_STEP 0.3
/* The share of the way that the rounds at the root must gain if they took all the work so far. */
#define GAIN_FOR_ALL_WORK 0.5

/* Steps grow after a round in which several gained, and otherwise shrink. */
#define BOLDER 1.2
#define MORE_TIMID 0.7
#define LEAST_BOLDNESS 0.05
/* In the prices' own size. Copies that agree promise nothing, and would ask for any step. */
#define LONGEST_STEP 1
/* Below the root, even rounds that pay are held to a part of the work. */
#define WASTED_IF_PAID 0.3

typedef struct joint_hulls {
    parted_leaf *leaves; /* by child */
    hull_tables tables;
    double *centre, *at; /* by link: an average of the master's points, and the last one */
    double promise;      /* of the last step */
    double boldness;     /* the share of the way to the threshold that a step aims at */
    double wasted;
    bool has_failed, is_rooted;
} joint_hulls;

typedef struct {
    parted_leaf *leaves;
    const link_span *links;
    int values;
    double step;
    double *tables; /* by group */
} table_order;

/* Reports the constant and the promise as its cost. */
static void tabulate_group(visit *v) {
    const table_order *work = v->order->details;
    parted_sums sums = {.table = work->tables + (ptrdiff_t)v->group * work->values};
    memset(sums.table, 0, (size_t)work->values * sizeof *sums.table);
    scratch *stack = &v->worker->stack;
    for (scratch_mark mark = stack->top; visit_next(v); scratch_return(stack, mark)) {
        parted_leaf *leaf = &work->leaves[v->k];
        if ((!leaf->price && !parted_leaf_start(leaf, v, work->links)) ||
            !parted_leaf_tabulate(leaf, v, work->links, work->step, &sums))
            return;
    }
    v->report.cost = (range){safe_below(sums.constant), sums.promise};
}

/* Writes the table at the present prices, and then moves them towards these values of the links. */
static bool make_table(search *t, joint_hulls *h, const double *at, double step, double *table) {
    worker *me = t->worker;
    scratch_mark mark = me->stack.top;
    int values = h->tables.values;
    table_order details = {h->leaves, h->tables.span, values, step,
                           SCRATCH(&me->stack, double, (size_t)values *(size_t)t->family->groups)};
    evaluation work = {me, t->block,
                       .order = {tabulate_group, .is_long = true, .links = at, .details = &details}};
    bool made = !stack_failed(me) && evaluate(&work);
    memset(table, 0, ((size_t)values + 1) * sizeof *table);
    h->promise = 0;
    for (int g = 0; made && g < t->family->groups; g++) {
        made = work.report[g].complete;
        for (int k = 0; made && k < values; k++)
            table[k] += details.tables[g * values + k];
        table[values] = sum_below(table[values], work.report[g].cost.lower);
        h->promise += work.report[g].cost.upper;
    }
    scratch_return(&me->stack, mark);
    return made && hull_tables_convexify(&h->tables, table);
}

/* Polyak's steps, towards a height at which the point would be ruled out. Keeps the best table. */
static void improve_prices(search *t, joint_hulls *h, const double *at, double enough, bool ends_there) {
    double *trial = SCRATCH(&t->worker->stack, double, h->tables.values + 1);
    double *best = SCRATCH(&t->worker->stack, double, h->tables.values + 1);
    double height, best_height = -INFINITY;
    int gains = 0;
    const double *known = hull_tables_highest(&h->tables, at, &height);
    if (known)
        hull_tables_aim(&h->tables, known, at);
    for (int k = 0; k < t->worker->parameters->joint_steps && !(ends_there && best_height > enough); k++) {
        double aim =
            h->boldness * larger(smaller(enough - larger(height, best_height), search_share_of_way(t, 1)),
                                 search_share_of_way(t, LEAST_AIM));
        double step = isfinite(height) && h->promise > 0 ? smaller(aim / h->promise, LONGEST_STEP) : 0;
        bool made = !stack_failed(t->worker) && make_table(t, h, at, step, trial);
        height = made ? hull_tables_height(&h->tables, trial, at) : NAN;
        h->has_failed = !isfinite(height);
        if (h->has_failed)
            return;
        hull_tables_aim(&h->tables, trial, at);
        gains += k > 0 && height > best_height;
        if (height > best_height)
            memcpy(best, trial, ((size_t)h->tables.values + 1) * sizeof *trial);
        best_height = larger(best_height, height);
    }
    h->boldness = clamped(h->boldness * (gains > 1 ? BOLDER : MORE_TIMID), LEAST_BOLDNESS, 1);
    hull_tables_keep(&h->tables, best);
}

/* Adds the best tangent at the master's point, if it gains enough. Returns the gain. */
static double add_tangent(search *t, joint_hulls *h, double wanted) {
    scratch_mark mark = t->worker->stack.top;
    double height;
    link_values(t->block, t->master->point, NULL, h->at);
    const double *table = hull_tables_highest(&h->tables, h->at, &height);
    worker_spend(t->worker, 500 * (int64_t)t->block->links);
    double gain = height - children_cost_in_master(t);
    if (table && gain > wanted)
        hull_tables_cut(&h->tables, t, table, h->at);
    scratch_return(&t->worker->stack, mark);
    return gain;
}

/* NULL raises the halt. */
static joint_hulls *joint_hulls_of(search *t) {
    scratch *memory = &t->worker->lasting;
    if (t->schedule.joint_hulls)
        return t->schedule.joint_hulls;
    joint_hulls *made = SCRATCH(memory, joint_hulls, 1);
    joint_hulls h = {SCRATCH(memory, parted_leaf, t->block->children),
                     {.links = t->block->links},
                     SCRATCH(memory, double, t->block->links),
                     SCRATCH(memory, double, t->block->links),
                     .boldness = 1};
    if (memory->failed) {
        out_of_memory(t->worker);
        return NULL;
    }
    memset(h.leaves, 0, (size_t)t->block->children * sizeof *h.leaves);
    *made = h;
    return t->schedule.joint_hulls = made;
}

/* A binary link has no values between which a scenario could shift. */
bool joint_hulls_suit(const search *t) {
    const parameters *p = t->worker->parameters;
    const block *b = t->block;
    if (!t->root || b->height > 1 || t->family->has_continuous || p->joint_steps == 0 ||
        (t->schedule.joint_hulls && t->schedule.joint_hulls->has_failed) ||
        (double)search_work(t) < p->joint_hulls_after * WORK_PER_NONZERO * (double)b->total_nonzeros)
        return false;
    bool is_wide = false;
    for (int l = 0; l < b->links; l++) {
        if (b->link_kind[l] != STATE_INTEGER)
            return false;
        range within = link_range(b, l, NULL);
        is_wide |= within.upper - within.lower > 1;
    }
    return is_wide;
}

/* False when no better point is left, and after a halt. */
static bool solve_under_tables(search *t, joint_hulls *h) {
    verdict v;
    while ((v = search_solve_master(t)) == VERDICT_OPTIMAL) {
        t->window.bound = larger(t->window.bound, lp_bound(t->master->lp));
        double wanted = search_share_of_way(t, TANGENT_GAIN);
        if (!(add_tangent(t, h, wanted) > wanted) || halted(t->worker->halt))
            break;
    }
    return v == VERDICT_OPTIMAL && !halted(t->worker->halt);
}

static void round_at_centre(search *t, joint_hulls *h, double *own, bool is_first) {
    double share = is_first ? 1 : CENTRE_STEP;
    *own += share * (own_cost(t->block, t->master->point) - *own);
    for (int l = 0; l < t->block->links; l++)
        h->centre[l] = is_first ? h->at[l] : h->centre[l] + share * (h->at[l] - h->centre[l]);
    scratch_mark mark = t->worker->stack.top;
    improve_prices(t, h, h->centre, t->incumbent.threshold - *own, false);
    scratch_return(&t->worker->stack, mark);
}

static bool root_is_due(const search *t) {
    return t->schedule.hopeful && !t->schedule.has_hulled_window && joint_hulls_suit(t);
}

/* Over all windows at once, in rounds at an average of the master's points, for as long as they pay. */
static cut_outcome separate_at_root(search *t, double wanted) {
    (void)wanted;
    joint_hulls *h = joint_hulls_of(t);
    t->schedule.has_hulled_window = true;
    if (!h || !hull_tables_narrow(&h->tables, t->schedule.hopeful, &t->worker->lasting) ||
        !window_enter(t, 0))
        return (cut_outcome){0};
    double own = 0, credit = 0, first_bound = -INFINITY;
    bool is_open = solve_under_tables(t, h);
    for (int round = 0;
         is_open && !h->has_failed && (credit > 0 || round < (h->is_rooted ? 1 : FIRST_ROUNDS)); round++) {
        double before = t->window.bound, way = t->incumbent.threshold - before,
               started = (double)search_work(t);
        first_bound = round == 0 ? before : first_bound;
        round_at_centre(t, h, &own, round == 0);
        is_open = solve_under_tables(t, h);
        t->queue.floor = larger(t->queue.floor, t->window.bound);
        t->root->on_bound(t->root->context, search_bound(t));
        credit = credit / 2 + (t->window.bound - before) / way -
                 GAIN_FOR_ALL_WORK * ((double)search_work(t) - started) / started;
    }
    h->is_rooted = true;
    t->queue.floor = larger(t->queue.floor, t->window.bound);
    if (t->window.bound - first_bound > t->incumbent.threshold - t->window.bound)
        t->schedule.shrink_at = 0;
    return (cut_outcome){0};
}

static bool has_tables(const search *t) {
    return t->schedule.joint_hulls && t->schedule.joint_hulls->tables.made > 0 &&
           !t->schedule.joint_hulls->has_failed;
}

static cut_outcome separate_from_tables(search *t, double wanted) {
    return (cut_outcome){.paid = add_tangent(t, t->schedule.joint_hulls, wanted) > wanted};
}

static bool round_is_due(const search *t) {
    return has_tables(t) && cut_round_is_earned(t, t->schedule.joint_hulls->wasted);
}

static cut_outcome separate(search *t, double wanted) {
    joint_hulls *h = t->schedule.joint_hulls;
    scratch_mark mark = t->worker->stack.top;
    int64_t started = search_work(t);
    link_values(t->block, t->master->point, NULL, h->at);
    improve_prices(t, h, h->at, t->incumbent.threshold - own_cost(t->block, t->master->point), true);
    scratch_return(&t->worker->stack, mark);
    double gain = h->has_failed ? 0 : add_tangent(t, h, search_share_of_way(t, TANGENT_GAIN));
    h->wasted += (double)(search_work(t) - started) * (gain > wanted ? WASTED_IF_PAID : 1);
    return (cut_outcome){.paid = gain > wanted};
}

const cut_generator root_joint_hulls = {BETWEEN_WINDOWS, root_is_due, separate_at_root, 0, 0, false};
const cut_generator kept_joint_hulls = {AT_FRACTION, has_tables,          separate_from_tables,
                                        0.05,        LONGEST_TABLE_PAUSE, false};
const cut_generator joint_hull_cuts = {AT_FRACTION, round_is_due, separate, 0.1, LONGEST_JOINT_PAUSE, false};
