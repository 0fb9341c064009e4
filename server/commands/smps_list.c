#include "server/commands/smps_list.h"

#include <unistd.h>

#include "core/formats/lines.h"

enum { LONGEST_LIST = 1 << 15 };

static void resolve(const char *list, name_span name, char path[PATH_MAX]) {
    const char *slash = strrchr(list, '/');
    int folder = slash && *name.text != '/' ? (int)(slash + 1 - list) : 0;
    /* Collections are often compressed after their lists were written. */
    snprintf(path, PATH_MAX, "%.*s%.*s.gz", folder, list, (int)name.length, name.text);
    bool has_packed = access(path, F_OK) == 0;
    path[strlen(path) - 3] = '\0';
    if (has_packed && access(path, F_OK) != 0)
        path[strlen(path)] = '.';
}

static bool read_names(const char *path, const proxilp_text *text, char listed[SMPS_PARTS][PATH_MAX]) {
    line_reader lines = lines_open(text, false);
    int count = 0;
    for (; lines_next(&lines); count++) {
        name_span name = lines_rest(&lines, 0);
        if (count == SMPS_PARTS || !memchr(name.text, '.', name.length))
            return false;
        resolve(path, name, listed[count]);
    }
    return count == SMPS_PARTS;
}

bool smps_list_read(const char *path, char listed[SMPS_PARTS][PATH_MAX]) {
    char bytes[LONGEST_LIST];
    FILE *file = fopen(path, "rbe");
    if (!file)
        return false;
    size_t size = fread(bytes, 1, sizeof bytes, file);
    fclose(file);
    proxilp_text *text = NULL;
    proxilp_error_free(proxilp_text_decode(path, bytes, size, NULL, &text));
    bool is_list = text && read_names(path, text, listed);
    proxilp_text_free(text);
    return is_list;
}
