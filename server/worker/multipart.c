#include "server/worker/multipart.h"

#include <stdbool.h>
#include <stdio.h>
#include <string.h>

enum { HEADER_SIZE = 2048 };

/* Copies the value at `at`, which may be quoted, and returns its end. */
static const char *read_value(const char *at, char value[MULTIPART_NAME_SIZE]) {
    bool quoted = *at == '"';
    size_t length = 0;
    for (at += quoted; *at && (quoted ? *at != '"' : !strchr("; \t\r", *at)); at++) {
        at += quoted && at[0] == '\\' && at[1] == '"';
        if (length + 1 < MULTIPART_NAME_SIZE)
            value[length++] = *at;
    }
    value[length] = '\0';
    return at;
}

/* Finds `key` among the "; key=value" pairs of a header. The value is "" when there is none. */
static void read_parameter(const char *header, const char *key, char value[MULTIPART_NAME_SIZE]) {
    for (const char *at = strchr(header, ';'); at; at = strchr(at, ';')) {
        at += 1 + strspn(at + 1, " \t");
        size_t length = strcspn(at, "=;");
        if (at[length] != '=')
            continue;
        bool wanted = length == strlen(key) && strncasecmp(at, key, length) == 0;
        at = read_value(at + length + 1, value);
        if (wanted)
            return;
    }
    value[0] = '\0';
}

/* Returns the start of the part's content, or NULL when its headers never end. */
static const char *read_headers(const char *at, const char *end, multipart_part *part) {
    part->name[0] = part->filename[0] = '\0';
    for (const char *newline; (newline = memchr(at, '\n', (size_t)(end - at))); at = newline + 1) {
        size_t length = (size_t)(newline - at);
        if (length == 0 || (length == 1 && *at == '\r'))
            return newline + 1;
        char header[HEADER_SIZE] = "";
        memcpy(header, at, length < sizeof header ? length : sizeof header - 1);
        if (strncasecmp(header, "Content-Disposition:", strlen("Content-Disposition:")) == 0) {
            read_parameter(header, "name", part->name);
            read_parameter(header, "filename", part->filename);
        }
    }
    return NULL;
}

/* The next line, from `at` on, that is the delimiter and nothing longer. `at` starts a line. */
static const char *find_delimiter(const char *at, const char *end, const char *delimiter) {
    size_t length = strlen(delimiter);
    for (const char *found = at; (found = memmem(found, (size_t)(end - found), delimiter, length)); found++) {
        const char *after = found + length;
        bool closes = end - after >= 2 && after[0] == '-' && after[1] == '-';
        bool ends_line = after < end && *after && strchr("\r\n \t", *after);
        if ((found == at || found[-1] == '\n') && (closes || ends_line))
            return found;
    }
    return NULL;
}

const char *multipart_split(const char *content_type, const char *body, size_t size,
                            multipart_part parts[MULTIPART_MAX_PARTS], int *count) {
    static const char cut_short[] = "the multipart body is cut short: its closing boundary is missing";
    char delimiter[2 + MULTIPART_NAME_SIZE] = "--";
    read_parameter(content_type, "boundary", delimiter + 2);
    *count = 0;
    if (!delimiter[2])
        return "the Content-Type is multipart, but names no boundary";
    const char *end = body + size, *at = find_delimiter(body, end, delimiter);
    if (!at)
        return "the multipart body does not hold the boundary that the Content-Type names";
    while (*(at += strlen(delimiter)) != '-') {
        if (*count == MULTIPART_MAX_PARTS)
            return "the multipart body has too many parts: a model is one file, or the three of SMPS";
        multipart_part *part = &parts[(*count)++];
        const char *newline = memchr(at, '\n', (size_t)(end - at));
        part->data = newline ? read_headers(newline + 1, end, part) : NULL;
        at = part->data ? find_delimiter(part->data, end, delimiter) : NULL;
        if (!at)
            return cut_short;
        part->size = (size_t)(at - part->data);
        part->size -= part->size > 0;
        part->size -= part->size > 0 && part->data[part->size - 1] == '\r';
    }
    return NULL;
}
