/* The two JSON forms of a model, which docs/json.md describes. */
#ifndef PROXILP_API_FORMS_H
#define PROXILP_API_FORMS_H

#include "api/template_form.h"

/* The keys of both forms. They come first in each form's own list. */
#define FORM_COMMON_KEYS "name", "sense", "offset", "start", "options"
enum { FORM_NAME, FORM_SENSE, FORM_OFFSET, FORM_START, FORM_OPTIONS, FORM_COMMON_COUNT };

/* Each fills an empty model, short of finishing it, and hands back the common members unread. */
proxilp_error *flat_form_read(doc_value root, const proxilp_limits *limits, proxilp_model *model,
                              doc_value common[FORM_COMMON_COUNT]);
proxilp_error *scenario_form_read(doc_value root, const proxilp_limits *limits, proxilp_model *model,
                                  doc_value common[FORM_COMMON_COUNT]);
/* The scenario form without its tree. Release the template after an error too. */
proxilp_error *scenario_form_read_template(doc_value root, name_test is_given, proxilp_model *model,
                                           template_form *template, doc_value common[FORM_COMMON_COUNT]);

/* Whether the document is in the scenario form. */
bool form_has_stages(doc_value root);
/* Gives the model its name, sense and offset. */
proxilp_error *form_read_heading(proxilp_model *model, const doc_value common[FORM_COMMON_COUNT]);

#endif
