/* An output file that is replaced as a whole by each better plan, so that a run may be killed at any moment.
 */
#ifndef PROXILP_SERVER_CHECKPOINT_H
#define PROXILP_SERVER_CHECKPOINT_H

#include <stdio.h>

#include "proxilp.h"

typedef struct checkpoint checkpoint;
typedef bool checkpoint_writer(void *context, FILE *out, const proxilp_result *result);

/* Whether the path is free or a regular file, and not something like a pipe. */
bool checkpoint_suits(const char *path);
/* Tries the path, and leaves the file as it is. NULL with the reason in errno. */
checkpoint *checkpoint_new(const char *path, checkpoint_writer *writer, void *context);
void checkpoint_free(checkpoint *checkpoint);

/* A proxilp_callback, which does not wait for the disk. Of the plans that come during a write, the last is
 * next.
 */
void checkpoint_offer(void *checkpoint, const proxilp_result *result);
/* Writes the result, after which offers are ignored. False with the reason in errno. */
bool checkpoint_finish(checkpoint *checkpoint, const proxilp_result *result);

#endif
