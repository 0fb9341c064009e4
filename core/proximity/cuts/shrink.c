/* The window of the points that can still beat the incumbent: each link's range is cut back for as long as
 * the master rules out what is cut off. */
#include "core/proximity/search.h"
#include "core/proximity/state_range.h"

enum { BISECTIONS = 7, DOUBLINGS = 12, MOST_LINKS = 128 };
/* The next pass waits for this many times its own work, and until the work of the search has grown so much.
 */
enum { PATIENCE = 20 };
#define PAUSE_GROWTH 1.3
/* A range that falls to this share gives the Lagrangian cuts a fresh start. */
#define MUCH_NARROWER 0.85

static bool set_range(search *t, int dimension, range within) {
    int columns = t->block->own.columns;
    if (dimension >= columns)
        return master_set_link_bounds(t->master, dimension - columns, within.lower, within.upper);
    master_set_bounds(t->master, dimension, within.lower, within.upper);
    return true;
}

bool master_closes_part(search *t, int dimension, range part) {
    if (!set_range(t, dimension, part))
        return false;
    verdict v = search_solve_master(t);
    bool closes =
        v == VERDICT_INFEASIBLE || (v == VERDICT_CUTOFF && search_closes(t, lp_bound(t->master->lp)));
    set_range(t, dimension, (range){t->window.lower[dimension], t->window.upper[dimension]});
    return closes;
}

void keep_cut_for_better_points(const search *t, int group, const plane *cut, counter kind) {
    if (t->known && known_is_wanted(t->known->point, t->incumbent.threshold))
        known_audit_cut(t->worker, t->block, group, cut);
    master_keep_cut(t->master, group, cut, kind);
}

/* The last value, going this way from one that is kept, that a better point can have. */
static double last_hopeful(search *t, int link, int way, double kept, double edge) {
    double reach = 1 + fabs(kept);
    for (int step = 0; step < (isinf(edge) ? DOUBLINGS : BISECTIONS) && !halted(t->worker->halt); step++) {
        double at = isinf(edge) ? kept + way * reach : (kept + edge) / 2;
        range beyond = way > 0 ? (range){at, INFINITY} : (range){-INFINITY, at};
        if (master_closes_part(t, t->block->own.columns + link, beyond)) {
            step = isinf(edge) ? -1 : step;
            edge = at;
        } else {
            kept = at;
            reach *= 2;
        }
    }
    return edge;
}

static void shrink_links(search *t, range *hopeful, const double *kept) {
    for (int l = 0; l < t->block->links; l++) {
        range *r = &hopeful[l], before = *r;
        double inside = clamped(kept[l], r->lower, r->upper);
        r->lower = inside > r->lower ? last_hopeful(t, l, -1, inside, r->lower) : r->lower;
        r->upper = inside < r->upper ? last_hopeful(t, l, 1, inside, r->upper) : r->upper;
        if (t->block->link_kind[l] == STATE_INTEGER && round_up(r->lower) <= round_down(r->upper))
            *r = (range){round_up(r->lower), round_down(r->upper)};
        worker_count(t->worker, COUNT_SHRUNK_LINKS, r->lower > before.lower || r->upper < before.upper);
        if (r->upper - r->lower < MUCH_NARROWER * (before.upper - before.lower)) {
            t->schedule.bundles_wasted = 0;
            t->schedule.generator[GENERATOR_bundle_cuts] = (back_off){0};
            t->schedule.generator[GENERATOR_candidate_bundle_cuts] = (back_off){0};
        }
        if (t->known && known_is_wanted(t->known->point, t->incumbent.threshold)) {
            double value = t->known->link[l];
            audit_at_most(t->known->point.audit, fabs(value - clamped(value, r->lower, r->upper)), 0,
                          fabs(value), "a shrunk link");
        }
    }
}

/* Cheap children are better served by box bounds than by bundle cuts. */
bool bundle_cuts_suit(const search *t) {
    const parameters *p = t->worker->parameters;
    return p->bundle_steps > 0 &&
           (double)search_counted(t, COUNT_SCENARIO_SOLVES) >= p->bundles_after * t->block->children &&
           (p->bundles_after == 0 || !children_are_cheap(t->worker, t->block));
}

/* Only these two kinds of cuts use the ranges. */
static bool is_due(const search *t) {
    return t->root && t->block->height == 1 && t->incumbent.value < INFINITY && t->family->has_integer &&
           t->block->links <= MOST_LINKS && (double)search_work(t) >= t->schedule.shrink_at &&
           (bundle_cuts_suit(t) || joint_hulls_suit(t));
}

static cut_outcome shrink(search *t, double wanted) {
    (void)wanted;
    worker *me = t->worker;
    const block *b = t->block;
    cut_schedule *s = &t->schedule;
    double started = (double)search_work(t);
    if (!s->hopeful && (s->hopeful = SCRATCH(&me->lasting, range, b->links)))
        for (int l = 0; l < b->links; l++)
            s->hopeful[l] = link_range(b, l, NULL);
    if (!s->hopeful)
        out_of_memory(me);
    if (s->hopeful && me->parameters->shrink_links > 0 && window_enter(t, 0) &&
        search_solve_master(t) == VERDICT_OPTIMAL) {
        link_values(b, t->master->point, t->state, t->candidate.links);
        shrink_links(t, s->hopeful, t->candidate.links);
    }
    s->has_hulled_window = false;
    double now = (double)search_work(t);
    s->shrink_at = larger(PAUSE_GROWTH * now, now + PATIENCE * (now - started));
    return (cut_outcome){0};
}

const cut_generator shrunk_links = {BETWEEN_WINDOWS, is_due, shrink, 0, 0, false};
