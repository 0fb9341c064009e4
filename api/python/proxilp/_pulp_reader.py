"""Reads a problem of PuLP 2, 3 or 4."""

from __future__ import annotations

import math
from typing import Any

from ._program import Column, Program, Row, sides

# PuLP's constants, which are the same in all versions.
_MAXIMIZE = _AT_MOST = -1
_AT_LEAST = 1


def read_pulp(problem: Any) -> Program:
    if problem.has_sos() if hasattr(problem, "has_sos") else problem.sos1 or problem.sos2:
        raise ValueError("proxilp does not solve special ordered sets")
    program = Program(problem.name, "max" if problem.sense == _MAXIMIZE else "min")
    for variable in problem.variables():
        lower, upper = sides(variable.lowBound, variable.upBound)
        program.add_column(variable.name, Column(lower, upper, variable.cat != "Continuous", variable))
    if problem.objective is not None:
        program.costs, program.offset = _terms(problem.objective), problem.objective.constant
    for name, constraint in named_constraints(problem):
        lower = -math.inf if constraint.sense == _AT_MOST else -constraint.constant
        upper = math.inf if constraint.sense == _AT_LEAST else -constraint.constant
        program.add_row(name, Row(_terms(constraint), lower, upper))
    return program


def named_constraints(problem: Any) -> list[tuple[str, Any]]:
    if not callable(problem.constraints):
        return list(problem.constraints.items())
    # From 3.3.1 on they come as a list, in which PuLP 3 leaves some without a name.
    return [(row.name or f"_C{place}", row) for place, row in enumerate(problem.constraints(), 1)]


def _terms(expression: Any) -> dict[str, float]:
    return {variable.name: value for variable, value in expression.items()}
