/* Request bodies. A small one stays in memory; a large one goes to a file, and the client waits while each
 * piece is written, so an upload never holds more memory than one piece. */
#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "server/base/spool.h"
#include "server/http/handlers.h"

void upload_refuse_size(exchange *x) {
    exchange_refuse(x, PROBLEM_BODY_TOO_LARGE,
                    "the body is larger than the %" PRId64 " bytes of --max-body; gzip may help",
                    x->service->settings.max_body);
}

bool upload_check_room(exchange *x, int64_t size) {
    int64_t to_spool = size - (int64_t)x->body.size, to_store = x->route->traits & ROUTE_JOB ? size : 0;
    if (size <= BLOB_INLINE_SIZE || store_has_room(x->service->store, to_spool, to_store))
        return true;
    exchange_refuse(x, PROBLEM_DISK_FULL,
                    "the disk has no room for a body of %" PRId64 " bytes; gzip may help", size);
    return false;
}

static void on_piece_written(void *context, int error) {
    exchange *x = exchange_arrived(context);
    x->body.size += x->incoming.size;
    x->incoming.size = 0;
    if (error) {
        bool full = error == ENOSPC || error == EDQUOT || error == EFBIG;
        exchange_refuse(x, full ? PROBLEM_DISK_FULL : PROBLEM_INTERNAL_ERROR, "%s: %s",
                        full ? "the disk is full, so nothing was stored" : "the body could not be stored",
                        strerror(error));
    }
    exchange_resume(x);
}

static void write_piece(exchange *x) {
    service *service = x->service;
    if (!upload_check_room(x, (int64_t)x->received))
        return;
    if (!x->body.path && asprintf(&x->body.path, "%s/upload-%" PRIu64, store_spool(service->store),
                                  service->spool_serial++) < 0)
        x->body.path = NULL;
    exchange_await(x, x->body.path && spool_append(service->loop, x->body.path, x->incoming.data,
                                                   x->incoming.size, on_piece_written, x));
}

void upload_add(exchange *x, const char *bytes, size_t size) {
    x->received += size;
    if (x->received > (size_t)x->service->settings.max_body) {
        upload_refuse_size(x);
        return;
    }
    if (!(x->route->traits & ROUTE_MODEL))
        return;
    strbuf_add(&x->incoming, bytes, size);
    if (x->incoming.failed)
        exchange_await(x, false);
    else if (x->incoming.size > BLOB_INLINE_SIZE)
        write_piece(x);
}

bool upload_complete(exchange *x) {
    if (x->body.path && x->incoming.size) {
        write_piece(x);
        return false;
    }
    if (!x->body.path) {
        x->body = (blob){.data = x->incoming.data, .size = x->incoming.size};
        x->incoming = (strbuf){0};
    }
    strbuf_free(&x->incoming);
    return true;
}
