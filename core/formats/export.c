#include "core/formats/export.h"

#include <errno.h>
#include <math.h>

#include "core/base/array.h"

enum { SUFFIX_ROOM = 12 };

typedef const char *name_getter(const proxilp_model *model, int index, char buffer[PROXILP_NAME_SIZE]);

/* Adds the name, with a number after it if it is taken. `kept` holds the names that need no change, which
 * a changed one must not take from their owners. */
static int add_distinct(name_table *names, const name_table *kept, const char *name, name_speller *spell) {
    char spelt[EXPORT_NAME_SIZE];
    spell(name, spelt, sizeof spelt - SUFFIX_ROOM);
    size_t stem = strlen(spelt), length = stem;
    bool changed = strcmp(spelt, name) != 0;
    for (unsigned number = (unsigned)names->count;
         names_find(names, spelt, length) >= 0 || (changed && names_find(kept, spelt, length) >= 0);
         number++) {
        length = stem + (size_t)snprintf(spelt + stem, SUFFIX_ROOM, "~%u", number);
        changed = true;
    }
    return names_intern(names, spelt, length);
}

static bool spell_all(const export_view *view, int count, name_getter *get, name_table *names) {
    char buffer[PROXILP_NAME_SIZE], spelt[EXPORT_NAME_SIZE];
    name_table kept = {0};
    bool ok = true;
    for (int k = 0; ok && k < count; k++) {
        const char *name = get(view->model, k, buffer);
        view->spell(name, spelt, sizeof spelt - SUFFIX_ROOM);
        ok = strcmp(spelt, name) != 0 || names_intern(&kept, name, strlen(name)) >= 0;
    }
    if (ok && kept.count == count) {
        *names = kept;
        return true;
    }
    for (int k = 0; ok && k < count; k++)
        ok = add_distinct(names, &kept, get(view->model, k, buffer), view->spell) >= 0;
    names_release(&kept);
    return ok;
}

int export_add_row_name(export_view *view, const char *base) {
    return add_distinct(&view->row_names, &view->row_names, base, view->spell);
}

/* GLPK and CBC give a constant opposite signs in MPS, and GLPK refuses one in LP. */
static bool add_constant(export_view *view) {
    int column = view->columns++;
    view->cost[column] = view->model->offset;
    view->lower[column] = view->upper[column] = 1;
    view->integer[column] = column > 0 && view->model->pure_integer;
    return add_distinct(&view->column_names, &view->column_names, "CONSTANT", view->spell) >= 0;
}

proxilp_error *export_open(export_view *view, const proxilp_model *model, name_speller *spell) {
    size_t room = (size_t)model->columns + 1;
    if (model->soft_row_count > 0) {
        *view = (export_view){0};
        return proxilp_error_new(
            PROXILP_ERROR_MISUSE,
            "no file format has chance or expected rows; write the model of proxilp_model_equivalent");
    }
    *view = (export_view){.model = model,
                          .spell = spell,
                          .columns = model->columns,
                          .cost = array_new(room, sizeof(double)),
                          .lower = array_new(room, sizeof(double)),
                          .upper = array_new(room, sizeof(double)),
                          .integer = array_new(room, sizeof(bool)),
                          .rows = proxilp_row_reader_new(model)};
    if (!view->cost || !view->lower || !view->upper || !view->integer || !view->rows)
        return proxilp_error_no_memory();
    proxilp_model_get_columns(model, 0, model->columns, view->cost, view->lower, view->upper, view->integer);
    for (int column = 0; column < model->columns; column++)
        if (view->integer[column]) {
            view->lower[column] = ceil(view->lower[column]);
            view->upper[column] = floor(view->upper[column]);
        }
    bool ok = spell_all(view, model->columns, proxilp_model_column_name, &view->column_names) &&
              spell_all(view, model->rows, proxilp_model_row_name, &view->row_names) &&
              export_add_row_name(view, "objective") >= 0 &&
              ((model->offset == 0 && model->columns > 0) || add_constant(view));
    return ok ? NULL : proxilp_error_no_memory();
}

proxilp_error *export_close(export_view *view, FILE *file, proxilp_error *error) {
    if (!error && (fflush(file) != 0 || ferror(file))) {
        char reason[128];
        error = proxilp_error_new(PROXILP_ERROR_IO, "cannot write the file: %s",
                                  strerror_r(errno, reason, sizeof reason));
    }
    free(view->cost);
    free(view->lower);
    free(view->upper);
    free(view->integer);
    names_release(&view->column_names);
    names_release(&view->row_names);
    proxilp_row_reader_free(view->rows);
    return error;
}

number_text export_number(double value) {
    number_text number;
    if (isfinite(value))
        proxilp_format_number(value, number.text);
    else
        (void)snprintf(number.text, sizeof number.text, "%s", value < 0 ? "-inf" : "inf");
    return number;
}
