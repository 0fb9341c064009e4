/* SCIP's .smps file, which lists the three files of an SMPS model. Only the command line reads one, since the
 * daemon must open no path that a client names. */
#ifndef PROXILP_SERVER_SMPS_LIST_H
#define PROXILP_SERVER_SMPS_LIST_H

#include "server/commands/inputs.h"

/* The paths count from the list's folder. False when the file is not a list of three. */
bool smps_list_read(const char *path, char listed[SMPS_PARTS][PATH_MAX]);

#endif
