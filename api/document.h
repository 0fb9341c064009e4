/* JSON read in place. One pass checks the syntax and notes where each array and object ends; values are then
 * read straight from the text. A tree of jansson's would take 45 bytes and 400 ns for each number, refuse
 * 1e999 as a bound, and forget the lines that messages name. */
#ifndef PROXILP_API_DOCUMENT_H
#define PROXILP_API_DOCUMENT_H

#include "core/formats/sides.h"
#include "proxilp.h"

typedef struct {
    const char *end; /* past its closing bracket */
    int count;       /* of elements or members */
    int next;        /* the first container that is not inside it */
} doc_container;

typedef struct document {
    const char *name, *text, *end;
    doc_container *containers; /* in the order of opening */
    held_refusals *rounded;    /* set it to let sides be rounded */
} document;

typedef struct {
    const document *document;
    const char *at; /* its first character; NULL when the value is absent */
    int container;  /* the first that opens here or later */
} doc_value;

typedef enum { DOC_ABSENT, DOC_NULL, DOC_BOOLEAN, DOC_NUMBER, DOC_STRING, DOC_ARRAY, DOC_OBJECT } doc_type;

/* The text must outlive the document, which needs closing after an error too. */
proxilp_error *doc_open(document *document, const char *name, const char *text, size_t size,
                        const proxilp_limits *limits, doc_value *root);
void doc_close(document *document);

doc_type doc_type_of(doc_value value);
/* Neither absent nor null. */
bool doc_is_given(doc_value value);
/* Of an array or object; otherwise 0. */
int doc_count(doc_value value);
/* Past the value's last character. */
const char *doc_end(doc_value value);

/* Walks an array's elements, or an object's keys and values in turn; absent past the last. */
doc_value doc_first(doc_value container);
doc_value doc_next(doc_value value);
/* The next element, for a caller that has read this scalar up to `end`. */
doc_value doc_after(doc_value scalar, const char *end);
/* From one key of an object to the next. */
doc_value doc_next_key(doc_value key);

/* Puts the file, the line and the value's path, such as A.row[3], before the message. NULL stays NULL. */
proxilp_error *doc_locate(doc_value value, proxilp_error *error);

#endif
