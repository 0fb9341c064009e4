#include "core/base/parameters.h"

#define PARAMETER_DEFAULT(name, standard, least, reason) .name = (standard),
const parameters default_parameters = {PARAMETERS(PARAMETER_DEFAULT)};

#define PARAMETER_ENTRY(name, standard, least, reason) {#name, offsetof(parameters, name), (least)},
const parameter_entry parameter_table[PARAMETER_COUNT] = {PARAMETERS(PARAMETER_ENTRY)};
