#include <gnutls/crypto.h>
#include <jansson.h>
#include <stdlib.h>
#include <string.h>

#include "server/worker/answers.h"
#include "server/worker/multipart.h"

enum { MAX_QUERY_SETTINGS = 1024 };

/* What api_request_open takes, and the memory behind it. */
typedef struct submission {
    frame_field field;
    span body;
    json_t *options;
    bool evaluates;
    api_file plan; /* its name is NULL if there is none */
    const char *malformed;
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
    if (s->evaluates && strcmp(part->name, "plan") == 0) {
        if (s->plan.name)
            s->malformed = "the form has two fields named plan";
        s->plan = (api_file){name, part->data, part->size};
        return true;
    }
    if (part->filename[0] && !s->first_filename && utf8_is_valid(name))
        s->first_filename = name;
    if (part->size || part->filename[0])
        s->files[s->file_count++] = (api_file){name, part->data, part->size};
    return true;
}

static proxilp_error *add_parts(submission *s, const char *content_type, const proxilp_limits *limits) {
    span body = s->body;
    if (body.size >= 2 && memcmp(body.data, "\x1f\x8b", 2) == 0) {
        proxilp_error *error = proxilp_text_decode("body", body.data, body.size, limits, &s->unzipped);
        if (error)
            return error;
        body = (span){proxilp_text_data(s->unzipped), proxilp_text_size(s->unzipped)};
    }
    int count;
    s->malformed = multipart_split(content_type, body.data, body.size, s->parts, &count);
    for (int k = 0; k < count && !s->malformed; k++)
        if (!add_part(s, &s->parts[k]))
            return proxilp_error_no_memory();
    if (!s->malformed && !s->file_count)
        s->malformed = "the multipart body holds no file";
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
    if (s->evaluates) {
        hash_item(hash, "plan", strlen("plan"));
        hash_item(hash, s->plan.data, s->plan.size);
    }
    for (int k = 0; k < s->setting_count; k++) {
        hash_item(hash, s->settings[k].name, strlen(s->settings[k].name));
        hash_item(hash, s->settings[k].value, strlen(s->settings[k].value));
    }
    unsigned char digest[FINGERPRINT_SIZE / 2];
    gnutls_hash_deinit(hash, digest);
    hex_encode(digest, sizeof digest, fingerprint);
    return NULL;
}

static proxilp_error *gather(submission *s, const char *options, const proxilp_limits *limits) {
    s->options = json_loads(options, 0, NULL);
    if (!s->options)
        return proxilp_error_new(PROXILP_ERROR_IO, "the stored options are damaged");
    s->evaluates = json_is_true(json_object_get(s->options, "evaluate"));
    const char *content_type = json_string_value(json_object_get(s->options, "content_type"));
    proxilp_error *error = NULL;
    if (content_type)
        error = add_parts(s, content_type, limits);
    else
        s->files[s->file_count++] = (api_file){"body", s->body.data, s->body.size};
    if (s->evaluates && !s->plan.name && !s->malformed)
        s->malformed = "an evaluation needs a form with the model's files and a field named plan, as in "
                       "curl -F file=@model.json -F plan=@plan.csv";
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

static proxilp_error *open_request(const submission *s, load_wishes wishes, api_request *request) {
    proxilp_error *error =
        api_request_open(&(api_submission){.files = s->files,
                                           .file_count = s->file_count,
                                           .settings = s->settings,
                                           .setting_count = s->setting_count,
                                           .plan = s->evaluates && !wishes.model_only ? &s->plan : NULL,
                                           .limits = wishes.limits,
                                           .files_outlast_request = true},
                         request);
    /* A model with no name of its own goes by its file's, if the library takes that as a name. */
    if (!error && !*proxilp_model_name(request->model) && s->first_filename)
        proxilp_error_free(proxilp_model_set_name(request->model, s->first_filename));
    return explain_lost_lines(error, s->body);
}

static void release_files(loaded_request *loaded) {
    submission *s = loaded->files;
    if (!s)
        return;
    for (int k = 0; k < s->form_count; k++)
        free(s->form_values[k]);
    proxilp_text_free(s->unzipped);
    json_decref(s->options);
    field_close(s->field, s->body);
    free(s);
    loaded->files = NULL;
}

worker_refusal load_submission(const frame *frame, load_wishes wishes, loaded_request *loaded) {
    submission *s = calloc(1, sizeof *s);
    *loaded = (loaded_request){.files = s};
    if (!s)
        return (worker_refusal){proxilp_error_no_memory(), NULL};
    s->field = frame->fields[1];
    proxilp_error *error = field_open(s->field, &s->body);
    if (!error)
        error = gather(s, frame->fields[0].data, wishes.limits);
    if (!error && s->malformed)
        return (worker_refusal){proxilp_error_new(PROXILP_ERROR_SYNTAX, "%s", s->malformed), "bad_multipart"};
    if (!error && wishes.fingerprint)
        error = write_fingerprint(s, wishes.fingerprint);
    if (!error)
        error = open_request(s, wishes, &loaded->request);
    if (!loaded->request.source)
        release_files(loaded);
    return (worker_refusal){error, NULL};
}

void loaded_request_release(loaded_request *loaded) {
    api_request_release(&loaded->request);
    release_files(loaded);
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
