"""Pyomo itself as the caller of the AMPL protocol. Debian has no package of it."""

import importlib.util
import os
import unittest
from unittest import mock

from harness import BINARY, PATIENCE


@unittest.skipUnless(importlib.util.find_spec("pyomo"), "Pyomo is not installed")
class Pyomo(unittest.TestCase):
    def test_its_solver_factory_finds_the_command(self):
        import pyomo.environ as pyo

        model = pyo.ConcreteModel()
        model.make = pyo.Var(["chairs", "tables"], domain=pyo.NonNegativeIntegers)
        chairs, tables = model.make.values()
        model.wood = pyo.Constraint(expr=6 * chairs + 4 * tables <= 25)
        model.hours = pyo.Constraint(expr=chairs + 2 * tables <= 7)
        model.profit = pyo.Objective(expr=5 * chairs + 4 * tables, sense=pyo.maximize)
        with mock.patch.dict(os.environ, PATH=f"{BINARY.parent}{os.pathsep}{os.environ['PATH']}"):
            solver = pyo.SolverFactory("proxilp")
            pyo.assert_optimal_termination(solver.solve(model, options={"time_limit": PATIENCE}))
            self.assertEqual((chairs.value, tables.value), (4, 0))
            solver.solve(model, symbolic_solver_labels=True, options={"fix": "make[chairs]=1"})
            self.assertEqual(pyo.value(model.profit), 17)
