/* The files named on a command line, in memory, with the companions of a lone SMPS file. */
#ifndef PROXILP_SERVER_INPUTS_H
#define PROXILP_SERVER_INPUTS_H

#include <limits.h>
#include <sys/stat.h>

#include "api/request.h"

enum { SMPS_PARTS = 3 };

typedef struct {
    int count;
    api_file file[SMPS_PARTS];
    bool core_is_alone; /* named like the core of SMPS, but without companions */
    bool mapped[SMPS_PARTS];
    struct stat identity[SMPS_PARTS];
    char companion[SMPS_PARTS][PATH_MAX];
} inputs;

/* "-" is standard input. Close the inputs after an error too. */
proxilp_error *inputs_open(inputs *inputs, const char *const *paths, int count);
void inputs_close(inputs *inputs);
/* Whether the path leads to one of the files. */
bool inputs_include(const inputs *inputs, const char *path);

#endif
