/* An input holds the core, TIME and STOCH files, with a form feed between them. */
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_read(data, size, FUZZ_MOST_FILES, PROXILP_FORMAT_MPS);
    return 0;
}
