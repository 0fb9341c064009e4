/* libmicrohttpd on the loop: connections, their limits and deadlines, and each request's way to its route. */
#ifndef PROXILP_SERVER_HTTP_SERVER_H
#define PROXILP_SERVER_HTTP_SERVER_H

#include "server/service.h"

typedef struct http_server http_server;

/* Takes the listening socket, even if it fails. */
http_server *http_open(service *service, int listener, char message[SETTINGS_MESSAGE_SIZE]);

/* Makes libmicrohttpd run in the loop's next turn, which it does not do by itself after a resume. */
void http_wake(http_server *server);

/* The steps of a shutdown: end the streams; accept no more and end the long polls; handle nothing more. */
void http_end_streams(http_server *server);
void http_stop_accepting(http_server *server);
void http_halt(http_server *server);
/* Whether a request is still unanswered; and whether one waits for a callback. */
bool http_has_exchanges(const http_server *server);
bool http_awaits_work(const http_server *server);
/* Once no work is awaited. The loop must run on to free it. */
void http_close(http_server *server);

#endif
