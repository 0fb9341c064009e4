#include "server/http/solution_lines.h"

#include <stdlib.h>
#include <string.h>

#include "api/output.h"
#include "server/base/json_members.h"

enum { BATCH_BYTES = 64 << 10 };

static const char x_opening[] = "{\"x\":[", names_opening[] = "],\"names\":[";

/* A place in the values. */
typedef struct {
    strbuf text; /* what has been read, of which `used` bytes are done with */
    size_t used;
    size_t offset; /* of the next piece */
} value_cursor;

struct solution_lines {
    api_solution_format format;
    strbuf objective;
    blob values;
    value_cursor x, names;
    value_cursor *hungry; /* waits for a piece */
    enum { NAMES_SOUGHT, NAMES_FOUND, NAMES_ABSENT } naming;
    long sent;
};

void solution_lines_free(solution_lines *lines) {
    if (!lines)
        return;
    strbuf_free(&lines->objective);
    strbuf_free(&lines->x.text);
    strbuf_free(&lines->names.text);
    blob_release(&lines->values);
    free(lines);
}

/* ---- Reading ---- */

static span unread(const value_cursor *cursor) {
    return cursor->text.size ? (span){cursor->text.data + cursor->used, cursor->text.size - cursor->used}
                             : span_of("");
}

static void feed(value_cursor *cursor, const char *bytes, size_t size) {
    span rest = unread(cursor);
    if (cursor->used)
        memmove(cursor->text.data, rest.data, rest.size);
    cursor->text.size = rest.size;
    cursor->used = 0;
    strbuf_add(&cursor->text, bytes, size);
    cursor->offset += size;
}

static void on_piece_read(void *context, store_reply *reply) {
    exchange *x = exchange_arrived(context);
    feed(x->lines->hungry, reply->bytes.data, reply->bytes.size);
    x->broken |= reply->status != STORE_OK || x->lines->hungry->text.failed;
    exchange_resume(x);
}

static void read_more(exchange *x, value_cursor *cursor) {
    const blob *values = &x->lines->values;
    x->lines->hungry = cursor;
    if (cursor->offset >= values->size) {
        x->broken = true;
    } else if (values->data) {
        feed(cursor, values->data + cursor->offset, values->size - cursor->offset);
        x->broken |= cursor->text.failed;
    } else {
        x->awaiting = store_read(x->service->store, values, cursor->offset, on_piece_read, x);
        x->broken |= !x->awaiting;
    }
}

/* Returns false if it needs another piece. The first bracket ends "x", which holds only numbers. */
static bool seek_names(solution_lines *lines) {
    value_cursor *cursor = &lines->names;
    span rest = unread(cursor);
    const char *bracket = memchr(rest.data, ']', rest.size);
    cursor->used += bracket ? (size_t)(bracket - rest.data) : rest.size;
    size_t length = strlen(names_opening);
    if (!bracket || (unread(cursor).size < length && cursor->offset < lines->values.size))
        return false;
    bool found = strncmp(bracket, names_opening, length) == 0;
    cursor->used += found ? length : 0;
    lines->naming = found ? NAMES_FOUND : NAMES_ABSENT;
    return true;
}

/* ---- Converting ---- */

/* Moves elements to the two lists. Returns the cursor that ran dry, if one did. */
static value_cursor *gather_batch(solution_lines *lines, strbuf *values, strbuf *names, bool *ended) {
    while (!*ended && values->size + names->size < BATCH_BYTES && !values->failed) {
        span value = element_at(unread(&lines->x));
        span name = lines->naming == NAMES_FOUND ? element_at(unread(&lines->names)) : span_of("");
        if (!value.data || !name.data)
            return value.data ? &lines->names : &lines->x;
        *ended = value.data[value.size] == ']';
        if (!value.size && *ended)
            break;
        const char *comma = values->size ? "," : "";
        strbuf_puts(values, comma);
        strbuf_add(values, value.data, value.size);
        lines->x.used += value.size + 1;
        strbuf_puts(names, comma);
        if (lines->naming == NAMES_FOUND) {
            strbuf_add(names, name.data, name.size);
            lines->names.used += name.size + 1;
        } else {
            strbuf_printf(names, "\"x%ld\"", lines->sent);
        }
        lines->sent++;
    }
    return NULL;
}

/* A batch is converted as a result of its own, whose heading is kept only the first time. */
static bool convert_batch(exchange *x, const strbuf *values, const strbuf *names, bool is_first) {
    strbuf result = {0};
    strbuf_printf(&result, "{\"objective\":%s,\"x\":[%s],\"names\":[%s]}", x->lines->objective.data,
                  values->size ? values->data : "", names->size ? names->data : "");
    char *text = NULL;
    size_t size = 0;
    FILE *out = result.failed || values->failed || names->failed ? NULL : open_memstream(&text, &size);
    proxilp_error *error = out ? api_convert_result(out, result.data, result.size, x->lines->format) : NULL;
    bool converted = out && fclose(out) == 0 && !error;
    if (converted)
        exchange_add_bytes(x, &(blob){.data = text, .size = size}, is_first ? 0 : strcspn(text, "\n") + 1);
    proxilp_error_free(error);
    strbuf_free(&result);
    free(text);
    return converted;
}

static void send_batch(exchange *x) {
    solution_lines *lines = x->lines;
    strbuf values = {0}, names = {0};
    bool is_first = lines->sent == 0, ended = false;
    value_cursor *dry = gather_batch(lines, &values, &names, &ended);
    if (dry && !values.size)
        read_more(x, dry);
    else
        x->broken |= !convert_batch(x, &values, &names, is_first);
    if (ended)
        x->refill = NULL;
    strbuf_free(&values);
    strbuf_free(&names);
}

static void refill(exchange *x) {
    while (x->refill && !x->broken && !x->awaiting && exchange_drained(x)) {
        if (x->lines->naming == NAMES_SOUGHT && !seek_names(x->lines))
            read_more(x, &x->lines->names);
        else
            send_batch(x);
    }
}

void solution_lines_reply(exchange *x, const char *format, const char *summary, blob *values) {
    solution_lines *lines = x->lines = calloc(1, sizeof *lines);
    span objective = member_value(span_of(summary), "objective");
    if (lines)
        strbuf_add(&lines->objective, objective.data, objective.size);
    if (!lines || lines->objective.failed) {
        exchange_await(x, false);
        return;
    }
    lines->format = strcmp(format, "csv") == 0 ? API_CSV : API_SOL;
    lines->values = blob_take(values);
    lines->x.offset = lines->names.offset = strlen(x_opening);
    exchange_reply_stream(
        x, lines->format == API_CSV ? "text/csv; charset=utf-8" : "text/plain; charset=utf-8", refill);
    char disposition[80];
    snprintf(disposition, sizeof disposition, "attachment; filename=\"%s.%s\"", x->id, format);
    exchange_add_header(x, "Content-Disposition", disposition);
}
