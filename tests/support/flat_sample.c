#include "tests/support/flat_sample.h"

#include <glpk.h>
#include <math.h>
#include <stdlib.h>

int sample_rounds(int quick) {
    const char *wish = getenv("PROXILP_LONG_TESTS");
    return wish && *wish == '1' ? 50 * quick : quick;
}

void sample_start(sample *sample, uint64_t seed) {
    sample->random = seed * 0x9e3779b97f4a7c15U + 1;
    sample->rows = sample->columns = sample->start[0] = 0;
}

int sample_draw(sample *sample, int lowest, int highest) {
    sample->random = sample->random * 6364136223846793005U + 1442695040888963407U;
    return lowest + (int)((sample->random >> 33) % (uint64_t)(highest - lowest + 1));
}

program sample_program(const sample *sample) {
    return (program){sample->rows,  sample->columns,   sample->start,     sample->index,
                     sample->value, sample->row_lower, sample->row_upper, sample->cost,
                     sample->lower, sample->upper,     sample->integer,   0};
}

void sample_add_column(sample *sample, double cost, double lower, double upper, bool integer) {
    int j = sample->columns++;
    sample->cost[j] = cost;
    sample->lower[j] = lower;
    sample->upper[j] = upper;
    sample->integer[j] = integer;
    sample->planted[j] = fmin(fmax(0, lower), upper);
}

void sample_add_row(sample *sample, const double *coefficients, double lower, double upper) {
    int i = sample->rows++, end = sample->start[i];
    for (int j = 0; j < sample->columns; j++)
        if (coefficients[j] != 0) {
            sample->index[end] = j;
            sample->value[end++] = coefficients[j];
        }
    sample->start[i + 1] = end;
    sample->row_lower[i] = lower;
    sample->row_upper[i] = upper;
}

void sample_draw_column(sample *sample, int open_percent, bool integer) {
    int lower = sample_draw(sample, 0, 2) ? 0 : sample_draw(sample, -3, 2);
    int upper = lower + (sample_draw(sample, 0, 1) ? 1 : sample_draw(sample, 0, 4));
    int cost = sample_draw(sample, 0, 3) ? sample_draw(sample, -9, 9) : 0;
    bool no_lower = sample_draw(sample, 0, 199) < open_percent,
         no_upper = sample_draw(sample, 0, 99) < open_percent;
    sample_add_column(sample, cost, no_lower ? -INFINITY : (double)lower, no_upper ? INFINITY : (double)upper,
                      integer);
    sample->planted[sample->columns - 1] = sample_draw(sample, lower, upper);
}

void sample_draw_row(sample *sample, int length, int largest, bool may_miss) {
    double coefficients[SAMPLE_COLUMNS] = {0}, activity = 0;
    for (int e = 0; e < length; e++) {
        int j = sample_draw(sample, 0, sample->columns - 1);
        coefficients[j] = sample_draw(sample, -largest, largest);
    }
    for (int j = 0; j < sample->columns; j++)
        activity += coefficients[j] * sample->planted[j];
    if (may_miss && sample_draw(sample, 0, 3) == 0)
        activity += sample_draw(sample, -largest, largest);
    int kind = sample_draw(sample, 0, 6),
        room = sample_draw(sample, 0, 1) ? sample_draw(sample, 0, largest) : 0;
    sample_add_row(sample, coefficients, kind < 2 ? -INFINITY : activity - room,
                   kind > 3 ? INFINITY : activity + (kind == 2 ? 0 : room));
}

double sample_miss(const sample *sample, const double *x) {
    double worst = 0;
    for (int j = 0; j < sample->columns; j++)
        if (!(x[j] >= sample->lower[j] && x[j] <= sample->upper[j]))
            return INFINITY;
    for (int i = 0; i < sample->rows; i++) {
        double activity = 0, size = 1;
        for (int e = sample->start[i]; e < sample->start[i + 1]; e++) {
            activity += sample->value[e] * x[sample->index[e]];
            size += fabs(sample->value[e] * x[sample->index[e]]);
        }
        worst = fmax(worst, fmax(sample->row_lower[i] - activity, activity - sample->row_upper[i]) / size);
    }
    return worst;
}

double sample_cost(const sample *sample, const double *x) {
    double cost = 0;
    for (int j = 0; j < sample->columns; j++)
        cost += sample->cost[j] * x[j];
    return cost;
}

static int bound_type(double lower, double upper) {
    if (isinf(lower))
        return isinf(upper) ? GLP_FR : GLP_UP;
    return isinf(upper) ? GLP_LO : lower == upper ? GLP_FX : GLP_DB;
}

/* The last row is a free one, since GLPK's exact simplex needs at least one. */
static glp_prob *relax(const sample *sample, glp_smcp *options) {
    glp_term_out(GLP_OFF);
    glp_prob *peer = glp_create_prob();
    glp_add_cols(peer, sample->columns);
    glp_add_rows(peer, sample->rows + 1);
    for (int j = 0; j < sample->columns; j++) {
        glp_set_col_bnds(peer, j + 1, bound_type(sample->lower[j], sample->upper[j]), sample->lower[j],
                         sample->upper[j]);
        glp_set_obj_coef(peer, j + 1, sample->cost[j]);
        glp_set_col_kind(peer, j + 1, sample->integer[j] ? GLP_IV : GLP_CV);
    }
    for (int i = 0; i < sample->rows; i++) {
        int index[SAMPLE_COLUMNS + 1], count = 0;
        double value[SAMPLE_COLUMNS + 1], lower = sample->row_lower[i], upper = sample->row_upper[i];
        for (int e = sample->start[i]; e < sample->start[i + 1]; e++) {
            index[++count] = sample->index[e] + 1;
            value[count] = sample->value[e];
        }
        glp_set_mat_row(peer, i + 1, count, index, value);
        glp_set_row_bnds(peer, i + 1, bound_type(lower, upper), lower, upper);
    }
    glp_init_smcp(options);
    options->it_lim = 5000;
    glp_simplex(peer, options);
    return peer;
}

verdict sample_relaxation(const sample *sample, double *optimum) {
    glp_smcp options;
    glp_prob *peer = relax(sample, &options);
    if (glp_exact(peer, &options)) {
        glp_std_basis(peer);
        glp_exact(peer, &options);
    }
    int status = glp_get_status(peer);
    *optimum = glp_get_obj_val(peer);
    glp_delete_prob(peer);
    return status == GLP_OPT ? VERDICT_OPTIMAL : status == GLP_UNBND ? VERDICT_UNBOUNDED : VERDICT_INFEASIBLE;
}

static void limit_nodes(glp_tree *tree, void *calls) {
    if (++*(int *)calls > 20000)
        glp_ios_terminate(tree);
}

verdict sample_optimum(const sample *sample, double *x) {
    glp_smcp simplex_options;
    glp_prob *peer = relax(sample, &simplex_options);
    int calls = 0;
    glp_iocp options;
    glp_init_iocp(&options);
    options.tol_int = 1e-9;
    options.cb_func = limit_nodes;
    options.cb_info = &calls;
    verdict result = VERDICT_INFEASIBLE;
    if (glp_get_status(peer) != GLP_NOFEAS && glp_intopt(peer, &options))
        result = VERDICT_STOPPED;
    else if (glp_mip_status(peer) == GLP_OPT)
        result = VERDICT_OPTIMAL;
    for (int j = 0; j < sample->columns; j++)
        x[j] = fmin(fmax(glp_mip_col_val(peer, j + 1), sample->lower[j]), sample->upper[j]);
    glp_delete_prob(peer);
    return result;
}
