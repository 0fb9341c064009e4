/* The files built into the binary; embed.cmake writes the table. */
#ifndef PROXILP_SERVER_ASSETS_H
#define PROXILP_SERVER_ASSETS_H

typedef struct {
    const char *path; /* where it is served; NULL ends the table */
    const char *start, *end;
} embedded_asset;

extern const embedded_asset embedded_assets[];

#endif
