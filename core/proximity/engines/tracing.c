#include "core/proximity/engines/tracing.h"

enum { MOST_CORNERS = 4 * SURFACE_MOST_EDGES };
/* Surfaces are traced this far out. What is found holds everywhere, but may be too low beyond. */
#define HORIZON 1e7
/* A floor counts if it lifts a corner by this share of its terms. */
#define LEAST_LIFT 1e-12

/* Towards a missing bound, the LP has left only multipliers of the size of rounding. */
static void add_side(safe_sum *sum, double multiplier, range sides) {
    double side = multiplier > 0 ? sides.lower : sides.upper;
    if (multiplier != 0 && isfinite(side))
        safe_add_product(sum, multiplier, side);
}

/* What the LP's multipliers prove at every state and link: a floor, or after infeasibility a wall. */
static facet proven_facet(balance *open, int choice) {
    const program *p = &open->opened;
    const double *duals = lp_duals(open->lp), *reduced = lp_reduced_costs(open->lp);
    int state = open->state;
    safe_sum constant = {0};
    double noise = 0;
    for (int i = 0; i < p->rows; i++) {
        add_side(&constant, duals[i], (range){p->row_lower[i], p->row_upper[i]});
        noise = larger(noise, ROUNDING * fabs(duals[i]));
    }
    for (int j = 0; j < state; j++)
        add_side(&constant, reduced[j], balance_bounds(open, j, &choice));
    return (facet){fabs(reduced[state]) > noise ? reduced[state] : 0,
                   fabs(reduced[state + 1]) > noise ? reduced[state + 1] : 0, safe_below(constant)};
}

typedef struct {
    double state, link;
} corner;

static double facet_size(const facet *f, corner c) {
    return fabs(f->constant) + fabs(f->by_state) * (1 + fabs(c.state)) +
           fabs(f->by_link) * (1 + fabs(c.link));
}

static bool is_walled_off(const balance *open, const surface *f, corner c) {
    for (const facet *wall = f->wall; wall < f->wall + f->walls; wall++)
        if (facet_at(wall, c.state, c.link) >
            2 * wall_margin(open->scale, wall) + ROUNDING * facet_size(wall, c))
            return true;
    return false;
}

/* Adds the facet that the LP proves at a corner, if the surface lacks it. */
static verdict visit_corner(balance *open, int choice, corner c, traced_surface *made) {
    surface *f = &made->exact;
    verdict v = balance_solve(open, exactly(c.state), exactly(c.link));
    if ((v != VERDICT_OPTIMAL && v != VERDICT_INFEASIBLE) || !isfinite(lp_bound(open->lp)))
        return VERDICT_NUMERICS;
    facet found = proven_facet(open, choice);
    if (v == VERDICT_INFEASIBLE) {
        double size = larger(fabs(found.by_state), fabs(found.by_link));
        if (size == 0 || f->walls == SURFACE_MOST_FACETS)
            return VERDICT_NUMERICS;
        made->give[f->walls] = lp_proof_leeway(open->lp) / size;
        f->wall[f->walls++] = (facet){found.by_state / size, found.by_link / size, found.constant / size};
        return VERDICT_DONE;
    }
    double lifted = facet_at(&found, c.state, c.link) - LEAST_LIFT * facet_size(&found, c);
    for (int k = 0; k < f->floors; k++)
        if (facet_at(&f->floor[k], c.state, c.link) >= lifted)
            return VERDICT_DONE;
    if (f->floors == SURFACE_MOST_FACETS)
        return VERDICT_NUMERICS;
    f->floor[f->floors++] = found;
    return VERDICT_DONE;
}

/* Appends the corners within the horizon that the list lacks. Returns its new count, or -1 when it is full.
 */
static int add_corners(const balance *open, const surface *f, corner *corners, int count) {
    surface boxed;
    boxed.floors = f->floors;
    boxed.walls = f->walls;
    memcpy(boxed.floor, f->floor, (size_t)f->floors * sizeof(facet));
    for (int w = 0; w < f->walls; w++) {
        boxed.wall[w] = f->wall[w];
        boxed.wall[w].constant -= wall_margin(open->scale, &f->wall[w]);
    }
    double reach = open->link != NONE ? HORIZON : 0;
    surface_confine(&boxed,
                    (range){larger(open->opened.lower[open->state], -HORIZON),
                            smaller(open->opened.upper[open->state], HORIZON)},
                    (range){-reach, reach});
    surface_edge edges[SURFACE_MOST_EDGES];
    int ends = 2 * surface_edges(&boxed, edges);
    worker_spend(open->worker, 10 * (int64_t)(boxed.floors + boxed.walls) * boxed.floors * boxed.walls);
    for (int k = 0; k < ends && count < MOST_CORNERS; k++) {
        const segment *link = &edges[k / 2].link;
        double state = k % 2 ? link->to : link->from, near = 64 * curve_grain(open->scale, state);
        corners[count] = (corner){state, segment_at(link, state)};
        int same = 0;
        while (fabs(corners[same].state - state) > near ||
               fabs(corners[same].link - corners[count].link) >
                   near + 64 * curve_grain(0, corners[count].link))
            same++;
        count += same == count;
    }
    return ends < 0 || count == MOST_CORNERS ? -1 : count;
}

/* The cost is convex, so a surface that meets it at every corner meets it everywhere. */
verdict trace_choice(balance *open, int choice, traced_surface *made) {
    int state = open->state;
    range states = {open->opened.lower[state], open->opened.upper[state]};
    balance_choose(open, choice);
    verdict v = balance_solve(open, states, (range){-INFINITY, INFINITY});
    if (v == VERDICT_UNBOUNDED) {
        states = (range){larger(states.lower, -HORIZON), smaller(states.upper, HORIZON)};
        v = balance_solve(open, states, (range){-HORIZON, HORIZON}) == VERDICT_OPTIMAL ? VERDICT_OPTIMAL : v;
    }
    if (v != VERDICT_OPTIMAL || !isfinite(lp_bound(open->lp)))
        return v == VERDICT_INFEASIBLE ? v : VERDICT_NUMERICS;
    surface *f = &made->exact;
    f->walls = 0;
    f->floors = 1;
    f->floor[0] = proven_facet(open, choice);
    corner corners[MOST_CORNERS];
    for (int visited = 0, facets = 0; v == VERDICT_DONE && facets < f->floors + f->walls;) {
        facets = f->floors + f->walls;
        int count = add_corners(open, f, corners, visited);
        v = count < 0 ? VERDICT_NUMERICS : v;
        for (; v == VERDICT_DONE && visited < count; visited++)
            if (!is_walled_off(open, f, corners[visited]))
                v = visit_corner(open, choice, corners[visited], made);
    }
    return v;
}
