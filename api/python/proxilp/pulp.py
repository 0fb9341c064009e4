"""A solver for PuLP: `problem.solve(Proxilp(url))`."""

from __future__ import annotations

import copy
import importlib
from typing import TYPE_CHECKING, Any

from ._client import Client
from ._errors import ProxilpError
from ._result import Result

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
    """Solves on a proxilp daemon, given by its address or as a `Client`.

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
        try:
            next(self.client.jobs(state="running"), None)
        except ProxilpError:
            return False
        return True

    def copy(self) -> Proxilp:
        return copy.copy(self)

    def actualSolve(self, lp: Any) -> int:
        if lp.sos1 or lp.sos2:
            raise _pulp.PulpSolverError("proxilp does not solve special ordered sets")
        variables = lp.variables()
        options = {
            "time_limit": self.timeLimit,
            "gap": self.optionsDict.get("gapRel"),
            "threads": self.optionsDict.get("threads"),
            **self._options,
        }
        try:
            self.result = self.client.solve(self._model(lp, variables), progress=bool(self.msg), **options)
        except ProxilpError as error:
            raise _pulp.PulpSolverError(str(error)) from error
        _assign(lp, variables, self.result)
        return int(lp.status)

    def _model(self, lp: Any, variables: list[Any]) -> dict[str, Any]:
        column = {variable.name: index for index, variable in enumerate(variables)}
        constraints = list(lp.constraints.values())
        entries = [
            (row, column[variable.name], value)
            for row, constraint in enumerate(constraints)
            for variable, value in constraint.items()
        ]
        relations = {_pulp.LpConstraintLE: "<=", _pulp.LpConstraintEQ: "=", _pulp.LpConstraintGE: ">="}
        costs = {variable.name: cost for variable, cost in lp.objective.items()}
        model = {
            "name": lp.name,
            "sense": "max" if lp.sense == _pulp.LpMaximize else "min",
            "offset": lp.objective.constant,
            "c": [costs.get(variable.name, 0) for variable in variables],
            "names": [variable.name for variable in variables],
            "lower": [variable.lowBound for variable in variables],
            "upper": [variable.upBound for variable in variables],
            "integer": [bool(self.mip) and variable.cat != _pulp.LpContinuous for variable in variables],
            "A": {
                key: [entry[place] for entry in entries] for place, key in enumerate(("row", "col", "val"))
            },
            "b": [-constraint.constant for constraint in constraints],
            "relation": [relations[constraint.sense] for constraint in constraints],
            "row_names": list(lp.constraints),
        }
        if self._warm_start:
            model["start"] = [variable.varValue or 0 for variable in variables]
        return model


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
    for constraint in lp.constraints.values():
        constraint.slack = None if x is None else -constraint.value()
