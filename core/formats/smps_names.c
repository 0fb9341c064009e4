/* Finds what the TIME and STOCH files refer to. Published files do not always keep to one spelling. */
#include "core/formats/smps.h"

int smps_find(smps *input, name_kind kind, name_span name) {
    return speller_find(&input->names, kind, name);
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
    spelling_note(input->other_period, name, span_of(names_get(&input->periods, *period)));
    return NULL;
}

void smps_forget_spellings(smps *input) {
    speller_release(&input->names);
    input->names = mps_speller(&input->core);
    input->names.table[NAME_PERIOD] = &input->periods;
    input->names.table[NAME_SCENARIO] = &input->owners;
    *input->other_period = '\0';
}

proxilp_error *smps_warn_of_spellings(const smps *input, const proxilp_text *text) {
    proxilp_model *model = input->core.program.model;
    proxilp_error *error = speller_warn(&input->names, text, model);
    if (!error && *input->other_period)
        error = proxilp_model_add_warning(model, "%s names a period that the TIME file lacks: %s",
                                          proxilp_text_name(text), input->other_period);
    return error;
}
