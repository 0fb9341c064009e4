/* libpq, loaded on first use: linking it and its two dozen libraries would slow every command's start. */
#ifndef PROXILP_STORE_LIBPQ_H
#define PROXILP_STORE_LIBPQ_H

#include <libpq-fe.h>

// clang-format off
#define LIBPQ_FUNCTIONS(X) \
    X(backendPID) X(clear) X(connectdbParams) X(conninfoFree) X(conninfoParse) X(consumeInput) \
    X(errorMessage) X(finish) X(flush) X(freemem) X(getResult) X(getisnull) X(getlength) X(getvalue) \
    X(isBusy) X(notifies) X(ntuples) X(pass) X(reset) X(resultErrorField) X(resultStatus) \
    X(sendPrepare) X(sendQuery) X(sendQueryPrepared) X(setNoticeProcessor) X(setnonblocking) X(socket) \
    X(status) X(enterPipelineMode) X(exitPipelineMode) X(pipelineSync) X(setErrorVerbosity) \
    X(connectionNeedsPassword)
// clang-format on

typedef struct {
#define MEMBER(name) __typeof__(PQ##name) *(name);
    LIBPQ_FUNCTIONS(MEMBER)
#undef MEMBER
} libpq;

/* NULL if the library is not installed. */
const libpq *libpq_load(void);

#endif
