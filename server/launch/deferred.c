/* Each function is defined here as a jump through a pointer, so the linker drops the libraries as not needed.
 * A function missing from the list, or a processor without a jump below, only makes them load at the start.
 */
#include "server/launch/deferred.h"

#include <dlfcn.h>
#include <stddef.h>

#if defined(__x86_64__) && defined(__ELF__)

// clang-format off
#define DEFERRED_FUNCTIONS(X) \
    X(MHD_add_response_header) X(MHD_create_response_from_buffer) X(MHD_create_response_from_callback) \
    X(MHD_destroy_response) X(MHD_get_connection_info) X(MHD_get_connection_values_n) X(MHD_get_daemon_info) \
    X(MHD_get_reason_phrase_for) X(MHD_get_timeout) X(MHD_http_unescape) X(MHD_lookup_connection_value) \
    X(MHD_lookup_connection_value_n) X(MHD_queue_response) X(MHD_quiesce_daemon) X(MHD_resume_connection) \
    X(MHD_run) X(MHD_set_connection_option) X(MHD_start_daemon) X(MHD_stop_daemon) X(MHD_suspend_connection) \
    X(gnutls_certificate_allocate_credentials) X(gnutls_certificate_free_credentials) \
    X(gnutls_certificate_set_x509_key_mem) X(gnutls_hash) X(gnutls_hash_deinit) X(gnutls_hash_fast) \
    X(gnutls_hash_init) X(gnutls_hmac_fast) X(gnutls_memcmp) X(gnutls_record_send) X(gnutls_strerror)
// clang-format on

/* Hidden, so that the libraries' calls among themselves do not come here. */
#define JUMP(name)                                                                                           \
    __attribute__((used)) void *deferred_##name;                                                             \
    __asm__(".pushsection .text\n.globl " #name "\n.hidden " #name "\n.type " #name ", @function\n" #name    \
            ": jmp *deferred_" #name "(%rip)\n.popsection");
DEFERRED_FUNCTIONS(JUMP)

#define ENTRY(name) {#name, &deferred_##name},
static const struct {
    const char *name;
    void **address;
} functions[] = {DEFERRED_FUNCTIONS(ENTRY)};

const char *deferred_libraries_load(void) {
    void *http = dlopen("libmicrohttpd.so.12", RTLD_LAZY);
    void *tls = http ? dlopen("libgnutls.so.30", RTLD_LAZY) : NULL;
    if (!tls)
        return dlerror();
    for (size_t k = 0; k < sizeof functions / sizeof *functions; k++)
        if (!(*functions[k].address = dlsym(functions[k].name[0] == 'M' ? http : tls, functions[k].name)))
            return dlerror();
    return NULL;
}

#else

const char *deferred_libraries_load(void) {
    return NULL;
}

#endif
