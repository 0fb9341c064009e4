/* The room on the disk of the data folder, and how much of it is held back.
 *
 * New jobs and temporary files must leave the reserve, which is for results. Results must leave the ballast,
 * a file that is given up when the disk is truly full, so that jobs can still be cancelled and deleted. */
#ifndef PROXILP_SERVER_DISK_H
#define PROXILP_SERVER_DISK_H

#include <stdint.h>

/* In bytes. What has no known limit is DISK_UNLIMITED. */
typedef struct {
    int64_t unused, largest_file;
    int64_t reserve, ballast;
} disk_room;

#define DISK_UNLIMITED (INT64_C(1) << 58)

/* `path` is any file or folder on the disk. */
disk_room disk_measure(const char *path);

/* The ballast lies beside the file `database`. */
int64_t ballast_size(const char *database);
/* Lays it down, as far as half of the room goes. */
void ballast_restore(const char *database);
void ballast_drop(const char *database);

#endif
