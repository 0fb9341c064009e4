#include "server/http/watchers.h"

#include <stdlib.h>
#include <string.h>

enum { BUCKETS = 4096 };

typedef LIST_HEAD(watcher_bucket, exchange) watcher_bucket;

struct watcher_table {
    uv_idle_t next_turn;
    TAILQ_HEAD(, exchange) news;
    watcher_bucket buckets[BUCKETS];
};

/* Ids are random, so any of their digits will do. */
static watcher_bucket *bucket_of(watcher_table *table, const char *id) {
    unsigned hash = 0;
    for (int k = 0; k < 8 && id[k]; k++)
        hash = hash * 31 + (unsigned char)id[k];
    return &table->buckets[hash % BUCKETS];
}

watcher_table *watcher_open(uv_loop_t *loop) {
    watcher_table *table = calloc(1, sizeof *table);
    if (!table)
        return NULL;
    uv_idle_init(loop, &table->next_turn);
    table->next_turn.data = table;
    TAILQ_INIT(&table->news);
    return table;
}

static void on_closed(uv_handle_t *handle) {
    free(handle->data);
}

void watcher_close(watcher_table *table) {
    if (table)
        uv_close((uv_handle_t *)&table->next_turn, on_closed);
}

void watcher_start(exchange *x, exchange_step *changed, exchange_step *leave) {
    x->watch = (job_watch){.changed = changed, .leave = leave};
    watcher_bucket *bucket = bucket_of(x->service->watches, x->id);
    LIST_INSERT_HEAD(bucket, x, watch.link);
}

static void clear_news(watcher_table *table, exchange *x) {
    if (x->watch.has_news)
        TAILQ_REMOVE(&table->news, x, watch.news_link);
    x->watch.has_news = false;
}

void watcher_stop(exchange *x) {
    if (!x->watch.changed)
        return;
    clear_news(x->service->watches, x);
    LIST_REMOVE(x, watch.link);
    x->watch.changed = NULL;
    if (x->timer.data)
        uv_timer_stop(&x->timer);
}

void watcher_dismiss(exchange *x) {
    if (!x->watch.changed || x->watch.leaving)
        return;
    x->watch.leaving = true;
    x->watch.leave(x);
}

static void tell_news(uv_idle_t *handle) {
    watcher_table *table = handle->data;
    uv_idle_stop(handle);
    for (exchange *x; (x = TAILQ_FIRST(&table->news));) {
        clear_news(table, x);
        x->watch.changed(x);
    }
}

static void notify_bucket(watcher_table *table, watcher_bucket *bucket, const char *id) {
    for (exchange *x = LIST_FIRST(bucket); x; x = LIST_NEXT(x, watch.link)) {
        if (id && strcmp(x->id, id) != 0)
            continue;
        if (!x->watch.has_news)
            TAILQ_INSERT_TAIL(&table->news, x, watch.news_link);
        x->watch.has_news = x->watch.stale = true;
        uv_idle_start(&table->next_turn, tell_news);
    }
}

void watcher_notify(watcher_table *table, const char *id) {
    if (id)
        notify_bucket(table, bucket_of(table, id), id);
    for (int k = 0; !id && k < BUCKETS; k++)
        notify_bucket(table, &table->buckets[k], NULL);
}

exchange *watcher_next(watcher_table *table, const char *id, exchange *previous) {
    exchange *x = previous ? LIST_NEXT(previous, watch.link) : LIST_FIRST(bucket_of(table, id));
    while (x && strcmp(x->id, id) != 0)
        x = LIST_NEXT(x, watch.link);
    return x;
}
