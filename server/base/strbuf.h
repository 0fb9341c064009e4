/* A growing string. A failed allocation sets `failed` and drops what follows, so callers check once. */
#ifndef PROXILP_SERVER_STRBUF_H
#define PROXILP_SERVER_STRBUF_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Zero is the empty buffer. `data` ends with a NUL once anything has been added. */
typedef struct {
    char *data;
    size_t size, capacity;
    bool failed;
} strbuf;

/* Makes room for `more` bytes and a NUL. */
bool strbuf_reserve(strbuf *buffer, size_t more);
void strbuf_add(strbuf *buffer, const void *bytes, size_t size);
void strbuf_puts(strbuf *buffer, const char *text);
void strbuf_printf(strbuf *buffer, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* A JSON string, or null. Bytes that are not UTF-8 become U+FFFD. */
void strbuf_quote(strbuf *buffer, const char *text);
/* Microseconds since 1970 in RFC 3339 form. */
void strbuf_time(strbuf *buffer, int64_t microseconds);
/* The same as a JSON string, or null for 0. */
void strbuf_quote_time(strbuf *buffer, int64_t microseconds);
/* Returns 0 or an errno. */
int strbuf_add_file(strbuf *buffer, const char *path);
void strbuf_free(strbuf *buffer);

bool utf8_is_valid(const char *text);
/* Writes two digits a byte, and a NUL. */
void hex_encode(const unsigned char *bytes, size_t size, char *digits);
int64_t wall_microseconds(void);

#endif
