#include "server/base/disk.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

/* The reserve and the ballast together, unless that is over a quarter of the disk. */
enum { HELD_BACK = 32 << 20 };

typedef struct {
    char text[PATH_MAX + sizeof "-ballast"];
} ballast_path;

disk_room disk_measure(const char *path) {
    disk_room room = {.unused = DISK_UNLIMITED, .largest_file = DISK_UNLIMITED};
    int64_t capacity = DISK_UNLIMITED;
    struct statvfs disk;
    if (statvfs(path, &disk) == 0 && disk.f_blocks > 0) {
        room.unused = (int64_t)(disk.f_bavail * disk.f_frsize);
        capacity = (int64_t)(disk.f_blocks * disk.f_frsize);
    }
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur < (rlim_t)DISK_UNLIMITED)
        room.largest_file = (int64_t)limit.rlim_cur;
    if (room.largest_file < capacity)
        capacity = room.largest_file;
    int64_t held_back = capacity / 4 < HELD_BACK ? capacity / 4 : HELD_BACK;
    room.ballast = held_back / 4;
    room.reserve = held_back - room.ballast;
    return room;
}

static ballast_path beside(const char *database) {
    ballast_path path;
    snprintf(path.text, sizeof path.text, "%s-ballast", database);
    return path;
}

int64_t ballast_size(const char *database) {
    ballast_path path = beside(database);
    struct stat file;
    return stat(path.text, &file) == 0 ? file.st_size : 0;
}

void ballast_restore(const char *database) {
    disk_room room = disk_measure(database);
    int64_t held = ballast_size(database), half = (held + room.unused) / 2;
    int64_t size = half < room.ballast ? half : room.ballast;
    if (held >= size)
        return;
    ballast_path path = beside(database);
    int file = open(path.text, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    if (file < 0)
        return;
    posix_fallocate(file, 0, size);
    close(file);
}

void ballast_drop(const char *database) {
    ballast_path path = beside(database);
    unlink(path.text);
}
