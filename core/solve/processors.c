/* How many processors the process may use. */
#include <limits.h>
#include <math.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "proxilp/options.h"

#define CGROUP_ROOT "/sys/fs/cgroup"

/* Reads up to two integers from a file, and returns how many. */
static int read_pair(const char *folder, const char *name, long long pair[2]) {
    char path[PATH_MAX + 64];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "re");
    if (!file)
        return 0;
    int count = fscanf(file, "%lld %lld", &pair[0], &pair[1]);
    fclose(file);
    return count;
}

static double share(long long quota, long long period) {
    return quota > 0 && period > 0 ? (double)quota / (double)period : INFINITY;
}

static double version_1_quota(void) {
    long long quota[2], period[2];
    bool known = read_pair(CGROUP_ROOT "/cpu", "cpu.cfs_quota_us", quota) > 0 && quota[0] > 0 &&
                 read_pair(CGROUP_ROOT "/cpu", "cpu.cfs_period_us", period) > 0;
    return known ? share(quota[0], period[0]) : INFINITY;
}

/* The tightest quota from the process's own group up to the root. */
static double version_2_quota(void) {
    char folder[PATH_MAX + sizeof CGROUP_ROOT] = CGROUP_ROOT, line[PATH_MAX];
    FILE *groups = fopen("/proc/self/cgroup", "re");
    while (groups && fgets(line, sizeof line, groups))
        if (strncmp(line, "0::/", 4) == 0 && line[4] != '\n')
            snprintf(folder, sizeof folder, CGROUP_ROOT "%.*s", (int)strcspn(line + 3, "\n"), line + 3);
    if (groups)
        fclose(groups);
    double tightest = INFINITY;
    for (; strlen(folder) >= strlen(CGROUP_ROOT); *strrchr(folder, '/') = '\0') {
        long long pair[2];
        if (read_pair(folder, "cpu.max", pair) == 2)
            tightest = fmin(tightest, share(pair[0], pair[1]));
    }
    return tightest;
}

int proxilp_available_threads(void) {
    cpu_set_t allowed;
    long count = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed)
                                                                     : sysconf(_SC_NPROCESSORS_ONLN);
    if (count <= 1)
        return 1;
    return (int)fmin((double)count, ceil(fmin(version_2_quota(), version_1_quota())));
}
