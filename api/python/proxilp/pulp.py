"""A solver for PuLP 2, 3 and 4: `problem.solve(Proxilp())`."""

from __future__ import annotations

import copy
import importlib
from typing import TYPE_CHECKING, Any

from ._client import Client
from ._errors import ProxilpError
from ._pulp_reader import named_constraints, read_pulp
from ._result import Result
from ._solve import choose_solver, why_unavailable

__all__ = ["Proxilp"]

# PuLP is untyped, and in some versions only: this spelling checks the same with and without it.
_pulp: Any = importlib.import_module("pulp")
if TYPE_CHECKING:

    class _Solver:
        mip: bool
        msg: bool
        timeLimit: float | None
        optionsDict: dict[str, Any]

        def __init__(self, **settings: Any) -> None:
            ...

else:
    _Solver = _pulp.LpSolver


class Proxilp(_Solver):
    """Solves on the daemon at `url`, which may be a `Client`; without one, where `proxilp.solve` would.

    `mip`, `msg`, `timeLimit`, `gapRel`, `threads` and `warmStart` mean what they do for PuLP's own solvers.
    Other keywords are proxilp's options. After a solve, `result` holds the whole `Result`.
    """

    name = "Proxilp"

    def __init__(
        self,
        url: str | Client | None = None,
        *,
        key: str | None = None,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        gapRel: float | None = None,
        threads: int | None = None,
        warmStart: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, gapRel=gapRel, threads=threads)
        self.client = url if isinstance(url, Client) else Client(url, key=key)
        self.result: Result | None = None
        self._warm_start = warmStart
        self._options = options

    def available(self) -> bool:
        return why_unavailable(self.client) is None

    def copy(self) -> Proxilp:
        return copy.copy(self)

    def actualSolve(self, lp: Any) -> int:
        options = {
            "time_limit": self.timeLimit,
            "gap": self.optionsDict.get("gapRel"),
            "threads": self.optionsDict.get("threads"),
            **self._options,
        }
        try:
            program = read_pulp(lp)
            variables = [column.variable for column in program.columns.values()]
            model = program.flat_form()
            if not self.mip:
                model["integer"] = False
            if self._warm_start:
                model["start"] = [variable.varValue or 0 for variable in variables]
            self.result = choose_solver(self.client).solve(model, progress=bool(self.msg), **options)
        except (ProxilpError, ValueError) as error:
            raise _pulp.PulpSolverError(str(error)) from error
        _assign(lp, variables, self.result)
        return int(lp.status)


def _assign(lp: Any, variables: list[Any], result: Result) -> None:
    # As with CBC, a point without a proof is LpStatusOptimal, and only `sol_status` tells them apart.
    status, solution_status = {
        "optimal": (_pulp.LpStatusOptimal, _pulp.LpSolutionOptimal),
        "feasible": (_pulp.LpStatusOptimal, _pulp.LpSolutionIntegerFeasible),
        "infeasible": (_pulp.LpStatusInfeasible, _pulp.LpSolutionInfeasible),
        "unbounded": (_pulp.LpStatusUnbounded, _pulp.LpSolutionUnbounded),
    }.get(result.status, (_pulp.LpStatusNotSolved, _pulp.LpSolutionNoSolutionFound))
    lp.assignStatus(status, solution_status)
    x = result.x if status == _pulp.LpStatusOptimal else None
    for index, variable in enumerate(variables):
        variable.varValue = None if x is None else x[index]
    for _, constraint in named_constraints(lp):
        constraint.slack = None if x is None else -constraint.value()
