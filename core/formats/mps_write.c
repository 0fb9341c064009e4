/* Free MPS. Failures to write show at the end, through ferror. */
#include <math.h>

#include "core/formats/export.h"
#include "core/formats/mps.h"

/* A row as MPS has it. */
typedef struct {
    char kind;
    double rhs, range; /* NaN for no range */
    int twin;          /* the name of a second row for the upper side, or 0 */
    double twin_rhs;
} written_row;

typedef struct {
    export_view view;
    FILE *file;
    written_row *rows;
    size_t *end; /* of each column's entries */
    int *entry_row;
    double *entry_value;
} mps_writer;

static void spell(const char *name, char *spelt, size_t room) {
    size_t length = 0;
    /* CBC takes a sign that stands alone for the start of a number. */
    if (!*name || strchr("$*'+-", *name) || strcasecmp(name, "MARKER") == 0)
        spelt[length++] = '_';
    for (; *name && length + 1 < room; name++)
        spelt[length++] = (char)((unsigned char)*name <= ' ' || *name == 0x7F ? '_' : *name);
    while ((*name & 0xC0) == 0x80) { /* no half characters */
        name--;
        length--;
    }
    spelt[length] = '\0';
}

static bool gives_sides(const written_row *row, double lower, double upper) {
    double read_lower = 0, read_upper = 0;
    return mps_row_sides(row->kind, row->rhs, row->range, &read_lower, &read_upper) && read_lower == lower &&
           read_upper == upper;
}

/* A range is a difference, which may round. Then, or when the sides cross, it takes two rows. */
static bool describe_row(mps_writer *writer, int index, double lower, double upper) {
    written_row *row = &writer->rows[index];
    if (lower == upper || isinf(lower) || isinf(upper)) {
        int kind = lower == upper ? 'E' : isfinite(lower) ? 'G' : isfinite(upper) ? 'L' : 'N';
        *row = (written_row){.kind = (char)kind,
                             .rhs = kind == 'N'   ? 0
                                    : kind == 'L' ? upper
                                                  : lower,
                             .range = NAN};
        return true;
    }
    *row = (written_row){.kind = 'G', .rhs = lower, .range = upper - lower};
    if (gives_sides(row, lower, upper))
        return true;
    *row = (written_row){.kind = 'L', .rhs = upper, .range = upper - lower};
    if (gives_sides(row, lower, upper))
        return true;
    *row =
        (written_row){'G', lower, NAN,
                      export_add_row_name(&writer->view, names_get(&writer->view.row_names, index)), upper};
    return row->twin > 0;
}

static bool gather_by_columns(mps_writer *writer) {
    const proxilp_model *model = writer->view.model;
    writer->rows = array_new((size_t)model->rows, sizeof *writer->rows);
    writer->end = array_zeros((size_t)writer->view.columns + 1, sizeof *writer->end);
    if (!writer->rows || !writer->end)
        return false;
    for (int i = 0; i < model->rows; i++) {
        model_row row = model_read_row(writer->view.rows, i);
        if (!describe_row(writer, i, row.lower, row.upper))
            return false;
        for (int k = 0; k < row.count; k++)
            writer->end[row.index[k] + 1]++;
    }
    for (int column = 0; column < writer->view.columns; column++)
        writer->end[column + 1] += writer->end[column];
    writer->entry_row = array_new(writer->end[writer->view.columns], sizeof(int));
    writer->entry_value = array_new(writer->end[writer->view.columns], sizeof(double));
    if (!writer->entry_row || !writer->entry_value)
        return false;
    for (int i = 0; i < model->rows; i++) {
        model_row row = model_read_row(writer->view.rows, i);
        for (int k = 0; k < row.count; k++) {
            size_t at = writer->end[row.index[k]]++;
            writer->entry_row[at] = i;
            writer->entry_value[at] = row.value[k];
        }
    }
    return true;
}

static const char *row_name(const mps_writer *writer, int row) {
    return names_get(&writer->view.row_names, row);
}

static void write_value(const mps_writer *writer, const char *first, const char *second, double value) {
    (void)fprintf(writer->file, " %s %s %s\n", first, second, export_number(value).text);
}

static void write_rows(const mps_writer *writer) {
    const proxilp_model *model = writer->view.model;
    char name[EXPORT_NAME_SIZE];
    spell(*proxilp_model_name(model) ? proxilp_model_name(model) : "model", name, sizeof name);
    if (model->maximise)
        (void)fputs(MPS_NEGATED_COMMENT "\n", writer->file);
    (void)fprintf(writer->file, "NAME %s FREE\nROWS\n N %s\n", name, row_name(writer, model->rows));
    for (int i = 0; i < model->rows; i++) {
        (void)fprintf(writer->file, " %c %s\n", writer->rows[i].kind, row_name(writer, i));
        if (writer->rows[i].twin)
            (void)fprintf(writer->file, " L %s\n", row_name(writer, writer->rows[i].twin));
    }
}

static void write_columns(const mps_writer *writer) {
    const export_view *view = &writer->view;
    (void)fputs("COLUMNS\n", writer->file);
    for (int column = 0; column < view->columns; column++) {
        const char *name = names_get(&view->column_names, column);
        size_t first = column ? writer->end[column - 1] : 0;
        if (view->integer[column] && (column == 0 || !view->integer[column - 1]))
            (void)fputs(" MARKER 'MARKER' 'INTORG'\n", writer->file);
        if (view->cost[column] != 0 || first == writer->end[column])
            write_value(writer, name, row_name(writer, view->model->rows),
                        view->model->maximise ? -view->cost[column] : view->cost[column]);
        for (size_t k = first; k < writer->end[column]; k++) {
            int row = writer->entry_row[k];
            write_value(writer, name, row_name(writer, row), writer->entry_value[k]);
            if (writer->rows[row].twin)
                write_value(writer, name, row_name(writer, writer->rows[row].twin), writer->entry_value[k]);
        }
        if (view->integer[column] && (column + 1 == view->columns || !view->integer[column + 1]))
            (void)fputs(" MARKER 'MARKER' 'INTEND'\n", writer->file);
    }
}

static void write_sides(const mps_writer *writer) {
    const written_row *rows = writer->rows;
    (void)fputs("RHS\n", writer->file);
    for (int i = 0; i < writer->view.model->rows; i++) {
        if (rows[i].rhs != 0)
            write_value(writer, "RHS", row_name(writer, i), rows[i].rhs);
        if (rows[i].twin)
            write_value(writer, "RHS", row_name(writer, rows[i].twin), rows[i].twin_rhs);
    }
    const char *header = "RANGES\n";
    for (int i = 0; i < writer->view.model->rows; i++)
        if (!isnan(rows[i].range)) {
            (void)fputs(header, writer->file);
            header = "";
            write_value(writer, "RANGE", row_name(writer, i), rows[i].range);
        }
}

/* Readers differ on an integer column with no upper bound and on a negative UP, so nothing is left implied.
 */
static void write_bounds(const mps_writer *writer, int column) {
    const char *name = names_get(&writer->view.column_names, column);
    double lower = writer->view.lower[column], upper = writer->view.upper[column];
    if (lower == upper) {
        write_value(writer, "FX BOUND", name, lower);
        return;
    }
    if (isinf(lower))
        (void)fprintf(writer->file, " %s BOUND %s\n", isinf(upper) ? "FR" : "MI", name);
    if (isfinite(upper))
        write_value(writer, "UP BOUND", name, upper);
    else if (isfinite(lower) && writer->view.integer[column])
        (void)fprintf(writer->file, " PL BOUND %s\n", name);
    if (isfinite(lower) && (lower != 0 || upper < 0))
        write_value(writer, "LO BOUND", name, lower);
}

proxilp_error *proxilp_write_mps(const proxilp_model *model, FILE *file) {
    mps_writer writer = {.file = file};
    proxilp_error *error = export_open(&writer.view, model, spell);
    if (!error && !gather_by_columns(&writer))
        error = proxilp_error_no_memory();
    if (!error) {
        write_rows(&writer);
        write_columns(&writer);
        write_sides(&writer);
        (void)fputs("BOUNDS\n", file);
        for (int column = 0; column < writer.view.columns; column++)
            write_bounds(&writer, column);
        (void)fputs("ENDATA\n", file);
    }
    free(writer.rows);
    free(writer.end);
    free(writer.entry_row);
    free(writer.entry_value);
    return export_close(&writer.view, file, error);
}
