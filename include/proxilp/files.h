/* Reading and writing MPS and LP, reading SMPS and .nl, and the text and numbers that every format shares. */
#ifndef PROXILP_FILES_H
#define PROXILP_FILES_H

#include <stdio.h>

#include "model.h"

/* One input file as UTF-8. A binary .nl file keeps its bytes. */
typedef struct proxilp_text proxilp_text;

typedef enum {
    PROXILP_FORMAT_UNKNOWN,
    PROXILP_FORMAT_JSON,
    PROXILP_FORMAT_MPS, /* also the core file of SMPS */
    PROXILP_FORMAT_LP,
    PROXILP_FORMAT_SMPS_TIME,
    PROXILP_FORMAT_SMPS_STOCH,
    PROXILP_FORMAT_NL /* AMPL's */
} proxilp_format;

/* Undoes gzip, a byte-order mark, UTF-16 and Latin-1. `name` is for messages. Plain UTF-8 is not copied,
 * so `data` must outlive the text. */
PROXILP_API proxilp_error *proxilp_text_decode(const char *name, const void *data, size_t size,
                                               const proxilp_limits *limits, proxilp_text **text);
PROXILP_API void proxilp_text_free(proxilp_text *text);
PROXILP_API const char *proxilp_text_name(const proxilp_text *text);
/* It has no terminator. */
PROXILP_API const char *proxilp_text_data(const proxilp_text *text);
PROXILP_API size_t proxilp_text_size(const proxilp_text *text);
/* A remark on an encoding that had to be guessed, or NULL. */
PROXILP_API const char *proxilp_text_warning(const proxilp_text *text);
/* Judged by the content. */
PROXILP_API proxilp_format proxilp_text_format(const proxilp_text *text);

/* Reads one MPS or LP text, the three of SMPS in any order, or an .nl text with any whose names end in .col
 * and .row, into a finished model that does not need the texts any more. */
PROXILP_API proxilp_error *proxilp_read(int count, proxilp_text *const *texts, const proxilp_limits *limits,
                                        proxilp_model **model);

/* A Latin hypercube sample of a two-stage SMPS model: `size` scenarios S1, S2, ... of equal probability,
 * which the seed decides. The model may be too large to list, or have continuous distributions. */
PROXILP_API proxilp_error *proxilp_read_sample(int count, proxilp_text *const *texts,
                                               const proxilp_limits *limits, int size, uint64_t seed,
                                               proxilp_model **model);

/* Each writes the flat program. With chance or expected rows, write that of proxilp_model_equivalent. */
PROXILP_API proxilp_error *proxilp_write_mps(const proxilp_model *model, FILE *file);
PROXILP_API proxilp_error *proxilp_write_lp(const proxilp_model *model, FILE *file);

/* Reads a decimal number from the front of *cursor .. end, correctly rounded and in any locale, and moves
 * the cursor past it. PROXILP_ERROR_SYNTAX: there is none. PROXILP_ERROR_INEXACT_NUMBER: it is an integer
 * under 1e20 that no double holds. Past the doubles' range the value is +-INFINITY. */
PROXILP_API proxilp_code proxilp_parse_number(const char **cursor, const char *end, double *value);

#define PROXILP_NUMBER_SIZE 32

/* Writes a finite number with the fewest digits that read back to it, valid as JSON, and returns the
 * length. An integer under 1e20 is written in full, digit for digit. */
PROXILP_API int proxilp_format_number(double value, char text[PROXILP_NUMBER_SIZE]);

#endif
