/* The workers: claims jobs for them, holds them to their limits, and replaces those that die. */
#ifndef PROXILP_SERVER_DISPATCHER_H
#define PROXILP_SERVER_DISPATCHER_H

#include "server/service.h"

typedef struct dispatcher dispatcher;

/* Told when a job held here is let go, as in attempt_listener. */
typedef void dispatcher_callback(service *service, const char *id, const store_job *job, const char *values);

dispatcher *dispatcher_open(service *service, dispatcher_callback *let_go);

/* The store's word that a job should stop. */
void dispatcher_stop_job(dispatcher *dispatcher, const char *id, int64_t number, store_stop why);
/* Whether the job is held here, so that `let_go` will tell of its end. */
bool dispatcher_holds(const dispatcher *dispatcher, const char *id);

/* The steps of a shutdown: take no more jobs; put the running ones back; kill what is left. */
void dispatcher_drain(dispatcher *dispatcher);
void dispatcher_put_back(dispatcher *dispatcher);
void dispatcher_kill(dispatcher *dispatcher);
bool dispatcher_has_processes(const dispatcher *dispatcher);
/* Whether the store has answered every claim and write. */
bool dispatcher_settled(const dispatcher *dispatcher);
/* With no processes, and once settled. The loop must run on to free it. */
void dispatcher_close(dispatcher *dispatcher);

#endif
