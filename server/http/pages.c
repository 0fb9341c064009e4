/* What needs no key: the probes, the metrics, and the files built into the binary. */
#include <string.h>

#include "server/http/assets.h"
#include "server/http/handlers.h"

static void reply_json(exchange *x, const char *text) {
    exchange_reply_static(x, TYPE_JSON, text, strlen(text));
}

void handle_health(exchange *x) {
    reply_json(x, "{\"status\":\"ok\"}\n");
}

void handle_ready(exchange *x) {
    if (x->service->phase != SERVICE_RUNNING)
        exchange_refuse(x, PROBLEM_SHUTTING_DOWN, "the daemon is stopping");
    else if (!store_available(x->service->store))
        exchange_store_ok(x, &(store_reply){.status = STORE_UNAVAILABLE});
    else
        reply_json(x, "{\"status\":\"ready\"}\n");
}

static void on_counted(void *context, store_reply *reply) {
    exchange *x = exchange_arrived(context);
    metrics_write(exchange_text(x), &x->service->metrics, reply->status == STORE_OK ? reply->counts : NULL);
    exchange_reply(x, MHD_HTTP_OK, "text/plain; version=0.0.4; charset=utf-8");
}

void handle_metrics(exchange *x) {
    exchange_await(x, store_count(x->service->store, on_counted, x));
}

void handle_examples(exchange *x) {
    static const char folder[] = "/examples/";
    strbuf *out = exchange_text(x);
    strbuf_puts(out, "{\"examples\":[");
    const char *separator = "";
    for (const embedded_asset *asset = embedded_assets; asset->path; asset++) {
        if (strncmp(asset->path, folder, strlen(folder)) != 0)
            continue;
        strbuf_puts(out, separator);
        strbuf_quote(out, asset->path + strlen(folder));
        separator = ",";
    }
    strbuf_puts(out, "]}\n");
    exchange_reply(x, MHD_HTTP_OK, TYPE_JSON);
}

static const embedded_asset *find_asset(const char *path) {
    if (strcmp(path, "/") == 0)
        path = "/index.html";
    for (const embedded_asset *asset = embedded_assets; asset->path; asset++)
        if (strcmp(asset->path, path) == 0)
            return asset;
    return NULL;
}

bool asset_exists(const char *path) {
    return find_asset(path) != NULL;
}

static const char *media_type(const char *path) {
    static const char *const types[][2] = {{".html", "text/html; charset=utf-8"},
                                           {".css", "text/css; charset=utf-8"},
                                           {".js", "text/javascript; charset=utf-8"},
                                           {".json", TYPE_JSON},
                                           {".svg", "image/svg+xml"},
                                           {".png", "image/png"},
                                           {".gz", "application/gzip"}};
    const char *extension = strrchr(path, '.');
    for (size_t k = 0; extension && k < sizeof types / sizeof *types; k++)
        if (strcmp(extension, types[k][0]) == 0)
            return types[k][1];
    return "text/plain; charset=utf-8";
}

void handle_asset(exchange *x) {
    const embedded_asset *asset = find_asset(x->path);
    exchange_reply_static(x, media_type(asset->path), asset->start, (size_t)(asset->end - asset->start));
    exchange_add_header(
        x, "Content-Security-Policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data: blob:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'");
    exchange_add_header(x, "Referrer-Policy", "same-origin");
}
