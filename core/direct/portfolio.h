/* Shares the search for integer points among the engines. */
#ifndef PROXILP_DIRECT_PORTFOLIO_H
#define PROXILP_DIRECT_PORTFOLIO_H

#include "core/exact/flat_incumbent.h"
#include "core/exact/proven_lp.h"

/* `lp` has just been solved to optimality. VERDICT_OPTIMAL when nothing within the incumbent's target is
 * left; otherwise why the search ended. */
verdict portfolio_search(glpk_session *session, const program *program, proven_lp *lp,
                         flat_incumbent *incumbent, bool without_mip);
/* Branch and cut alone, which needs no relaxation beforehand. VERDICT_OPEN when it has not decided. */
verdict portfolio_search_by_mip(glpk_session *session, const program *program, flat_incumbent *incumbent);

/* On a large program, plans would wait too long for a relaxation that branch and cut solves anyway. */
bool portfolio_may_start_with_mip(const program *p, const direct_request *request);

#endif
