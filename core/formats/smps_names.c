/* Finds what the TIME and STOCH files refer to. Published files do not always keep to one spelling. */
#include <stdlib.h>

#include "core/formats/smps.h"

enum { SEVERAL = -3 };

static bool fold(name_span name, char folded[PROXILP_NAME_LIMIT]) {
    for (size_t k = 0; k < name.length && k < PROXILP_NAME_LIMIT; k++)
        folded[k] = upper_case(name.text[k]);
    return name.length <= PROXILP_NAME_LIMIT;
}

/* Scenarios are declared between look-ups, so the index catches up each time. */
static bool catch_up(folded_index *index, const name_table *names) {
    for (; index->seen < names->count; index->seen++) {
        char folded[PROXILP_NAME_LIMIT];
        name_span name = span_of(names_get(names, index->seen));
        if (!fold(name, folded))
            continue;
        int known = index->names.count, at = names_intern(&index->names, folded, name.length);
        if (at < 0 || !reserve_item(&index->meaning, at, &index->room, sizeof(int)))
            return false;
        index->meaning[at] = at == known ? index->seen : SEVERAL;
    }
    return true;
}

static const name_table *table_of(const smps *input, name_kind kind) {
    const name_table *tables[] = {[NAME_COLUMN] = &input->core.program.column_names,
                                  [NAME_ROW] = &input->core.program.row_names,
                                  [NAME_FREE_ROW] = &input->core.free_rows,
                                  [NAME_PERIOD] = &input->periods,
                                  [NAME_SCENARIO] = &input->owners};
    return tables[kind];
}

static int find_in_any_case(smps *input, name_kind kind, name_span name) {
    folded_index *index = &input->folded[kind];
    char folded[PROXILP_NAME_LIMIT];
    if (!fold(name, folded) || !catch_up(index, table_of(input, kind)))
        return NAME_MISSING;
    int at = names_find(&index->names, folded, name.length);
    return at < 0 ? NAME_MISSING : index->meaning[at];
}

void smps_note_spelling(smps *input, name_span written, name_span meant) {
    if (!*input->other_case)
        (void)snprintf(input->other_case, sizeof input->other_case, "'%.*s' is read as '%.*s'",
                       SHOWN(written), SHOWN(meant));
}

int smps_find(smps *input, name_kind kind, name_span name) {
    int found = span_find(table_of(input, kind), name);
    if (found >= 0)
        return found;
    if (kind == NAME_ROW || kind == NAME_FREE_ROW) { /* the two kinds share their names */
        name_kind other = kind == NAME_ROW ? NAME_FREE_ROW : NAME_ROW;
        if (span_find(table_of(input, other), name) >= 0 ||
            find_in_any_case(input, other, name) != NAME_MISSING)
            return NAME_MISSING;
    }
    found = find_in_any_case(input, kind, name);
    if (found < 0)
        return NAME_MISSING;
    smps_note_spelling(input, name, span_of(names_get(table_of(input, kind), found)));
    return found;
}

proxilp_error *smps_find_row(smps *input, place where, name_span name, int *row) {
    *row = smps_find(input, NAME_ROW, name);
    if (*row < 0 && smps_find(input, NAME_FREE_ROW, name) < 0)
        return unknown_name_error(where, "row", name);
    const int *namesake = input->core.program.namesake;
    if (*row >= 0 && namesake && namesake[*row] != *row)
        return ERROR_AT(where, DUPLICATE_NAME, "the core has several rows named '%.*s'", SHOWN(name));
    return NULL;
}

/* The number that ends the name, or -1. */
static int final_number(name_span name) {
    int number = -1, weight = 1;
    for (size_t k = name.length; k-- && weight < 1000000 && (unsigned)(name.text[k] - '0') < 10; weight *= 10)
        number = (number < 0 ? 0 : number) + weight * (name.text[k] - '0');
    return number;
}

/* PySP calls a period TIME2 in one file and PERIOD2 in the other. Of two periods only the second is random.
 */
static int guess_period(const name_table *periods, name_span name) {
    int number = final_number(name);
    if (number >= 1 && number <= periods->count &&
        final_number(span_of(names_get(periods, number - 1))) == number)
        return number - 1;
    return periods->count == 2 && number <= 2 ? 1 : NAME_MISSING;
}

proxilp_error *smps_find_period(smps *input, place where, name_span name, int *period) {
    *period = smps_find(input, NAME_PERIOD, name);
    if (*period >= 0)
        return NULL;
    /* A number in this place is a slip of the fields. */
    *period = span_is_number(name) ? NAME_MISSING : guess_period(&input->periods, name);
    if (*period < 0)
        return unknown_name_error(where, "period", name);
    if (!*input->other_period)
        (void)snprintf(input->other_period, sizeof input->other_period, "'%.*s' is read as '%.*s'",
                       SHOWN(name), SHOWN(span_of(names_get(&input->periods, *period))));
    return NULL;
}

void smps_forget_spellings(smps *input) {
    for (folded_index *index = input->folded; index < input->folded + NAME_KINDS; index++) {
        names_release(&index->names);
        free(index->meaning);
        *index = (folded_index){0};
    }
    *input->other_case = *input->other_period = '\0';
}

proxilp_error *smps_warn_of_spellings(const smps *input, const proxilp_text *text) {
    proxilp_model *model = input->core.program.model;
    proxilp_error *error = NULL;
    if (*input->other_case)
        error = proxilp_model_add_warning(model, "%s has names in another letter case: %s",
                                          proxilp_text_name(text), input->other_case);
    if (!error && *input->other_period)
        error = proxilp_model_add_warning(model, "%s names a period that the TIME file lacks: %s",
                                          proxilp_text_name(text), input->other_period);
    return error;
}
