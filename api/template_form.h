/* The template of the scenario form: stages whose numbers may be parameters. */
#ifndef PROXILP_API_TEMPLATE_FORM_H
#define PROXILP_API_TEMPLATE_FORM_H

#include <jansson.h>

#include "api/fields.h"
#include "api/formula.h"

/* A place in the template where a parameter stands. */
typedef struct {
    doc_value at;
    int parameter, stage;
    proxilp_change kind;
    int row, column;
    formula formula;
    bool of_binary; /* a bound that must stay within 0 and 1 */
    int earlier;    /* the parameter's use before this one, which is at no later stage, or -1 */
} parameter_use;

typedef struct {
    const char *name;
    double standard; /* NAN when it has no default */
    int last_use;    /* or -1 */
    bool only_bounds;
    /* While the tree is read: */
    int givers;    /* the nodes on the path that give it a value */
    int last_list; /* the list of values that named it last */
} parameter;

typedef struct {
    int columns, rows; /* of all stages up to this one */
    int uses;          /* likewise */
} stage_end;

typedef struct {
    proxilp_model *model;
    int stages;
    stage_end *end;
    json_t *column_numbers, *row_numbers, *parameter_numbers; /* by name */
    name_test is_given;
    parameter *parameters;
    parameter_use *uses;
    int use_count;
    size_t parameter_capacity, use_capacity;
} template_form;

/* Gives the model its columns, rows and stages. Release the template after an error too. */
proxilp_error *template_read(template_form *form, proxilp_model *model, doc_value stages, doc_value defaults,
                             name_test is_given);
/* Reads the keys `chance` and `expected`, which may be absent. */
proxilp_error *template_read_soft_rows(const template_form *form, doc_value chance, doc_value expected);
void template_release(template_form *form);

/* Looks up the parameter that a key names. */
proxilp_error *template_find_parameter(const template_form *form, doc_value key, parameter **found);
proxilp_error *template_find_row(const template_form *form, doc_value name, int *row);
int template_parameter_count(const template_form *form);
/* Whether the parameter stands in this stage or a later one. */
bool template_uses_from(const template_form *form, const parameter *used, int stage);
/* Whether an infinite value of this sign means "no bound" wherever the parameter stands. */
bool template_lifts_bounds(const template_form *form, const parameter *used, double infinity);

/* Adds to the model's open set the changes that a value makes in this stage and the later ones. */
proxilp_error *template_add_changes(const template_form *form, int stage, const parameter *given,
                                    double value);
/* Checks the limits for a tree with nodes[t] nodes in stage t. */
proxilp_error *template_check_size(const template_form *form, const double *nodes,
                                   const proxilp_limits *limits);

#endif
