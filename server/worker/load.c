#include <gnutls/crypto.h>
#include <jansson.h>
#include <stdlib.h>
#include <string.h>

#include "server/worker/answers.h"
#include "server/worker/multipart.h"

enum { MAX_QUERY_SETTINGS = 1024 };

/* What api_request_load takes, and the memory behind it. */
typedef struct {
    json_t *options;
    proxilp_text *unzipped;
    multipart_part parts[MULTIPART_MAX_PARTS];
    char *form_values[MULTIPART_MAX_PARTS];
    api_file files[MULTIPART_MAX_PARTS];
    api_setting settings[MULTIPART_MAX_PARTS + MAX_QUERY_SETTINGS];
    const char *first_filename;
    int file_count, setting_count, form_count;
} submission;

static bool is_option(const char *name) {
    for (int k = 0; proxilp_option_name(k); k++)
        if (strcmp(name, proxilp_option_name(k)) == 0)
            return true;
    return false;
}

/* A short form field that is named like an option is that option; a file input left empty is nothing. */
static bool add_part(submission *s, const multipart_part *part) {
    if (!part->filename[0] && is_option(part->name) && !memchr(part->data, '\n', part->size)) {
        char *value = strndup(part->data, part->size);
        s->form_values[s->form_count++] = value;
        s->settings[s->setting_count++] = (api_setting){part->name, value};
        return value != NULL;
    }
    const char *name = part->filename[0] ? part->filename : part->name[0] ? part->name : "part";
    if (part->filename[0] && !s->first_filename && utf8_is_valid(name))
        s->first_filename = name;
    if (part->size || part->filename[0])
        s->files[s->file_count++] = (api_file){name, part->data, part->size};
    return true;
}

static proxilp_error *add_parts(submission *s, const char *content_type, span body,
                                const proxilp_limits *limits, const char **malformed) {
    if (body.size >= 2 && memcmp(body.data, "\x1f\x8b", 2) == 0) {
        proxilp_error *error = proxilp_text_decode("body", body.data, body.size, limits, &s->unzipped);
        if (error)
            return error;
        body = (span){proxilp_text_data(s->unzipped), proxilp_text_size(s->unzipped)};
    }
    int count;
    *malformed = multipart_split(content_type, body.data, body.size, s->parts, &count);
    for (int k = 0; k < count && !*malformed; k++)
        if (!add_part(s, &s->parts[k]))
            return proxilp_error_no_memory();
    if (!*malformed && !s->file_count)
        *malformed = "the multipart body holds no file";
    return NULL;
}

static proxilp_error *add_query(submission *s) {
    const json_t *pairs = json_object_get(s->options, "settings");
    if (json_array_size(pairs) > MAX_QUERY_SETTINGS)
        return proxilp_error_new(PROXILP_ERROR_INVALID_OPTION, "the query has more than %d parameters",
                                 MAX_QUERY_SETTINGS);
    for (size_t k = 0; k < json_array_size(pairs); k++) {
        api_setting *setting = &s->settings[s->setting_count++];
        if (json_unpack(json_array_get(pairs, k), "[ss]", &setting->name, &setting->value) != 0)
            return proxilp_error_new(PROXILP_ERROR_IO, "the stored options are damaged");
    }
    return NULL;
}

static void hash_item(gnutls_hash_hd_t hash, const void *bytes, size_t size) {
    char length[24];
    gnutls_hash(hash, length, (size_t)snprintf(length, sizeof length, "%zu:", size));
    gnutls_hash(hash, bytes, size);
}

static proxilp_error *write_fingerprint(const submission *s, char fingerprint[FINGERPRINT_SIZE]) {
    gnutls_hash_hd_t hash;
    if (gnutls_hash_init(&hash, GNUTLS_DIG_SHA256) != 0)
        return proxilp_error_no_memory();
    for (int k = 0; k < s->file_count; k++)
        hash_item(hash, s->files[k].data, s->files[k].size);
    for (int k = 0; k < s->setting_count; k++) {
        hash_item(hash, s->settings[k].name, strlen(s->settings[k].name));
        hash_item(hash, s->settings[k].value, strlen(s->settings[k].value));
    }
    unsigned char digest[FINGERPRINT_SIZE / 2];
    gnutls_hash_deinit(hash, digest);
    hex_encode(digest, sizeof digest, fingerprint);
    return NULL;
}

static proxilp_error *gather(submission *s, const char *options, span body, const proxilp_limits *limits,
                             const char **malformed) {
    s->options = json_loads(options, 0, NULL);
    if (!s->options)
        return proxilp_error_new(PROXILP_ERROR_IO, "the stored options are damaged");
    const char *content_type = json_string_value(json_object_get(s->options, "content_type"));
    proxilp_error *error = NULL;
    if (content_type)
        error = add_parts(s, content_type, body, limits, malformed);
    else
        s->files[s->file_count++] = (api_file){"body", body.data, body.size};
    return error ? error : add_query(s);
}

/* `curl -d @FILE` drops the line ends, which only JSON can do without. */
static proxilp_error *explain_lost_lines(proxilp_error *error, span body) {
    proxilp_code code = proxilp_error_code(error);
    if ((code != PROXILP_ERROR_SYNTAX && code != PROXILP_ERROR_UNKNOWN_FORMAT) || !body.size ||
        memchr(body.data, '\n', body.size) || memchr(body.data, '{', body.size) ||
        memchr(body.data, 0, body.size))
        return error;
    proxilp_error *explained =
        proxilp_error_new(code, "%s (the body has no line ends; with curl, use --data-binary in place of -d)",
                          proxilp_error_message(error));
    proxilp_error_free(error);
    return explained;
}

worker_refusal load_submission(const frame *frame, const proxilp_limits *limits, api_request *request,
                               char fingerprint[FINGERPRINT_SIZE]) {
    submission s;
    s.options = NULL;
    s.unzipped = NULL;
    s.first_filename = NULL;
    s.file_count = s.setting_count = s.form_count = 0;
    const char *malformed = NULL;
    span body;
    proxilp_error *error = field_open(frame->fields[1], &body);
    if (!error)
        error = gather(&s, frame->fields[0].data, body, limits, &malformed);
    if (!error && !malformed && fingerprint)
        error = write_fingerprint(&s, fingerprint);
    if (!error && !malformed)
        error = api_request_load(s.files, s.file_count, s.settings, s.setting_count, limits, request);
    error = explain_lost_lines(error, body);
    /* A model with no name of its own goes by its file's, if the library takes that as a name. */
    if (!error && !malformed && !*proxilp_model_name(request->model) && s.first_filename)
        proxilp_error_free(proxilp_model_set_name(request->model, s.first_filename));

    for (int k = 0; k < s.form_count; k++)
        free(s.form_values[k]);
    proxilp_text_free(s.unzipped);
    json_decref(s.options);
    field_close(frame->fields[1], body);

    if (!error && malformed)
        return (worker_refusal){proxilp_error_new(PROXILP_ERROR_SYNTAX, "%s", malformed), "bad_multipart"};
    return (worker_refusal){error, NULL};
}

static const char *flag_of_limit(proxilp_code code) {
    static const char *const flags[] = {[PROXILP_ERROR_TOO_MANY_ROWS] = "--max-rows",
                                        [PROXILP_ERROR_TOO_MANY_COLUMNS] = "--max-columns",
                                        [PROXILP_ERROR_TOO_MANY_NONZEROS] = "--max-nonzeros",
                                        [PROXILP_ERROR_TOO_MANY_SCENARIOS] = "--max-scenarios",
                                        [PROXILP_ERROR_TEXT_TOO_LARGE] = "--max-text",
                                        [PROXILP_ERROR_NESTING_TOO_DEEP] = "--max-nesting"};
    return code < sizeof flags / sizeof *flags ? flags[code] : NULL;
}

void send_refusal(worker_refusal refusal) {
    const char *flag = flag_of_limit(proxilp_error_code(refusal.error));
    strbuf detail = {0};
    strbuf_puts(&detail, proxilp_error_message(refusal.error));
    if (flag)
        strbuf_printf(&detail, " (%s)", flag);
    const char *code = refusal.code ? refusal.code : proxilp_code_name(proxilp_error_code(refusal.error));
    link_send(&(frame){FRAME_REFUSED, {frame_text(code), frame_text(detail.data)}});
    strbuf_free(&detail);
    proxilp_error_free(refusal.error);
}
