#include "server/mpi/transport.h"

#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#include "server/mpi/census.h"
#include "server/mpi/wire.h"

/* MPI's own waits spin. Ours spin this long, which spans the gaps while work flows, and then sleep for a
 * share of the time waited so far, so that waking late costs no more than that share. */
#define SPIN_SECONDS 300e-6
#define PAUSE_SHARE 0.02
#define LONGEST_PAUSE 2e-3
/* The first thread takes time from the work when it wakes. It looks for the end of the run at the longer
 * pause. */
#define FLUSH_PAUSE 100e-6
#define LOOKOUT_PAUSE 0.1
enum { STACK_BYTES = 16 << 20, TIMER_SLACK_NANOSECONDS = 1000 };

typedef struct {
    int threads;
    bool logs;
} configuration;

typedef struct {
    ranks ranks;
    transport_work *work;
    void *context;
    int share_of_processors;

    pthread_mutex_t lock; /* of MPI and of what follows */
    pthread_cond_t changed;
    configuration configuration;
    outbox outbox;
    rank_account account;
    bool is_flushing, has_ended;
    int status;
} transport;

static double seconds_on(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static struct timespec as_timespec(double seconds) {
    return (struct timespec){(time_t)seconds, (long)(1e9 * (seconds - floor(seconds)))};
}

static double pause_after(double waited) {
    return fmin(PAUSE_SHARE * waited, LONGEST_PAUSE);
}

static void wait_a_little(double since) {
    double waited = seconds_on(CLOCK_MONOTONIC) - since;
    struct timespec pause = as_timespec(pause_after(waited));
    if (waited < SPIN_SECONDS)
        sched_yield();
    else
        nanosleep(&pause, NULL);
}

static void send_tagged(transport *t, int to, int tag, const void *bytes, size_t size) {
    pthread_mutex_lock(&t->lock);
    wire_send(&t->outbox, to, tag, bytes, size);
    t->account.messages++;
    t->account.bytes += (int64_t)size;
    if (!wire_flush(&t->outbox) && !t->is_flushing)
        pthread_cond_signal(&t->changed);
    pthread_mutex_unlock(&t->lock);
}

static void send_message(ranks *self, int to, topic topic, const void *bytes, size_t size) {
    send_tagged((transport *)self, to, (int)topic, bytes, size);
}

/* Under the lock. It keeps the transport's own messages to itself. */
static bool take_message(transport *t, message *received) {
    while (wire_receive(received)) {
        if ((int)received->topic != TAG_CONFIGURATION)
            return true;
        memcpy(&t->configuration, received->bytes, sizeof t->configuration);
        free(received->bytes);
    }
    return false;
}

static bool poll_message(transport *t, message *received) {
    pthread_mutex_lock(&t->lock);
    bool has_come = take_message(t, received);
    pthread_mutex_unlock(&t->lock);
    /* Whatever this rank was doing, nobody waits for it any more. */
    if (has_come && received->topic == TOPIC_END)
        transport_exit(&t->ranks, EXIT_SUCCESS);
    return has_come;
}

static void await_message(transport *t, message *received) {
    double since = seconds_on(CLOCK_MONOTONIC), used = seconds_on(CLOCK_THREAD_CPUTIME_ID);
    for (bool has_come = false; !has_come;) {
        wait_a_little(since);
        double until = seconds_on(CLOCK_THREAD_CPUTIME_ID);
        pthread_mutex_lock(&t->lock);
        t->account.busy_seconds -= until - used;
        pthread_mutex_unlock(&t->lock);
        used = until;
        has_come = poll_message(t, received);
    }
}

static bool receive_message(ranks *self, bool waits, message *received) {
    transport *t = (transport *)self;
    if (poll_message(t, received))
        return true;
    if (waits)
        await_message(t, received);
    return waits;
}

void transport_configure(ranks *ranks, int threads, bool logs) {
    transport *t = (transport *)ranks;
    t->configuration = (configuration){threads, logs};
    for (int rank = 1; rank < ranks->count; rank++)
        send_tagged(t, rank, TAG_CONFIGURATION, &t->configuration, sizeof t->configuration);
}

int transport_threads(const ranks *ranks) {
    const transport *t = (const transport *)ranks;
    return t->configuration.threads > 0 ? t->configuration.threads : t->share_of_processors;
}

void transport_exit(ranks *ranks, int status) {
    transport *t = (transport *)ranks;
    pthread_mutex_lock(&t->lock);
    t->has_ended = true;
    t->status = status;
    pthread_cond_signal(&t->changed);
    pthread_mutex_unlock(&t->lock);
    for (;;)
        pause();
}

static void *run_work(void *context) {
    transport *t = context;
    transport_exit(&t->ranks, t->work(&t->ranks, t->context));
}

static void start_work(transport *t) {
    pthread_t thread;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    if (pthread_create(&thread, &attributes, run_work, t) != 0)
        wire_fail("cannot start a thread");
    pthread_attr_destroy(&attributes);
}

static bool is_told_to_end(const transport *t) {
    int has_come = false;
    if (t->ranks.own > 0)
        MPI_Iprobe(0, TOPIC_END, MPI_COMM_WORLD, &has_come, MPI_STATUS_IGNORE);
    return has_come;
}

/* Under the lock, which it gives up while it sleeps. */
static void keep_messages_moving(transport *t) {
    for (double since = 0; !t->has_ended && !is_told_to_end(t);) {
        double now = seconds_on(CLOCK_MONOTONIC);
        since = t->is_flushing ? since : now;
        t->is_flushing = !wire_flush(&t->outbox);
        double pause = t->is_flushing ? fmax(FLUSH_PAUSE, pause_after(now - since)) : LOOKOUT_PAUSE;
        struct timespec until = as_timespec(seconds_on(CLOCK_MONOTONIC) + pause);
        pthread_cond_clockwait(&t->changed, &t->lock, CLOCK_MONOTONIC, &until);
    }
}

static void discard_messages(transport *t) {
    for (message unwanted; take_message(t, &unwanted);)
        free(unwanted.bytes);
}

/* A rank may not leave while another still sends to it. */
static void meet_the_others(transport *t) {
    double since = seconds_on(CLOCK_MONOTONIC);
    for (int rank = 1; t->ranks.own == 0 && rank < t->ranks.count; rank++)
        wire_send(&t->outbox, rank, TOPIC_END, NULL, 0);
    for (; !wire_flush(&t->outbox); wait_a_little(since))
        discard_messages(t);
    MPI_Request meeting;
    MPI_Ibarrier(MPI_COMM_WORLD, &meeting);
    for (int have_met = false; !have_met; wait_a_little(since)) {
        discard_messages(t);
        MPI_Test(&meeting, &have_met, MPI_STATUS_IGNORE);
    }
}

static void join_the_others(transport *t) {
    int support;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &support);
    if (support < MPI_THREAD_SERIALIZED)
        wire_fail("this MPI does not allow calls from several threads");
    MPI_Comm_rank(MPI_COMM_WORLD, &t->ranks.own);
    MPI_Comm_size(MPI_COMM_WORLD, &t->ranks.count);
    t->share_of_processors = census_share_of_processors();
    t->account.busy_seconds = -seconds_on(CLOCK_PROCESS_CPUTIME_ID);
}

static void close_account(transport *t) {
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    t->account.busy_seconds += seconds_on(CLOCK_PROCESS_CPUTIME_ID);
    t->account.peak_kilobytes = usage.ru_maxrss;
    t->account.threads = transport_threads(&t->ranks);
}

void transport_run(transport_work *work, void *context) {
    transport t = {.ranks = {.send = send_message, .receive = receive_message},
                   .work = work,
                   .context = context,
                   .lock = PTHREAD_MUTEX_INITIALIZER,
                   .changed = PTHREAD_COND_INITIALIZER};
    join_the_others(&t);
    prctl(PR_SET_TIMERSLACK, TIMER_SLACK_NANOSECONDS); /* or the shortest sleep is 50 microseconds */
    pthread_mutex_lock(&t.lock);
    start_work(&t);
    keep_messages_moving(&t);
    /* The lock is never given back, so work that still runs stops at its next message. */
    close_account(&t);
    meet_the_others(&t);
    if (t.configuration.logs)
        census_print(&t.ranks, t.account);
    MPI_Finalize();
    _exit(t.status);
}
