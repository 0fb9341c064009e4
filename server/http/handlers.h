/* The routes and their handlers. */
#ifndef PROXILP_SERVER_HANDLERS_H
#define PROXILP_SERVER_HANDLERS_H

#include "server/http/exchange.h"

/* routes.c: finds the route once the headers are in, or answers: with a refusal, or to a preflight. */
void route_admit(exchange *exchange, const char *method);

/* upload.c: takes a piece of the body; and completes it, which may take one more call after a wait. */
void upload_add(exchange *exchange, const char *bytes, size_t size);
bool upload_complete(exchange *exchange);
void upload_refuse_size(exchange *exchange);
/* Refuses a body that would not fit on the disk once it has this size. */
bool upload_check_room(exchange *exchange, int64_t size);

/* models.c */
exchange_step handle_solve, handle_evaluate, handle_analyze, handle_job_analysis;
/* Gives up an analysis whose client has left. */
void analysis_abandon(exchange *exchange);

/* jobs.c */
exchange_step handle_job, handle_solution, handle_cancel, handle_delete, handle_list, handle_token;
/* Reads ?values= and ?wait= for a request that is 202 until its job ends, or refuses it. */
bool job_read_parameters(exchange *exchange);
/* Answers with the job, once it has ended or the exchange's wait is over. */
void job_follow(exchange *exchange, const store_job *job);
/* A dispatcher_callback: answers long polls without another read. */
void job_let_go(service *service, const char *id, const store_job *job, const char *values);

/* job_json.c. `values` may be NULL or empty. */
void job_write(exchange *exchange, const store_job *job, const blob *values);
void job_write_text(strbuf *out, const store_job *job);
void job_write_result(exchange *exchange, const store_job *job, const blob *values);
/* Adds the members of `values` to the object that the answer's text ends with. */
void job_join_values(exchange *exchange, const blob *values);

/* events.c */
exchange_step handle_events;
/* Keeps proxies from closing a quiet stream. */
void events_keep_alive(exchange *exchange);

/* pages.c */
exchange_step handle_health, handle_ready, handle_metrics, handle_examples, handle_asset;
bool asset_exists(const char *path);

#endif
