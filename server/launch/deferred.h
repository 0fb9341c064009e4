/* libmicrohttpd and GnuTLS take longer to load than a small model takes to solve, so the binary loads them
 * only for the commands that use them. */
#ifndef PROXILP_SERVER_DEFERRED_H
#define PROXILP_SERVER_DEFERRED_H

/* Call it before any of their functions. Returns NULL, or why it failed. */
const char *deferred_libraries_load(void);

#endif
