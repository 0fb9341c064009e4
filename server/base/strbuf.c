#include "server/base/strbuf.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

bool strbuf_reserve(strbuf *buffer, size_t more) {
    if (buffer->failed)
        return false;
    size_t needed = buffer->size + more + 1;
    if (needed <= buffer->capacity)
        return true;
    size_t capacity = buffer->capacity ? 2 * buffer->capacity : 256;
    if (capacity < needed)
        capacity = needed;
    char *data = realloc(buffer->data, capacity);
    buffer->failed = !data;
    if (data) {
        buffer->data = data;
        buffer->capacity = capacity;
    }
    return data != NULL;
}

void strbuf_add(strbuf *buffer, const void *bytes, size_t size) {
    if (!strbuf_reserve(buffer, size))
        return;
    if (size)
        memcpy(buffer->data + buffer->size, bytes, size);
    buffer->size += size;
    buffer->data[buffer->size] = '\0';
}

void strbuf_puts(strbuf *buffer, const char *text) {
    strbuf_add(buffer, text, strlen(text));
}

void strbuf_printf(strbuf *buffer, const char *format, ...) {
    for (size_t room = 128; strbuf_reserve(buffer, room);) {
        va_list arguments;
        va_start(arguments, format);
        int length = vsnprintf(buffer->data + buffer->size, room + 1, format, arguments);
        va_end(arguments);
        if (length < 0)
            return;
        if ((size_t)length <= room) {
            buffer->size += (size_t)length;
            return;
        }
        room = (size_t)length;
    }
}

/* The length of the well-formed UTF-8 sequence of two or more bytes at `s`, or 0. */
static size_t multibyte_length(const unsigned char *s) {
    if (s[0] < 0xC2 || s[0] > 0xF4)
        return 0;
    size_t length = s[0] < 0xE0 ? 2 : s[0] < 0xF0 ? 3 : 4;
    unsigned low = s[0] == 0xE0 ? 0xA0 : s[0] == 0xF0 ? 0x90 : 0x80;
    unsigned high = s[0] == 0xED ? 0x9F : s[0] == 0xF4 ? 0x8F : 0xBF;
    if (s[1] < low || s[1] > high)
        return 0;
    for (size_t k = 2; k < length; k++)
        if ((s[k] & 0xC0) != 0x80)
            return 0;
    return length;
}

bool utf8_is_valid(const char *text) {
    const unsigned char *s = (const unsigned char *)text;
    for (size_t length = 1; *s && length; s += length)
        length = *s < 0x80 ? 1 : multibyte_length(s);
    return !*s;
}

void strbuf_quote(strbuf *buffer, const char *text) {
    if (!text) {
        strbuf_puts(buffer, "null");
        return;
    }
    strbuf_puts(buffer, "\"");
    for (const unsigned char *s = (const unsigned char *)text; *s;) {
        size_t length = *s < 0x80 ? 1 : multibyte_length(s);
        if (!length)
            strbuf_puts(buffer, "\\ufffd");
        else if (*s == '"' || *s == '\\')
            strbuf_printf(buffer, "\\%c", *s);
        else if (*s < 0x20 || *s == 0x7F)
            strbuf_printf(buffer, "\\u%04x", *s);
        else
            strbuf_add(buffer, s, length);
        s += length ? length : 1;
    }
    strbuf_puts(buffer, "\"");
}

void strbuf_time(strbuf *buffer, int64_t microseconds) {
    time_t seconds = (time_t)(microseconds / 1000000);
    struct tm utc = {0};
    gmtime_r(&seconds, &utc);
    strbuf_printf(buffer, "%04d-%02d-%02dT%02d:%02d:%02d.%06dZ", utc.tm_year + 1900, utc.tm_mon + 1,
                  utc.tm_mday, utc.tm_hour, utc.tm_min, utc.tm_sec, (int)(microseconds % 1000000));
}

void strbuf_quote_time(strbuf *buffer, int64_t microseconds) {
    if (!microseconds) {
        strbuf_puts(buffer, "null");
        return;
    }
    strbuf_puts(buffer, "\"");
    strbuf_time(buffer, microseconds);
    strbuf_puts(buffer, "\"");
}

int strbuf_add_file(strbuf *buffer, const char *path) {
    FILE *file = fopen(path, "re");
    if (!file)
        return errno;
    char block[4096];
    do
        strbuf_add(buffer, block, fread(block, 1, sizeof block, file));
    while (!feof(file) && !ferror(file) && !buffer->failed);
    int error = ferror(file) ? errno : buffer->failed ? ENOMEM : 0;
    fclose(file);
    return error;
}

void strbuf_free(strbuf *buffer) {
    free(buffer->data);
    *buffer = (strbuf){0};
}

void hex_encode(const unsigned char *bytes, size_t size, char *digits) {
    for (size_t k = 0; k < size; k++) {
        *digits++ = "0123456789abcdef"[bytes[k] >> 4];
        *digits++ = "0123456789abcdef"[bytes[k] & 15];
    }
    *digits = '\0';
}

int64_t wall_microseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}
