#include <fcntl.h>
#include <malloc.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>
#include <uv.h>

#include "server/base/exit_status.h"
#include "server/worker/answers.h"
#include "server/worker/worker.h"

enum { LONG_TASK_NANOSECONDS = 50000000, SOLVER_NICENESS = 5 };

/* Dies with the daemon, and before it when memory is short. Ctrl-C is the daemon's to handle. */
static bool attach_to_daemon(const char *role, const char *parent) {
    char name[16];
    snprintf(name, sizeof name, "proxilp-%s", role);
    prctl(PR_SET_NAME, name);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    signal(SIGINT, SIG_IGN);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    /* With every processor solving, the daemon and intake should still be the first to run. */
    if (strcmp(role, "solver") == 0)
        setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + SOLVER_NICENESS);
    FILE *score = fopen("/proc/self/oom_score_adj", "we");
    if (score) {
        fputs("1000", score);
        fclose(score);
    }
    return getppid() == strtol(parent, NULL, 10) && fcntl(WORKER_SOCKET, F_SETFL, 0) == 0;
}

static bool receive_setup(daemon_link *link) {
    frame first;
    worker_setup *setup = &link->setup;
    if (!link_receive(link, &first) || first.type != FRAME_SETUP || first.fields[0].size != sizeof *setup)
        return false;
    memcpy(setup, first.fields[0].data, sizeof *setup);
    link_forget_frame(link);
    link->limits = proxilp_limits_new();
    if (!link->limits)
        return false;
    proxilp_limits_set(link->limits, PROXILP_LIMIT_TEXT_BYTES, setup->max_text);
    proxilp_limits_set(link->limits, PROXILP_LIMIT_JSON_NESTING, setup->max_nesting);
    proxilp_limits_set(link->limits, PROXILP_LIMIT_ROWS, setup->max_rows);
    proxilp_limits_set(link->limits, PROXILP_LIMIT_COLUMNS, setup->max_columns);
    proxilp_limits_set(link->limits, PROXILP_LIMIT_NONZEROS, setup->max_nonzeros);
    proxilp_limits_set(link->limits, PROXILP_LIMIT_SCENARIOS, setup->max_scenarios);
    return true;
}

static void answer_frames(daemon_link *link, reporter *reporter) {
    for (frame request; link_receive(link, &request);) {
        uint64_t started = uv_hrtime();
        if (request.type == FRAME_SOLVE)
            answer_solve(reporter, &request);
        else if (request.type == FRAME_CHECK)
            answer_check(link, &request);
        else if (request.type == FRAME_ANALYZE)
            answer_analyze(link, &request);
        link_forget_frame(link);
        /* What a large task leaves in the heap must not count against the next one's limit. */
        if (uv_hrtime() - started > LONG_TASK_NANOSECONDS)
            malloc_trim(0);
    }
}

int command_worker(int argc, char **argv) {
    if (argc != 3 || !attach_to_daemon(argv[1], argv[2])) {
        fputs("proxilp: only `proxilp serve` starts workers\n", stderr);
        return EXIT_BAD_INPUT;
    }
    daemon_link link = {0};
    reporter *reporter = receive_setup(&link) ? reporter_start(&link) : NULL;
    int status = reporter ? EXIT_SUCCESS : EXIT_FAILURE;
    if (reporter)
        answer_frames(&link, reporter);
    reporter_stop(reporter);
    proxilp_limits_free(link.limits);
    strbuf_free(&link.input);
    return status;
}
