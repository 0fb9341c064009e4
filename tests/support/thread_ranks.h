/* Ranks on the threads of one process. */
#ifndef PROXILP_TESTS_THREAD_RANKS_H
#define PROXILP_TESTS_THREAD_RANKS_H

#include "core/base/ranks.h"

/* Returns rank 0. The others serve trees and parcels, each on so many threads. */
ranks *thread_ranks_start(int count, int threads);
/* False if a message was left unread, or had no place outside a solve. */
bool thread_ranks_end(ranks *first);

#endif
