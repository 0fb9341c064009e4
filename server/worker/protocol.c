#include "server/worker/protocol.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "server/base/json_members.h"

enum { FRAME_MAGIC = 0x46575850, MAX_FIELD_SIZE = 1 << 30 };

/* Each field's bytes follow, with a NUL after each. */
typedef struct {
    uint32_t magic, type;
    uint32_t sizes[FRAME_FIELDS];
    uint64_t file_sizes[FRAME_FIELDS];
} frame_header;

frame_status frame_decode(const char *bytes, size_t size, frame *frame, size_t *length) {
    frame_header header;
    *length = sizeof header;
    if (size < sizeof header)
        return FRAME_PARTIAL;
    memcpy(&header, bytes, sizeof header);
    if (header.magic != FRAME_MAGIC || header.type >= FRAME_TYPES)
        return FRAME_INVALID;
    for (int k = 0; k < FRAME_FIELDS; k++) {
        if (header.sizes[k] > MAX_FIELD_SIZE || header.file_sizes[k] > INT64_MAX)
            return FRAME_INVALID;
        *length += header.sizes[k] + 1;
    }
    if (size < *length)
        return FRAME_PARTIAL;
    frame->type = (frame_type)header.type;
    const char *data = bytes + sizeof header;
    for (int k = 0; k < FRAME_FIELDS; k++) {
        frame_field field = {data, header.sizes[k], header.file_sizes[k]};
        if (data[field.size] != '\0' || (field.file_size && (!field.size || strlen(data) != field.size)))
            return FRAME_INVALID;
        frame->fields[k] = field;
        data += field.size + 1;
    }
    return FRAME_COMPLETE;
}

void frame_encode(strbuf *out, const frame *frame) {
    frame_header header = {.magic = FRAME_MAGIC, .type = frame->type};
    size_t length = sizeof header;
    for (int k = 0; k < FRAME_FIELDS; k++) {
        out->failed |= frame->fields[k].size > MAX_FIELD_SIZE;
        header.sizes[k] = (uint32_t)frame->fields[k].size;
        header.file_sizes[k] = frame->fields[k].file_size;
        length += frame->fields[k].size + 1;
    }
    strbuf_reserve(out, length);
    strbuf_add(out, &header, sizeof header);
    for (int k = 0; k < FRAME_FIELDS; k++) {
        strbuf_add(out, frame->fields[k].data, frame->fields[k].size);
        strbuf_add(out, "", 1);
    }
}

double options_time_limit(const char *options) {
    span seconds = member_value(span_of(options), "time_limit");
    return seconds.data ? strtod(seconds.data, NULL) : INFINITY;
}

frame_field frame_text(const char *text) {
    return (frame_field){text, text ? strlen(text) : 0, 0};
}
