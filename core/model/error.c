#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/model/names.h"
#include "proxilp/base.h"

struct proxilp_error {
    proxilp_code code;
    const char *message; /* lies behind the struct */
};

static const proxilp_error no_memory = {PROXILP_ERROR_NO_MEMORY, "out of memory"};

enum { MESSAGE_SIZE = 4096, LONGEST_WORD = 64 };

const char *proxilp_version(void) {
    return PROXILP_VERSION;
}

const char *proxilp_code_name(proxilp_code code) {
#define CODE_NAME(code, name) name,
    static const char *const names[] = {"ok", PROXILP_CODES(CODE_NAME)};
#undef CODE_NAME
    return (size_t)code < sizeof names / sizeof *names ? names[code] : "unknown";
}

proxilp_error *proxilp_error_no_memory(void) {
    return (proxilp_error *)&no_memory;
}

proxilp_error *proxilp_error_new(proxilp_code code, const char *format, ...) {
    char message[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    make_printable(message);

    size_t size = strlen(message) + 1;
    proxilp_error *error = malloc(sizeof *error + size);
    if (!error)
        return proxilp_error_no_memory();
    *error = (proxilp_error){code, memcpy(error + 1, message, size)};
    return error;
}

proxilp_error *proxilp_error_at(proxilp_error *error, const char *place_format, ...) {
    if (!error || error == &no_memory)
        return error;
    char place[MESSAGE_SIZE / 2];
    va_list arguments;
    va_start(arguments, place_format);
    vsnprintf(place, sizeof place, place_format, arguments);
    va_end(arguments);
    proxilp_error *placed = proxilp_error_new(error->code, "%s: %s", place, error->message);
    free(error);
    return placed;
}

proxilp_code proxilp_error_code(const proxilp_error *error) {
    return error ? error->code : PROXILP_OK;
}

const char *proxilp_error_message(const proxilp_error *error) {
    return error ? error->message : "";
}

void proxilp_error_free(proxilp_error *error) {
    if (error != &no_memory)
        free(error);
}

static int least(int a, int b) {
    return a < b ? a : b;
}

static bool same_letter(char a, char b) {
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Insertions, deletions, substitutions and swaps of neighbours, whatever the case. */
static int edit_distance(const char *a, int m, const char *b, int n) {
    int distance[LONGEST_WORD + 1][LONGEST_WORD + 1];
    for (int i = 0; i <= m; i++)
        for (int j = 0; j <= n; j++) {
            int best = i + j;
            if (i > 0 && j > 0) {
                best = least(distance[i - 1][j], distance[i][j - 1]) + 1;
                best = least(best, distance[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]));
            }
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) && same_letter(a[i - 2], b[j - 1]))
                best = least(best, distance[i - 2][j - 2] + 1);
            distance[i][j] = best;
        }
    return distance[m][n];
}

const char *proxilp_nearest_word(const char *word, const char *const *candidates, int count) {
    int length = (int)strnlen(word, LONGEST_WORD);
    const char *nearest = NULL;
    int nearest_distance = LONGEST_WORD;
    for (int k = 0; k < count; k++) {
        int other = (int)strnlen(candidates[k], LONGEST_WORD);
        int distance = edit_distance(word, length, candidates[k], other);
        bool contained =
            least(length, other) >= 3 && (strcasestr(word, candidates[k]) || strcasestr(candidates[k], word));
        if ((contained || 2 * distance <= (length > other ? length : other)) && distance < nearest_distance) {
            nearest = candidates[k];
            nearest_distance = distance;
        }
    }
    return nearest;
}
