/* Who may call: bearer keys, tokens for one job, and the checks that keep foreign web pages out. */
#ifndef PROXILP_SERVER_ACCESS_H
#define PROXILP_SERVER_ACCESS_H

#include "server/settings.h"
#include "server/store/store.h"

enum { ACCESS_TOKEN_SIZE = 16 + 64 + 1 };

typedef struct access_rules access_rules;

/* Reads the keys of --keys-file and of `listed_keys`, which may be NULL. The message never holds a key. */
access_rules *access_load(const serve_settings *settings, const char *listed_keys,
                          char message[SETTINGS_MESSAGE_SIZE]);
void access_free(access_rules *rules);

bool access_has_keys(const access_rules *rules);

/* The owner that an Authorization header proves, or NULL. With no keys, everyone is the owner "". */
const char *access_owner(const access_rules *rules, const char *authorization);

/* A token is its expiry and a signature over that, the job and the owner, so replicas share no state. */
bool access_make_token(const unsigned char secret[STORE_SECRET_SIZE], const char *owner, const char *id,
                       int64_t expires_at, char token[ACCESS_TOKEN_SIZE]);
/* NULL for a token that is forged, expired, for another job, or of a key that is gone. */
const char *access_token_owner(const access_rules *rules, const unsigned char secret[STORE_SECRET_SIZE],
                               const char *token, const char *id, int64_t now);

/* An IP address, a name without dots, or one of --allowed-hosts: none can be an attacker's DNS name. */
bool access_host_allowed(const access_rules *rules, const char *host);
bool access_origin_listed(const access_rules *rules, const char *origin);
bool access_same_origin(const char *origin, const char *host);

#endif
