#include "server/mpi/census.h"

#include <inttypes.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

#include "proxilp.h"
#include "server/mpi/wire.h"

int census_share_of_processors(void) {
    cpu_set_t allowed;
    CPU_ZERO(&allowed);
    sched_getaffinity(0, sizeof allowed, &allowed);
    int users[CPU_SETSIZE], most = 1;
    for (int k = 0; k < CPU_SETSIZE; k++)
        users[k] = CPU_ISSET(k, &allowed) != 0;
    MPI_Comm machine;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Allreduce(MPI_IN_PLACE, users, CPU_SETSIZE, MPI_INT, MPI_SUM, machine);
    MPI_Comm_free(&machine);
    for (int k = 0; k < CPU_SETSIZE; k++)
        if (CPU_ISSET(k, &allowed) && users[k] > most)
            most = users[k];
    int share = proxilp_available_threads() / most;
    return share > 0 ? share : 1;
}

void census_print(const ranks *ranks, rank_account own) {
    rank_account *all = ranks->own == 0 ? calloc((size_t)ranks->count, sizeof *all) : NULL;
    if (ranks->own == 0 && !all)
        wire_fail("out of memory");
    MPI_Gather(&own, sizeof own, MPI_BYTE, all, sizeof own, MPI_BYTE, 0, MPI_COMM_WORLD);
    if (!all)
        return;
    fprintf(stderr, "%6s %8s %10s %10s %14s %9s\n", "rank", "threads", "busy s", "messages", "bytes",
            "peak MB");
    for (int k = 0; k < ranks->count; k++)
        fprintf(stderr, "%6d %8d %10.3f %10" PRId64 " %14" PRId64 " %9" PRId64 "\n", k, all[k].threads,
                all[k].busy_seconds, all[k].messages, all[k].bytes, all[k].peak_kilobytes >> 10);
    free(all);
}
