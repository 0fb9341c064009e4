/* Order papers at 2 each before the demand is known, then sell them at 5.
 *
 *     cc newsvendor.c $(pkg-config --cflags --libs proxilp)
 */
#include <proxilp.h>
#include <stdio.h>

enum { ORDER, SELL };

static proxilp_error *add_template(proxilp_model *model) {
    const double cost[] = {[ORDER] = -2, [SELL] = 5};
    const int stage[] = {[ORDER] = 0, [SELL] = 1};
    proxilp_model_set_sense(model, PROXILP_MAXIMIZE);
    proxilp_error *error = proxilp_model_add_columns(model, 2, cost, NULL, NULL, NULL);
    if (!error) /* sell - order <= 0 */
        error = proxilp_model_add_rows(model, 1, NULL, (double[]){0});
    if (!error)
        error = proxilp_model_add_entries(model, 2, (int[]){0, 0}, (int[]){SELL, ORDER}, (double[]){1, -1});
    return error ? error : proxilp_model_set_stages(model, stage, NULL);
}

static proxilp_error *add_scenario(proxilp_model *model, const char *name, double probability,
                                   double demand) {
    int changes;
    proxilp_error *error = proxilp_model_add_change_set(model, &changes);
    if (!error)
        error = proxilp_model_add_change(model, PROXILP_CHANGE_UPPER, 0, SELL, demand);
    return error ? error : proxilp_model_add_node(model, 0, name, probability, 1, &changes, NULL);
}

int main(void) {
    proxilp_result *result = NULL;
    proxilp_model *model = proxilp_model_new(NULL);
    proxilp_error *error = model ? add_template(model) : proxilp_error_no_memory();
    if (!error)
        error = add_scenario(model, "quiet", 0.25, 40);
    if (!error)
        error = add_scenario(model, "usual", 0.5, 70);
    if (!error)
        error = add_scenario(model, "busy", 0.25, 100);
    if (!error)
        error = proxilp_model_finish(model);
    if (!error)
        error = proxilp_solve(model, NULL, NULL, &result);

    bool solved = !error && proxilp_result_status(result) == PROXILP_OPTIMAL;
    if (solved)
        printf("order %g for an expected profit of %g\n", proxilp_result_x(result)[ORDER],
               proxilp_result_objective(result));
    else
        fprintf(stderr, "%s\n", error ? proxilp_error_message(error) : "no optimum");
    proxilp_error_free(error);
    proxilp_result_free(result);
    proxilp_model_free(model);
    return !solved;
}
