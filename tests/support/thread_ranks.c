#include "tests/support/thread_ranks.h"

#include <pthread.h>

#include "core/base/list.h"
#include "core/decision/parcel_service.h"
#include "core/proximity/remote/post.h"
#include "core/proximity/remote/serve.h"

typedef struct thread_rank {
    ranks ranks;
    struct thread_rank *all;
    int threads, read;
    bool met_stray;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t has_mail;
    LIST(message) mail;
} thread_rank;

static void send_message(ranks *self, int to, topic topic, const void *bytes, size_t size) {
    thread_rank *other = &((thread_rank *)self)->all[to];
    message m = {self->own, topic, size, array_copy(bytes, size, 1)};
    pthread_mutex_lock(&other->lock);
    if (!m.bytes || !LIST_PUSH(other->mail, m))
        abort();
    pthread_cond_signal(&other->has_mail);
    pthread_mutex_unlock(&other->lock);
}

static bool receive_message(ranks *self, bool waits, message *received) {
    thread_rank *me = (thread_rank *)self;
    pthread_mutex_lock(&me->lock);
    while (waits && me->read == me->mail.count)
        pthread_cond_wait(&me->has_mail, &me->lock);
    bool has_come = me->read < me->mail.count;
    if (has_come)
        *received = me->mail.at[me->read++];
    if (me->read == me->mail.count)
        me->read = me->mail.count = 0;
    pthread_mutex_unlock(&me->lock);
    return has_come;
}

static void *serve(void *context) {
    thread_rank *me = context;
    for (message m = {.topic = TOPIC_TREE}; m.topic != TOPIC_END; free(m.bytes)) {
        receive_message(&me->ranks, true, &m);
        if (m.topic == TOPIC_TREE && ((const heading *)m.bytes)->subject == SUBJECT_OPENING)
            remote_serve_tree(&me->ranks, &m, me->threads);
        else if (m.topic == TOPIC_DECISION)
            parcel_serve(&me->ranks, &m, me->threads);
        else
            me->met_stray |= m.topic != TOPIC_END;
    }
    return NULL;
}

ranks *thread_ranks_start(int count, int threads) {
    thread_rank *all = array_new((size_t)count, sizeof *all);
    if (!all)
        abort();
    for (int k = 0; k < count; k++)
        all[k] = (thread_rank){{k, count, send_message, receive_message},
                               all,
                               threads,
                               .lock = PTHREAD_MUTEX_INITIALIZER,
                               .has_mail = PTHREAD_COND_INITIALIZER};
    for (int k = 1; k < count; k++)
        if (pthread_create(&all[k].thread, NULL, serve, &all[k]) != 0)
            abort();
    return &all->ranks;
}

bool thread_ranks_end(ranks *first) {
    thread_rank *all = (thread_rank *)first;
    for (int k = 1; k < first->count; k++) {
        send_message(first, k, TOPIC_END, NULL, 0);
        pthread_join(all[k].thread, NULL);
    }
    bool is_clean = true;
    for (int k = 0; k < first->count; k++) {
        is_clean &= all[k].mail.count == 0 && !all[k].met_stray;
        free(all[k].mail.at);
    }
    free(all);
    return is_clean;
}
