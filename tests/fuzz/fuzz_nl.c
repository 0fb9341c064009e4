/* An input is one file, which may be binary; or a text with its .col and .row files, cut at form feeds. */
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_read(data, size, size && data[0] == 'g' ? FUZZ_MOST_FILES : 1, PROXILP_FORMAT_NL);
    return 0;
}
