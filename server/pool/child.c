#include "server/pool/child.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "server/base/log.h"
#include "server/base/spool.h"

enum { READ_SIZE = 65536, KEPT_INPUT_SIZE = 1 << 20 };

struct child_process {
    service *service;
    child_listener listener;
    uv_process_t process;
    uv_pipe_t pipe;
    int open_handles;
    bool exited;
    int status, signal;
    strbuf input;
    strbuf pieces; /* of the values of a frame that is yet to come */
    uint64_t serial;
    long files_received;
};

typedef struct {
    uv_write_t request;
    strbuf bytes;
} pending_write;

static void write_file_prefix(const child_process *child, strbuf *out) {
    strbuf_printf(out, "%s/child-%" PRIu64 "-", store_spool(child->service->store), child->serial);
}

/* A child that was killed may have been writing its next file. */
static void remove_unsent_file(const child_process *child) {
    if (!child->service->store)
        return;
    strbuf path = {0};
    write_file_prefix(child, &path);
    strbuf_printf(&path, "%ld", child->files_received);
    if (path.failed)
        strbuf_free(&path);
    spool_discard(child->service->loop, &(blob){.path = path.data});
}

/* The exit may be seen before the last bytes, so the child has ended only when both handles are closed. */
static void on_handle_closed(uv_handle_t *handle) {
    child_process *child = handle->data;
    if (--child->open_handles > 0)
        return;
    char cause[80];
    if (child->signal)
        snprintf(cause, sizeof cause, "signal %d (%s)", child->signal, strsignal(child->signal));
    else
        snprintf(cause, sizeof cause, "exit status %d", child->status);
    remove_unsent_file(child);
    if (child->listener.ended)
        child->listener.ended(child->listener.context, cause, child->signal);
    strbuf_free(&child->input);
    strbuf_free(&child->pieces);
    free(child);
}

static void close_pipe(child_process *child) {
    if (!uv_is_closing((uv_handle_t *)&child->pipe))
        uv_close((uv_handle_t *)&child->pipe, on_handle_closed);
}

static void on_process_exit(uv_process_t *process, int64_t status, int signal) {
    child_process *child = process->data;
    child->exited = true;
    child->status = (int)status;
    child->signal = signal;
    uv_close((uv_handle_t *)process, on_handle_closed);
}

static bool take_piece(child_process *child, frame_field piece) {
    strbuf_add(&child->pieces, piece.data, piece.size);
    child->listener.message(child->listener.context, &(child_message){.type = FRAME_WRITING});
    return !child->pieces.failed;
}

static bool deliver(child_process *child, const frame *frame) {
    if (frame->type == FRAME_PIECE)
        return take_piece(child, frame->fields[0]);
    child_message message = {.type = frame->type};
    bool copied = true;
    for (int k = 0; k < FRAME_FIELDS; k++) {
        frame_field field = frame->fields[k];
        char *copy = field.size ? malloc(field.size + 1) : NULL;
        copied &= copy || !field.size;
        if (!copy)
            continue;
        memcpy(copy, field.data, field.size + 1);
        child->files_received += field.file_size > 0;
        message.fields[k] = field.file_size ? (blob){.path = copy, .size = field.file_size}
                                            : (blob){.data = copy, .size = field.size};
    }
    if (child->pieces.size && !message.fields[1].size &&
        (frame->type == FRAME_INCUMBENT || frame->type == FRAME_SOLVED)) {
        message.fields[1] = (blob){.data = child->pieces.data, .size = child->pieces.size};
        child->pieces = (strbuf){0};
    }
    strbuf_free(&child->pieces);
    if (copied)
        child->listener.message(child->listener.context, &message);
    for (int k = 0; k < FRAME_FIELDS; k++)
        spool_discard(child->service->loop, &message.fields[k]);
    return copied;
}

static bool deliver_frames(child_process *child) {
    strbuf *input = &child->input;
    size_t done = 0, length;
    frame frame;
    frame_status status;
    while ((status = frame_decode(input->data + done, input->size - done, &frame, &length)) ==
           FRAME_COMPLETE) {
        if (!deliver(child, &frame))
            return false;
        done += length;
    }
    input->size -= done;
    if (done)
        memmove(input->data, input->data + done, input->size);
    if (!input->size && input->capacity > KEPT_INPUT_SIZE)
        strbuf_free(input);
    return status == FRAME_PARTIAL;
}

static void offer_room(uv_handle_t *handle, size_t suggested, uv_buf_t *room) {
    (void)suggested;
    strbuf *input = &((child_process *)handle->data)->input;
    *room = strbuf_reserve(input, READ_SIZE) ? uv_buf_init(input->data + input->size, READ_SIZE)
                                             : uv_buf_init(NULL, 0);
}

static void on_read(uv_stream_t *pipe, ssize_t count, const uv_buf_t *room) {
    (void)room;
    child_process *child = pipe->data;
    if (count > 0)
        child->input.size += (size_t)count;
    if (count == 0 || (count > 0 && deliver_frames(child)))
        return;
    /* The socket ends only as the child exits, and a kill then would hide its own status. */
    if (count != UV_EOF && count != UV_ECONNRESET)
        child_kill(child);
    close_pipe(child);
}

/* The environment without our own variables, which hold keys and the database's password. */
static char **public_environment(void) {
    size_t count = 0, kept = 0;
    while (environ[count])
        count++;
    char **variables = calloc(count + 1, sizeof *variables);
    for (size_t k = 0; variables && k < count; k++)
        if (strncmp(environ[k], "PROXILP_", strlen("PROXILP_")) != 0 &&
            strncmp(environ[k], "PGPASSWORD=", strlen("PGPASSWORD=")) != 0)
            variables[kept++] = environ[k];
    return variables;
}

static int start_process(child_process *child, const char *role, char **environment) {
    char parent[16];
    snprintf(parent, sizeof parent, "%d", (int)getpid());
    char *arguments[] = {"proxilp", "worker", (char *)role, parent, NULL};
    uv_stdio_container_t descriptors[WORKER_SOCKET + 1] = {
        [STDERR_FILENO] = {UV_INHERIT_FD, {.fd = STDERR_FILENO}},
        [WORKER_SOCKET] = {UV_CREATE_PIPE | UV_READABLE_PIPE | UV_WRITABLE_PIPE,
                           {.stream = (uv_stream_t *)&child->pipe}}};
    /* This path is the running program even after an upgrade has replaced its file. */
    uv_process_options_t options = {.file = "/proc/self/exe",
                                    .args = arguments,
                                    .env = environment,
                                    .exit_cb = on_process_exit,
                                    .stdio = descriptors,
                                    .stdio_count = WORKER_SOCKET + 1};
    uv_pipe_init(child->service->loop, &child->pipe, 0);
    int error = uv_spawn(child->service->loop, &child->process, &options);
    child->pipe.data = child->process.data = child;
    child->open_handles = 2;
    return error;
}

static void send_setup(child_process *child) {
    const serve_settings *settings = &child->service->settings;
    worker_setup setup = {.max_text = settings->max_text,
                          .max_nesting = settings->max_nesting,
                          .max_rows = settings->max_rows,
                          .max_columns = settings->max_columns,
                          .max_nonzeros = settings->max_nonzeros,
                          .max_scenarios = settings->max_scenarios,
                          .max_memory = settings->max_job_memory,
                          .max_threads = settings->threads,
                          .max_seconds = settings->max_job_time};
    strbuf prefix = {0};
    write_file_prefix(child, &prefix);
    if (prefix.failed)
        child_kill(child);
    else
        snprintf(setup.file_prefix, sizeof setup.file_prefix, "%s", prefix.data);
    strbuf_free(&prefix);
    child_send(child, &(frame){FRAME_SETUP, {{(const char *)&setup, sizeof setup, 0}}});
}

child_process *child_spawn(service *service, const char *role, child_listener listener) {
    child_process *child = calloc(1, sizeof *child);
    char **environment = public_environment();
    int error = UV_ENOMEM;
    if (child && environment) {
        child->service = service;
        child->serial = service->spool_serial++;
        error = start_process(child, role, environment);
    }
    free(environment);
    if (!error) {
        child->listener = listener;
        uv_read_start((uv_stream_t *)&child->pipe, offer_room, on_read);
        send_setup(child);
        return child;
    }
    LOG(ERROR, "spawn_failed", LOG_TEXT("role", role), LOG_TEXT("cause", uv_strerror(error)));
    if (child && child->open_handles) {
        close_pipe(child);
        uv_close((uv_handle_t *)&child->process, on_handle_closed);
    } else {
        free(child);
    }
    return NULL;
}

static void on_written(uv_write_t *request, int status) {
    (void)status; /* a child that cannot be written to has ended, and its exit is seen */
    pending_write *write = request->data;
    strbuf_free(&write->bytes);
    free(write);
}

void child_send(child_process *child, const frame *frame) {
    pending_write *write = calloc(1, sizeof *write);
    if (!write) {
        child_kill(child);
        return;
    }
    write->request.data = write;
    frame_encode(&write->bytes, frame);
    uv_buf_t bytes = {.base = write->bytes.data, .len = write->bytes.size};
    if (write->bytes.failed ||
        uv_write(&write->request, (uv_stream_t *)&child->pipe, &bytes, 1, on_written)) {
        on_written(&write->request, 0);
        child_kill(child);
    }
}

void child_kill(child_process *child) {
    if (!child->exited)
        uv_process_kill(&child->process, SIGKILL);
}

void child_dismiss(child_process *child) {
    uv_os_fd_t socket;
    if (uv_fileno((uv_handle_t *)&child->pipe, &socket) == 0)
        shutdown(socket, SHUT_WR);
}

int child_pid(const child_process *child) {
    return child->process.pid;
}

frame_field frame_bytes(const blob *bytes) {
    if (bytes->path && bytes->size)
        return (frame_field){bytes->path, strlen(bytes->path), bytes->size};
    return (frame_field){bytes->data, bytes->size, 0};
}
