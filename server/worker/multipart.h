/* Splits a multipart/form-data body. */
#ifndef PROXILP_SERVER_MULTIPART_H
#define PROXILP_SERVER_MULTIPART_H

#include <stddef.h>

enum { MULTIPART_MAX_PARTS = 32, MULTIPART_NAME_SIZE = 256 };

typedef struct {
    char name[MULTIPART_NAME_SIZE], filename[MULTIPART_NAME_SIZE]; /* "" when not given */
    const char *data;                                              /* points into the body */
    size_t size;
} multipart_part;

/* Returns NULL, or a sentence on what is wrong. Depends on nothing but its arguments. */
const char *multipart_split(const char *content_type, const char *body, size_t size,
                            multipart_part parts[MULTIPART_MAX_PARTS], int *count);

#endif
