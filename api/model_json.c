/* A model in the flat JSON form. */
#include "api/output.h"
#include "api/writer.h"

enum { CHUNK = 512 };

typedef enum { COST, LOWER, UPPER, INTEGER } column_part;
typedef enum { ROW, COL, VAL, ROW_LOWER, ROW_UPPER } row_part;

static void put_column_part(writer *writer, const proxilp_model *model, column_part part) {
    int columns = proxilp_model_columns(model);
    for (int first = 0; first < columns; first += CHUNK) {
        int count = columns - first < CHUNK ? columns - first : CHUNK;
        double numbers[INTEGER][CHUNK];
        bool integer[CHUNK];
        proxilp_model_get_columns(model, first, count, numbers[COST], numbers[LOWER], numbers[UPPER],
                                  integer);
        for (int k = 0; k < count; k++) {
            put_separator(writer, first + k);
            if (part == INTEGER)
                put_text(writer, integer[k] ? "true" : "false");
            else
                put_number(writer, numbers[part][k]);
        }
    }
}

static void put_row_part(writer *writer, proxilp_row_reader *reader, int rows, row_part part) {
    for (int i = 0, written = 0; i < rows; i++) {
        const int *columns;
        const double *values;
        double lower, upper;
        int count = proxilp_row_reader_get(reader, i, &columns, &values, &lower, &upper);
        if (part >= ROW_LOWER) {
            put_separator(writer, i);
            put_number(writer, part == ROW_LOWER ? lower : upper);
            continue;
        }
        for (int k = 0; k < count; k++) {
            put_separator(writer, written++);
            if (part == VAL)
                put_number(writer, values[k]);
            else
                put_integer(writer, part == ROW ? i : columns[k]);
        }
    }
}

static void put_program(writer *writer, const proxilp_model *model, proxilp_row_reader *reader) {
    static const char *const before_columns[] = {",\"c\":[", "],\"lower\":[", "],\"upper\":[",
                                                 "],\"integer\":["};
    static const char *const before_rows[] = {"],\"A\":{\"row\":[", "],\"col\":[", "],\"val\":[",
                                              "]},\"row_lower\":[", "],\"row_upper\":["};
    for (int part = COST; part <= INTEGER; part++) {
        put_text(writer, before_columns[part]);
        put_column_part(writer, model, part);
    }
    for (int part = ROW; part <= ROW_UPPER; part++) {
        put_text(writer, before_rows[part]);
        put_row_part(writer, reader, proxilp_model_rows(model), part);
    }
    put_text(writer, "]");
}

static void put_structure(writer *writer, const proxilp_model *model) {
    static const char *const keys[] = {[PROXILP_STRUCTURE_FIRST_STAGE] = "first_stage",
                                       [PROXILP_STRUCTURE_STAGE] = "stage",
                                       [PROXILP_STRUCTURE_PARENT] = "parent"};
    int count;
    const int *values;
    proxilp_structure form = proxilp_model_structure(model, &count, &values);
    if (form == PROXILP_STRUCTURE_NONE)
        return;
    put_text(writer, ",\"structure\":{");
    put_string(writer, keys[form]);
    put_text(writer, ":[");
    for (int k = 0; k < count; k++) {
        put_separator(writer, k);
        put_integer(writer, values[k]);
    }
    put_text(writer, "]}");
}

static void put_start(writer *writer, const proxilp_model *model) {
    int count = proxilp_model_start_count(model), in_order = 0;
    double value;
    int64_t whole;
    char name[PROXILP_NAME_SIZE];
    if (count == 0)
        return;
    while (in_order < count && proxilp_model_start_entry(model, in_order, &value, NULL) == in_order)
        in_order++;
    bool is_full = in_order == count && count == proxilp_model_columns(model);
    put_text(writer, is_full ? ",\"start\":[" : ",\"start\":{");
    for (int k = 0; k < count; k++) {
        int column = proxilp_model_start_entry(model, k, &value, &whole);
        put_separator(writer, k);
        if (!is_full) {
            put_string(writer, proxilp_model_column_name(model, column, name));
            put_text(writer, ":");
        }
        if ((double)whole == value)
            put_integer(writer, whole);
        else
            put_number(writer, value);
    }
    put_text(writer, is_full ? "]" : "}");
}

bool api_write_model(FILE *out, const proxilp_model *model) {
    proxilp_row_reader *reader = proxilp_row_reader_new(model);
    if (!reader)
        return false;
    writer writer;
    writer_begin(&writer, out);
    put_text(&writer, "{\"name\":");
    put_string(&writer, proxilp_model_name(model));
    put_text(&writer,
             proxilp_model_sense(model) == PROXILP_MAXIMIZE ? ",\"sense\":\"max\"" : ",\"sense\":\"min\"");
    put_text(&writer, ",\"offset\":");
    put_number(&writer, proxilp_model_offset(model));
    put_program(&writer, model, reader);
    proxilp_row_reader_free(reader);
    if (proxilp_model_has_column_names(model)) {
        put_text(&writer, ",\"names\":");
        put_names(&writer, model, proxilp_model_column_name, NULL, proxilp_model_columns(model));
    }
    if (proxilp_model_has_row_names(model)) {
        put_text(&writer, ",\"row_names\":");
        put_names(&writer, model, proxilp_model_row_name, NULL, proxilp_model_rows(model));
    }
    put_structure(&writer, model);
    put_start(&writer, model);
    put_text(&writer, "}");
    return writer_end(&writer);
}
