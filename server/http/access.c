#include "server/http/access.h"

#include <arpa/inet.h>
#include <gnutls/crypto.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "server/base/strbuf.h"

enum { DIGEST_SIZE = 32, OWNER_SIZE = 65, DERIVED_OWNER_BYTES = 8, EXPIRY_DIGITS = 16, HOST_SIZE = 256 };

/* Only the digest is kept, which also makes comparing take the same time for a key of any length. */
typedef struct {
    unsigned char digest[DIGEST_SIZE];
    char owner[OWNER_SIZE];
} bearer_key;

struct access_rules {
    bearer_key *keys;
    size_t key_count;
    const char *origins, *hosts;
};

static const char blanks[] = " \t\r\n";

/* Takes "KEY" or "NAME:KEY", and returns what is wrong with it, or NULL. */
static const char *add_key(access_rules *rules, const char *entry, size_t size) {
    const char *colon = memchr(entry, ':', size), *key = colon ? colon + 1 : entry;
    size_t name_size = colon ? (size_t)(colon - entry) : 0, key_size = size - (size_t)(key - entry);
    if (!key_size || (colon && !name_size) || name_size >= OWNER_SIZE)
        return "write KEY or NAME:KEY, with a name of 1 to 64 characters";
    for (size_t k = 0; k < size; k++)
        if (entry[k] <= ' ' || entry[k] > '~')
            return "a key and its name may hold only visible ASCII characters, and no spaces";
    bearer_key *keys = reallocarray(rules->keys, rules->key_count + 1, sizeof *keys);
    if (!keys)
        return "out of memory";
    rules->keys = keys;
    bearer_key *added = &keys[rules->key_count++];
    if (gnutls_hash_fast(GNUTLS_DIG_SHA256, key, key_size, added->digest) != 0)
        return "SHA-256 is not available";
    if (colon)
        snprintf(added->owner, OWNER_SIZE, "%.*s", (int)name_size, entry);
    else
        hex_encode(added->digest, DERIVED_OWNER_BYTES, added->owner);
    return NULL;
}

/* A source with no key is refused, since it would open the daemon to all. */
static bool add_keys(access_rules *rules, const char *text, const char *separators, const char *source,
                     char *message) {
    size_t before = rules->key_count;
    if (strncmp(text, "\xEF\xBB\xBF", 3) == 0)
        text += 3;
    for (int number = 1; *text; number++) {
        const char *entry = text, *end = text + strcspn(text, separators);
        text = end + (*end != '\0');
        while (entry < end && strchr(blanks, *entry))
            entry++;
        while (entry < end && strchr(blanks, end[-1]))
            end--;
        const char *fault =
            entry < end && *entry != '#' ? add_key(rules, entry, (size_t)(end - entry)) : NULL;
        if (fault) {
            snprintf(message, SETTINGS_MESSAGE_SIZE, "%s, entry %d: %s", source, number, fault);
            return false;
        }
    }
    if (rules->key_count == before)
        snprintf(message, SETTINGS_MESSAGE_SIZE, "%s holds no key", source);
    return rules->key_count > before;
}

static bool add_file(access_rules *rules, const char *path, char *message) {
    strbuf text = {0};
    int error = strbuf_add_file(&text, path);
    if (error)
        snprintf(message, SETTINGS_MESSAGE_SIZE, "--keys-file %s: %s", path, strerror(error));
    bool added = !error && add_keys(rules, text.data, "\n", path, message);
    if (text.data)
        explicit_bzero(text.data, text.size);
    strbuf_free(&text);
    return added;
}

access_rules *access_load(const serve_settings *settings, const char *listed_keys,
                          char message[SETTINGS_MESSAGE_SIZE]) {
    access_rules *rules = calloc(1, sizeof *rules);
    if (!rules) {
        snprintf(message, SETTINGS_MESSAGE_SIZE, "out of memory");
        return NULL;
    }
    rules->origins = settings->cors_origins ? settings->cors_origins : "";
    rules->hosts = settings->allowed_hosts ? settings->allowed_hosts : "";
    if ((!settings->keys_file || add_file(rules, settings->keys_file, message)) &&
        (!listed_keys || !*listed_keys || add_keys(rules, listed_keys, ",\n", "PROXILP_KEYS", message)))
        return rules;
    access_free(rules);
    return NULL;
}

void access_free(access_rules *rules) {
    if (rules)
        free(rules->keys);
    free(rules);
}

bool access_has_keys(const access_rules *rules) {
    return rules->key_count > 0;
}

const char *access_owner(const access_rules *rules, const char *authorization) {
    static const char scheme[] = "Bearer ";
    if (!rules->key_count)
        return "";
    if (!authorization || strncasecmp(authorization, scheme, strlen(scheme)) != 0)
        return NULL;
    const char *key = authorization + strlen(scheme);
    key += strspn(key, blanks);
    unsigned char digest[DIGEST_SIZE];
    if (gnutls_hash_fast(GNUTLS_DIG_SHA256, key, strcspn(key, blanks), digest) != 0)
        return NULL;
    const char *owner = NULL;
    for (size_t k = 0; k < rules->key_count; k++)
        if (gnutls_memcmp(digest, rules->keys[k].digest, DIGEST_SIZE) == 0)
            owner = rules->keys[k].owner;
    return owner;
}

bool access_make_token(const unsigned char secret[STORE_SECRET_SIZE], const char *owner, const char *id,
                       int64_t expires_at, char token[ACCESS_TOKEN_SIZE]) {
    char claim[EXPIRY_DIGITS + STORE_ID_SIZE + OWNER_SIZE + 2];
    snprintf(claim, sizeof claim, "%016" PRIx64 " %.32s %.64s", (uint64_t)expires_at, id, owner);
    unsigned char signature[DIGEST_SIZE];
    if (gnutls_hmac_fast(GNUTLS_MAC_SHA256, secret, STORE_SECRET_SIZE, claim, strlen(claim), signature) != 0)
        return false;
    memcpy(token, claim, EXPIRY_DIGITS);
    hex_encode(signature, DIGEST_SIZE, token + EXPIRY_DIGITS);
    return true;
}

const char *access_token_owner(const access_rules *rules, const unsigned char secret[STORE_SECRET_SIZE],
                               const char *token, const char *id, int64_t now) {
    if (strlen(token) != ACCESS_TOKEN_SIZE - 1)
        return NULL;
    char digits[EXPIRY_DIGITS + 1] = "", expected[ACCESS_TOKEN_SIZE];
    memcpy(digits, token, EXPIRY_DIGITS);
    int64_t expires_at = strtoll(digits, NULL, 16);
    /* The token does not name its owner, which for an unnamed key would give away part of its digest. */
    for (size_t k = 0; expires_at > now && (k < rules->key_count || k == 0); k++) {
        const char *owner = rules->key_count ? rules->keys[k].owner : "";
        if (access_make_token(secret, owner, id, expires_at, expected) &&
            gnutls_memcmp(expected, token, ACCESS_TOKEN_SIZE) == 0)
            return owner;
    }
    return NULL;
}

/* An entry "*" matches all, and "*.example.org" every name below that. */
static bool is_listed(const char *list, const char *word) {
    size_t length = strlen(word);
    while (*(list += strspn(list, ", "))) {
        bool wild = *list == '*';
        const char *entry = list + wild;
        size_t size = strcspn(entry, ", ");
        list = entry + size;
        size -= size && entry[size - 1] == '/';
        bool fits = wild ? size == 0 || (*entry == '.' && size < length) : size == length;
        if (fits && strncasecmp(entry, word + length - size, size) == 0)
            return true;
    }
    return false;
}

bool access_host_allowed(const access_rules *rules, const char *host) {
    bool bracketed = *host == '[';
    size_t length = strcspn(host + bracketed, bracketed ? "]" : ":");
    char name[HOST_SIZE];
    if (length >= sizeof name)
        return false;
    snprintf(name, sizeof name, "%.*s", (int)length, host + bracketed);
    struct in6_addr address;
    if (bracketed)
        return inet_pton(AF_INET6, name, &address) == 1;
    return !strchr(name, '.') || inet_pton(AF_INET, name, &address) == 1 || is_listed(rules->hosts, name) ||
           is_listed(rules->hosts, host);
}

bool access_origin_listed(const access_rules *rules, const char *origin) {
    return is_listed(rules->origins, origin);
}

bool access_same_origin(const char *origin, const char *host) {
    const char *authority = strstr(origin, "://");
    return authority && host && strcasecmp(authority + 3, host) == 0;
}
