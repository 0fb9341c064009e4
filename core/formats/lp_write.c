/* The part of the LP format that GLPK and CBC both read. Failures to write show at the end, through ferror.
 */
#include <math.h>

#include "core/formats/export.h"
#include "core/formats/lp_file.h"

enum { LINE_WIDTH = 78 };

typedef struct {
    export_view view;
    FILE *file;
    int width; /* of the line so far */
    bool has_constraint;
} lp_writer;

static char spell_character(char c) {
    if (c == '[' || c == ']')
        return c == '[' ? '(' : ')';
    bool is_plain = (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9');
    return (char)(is_plain || strchr("!\"#$%&(),.;?@_`'{}~", c) ? c : '_');
}

static void spell(const char *name, char *spelt, size_t room) {
    size_t length = 0;
    if (!*name || strchr("0123456789.", *name) || lp_is_reserved((name_span){name, strlen(name)}))
        spelt[length++] = '_';
    for (; *name && length + 1 < room; name++)
        if ((*name & 0xC0) != 0x80) /* one mark for each character */
            spelt[length++] = spell_character(*name);
    spelt[length] = '\0';
}

static void write_label(lp_writer *writer, int row) {
    writer->width = fprintf(writer->file, " %s:", names_get(&writer->view.row_names, row));
}

static void write_term(lp_writer *writer, double value, int column) {
    if (writer->width > LINE_WIDTH)
        writer->width = fprintf(writer->file, "\n ");
    writer->width += fprintf(writer->file, " %c %s %s", value < 0 ? '-' : '+',
                             export_number(fabs(value)).text, names_get(&writer->view.column_names, column));
}

static void write_constraint(lp_writer *writer, int name, const model_row *row, const char *relation,
                             double rhs) {
    write_label(writer, name);
    for (int k = 0; k < row->count; k++)
        write_term(writer, row->value[k], row->index[k]);
    if (row->count == 0)
        write_term(writer, 0, 0);
    (void)fprintf(writer->file, " %s %s\n", relation, export_number(rhs).text);
    writer->has_constraint = true;
}

/* GLPK reads no range, so a row with two sides becomes two rows. One with none is left out. */
static bool write_row(lp_writer *writer, int index) {
    model_row row = model_read_row(writer->view.rows, index);
    if (isfinite(row.lower))
        write_constraint(writer, index, &row, row.lower == row.upper ? "=" : ">=", row.lower);
    if (isinf(row.upper) || row.lower == row.upper)
        return true;
    int name = isinf(row.lower)
                   ? index
                   : export_add_row_name(&writer->view, names_get(&writer->view.row_names, index));
    if (name >= 0)
        write_constraint(writer, name, &row, "<=", row.upper);
    return name >= 0;
}

static bool write_constraints(lp_writer *writer) {
    (void)fputs("\nSubject To\n", writer->file);
    for (int i = 0; i < writer->view.model->rows; i++)
        if (!write_row(writer, i))
            return false;
    if (writer->has_constraint)
        return true;
    int name = export_add_row_name(&writer->view, "always"); /* GLPK needs a row */
    if (name >= 0)
        write_constraint(writer, name, &(model_row){0}, ">=", 0);
    return name >= 0;
}

static void write_bounds(const lp_writer *writer, int column) {
    const char *name = names_get(&writer->view.column_names, column);
    double lower = writer->view.lower[column], upper = writer->view.upper[column];
    if (lower == upper)
        (void)fprintf(writer->file, " %s = %s\n", name, export_number(lower).text);
    else if (isfinite(upper))
        (void)fprintf(writer->file, " %s <= %s <= %s\n", export_number(lower).text, name,
                      export_number(upper).text);
    else if (isinf(lower))
        (void)fprintf(writer->file, " %s free\n", name);
    else if (lower != 0)
        (void)fprintf(writer->file, " %s >= %s\n", name, export_number(lower).text);
}

static bool write_sections(lp_writer *writer) {
    const export_view *view = &writer->view;
    (void)fputs(view->model->maximise ? "Maximize\n" : "Minimize\n", writer->file);
    write_label(writer, view->model->rows);
    /* Zeros too: columns are numbered as they first appear. */
    for (int column = 0; column < view->columns; column++)
        write_term(writer, view->cost[column], column);
    if (!write_constraints(writer))
        return false;
    (void)fputs("Bounds\n", writer->file);
    for (int column = 0; column < view->columns; column++)
        write_bounds(writer, column);
    const char *header = "Generals\n";
    for (int column = 0; column < view->columns; column++)
        if (view->integer[column]) {
            (void)fprintf(writer->file, "%s %s\n", header, names_get(&view->column_names, column));
            header = "";
        }
    (void)fputs("End\n", writer->file);
    return true;
}

proxilp_error *proxilp_write_lp(const proxilp_model *model, FILE *file) {
    lp_writer writer = {.file = file};
    proxilp_error *error = export_open(&writer.view, model, spell);
    if (!error && !write_sections(&writer))
        error = proxilp_error_no_memory();
    return export_close(&writer.view, file, error);
}
