"""A solver for Pyomo. After `import proxilp.pyomo`, it is what `SolverFactory("proxilp")` gives."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.common.errors import ApplicationError
from pyomo.core import SymbolMap, maximize, minimize
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import (
    Solution,
    SolutionStatus,
    SolverFactory,
    SolverResults,
    SolverStatus,
    TerminationCondition,
)

from . import __version__
from ._client import Client
from ._local import Binary
from ._program import Program, sides
from ._pyomo_reader import read_pyomo
from ._result import Result
from ._solve import choose_solver, why_unavailable

__all__ = ["Proxilp"]

# Pyomo's solver status and termination condition.
_VERDICTS = {
    "optimal": ("ok", "optimal"),
    "infeasible": ("warning", "infeasible"),
    "unbounded": ("warning", "unbounded"),
}
_STOPS = {
    "gap": ("ok", "optimal"),
    "time_limit": ("aborted", "maxTimeLimit"),
    "cancel": ("aborted", "userInterrupt"),
    "memory_limit": ("aborted", "resourceInterrupt"),
}
# As in the AMPL protocol, whose place this solver takes.
_ALIASES = {"mipgap": "gap", "timelim": "time_limit", "timelimit": "time_limit"}
# These are about files and a command line, and a solve here has neither.
_WITHOUT_EFFECT = ("keepfiles", "logfile", "report_timing", "solver_io", "suffixes", "symbolic_solver_labels")


class Proxilp:
    """Solves on the daemon at `url`, which may be a `Client`; without one, where `proxilp.solve` would.

    `options` holds proxilp's options. After a solve, `result` holds the whole `Result`.
    """

    name = "proxilp"

    def __init__(
        self,
        url: str | Client | None = None,
        *,
        key: str | None = None,
        executable: str | None = None,
        options: Mapping[str, Any] | None = None,
        **more_options: Any,
    ) -> None:
        self.client = url if isinstance(url, Client) else Client(url, key=key)
        self.options = Bunch(**_own({**(options or {}), **more_options}))
        self.result: Result | None = None
        self._binary = Binary(executable) if executable else None

    def __enter__(self) -> Proxilp:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def available(self, exception_flag: bool = True) -> bool:
        reason = None if self._binary else why_unavailable(self.client)
        if reason and exception_flag:
            raise ApplicationError(reason)
        return not reason

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, __version__.split(".")))

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        warmstart: bool = False,
        options: Mapping[str, Any] | None = None,
        **more_options: Any,
    ) -> Any:
        """Returns Pyomo's `SolverResults`. The model's variables keep their values if no point was found."""
        program = read_pyomo(model, with_unused=False)
        form = program.flat_form()
        if warmstart:
            values = {name: column.variable.value for name, column in program.columns.items()}
            form["start"] = {name: value for name, value in values.items() if value is not None} or None
        chosen = _own({**self.options, **(options or {}), **more_options})
        self.result = (self._binary or choose_solver(self.client)).solve(form, progress=tee, **chosen)
        results = _pyomo_results(program, self.result)
        if load_solutions and len(results.solution) > 0:
            _load(program, results)
        return results


def _own(keywords: Mapping[str, Any]) -> dict[str, Any]:
    return {
        _ALIASES.get(name, name): value
        for name, value in keywords.items()
        if name not in _WITHOUT_EFFECT and value is not None
    }


def _pyomo_results(program: Program, result: Result) -> Any:
    results = SolverResults()
    stop = _STOPS.get(result.stopped_by or "", ("aborted", "other"))
    status, condition = _VERDICTS.get(result.status, stop)
    results.solver.name = "proxilp"
    results.solver.status = SolverStatus(status)
    results.solver.termination_condition = TerminationCondition(condition)
    results.solver.message = (result.conflict or {}).get("message") or result.stopped_by or result.status
    results.solver.wallclock_time = result.stats.get("seconds")
    _describe_problem(results.problem, program, result)
    if result.status in ("optimal", "feasible"):
        solution = Solution()
        solution.status = SolutionStatus(result.status)
        solution.gap = result.gap
        solution.variable.update({name: {"Value": x} for name, x in zip(program.columns, result.x or [])})
        results.solution.insert(solution)
        # With this, `model.solutions.load_from(results)` finds the variables.
        results._smap = SymbolMap()
        results._smap.addSymbols((column.variable, name) for name, column in program.columns.items())
    return results


def _describe_problem(problem: Any, program: Program, result: Result) -> None:
    minimises = program.sense == "min"
    lower, upper = (result.bound, result.objective) if minimises else (result.objective, result.bound)
    problem.name = program.name
    problem.sense = minimize if minimises else maximize
    problem.lower_bound, problem.upper_bound = sides(lower, upper)
    problem.number_of_constraints = len(program.rows)
    problem.number_of_variables = len(program.columns)


def _load(program: Program, results: Any) -> None:
    StaleFlagManager.mark_all_as_stale()
    for name, entry in results.solution(0).variable.items():
        program.columns[name].variable.set_value(entry["Value"], skip_validation=True)
    StaleFlagManager.mark_all_as_stale(delayed=True)
    results.solution.clear()


SolverFactory.register("proxilp", doc="The exact solver for stochastic integer programs")(Proxilp)
