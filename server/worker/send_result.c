#include "server/worker/send_result.h"

#include <stdlib.h>
#include <unistd.h>

#include "api/output.h"
#include "server/base/disk.h"
#include "server/base/spool.h"

/* Small values stay in `held`. Larger ones go on to the file `path`, or with none through the socket. */
typedef struct {
    const char *path;
    strbuf held;
    size_t passed_on;
    bool failed;
} value_sink;

static void pass_on(value_sink *sink) {
    if (sink->path) {
        sink->failed = spool_append_now(sink->path, sink->held.data, sink->held.size) != 0;
        disk_room disk = disk_measure(sink->path);
        sink->failed |= disk.unused < disk.reserve;
        link_send(&(frame){.type = FRAME_WRITING});
    } else {
        link_send(&(frame){FRAME_PIECE, {{sink->held.data, sink->held.size, 0}}});
    }
    sink->passed_on += sink->held.size;
    sink->held.size = 0;
}

static ssize_t take_bytes(void *context, const char *bytes, size_t size) {
    value_sink *sink = context;
    if (sink->failed)
        return 0;
    strbuf_add(&sink->held, bytes, size);
    sink->failed = sink->held.failed;
    if (!sink->failed && sink->held.size > BLOB_INLINE_SIZE)
        pass_on(sink);
    return sink->failed ? 0 : (ssize_t)size;
}

static bool write_values(value_sink *sink, const result_frame *what) {
    FILE *out = fopencookie(sink, "w", (cookie_io_functions_t){.write = take_bytes});
    bool written = out && api_write_result(out, what->model, what->result, API_POINT);
    written = out && fclose(out) == 0 && written;
    if (written && sink->passed_on && sink->held.size)
        pass_on(sink);
    return written && !sink->failed;
}

/* With a full disk the bytes take the socket, and wait in the daemon's memory. */
static bool pass_values(value_sink *sink, const result_frame *what) {
    if (write_values(sink, what))
        return true;
    unlink(sink->path);
    strbuf_free(&sink->held);
    *sink = (value_sink){0};
    link_send(&(frame){.type = FRAME_WRITING});
    return write_values(sink, what);
}

static char *format_summary(const result_frame *what, size_t *size) {
    char *text = NULL;
    FILE *out = open_memstream(&text, size);
    bool written = out && api_write_result(out, what->model, what->result, API_SUMMARY);
    if (out && fclose(out) == 0 && written)
        return text;
    free(text);
    return NULL;
}

size_t send_result(daemon_link *link, const result_frame *what) {
    char path[PATH_MAX + 24];
    snprintf(path, sizeof path, "%s%ld", link->setup.file_prefix, link->files_sent);
    value_sink sink = {.path = path};
    size_t size = 0;
    char *summary = format_summary(what, &size);
    bool complete = summary && (!what->with_values || pass_values(&sink, what));
    frame_field values = {sink.held.data, sink.held.size, 0};
    if (complete && sink.path && sink.passed_on) {
        values = frame_text(path);
        values.file_size = sink.passed_on;
        link->files_sent++;
    }
    if (complete)
        link_send(&(frame){what->type,
                           {{summary, size, 0}, values, frame_text(what->point_is_new ? "new" : NULL)}});
    size += sink.passed_on + sink.held.size;
    strbuf_free(&sink.held);
    free(summary);
    return complete ? size : 0;
}
