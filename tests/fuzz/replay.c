/* Stands in for libFuzzer: runs a target on each file that is named, and on every beginning of it. */
#include <stdlib.h>
#include <string.h>

#include "tests/fuzz/fuzz.h"

static void replay(const char *path) {
    static uint8_t bytes[1 << 16];
    FILE *file = fopen(path, "rb");
    fuzz_require(file != NULL, "the input can be opened");
    size_t size = fread(bytes, 1, sizeof bytes, file);
    fuzz_require(size < sizeof bytes && fclose(file) == 0, "the input is small");
    for (size_t length = 1; length <= size; length++) {
        uint8_t *copy = malloc(length);
        fuzz_require(copy != NULL, "there is memory");
        LLVMFuzzerTestOneInput(memcpy(copy, bytes, length), length);
        free(copy);
    }
}

int main(int count, char **arguments) {
    fuzz_require(count > 1, "there are inputs");
    for (int k = 1; k < count; k++) {
        (void)fprintf(stderr, "%s\n", arguments[k]);
        replay(arguments[k]);
    }
    return 0;
}
