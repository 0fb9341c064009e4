/* Dynamic programming over one state, for trees of stock-keeping blocks (see balance.h). Each block's value
 * is a piecewise linear function of its state, made from its own surfaces and the values of its children. */
#include "core/proximity/engines/engine.h"

#include "core/proximity/engines/tracing.h"

enum { WORK_PER_SEGMENT = 100, SMALLEST_TREE = 1000 };
/* Tracing gets this many times the work of the curves: its pace is steady, and shows early whether it fits.
 */
#define TRACING_SHARE 20
/* Surfaces are traced a little beyond the states that the parents reach, which keeps their walls apart. */
#define STATE_MARGIN 1e-4

/* A facet as it is stored. A choice's walls follow its floors. */
typedef struct {
    facet facet;
    double give;
} kept_facet;

typedef struct {
    int number, first, floors, walls;
} kept_choice;

typedef struct {
    bool is_reached;    /* other than as a side child */
    int link;           /* that it passes on */
    range states;       /* that its parents can reach */
    int first, end;     /* its feasible choices */
    curve value, below; /* over its state, and of all its children over its link */
    double give, gain;  /* how far small misses can move a state in the subtree; what they can save by that */
} stock_block;

typedef struct {
    worker *worker;
    const tree *tree;
    balance open;
    stock_block *block; /* by id */
    LIST(kept_facet) facets;
    LIST(kept_choice) choices;
    curve loose;    /* in any order */
    bool gives_way; /* rows may have small misses */
    int64_t work_before, bytes;
} stock_work;

/* The search remembers values by state, which serves better where states are a few small integers. */
static bool applies(const worker *me, const block *root) {
    const tree *t = me->shared->tree;
    if (root != t->root || me->parameters->stock_work == 0 || (root->links > 0 && balance_link(root) == NONE))
        return false;
    bool is_continuous = false, is_deep = false;
    double scale = 0;
    for (int id = t->blocks - 1; id >= 0 && isfinite(scale); id--) {
        const block *b = t->block[id];
        scale = larger(scale, balance_scale(b));
        is_continuous |= b->has_integer && b->states > 0 && b->state_kind[0] == STATE_CONTINUOUS;
        is_deep |= b->has_integer && b->states > 0 && b->children > 0;
    }
    return isfinite(scale) && (is_continuous || (is_deep && scale >= me->parameters->stock_from));
}

/* Whether the step's work is within this share of `stock_work`. A deep tree gets more, as the search does
 * worse on it. */
static bool may_go_on(const stock_work *w, double share) {
    worker *me = w->worker;
    const block *root = w->tree->root;
    double nonzeros = SMALLEST_TREE + share * (double)root->total_nonzeros * root->height;
    return !worker_poll(me) && w->bytes < me->shared->budget.bytes_left &&
           (double)(proximity_counted(me->shared, COUNT_WORK) - w->work_before) <=
               me->parameters->stock_work * nonzeros;
}

static bool keep_choice(stock_work *w, int number, const traced_surface *traced) {
    const surface *f = &traced->exact;
    if (!LIST_PUSH(w->choices, (kept_choice){number, w->facets.count, f->floors, f->walls}) ||
        !LIST_RESERVE(w->facets, f->floors + f->walls))
        return false;
    for (int k = 0; k < f->floors; k++)
        w->facets.at[w->facets.count++] = (kept_facet){f->floor[k], 0};
    for (int k = 0; k < f->walls; k++)
        w->facets.at[w->facets.count++] = (kept_facet){f->wall[k], traced->give[k]};
    w->bytes += (int64_t)sizeof(kept_facet) * (f->floors + f->walls + 1);
    return true;
}

/* With its walls moved out by some margins, and by their give where rows give way. */
static void recall_choice(const stock_work *w, const kept_choice *choice, double margins, surface *f) {
    const kept_facet *kept = w->facets.at + choice->first;
    f->floors = choice->floors;
    f->walls = choice->walls;
    for (int k = 0; k < f->floors; k++)
        f->floor[k] = kept++->facet;
    for (int k = 0; k < f->walls; k++, kept++) {
        f->wall[k] = kept->facet;
        f->wall[k].constant -= margins * wall_margin(w->open.scale, &kept->facet) + w->gives_way * kept->give;
    }
}

static void recall_reachable(const stock_work *w, const block *b, int choice, surface *f) {
    recall_choice(w, &w->choices.at[choice], 1, f);
    if (b->states > 0)
        surface_confine(f, w->block[b->id].states, (range){-INFINITY, INFINITY});
}

static bool pass_states_down(stock_work *w, const block *b, int choice) {
    surface f;
    surface_edge edges[SURFACE_MOST_EDGES];
    recall_reachable(w, b, choice, &f);
    int count = surface_edges(&f, edges);
    range links = surface_links(&f, edges, count);
    for (const child *kid = b->child; kid < b->child + b->children; kid++) {
        stock_block *below = &w->block[kid->block->id];
        if (is_side_child(kid, w->open.link))
            continue;
        below->is_reached = true;
        below->states = (range){smaller(below->states.lower, links.lower - STATE_MARGIN),
                                larger(below->states.upper, links.upper + STATE_MARGIN)};
    }
    return count >= 0;
}

/* On the worker's stack. */
static bool open_block(stock_work *w, const block *b) {
    range states = b->states > 0 ? w->block[b->id].states : exactly(0);
    return states.lower <= states.upper && balance_open(&w->open, b, states);
}

static bool trace_block(stock_work *w, const block *b) {
    stock_block *own = &w->block[b->id];
    scratch_mark mark = w->worker->stack.top;
    bool goes_on = open_block(w, b);
    own->link = w->open.link;
    own->first = w->choices.count;
    for (int c = 0; goes_on && c < w->open.choices; c++) {
        traced_surface traced;
        verdict v = trace_choice(&w->open, c, &traced);
        if (v == VERDICT_OPTIMAL)
            goes_on = keep_choice(w, c, &traced) &&
                      (b->children == 0 || pass_states_down(w, b, w->choices.count - 1));
        goes_on = goes_on && (v == VERDICT_OPTIMAL || v == VERDICT_INFEASIBLE) &&
                  may_go_on(w, TRACING_SHARE * (1 - (double)b->id / w->tree->blocks));
    }
    own->end = w->choices.count;
    scratch_return(&w->worker->stack, mark);
    return goes_on;
}

static bool sum_children(const stock_work *w, int link, const child *first, int count, curve *made) {
    if (count == 0 || (count == 1 && is_side_child(first, link)))
        return LIST_PUSH(*made, (segment){-INFINITY, INFINITY, 0, 0});
    if (count == 1) {
        const curve *value = &w->block[first->block->id].value;
        bool fits = LIST_RESERVE(*made, value->count);
        for (int k = 0; fits && k < value->count; k++) {
            segment s = value->at[k];
            made->at[made->count++] =
                (segment){s.from, s.to, first->weight * s.slope, first->weight * s.at_zero};
        }
        return fits;
    }
    curve left = {0}, right = {0};
    bool fits = sum_children(w, link, first, count / 2, &left) &&
                sum_children(w, link, first + count / 2, count - count / 2, &right) &&
                LIST_RESERVE(*made, left.count + right.count) &&
                curve_sum(&left, &right, w->open.scale, made);
    worker_spend(w->worker, WORK_PER_SEGMENT / 10 * (int64_t)made->count);
    free(left.at);
    free(right.at);
    return fits;
}

/* Shrinks each segment to its integers, with a margin. */
static void keep_whole_states(curve *segments, double scale) {
    int count = 0;
    for (int k = 0; k < segments->count; k++) {
        segment s = segments->at[k];
        s.from = round_up(s.from - 2 * curve_grain(scale, s.from));
        s.to = round_down(s.to + 2 * curve_grain(scale, s.to));
        if (s.from <= s.to)
            segments->at[count++] = (segment){s.from - 4 * curve_grain(scale, s.from),
                                              s.to + 4 * curve_grain(scale, s.to), s.slope, s.at_zero};
    }
    segments->count = count;
}

/* A miss moves a state by at most the give of the walls below it, and saves at most the steepest slopes. */
static void estimate_gain(stock_work *w, const block *b) {
    stock_block *own = &w->block[b->id];
    double give = 0, steepest = 0, steepest_below = 0;
    for (const kept_choice *c = w->choices.at + own->first; c < w->choices.at + own->end; c++) {
        const kept_facet *kept = w->facets.at + c->first;
        for (int k = 0; k < c->floors; k++)
            steepest = larger(steepest, fabs(kept[k].facet.by_state) + fabs(kept[k].facet.by_link));
        for (int k = 0; k < c->walls; k++)
            give = larger(give, kept[c->floors + k].give);
    }
    for (int k = 0; k < own->below.count; k++)
        steepest_below = larger(steepest_below, fabs(own->below.at[k].slope));
    for (const child *kid = b->child; kid < b->child + b->children; kid++) {
        own->give = larger(own->give, w->block[kid->block->id].give);
        own->gain += kid->weight * w->block[kid->block->id].gain;
    }
    own->give += give;
    own->gain += own->give * (steepest + steepest_below);
}

static bool find_value(stock_work *w, const block *b) {
    stock_block *own = &w->block[b->id];
    w->bytes -= (int64_t)sizeof(segment) * ((int64_t)own->value.capacity + own->below.capacity);
    own->value.count = own->below.count = w->loose.count = 0;
    bool fits = sum_children(w, own->link, b->child, b->children, &own->below);
    for (int c = own->first; fits && c < own->end; c++) {
        surface f;
        int before = w->loose.count;
        recall_reachable(w, b, c, &f);
        fits = surface_minimise(&f, &own->below, w->open.scale, &w->loose);
        worker_spend(w->worker, WORK_PER_SEGMENT * (int64_t)(f.floors + w->loose.count - before));
        fits = fits && may_go_on(w, 1);
    }
    if (b->states > 0 && b->state_kind[0] == STATE_INTEGER)
        keep_whole_states(&w->loose, w->open.scale);
    fits = fits && curve_envelope(w->loose.at, w->loose.count, w->open.scale, &own->value);
    w->bytes += (int64_t)sizeof(segment) * ((int64_t)own->value.capacity + own->below.capacity);
    return fits;
}

/* The root's value, or NaN on giving up. */
static double find_values(stock_work *w, bool gives_way) {
    w->gives_way = gives_way;
    for (int id = 0; id < w->tree->blocks; id++)
        if (w->block[id].is_reached && !find_value(w, w->tree->block[id]))
            return NAN;
    const curve *value = &w->block[w->tree->root->id].value;
    return value->count == 1 ? value->at[0].at_zero : NAN;
}

/* Small misses rule out no choice, so they are allowed first. If they only shave the cost, the curves are
 * made again without them, and give a clean point with a bound that meets it. */
static double least_value(stock_work *w) {
    w->work_before = proximity_counted(w->worker->shared, COUNT_WORK);
    double loose = find_values(w, true);
    bool is_discrete = true;
    for (int id = 0; id < w->tree->blocks; id++)
        is_discrete &= !w->block[id].is_reached || w->tree->block[id]->states == 0 ||
                       w->tree->block[id]->state_kind[0] == STATE_INTEGER;
    if (isnan(loose) || is_discrete)
        return loose;
    for (int id = 0; id < w->tree->blocks; id++)
        estimate_gain(w, w->tree->block[id]);
    double exact = find_values(w, false);
    double gain = w->block[w->tree->root->id].gain + TOLERANCE_BLOCK_GAP * fabs(loose);
    return exact <= loose + gain ? exact : find_values(w, true);
}

/* The way down allows a margin more than the way up, and so finds what that has promised. */
static bool write_own_point(stock_work *w, const block *b, double state, double *link, double *y) {
    const stock_block *own = &w->block[b->id];
    double least = INFINITY;
    int best = 0;
    for (int c = own->first; c < own->end; c++) {
        surface f;
        double at = 0;
        recall_choice(w, &w->choices.at[c], 2 + fabs(state) / w->open.scale, &f);
        double value = surface_least_at(&f, &own->below, state, &at);
        if (value < least) {
            least = value;
            best = w->choices.at[c].number;
            *link = own->link != NONE && b->link_kind[own->link] == STATE_INTEGER ? round_nearest(at) : at;
        }
    }
    scratch_mark mark = w->worker->stack.top;
    bool found = isfinite(least) && open_block(w, b) && balance_settle(&w->open, best, state, *link, y);
    scratch_return(&w->worker->stack, mark);
    return found && !worker_spend(w->worker, own->below.count);
}

static bool write_point(stock_work *w, const block *b, double state, double *y) {
    double link = 0;
    bool found = write_own_point(w, b, b->states > 0 ? state : 0, &link, y);
    for (int k = 0; found && k < b->children; k++)
        found = is_side_child(&b->child[k], w->block[b->id].link) ||
                write_point(w, b->child[k].block, link, y + family_of(w->worker, b)->offset[k]);
    if (found && b->children > 0)
        family_fill_copies(family_of(w->worker, b), b, y);
    return found;
}

static bool trace_tree(stock_work *w) {
    const tree *t = w->tree;
    for (int id = 0; id < t->blocks; id++) {
        w->block[id].states = (range){INFINITY, -INFINITY};
        w->open.scale = larger(w->open.scale, balance_scale(t->block[id]));
    }
    /* The LP must accept the corners of walls that are moved out. */
    w->open.leeway =
        larger(t->root->own.leeway, 10 * TOLERANCE_FEASIBLE + 32 * curve_grain(w->open.scale, 0));
    w->gives_way = w->block[t->root->id].is_reached = true;
    bool goes_on = true;
    for (int id = t->blocks - 1; goes_on && id >= 0; id--)
        goes_on = !w->block[id].is_reached || trace_block(w, t->block[id]);
    w->open.leeway *= 1.5; /* for the way down */
    return goes_on;
}

/* It declines when it finds no point, or the functions outgrow the work or the memory allowed. */
static bool solve(worker *me, const block *root, const question *q, range *value) {
    const tree *t = me->shared->tree;
    stock_work w = {me,
                    t,
                    {me, .lp = lp_new()},
                    calloc((size_t)t->blocks, sizeof(stock_block)),
                    .work_before = proximity_counted(me->shared, COUNT_WORK)};
    double least = w.open.lp && w.block && trace_tree(&w) ? least_value(&w) : NAN;
    bool found = isfinite(least) && (!q->x || write_point(&w, root, 0, q->x));
    if (found)
        *value = exactly(least);
    for (int id = 0; w.block && id < t->blocks; id++) {
        worker_count(me, COUNT_STOCK_PIECES, found ? w.block[id].value.count : 0);
        free(w.block[id].value.at);
        free(w.block[id].below.at);
    }
    free(w.block);
    free(w.facets.at);
    free(w.choices.at);
    free(w.loose.at);
    lp_free(w.open.lp);
    return found;
}

const engine stock_engine = {applies, .solve = solve};
