/* What crosses the socket between the daemon and a worker: frames, and the summaries and bodies in them. */
#include <stdlib.h>
#include <string.h>

#include "server/base/stored_result.h"
#include "server/worker/multipart.h"
#include "server/worker/protocol.h"
#include "tests/fuzz/fuzz.h"

static void read_as_summary(const char *text, size_t size) {
    strbuf out = {0};
    fuzz_require(element_at((span){text, size}).size <= size, "an element lies within its text");
    summary_write_stopped(&out, text, summary_is_proof(text) ? NULL : "cancel");
    summary_write_timed(&out, text, options_time_limit(text));
    summary_write_progress(&out, text, summary_has_point(text));
    fuzz_require(!out.failed, "a summary takes little memory");
    strbuf_free(&out);
}

/* The first line is the content type. */
static void read_as_multipart(const char *bytes, size_t size) {
    const char *feed = memchr(bytes, '\n', size);
    char *type = feed ? strndup(bytes, (size_t)(feed - bytes)) : NULL;
    multipart_part parts[MULTIPART_MAX_PARTS];
    int count = 0;
    if (type && !multipart_split(type, feed + 1, size - (size_t)(feed + 1 - bytes), parts, &count))
        for (int k = 0; k < count; k++)
            fuzz_require(parts[k].data > feed && parts[k].size <= (size_t)(bytes + size - parts[k].data) &&
                             strlen(parts[k].filename) < MULTIPART_NAME_SIZE,
                         "a part lies within the body");
    free(type);
}

static void read_frames(const char *bytes, size_t size) {
    frame decoded;
    size_t length = 0;
    frame_status status;
    while ((status = frame_decode(bytes, size, &decoded, &length)) == FRAME_COMPLETE) {
        strbuf encoded = {0};
        frame_encode(&encoded, &decoded);
        fuzz_require(length <= size && encoded.size == length && memcmp(encoded.data, bytes, length) == 0,
                     "a frame encodes to the bytes that it came from");
        strbuf_free(&encoded);
        read_as_summary(decoded.fields[0].data, decoded.fields[0].size);
        bytes += length;
        size -= length;
    }
    fuzz_require(status == FRAME_INVALID || length > size, "a partial frame asks for more bytes");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const char *bytes = (const char *)data;
    read_frames(bytes, size);
    read_as_multipart(bytes, size);
    char *text = strndup(bytes, size);
    fuzz_require(text != NULL, "there is memory");
    read_as_summary(text, strlen(text));
    free(text);
    return 0;
}
