#include "server/commands/inputs.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "server/commands/smps_list.h"

enum { CORE, TIME, STOCH, LIST_OF_PARTS, MPS, LP, NL, COLUMN_NAMES, ROW_NAMES, OTHER, KINDS };

static const char *const extensions[KINDS][4] = {[CORE] = {"cor", "core"},
                                                 [TIME] = {"tim", "time"},
                                                 [STOCH] = {"sto", "stoch", "stochastic"},
                                                 [LIST_OF_PARTS] = {"smps"},
                                                 [MPS] = {"mps"},
                                                 [LP] = {"lp"},
                                                 [NL] = {"nl"},
                                                 [COLUMN_NAMES] = {"col"},
                                                 [ROW_NAMES] = {"row"}};

enum { EXTENSION_SIZE = 16, FIRST_READ = 1 << 16 };

/* Splits a path before its extension, which a .gz may follow, and returns the kind that it suggests. */
static int kind_of(const char *path, int *stem_length) {
    size_t length = strlen(path);
    if (length > 3 && strcasecmp(path + length - 3, ".gz") == 0)
        length -= 3;
    const char *dot = memrchr(path, '.', length);
    if (!dot)
        return OTHER;
    *stem_length = (int)(dot - path);
    size_t size = length - (size_t)*stem_length - 1;
    for (int kind = 0; kind < OTHER; kind++)
        for (const char *const *known = extensions[kind]; *known; known++)
            if (strlen(*known) == size && strncasecmp(dot + 1, *known, size) == 0)
                return kind;
    return OTHER;
}

static bool find_companion(const char *stem, int stem_length, int kind, char path[PATH_MAX]) {
    for (const char *const *known = extensions[kind]; *known; known++) {
        char upper[EXTENSION_SIZE] = "";
        for (size_t k = 0; (*known)[k]; k++)
            upper[k] = (char)toupper((unsigned char)(*known)[k]);
        for (int spelling = 0; spelling < 4; spelling++) {
            snprintf(path, PATH_MAX, "%.*s.%s%s", stem_length, stem, spelling % 2 ? upper : *known,
                     spelling < 2 ? "" : ".gz");
            if (access(path, F_OK) == 0)
                return true;
        }
    }
    return false;
}

/* The kind of the file that is the core for this stem, or OTHER. */
static int find_core(const char *stem, int stem_length, char path[PATH_MAX]) {
    static const int kinds[] = {CORE, MPS, LP};
    for (size_t k = 0; k < sizeof kinds / sizeof *kinds; k++)
        if (find_companion(stem, stem_length, kinds[k], path))
            return kinds[k];
    return OTHER;
}

static int gather_names(inputs *inputs, const char *path, int stem, const char *paths[SMPS_PARTS]) {
    int count = 1;
    for (int kind = COLUMN_NAMES; kind <= ROW_NAMES; kind++)
        if (find_companion(path, stem, kind, inputs->companion[count])) {
            paths[count] = inputs->companion[count];
            count++;
        }
    return count;
}

/* Lists the file with its companions. An .mps or .lp file is a core only where no better one shares its stem.
 */
static int gather(inputs *inputs, const char *path, const char *paths[SMPS_PARTS]) {
    int stem = 0, kind = kind_of(path, &stem), count = 0;
    paths[0] = path;
    if (kind > NL || access(path, F_OK) != 0)
        return 1;
    if (kind == NL)
        return gather_names(inputs, path, stem, paths);
    char(*companion)[PATH_MAX] = inputs->companion;
    if (kind == LIST_OF_PARTS && smps_list_read(path, companion)) {
        for (int part = CORE; part <= STOCH; part++)
            paths[part] = companion[part];
        return SMPS_PARTS;
    }
    bool is_flat = kind == MPS || kind == LP;
    int core = find_core(path, stem, companion[CORE]);
    if (is_flat && (core < kind || !find_companion(path, stem, TIME, companion[TIME]) ||
                    !find_companion(path, stem, STOCH, companion[STOCH])))
        return 1;
    for (int part = CORE; part <= STOCH; part++) {
        if (part == (is_flat ? CORE : kind))
            paths[count++] = path;
        else if (part == CORE ? core != OTHER : find_companion(path, stem, part, companion[part]))
            paths[count++] = companion[part];
    }
    inputs->core_is_alone = kind == CORE && count == 1;
    return count > 0 ? count : 1;
}

static proxilp_error *unreadable(const char *name) {
    return errno == ENOMEM
               ? proxilp_error_no_memory()
               : proxilp_error_new(PROXILP_ERROR_INVALID_OPTION, "cannot read %s: %s", name, strerror(errno));
}

static proxilp_error *read_stream(int descriptor, api_file *file) {
    for (size_t capacity = 0;;) {
        if (file->size == capacity) {
            proxilp_error *error = proxilp_limits_check(NULL, PROXILP_LIMIT_TEXT_BYTES, (double)file->size);
            if (error)
                return proxilp_error_at(error, "%s", file->name);
            capacity = capacity ? 2 * capacity : FIRST_READ;
            void *grown = realloc((void *)file->data, capacity);
            if (!grown)
                return proxilp_error_no_memory();
            file->data = grown;
        }
        ssize_t got = read(descriptor, (char *)file->data + file->size, capacity - file->size);
        if (got == 0 || (got < 0 && errno != EINTR))
            return got ? unreadable(file->name) : NULL;
        file->size += got > 0 ? (size_t)got : 0;
    }
}

static proxilp_error *open_file(inputs *inputs, const char *path) {
    int k = inputs->count++;
    bool standard = strcmp(path, "-") == 0;
    api_file *file = &inputs->file[k];
    struct stat *identity = &inputs->identity[k];
    file->name = standard ? "standard input" : path;
    int descriptor = standard ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return unreadable(file->name);
    if (fstat(descriptor, identity) == 0 && !standard && S_ISREG(identity->st_mode) &&
        identity->st_size > FIRST_READ) {
        void *data =
            mmap(NULL, (size_t)identity->st_size, PROT_READ, MAP_PRIVATE | MAP_POPULATE, descriptor, 0);
        if ((inputs->mapped[k] = data != MAP_FAILED))
            *file = (api_file){path, data, (size_t)identity->st_size};
    }
    proxilp_error *error = inputs->mapped[k] ? NULL : read_stream(descriptor, file);
    if (!standard)
        close(descriptor);
    return error;
}

proxilp_error *inputs_open(inputs *inputs, const char *const *paths, int count) {
    memset(inputs, 0, sizeof *inputs);
    if (count > SMPS_PARTS)
        return proxilp_error_new(PROXILP_ERROR_UNKNOWN_FORMAT,
                                 "a model is one file, JSON with a CSV file, or the three of SMPS, not %d",
                                 count);
    const char *gathered[SMPS_PARTS];
    if (count == 1) {
        count = gather(inputs, paths[0], gathered);
        paths = gathered;
    }
    proxilp_error *error = NULL;
    for (int k = 0; k < count && !error; k++)
        error = open_file(inputs, paths[k]);
    return error;
}

void inputs_close(inputs *inputs) {
    for (int k = 0; k < inputs->count; k++) {
        if (inputs->mapped[k])
            munmap((void *)inputs->file[k].data, inputs->file[k].size);
        else
            free((void *)inputs->file[k].data);
    }
    inputs->count = 0;
}

bool inputs_include(const inputs *inputs, const char *path) {
    struct stat identity;
    if (stat(path, &identity) != 0 || !S_ISREG(identity.st_mode))
        return false;
    for (int k = 0; k < inputs->count; k++)
        if (identity.st_dev == inputs->identity[k].st_dev && identity.st_ino == inputs->identity[k].st_ino)
            return true;
    return false;
}
