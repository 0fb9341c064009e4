"""The solver for Pyomo, and `solve_scenarios` on its models. Debian has no Pyomo: put it on PYTHONPATH."""

import unittest

import pyomo.environ as pyo
from harness import Daemon, endless_model
from pyomo.gdp import Disjunction
from python_support import no_daemon, proxilp

from proxilp.pyomo import Proxilp


def setUpModule():
    unittest.enterModuleContext(no_daemon())


def workshop():
    model = pyo.ConcreteModel()
    model.make = pyo.Var(["table", "chair, tall"], domain=pyo.NonNegativeIntegers)
    model.shop = pyo.Block()
    model.shop.overtime = pyo.Var(bounds=(0, 0.5))
    model.wood, model.unused = pyo.Var(), pyo.Var(initialize=7)
    model.wood.fix(6)
    model.hours = pyo.Param(initialize=6, mutable=True)
    tables, chairs = model.make.values()
    model.profit = pyo.Objective(expr=5 * tables + 4 * chairs - model.shop.overtime + 1, sense=pyo.maximize)
    model.material = pyo.Constraint(expr=model.wood * tables + 4 * chairs <= 26)
    model.shop.time = pyo.Constraint(expr=(1, tables + 2 * chairs - 4 * model.shop.overtime, model.hours))
    model.constant = pyo.Constraint(expr=model.wood * 0.1 == 0.6)
    model.off = pyo.Constraint(expr=tables <= 0)
    model.off.deactivate()
    return model


def vans(crates):
    model = pyo.ConcreteModel()
    model.leased = pyo.Var(["north", "south"], domain=pyo.NonNegativeIntegers)
    model.leased_late, model.courier = (pyo.Var(domain=pyo.NonNegativeIntegers) for _ in range(2))
    leased = sum(model.leased.values())
    model.cost = pyo.Objective(expr=100 * leased + 180 * model.leased_late + 25 * model.courier)
    model.deliver = pyo.Constraint(expr=12 * (leased + model.leased_late) + model.courier >= crates)
    if crates == 30:
        model.leased["south"].fix(1)
    return model


class PyomoTest(unittest.TestCase):
    def test_the_answer_is_loaded_with_and_without_a_daemon(self):
        daemon = self.enterContext(Daemon("--workers", "1"))
        for solver in (pyo.SolverFactory("proxilp"), pyo.SolverFactory("proxilp", url=daemon.url)):
            model = workshop()
            self.assertTrue(solver.available())
            results = solver.solve(model, symbolic_solver_labels=True, options={"threads": 1})
            pyo.assert_optimal_termination(results)
            self.assertEqual(
                [round(x.value, 9) for x in model.component_data_objects(pyo.Var)], [3, 2, 6, 7, 0.25]
            )
            self.assertAlmostEqual(results.problem.lower_bound, 23.75)
            self.assertFalse(model.shop.overtime.stale)
        self.assertEqual(len(daemon.get("/jobs").json["jobs"]), 1)

    def test_the_answer_can_be_loaded_later(self):
        model = workshop()
        results = Proxilp().solve(model, load_solutions=False)
        self.assertIsNone(model.make["table"].value)
        model.solutions.load_from(results)
        self.assertAlmostEqual(pyo.value(model.profit), 23.75)

    def test_infeasible_and_unbounded(self):
        model = workshop()
        model.wood.fix(5)
        self.assertEqual(Proxilp().solve(model).solver.termination_condition, "infeasible")
        model = workshop()
        model.material.deactivate()
        model.shop.time.deactivate()
        self.assertEqual(Proxilp().solve(model).solver.termination_condition, "unbounded")
        self.assertIsNone(model.make["table"].value)

    def test_a_time_limit_keeps_a_warm_start(self):
        data, model = endless_model(), pyo.ConcreteModel()
        model.x = pyo.Var(
            range(len(data["c"])), domain=pyo.Integers, bounds=lambda _, j: (0, data["upper"][j])
        )
        model.cost = pyo.Objective(expr=pyo.sum_product(data["c"], model.x, index=model.x))
        model.rows = pyo.ConstraintList()
        for row, side in zip(data["A"], data["b"]):
            model.rows.add(pyo.sum_product(row, model.x, index=model.x) == side)
        Proxilp(mipgap=1).solve(model)
        first = pyo.value(model.cost)
        results = Proxilp().solve(model, timelimit=0.2, warmstart=True)
        self.assertEqual(results.solver.termination_condition, "maxTimeLimit")
        self.assertLessEqual(pyo.value(model.cost), first)

    def test_what_is_not_linear_is_refused_by_name(self):
        for make, message in (
            (lambda m: pyo.Constraint(expr=m.make["table"] ** 2 <= 4), "extra is not linear"),
            (lambda m: pyo.SOSConstraint(var=m.make, sos=1), "extra is a SOSConstraint"),
            (lambda m: Disjunction(expr=[[x == 0] for x in m.make.values()]), "extra.* is a Disjunct"),
            (lambda m: pyo.Objective(expr=m.unused), "2 active objectives"),
        ):
            model = workshop()
            model.extra = make(model)
            with self.subTest(message=message), self.assertRaisesRegex(ValueError, message):
                Proxilp().solve(model)

    def test_a_transformed_disjunction_is_solved(self):
        model = workshop()
        model.make.setub(9)
        model.either = Disjunction(expr=[[x == 0] for x in model.make.values()])
        pyo.TransformationFactory("gdp.bigm").apply_to(model)
        Proxilp().solve(model)
        self.assertEqual(pyo.value(model.profit), 21)

    def test_scenarios_with_a_component_as_the_first_stage(self):
        result = proxilp.solve_scenarios(vans, [30, 50, 110], ["leased"], [0.3, 0.5, 0.2])
        self.assertAlmostEqual(result.objective, 615)
        self.assertEqual(result.first_stage, {"leased[north]": 3, "leased[south]": 1})


if __name__ == "__main__":
    unittest.main()
