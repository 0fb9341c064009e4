#include "server/http/server.h"

#include <gnutls/gnutls.h>
#include <inttypes.h>
#include <malloc.h>
#include <math.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "server/http/handlers.h"
#include "server/http/sockets.h"
#include "server/http/watchers.h"

/* At its own limit libmicrohttpd leaves clients waiting, so it gets spare connections to refuse them on. */
enum { SPARE_CONNECTIONS = 128, SPARE_PATIENCE = 2000 };
enum { SWEEP_MILLISECONDS = 250, HANGUP_BATCH = 256, CROWD = 32 };

/* libmicrohttpd keeps a request's head, a record for each of its fields, and the response's head in one pool.
 * A request that left it too little would be carried out and get no answer. */
enum { POOL_BYTES = 64 << 10, LARGEST_HEAD = 48 << 10, FIELD_BYTES = 64 };

typedef struct connection {
    http_server *server;
    struct MHD_Connection *handle;
    int socket;
    exchange *exchange;
    uint64_t since; /* when it opened, or its last request ended */
    bool over_limit, expired, has_unread_body;
    LIST_ENTRY(connection) link;
} connection;

struct http_server {
    service *service;
    struct MHD_Daemon *daemon;
    uv_poll_t poll;
    uv_idle_t next_turn;
    uv_timer_t sweep;
    int open_handles;
    bool woken, halted;
    LIST_HEAD(, connection) connections;
    int64_t most_connections; /* since memory was last returned */
    lingering_set lingering;
    strbuf certificate, private_key;
};

/* ---- Running libmicrohttpd ---- */

static void on_next_turn(uv_idle_t *handle) {
    http_server *server = handle->data;
    server->woken = false;
    MHD_run(server->daemon);
    MHD_UNSIGNED_LONG_LONG timeout;
    if (server->woken || (MHD_get_timeout(server->daemon, &timeout) && timeout == 0))
        uv_idle_start(handle, on_next_turn);
    else
        uv_idle_stop(handle);
}

static void on_ready(uv_poll_t *poll, int status, int events) {
    (void)status, (void)events;
    on_next_turn(&((http_server *)poll->data)->next_turn);
}

void http_wake(http_server *server) {
    server->woken = true;
    if (!server->halted)
        uv_idle_start(&server->next_turn, on_next_turn);
}

/* ---- Requests ---- */

static connection *connection_of(struct MHD_Connection *handle) {
    return MHD_get_connection_info(handle, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
}

/* libmicrohttpd takes no response in the middle of a body, so a refusal then goes out by hand. */
static void send_refusal_by_hand(connection *c) {
    exchange *x = c->exchange;
    const strbuf *body = exchange_text(x);
    strbuf out = {0};
    strbuf_printf(&out,
                  "HTTP/1.1 %u %s\r\nConnection: close\r\nContent-Type: application/problem+json\r\n"
                  "Content-Length: %zu\r\n",
                  x->status, MHD_get_reason_phrase_for(x->status), body->size);
    if (x->cors_origin && !strpbrk(x->cors_origin, "\r\n"))
        strbuf_printf(&out, "Access-Control-Allow-Origin: %s\r\n", x->cors_origin);
    strbuf_puts(&out, "\r\n");
    strbuf_add(&out, body->data, body->size);
    const union MHD_ConnectionInfo *tls =
        MHD_get_connection_info(c->handle, MHD_CONNECTION_INFO_GNUTLS_SESSION);
    if (!out.failed && tls)
        gnutls_record_send(tls->tls_session, out.data, out.size);
    else if (!out.failed)
        send(c->socket, out.data, out.size, MSG_NOSIGNAL | MSG_DONTWAIT);
    strbuf_free(&out);
    x->queued = true;
    x->service->metrics.responses[x->status]++;
}

static enum MHD_Result queue_response(connection *c) {
    exchange *x = c->exchange;
    if (x->broken || x->queued)
        return MHD_NO;
    if (c->over_limit || x->service->phase >= SERVICE_FLUSHING)
        exchange_add_header(x, "Connection", "close");
    x->queued = true;
    x->service->metrics.responses[x->status]++;
    return MHD_queue_response(c->handle, x->status, x->response);
}

static bool head_fits(struct MHD_Connection *handle) {
    size_t size = MHD_get_connection_info(handle, MHD_CONNECTION_INFO_REQUEST_HEADER_SIZE)->header_size;
    int fields = MHD_get_connection_values_n(
        handle, MHD_HEADER_KIND | MHD_GET_ARGUMENT_KIND | MHD_COOKIE_KIND, NULL, NULL);
    const char *cookies = MHD_lookup_connection_value(handle, MHD_HEADER_KIND, "Cookie"); /* are kept twice */
    return size + (size_t)fields * FIELD_BYTES + (cookies ? strlen(cookies) : 0) <= LARGEST_HEAD;
}

static enum MHD_Result begin_request(connection *c, const char *path, const char *method) {
    service *service = c->server->service;
    exchange *x = c->exchange = exchange_new(service, c->handle, path);
    if (!x)
        return MHD_NO;
    c->since = uv_now(service->loop);
    const char *length = exchange_header(x, "Content-Length");
    c->has_unread_body = (length && strcmp(length, "0") != 0) || exchange_header(x, "Transfer-Encoding");
    if (!head_fits(c->handle)) {
        exchange_refuse(x, PROBLEM_QUERY_TOO_LONG,
                        "the query and the headers take more than %d kB; give long options in the body, or "
                        "as fields of a form",
                        LARGEST_HEAD >> 10);
        send_refusal_by_hand(c);
        return MHD_NO;
    }
    route_admit(x, method);
    bool is_probe = x->route && (x->route->handle == handle_health || x->route->handle == handle_metrics);
    if (c->over_limit && !x->status && !is_probe)
        exchange_refuse(x, PROBLEM_TOO_MANY_CONNECTIONS,
                        "the %" PRId64 " connections of --max-connections are open",
                        service->settings.max_connections);
    /* A response on this first call closes the connection, which is worth it only to skip a body. */
    return x->status && c->has_unread_body ? queue_response(c) : MHD_YES;
}

static enum MHD_Result take_body(connection *c, const char *bytes, size_t *size) {
    exchange *x = c->exchange;
    if (x->awaiting)
        return MHD_YES;
    if (!x->status)
        upload_add(x, bytes, *size);
    *size = 0;
    if (x->status && !x->queued)
        send_refusal_by_hand(c);
    else if (x->awaiting)
        exchange_suspend(x);
    return x->status ? MHD_NO : MHD_YES;
}

static enum MHD_Result end_request(connection *c) {
    exchange *x = c->exchange;
    if (x->suspended)
        return MHD_YES;
    c->has_unread_body = false;
    if (!x->status && !x->handled && upload_complete(x)) {
        x->handled = true;
        x->route->handle(x);
    }
    if (x->status)
        return queue_response(c);
    exchange_suspend(x);
    return MHD_YES;
}

static enum MHD_Result on_request(void *context, struct MHD_Connection *handle, const char *path,
                                  const char *method, const char *version, const char *bytes, size_t *size,
                                  void **marker) {
    (void)context, (void)version;
    connection *c = connection_of(handle);
    if (!c || c->expired)
        return MHD_NO;
    if (!*marker) {
        *marker = c;
        return begin_request(c, path, method);
    }
    return *size ? take_body(c, bytes, size) : end_request(c);
}

static void on_request_over(void *context, struct MHD_Connection *handle, void **marker,
                            enum MHD_RequestTerminationCode why) {
    (void)handle, (void)why;
    const http_server *server = context;
    connection *c = *marker;
    if (!c || !c->exchange)
        return;
    exchange_free(c->exchange);
    c->exchange = NULL;
    c->since = uv_now(server->service->loop);
}

/* Keeps a %00 from cutting the path short, which would turn an unknown route into a known one. */
static size_t unescape(void *context, struct MHD_Connection *handle, char *text) {
    (void)context, (void)handle;
    return text[0] == '/' && strstr(text, "%00") ? strlen(text) : MHD_http_unescape(text);
}

/* ---- Connections ---- */

static connection *open_connection(http_server *server, struct MHD_Connection *handle) {
    service *service = server->service;
    connection *c = calloc(1, sizeof *c);
    if (!c)
        return NULL;
    c->server = server;
    c->handle = handle;
    c->socket = MHD_get_connection_info(handle, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    c->since = uv_now(service->loop);
    c->over_limit = service->metrics.connections >= service->settings.max_connections;
    service->metrics.connections += !c->over_limit;
    if (service->metrics.connections > server->most_connections)
        server->most_connections = service->metrics.connections;
    LIST_INSERT_HEAD(&server->connections, c, link);
    return c;
}

static void close_connection(connection *c) {
    http_server *server = c->server;
    if (c->has_unread_body && !c->expired && !server->halted)
        linger_start(&server->lingering, server->service->loop, c->socket);
    server->service->metrics.connections -= !c->over_limit;
    LIST_REMOVE(c, link);
    free(c);
    http_wake(server); /* only another run accepts the clients that waited for this slot */
}

static void on_connection(void *context, struct MHD_Connection *handle, void **slot,
                          enum MHD_ConnectionNotificationCode event) {
    if (event == MHD_CONNECTION_NOTIFY_STARTED)
        *slot = open_connection(context, handle);
    else if (*slot)
        close_connection(*slot);
}

/* libmicrohttpd's own timeout sees only silence, and a byte now and then would outlive it. */
static void enforce_deadline(connection *c, uint64_t now) {
    const serve_settings *settings = &c->server->service->settings;
    exchange *x = c->exchange;
    if (c->expired || (x && (x->handled || x->status || x->suspended)))
        return;
    double allowed =
        1e3 * (x ? settings->request_timeout : fmin(settings->request_timeout, settings->idle_timeout));
    if ((double)(now - c->since) <= (c->over_limit ? fmin(allowed, SPARE_PATIENCE) : allowed))
        return;
    if (x) {
        exchange_refuse(x, PROBLEM_REQUEST_TIMEOUT,
                        "the request took more than the %g s of --request-timeout",
                        settings->request_timeout);
        send_refusal_by_hand(c);
    }
    c->expired = true;
    shutdown(c->socket, SHUT_RDWR);
}

/* libmicrohttpd does not watch a suspended connection, and it misses a close that comes together with the
 * last bytes, since its epoll is edge-triggered. Shutting the input makes a new edge. */
static void notice_hangups(connection **batch, nfds_t count) {
    struct pollfd sockets[HANGUP_BATCH];
    for (nfds_t k = 0; k < count; k++)
        sockets[k] = (struct pollfd){.fd = batch[k]->socket, .events = POLLRDHUP};
    if (!count || poll(sockets, count, 0) <= 0)
        return;
    for (nfds_t k = 0; k < count; k++) {
        if (!sockets[k].revents)
            continue;
        shutdown(batch[k]->socket, SHUT_RD);
        if (batch[k]->exchange) {
            watcher_dismiss(batch[k]->exchange);
            analysis_abandon(batch[k]->exchange);
        }
    }
}

/* The buffers of a crowd of connections would otherwise stay in the heap for good. */
static void return_memory(http_server *server) {
    int64_t open = server->service->metrics.connections;
    if (server->most_connections > 4 * open + CROWD) {
        malloc_trim(0);
        server->most_connections = open;
    }
}

static void on_sweep(uv_timer_t *timer) {
    http_server *server = timer->data;
    uint64_t now = uv_now(timer->loop);
    connection *batch[HANGUP_BATCH];
    nfds_t count = 0;
    for (connection *c = LIST_FIRST(&server->connections); c; c = LIST_NEXT(c, link)) {
        enforce_deadline(c, now);
        if (c->exchange)
            events_keep_alive(c->exchange);
        batch[count++] = c;
        if (count == HANGUP_BATCH) {
            notice_hangups(batch, count);
            count = 0;
        }
    }
    notice_hangups(batch, count);
    linger_expire(&server->lingering, now);
    return_memory(server);
    http_wake(server);
}

/* ---- Opening and closing ---- */

static bool read_pem(strbuf *text, const char *flag, const char *path, char *message) {
    int error = strbuf_add_file(text, path);
    if (error)
        snprintf(message, SETTINGS_MESSAGE_SIZE, "%s %s: %s", flag, path, strerror(error));
    return !error;
}

/* Tries the pair first, since libmicrohttpd would not say what is wrong with it. */
static bool load_tls(http_server *server, char *message) {
    const serve_settings *settings = &server->service->settings;
    if (!read_pem(&server->certificate, "--tls-cert", settings->tls_cert, message) ||
        !read_pem(&server->private_key, "--tls-key", settings->tls_key, message))
        return false;
    gnutls_datum_t certificate = {(unsigned char *)server->certificate.data, server->certificate.size};
    gnutls_datum_t key = {(unsigned char *)server->private_key.data, server->private_key.size};
    gnutls_certificate_credentials_t credentials;
    int error = gnutls_certificate_allocate_credentials(&credentials);
    if (!error) {
        error = gnutls_certificate_set_x509_key_mem(credentials, &certificate, &key, GNUTLS_X509_FMT_PEM);
        gnutls_certificate_free_credentials(credentials);
    }
    if (error < 0)
        snprintf(message, SETTINGS_MESSAGE_SIZE,
                 "--tls-cert and --tls-key are not a PEM certificate and its key: %s",
                 gnutls_strerror(error));
    return error >= 0;
}

static struct MHD_Daemon *start_daemon(http_server *server, int listener) {
    const serve_settings *settings = &server->service->settings;
    struct MHD_OptionItem tls[] = {{MHD_OPTION_HTTPS_MEM_CERT, 0, server->certificate.data},
                                   {MHD_OPTION_HTTPS_MEM_KEY, 0, server->private_key.data},
                                   {MHD_OPTION_HTTPS_PRIORITIES, 0, "NORMAL:-VERS-TLS1.0:-VERS-TLS1.1"},
                                   {MHD_OPTION_END, 0, NULL}};
    struct MHD_OptionItem options[] = {
        {MHD_OPTION_LISTEN_SOCKET, listener, NULL},
        {MHD_OPTION_CONNECTION_LIMIT, settings->max_connections + SPARE_CONNECTIONS, NULL},
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, POOL_BYTES, NULL},
        {MHD_OPTION_CONNECTION_TIMEOUT, (intptr_t)ceil(settings->idle_timeout), NULL},
        {settings->tls_cert ? MHD_OPTION_ARRAY : MHD_OPTION_END, 0, tls},
        {MHD_OPTION_END, 0, NULL}};
    unsigned flags = MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME | (settings->tls_cert ? MHD_USE_TLS : 0);
    return MHD_start_daemon(flags, 0, NULL, NULL, on_request, server, MHD_OPTION_ARRAY, options,
                            MHD_OPTION_NOTIFY_COMPLETED, on_request_over, server,
                            MHD_OPTION_NOTIFY_CONNECTION, on_connection, server, MHD_OPTION_UNESCAPE_CALLBACK,
                            unescape, NULL, MHD_OPTION_END);
}

static void free_server(http_server *server) {
    strbuf_free(&server->certificate);
    strbuf_free(&server->private_key);
    free(server);
}

http_server *http_open(service *service, int listener, char message[SETTINGS_MESSAGE_SIZE]) {
    snprintf(message, SETTINGS_MESSAGE_SIZE, "the HTTP server could not start");
    http_server *server = calloc(1, sizeof *server);
    if (server)
        server->service = service;
    if (!server || (service->settings.tls_cert && !load_tls(server, message)))
        close(listener);
    else
        server->daemon = start_daemon(server, listener);
    if (!server || !server->daemon) {
        if (server)
            free_server(server);
        return NULL;
    }
    uv_poll_init(service->loop, &server->poll,
                 MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd);
    uv_idle_init(service->loop, &server->next_turn);
    uv_timer_init(service->loop, &server->sweep);
    server->poll.data = server->next_turn.data = server->sweep.data = server;
    server->open_handles = 3;
    uv_poll_start(&server->poll, UV_READABLE, on_ready);
    uv_timer_start(&server->sweep, on_sweep, SWEEP_MILLISECONDS, SWEEP_MILLISECONDS);
    http_wake(server);
    return server;
}

static void dismiss_watchers(http_server *server, bool only_streams) {
    for (connection *c = LIST_FIRST(&server->connections); c; c = LIST_NEXT(c, link))
        if (c->exchange && (c->exchange->is_stream || !only_streams))
            watcher_dismiss(c->exchange);
}

void http_end_streams(http_server *server) {
    dismiss_watchers(server, true);
}

void http_stop_accepting(http_server *server) {
    MHD_socket listener = MHD_quiesce_daemon(server->daemon);
    if (listener != MHD_INVALID_SOCKET)
        close(listener);
    dismiss_watchers(server, false);
}

void http_halt(http_server *server) {
    server->halted = true;
    uv_poll_stop(&server->poll);
    uv_idle_stop(&server->next_turn);
    uv_timer_stop(&server->sweep);
}

bool http_has_exchanges(const http_server *server) {
    for (const connection *c = LIST_FIRST(&server->connections); c; c = LIST_NEXT(c, link))
        if (c->exchange)
            return true;
    return false;
}

bool http_awaits_work(const http_server *server) {
    for (const connection *c = LIST_FIRST(&server->connections); c; c = LIST_NEXT(c, link))
        if (c->exchange && c->exchange->awaiting)
            return true;
    return false;
}

static void on_handle_closed(uv_handle_t *handle) {
    http_server *server = handle->data;
    if (--server->open_handles == 0)
        free_server(server);
}

void http_close(http_server *server) {
    if (!server)
        return;
    http_halt(server);
    uv_close((uv_handle_t *)&server->poll, on_handle_closed);
    uv_close((uv_handle_t *)&server->next_turn, on_handle_closed);
    uv_close((uv_handle_t *)&server->sweep, on_handle_closed);
    /* Stopping with a suspended connection aborts. */
    for (connection *c = LIST_FIRST(&server->connections); c; c = LIST_NEXT(c, link))
        if (c->exchange)
            exchange_resume(c->exchange);
    MHD_stop_daemon(server->daemon);
    linger_expire(&server->lingering, UINT64_MAX);
}
