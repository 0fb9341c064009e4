/* What the fuzz targets share. A broken promise aborts, which both libFuzzer and the replay report. */
#ifndef PROXILP_TESTS_FUZZ_H
#define PROXILP_TESTS_FUZZ_H

#include "proxilp.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

void fuzz_require(bool holds, const char *promise);
/* Small limits, so that inputs reach them and stay quick. */
proxilp_limits *fuzz_limits(void);
/* Checks that the error is a refusal with a message, and frees it. */
void fuzz_check_refusal(proxilp_error *error);
/* Checks every row, and that the model comes back from both writers with the same columns. */
void fuzz_check_model(const proxilp_model *model);

enum { FUZZ_MOST_FILES = 3 };

/* Reads the input as at most `most_files` files, cut at form feeds, if the first is in the format. */
void fuzz_read(const uint8_t *data, size_t size, int most_files, proxilp_format format);

#endif
