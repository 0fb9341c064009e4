#include "server/base/log.h"

#include <errno.h>
#include <pthread.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "server/base/strbuf.h"

enum { BACKLOG_BYTES = 4 << 20, GATHER_MICROSECONDS = 10000 };

static const char *const level_names[] = {"info", "warning", "error"};

static struct {
    bool json, threaded;
    log_level least;
    pthread_t thread;
    pthread_mutex_t lock; /* guards what follows */
    pthread_cond_t wake;
    strbuf backlog;
    long dropped;
    bool stopping;
} sink = {.lock = PTHREAD_MUTEX_INITIALIZER, .wake = PTHREAD_COND_INITIALIZER};

static bool needs_quotes(const char *text) {
    for (const unsigned char *c = (const unsigned char *)text; *c; c++)
        if (*c <= ' ' || *c >= 0x7F || strchr("\"\\=", *c))
            return true;
    return !*text;
}

static void format_line(strbuf *line, log_level level, const char *event, const log_field *fields) {
    strbuf_puts(line, sink.json ? "{\"time\":\"" : "");
    strbuf_time(line, wall_microseconds());
    strbuf_printf(line, sink.json ? "\",\"level\":\"%s\",\"event\":\"%s\"" : " %s %s", level_names[level],
                  event);
    for (const log_field *field = fields; field->key; field++) {
        if (!field->is_number && !field->text)
            continue;
        strbuf_printf(line, sink.json ? ",\"%s\":" : " %s=", field->key);
        if (field->is_number)
            strbuf_printf(line, "%.15g", field->number);
        else if (sink.json || needs_quotes(field->text))
            strbuf_quote(line, field->text);
        else
            strbuf_puts(line, field->text);
    }
    strbuf_puts(line, sink.json ? "}\n" : "\n");
}

static void write_out(strbuf *lines) {
    for (size_t done = 0; done < lines->size;) {
        ssize_t count = write(STDERR_FILENO, lines->data + done, lines->size - done);
        if (count < 0 && errno != EINTR)
            break;
        done += count > 0 ? (size_t)count : 0;
    }
    strbuf_free(lines);
}

static void *run_writer(void *unused) {
    for (bool stopping = false; !stopping;) {
        pthread_mutex_lock(&sink.lock);
        while (!sink.backlog.size && !sink.stopping)
            pthread_cond_wait(&sink.wake, &sink.lock);
        strbuf lines = sink.backlog;
        long dropped = sink.dropped;
        stopping = sink.stopping;
        sink.backlog = (strbuf){0};
        sink.dropped = 0;
        pthread_mutex_unlock(&sink.lock);
        if (dropped)
            format_line(&lines, LOG_LEVEL_WARNING, "log_lines_dropped",
                        (const log_field[]){LOG_NUMBER("count", dropped), {0}});
        write_out(&lines);
        if (!stopping)
            usleep(GATHER_MICROSECONDS);
    }
    return unused;
}

void log_start(bool json, log_level least) {
    sink.json = json;
    sink.least = least;
    sink.threaded = pthread_create(&sink.thread, NULL, run_writer, NULL) == 0;
}

void log_write(log_level level, const char *event, const log_field *fields) {
    if (level < sink.least)
        return;
    strbuf line = {0};
    format_line(&line, level, event, fields);
    if (!sink.threaded) {
        write_out(&line);
        return;
    }
    pthread_mutex_lock(&sink.lock);
    if (line.failed || sink.backlog.size > BACKLOG_BYTES)
        sink.dropped++;
    else
        strbuf_add(&sink.backlog, line.data, line.size);
    pthread_cond_signal(&sink.wake);
    pthread_mutex_unlock(&sink.lock);
    strbuf_free(&line);
}

void log_stop(void) {
    if (!sink.threaded)
        return;
    pthread_mutex_lock(&sink.lock);
    sink.stopping = true;
    pthread_cond_signal(&sink.wake);
    pthread_mutex_unlock(&sink.lock);
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec++;
    pthread_timedjoin_np(sink.thread, NULL, &deadline);
    sink.threaded = false;
}
