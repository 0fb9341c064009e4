/* The CPLEX LP format. */
#ifndef PROXILP_FORMATS_LP_FILE_H
#define PROXILP_FORMATS_LP_FILE_H

#include "core/formats/mps.h"

bool lp_recognise(const proxilp_text *text);
proxilp_error *lp_read(const proxilp_text *text, const proxilp_limits *limits, proxilp_model **model);
/* As mps_parse, for the core of an SMPS model. */
proxilp_error *lp_parse(const proxilp_text *text, const proxilp_limits *limits, mps_file *file);

/* lp_tokens.c */

typedef enum {
    TOKEN_END,
    TOKEN_NAME,
    TOKEN_LABEL, /* a name and a colon */
    TOKEN_NUMBER,
    TOKEN_SIGN,
    TOKEN_RELATION,
    TOKEN_TIMES,
    TOKEN_QUADRATIC,
    TOKEN_ARROW,
    TOKEN_OTHER
} token_kind;

typedef enum {
    LP_NO_KEYWORD,
    LP_MINIMISE,
    LP_MAXIMISE,
    LP_CONSTRAINTS,
    LP_BOUNDS,
    LP_GENERALS,
    LP_BINARIES,
    LP_UNSUPPORTED,
    LP_END
} lp_section;

typedef struct {
    const char *spelling; /* in lower case; a space stands for any blanks */
    lp_section section;
    const char *feature; /* of LP_UNSUPPORTED */
} lp_keyword;

/* The current token. Copy the struct to look ahead. */
typedef struct {
    token_kind kind;
    name_span word;
    int direction; /* of a sign; of a relation, -1 for <=, 0 for = and 1 for >= */
    bool starts_line;
    place where;
    const char *next, *end;
} lp_tokens;

lp_tokens lp_tokens_open(const proxilp_text *text);
void lp_advance(lp_tokens *tokens);
/* The keyword that the text spells from the current token on, or NULL. The token grows to hold all of it. */
const lp_keyword *lp_take_keyword(lp_tokens *tokens);
/* Whether a reader might take the name for a keyword or a number. */
bool lp_is_reserved(name_span name);

/* lp_faults.c */

/* The current token with all that touches it, which a person would take for one word. */
name_span lp_word_around(const lp_tokens *tokens);
/* "expected ...", or the reason why the current token cannot stand there. */
proxilp_error *lp_expected(const lp_tokens *tokens, const char *what);
proxilp_error *lp_check_column_name(const lp_tokens *tokens);
/* For a text that could not be read: the error if it is in lp_solve's format, or else NULL. */
proxilp_error *lp_refuse_lp_solve(const proxilp_text *text);

#endif
