/* One program that stands for every path of a scenario tree, so that a reduction of it holds for them all. A
 * side that varies is a parameter column, a cost that varies is a range, and a bound that varies is the
 * loosest. Any other row that varies is opaque: it is left empty here, and its columns are kept. For a flat
 * model it is the model itself. */
#ifndef PROXILP_PRESOLVE_COMMON_PROGRAM_H
#define PROXILP_PRESOLVE_COMMON_PROGRAM_H

#include "core/presolve/problem.h"
#include "core/presolve/reduce_program.h"
#include "core/presolve/spread.h"

enum { SIDES_CONSTANT = -1, ROW_OPAQUE = -2 };

typedef struct {
    const proxilp_model *model;
    model_template stored;
    template_spread spread;
    editable *common; /* minimised; the template's columns, and then the parameters */
    double *most_cost;
    uint8_t *use;
    int *stage;     /* of each column; NULL in a flat model */
    int *parameter; /* of each row: its column, SIDES_CONSTANT or ROW_OPAQUE; NULL in a flat model */
    int *piece; /* of each template column that moved to an earlier stage, the first of its piece; or -1 */
    int *next_in_piece;

    /* A point has a copy of each column for each node of its stage. */
    copy_layout layout;
    size_t copies;
    int *place, *width;
    size_t *stage_start;
} common_program;

/* What turns the model's costs into minimised ones. */
double presolve_sense(const presolve_request *request);

/* False without memory. Release it either way. */
bool common_program_make(common_program *made, const proxilp_model *model, const presolve_request *request,
                         double leeway);
void common_program_release(common_program *made);

/* The factor for an opaque row; the others have had theirs. See row_scale. */
double common_program_opaque_scale(const common_program *c, int row);
/* The template's column of which a column of the model is a copy. */
int common_program_column(const common_program *c, int model_column);
/* For each column of the model, the place of its copy in a point. NULL without memory. */
int *common_program_places(const common_program *c);
/* Of the copies of a piece that moved, writes the cheapest into the point. `best` is scratch like it. */
void common_program_choose_copies(const common_program *c, const double *x, long double *point, double *best);

#endif
