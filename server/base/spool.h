/* Temporary files, written and removed on libuv's threads so that the loop waits for no disk. */
#ifndef PROXILP_SERVER_SPOOL_H
#define PROXILP_SERVER_SPOOL_H

#include <stdbool.h>
#include <uv.h>

#include "server/base/blob.h"

/* `error` is 0 or an errno. The path and the bytes must last until then. */
typedef void spool_callback(void *context, int error);

/* Returns false, with no callback, when memory ran out. */
bool spool_append(uv_loop_t *loop, const char *path, char *bytes, size_t size, spool_callback *done,
                  void *context);

/* Frees the bytes or removes their file, and leaves them empty. */
void spool_discard(uv_loop_t *loop, blob *bytes);

/* The blocking write behind spool_append. Returns 0 or an errno. */
int spool_append_now(const char *path, const char *bytes, size_t size);

#endif
