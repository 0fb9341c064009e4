/* What the machine, or the container, lets this process use. */
#ifndef PROXILP_SERVER_MACHINE_H
#define PROXILP_SERVER_MACHINE_H

#include <stdint.h>

/* The physical memory in bytes, or the cgroup's limit if that is less. */
int64_t machine_memory(void);

/* The least memory limit of a cgroup and its ancestors, in either version; INT64_MAX with none.
 * `membership` is a file like /proc/self/cgroup, and `mount` a folder like /sys/fs/cgroup. */
int64_t cgroup_memory_limit(const char *membership, const char *mount);

/* Raises the limit on open files as far as allowed, and returns it. */
int64_t machine_raise_file_limit(void);

/* The resident bytes of a process that no file backs; 0 when unknown. */
int64_t process_memory(int pid);

#endif
