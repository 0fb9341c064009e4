#include "core/direct/direct.h"

#include <math.h>
#include <stdlib.h>

#include "core/direct/certify.h"
#include "core/direct/glpk_model.h"

static void ignore_point(void *context, const double *x) {
    (void)context;
    (void)x;
}

static bool ignore_bound(void *context, double bound) {
    (void)context;
    (void)bound;
    return true;
}

static direct_answer run(const program *p, const direct_request *request, bool integers, double *x) {
    direct_answer answer = {VERDICT_NO_MEMORY, INFINITY, -INFINITY};
    size_t size = (size_t)p->rows + (size_t)p->columns + 1;
    glpk_session session;
    glpk_begin(&session);
    glpk_model *model = glpk_model_new(&session, p);
    glpk_solution solution = {x, calloc(size, sizeof(double)), calloc(size, sizeof(double)), malloc(size)};
    if (model && solution.y && solution.ray && solution.basis)
        answer.verdict = glpk_relax(model, GLPK_USUAL, request->stop, &solution);
    if (answer.verdict == VERDICT_OPTIMAL)
        answer.value = (double)certify_cost(p, x);
    if (answer.verdict == VERDICT_OPTIMAL && integers) {
        if (request->on_relaxation)
            request->on_relaxation(request->context, answer.value, x);
        glpk_search_request search = {
            .stop = request->stop, .on_point = ignore_point, .on_bound = ignore_bound};
        answer.verdict = glpk_search(model, &search, x, &answer.value);
        for (int j = 0; j < p->columns; j++)
            x[j] = p->integer[j] ? round(x[j]) : x[j];
        if (isfinite(answer.value))
            answer.value = (double)certify_cost(p, x);
        if (isfinite(answer.value) && !certify_rows(p, x, true))
            answer = (direct_answer){VERDICT_NUMERICS, INFINITY, -INFINITY};
        if (isfinite(answer.value) && request->on_point)
            request->on_point(request->context, x);
    }
    if (answer.verdict == VERDICT_OPTIMAL || answer.verdict == VERDICT_INFEASIBLE)
        answer.bound = answer.value;
    glpk_model_free(model);
    glpk_end(&session);
    free(solution.y);
    free(solution.ray);
    free(solution.basis);
    return answer;
}

direct_answer direct_solve(const program *program, const direct_request *request, double *x) {
    return run(program, request, true, x);
}

direct_answer direct_relax(const program *program, stop_signal stop, double *x) {
    return run(program, &(direct_request){.cutoff = INFINITY, .stop = stop}, false, x);
}
