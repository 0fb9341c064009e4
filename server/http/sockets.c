#include "server/http/sockets.h"

#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { BACKLOG = 4096, MOST_LINGERING = 64, LINGER_MILLISECONDS = 30000, LINGER_IDLE_MILLISECONDS = 2000 };

static int listen_at(const struct addrinfo *candidate) {
    int on = 1, socket_ = socket(candidate->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (socket_ < 0)
        return -1;
    setsockopt(socket_, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    if (bind(socket_, candidate->ai_addr, candidate->ai_addrlen) == 0 && listen(socket_, BACKLOG) == 0)
        return socket_;
    int cause = errno;
    close(socket_);
    errno = cause;
    return -1;
}

static void describe(listening_socket *listener) {
    struct sockaddr_storage address;
    socklen_t size = sizeof address;
    char host[INET6_ADDRSTRLEN + 16] = "", port[8] = "";
    if (getsockname(listener->socket, (struct sockaddr *)&address, &size) == 0)
        getnameinfo((struct sockaddr *)&address, size, host, sizeof host, port, sizeof port,
                    NI_NUMERICHOST | NI_NUMERICSERV);
    snprintf(listener->address, LISTENER_ADDRESS_SIZE, strchr(host, ':') ? "[%s]:%s" : "%s:%s", host, port);
    listener->loopback = strncmp(host, "127.", 4) == 0 || strcmp(host, "::1") == 0;
}

bool listener_open(listening_socket *listener, const char *address, char message[SETTINGS_MESSAGE_SIZE]) {
    const char *colon = strrchr(address, ':');
    char *end = NULL;
    long port = colon ? strtol(colon + 1, &end, 10) : -1;
    if (port < 0 || port > UINT16_MAX || end == colon + 1 || *end || colon == address) {
        snprintf(message, SETTINGS_MESSAGE_SIZE,
                 "--listen needs HOST:PORT, such as 127.0.0.1:8080, not \"%s\"", address);
        return false;
    }
    char host[NI_MAXHOST];
    bool bracketed = address[0] == '[' && colon[-1] == ']';
    snprintf(host, sizeof host, "%.*s", (int)(colon - address) - 2 * bracketed, address + bracketed);
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV}, *candidates;
    int error = getaddrinfo(host, colon + 1, &hints, &candidates);
    listener->socket = -1;
    for (const struct addrinfo *c = error ? NULL : candidates; c && listener->socket < 0; c = c->ai_next)
        listener->socket = listen_at(c);
    if (listener->socket < 0)
        snprintf(message, SETTINGS_MESSAGE_SIZE, "cannot listen on %s: %s; choose another with --listen",
                 address, error ? gai_strerror(error) : strerror(errno));
    else
        describe(listener);
    if (!error)
        freeaddrinfo(candidates);
    return listener->socket >= 0;
}

typedef struct lingering_socket {
    uv_poll_t poll;
    int socket;
    lingering_set *set;
    uint64_t started_at, read_at;
    LIST_ENTRY(lingering_socket) link;
} lingering_socket;

static void on_closed(uv_handle_t *handle) {
    lingering_socket *lingering = handle->data;
    close(lingering->socket);
    free(lingering);
}

static void stop_lingering(lingering_socket *lingering) {
    LIST_REMOVE(lingering, link);
    lingering->set->count--;
    uv_close((uv_handle_t *)&lingering->poll, on_closed);
}

static void on_readable(uv_poll_t *poll, int status, int events) {
    (void)events;
    lingering_socket *lingering = poll->data;
    char dropped[65536];
    ssize_t count = status < 0 ? 0 : recv(lingering->socket, dropped, sizeof dropped, MSG_DONTWAIT);
    lingering->read_at = uv_now(poll->loop);
    if (count == 0 || (count < 0 && errno != EAGAIN && errno != EINTR))
        stop_lingering(lingering);
}

void linger_start(lingering_set *set, uv_loop_t *loop, int socket) {
    lingering_socket *lingering = set->count < MOST_LINGERING ? calloc(1, sizeof *lingering) : NULL;
    if (!lingering)
        return;
    lingering->socket = fcntl(socket, F_DUPFD_CLOEXEC, 0);
    if (lingering->socket < 0 || uv_poll_init(loop, &lingering->poll, lingering->socket) != 0) {
        if (lingering->socket >= 0)
            close(lingering->socket);
        free(lingering);
        return;
    }
    shutdown(socket, SHUT_WR);
    lingering->set = set;
    lingering->started_at = lingering->read_at = uv_now(loop);
    lingering->poll.data = lingering;
    uv_poll_start(&lingering->poll, UV_READABLE, on_readable);
    LIST_INSERT_HEAD(&set->sockets, lingering, link);
    set->count++;
}

void linger_expire(lingering_set *set, uint64_t now) {
    lingering_socket *next;
    for (lingering_socket *lingering = LIST_FIRST(&set->sockets); lingering; lingering = next) {
        next = LIST_NEXT(lingering, link);
        if (now - lingering->started_at > LINGER_MILLISECONDS ||
            now - lingering->read_at > LINGER_IDLE_MILLISECONDS)
            stop_lingering(lingering);
    }
}
