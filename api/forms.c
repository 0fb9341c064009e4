/* What the forms of a model share. */
#include "api/forms.h"

#include <strings.h>

bool form_has_stages(doc_value root) {
    return !field_member(root, "c").at &&
           (field_member(root, "stages").at || field_member(root, "scenarios").at);
}

static proxilp_error *read_sense(proxilp_model *model, doc_value sense) {
    char text[PROXILP_NAME_SIZE] = "";
    proxilp_error *error = doc_type_of(sense) == DOC_STRING ? field_string(sense, text) : NULL;
    bool maximise = strcasecmp(text, "max") == 0 || strcasecmp(text, "maximize") == 0;
    if (!error && !maximise && strcasecmp(text, "min") != 0 && strcasecmp(text, "minimize") != 0)
        error = field_expected(sense, "\"min\" or \"max\"");
    proxilp_model_set_sense(model, maximise ? PROXILP_MAXIMIZE : PROXILP_MINIMIZE);
    return error;
}

proxilp_error *form_read_heading(proxilp_model *model, const doc_value common[FORM_COMMON_COUNT]) {
    char name[PROXILP_NAME_SIZE] = "";
    double offset = 0;
    proxilp_error *error = doc_is_given(common[FORM_NAME]) ? field_string(common[FORM_NAME], name) : NULL;
    if (!error && *name)
        error = proxilp_model_set_name(model, name);
    if (!error && doc_is_given(common[FORM_SENSE]))
        error = read_sense(model, common[FORM_SENSE]);
    if (!error && doc_is_given(common[FORM_OFFSET]))
        error = field_number(common[FORM_OFFSET], FIELD_FINITE, &offset);
    return error ? error : proxilp_model_set_offset(model, offset);
}
