/* Bytes of any size: in memory when small, and otherwise in a temporary file. */
#ifndef PROXILP_SERVER_BLOB_H
#define PROXILP_SERVER_BLOB_H

#include <stddef.h>

enum { BLOB_INLINE_SIZE = 256 * 1024 }; /* the most that is kept in memory by choice */

/* `data` from malloc, or the whole of the file `path` (from malloc too), or neither. */
typedef struct {
    char *data;
    char *path;
    size_t size;
} blob;

/* Frees the bytes or removes their file, and leaves the blob empty. */
void blob_release(blob *bytes);

/* Hands the bytes over, and leaves the blob empty. */
blob blob_take(blob *bytes);

#endif
