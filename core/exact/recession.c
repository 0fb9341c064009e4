#include "core/exact/recession.h"

#include <math.h>
#include <stdlib.h>

#include "core/exact/rational_simplex.h"
#include "core/lp/lp.h"

#define LARGEST_WHOLE_RAY 1e12

/* A linear program whose first columns are a direction. Floating point suggests, and rationals confirm. */
typedef struct {
    editable *program;
    lp *floating;
    rational_simplex *rational;
    uint8_t *basis;
} direction_solver;

static bool solver_start(direction_solver *s, editable *program) {
    *s = (direction_solver){.program = program};
    if (!program)
        return false;
    s->floating = lp_new();
    s->basis = malloc((size_t)program->program.columns + (size_t)program->program.rows + 1);
    return s->floating && s->basis && lp_load(s->floating, &program->program);
}

static void solver_release(direction_solver *s) {
    lp_free(s->floating);
    rational_simplex_free(s->rational);
    free(s->basis);
    free(s->program);
}

static verdict confirm(direction_solver *s, stop_signal stop) {
    if (!s->rational && !(s->rational = rational_simplex_new(&s->program->program, SIDES_LITERAL)))
        return VERDICT_NO_MEMORY;
    lp_get_basis(s->floating, s->basis);
    return rational_simplex_solve(s->rational, s->basis, stop);
}

/* The least factor that makes the confirmed direction whole in the region's integer columns, or 0. */
static double whole_scale(const direction_solver *s, const program *region) {
    mpz_t scale;
    mpz_init_set_ui(scale, 1);
    double largest = 1;
    for (int j = 0; j < region->columns; j++) {
        mpq_srcptr value = rational_simplex_value(s->rational, j);
        largest = fmax(largest, fabs(mpq_get_d(value)));
        if (region->integer[j] && mpz_sizeinbase(scale, 2) < 64)
            mpz_lcm(scale, scale, mpq_denref(value));
    }
    double result = mpz_cmp_d(scale, LARGEST_WHOLE_RAY / largest) <= 0 ? mpz_get_d(scale) : 0;
    mpz_clear(scale);
    return result;
}

/* The region's columns as continuous directions without cost; those with two bounds cannot move. */
static editable *directions_of(const program *p, editable_room extra) {
    editable *s = editable_new(p, false, extra);
    if (s)
        s->program.leeway = 0;
    for (int j = 0; s && j < p->columns; j++) {
        s->cost[j] = 0;
        s->upper[j] = isfinite(p->lower[j]) && isfinite(p->upper[j]) ? 0 : INFINITY;
        s->lower[j] = 0 - s->upper[j];
        s->integer[j] = false;
    }
    return s;
}

/* Its optimum is a ray that leaves as many sides as possible; a column after the region's is 1 for each
 * variable that leaves, and 0 for the others. */
static editable *cone_program(const program *p) {
    size_t variables = (size_t)p->columns + (size_t)p->rows;
    editable *cone = directions_of(p, (editable_room){(size_t)p->columns, variables, 2 * variables});
    for (int v = 0; cone && v < (int)variables; v++) {
        bool lower = isfinite(variable_lower(p, v)), upper = isfinite(variable_upper(p, v));
        int leaves = editable_add_column(cone, -1, 0, lower && upper ? 0 : 1, false);
        if (lower == upper && (v < p->columns || !lower))
            continue;
        editable_add_row(cone, lower ? 0 : -INFINITY, upper ? 0 : INFINITY);
        if (v < p->columns)
            editable_add_entry(cone, v, 1);
        else
            editable_add_entries(cone, p, v - p->columns);
        editable_add_entry(cone, leaves, lower ? -1 : 1);
    }
    return cone;
}

static bool moves_an_integer(const program *p, const double *optimum) {
    for (int j = 0; j < p->columns; j++)
        if (p->integer[j] && optimum[p->columns + j] > 0.5)
            return true;
    return false;
}

static verdict solve_cone(direction_solver *s, bool if_any, stop_signal stop, recession *found) {
    const program *p = &found->region->program;
    verdict result = lp_solve(s->floating, INFINITY, stop);
    if (if_any && (result != VERDICT_OPTIMAL || !moves_an_integer(p, lp_values(s->floating))))
        return VERDICT_INFEASIBLE;
    if ((result = confirm(s, stop)) != VERDICT_OPTIMAL)
        return result;
    for (int v = 0; v < p->columns + p->rows; v++)
        found->leaves[v] = mpq_sgn(rational_simplex_value(s->rational, p->columns + v)) > 0;
    for (int j = 0; j < p->columns; j++)
        found->ray[j] = rational_near(rational_simplex_value(s->rational, j));
    found->scale = whole_scale(s, p);
    return VERDICT_OPTIMAL;
}

verdict recession_find(const program *p, double limit, bool if_any, stop_signal stop, recession *found) {
    *found = (recession){.region =
                             editable_new(p, true, (editable_room){.rows = 1, .entries = (size_t)p->columns}),
                         .leaves = calloc((size_t)p->columns + (size_t)p->rows + 1, sizeof(bool)),
                         .ray = calloc((size_t)p->columns + 1, sizeof(double))};
    if (!found->region || !found->leaves || !found->ray)
        return VERDICT_NO_MEMORY;
    editable_add_row(found->region, -INFINITY, limit);
    for (int j = 0; j < p->columns; j++)
        editable_add_entry(found->region, j, p->cost[j]);
    direction_solver s;
    verdict result = solver_start(&s, cone_program(&found->region->program))
                         ? solve_cone(&s, if_any, stop, found)
                         : VERDICT_NO_MEMORY;
    solver_release(&s);
    return result;
}

void recession_release(recession *found) {
    free(found->region);
    free(found->leaves);
    free(found->ray);
}

static editable *line_program(const recession *found) {
    const program *p = &found->region->program;
    editable *lines = directions_of(p, (editable_room){0});
    for (int v = 0; lines && v < p->columns + p->rows; v++) {
        if (found->leaves[v])
            continue;
        if (v < p->columns) {
            lines->lower[v] = lines->upper[v] = 0;
        } else {
            editable_add_row(lines, 0, 0);
            editable_add_entries(lines, p, v - p->columns);
        }
    }
    return lines;
}

static void fix_direction(direction_solver *s, int column, double value) {
    s->program->lower[column] = s->program->upper[column] = value;
    lp_set_column_bounds(s->floating, column, value, value);
}

/* Each line found leaves the earlier columns alone, so the periods hold together. */
int recession_periods(const recession *found, stop_signal stop, double *period) {
    const program *p = &found->region->program;
    direction_solver s;
    bool ready = solver_start(&s, line_program(found));
    int count = 0;
    for (int j = 0; j < p->columns; j++) {
        period[j] = 0;
        if (!ready || !p->integer[j] || !found->leaves[j] || stop_requested(stop))
            continue;
        fix_direction(&s, j, 1);
        if (lp_solve(s.floating, INFINITY, stop) == VERDICT_OPTIMAL && confirm(&s, stop) == VERDICT_OPTIMAL)
            period[j] = whole_scale(&s, p);
        count += period[j] > 0;
        fix_direction(&s, j, 0);
    }
    solver_release(&s);
    return count;
}
