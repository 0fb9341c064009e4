/* A text as lines of fields, for the MPS family, and the words and errors that all readers share. */
#ifndef PROXILP_FORMATS_LINES_H
#define PROXILP_FORMATS_LINES_H

#include <string.h>
#include <strings.h>

#include "core/model/names.h"
#include "proxilp/files.h"

/* For "%.*s" in a message. */
#define SHOWN(word) span_shown_length(word), (word).text

#define ORDERED_SETS "special ordered sets, SOS"

static inline name_span span_of(const char *text) {
    return (name_span){text, strlen(text)};
}

/* In any locale. */
static inline char upper_case(char letter) {
    return (char)(letter >= 'a' && letter <= 'z' ? letter - 'a' + 'A' : letter);
}

static inline bool span_equals(name_span a, name_span b) {
    if (a.length != b.length)
        return false;
    /* Names are short, and mostly differ at their ends. */
    for (size_t k = a.length; k--;)
        if (a.text[k] != b.text[k])
            return false;
    return true;
}

static inline int span_find(const name_table *names, name_span name) {
    return names_find(names, name.text, name.length);
}

/* In any case. */
static inline bool span_is(name_span word, const char *keyword) {
    return word.length == strlen(keyword) && strncasecmp(word.text, keyword, word.length) == 0;
}

/* Whether it is one of the keywords, which are separated by spaces. */
bool span_is_any(name_span word, const char *keywords);
bool span_is_number(name_span word);
/* A no-break space of any width. */
bool span_has_odd_space(name_span word);
int span_shown_length(name_span word);

/* Something that we cannot solve, and the keywords that announce it. A list ends with {0}. */
typedef struct {
    const char *keywords, *name;
} feature;

/* The name of the feature that the word announces, or NULL. */
const char *span_feature(name_span word, const feature *features);

/* Where a reader is. */
typedef struct {
    const proxilp_text *text;
    int64_t line; /* in binary data, minus the number of a byte */
} place;

/* Takes the error, or NULL, and puts the file and the line before it. */
proxilp_error *place_error(place where, proxilp_error *error);
#define ERROR_AT(where, code, ...) place_error(where, proxilp_error_new(PROXILP_ERROR_##code, __VA_ARGS__))

/* A number or an infinity; the error says what is wrong with any other word. */
proxilp_error *read_number(place where, name_span word, double *value);
/* Refuses a magnitude that stands for infinity. */
proxilp_error *read_finite_number(place where, name_span word, double *value);
proxilp_error *unknown_name_error(place where, const char *kind, name_span name);
proxilp_error *check_name_length(place where, name_span name);
/* For a sum or product that number_add or number_multiply refused. */
proxilp_error *inexact_result_error(place where);
/* Quotes the file's keyword beside the feature's name. */
proxilp_error *unsupported_error(place where, const char *what, name_span keyword);

/* Fields past these are counted and not kept. */
enum { LINE_FIELDS = 8 };

typedef struct {
    place where;
    const char *start, *next, *end; /* of this line, the next one and the text */
    bool fixed;                     /* fields lie at fixed positions, and may hold spaces */
    bool exhausted;                 /* every line was good, but none was ENDATA */
    int count;
    name_span field[LINE_FIELDS];
} line_reader;

line_reader lines_open(const proxilp_text *text, bool fixed);
/* Moves to the next line that is neither blank nor a comment, and splits it at blanks. False at the end. */
bool lines_next(line_reader *lines);
/* In a fixed text, splits a data line again, by position. Blank fields are left out. */
proxilp_error *lines_split_data(line_reader *lines);
/* From the field to the end of the line. */
name_span lines_rest(const line_reader *lines, int field);
/* Drops the field and all after it if it opens a comment. */
void lines_drop_comment(line_reader *lines, int field);
/* "expected ...", quoting the line. */
proxilp_error *lines_expected(const line_reader *lines, const char *what);

typedef proxilp_error *line_handler(void *context);

/* Handles each line up to ENDATA. A text without it is cut short. */
proxilp_error *lines_read_all(line_reader *lines, line_handler *handle, void *context);

static inline bool lines_indented(const line_reader *lines) {
    return lines->field[0].text != lines->start;
}

/* Reads a text in its usual layout or the rare one, and leaves in `reached` how far it came. */
typedef proxilp_error *layout_reader(void *context, bool rare, int64_t *reached);

/* Tries the usual layout and then the rare one. When both fail, the one that came further is to blame. */
proxilp_error *read_in_either_layout(layout_reader *read, void *context);

#endif
