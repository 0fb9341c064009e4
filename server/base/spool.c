#include "server/base/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

typedef struct {
    uv_work_t work;
    const char *path;
    char *bytes;
    size_t size;
    int error;
    spool_callback *done;
    void *context;
} file_task;

int spool_append_now(const char *path, const char *bytes, size_t size) {
    int file = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    if (file < 0)
        return errno;
    int error = 0;
    for (size_t done = 0; done < size && !error;) {
        ssize_t count = write(file, bytes + done, size - done);
        if (count >= 0)
            done += (size_t)count;
        else if (errno != EINTR)
            error = errno;
    }
    close(file);
    return error;
}

static void append_file(uv_work_t *work) {
    file_task *task = work->data;
    task->error = spool_append_now(task->path, task->bytes, task->size);
}

static void remove_file(uv_work_t *work) {
    const file_task *task = work->data;
    unlink(task->path);
}

static void after_task(uv_work_t *work, int status) {
    (void)status;
    file_task *task = work->data;
    task->done(task->context, task->error);
    free(task);
}

static bool start(uv_loop_t *loop, uv_work_cb run, file_task description) {
    file_task *task = malloc(sizeof *task);
    if (!task)
        return false;
    *task = description;
    task->work.data = task;
    uv_queue_work(loop, &task->work, run, after_task);
    return true;
}

bool spool_append(uv_loop_t *loop, const char *path, char *bytes, size_t size, spool_callback *done,
                  void *context) {
    return start(loop, append_file,
                 (file_task){.path = path, .bytes = bytes, .size = size, .done = done, .context = context});
}

static void free_path(void *path, int error) {
    (void)error;
    free(path);
}

void spool_discard(uv_loop_t *loop, blob *bytes) {
    char *path = bytes->path;
    if (path && start(loop, remove_file, (file_task){.path = path, .done = free_path, .context = path}))
        bytes->path = NULL;
    blob_release(bytes);
    *bytes = (blob){0};
}
