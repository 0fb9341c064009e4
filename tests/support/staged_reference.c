#include <glpk.h>
#include <math.h>
#include <stddef.h>
#include <string.h>

#include "tests/support/staged.h"

enum { ENUMERATION_LIMIT = 30000, GLPK_NODE_LIMIT = 1500, WINDOW = 300 };

static bool all_whole(const double *numbers, int count) {
    for (int k = 0; k < count; k++)
        if (numbers[k] != floor(numbers[k]))
            return false;
    return true;
}

bool staged_is_pure(const staged *s) {
    bool pure = all_whole(s->cost, s->columns) && all_whole(s->row_lower, s->rows) &&
                all_whole(s->row_upper, s->rows);
    for (int j = 0; j < s->columns; j++)
        pure = pure && s->integer[j];
    for (int i = 0; i < s->rows; i++)
        pure = pure && all_whole(s->a[i], s->columns);
    return pure;
}

static bool rows_hold(const staged *s, int node, const double *x, double tolerance) {
    for (int i = s->first_row[node]; i < s->first_row[node + 1]; i++) {
        long double activity = 0, slack = tolerance;
        for (int owner = node; owner >= 0; owner = s->parent[owner]) {
            for (int j = s->first_column[owner]; j < s->first_column[owner + 1]; j++) {
                activity += (long double)s->a[i][j] * x[j];
                slack += 1e-6 * tolerance * fabs(s->a[i][j] * x[j]);
            }
        }
        if (!(activity >= s->row_lower[i] - slack && activity <= s->row_upper[i] + slack))
            return false;
    }
    return true;
}

static bool crossing_rows_hold(const staged *s, const double *x, double tolerance) {
    for (int i = s->first_row[s->nodes]; i < s->rows; i++) {
        long double activity = 0;
        for (int j = 0; j < s->columns; j++)
            activity += (long double)s->a[i][j] * x[j];
        if (!(activity >= s->row_lower[i] - tolerance && activity <= s->row_upper[i] + tolerance))
            return false;
    }
    return true;
}

bool staged_holds(const staged *s, const double *x, double tolerance) {
    tolerance = staged_is_pure(s) ? 0 : tolerance;
    for (int j = 0; j < s->columns; j++)
        if (!(x[j] >= s->lower[j] - tolerance && x[j] <= s->upper[j] + tolerance) ||
            (s->integer[j] && x[j] != floor(x[j])))
            return false;
    for (int node = 0; node < s->nodes; node++)
        if (!rows_hold(s, node, x, tolerance))
            return false;
    return crossing_rows_hold(s, x, tolerance);
}

static double minimised_cost(const staged *s, int j) {
    return s->maximise ? -s->cost[j] : s->cost[j];
}

long double staged_cost(const staged *s, const double *x) {
    long double cost = s->offset;
    for (int j = 0; j < s->columns; j++)
        cost += (long double)minimised_cost(s, j) * x[j];
    return cost;
}

static double enumeration_size(const staged *s, int node) {
    double own = 1, below = 1;
    for (int j = s->first_column[node]; j < s->first_column[node + 1]; j++)
        own *= s->integer[j] ? s->upper[j] - s->lower[j] + 1 : INFINITY;
    for (int child = node + 1; child < s->nodes; child++)
        below += s->parent[child] == node ? enumeration_size(s, child) : 0;
    return own * below;
}

/* The least cost of the node's subtree, with its columns before `j` and its ancestors' set in x. */
static long double enumerate(const staged *s, int node, int j, double *x) {
    if (j == s->first_column[node + 1]) {
        long double sum = rows_hold(s, node, x, 1e-10) ? 0 : INFINITY;
        for (int child = node + 1; child < s->nodes && sum < INFINITY; child++)
            sum += s->parent[child] == node ? enumerate(s, child, s->first_column[child], x) : 0;
        return sum;
    }
    long double least = INFINITY;
    for (int step = 0; s->lower[j] + step <= s->upper[j]; step++) {
        x[j] = s->lower[j] + step;
        least = fminl(least, (long double)minimised_cost(s, j) * x[j] + enumerate(s, node, j + 1, x));
    }
    return least;
}

/* Gives each column in turn a value with which the least cost is reached. */
static void find_point(const staged *s, double *x) {
    for (int j = 0; j < s->columns; j++) {
        double best = s->lower[j];
        long double least = INFINITY;
        for (int step = 0; s->lower[j] + step <= s->upper[j]; step++) {
            x[j] = s->lower[j] + step;
            long double cost =
                (long double)minimised_cost(s, j) * x[j] + enumerate(s, s->column_node[j], j + 1, x);
            best = cost < least ? x[j] : best;
            least = fminl(least, cost);
        }
        x[j] = best;
    }
}

/* Under crossing rows no subtree stands alone, so this tries every point with the columns before `j`. */
static void enumerate_whole(const staged *s, int j, double *x, staged_opinion *best) {
    int last = j > 0 ? s->column_node[j - 1] : 0;
    if (j == s->first_column[last + 1] && !rows_hold(s, last, x, 1e-10))
        return;
    for (int step = 0; j < s->columns && s->lower[j] + step <= s->upper[j]; step++) {
        x[j] = s->lower[j] + step;
        enumerate_whole(s, j + 1, x, best);
    }
    if (j == s->columns && crossing_rows_hold(s, x, 1e-10) && staged_cost(s, x) < best->value) {
        best->value = staged_cost(s, x);
        memcpy(best->x, x, sizeof best->x);
    }
}

static double count_points(const staged *s) {
    double points = 1;
    for (int j = 0; j < s->columns; j++)
        points *= s->integer[j] ? s->upper[j] - s->lower[j] + 1 : INFINITY;
    return points;
}

static int bound_type(double lower, double upper) {
    if (isinf(lower))
        return isinf(upper) ? GLP_FR : GLP_UP;
    return isinf(upper) ? GLP_LO : lower == upper ? GLP_FX : GLP_DB;
}

/* A big M is cut down to what the window needs, which spares GLPK. */
static glp_prob *load(const staged *s) {
    glp_prob *lp = glp_create_prob();
    glp_add_cols(lp, s->columns);
    glp_add_rows(lp, s->rows + 1);
    for (int j = 0; j < s->columns; j++) {
        glp_set_col_bnds(lp, j + 1, bound_type(s->lower[j], s->upper[j]), s->lower[j], s->upper[j]);
        glp_set_obj_coef(lp, j + 1, minimised_cost(s, j));
    }
    for (int i = 0; i < s->rows; i++) {
        int index[STAGED_COLUMNS + 1], count = 0;
        double value[STAGED_COLUMNS + 1];
        for (int j = 0; j < s->columns; j++) {
            if (s->a[i][j] != 0) {
                index[++count] = j + 1;
                value[count] = s->a[i][j] <= -1e6 ? -WINDOW : s->a[i][j];
            }
        }
        glp_set_mat_row(lp, i + 1, count, index, value);
        glp_set_row_bnds(lp, i + 1, bound_type(s->row_lower[i], s->row_upper[i]), s->row_lower[i],
                         s->row_upper[i]);
    }
    return lp;
}

static int relax(glp_prob *lp) {
    glp_smcp options;
    glp_init_smcp(&options);
    options.msg_lev = GLP_MSG_OFF;
    options.it_lim = 20000;
    return glp_simplex(lp, &options) == 0 ? glp_get_status(lp) : GLP_UNDEF;
}

/* Whether the cost falls along some direction of the recession cone, cut to the unit box. */
static bool has_ray(const staged *s) {
    glp_prob *lp = load(s);
    double largest = 0;
    for (int j = 0; j < s->columns; j++) {
        double lower = isinf(s->lower[j]) ? -1 : 0, upper = isinf(s->upper[j]) ? 1 : 0;
        glp_set_col_bnds(lp, j + 1, bound_type(lower, upper), lower, upper);
        largest = fmax(largest, fabs(s->cost[j]));
    }
    for (int i = 0; i < s->rows; i++) {
        double lower = isinf(s->row_lower[i]) ? -INFINITY : 0, upper = isinf(s->row_upper[i]) ? INFINITY : 0;
        glp_set_row_bnds(lp, i + 1, bound_type(lower, upper), lower, upper);
    }
    bool found = relax(lp) == GLP_OPT && glp_get_obj_val(lp) < -1e-11 * largest;
    glp_delete_prob(lp);
    return found;
}

static void limit_nodes(glp_tree *tree, void *context) {
    (void)context;
    int total;
    glp_ios_tree_size(tree, NULL, NULL, &total);
    if (total > GLPK_NODE_LIMIT)
        glp_ios_terminate(tree);
}

/* GLPK's word is never taken: only its point counts, once checked. */
static long double search_window(const staged *s, double *x) {
    glp_prob *lp = load(s);
    for (int j = 0; j < s->columns; j++) {
        double lower = fmax(s->lower[j], -WINDOW), upper = fmin(s->upper[j], WINDOW);
        glp_set_col_bnds(lp, j + 1, bound_type(lower, upper), lower, upper);
        glp_set_col_kind(lp, j + 1, s->integer[j] ? GLP_IV : GLP_CV);
    }
    glp_iocp options;
    glp_init_iocp(&options);
    options.msg_lev = GLP_MSG_OFF;
    options.cb_func = limit_nodes;
    if (relax(lp) == GLP_OPT)
        glp_intopt(lp, &options);
    for (int j = 0; j < s->columns; j++)
        x[j] = glp_mip_col_val(lp, j + 1);
    glp_delete_prob(lp);
    return staged_holds(s, x, 1e-10) ? staged_cost(s, x) : INFINITY;
}

staged_opinion staged_reference(const staged *s) {
    bool is_crossed = s->rows > s->first_row[s->nodes];
    staged_opinion opinion = {INFINITY, .proven = is_crossed ? count_points(s) <= 20 * ENUMERATION_LIMIT
                                                             : enumeration_size(s, 0) <= ENUMERATION_LIMIT};
    if (opinion.proven && is_crossed) {
        enumerate_whole(s, 0, (double[STAGED_COLUMNS]){0}, &opinion);
        return opinion;
    }
    if (opinion.proven) {
        opinion.value = s->offset + enumerate(s, 0, 0, opinion.x);
        find_point(s, opinion.x);
        return opinion;
    }
    glp_term_out(GLP_OFF);
    opinion.value = search_window(s, opinion.x);
    opinion.has_ray = has_ray(s);
    glp_free_env();
    if (staged_holds(s, s->planted, 1e-10) && staged_cost(s, s->planted) < opinion.value) {
        opinion.value = staged_cost(s, s->planted);
        memcpy(opinion.x, s->planted, sizeof opinion.x);
    }
    return opinion;
}

bool staged_exceeds(const staged *s, long double a, long double b) {
    if (isinf(a) || isinf(b) || staged_is_pure(s))
        return a > b;
    return !(a - b <= 2e-7L * fmaxl(1, fabsl(b)) + 1e-6L);
}

const char *staged_objection(const staged *s, const staged_claim *claim, const staged_opinion *opinion) {
    if (claim->status == CLAIM_FAILED)
        return "the solver gave up";
    if (claim->status == CLAIM_INFEASIBLE)
        return opinion->value < INFINITY ? "called infeasible, but there is a point" : NULL;
    if (claim->x && !staged_holds(s, claim->x, 1e-6))
        return "the point is not feasible";
    if (claim->status == CLAIM_UNBOUNDED)
        return opinion->has_ray ? NULL : "called unbounded, but there is no ray";
    long double value = claim->x ? staged_cost(s, claim->x) : INFINITY;
    if (staged_exceeds(s, value, claim->value) || staged_exceeds(s, claim->value, value))
        return "the objective is not the point's";
    if (opinion->proven && staged_exceeds(s, opinion->value, value))
        return "the point beats the optimum";
    long double least = fminl(value, opinion->value);
    if (staged_exceeds(s, claim->bound, opinion->has_ray && least < INFINITY ? -INFINITY : least))
        return "the bound is too strong";
    if (claim->status == CLAIM_OPTIMAL && (!claim->x || opinion->has_ray || staged_exceeds(s, value, least)))
        return "called optimal, but there is a better point";
    return NULL;
}
