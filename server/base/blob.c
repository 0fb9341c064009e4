#include "server/base/blob.h"

#include <stdlib.h>
#include <unistd.h>

void blob_release(blob *bytes) {
    if (bytes->path)
        unlink(bytes->path);
    free(bytes->path);
    free(bytes->data);
    *bytes = (blob){0};
}

blob blob_take(blob *bytes) {
    blob taken = *bytes;
    *bytes = (blob){0};
    return taken;
}
