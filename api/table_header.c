#include "api/table_header.h"

#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>
#include <wctype.h>

/* The header is among this many of the first records. */
enum { TOP_RECORDS = 50, SUGGESTION_CANDIDATES = 1000 };
/* A title that matches several parameters apart from its letter case. */
enum { COLUMN_UNCLEAR = COLUMN_SPARE - 1 };

static const char separators[] = ",;\t|";

static csv_cursor start_of(const proxilp_text *text, char separator) {
    const char *data = proxilp_text_data(text);
    return (csv_cursor){data, data + proxilp_text_size(text), 1, separator};
}

/* Lower case in every alphabet, whatever the locale of the process. */
static void lower_alphabets(char text[PROXILP_NAME_SIZE]) {
    locale_t unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    if (!unicode)
        return;
    locale_t before = uselocale(unicode);
    wchar_t wide[PROXILP_NAME_SIZE];
    size_t length = mbstowcs(wide, text, PROXILP_NAME_SIZE);
    if (length < PROXILP_NAME_SIZE) {
        for (size_t k = 0; k < length; k++)
            wide[k] = (wchar_t)towlower((wint_t)wide[k]);
        wcstombs(text, wide, PROXILP_NAME_SIZE - 1);
    }
    uselocale(before);
    freelocale(unicode);
    for (char *sharp_s = strstr(text, "ß"); sharp_s; sharp_s = strstr(sharp_s, "ß"))
        sharp_s[0] = sharp_s[1] = 's'; /* its capital is SS */
}

/* The form in which titles are compared. Returns `folded`. */
static char *fold(csv_cell cell, char folded[PROXILP_NAME_SIZE]) {
    bool is_ascii = true;
    for (char *c = csv_cell_text(cell, folded); *c; c++) {
        is_ascii &= (unsigned char)*c < 0x80;
        if (*c >= 'A' && *c <= 'Z')
            *c += 'a' - 'A';
    }
    if (!is_ascii)
        lower_alphabets(folded);
    return folded;
}

static char *fold_name(const char *name, char folded[PROXILP_NAME_SIZE]) {
    return fold((csv_cell){name, strlen(name), false}, folded);
}

static bool is_number(csv_cell cell) {
    double number;
    return csv_number(cell, CSV_DECIMAL_POINT, &number) != PROXILP_ERROR_SYNTAX ||
           csv_number(cell, CSV_DECIMAL_COMMA, &number) != PROXILP_ERROR_SYNTAX;
}

json_t *header_list_candidates(const proxilp_text *text) {
    json_t *candidates = json_object();
    bool listed = candidates != NULL;
    for (const char *separator = separators; *separator; separator++) {
        csv_cursor cursor = start_of(text, *separator);
        for (int records = 0; listed && records < TOP_RECORDS && csv_find_record(&cursor); records++)
            for (bool goes_on = true; goes_on && listed;) {
                csv_cell cell;
                char folded[PROXILP_NAME_SIZE];
                goes_on = csv_next_cell(&cursor, &cell);
                listed = is_number(cell) ||
                         json_object_set_new_nocheck(candidates, fold(cell, folded), json_true()) == 0;
            }
    }
    if (!listed)
        json_decref(candidates);
    return listed ? candidates : NULL;
}

bool header_may_name(void *candidates, const char *name) {
    char folded[PROXILP_NAME_SIZE];
    return json_object_get(candidates, fold_name(name, folded)) != NULL;
}

typedef struct {
    const template_form *template;
    json_t *roles; /* by folded title */
} title_index;

static bool index_titles(title_index *index) {
    index->roles = json_pack("{sisi}", "name", COLUMN_NAME, "probability", COLUMN_PROBABILITY);
    bool indexed = index->roles != NULL;
    for (int p = 0; indexed && p < template_parameter_count(index->template); p++) {
        char folded[PROXILP_NAME_SIZE];
        const json_t *taken =
            json_object_get(index->roles, fold_name(index->template->parameters[p].name, folded));
        json_int_t rival = taken ? json_integer_value(taken) : COLUMN_SPARE;
        int role = rival >= 0 || rival == COLUMN_UNCLEAR ? COLUMN_UNCLEAR : p;
        indexed = json_object_set_new_nocheck(index->roles, folded, json_integer(role)) == 0;
    }
    return indexed;
}

static int role_of(const title_index *index, csv_cell title) {
    char text[PROXILP_NAME_SIZE];
    const json_t *role = json_object_get(index->template->parameter_numbers, csv_cell_text(title, text));
    if (!role)
        role = json_object_get(index->roles, fold(title, text));
    return role ? (int)json_integer_value(role) : COLUMN_SPARE;
}

/* A record, read as if it were the header. */
typedef struct {
    csv_cursor start;
    int known, filled, cells;
    bool has_number;
} candidate;

static candidate read_candidate(const title_index *index, csv_cursor *cursor) {
    candidate found = {.start = *cursor};
    for (bool goes_on = true; goes_on; found.cells++) {
        csv_cell cell;
        goes_on = csv_next_cell(cursor, &cell);
        found.known += role_of(index, cell) != COLUMN_SPARE;
        found.filled += cell.length > 0;
        found.has_number |= is_number(cell);
    }
    return found;
}

/* Of two records that fit equally well, the first is a title. */
static bool fits_better(candidate a, candidate b) {
    if (a.known != b.known)
        return a.known > b.known;
    if (a.filled != b.filled)
        return a.filled > b.filled;
    if (a.start.line != b.start.line)
        return a.start.line > b.start.line && !a.has_number;
    return a.cells > b.cells;
}

static candidate choose_header(const proxilp_text *text, const title_index *index) {
    candidate best = {0};
    for (const char *separator = separators; *separator; separator++) {
        csv_cursor cursor = start_of(text, *separator);
        for (int records = 0; records < TOP_RECORDS && csv_find_record(&cursor); records++) {
            candidate next = read_candidate(index, &cursor);
            if (fits_better(next, best))
                best = next;
        }
    }
    if (best.cells == 1) /* so that 27,5 stays one number */
        best.start.separator = '\n';
    return best;
}

static proxilp_error *no_header(const template_form *template) {
    char list[256] = "";
    for (int p = 0; p < template_parameter_count(template); p++)
        if (template_uses_from(template, &template->parameters[p], 1))
            snprintf(list + strlen(list), sizeof list - strlen(list), "%s%s", *list ? ", " : ": ",
                     template->parameters[p].name);
    return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL,
                             "the table needs a header line that names the model's parameters%s", list);
}

/* `column_of` is indexed by role, and holds column numbers from 1. */
static proxilp_error *read_titles(const title_index *index, table_header *header, int *column_of) {
    for (int k = 0; k < header->count; k++) {
        table_column *column = &header->columns[k];
        char title[PROXILP_NAME_SIZE];
        csv_next_cell(&header->body, &column->title);
        int role = role_of(index, column->title);
        if (role == COLUMN_UNCLEAR)
            return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL,
                                     "column '%s' could be one of several parameters; match its letter case",
                                     csv_cell_text(column->title, title));
        if (role >= 0 && !template_uses_from(index->template, &index->template->parameters[role], 1))
            role = COLUMN_SPARE;
        if (role != COLUMN_SPARE && column_of[role])
            return proxilp_error_new(PROXILP_ERROR_DUPLICATE_NAME, "columns %d and %d are both '%s'",
                                     column_of[role], k + 1, csv_cell_text(column->title, title));
        column_of[role] = k + 1;
        column->role = role;
    }
    return NULL;
}

static proxilp_error *missing_column(const table_header *header, const char *name) {
    for (int k = 0; k < header->count && k < SUGGESTION_CANDIDATES; k++) {
        char title[PROXILP_NAME_SIZE];
        const char *spare = csv_cell_text(header->columns[k].title, title);
        if (header->columns[k].role == COLUMN_SPARE && *spare && proxilp_nearest_word(name, &spare, 1))
            return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL,
                                     "there is no column for the parameter '%s'; is it column %d, '%s'?",
                                     name, k + 1, spare);
    }
    return proxilp_error_new(
        PROXILP_ERROR_INVALID_MODEL,
        "there is no column for the parameter '%s'; add one, or a default in 'parameters'", name);
}

static proxilp_error *read_header(const title_index *index, candidate chosen, table_header *header) {
    const template_form *template = index->template;
    int parameters = template_parameter_count(template);
    *header = (table_header){chosen.start.line, chosen.cells,
                             calloc((size_t)chosen.cells, sizeof(table_column)), chosen.start};
    int *by_role = calloc((size_t)parameters + -COLUMN_SPARE, sizeof *by_role);
    if (!header->columns || !by_role) {
        free(by_role);
        return proxilp_error_no_memory();
    }
    int *column_of = by_role + -COLUMN_SPARE;
    proxilp_error *error = read_titles(index, header, column_of);
    for (int p = 0; p < parameters && !error; p++)
        if (!column_of[p] && isnan(template->parameters[p].standard))
            error = missing_column(header, template->parameters[p].name);
    free(by_role);
    return proxilp_error_at(error, "line %d", header->line);
}

proxilp_error *header_find(const proxilp_text *text, const template_form *template, table_header *header) {
    title_index index = {.template = template};
    proxilp_error *error = index_titles(&index) ? NULL : proxilp_error_no_memory();
    if (!error) {
        candidate chosen = choose_header(text, &index);
        error = chosen.known > 0 ? read_header(&index, chosen, header) : no_header(template);
    }
    json_decref(index.roles);
    return error;
}
