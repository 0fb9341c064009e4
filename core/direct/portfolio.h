/* Shares the search for integer points among the engines. */
#ifndef PROXILP_DIRECT_PORTFOLIO_H
#define PROXILP_DIRECT_PORTFOLIO_H

#include "core/direct/proven_lp.h"
#include "core/direct/record.h"

/* `lp` has just been solved to optimality. VERDICT_OPTIMAL when nothing within the record's target is
 * left; otherwise why the search ended. */
verdict portfolio_search(glpk_session *session, const program *program, proven_lp *lp, record *record);

#endif
