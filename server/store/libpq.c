#include "server/store/libpq.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdbool.h>

static libpq functions;
static bool loaded;

static void load(void) {
    void *library = dlopen("libpq.so.5", RTLD_NOW);
    loaded = library != NULL;
#define FIND(name) loaded = loaded && (functions.name = dlsym(library, "PQ" #name));
    LIBPQ_FUNCTIONS(FIND)
#undef FIND
}

const libpq *libpq_load(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load);
    return loaded ? &functions : NULL;
}
