#include "server/worker/link.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "server/base/blob.h"

enum { READ_SIZE = 16384 };

void link_forget_frame(daemon_link *link) {
    strbuf *input = &link->input;
    input->size -= link->consumed;
    memmove(input->data, input->data + link->consumed, input->size);
    link->consumed = 0;
    if (!input->size && input->capacity > (size_t)4 * BLOB_INLINE_SIZE)
        strbuf_free(input);
}

bool link_receive(daemon_link *link, frame *frame) {
    strbuf *input = &link->input;
    frame_status status;
    while ((status = frame_decode(input->data, input->size, frame, &link->consumed)) == FRAME_PARTIAL) {
        size_t room = link->consumed - input->size + READ_SIZE;
        if (!strbuf_reserve(input, room))
            return false;
        ssize_t count = read(WORKER_SOCKET, input->data + input->size, room);
        if (count > 0)
            input->size += (size_t)count;
        else if (count == 0 || errno != EINTR)
            return false;
    }
    return status == FRAME_COMPLETE;
}

bool link_interrupted(const daemon_link *link) {
    struct pollfd socket = {.fd = WORKER_SOCKET, .events = POLLIN};
    return link->input.size > link->consumed || poll(&socket, 1, 0) > 0;
}

void link_send(const frame *frame) {
    strbuf bytes = {0};
    frame_encode(&bytes, frame);
    for (size_t done = 0; done < bytes.size && !bytes.failed;) {
        ssize_t count = write(WORKER_SOCKET, bytes.data + done, bytes.size - done);
        if (count >= 0)
            done += (size_t)count;
        else
            bytes.failed = errno != EINTR;
    }
    if (bytes.failed)
        _exit(EXIT_FAILURE);
    strbuf_free(&bytes);
}

proxilp_error *field_open(frame_field field, span *bytes) {
    *bytes = (span){field.data, field.size};
    if (!field.file_size)
        return NULL;
    *bytes = (span){0};
    int file = open(field.data, O_RDONLY | O_CLOEXEC);
    void *map = file < 0 ? MAP_FAILED : mmap(NULL, field.file_size, PROT_READ, MAP_PRIVATE, file, 0);
    int cause = errno;
    if (file >= 0)
        close(file);
    if (map == MAP_FAILED)
        return proxilp_error_new(PROXILP_ERROR_IO, "cannot read a temporary file: %s", strerror(cause));
    *bytes = (span){map, field.file_size};
    return NULL;
}

void field_close(frame_field field, span bytes) {
    if (field.file_size && bytes.data)
        munmap((void *)bytes.data, bytes.size);
}
