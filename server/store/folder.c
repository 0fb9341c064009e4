#include "server/store/folder.h"

#include "server/base/disk.h"
#include "server/base/log.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LOCK_TRIES = 50, LOCK_PAUSE_MILLISECONDS = 10, OPEN_FOLDERS = 8 };

static bool join(char path[PATH_MAX], const char *parent, const char *name) {
    errno = ENAMETOOLONG;
    return snprintf(path, PATH_MAX, "%s/%s", parent, name) < PATH_MAX;
}

static int open_folder(const char *path) {
    return open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

static bool make_folders(const char *path) {
    char partial[PATH_MAX];
    if (!join(partial, path, ""))
        return false;
    for (char *slash = partial; (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        if (mkdir(partial, slash[1] ? 0777 : 0700) != 0 && errno != EEXIST)
            return false;
        *slash = '/';
    }
    return true;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
    (void)status;
    (void)kind;
    (void)place;
    remove(path);
    return 0;
}

static void remove_tree(const char *path) {
    nftw(path, remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

/* A daemon that was just killed takes a moment to let go. */
static bool take_lock(folder *self, const char *data) {
    char path[PATH_MAX];
    if (!join(path, data, "proxilp.lock") ||
        (self->lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600)) < 0)
        return false;
    for (int tries = 1; flock(self->lock, LOCK_EX | LOCK_NB) != 0; tries++) {
        if (errno != EWOULDBLOCK || tries == LOCK_TRIES)
            return false;
        uv_sleep(LOCK_PAUSE_MILLISECONDS);
    }
    return true;
}

/* Each process keeps its spool folder locked, so one that can be locked has been left behind. */
static void remove_stale_spools(DIR *spools, const char *parent) {
    for (const struct dirent *entry; (entry = readdir(spools));) {
        char path[PATH_MAX];
        if (strncmp(entry->d_name, "proxilp-", strlen("proxilp-")) != 0 || !join(path, parent, entry->d_name))
            continue;
        int spool = open_folder(path);
        if (spool < 0)
            continue;
        if (flock(spool, LOCK_EX | LOCK_NB) == 0)
            remove_tree(path);
        close(spool);
    }
}

static bool make_spool(folder *self, const char *data) {
    char parent[PATH_MAX];
    DIR *spools = join(parent, data, "spool") && make_folders(parent) ? opendir(parent) : NULL;
    if (!spools)
        return false;
    /* Keeps replicas that start together from removing each other's new folders. */
    flock(dirfd(spools), LOCK_EX);
    remove_stale_spools(spools, parent);
    bool made = join(self->spool, parent, "proxilp-XXXXXX") && mkdtemp(self->spool) &&
                (self->spool_lock = open_folder(self->spool)) >= 0 && flock(self->spool_lock, LOCK_EX) == 0;
    int cause = errno;
    closedir(spools);
    errno = cause;
    return made;
}

static bool take_database(folder *self, const char *data) {
    if (!take_lock(self, data))
        return false;
    struct stat file;
    if (stat(self->database, &file) == 0 && file.st_size == 0)
        LOG(WARNING, "empty_store", LOG_TEXT("file", self->database),
            LOG_TEXT("detail",
                     "the file has 0 bytes, so the daemon starts with no jobs; if it had any, stop it "
                     "and restore a backup"));
    /* Even opening the store takes some room. */
    disk_room disk = disk_measure(data);
    if (disk.unused < disk.ballast / 2)
        ballast_drop(self->database);
    return true;
}

bool folder_open(folder *self, const char *path, bool exclusive, char message[STORE_MESSAGE_SIZE]) {
    self->lock = self->spool_lock = -1;
    char data[PATH_MAX];
    if (make_folders(path) && realpath(path, data) && join(self->database, data, "proxilp.db") &&
        (!exclusive || take_database(self, data)) && make_spool(self, data))
        return true;
    if (errno == EWOULDBLOCK)
        snprintf(message, STORE_MESSAGE_SIZE,
                 "the data folder %s is in use by another proxilp daemon: stop it, or choose another --data",
                 path);
    else
        snprintf(message, STORE_MESSAGE_SIZE, "cannot use the data folder %s (--data): %m", path);
    return false;
}

void folder_close(folder *self) {
    if (self->spool_lock >= 0) {
        remove_tree(self->spool);
        close(self->spool_lock);
    }
    if (self->lock >= 0)
        close(self->lock);
}
