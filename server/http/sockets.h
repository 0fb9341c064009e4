/* The sockets that libmicrohttpd does not look after: the listener, and those being closed gently. */
#ifndef PROXILP_SERVER_SOCKETS_H
#define PROXILP_SERVER_SOCKETS_H

#include <sys/queue.h>
#include <uv.h>

#include "server/settings.h"

enum { LISTENER_ADDRESS_SIZE = 80 };

typedef struct {
    int socket;
    char address[LISTENER_ADDRESS_SIZE]; /* HOST:PORT as bound */
    bool loopback;
} listening_socket;

bool listener_open(listening_socket *listener, const char *address, char message[SETTINGS_MESSAGE_SIZE]);

/* Closing a socket with unread input resets it, and a client that is still sending a body would then never
 * see why it was refused. So the input is read and dropped for a while first. Zero is the empty set. */
typedef struct {
    LIST_HEAD(, lingering_socket) sockets;
    int count;
} lingering_set;

/* Works on a duplicate, so the caller still closes `socket`. */
void linger_start(lingering_set *set, uv_loop_t *loop, int socket);
/* Closes those whose time is over at `now` on the loop's clock; UINT64_MAX closes all. */
void linger_expire(lingering_set *set, uint64_t now);

#endif
