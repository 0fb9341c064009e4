#include "core/presolve/reduced_model.h"

void reduced_model_free(reduced_model *r) {
    if (!r)
        return;
    common_program_release(&r->source);
    reduction_release(&r->reduction);
    proxilp_model_free(r->model);
    void *arrays[] = {r->column_origin, r->row_origin,  r->given_place, r->own_place, r->parameters, r->point,
                      r->given_integer, r->own_integer, r->scratch,     r->x,         r->whole};
    FREE_ALL(arrays);
    free(r);
}

/* Without `whole`, as for a relaxation, integer columns keep their fractions. */
static long double exact_value(double x, const int64_t *whole, int column, bool integer) {
    return whole && integer ? (long double)whole[column] : x;
}

/* False when an integer passes 2^63. */
static bool write_value(long double value, bool integer, double *x, int64_t *whole) {
    *x = (double)value;
    bool fits = fabs(*x) < 0x1p63;
    if (whole && fabs(*x) < 0x1p52)
        *whole = (int64_t)round_nearest(*x);
    else if (whole)
        *whole = fits ? llrintl(value) : 0;
    return fits || !integer;
}

static void start_from_parameters(reduced_model *r) {
    for (size_t k = 0; k < r->source.copies; k++)
        r->point[k] = r->parameters[k];
}

bool reduced_model_lift(reduced_model *r, double *x, int64_t *whole) {
    start_from_parameters(r);
    for (int j = 0; j < r->model->columns; j++)
        if (r->own_place[j] != IDLE_COLUMN)
            r->point[r->own_place[j]] = exact_value(r->x[j], whole ? r->whole : NULL, j, r->own_integer[j]);
    postsolve_lift(&r->reduction.post, r->point);
    bool fits = true;
    for (int j = 0; j < r->source.model->columns; j++)
        fits &=
            write_value(r->point[r->given_place[j]], r->given_integer[j], &x[j], whole ? &whole[j] : NULL);
    return fits;
}

void reduced_model_project(reduced_model *r, const double *x, const int64_t *whole) {
    start_from_parameters(r);
    for (int j = 0; j < r->source.model->columns; j++)
        r->point[r->given_place[j]] = exact_value(x[j], whole, j, r->given_integer[j]);
    common_program_choose_copies(&r->source, x, r->point, r->scratch);
    postsolve_project(&r->reduction.post, r->point);
    for (int j = 0; j < r->model->columns; j++)
        write_value(r->own_place[j] == IDLE_COLUMN ? 0 : r->point[r->own_place[j]], false, &r->x[j],
                    &r->whole[j]);
}

void reduced_model_spread(reduced_model *r, const int *label, int *given_label) {
    for (size_t k = 0; k < r->source.copies; k++)
        r->point[k] = -1;
    for (int j = 0; j < r->model->columns; j++)
        if (r->own_place[j] != IDLE_COLUMN)
            r->point[r->own_place[j]] = label[j];
    postsolve_spread(&r->reduction.post, r->point);
    for (int j = 0; j < r->source.model->columns; j++)
        given_label[j] = (int)r->point[r->given_place[j]];
}

/* A row that moved to an earlier stage goes by its first copy. */
int reduced_model_given_row(const reduced_model *r, int row) {
    const proxilp_model *given = r->source.model;
    if (given->tree.nodes == 0)
        return r->row_origin[row];
    int node = model_node_of_row(r->model, row);
    model_node own = model_get_node(r->model, node);
    int origin = r->row_origin[model_get_template(r->model).first_row[own.stage] + row - own.first_row];
    int stage = r->source.stored.row_stage[origin];
    for (int t = own.stage; t < stage; t++) {
        int child = given->tree.stage_node[t + 1];
        while (given->tree.parent[child] != node)
            child++;
        node = child;
    }
    for (int t = own.stage; t > stage; t--)
        node = given->tree.parent[node];
    return model_get_node(given, node).first_row + origin - r->source.stored.first_row[stage];
}
