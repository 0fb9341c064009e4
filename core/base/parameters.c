#include "core/base/parameters.h"

#define PARAMETER_DEFAULT(name, standard, reason) .name = (standard),
const parameters default_parameters = {PARAMETERS(PARAMETER_DEFAULT)};
