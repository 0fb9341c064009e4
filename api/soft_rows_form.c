/* The keys `chance` and `expected` of the scenario form. */
#include <stdlib.h>

#include "api/template_form.h"

static proxilp_error *read_rows(const template_form *form, doc_value names, int *rows) {
    proxilp_error *error =
        doc_type_of(names) == DOC_ARRAY ? NULL : field_expected(names, "an array of names of rows");
    for (doc_value name = doc_first(names); name.at && !error; name = doc_next(name))
        error = template_find_row(form, name, rows++);
    return error;
}

static proxilp_error *read_chance(const template_form *form, doc_value entry) {
    static const char *const keys[] = {"rows", "probability"};
    enum { ROWS, PROBABILITY };
    doc_value member[FIELD_COUNT(keys)];
    proxilp_error *error = field_members(entry, keys, FIELD_COUNT(keys), member);
    if (error)
        return error;
    if (!member[ROWS].at || !member[PROBABILITY].at)
        return field_error(entry, "a chance constraint needs 'rows' and 'probability'");
    int count = doc_count(member[ROWS]), *rows = calloc((size_t)count + 1, sizeof *rows);
    double probability = 0;
    error = rows ? read_rows(form, member[ROWS], rows) : proxilp_error_no_memory();
    if (!error)
        error = field_number(member[PROBABILITY], FIELD_FINITE, &probability);
    if (!error)
        error = doc_locate(entry, proxilp_model_add_chance(form->model, count, rows, probability));
    free(rows);
    return error;
}

static proxilp_error *read_expected(const template_form *form, doc_value names) {
    int count = doc_count(names), *rows = calloc((size_t)count + 1, sizeof *rows);
    proxilp_error *error = rows ? read_rows(form, names, rows) : proxilp_error_no_memory();
    for (int k = 0; rows && k < count && !error; k++)
        error = proxilp_model_add_expected(form->model, rows[k]);
    free(rows);
    return error;
}

proxilp_error *template_read_soft_rows(const template_form *form, doc_value chance, doc_value expected) {
    if (doc_is_given(chance) && doc_type_of(chance) != DOC_ARRAY)
        return field_expected(chance, "an array such as [{\"rows\": [\"served\"], \"probability\": 0.95}]");
    proxilp_error *error = NULL;
    for (doc_value entry = doc_first(chance); entry.at && !error; entry = doc_next(entry))
        error = read_chance(form, entry);
    return error || !doc_is_given(expected) ? error : read_expected(form, expected);
}
