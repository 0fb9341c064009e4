#include "server/commands/checkpoint.h"

#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct checkpoint {
    char path[PATH_MAX], draft[PATH_MAX + sizeof ".part"];
    checkpoint_writer *writer;
    void *context;
    pthread_t thread;
    bool has_warned;

    pthread_mutex_t lock; /* of what follows */
    pthread_cond_t changed;
    proxilp_result *waiting;
    bool is_closed;
};

bool checkpoint_suits(const char *path) {
    struct stat identity;
    return stat(path, &identity) != 0 || S_ISREG(identity.st_mode);
}

static FILE *open_draft(const checkpoint *c) {
    unlink(c->draft); /* a killed run may have left one */
    FILE *out = fopen(c->draft, "wxe");
    struct stat older;
    if (out && stat(c->path, &older) == 0)
        fchmod(fileno(out), older.st_mode & ACCESSPERMS);
    return out;
}

static bool replace_file(const checkpoint *c, const proxilp_result *result) {
    FILE *out = open_draft(c);
    if (!out)
        return false;
    bool written = c->writer(c->context, out, result) && fflush(out) == 0 && fsync(fileno(out)) == 0;
    if (fclose(out) == 0 && written && rename(c->draft, c->path) == 0)
        return true;
    int reason = errno;
    unlink(c->draft);
    errno = reason;
    return false;
}

/* NULL once it is closed. */
static proxilp_result *next_offer(checkpoint *c) {
    pthread_mutex_lock(&c->lock);
    while (!c->waiting && !c->is_closed)
        pthread_cond_wait(&c->changed, &c->lock);
    proxilp_result *next = c->is_closed ? NULL : c->waiting;
    if (next)
        c->waiting = NULL;
    pthread_mutex_unlock(&c->lock);
    return next;
}

static void *write_offers(void *context) {
    checkpoint *c = context;
    for (proxilp_result *result; (result = next_offer(c)); proxilp_result_free(result)) {
        if (replace_file(c, result) || c->has_warned)
            continue;
        fprintf(stderr, "proxilp: cannot write a plan to %s: %m; the solve goes on\n", c->path);
        c->has_warned = true;
    }
    return NULL;
}

static bool is_writable(const checkpoint *c) {
    if (access(c->path, W_OK) != 0 && (errno != ENOENT || !*c->path))
        return false;
    FILE *trial = open_draft(c);
    return trial && fclose(trial) == 0 && unlink(c->draft) == 0;
}

checkpoint *checkpoint_new(const char *path, checkpoint_writer *writer, void *context) {
    checkpoint *c = malloc(sizeof *c);
    if (!c)
        return NULL;
    *c = (checkpoint){.writer = writer,
                      .context = context,
                      .lock = PTHREAD_MUTEX_INITIALIZER,
                      .changed = PTHREAD_COND_INITIALIZER};
    if (!realpath(path, c->path)) /* a link stays, and its target is replaced */
        snprintf(c->path, sizeof c->path, "%s", path);
    snprintf(c->draft, sizeof c->draft, "%s.part", c->path);
    if (is_writable(c) && (errno = pthread_create(&c->thread, NULL, write_offers, c)) == 0)
        return c;
    free(c);
    return NULL;
}

void checkpoint_offer(void *context, const proxilp_result *result) {
    checkpoint *c = context;
    proxilp_result *copy = proxilp_result_copy(result);
    if (!copy)
        return;
    pthread_mutex_lock(&c->lock);
    proxilp_result *older = c->waiting;
    c->waiting = copy;
    pthread_cond_signal(&c->changed);
    pthread_mutex_unlock(&c->lock);
    proxilp_result_free(older);
}

static void end_offers(checkpoint *c) {
    pthread_mutex_lock(&c->lock);
    bool was_open = !c->is_closed;
    c->is_closed = true;
    pthread_cond_signal(&c->changed);
    pthread_mutex_unlock(&c->lock);
    if (was_open)
        pthread_join(c->thread, NULL);
}

bool checkpoint_finish(checkpoint *c, const proxilp_result *result) {
    end_offers(c);
    return replace_file(c, result);
}

void checkpoint_free(checkpoint *c) {
    if (!c)
        return;
    end_offers(c);
    proxilp_result_free(c->waiting);
    free(c);
}
