/* The dual simplex reaches a feasible point, under costs shifted to suit the first basis; the primal
 * simplex then finishes under the true ones. Bland's rule takes over when either stalls. */
#include "core/exact/rational_simplex.h"

#include <math.h>
#include <stdlib.h>

#include "core/exact/rational_basis.h"
#include "core/lp/lp.h"

enum { WORK_PER_VARIABLE = 1000 }; /* of one step */

enum { STALLS_BEFORE_BLAND = 30 };

struct rational_simplex {
    rational_program *program;
    int rows, columns, variables;
    rational_basis basis;
    uint8_t *status;
    int stalls;
    mpq_t *value, *reduced, *pivot_row; /* for each variable */
    mpq_t *work;                        /* for each row */
    mpq_t product, ratio, step;
};

rational_simplex *rational_simplex_new(const program *program, side_reading reading) {
    rational_simplex *s = calloc(1, sizeof *s);
    rational_program *exact = s ? rational_program_new(program, reading) : NULL;
    if (!exact) {
        free(s);
        return NULL;
    }
    *s = (rational_simplex){.program = exact,
                            .rows = program->rows,
                            .columns = program->columns,
                            .variables = exact->variables,
                            .value = rationals_new((size_t)exact->variables),
                            .reduced = rationals_new((size_t)exact->variables),
                            .pivot_row = rationals_new((size_t)exact->variables),
                            .work = rationals_new((size_t)program->rows)};
    mpq_inits(s->product, s->ratio, s->step, NULL);
    if (rational_basis_init(&s->basis, exact) && s->value && s->reduced && s->pivot_row && s->work)
        return s;
    rational_simplex_free(s);
    return NULL;
}

void rational_simplex_free(rational_simplex *s) {
    if (!s)
        return;
    rational_basis_release(&s->basis);
    rational_program_free(s->program);
    rationals_free(s->value, (size_t)s->variables);
    rationals_free(s->reduced, (size_t)s->variables);
    rationals_free(s->pivot_row, (size_t)s->variables);
    rationals_free(s->work, (size_t)s->rows);
    mpq_clears(s->product, s->ratio, s->step, NULL);
    free(s);
}

static void add_product(rational_simplex *s, mpq_t sum, const mpq_t a, const mpq_t b) {
    if (mpq_sgn(a) == 0 || mpq_sgn(b) == 0)
        return;
    mpq_mul(s->product, a, b);
    mpq_add(sum, sum, s->product);
}

static void clear_work(rational_simplex *s) {
    for (int i = 0; i < s->rows; i++)
        mpq_set_ui(s->work[i], 0, 1);
}

/* Puts a nonbasic variable on a bound that it has. */
static void settle(rational_simplex *s, int v) {
    const rational_program *p = s->program;
    if (p->has_upper[v] && (s->status[v] == LP_AT_UPPER || !p->has_lower[v])) {
        s->status[v] = LP_AT_UPPER;
        mpq_set(s->value[v], p->upper[v]);
    } else if (p->has_lower[v]) {
        s->status[v] = LP_AT_LOWER;
        mpq_set(s->value[v], p->lower[v]);
    } else {
        s->status[v] = LP_FREE;
        mpq_set_ui(s->value[v], 0, 1);
    }
}

static void compute_values(rational_simplex *s) {
    const rational_program *p = s->program;
    clear_work(s);
    for (int v = 0; v < s->variables; v++) {
        if (s->status[v] == LP_BASIC)
            continue;
        settle(s, v);
        if (v >= s->columns)
            mpq_sub(s->work[v - s->columns], s->work[v - s->columns], s->value[v]);
        else
            for (int k = p->start[v]; k < p->start[v + 1]; k++)
                add_product(s, s->work[p->row[k]], p->value[k], s->value[v]);
    }
    rational_basis_solve(&s->basis, s->work);
    for (int i = 0; i < s->rows; i++)
        mpq_swap(s->value[s->basis.head[i]], s->work[i]);
}

/* How the basic variables, weighed by `work`, change as each nonbasic one rises. */
static void compute_rates(rational_simplex *s, mpq_t *rate) {
    const rational_program *p = s->program;
    rational_basis_solve_row(&s->basis, s->work);
    for (int v = 0; v < s->variables; v++) {
        mpq_set_ui(rate[v], 0, 1);
        if (s->status[v] == LP_BASIC)
            continue;
        if (v >= s->columns)
            mpq_neg(rate[v], s->work[v - s->columns]);
        else
            for (int k = p->start[v]; k < p->start[v + 1]; k++)
                add_product(s, rate[v], p->value[k], s->work[p->row[k]]);
    }
}

static void compute_reduced_costs(rational_simplex *s) {
    for (int i = 0; i < s->rows; i++)
        mpq_set(s->work[i], s->program->cost[s->basis.head[i]]);
    compute_rates(s, s->reduced);
    for (int j = 0; j < s->columns; j++)
        if (s->status[j] != LP_BASIC)
            mpq_add(s->reduced[j], s->reduced[j], s->program->cost[j]);
}

static bool is_boxed(const rational_simplex *s, int v) {
    return s->program->has_lower[v] && s->program->has_upper[v];
}

/* Whether a nonbasic variable can move in the direction 1 or -1. */
static bool can_move(const rational_simplex *s, int v, int direction) {
    if (direction == 0 || s->status[v] == LP_BASIC ||
        s->status[v] == (direction > 0 ? LP_AT_UPPER : LP_AT_LOWER))
        return false;
    return !is_boxed(s, v) || !mpq_equal(s->program->lower[v], s->program->upper[v]);
}

static bool lowers_cost(const rational_simplex *s, int v) {
    return can_move(s, v, -mpq_sgn(s->reduced[v]));
}

static void flip(rational_simplex *s, int v) {
    s->status[v] = s->status[v] == LP_AT_LOWER ? LP_AT_UPPER : LP_AT_LOWER;
}

/* The direction in which a basic variable must move to reach its bounds, or 0. */
static int needed_move(const rational_simplex *s, int v) {
    const rational_program *p = s->program;
    if (p->has_lower[v] && mpq_cmp(s->value[v], p->lower[v]) < 0)
        return 1;
    return p->has_upper[v] && mpq_cmp(s->value[v], p->upper[v]) > 0 ? -1 : 0;
}

static int most_infeasible_position(rational_simplex *s) {
    int best = -1;
    double most = 0;
    for (int i = 0; i < s->rows; i++) {
        int v = s->basis.head[i], direction = needed_move(s, v);
        if (direction == 0)
            continue;
        mpq_sub(s->ratio, s->value[v], direction > 0 ? s->program->lower[v] : s->program->upper[v]);
        double score = s->stalls > STALLS_BEFORE_BLAND ? -v : fabs(mpq_get_d(s->ratio));
        if (best < 0 || score > most) {
            best = i;
            most = score;
        }
    }
    return best;
}

/* `work` must hold the entering column. */
static verdict exchange(rational_simplex *s, int position, int entering, uint8_t leaves_to,
                        stop_signal stop) {
    s->status[s->basis.head[position]] = leaves_to;
    s->status[entering] = LP_BASIC;
    s->stalls = mpq_sgn(s->step) == 0 ? s->stalls + 1 : 0;
    if (s->basis.updates == RATIONAL_BASIS_UPDATES)
        return rational_basis_invert(&s->basis, s->status, s->work, stop);
    if (!rational_basis_replace(&s->basis, position, entering, s->work))
        return VERDICT_NO_MEMORY;
    return stop_after_work(stop, WORK_PER_VARIABLE * (int64_t)s->program->variables) ? VERDICT_STOPPED
                                                                                     : VERDICT_OPTIMAL;
}

static int dual_ratio_test(rational_simplex *s, int direction) {
    int entering = -1;
    for (int v = 0; v < s->variables; v++) {
        if (!can_move(s, v, direction * mpq_sgn(s->pivot_row[v])))
            continue;
        mpq_div(s->ratio, s->reduced[v], s->pivot_row[v]);
        mpq_abs(s->ratio, s->ratio);
        if (entering < 0 || mpq_cmp(s->ratio, s->step) < 0) {
            entering = v;
            mpq_swap(s->step, s->ratio);
        }
    }
    return entering;
}

static verdict dual_step(rational_simplex *s, int position, stop_signal stop) {
    int leaving = s->basis.head[position], direction = needed_move(s, leaving);
    clear_work(s);
    mpq_set_ui(s->work[position], 1, 1);
    compute_rates(s, s->pivot_row);
    int entering = dual_ratio_test(s, direction);
    if (entering < 0)
        return VERDICT_INFEASIBLE;
    mpq_div(s->reduced[leaving], s->reduced[entering], s->pivot_row[entering]);
    mpq_neg(s->ratio, s->reduced[leaving]);
    for (int v = 0; v < s->variables; v++)
        add_product(s, s->reduced[v], s->ratio, s->pivot_row[v]);
    rational_basis_column(&s->basis, entering, s->work);
    return exchange(s, position, entering, direction > 0 ? LP_AT_LOWER : LP_AT_UPPER, stop);
}

/* A cost that the basis does not suit is shifted until it leans the right way. */
static void make_dual_feasible(rational_simplex *s) {
    compute_reduced_costs(s);
    for (int v = 0; v < s->variables; v++) {
        if (!lowers_cost(s, v))
            continue;
        if (s->status[v] == LP_FREE)
            mpq_set_ui(s->reduced[v], 0, 1);
        else
            mpq_neg(s->reduced[v], s->reduced[v]);
    }
}

static verdict reach_feasibility(rational_simplex *s, stop_signal stop) {
    s->stalls = 0;
    for (bool first = true;; first = false) {
        compute_values(s);
        int position = most_infeasible_position(s);
        if (position < 0)
            return VERDICT_OPTIMAL;
        if (first)
            make_dual_feasible(s);
        verdict result = dual_step(s, position, stop);
        if (result != VERDICT_OPTIMAL)
            return result;
    }
}

static int steepest_variable(const rational_simplex *s) {
    int best = -1;
    for (int v = 0; v < s->variables; v++) {
        if (!lowers_cost(s, v))
            continue;
        if (s->stalls > STALLS_BEFORE_BLAND)
            return v;
        if (best < 0 || fabs(mpq_get_d(s->reduced[v])) > fabs(mpq_get_d(s->reduced[best])))
            best = v;
    }
    return best;
}

/* The position that blocks first, or -1. A basic variable falls by `work` as the entering one rises. */
static int primal_ratio_test(rational_simplex *s, int direction) {
    const rational_program *p = s->program;
    int position = -1;
    for (int i = 0; i < s->rows; i++) {
        int v = s->basis.head[i], move = -direction * mpq_sgn(s->work[i]);
        if (move == 0 || !(move > 0 ? p->has_upper[v] : p->has_lower[v]))
            continue;
        mpq_sub(s->ratio, move > 0 ? p->upper[v] : p->lower[v], s->value[v]);
        mpq_div(s->ratio, s->ratio, s->work[i]);
        mpq_abs(s->ratio, s->ratio);
        int order = position < 0 ? -1 : mpq_cmp(s->ratio, s->step);
        if (order < 0 || (order == 0 && v < s->basis.head[position])) {
            position = i;
            mpq_swap(s->step, s->ratio);
        }
    }
    return position;
}

static verdict primal_step(rational_simplex *s, int entering, stop_signal stop) {
    int direction = -mpq_sgn(s->reduced[entering]);
    rational_basis_column(&s->basis, entering, s->work);
    int position = primal_ratio_test(s, direction);
    mpq_sub(s->ratio, s->program->upper[entering], s->program->lower[entering]);
    if (is_boxed(s, entering) && (position < 0 || mpq_cmp(s->ratio, s->step) <= 0)) {
        flip(s, entering);
        s->stalls = 0;
        return stop_after_work(stop, WORK_PER_VARIABLE * (int64_t)s->program->variables) ? VERDICT_STOPPED
                                                                                         : VERDICT_OPTIMAL;
    }
    if (position < 0)
        return VERDICT_UNBOUNDED;
    bool rises = direction * mpq_sgn(s->work[position]) < 0;
    return exchange(s, position, entering, rises ? LP_AT_UPPER : LP_AT_LOWER, stop);
}

static verdict reach_optimum(rational_simplex *s, stop_signal stop) {
    s->stalls = 0;
    for (;;) {
        compute_reduced_costs(s);
        int entering = steepest_variable(s);
        if (entering < 0)
            return VERDICT_OPTIMAL;
        verdict result = primal_step(s, entering, stop);
        if (result != VERDICT_OPTIMAL)
            return result;
        compute_values(s);
    }
}

verdict rational_simplex_solve(rational_simplex *s, uint8_t *basis, stop_signal stop) {
    rational_program_refresh(s->program);
    for (int v = 0; v < s->variables; v++)
        if (is_boxed(s, v) && mpq_cmp(s->program->lower[v], s->program->upper[v]) > 0)
            return VERDICT_INFEASIBLE;
    s->status = basis;
    verdict result = rational_basis_invert(&s->basis, basis, s->work, stop);
    if (result == VERDICT_OPTIMAL)
        result = reach_feasibility(s, stop);
    return result == VERDICT_OPTIMAL ? reach_optimum(s, stop) : result;
}

mpq_srcptr rational_simplex_value(const rational_simplex *s, int column) {
    return s->value[column];
}

mpq_srcptr rational_simplex_objective(rational_simplex *s) {
    mpq_set_ui(s->step, 0, 1);
    for (int j = 0; j < s->columns; j++)
        add_product(s, s->step, s->program->cost[j], s->value[j]);
    return s->step;
}
