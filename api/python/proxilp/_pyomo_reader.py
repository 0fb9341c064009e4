"""Reads a linear model of Pyomo."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.repn import generate_standard_repn

from ._program import Column, Program, Row, sides

_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)


def read_pyomo(model: Any, *, with_unused: bool) -> Program:
    """Fixed variables are constants. `with_unused` adds a column for every variable, even a fixed one."""
    _require_linear_components(model)
    reader = _Reader(Program(model.name))
    if with_unused:
        for variable in model.component_data_objects(pyo.Var, active=True):
            reader.name_of(variable)
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        raise ValueError(f"the model has {len(objectives)} active objectives: deactivate all but one")
    for objective in objectives:
        reader.read_objective(objective)
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        reader.read_constraint(constraint)
    return reader.program


def _require_linear_components(model: Any) -> None:
    """To pass over a disjunction or a special ordered set would be to solve another model."""
    if not isinstance(model, BlockData):
        raise TypeError(f"expected a ConcreteModel or a Block of pyomo.environ, not a {type(model).__name__}")
    if not model.is_constructed():
        raise ValueError("the model is abstract: give the result of its create_instance()")
    for kind in model.collect_ctypes(active=True):
        if issubclass(kind, ActiveComponent) and kind not in _UNDERSTOOD:
            for part in model.component_data_objects(kind, active=True):
                raise ValueError(f"proxilp solves linear models, and {part.name} is a {kind.__name__}")
    for suffix in model.component_objects(pyo.Suffix, active=True):
        if suffix.local_name == "sosno" and len(suffix):
            raise ValueError("proxilp does not solve special ordered sets")


class _Reader:
    def __init__(self, program: Program) -> None:
        self.program = program
        self._names: dict[int, str] = {}

    def name_of(self, variable: Any) -> str:
        """The name of its column, which is added at the first call."""
        if id(variable) not in self._names:
            name = self._names[id(variable)] = variable.name
            self.program.add_column(name, _column(variable))
        return self._names[id(variable)]

    def read_objective(self, objective: Any) -> None:
        self.program.sense = "min" if objective.is_minimizing() else "max"
        self.program.costs, self.program.offset = self._linear(objective.expr, objective)

    def read_constraint(self, constraint: Any) -> None:
        terms, constant = self._linear(constraint.body, constraint)
        self.program.add_row(constraint.name, Row(terms, *sides(constraint.lb, constraint.ub, constant)))

    def _linear(self, expression: Any, owner: Any) -> tuple[dict[str, float], float]:
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise ValueError(f"proxilp solves linear models, and {owner.name} is not linear")
        return dict(zip(map(self.name_of, form.linear_vars), form.linear_coefs)), form.constant


def _column(variable: Any) -> Column:
    if variable.fixed:
        value = pyo.value(variable)
        return Column(value, value, variable.is_integer() and value == int(value), variable)
    if not variable.is_integer() and not variable.is_continuous():
        raise ValueError(f"the domain of {variable.name} is neither an interval nor the integers in one")
    return Column(*sides(*variable.bounds), variable.is_integer(), variable)
