#include "server/store/task.h"

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

void store_job_release(store_job *job) {
    free(job->owner);
    free(job->name);
    free(job->progress);
    free(job->result);
    free(job->error);
    *job = (store_job){0};
}

int64_t store_clock(void) {
    return (int64_t)(uv_hrtime() / 1000000);
}

task *task_new(task_kind kind, const char *id) {
    task *self = calloc(1, sizeof *self);
    if (!self)
        return NULL;
    self->kind = kind;
    /* Anything else is left empty, which names no job. */
    if (id && strspn(id, "0123456789abcdef") == STORE_ID_SIZE - 1 && id[STORE_ID_SIZE - 1] == '\0')
        memcpy(self->id, id, STORE_ID_SIZE);
    return self;
}

void task_clear_reply(task *self) {
    store_reply *reply = &self->reply;
    store_job_release(&reply->job);
    free(reply->options);
    blob_release(&reply->request);
    blob_release(&reply->solution);
    blob_release(&reply->bytes);
    for (size_t i = 0; reply->jobs && i < reply->count; i++)
        store_job_release(&reply->jobs[i]);
    free(reply->jobs);
    for (size_t i = 0; reply->events && i < reply->count; i++) {
        free(reply->events[i].data);
        blob_release(&reply->events[i].solution);
    }
    free(reply->events);
    *reply = (store_reply){0};
    self->fetch_count = 0;
    self->changed = false;
}

void task_free(task *self) {
    if (!self)
        return;
    task_clear_reply(self);
    blob_release(&self->bytes);
    char *strings[] = {self->owner, self->name,     self->idempotency_key, self->fingerprint, self->options,
                       self->data,  self->progress, self->result,          self->error};
    for (size_t i = 0; i < sizeof strings / sizeof strings[0]; i++)
        free(strings[i]);
    free(self);
}

bool task_is_fenced(const task *self) {
    return self->kind == TASK_RECORD || self->kind == TASK_FINISH || self->kind == TASK_RELEASE;
}

void task_fail(task *self, store_status status, const char *message) {
    static const char *const usual[] = {
        [STORE_NOT_FOUND] = "there is no such job",
        [STORE_QUEUE_FULL] = "the queue is full",
        [STORE_KEY_REUSED] = "the idempotency key was used for another request",
        [STORE_FENCED] = "the job is no longer held by this attempt",
        [STORE_DISK_FULL] = "the disk is full",
        [STORE_UNAVAILABLE] = "the database is unavailable",
        [STORE_WITHDRAWN] = "the request was withdrawn",
        [STORE_DAMAGED] = "the store is damaged",
        [STORE_FAILED] = "the store failed",
    };
    task_clear_reply(self);
    self->reply.status = status;
    snprintf(self->reply.message, sizeof self->reply.message, "%s", message ? message : usual[status]);
}

bool lane_open(lane *self) {
    *self = (lane){.mutex = PTHREAD_MUTEX_INITIALIZER, .descriptor = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};
    TAILQ_INIT(&self->tasks);
    return self->descriptor >= 0;
}

void lane_free(lane *self) {
    if (self->descriptor >= 0)
        close(self->descriptor);
    pthread_mutex_destroy(&self->mutex);
}

void lane_push_all(lane *self, task_list *tasks) {
    if (TAILQ_EMPTY(tasks))
        return;
    pthread_mutex_lock(&self->mutex);
    bool woken = !TAILQ_EMPTY(&self->tasks);
    TAILQ_CONCAT(&self->tasks, tasks, link);
    pthread_mutex_unlock(&self->mutex);
    if (!woken)
        eventfd_write(self->descriptor, 1);
}

void lane_push(lane *self, task *one) {
    task_list tasks = TAILQ_HEAD_INITIALIZER(tasks);
    TAILQ_INSERT_TAIL(&tasks, one, link);
    lane_push_all(self, &tasks);
}

void lane_close(lane *self) {
    pthread_mutex_lock(&self->mutex);
    self->closed = true;
    pthread_mutex_unlock(&self->mutex);
    eventfd_write(self->descriptor, 1);
}

bool lane_take(lane *self, task_list *tasks) {
    eventfd_t wakes = 0;
    eventfd_read(self->descriptor, &wakes);
    pthread_mutex_lock(&self->mutex);
    TAILQ_CONCAT(tasks, &self->tasks, link);
    bool open = !self->closed;
    pthread_mutex_unlock(&self->mutex);
    return open;
}

void lane_wait(lane *self, int other, int milliseconds) {
    struct pollfd sources[] = {{.fd = self->descriptor, .events = POLLIN}, {.fd = other, .events = POLLIN}};
    poll(sources, 2, milliseconds);
}
