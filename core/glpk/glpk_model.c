#include "core/glpk/glpk_model.h"

#include <glpk.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/lp/lp.h"

/* The simplex has no callback, so it runs in slices. */
enum { LEAST_SLICE = 50, SLICE_WORK = 100000000 };
#define LARGEST_TRUSTED_VALUE 1e8

struct glpk_model {
    glpk_session *session;
    const program *program;
    glp_prob *lp; /* dead unless `failures` is the session's */
    int failures;
    bool warm;      /* the simplex has run */
    bool has_start; /* `start` is to replace the basis */
    uint8_t *start;
    glpk_solution found;
    int *index; /* scratch, counted from 1 as GLPK does */
    double *value;
};

typedef verdict guarded_function(glpk_model *model, void *argument);

static int swallow(void *context, const char *text) {
    (void)context;
    (void)text;
    return 1;
}

static void escape(void *context) {
    const glpk_session *session = context;
    longjmp(*session->escape, 1);
}

void glpk_end(glpk_session *session) {
    if (session->owns_environment)
        glp_free_env();
}

/* Runs `function` so that a fatal error, such as a failed allocation, becomes VERDICT_NUMERICS. */
static verdict guarded(glpk_model *model, guarded_function *function, void *argument) {
    glpk_session *session = model->session;
    int started = glp_init_env();
    if (started > 1)
        return VERDICT_NO_MEMORY;
    session->owns_environment |= started == 0;
    jmp_buf jump, *outer = session->escape;
    if (setjmp(jump)) {
        glp_free_env();
        session->failures++;
        session->escape = outer;
        return VERDICT_NUMERICS;
    }
    session->escape = &jump;
    glp_term_hook(swallow, NULL);
    glp_error_hook(escape, session);
    verdict result = function(model, argument);
    session->escape = outer;
    if (!outer) {
        glp_error_hook(NULL, NULL);
        glp_term_hook(NULL, NULL);
    }
    return result;
}

static bool is_loaded(const glpk_model *model) {
    return model->lp && model->failures == model->session->failures;
}

glpk_model *glpk_model_new(glpk_session *session, const program *program) {
    glpk_model *model = calloc(1, sizeof *model);
    if (!model)
        return NULL;
    size_t size = (size_t)program->rows + (size_t)program->columns + 1;
    model->session = session;
    model->program = program;
    model->start = malloc(size);
    model->index = malloc(size * sizeof *model->index);
    model->value = malloc(size * sizeof *model->value);
    glpk_solution *found = &model->found;
    *found = (glpk_solution){calloc(size, sizeof(double)), calloc(size, sizeof(double)),
                             calloc(size, sizeof(double)), malloc(size)};
    if (found->basis)
        memset(found->basis, LP_AT_LOWER, size);
    if (model->start && model->index && model->value && found->x && found->y && found->ray && found->basis)
        return model;
    glpk_model_free(model);
    return NULL;
}

void glpk_model_free(glpk_model *model) {
    if (!model)
        return;
    if (is_loaded(model))
        glp_delete_prob(model->lp);
    free(model->found.x);
    free(model->found.y);
    free(model->found.ray);
    free(model->found.basis);
    free(model->start);
    free(model->index);
    free(model->value);
    free(model);
}

static int bound_type(double lower, double upper) {
    if (isinf(lower))
        return isinf(upper) ? GLP_FR : GLP_UP;
    if (isinf(upper))
        return GLP_LO;
    return lower == upper ? GLP_FX : GLP_DB;
}

static void load_vectors(glpk_model *model) {
    const program *p = model->program;
    for (int j = 0; j < p->columns; j++) {
        glp_set_col_bnds(model->lp, j + 1, bound_type(p->lower[j], p->upper[j]), p->lower[j], p->upper[j]);
        glp_set_obj_coef(model->lp, j + 1, p->cost[j]);
    }
}

static void load_matrix(glpk_model *model) {
    const program *p = model->program;
    model->lp = glp_create_prob();
    model->failures = model->session->failures;
    model->warm = false;
    if (p->rows > 0)
        glp_add_rows(model->lp, p->rows);
    if (p->columns > 0)
        glp_add_cols(model->lp, p->columns);
    for (int i = 0; i < p->rows; i++) {
        int count = 0;
        for (int k = p->start[i]; k < p->start[i + 1]; k++) {
            model->index[++count] = p->index[k] + 1;
            model->value[count] = p->value[k];
        }
        glp_set_mat_row(model->lp, i + 1, count, model->index, model->value);
        glp_set_row_bnds(model->lp, i + 1, bound_type(p->row_lower[i], p->row_upper[i]), p->row_lower[i],
                         p->row_upper[i]);
    }
    glp_scale_prob(model->lp, GLP_SF_GM | GLP_SF_EQ | GLP_SF_2N | GLP_SF_SKIP);
}

void glpk_start_from(glpk_model *model, const uint8_t *basis) {
    memcpy(model->start, basis, (size_t)model->program->columns + (size_t)model->program->rows);
    model->has_start = true;
}

/* GLPK corrects a nonbasic status that does not fit the bounds. */
static void apply_start(glpk_model *model) {
    static const int status[] = {
        [LP_BASIC] = GLP_BS, [LP_AT_LOWER] = GLP_NL, [LP_AT_UPPER] = GLP_NU, [LP_FREE] = GLP_NF};
    const program *p = model->program;
    for (int j = 0; j < p->columns; j++)
        glp_set_col_stat(model->lp, j + 1, status[model->start[j]]);
    for (int i = 0; i < p->rows; i++)
        glp_set_row_stat(model->lp, i + 1, status[model->start[p->columns + i]]);
    model->has_start = false;
    model->warm = true;
}

static uint8_t our_status(int status) {
    if (status == GLP_BS)
        return LP_BASIC;
    if (status == GLP_NF)
        return LP_FREE;
    return status == GLP_NU ? LP_AT_UPPER : LP_AT_LOWER;
}

static void read_solution(const glpk_model *model, const glpk_solution *solution) {
    const program *p = model->program;
    for (int j = 0; j < p->columns; j++) {
        solution->x[j] = glp_get_col_prim(model->lp, j + 1);
        solution->basis[j] = our_status(glp_get_col_stat(model->lp, j + 1));
    }
    for (int i = 0; i < p->rows; i++) {
        solution->y[i] = glp_get_row_dual(model->lp, i + 1);
        solution->basis[p->columns + i] = our_status(glp_get_row_stat(model->lp, i + 1));
    }
}

/* The variable behind the last "infeasible" or "unbounded", counting rows first from 1; or 0. */
static int culprit(const glpk_model *model, bool basic) {
    int k = glp_get_unbnd_ray(model->lp), rows = model->program->rows;
    if (k == 0 || rows == 0 || !(glp_bf_exists(model->lp) || glp_factorize(model->lp) == 0))
        return 0;
    int status = k <= rows ? glp_get_row_stat(model->lp, k) : glp_get_col_stat(model->lp, k - rows);
    return (status == GLP_BS) == basic ? k : 0;
}

static void read_farkas_ray(const glpk_model *model, double *y) {
    int rows = model->program->rows, k = culprit(model, true);
    memset(model->value, 0, ((size_t)rows + 1) * sizeof *model->value);
    if (k > 0) {
        model->value[k <= rows ? glp_get_row_bind(model->lp, k) : glp_get_col_bind(model->lp, k - rows)] = 1;
        glp_btran(model->lp, model->value);
    }
    for (int i = 0; i < rows; i++)
        y[i] = model->value[i + 1];
}

static void read_ray(const glpk_model *model, double *ray) {
    int rows = model->program->rows, k = culprit(model, false);
    for (int j = 0; j < model->program->columns; j++)
        ray[j] = j + 1 == k - rows;
    int count = k > 0 ? glp_eval_tab_col(model->lp, k, model->index, model->value) : 0;
    for (int t = 1; t <= count; t++)
        if (model->index[t] > rows)
            ray[model->index[t] - rows - 1] = model->value[t];
}

static int64_t work_of_iteration(const program *p) {
    return 1000 + 20 * (int64_t)p->rows + 5 * (int64_t)p->start[p->rows];
}

static verdict run_slices(const glpk_model *model, int method, glpk_care care, stop_signal stop) {
    glp_smcp options;
    glp_init_smcp(&options);
    options.msg_lev = GLP_MSG_OFF;
    options.meth = method;
    options.r_test = method == GLP_PRIMAL ? GLP_RT_HAR : GLP_RT_FLIP;

    if (care == GLPK_STRICT) {
        options.tol_bnd = 1e-10;
        options.tol_dj = 1e-11;
    }
    int64_t allowed = 200 + 30 * ((int64_t)model->program->rows + model->program->columns);
    int64_t slice = LEAST_SLICE + SLICE_WORK / work_of_iteration(model->program);
    while (allowed > 0) {
        if (stop_requested(stop))
            return VERDICT_STOPPED;
        options.it_lim = (int)(allowed < slice ? allowed : slice);
        glp_set_it_cnt(model->lp, 0);
        int code = glp_simplex(model->lp, &options), done = glp_get_it_cnt(model->lp);
        count_up(stop.counters, COUNT_ITERATIONS, done);
        count_up(stop.counters, COUNT_WORK, (done + 10) * work_of_iteration(model->program));
        if (code == 0)
            break;
        if (code != GLP_EITLIM)
            return VERDICT_NUMERICS;

        allowed -= done + 1;
    }
    switch (glp_get_status(model->lp)) {
    case GLP_OPT:
        return VERDICT_OPTIMAL;
    case GLP_NOFEAS:
        return VERDICT_INFEASIBLE;
    case GLP_UNBND:
        return VERDICT_UNBOUNDED;
    default:
        return VERDICT_NUMERICS;
    }
}

/* Whether the slack basis is dual feasible, which saves the dual simplex its first phase. */
static bool costs_lean_on_bounds(const program *p) {
    for (int j = 0; j < p->columns; j++)
        if ((p->cost[j] > 0 && isinf(p->lower[j])) || (p->cost[j] < 0 && isinf(p->upper[j])))
            return false;
    return true;
}

typedef struct {
    glpk_care care;
    stop_signal stop;
} relax_call;

static verdict relax(glpk_model *model, void *argument) {
    const relax_call *call = argument;
    if (!is_loaded(model))
        load_matrix(model);
    load_vectors(model);
    if (model->has_start)
        apply_start(model);
    int method = model->warm || costs_lean_on_bounds(model->program) ? GLP_DUALP : GLP_PRIMAL;
    if (method == GLP_PRIMAL)
        glp_adv_basis(model->lp, 0);
    model->warm = true;
    verdict claim = run_slices(model, method, call->care, call->stop);
    if (claim == VERDICT_NUMERICS) {
        glp_adv_basis(model->lp, 0);
        claim = run_slices(model, GLP_PRIMAL, GLPK_USUAL, call->stop);
    }
    if (claim == VERDICT_STOPPED)
        return claim;
    read_solution(model, &model->found);
    if (claim == VERDICT_INFEASIBLE)
        read_farkas_ray(model, model->found.y);
    if (claim == VERDICT_UNBOUNDED)
        read_ray(model, model->found.ray);
    return claim;
}

verdict glpk_relax(glpk_model *model, glpk_care care, stop_signal stop) {
    return guarded(model, relax, &(relax_call){care, stop});
}

const glpk_solution *glpk_found(const glpk_model *model) {
    return &model->found;
}

typedef struct {
    glpk_model *model;
    const glpk_search_request *request;
    double *x, value;
    int64_t nodes, reported;
    int deepest_dive;
    verdict ending; /* VERDICT_OPTIMAL while the search goes on */
} search_call;

/* A callback that met a fatal error has taken this search's tree with it. */
static void after_callback(search_call *call, bool go_on) {
    if (!is_loaded(call->model))
        escape(call->model->session);
    if (!go_on)
        call->ending = VERDICT_OPEN;
}

static void report_point(search_call *call) {
    glp_prob *lp = call->model->lp;
    int status = glp_mip_status(lp);
    if ((status != GLP_FEAS && status != GLP_OPT) || !(glp_mip_obj_val(lp) < call->value))
        return;
    call->value = glp_mip_obj_val(lp);
    for (int j = 0; j < call->model->program->columns; j++)
        call->x[j] = glp_mip_col_val(lp, j + 1);
    after_callback(call, call->request->on_point(call->request->context, call->x, call->value));
}

static void give_point(glp_tree *tree, const search_call *call) {
    const double *x = call->request->new_point(call->request->context);
    if (!x)
        return;
    memcpy(call->model->value + 1, x, (size_t)call->model->program->columns * sizeof *x);
    glp_ios_heur_sol(tree, call->model->value);
}

/* GLPK dives until it fails, which among wide columns may be never. Past some depth it must take the best
 * node instead, and where the values outgrow its tolerances it must give up. */
static void restrain(glp_tree *tree, search_call *call) {
    int column = 0;
    double most = 0;
    for (int j = 1; j <= call->model->program->columns; j++) {
        double value = glp_get_col_prim(call->model->lp, j), fraction = fabs(value - round(value));
        if (call->model->program->integer[j - 1] && fabs(value) > LARGEST_TRUSTED_VALUE)
            call->ending = VERDICT_NUMERICS;
        if (fraction > most && glp_ios_can_branch(tree, j)) {
            most = fraction;
            column = j;
        }
    }
    if (column > 0 && glp_ios_node_level(tree, glp_ios_curr_node(tree)) > call->deepest_dive)
        glp_ios_branch_upon(tree, column, GLP_NO_BRNCH);
}

static void observe(glp_tree *tree, void *context) {
    search_call *call = context;
    const glpk_search_request *request = call->request;
    int reason = glp_ios_reason(tree);
    if (reason == GLP_IHEUR)
        give_point(tree, call);
    report_point(call);
    if (reason == GLP_IBRANCH) {
        if (call->deepest_dive > 0)
            restrain(tree, call);
        /* Finding the best node takes a pass over all open ones. */
        if (++call->nodes < 64 || call->nodes % (call->nodes < 8192 ? 32 : 512) == 0) {
            double bound = fmin(glp_ios_node_bound(tree, glp_ios_best_node(tree)), call->value);
            after_callback(call, request->on_progress(request->context, bound, call->nodes - call->reported));
            call->reported = call->nodes;
        }
    }
    if (stop_after_work(request->stop, 2 * work_of_iteration(call->model->program)))
        call->ending = VERDICT_STOPPED;
    if (call->ending != VERDICT_OPTIMAL)
        glp_ios_terminate(tree);
}

static verdict search(glpk_model *model, void *argument) {
    search_call *call = argument;
    const program *p = model->program;
    if (!is_loaded(model))
        return VERDICT_NUMERICS;
    for (int j = 0; j < p->columns; j++) {
        glp_set_col_kind(model->lp, j + 1, p->integer[j] ? GLP_IV : GLP_CV);
        if (p->integer[j] && p->upper[j] - p->lower[j] > 100)
            call->deepest_dive = p->columns < 100000 ? 200 + 4 * p->columns : p->columns;
    }
    glp_iocp options;
    glp_init_iocp(&options);
    options.msg_lev = GLP_MSG_OFF;
    options.cb_func = observe;
    options.cb_info = call;
    options.tol_int = 1e-7;
    options.tol_obj = 1e-9;

    int code = glp_intopt(model->lp, &options);
    if (code != 0 && code != GLP_ESTOP)
        return VERDICT_NUMERICS;
    report_point(call);
    return call->ending;
}

verdict glpk_search(glpk_model *model, const glpk_search_request *request) {
    search_call call = {.model = model,
                        .request = request,
                        .x = model->found.x,
                        .value = INFINITY,
                        .ending = VERDICT_OPTIMAL};
    return guarded(model, search, &call);
}
