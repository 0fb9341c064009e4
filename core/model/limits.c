#include "core/model/data.h"

/* Leaves room to count one past the end, and to add a few rows or columns, in an int. */
#define LARGEST_COUNT 2000000000

static const struct {
    proxilp_code code;
    const char *unit;
    int64_t standard, largest;
} table[LIMIT_COUNT] = {
    [PROXILP_LIMIT_ROWS] = {PROXILP_ERROR_TOO_MANY_ROWS, "rows", 100000000, LARGEST_COUNT / 2},
    [PROXILP_LIMIT_COLUMNS] = {PROXILP_ERROR_TOO_MANY_COLUMNS, "columns", 100000000, LARGEST_COUNT / 2},
    [PROXILP_LIMIT_NONZEROS] = {PROXILP_ERROR_TOO_MANY_NONZEROS, "nonzeros", 500000000, LARGEST_COUNT},
    [PROXILP_LIMIT_SCENARIOS] = {PROXILP_ERROR_TOO_MANY_SCENARIOS, "scenarios", 10000000, LARGEST_COUNT / 4},
    [PROXILP_LIMIT_TEXT_BYTES] = {PROXILP_ERROR_TEXT_TOO_LARGE, "bytes of text", INT64_C(8) << 30,
                                  INT64_C(1) << 52},
    [PROXILP_LIMIT_JSON_NESTING] = {PROXILP_ERROR_NESTING_TOO_DEEP, "levels of nesting", 256, 2000},
};

proxilp_limits *proxilp_limits_new(void) {
    proxilp_limits *limits = malloc(sizeof *limits);
    for (int k = 0; limits && k < LIMIT_COUNT; k++)
        limits->value[k] = table[k].standard;
    return limits;
}

void proxilp_limits_free(proxilp_limits *limits) {
    free(limits);
}

void proxilp_limits_set(proxilp_limits *limits, proxilp_limit limit, int64_t value) {
    if ((unsigned)limit < LIMIT_COUNT)
        limits->value[limit] = value < table[limit].largest ? value : table[limit].largest;
}

int64_t proxilp_limits_get(const proxilp_limits *limits, proxilp_limit limit) {
    if ((unsigned)limit >= LIMIT_COUNT)
        return 0;
    return limits ? limits->value[limit] : table[limit].standard;
}

proxilp_error *proxilp_limits_check(const proxilp_limits *limits, proxilp_limit limit, double amount) {
    if ((unsigned)limit >= LIMIT_COUNT)
        return proxilp_error_new(PROXILP_ERROR_MISUSE, "there is no limit number %d", (int)limit);
    int64_t allowed = proxilp_limits_get(limits, limit);
    if (amount <= (double)allowed)
        return NULL;
    return proxilp_error_new(table[limit].code, "%.15g %s are more than the limit of %lld", amount,
                             table[limit].unit, (long long)allowed);
}
