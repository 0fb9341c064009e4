/* The tables, as a list of steps: step i takes version i to i + 1. A released step never changes. */
#ifndef PROXILP_STORE_SCHEMA_H
#define PROXILP_STORE_SCHEMA_H

#include "server/store/sql.h"

extern const char *const schema_steps[];
extern const int schema_version;

/* Takes the missing steps in one transaction, or refuses a database that is past `version`. */
bool schema_migrate(sql *db, const char *const *steps, int version);

#endif
