/* The data folder: its lock, and a spool folder for each process that uses it. */
#ifndef PROXILP_STORE_FOLDER_H
#define PROXILP_STORE_FOLDER_H

#include "server/store/store.h"

#include <limits.h>

typedef struct {
    char database[PATH_MAX];
    char spool[PATH_MAX];
    int lock, spool_lock;
} folder;

/* An `exclusive` folder is refused while another process holds it so. */
bool folder_open(folder *folder, const char *path, bool exclusive, char message[STORE_MESSAGE_SIZE]);
/* Also after a failed folder_open. */
void folder_close(folder *folder);

#endif
