#include "tests/support/file_sample.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

proxilp_error *sample_read(const char *const *files, const proxilp_limits *limits, proxilp_model **model) {
    proxilp_text *texts[4] = {0};
    proxilp_error *error = NULL;
    int count = 0;
    for (; !error && files[count]; count++) {
        char name[] = {'f', (char)('1' + count), '\0'};
        error = proxilp_text_decode(name, files[count], strlen(files[count]), limits, &texts[count]);
    }
    *model = NULL;
    if (!error)
        error = proxilp_read(count, texts, limits, model);
    while (count)
        proxilp_text_free(texts[--count]);
    return error;
}

static void describe_model(FILE *out, const proxilp_model *model) {
    char name[PROXILP_NAME_SIZE];
    double cost, lower, upper;
    fprintf(out, "%s %.16g", proxilp_model_sense(model) == PROXILP_MAXIMIZE ? "max" : "min",
            proxilp_model_offset(model) + 0.0);
    for (int j = 0; j < proxilp_model_columns(model); j++) {
        bool integer;
        proxilp_model_get_columns(model, j, 1, &cost, &lower, &upper, &integer);
        fprintf(out, "%s %s %.16g [%.16g,%.16g]%s", j ? "," : ";", proxilp_model_column_name(model, j, name),
                cost + 0.0, lower + 0.0, upper + 0.0, integer ? " int" : "");
    }
    proxilp_row_reader *reader = proxilp_row_reader_new(model);
    for (int i = 0; i < proxilp_model_rows(model); i++) {
        const int *columns;
        const double *values;
        int count = proxilp_row_reader_get(reader, i, &columns, &values, &lower, &upper);
        fprintf(out, "; %s [%.16g,%.16g]", proxilp_model_row_name(model, i, name), lower + 0.0, upper + 0.0);
        for (int k = 0; k < count; k++)
            fprintf(out, " %.16g %s", values[k], proxilp_model_column_name(model, columns[k], name));
    }
    proxilp_row_reader_free(reader);
    for (int k = 0; k < proxilp_model_warning_count(model); k++)
        fprintf(out, "; warning: %s", proxilp_model_warning(model, k));
}

char *sample_describe(const char *const *files, const proxilp_limits *limits) {
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    proxilp_model *model = NULL;
    proxilp_error *error = sample_read(files, limits, &model);
    if (error)
        fprintf(out, "%s: %s", proxilp_code_name(proxilp_error_code(error)), proxilp_error_message(error));
    else
        describe_model(out, model);
    fclose(out);
    proxilp_error_free(error);
    proxilp_model_free(model);
    return text;
}

void assert_files_read_as(const char *const *files, const char *expected) {
    char *text = sample_describe(files, NULL);
    assert_string_equal(text, expected);
    free(text);
}

void assert_files_mention(const char *const *files, const proxilp_limits *limits, const char *part) {
    char *text = sample_describe(files, limits);
    if (!strstr(text, part))
        fail_msg("\"%s\" is not in \"%s\"", part, text);
    free(text);
}
