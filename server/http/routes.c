#include <stdlib.h>
#include <string.h>

#include "server/http/access.h"
#include "server/http/handlers.h"

static const http_route routes[] = {
    {"POST", "/solve", handle_solve, ROUTE_MODEL | ROUTE_JOB},
    {"POST", "/evaluate", handle_evaluate, ROUTE_MODEL | ROUTE_JOB},
    {"GET", "/jobs/{id}", handle_job, 0},
    {"GET", "/jobs/{id}/events", handle_events, ROUTE_TOKEN | ROUTE_EVENTS},
    {"GET", "/jobs/{id}/solution", handle_solution, ROUTE_TOKEN},
    {"GET", "/jobs/{id}/analysis", handle_job_analysis, 0},
    {"POST", "/jobs/{id}/cancel", handle_cancel, 0},
    {"POST", "/jobs/{id}/token", handle_token, 0},
    {"DELETE", "/jobs/{id}", handle_delete, 0},
    {"GET", "/jobs", handle_list, 0},
    {"POST", "/analyze", handle_analyze, ROUTE_MODEL},
    {"GET", "/healthz", handle_health, ROUTE_PUBLIC},
    {"GET", "/readyz", handle_ready, ROUTE_PUBLIC},
    {"GET", "/metrics", handle_metrics, ROUTE_PUBLIC},
    {"GET", "/examples", handle_examples, ROUTE_PUBLIC},
    {"GET", NULL, handle_asset, ROUTE_PUBLIC}, /* the files built in: /, /openapi.json, /examples/... */
};

/* A segment that cannot be an id leaves `id` empty. */
static bool path_matches(const char *pattern, const char *path, char id[STORE_ID_SIZE]) {
    if (!pattern)
        return asset_exists(path);
    const char *hole = strchr(pattern, '{');
    if (!hole)
        return strcmp(pattern, path) == 0;
    size_t before = (size_t)(hole - pattern);
    if (strncmp(pattern, path, before) != 0)
        return false;
    const char *segment = path + before;
    size_t length = strcspn(segment, "/");
    if (!length || strcmp(hole + strlen("{id}"), segment + length) != 0)
        return false;
    if (length == STORE_ID_SIZE - 1 && strspn(segment, "0123456789abcdef") == length)
        memcpy(id, segment, length);
    return true;
}

static void answer_preflight(exchange *x, const char *methods) {
    exchange_reply(x, MHD_HTTP_NO_CONTENT, NULL);
    exchange_add_header(x, "Allow", methods);
    if (!x->cors_origin)
        return;
    exchange_add_header(x, "Access-Control-Allow-Methods", methods);
    exchange_add_header(x, "Access-Control-Allow-Headers",
                        "Authorization, Content-Type, Content-Encoding, Idempotency-Key, Last-Event-ID");
    exchange_add_header(x, "Access-Control-Max-Age", "600");
}

static bool find_route(exchange *x, const char *method) {
    char allowed[64] = "";
    for (const http_route *route = routes; route < routes + sizeof routes / sizeof *routes; route++) {
        if (!path_matches(route->path, x->path, x->id))
            continue;
        bool has_head = strcmp(route->method, "GET") == 0 && !(route->traits & ROUTE_EVENTS);
        if (strcmp(method, route->method) == 0 || (has_head && strcmp(method, "HEAD") == 0)) {
            x->route = route;
            return true;
        }
        size_t used = strlen(allowed);
        snprintf(allowed + used, sizeof allowed - used, "%s%s%s", used ? ", " : "", route->method,
                 has_head ? ", HEAD" : "");
    }
    if (!*allowed) {
        exchange_refuse(x, PROBLEM_NOT_FOUND, "there is no route %.200s; /openapi.json lists them", x->path);
    } else if (strcmp(method, "OPTIONS") == 0) {
        answer_preflight(x, allowed);
    } else {
        exchange_refuse(x, PROBLEM_METHOD_NOT_ALLOWED, "%.200s takes %s, not %.20s", x->path, allowed,
                        method);
        exchange_add_header(x, "Allow", allowed);
    }
    return false;
}

/* Without keys, all that tells the user's own calls from a foreign page's is what the browser adds. */
static bool check_browser(exchange *x, const char *method) {
    const access_rules *rules = x->service->access;
    const char *host = exchange_header(x, "Host"), *origin = exchange_header(x, "Origin");
    if (origin && access_origin_listed(rules, origin))
        x->cors_origin = origin;
    bool open = !access_has_keys(rules);
    if (open && host && !access_host_allowed(rules, host))
        exchange_refuse(x, PROBLEM_HOST_NOT_ALLOWED,
                        "the host %.200s is not served: add it to --allowed-hosts, or set keys", host);
    else if (origin && !x->cors_origin && !access_same_origin(origin, host) &&
             (open || strcmp(method, "OPTIONS") == 0))
        exchange_refuse(x, PROBLEM_ORIGIN_NOT_ALLOWED, "the origin %.200s is not in --cors-origins", origin);
    return !x->status;
}

static bool check_token(exchange *x, const char *token) {
    const unsigned char *secret = store_secret(x->service->store);
    if (!secret)
        return exchange_store_ok(x, &(store_reply){.status = STORE_UNAVAILABLE});
    x->owner = access_token_owner(x->service->access, secret, token, x->id, wall_microseconds());
    if (!x->owner)
        exchange_refuse(x, PROBLEM_INVALID_TOKEN,
                        "the token has expired or is not this job's; POST /jobs/{id}/token gives a new one");
    return x->owner != NULL;
}

static bool identify(exchange *x) {
    if (x->route->traits & ROUTE_PUBLIC)
        return true;
    const char *authorization = exchange_header(x, "Authorization");
    const char *token = x->route->traits & ROUTE_TOKEN ? exchange_parameter(x, "token") : NULL;
    if (token)
        return check_token(x, token);
    x->owner = access_owner(x->service->access, authorization);
    if (!x->owner)
        exchange_refuse(x, PROBLEM_UNAUTHORIZED, "%s",
                        authorization ? "the Authorization header holds no valid bearer key"
                                      : "this daemon needs the header Authorization: Bearer KEY");
    return x->owner != NULL;
}

void route_admit(exchange *x, const char *method) {
    if (!check_browser(x, method) || !find_route(x, method) || !identify(x))
        return;
    const char *length = exchange_header(x, "Content-Length");
    if (length && strtod(length, NULL) > (double)x->service->settings.max_body)
        upload_refuse_size(x);
    else if (x->route->path && strchr(x->route->path, '{') && !*x->id)
        exchange_refuse(x, PROBLEM_JOB_NOT_FOUND, "there is no such job: an id is 32 hexadecimal digits");
    else if (x->route->traits & ROUTE_MODEL && x->service->phase != SERVICE_RUNNING)
        exchange_refuse(x, PROBLEM_SHUTTING_DOWN, "the daemon is stopping, and takes no new work");
    else if (x->route->traits & ROUTE_JOB && !store_available(x->service->store))
        exchange_store_ok(x, &(store_reply){.status = STORE_UNAVAILABLE});
    else if (x->route->traits & ROUTE_MODEL && length)
        upload_check_room(x, strtoll(length, NULL, 10));
}
