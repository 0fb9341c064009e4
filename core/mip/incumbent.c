/* The best point, and all that it rules out. */
#include "core/mip/explorer.h"

#include <float.h>

/* Of a unit: room for the rounding in cuts and in costs that are only nearly multiples of it. */
#define UNIT_MARGIN 1e-6
#define RESTART_SHARE 0.2
enum { DEEPEST_RESTART = 8 };

static double unit_margin(const explorer *explorer, double value) {
    return UNIT_MARGIN * explorer->unit + (explorer->has_exact_unit ? DBL_EPSILON : 1e-13) * fabs(value);
}

double explorer_lift(const explorer *explorer, double bound) {
    if (explorer->unit == 0 || isinf(bound))
        return bound;
    double lifted = -round_down((unit_margin(explorer, bound) - bound) / explorer->unit) * explorer->unit;
    return larger(bound,
                  explorer->has_exact_unit ? lifted : lifted - 1e-14 * (fabs(lifted) + explorer->unit));
}

void explorer_aim(explorer *explorer) {
    double best = explorer->best, unit = explorer->unit;
    if (!explorer->has_exact_unit && isfinite(best))
        best -= GAP_SHARE * mip_tolerance(&explorer->task.request, best) + 1e-14 * fabs(best);
    double target = explorer->threshold = explorer->target = smaller(explorer->task.request.cutoff, best);
    if (unit > 0 && isfinite(target)) {
        double below = (-round_down(-target / unit) - 1) * unit;
        below += below + unit < target ? unit : 0;
        explorer->threshold = smaller(target, below + 2 * unit_margin(explorer, target));
    }
    explorer->has_new_target = true;
}

bool explorer_offer(explorer *explorer) {
    program program = draft_program(explorer->draft);
    program.lower = explorer->root_lower;
    program.upper = explorer->root_upper;
    double cost = point_settle(&program, explorer->trial);
    if (!(cost < explorer->best))
        return false;
    memcpy(explorer->best_point, explorer->trial, (size_t)program.columns * sizeof(double));
    explorer->best = cost;
    explorer_aim(explorer);
    const mip_request *request = &explorer->task.request;
    if (request->on_point && cost < request->cutoff)
        request->on_point(request->context, explorer->best_point);
    return true;
}

void explorer_close(explorer *explorer, double bound) {
    explorer->closed = smaller(explorer->closed, larger(explorer->target, explorer_lift(explorer, bound)));
}

/* How many whole steps a column can take at this reduced cost before the limit is passed. */
static double affordable_steps(double limit, double proof, double reduced) {
    double room = limit - proof + 4 * DBL_EPSILON * fabs(proof);
    return round_down(larger(room, 0) / fabs(reduced) * (1 + 1e-9) + 1e-9);
}

void explorer_fix_at_node(explorer *explorer) {
    draft *draft = explorer->draft;
    double proof = lp_bound(explorer->lp), room = explorer->threshold - proof, least = INFINITY;
    if (isinf(room))
        return;
    const double *reduced = lp_reduced_costs(explorer->lp);
    for (int j = 0; j < draft->columns; j++) {
        double range = draft->upper[j] - draft->lower[j];
        if (!(fabs(reduced[j]) * range > room) || !draft->integer[j])
            continue;
        double steps = affordable_steps(explorer->threshold, proof, reduced[j]);
        if (steps >= range || steps > 1e9)
            continue;
        least = smaller(least, proof + (steps + 1) * fabs(reduced[j]) * (1 - 1e-12));
        if (reduced[j] > 0)
            draft_lower(draft, j, draft->lower[j] + steps);
        else
            draft_raise(draft, j, draft->upper[j] - steps);
    }
    explorer_close(explorer, least);
}

void explorer_keep_root_proof(explorer *explorer) {
    const draft *draft = explorer->draft;
    const double *reduced = lp_reduced_costs(explorer->lp);
    explorer->root_proof = lp_bound(explorer->lp);
    for (int j = 0; j < draft->columns; j++) {
        explorer->root_reduced[j] = draft->integer[j] ? reduced[j] : 0;
        explorer->root_anchor[j] = reduced[j] > 0 ? draft->lower[j] : draft->upper[j];
    }
    explorer->has_new_target = true;
}

static bool narrow_to_limit(const explorer *explorer, double limit, double *lower, double *upper) {
    bool narrowed = false;
    for (int j = 0; j < explorer->draft->columns; j++) {
        double reduced = explorer->root_reduced[j];
        double steps = reduced == 0 ? INFINITY : affordable_steps(limit, explorer->root_proof, reduced);
        if (!(steps < 1e9))
            continue;
        double end = clamped(explorer->root_anchor[j] + copysign(steps, reduced), lower[j], upper[j]);
        double *side = reduced > 0 ? &upper[j] : &lower[j];
        narrowed |= *side != end;
        *side = end;
    }
    return narrowed;
}

void explorer_fix_at_root(explorer *explorer) {
    if (explorer->has_new_target && isfinite(explorer->threshold) &&
        narrow_to_limit(explorer, explorer->threshold, explorer->root_lower, explorer->root_upper))
        explorer_close(explorer, explorer->threshold);
    explorer->has_new_target = false;
    known_point known = explorer->task.request.known;
    if (known_is_wanted(known, explorer->threshold))
        audit_require(
            known.audit,
            known_is_within(known, explorer->draft->columns, explorer->root_lower, explorer->root_upper),
            "fixing at the root");
}

void explorer_affordable_box(const explorer *explorer, double limit, double *lower, double *upper) {
    memcpy(lower, explorer->root_lower, (size_t)explorer->draft->columns * sizeof *lower);
    memcpy(upper, explorer->root_upper, (size_t)explorer->draft->columns * sizeof *upper);
    narrow_to_limit(explorer, limit, lower, upper);
}

bool explorer_should_restart(const explorer *explorer) {
    int integers = 0, fixed = 0;
    for (int j = 0; j < explorer->draft->columns; j++) {
        integers += explorer->draft->integer[j];
        fixed += explorer->draft->integer[j] && explorer->root_lower[j] == explorer->root_upper[j];
    }
    return explorer->task.depth < DEEPEST_RESTART && fixed > 4 + RESTART_SHARE * integers;
}
