/* Bytes of any size: in memory when small, and otherwise in a temporary file or still in the store. */
#ifndef PROXILP_SERVER_BLOB_H
#define PROXILP_SERVER_BLOB_H

#include <stddef.h>
#include <stdint.h>

/* The most that is kept in memory by choice, and the most when the disk has no room. */
enum { BLOB_INLINE_SIZE = 256 << 10, BLOB_MOST_IN_MEMORY = 256 << 20 };

/* `data` from malloc, or the whole of the file `path` (from malloc too), or the number under which
 * they are `stored`, or none of these. */
typedef struct {
    char *data;
    char *path;
    int64_t stored;
    size_t size;
} blob;

/* Frees the bytes or removes their file, and leaves the blob empty. */
void blob_release(blob *bytes);

/* Hands the bytes over, and leaves the blob empty. */
blob blob_take(blob *bytes);

#endif
