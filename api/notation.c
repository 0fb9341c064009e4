#include "api/notation.h"

#include <string.h>

enum { QUOTED_BYTES = 40 };

static char decimal_mark(csv_notation notation) {
    return notation == CSV_DECIMAL_POINT ? '.' : ',';
}

static bool holds(csv_cell cell, char mark) {
    return memchr(cell.text, mark, cell.length) != NULL;
}

/* A cell in both notations. */
typedef struct {
    proxilp_code code[CSV_NOTATIONS];
    double number[CSV_NOTATIONS];
} readings;

static readings read_both_ways(csv_cell cell) {
    readings found = {{PROXILP_OK}, {0}};
    for (csv_notation notation = 0; notation < CSV_NOTATIONS; notation++)
        found.code[notation] = csv_number(cell, notation, &found.number[notation]);
    return found;
}

void notation_observe(notation_evidence *evidence, csv_cell cell) {
    readings found = read_both_ways(cell);
    for (csv_notation notation = 0; notation < CSV_NOTATIONS; notation++)
        if (found.code[notation] == PROXILP_OK && found.code[!notation] == PROXILP_ERROR_SYNTAX) {
            evidence->has_fractions[notation] |= holds(cell, decimal_mark(notation));
            evidence->has_groups[notation] |= holds(cell, decimal_mark(!notation));
        }
}

/* Whether the table settles that a cell such as 1,234 is in this notation. Its mark groups thousands only
 * where another number plainly does so, since a stray 1.234 among decimal commas is as likely a slip. */
static bool is_settled_as(const notation_evidence *seen, csv_cell cell, csv_notation notation) {
    if (seen->has_fractions[!notation] || seen->has_groups[!notation])
        return false;
    if (seen->has_groups[notation])
        return true;
    bool is_usual = notation == CSV_DECIMAL_POINT && (seen->separator == ',' || seen->separator == '\n');
    return holds(cell, decimal_mark(notation)) && (seen->has_fractions[notation] || is_usual);
}

static int quoted_length(csv_cell cell) {
    return cell.length < QUOTED_BYTES ? (int)cell.length : QUOTED_BYTES;
}

proxilp_error *notation_read(const notation_evidence *evidence, csv_cell cell, double *number) {
    readings found = read_both_ways(cell);
    bool differ = found.number[0] != found.number[1];
    for (csv_notation notation = 0; notation < CSV_NOTATIONS; notation++) {
        bool has_rival = found.code[!notation] == PROXILP_OK && differ;
        if (found.code[notation] == PROXILP_OK && (!has_rival || is_settled_as(evidence, cell, notation))) {
            *number = found.number[notation];
            return NULL;
        }
    }
    if (found.code[0] == PROXILP_OK)
        return proxilp_error_new(
            PROXILP_ERROR_INVALID_MODEL,
            "'%.*s' could be read two ways, as %.10g or as %.10g; save the table without "
            "thousands separators, or with more or fewer than three decimals",
            quoted_length(cell), cell.text, found.number[0], found.number[1]);
    if (found.code[0] == PROXILP_ERROR_INEXACT_NUMBER || found.code[1] == PROXILP_ERROR_INEXACT_NUMBER)
        return proxilp_error_new(PROXILP_ERROR_INEXACT_NUMBER,
                                 "the integer %.*s is past 2^53 and would have to be rounded",
                                 quoted_length(cell), cell.text);
    return proxilp_error_new(PROXILP_ERROR_INVALID_MODEL, "expected a number, but found '%.*s'",
                             quoted_length(cell), cell.text);
}
