#include "server/base/machine.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

/* Walks up from `group`, which it shortens. Inside a container only the top of that path exists. */
static int64_t least_limit(const char *mount, const char *hierarchy, char *group, const char *name) {
    int64_t least = INT64_MAX;
    for (char *slash = group + strlen(group); slash; slash = strrchr(group, '/')) {
        *slash = '\0';
        char path[2 * PATH_MAX];
        snprintf(path, sizeof path, "%s%s%s/%s", mount, hierarchy, group, name);
        FILE *file = fopen(path, "re");
        if (!file)
            continue;
        int64_t limit;
        if (fscanf(file, "%" SCNd64, &limit) == 1 && limit > 0 && limit < least)
            least = limit;
        fclose(file);
    }
    return least;
}

int64_t cgroup_memory_limit(const char *membership, const char *mount) {
    FILE *groups = fopen(membership, "re");
    if (!groups)
        return INT64_MAX;
    int64_t least = INT64_MAX;
    for (char line[PATH_MAX]; fgets(line, sizeof line, groups);) {
        line[strcspn(line, "\n")] = '\0';
        char *version_1 = strstr(line, ":memory:");
        int64_t limit = INT64_MAX;
        if (strncmp(line, "0::", 3) == 0)
            limit = least_limit(mount, "", line + 3, "memory.max");
        else if (version_1)
            limit = least_limit(mount, "/memory", version_1 + strlen(":memory:"), "memory.limit_in_bytes");
        least = limit < least ? limit : least;
    }
    fclose(groups);
    return least;
}

int64_t machine_memory(void) {
    int64_t physical = (int64_t)sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
    int64_t limit = cgroup_memory_limit("/proc/self/cgroup", "/sys/fs/cgroup");
    return limit < physical ? limit : physical;
}

int64_t machine_raise_file_limit(void) {
    struct rlimit files = {0};
    getrlimit(RLIMIT_NOFILE, &files);
    struct rlimit raised = {files.rlim_max, files.rlim_max};
    rlim_t limit = setrlimit(RLIMIT_NOFILE, &raised) == 0 ? raised.rlim_cur : files.rlim_cur;
    return limit < INT_MAX ? (int64_t)limit : INT_MAX;
}

int64_t process_memory(int pid) {
    char path[32];
    snprintf(path, sizeof path, "/proc/%d/statm", pid);
    FILE *file = fopen(path, "re");
    if (!file)
        return 0;
    int64_t resident = 0, shared = 0;
    int count = fscanf(file, "%*s %" SCNd64 " %" SCNd64, &resident, &shared);
    fclose(file);
    return count == 2 ? (resident - shared) * sysconf(_SC_PAGESIZE) : 0;
}
