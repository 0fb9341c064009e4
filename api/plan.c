#include "api/plan.h"

#include "api/solution_reader.h"
#include "core/base/array.h"

/* A solution file laid over the first `columns` columns of a model. */
typedef struct {
    const char *file_name;
    solution_file file;
    int columns, matched;
    int *place;    /* for each column: of its value in the file, or NAME_MISSING */
    bool *is_used; /* for each value */
    double *x;
    int64_t *whole;
} overlay;

static proxilp_error *overlay_open(overlay *o, const api_file *file, const proxilp_limits *limits,
                                   const proxilp_model *model, int columns) {
    *o = (overlay){.file_name = file->name, .columns = columns};
    proxilp_error *error = solution_file_read(file, limits, &o->file);
    if (error)
        return error;
    o->place = array_new((size_t)columns, sizeof *o->place);
    o->is_used = array_zeros((size_t)o->file.names.count, sizeof *o->is_used);
    o->x = array_zeros((size_t)columns, sizeof *o->x);
    o->whole = array_zeros((size_t)columns, sizeof *o->whole);
    if (!o->place || !o->is_used || !o->x || !o->whole)
        return proxilp_error_no_memory();
    char name[PROXILP_NAME_SIZE];
    for (int j = 0; j < columns; j++) {
        int k = o->place[j] = solution_file_find(&o->file, proxilp_model_column_name(model, j, name));
        if (k < 0)
            continue;
        o->matched++;
        o->is_used[k] = true;
        o->x[j] = o->file.values[k].x;
        o->whole[j] = o->file.values[k].whole;
    }
    return NULL;
}

static void overlay_close(overlay *o) {
    solution_file_release(&o->file);
    free(o->place);
    free(o->is_used);
    free(o->x);
    free(o->whole);
}

/* A name with an @ belongs to a later stage, maybe of other scenarios. Returns the first other one that no
 * column took, or NULL. */
static const char *find_strangers(const overlay *o, const proxilp_model *model, int *count) {
    const char *first = NULL;
    *count = 0;
    for (int k = 0; k < o->file.names.count; k++) {
        const char *name = names_get(&o->file.names, k);
        if (o->is_used[k] || (strchr(name, '@') && proxilp_model_plan_columns(model) >= 0))
            continue;
        if ((*count)++ == 0)
            first = name;
    }
    return first;
}

static proxilp_error *report_strangers(const overlay *o, proxilp_model *model, const char *kind) {
    int count;
    const char *stranger = find_strangers(o, model, &count);
    if (!stranger)
        return NULL;
    if (o->matched == 0)
        return proxilp_error_new(PROXILP_ERROR_UNKNOWN_NAME, "%s: none of its names, such as '%s', is a %s",
                                 o->file_name, stranger, kind);
    if (count == 1)
        return proxilp_model_add_warning(model, "%s: '%s' is no %s, and is ignored", o->file_name, stranger,
                                         kind);
    return proxilp_model_add_warning(model, "%s: %d names, such as '%s', are no %s, and are ignored",
                                     o->file_name, count, stranger, kind);
}

/* Where zeros may be left out, a missing column is one, unless a stranger suggests a slip. */
static proxilp_error *require_every_column(const overlay *o, const proxilp_model *model) {
    int strangers;
    const char *stranger = find_strangers(o, model, &strangers);
    char buffer[PROXILP_NAME_SIZE];
    for (int j = 0; j < o->columns && (stranger || !o->file.omits_zeros); j++)
        if (o->place[j] < 0)
            return proxilp_error_new(PROXILP_ERROR_UNKNOWN_NAME,
                                     "%s has no value for the first stage's column '%s'%s%s%s", o->file_name,
                                     proxilp_model_column_name(model, j, buffer), stranger ? ", and '" : "",
                                     stranger ? stranger : "", stranger ? "' is no such column" : "");
    return NULL;
}

proxilp_error *plan_read(const api_file *file, const proxilp_limits *limits, proxilp_model *model,
                         double **plan) {
    *plan = NULL;
    if (proxilp_model_plan_columns(model) < 0)
        return proxilp_error_new(
            PROXILP_ERROR_UNSUPPORTED,
            "evaluate needs scenarios, and this model is flat; give it as SMPS or in the "
            "scenario form, or price the plan with the option fix");
    overlay o;
    proxilp_error *error = overlay_open(&o, file, limits, model, proxilp_model_plan_columns(model));
    if (!error)
        error = require_every_column(&o, model);
    if (!error)
        error = report_strangers(&o, model, "column of the first stage");
    if (!error) {
        *plan = o.x;
        o.x = NULL;
    }
    overlay_close(&o);
    return error;
}

/* The start gets those of the first `columns` that have a value. */
static proxilp_error *set_partial_start(overlay *o, proxilp_model *model, int columns) {
    name_table names = {0};
    const char **listed = array_new((size_t)columns, sizeof *listed);
    char buffer[PROXILP_NAME_SIZE];
    bool named = listed != NULL;
    for (int j = 0; j < columns && named; j++) {
        if (o->place[j] < 0 && !o->file.omits_zeros)
            continue;
        const char *name = proxilp_model_column_name(model, j, buffer);
        o->x[names.count] = o->x[j];
        named = names_append(&names, name, strlen(name));
    }
    for (int k = 0; k < names.count; k++)
        listed[k] = names_get(&names, k);
    proxilp_error *error =
        named ? proxilp_model_set_start_by_name(model, names.count, listed, o->x) : proxilp_error_no_memory();
    free(listed);
    names_release(&names);
    return error;
}

static bool is_feasible(const overlay *o, const proxilp_model *model) {
    proxilp_error *error = proxilp_check(model, o->x, o->whole, NULL);
    bool feasible = !error;
    proxilp_error_free(error);
    return feasible;
}

static proxilp_error *set_start(overlay *o, proxilp_model *model) {
    int plan_columns = proxilp_model_plan_columns(model);
    bool is_whole = o->matched == o->columns || o->file.omits_zeros;
    if (is_whole && (plan_columns < 0 || is_feasible(o, model)))
        return proxilp_model_set_start(model, o->columns, o->x, o->whole);
    return set_partial_start(o, model, plan_columns < 0 ? o->columns : plan_columns);
}

proxilp_error *plan_read_as_start(const api_file *file, const proxilp_limits *limits, proxilp_model *model) {
    overlay o;
    proxilp_error *error = overlay_open(&o, file, limits, model, proxilp_model_columns(model));
    if (!error)
        error = report_strangers(&o, model, "column of the model");
    if (!error)
        error = set_start(&o, model);
    overlay_close(&o);
    return error;
}
