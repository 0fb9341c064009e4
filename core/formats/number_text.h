/* Numbers as MPS and LP files spell them. */
#ifndef PROXILP_FORMATS_NUMBER_TEXT_H
#define PROXILP_FORMATS_NUMBER_TEXT_H

#include "proxilp/files.h"

/* Like proxilp_parse_number, for a whole word, which may also be Fortran's 1.0D3 or a spelling of infinity.
 */
proxilp_code number_from_word(const char *word, size_t length, double *value);

/* a + b, or false when both are integers and no double holds their sum. */
bool number_add(double a, double b, double *sum);
/* Likewise a * b. */
bool number_multiply(double a, double b, double *product);

#endif
