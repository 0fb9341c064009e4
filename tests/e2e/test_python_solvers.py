"""`milp` and the PuLP solver, compared with SciPy's and PuLP's own solvers."""

import inspect
import sys
import unittest
from unittest import mock

import numpy as np
import pulp
import scipy.optimize
import scipy.sparse
from harness import LONG, ROOT, Daemon, endless_model
from scipy.optimize import Bounds, LinearConstraint

sys.path.insert(0, str(ROOT / "api/python"))
import proxilp  # noqa: E402
from proxilp.pulp import Proxilp  # noqa: E402

ROUNDS = 1000 if LONG else 30


def setUpModule():
    global client
    client = proxilp.Client(unittest.enterModuleContext(Daemon("--workers", "1")).url)


def random_program(seed):
    """Small, bounded and mixed; about a third are infeasible."""
    generator = np.random.default_rng(seed)
    rows, columns = generator.integers(1, 5), generator.integers(1, 7)
    matrix = generator.integers(-5, 6, (rows, columns))
    matrix[~matrix.any(axis=1), 0] = 1  # This SciPy gives no verdict on some programs with an empty row.
    lower = generator.integers(-8, 8, rows).astype(float)
    upper = lower + generator.choice([0, 3, np.inf], rows)
    costs = generator.integers(-20, 20, columns) / 4
    bounds = generator.integers(-3, 1, columns), generator.integers(1, 6, columns)
    return costs, generator.integers(0, 2, columns), bounds, (matrix, lower, upper)


class MilpTest(unittest.TestCase):
    def compare(self, c, **arguments):
        ours = proxilp.milp(c, client=client, **arguments)
        # The presolve of this SciPy's HiGHS loses optima, and cannot tell infeasible from unbounded.
        theirs = scipy.optimize.milp(c, options={"presolve": False, "mip_rel_gap": 0}, **arguments)
        self.assertIsInstance(ours, scipy.optimize.OptimizeResult)
        self.assertEqual(set(ours), set(theirs))
        self.assertEqual((ours.status, ours.success), (theirs.status, theirs.success))
        if theirs.success:
            self.assertAlmostEqual(ours.fun, theirs.fun, 4)
            self.assertAlmostEqual(ours.fun, np.atleast_1d(c) @ ours.x)
            self.assertEqual((ours.x.shape, ours.x.dtype), (theirs.x.shape, theirs.x.dtype))
        else:
            self.assertEqual((ours.x, ours.fun), (None, None))
        return ours

    def test_the_signature_is_scipys_and_a_client(self):
        def described(function):
            return [(p.name, p.kind, p.default) for p in inspect.signature(function).parameters.values()]

        self.assertEqual(described(proxilp.milp)[:-1], described(scipy.optimize.milp))

    def test_random_programs(self):
        statuses = set()
        for seed in range(ROUNDS):
            with self.subTest(seed=seed):
                c, integrality, bounds, rows = random_program(seed)
                statuses.add(self.compare(c, integrality=integrality, bounds=bounds, constraints=rows).status)
        self.assertEqual(statuses, {0, 2})

    def test_columns_are_continuous_and_non_negative_by_default(self):
        self.assertAlmostEqual(self.compare([-1, 1], constraints=([[2, 1]], -np.inf, 3)).fun, -1.5)
        self.assertEqual(self.compare([1, 2]).fun, 0)
        self.assertEqual(self.compare(-1).status, 3)

    def test_every_form_of_the_arguments(self):
        matrix, c = np.array([[6, 4], [1, 2]]), [-5, -4.5]
        first, second = LinearConstraint(matrix[0], ub=23), ([1, 2], 0, 6)
        for constraints in (
            LinearConstraint(matrix, ub=[23, 6]),
            LinearConstraint(scipy.sparse.csc_array(matrix), 0, [23, 6]),
            LinearConstraint(matrix > 1, ub=3),
            (scipy.sparse.lil_matrix(matrix), -np.inf, np.array([23, 6])),
            [matrix.tolist(), [0, 0], [23, 6]],
            (first, second),
            [first, second, ([[0, 1]], 2)],
            [second, second, second],
            [],
        ):
            with self.subTest(constraints=constraints):
                self.compare(c, constraints=constraints, integrality=True, bounds=Bounds(0, 9))
        for bounds in (Bounds(), Bounds(ub=2), Bounds([1, 0], [2.5, np.inf]), (-1, 1), [[0, 1], [3, 3]]):
            with self.subTest(bounds=bounds):
                self.compare(c, constraints=[first, second], integrality=np.array([1.0, 0.0]), bounds=bounds)

    def test_bad_arguments_raise_what_scipy_raises(self):
        for c, arguments in (
            ([], {}),
            ([[1, 2]], {}),
            ([1, np.inf], {}),
            ([1, 2], {"integrality": [1, 1, 1]}),
            ([1, 2], {"integrality": 4}),
            ([1, 2], {"bounds": 10}),
            ([1, 2], {"bounds": ([0, 0, 0], 1)}),
            ([1, 2], {"constraints": 10}),
            ([1, 2], {"constraints": ([[1, 2, 3]], 0, 1)}),
            ([1, 2], {"constraints": ([[1, 2]], [0, 0], 1)}),
        ):
            with self.subTest(c=c, arguments=arguments):
                self.assertRaises(ValueError, scipy.optimize.milp, c, **arguments)
                self.assertRaises(ValueError, proxilp.milp, c, client=client, **arguments)

    def test_what_is_not_supported_is_named(self):
        with self.assertRaisesRegex(ValueError, "semi-continuous"):
            proxilp.milp([1], integrality=2, client=client)
        with self.assertWarnsRegex(RuntimeWarning, "node_limit"):
            proxilp.milp([1], options={"node_limit": 5, "presolve": False}, client=client)

    def test_limits(self):
        model = endless_model()
        arguments = {"integrality": 1, "constraints": (model["A"], model["b"], model["b"]), "client": client}
        arguments["bounds"] = (0, model["upper"])
        stopped = proxilp.milp(model["c"], options={"time_limit": 0.2}, **arguments)
        self.assertEqual((stopped.status, stopped.success), (1, False))
        close_enough = proxilp.milp(model["c"], options={"mip_rel_gap": 1}, **arguments)
        self.assertEqual(close_enough.status, 0)
        self.assertLess(close_enough.mip_dual_bound, close_enough.fun)


def variable(problem, *arguments, **keywords):
    """These tests also run with PuLP 3 or 4 on PYTHONPATH."""
    return getattr(problem, "add_variable", pulp.LpVariable)(*arguments, **keywords)


def pulp_problem(c, integrality, bounds, constraints, sense=pulp.LpMinimize):
    problem = pulp.LpProblem("test", sense)
    x = [
        variable(problem, f"x({j},a)", float(low), float(high), "Integer" if whole else "Continuous")
        for j, (whole, low, high) in enumerate(zip(integrality, *bounds))
    ]
    problem += pulp.lpDot(map(float, c), x) + 7
    for row, lower, upper in zip(*constraints):
        total = pulp.lpDot(map(float, row), x)
        problem += total == lower if lower == upper else total >= lower
        if lower < upper < np.inf:
            problem += total <= upper
    return problem


class PulpTest(unittest.TestCase):
    def test_random_programs_agree_with_glpk(self):
        statuses = set()
        for seed in range(ROUNDS):
            with self.subTest(seed=seed):
                sense = pulp.LpMaximize if seed % 2 else pulp.LpMinimize
                ours, theirs = (pulp_problem(*random_program(seed), sense) for _ in range(2))
                status = ours.solve(Proxilp(client.url, msg=False))
                statuses.add(status)
                self.assertEqual(status == 1, theirs.solve(pulp.GLPK_CMD(msg=False)) == 1)
                if status == pulp.LpStatusOptimal:
                    self.assertTrue(ours.valid(1e-6))
                    # With a constant objective, GLPK_CMD gives its placeholder column no value.
                    expected = theirs.objective.valueOrDefault()
                    self.assertAlmostEqual(ours.objective.value(), expected, delta=1e-3)
        self.assertEqual(statuses, {pulp.LpStatusOptimal, pulp.LpStatusInfeasible})

    def test_values_and_slacks_are_those_of_cbc(self):
        def solved(solver):
            problem = pulp.LpProblem("workshop", pulp.LpMaximize)
            x, y = variable(problem, "x", 0, cat="Integer"), variable(problem, "y", None, 9, cat="Integer")
            extra = variable(problem, "extra", cat="Binary")
            problem += 5 * x + 4 * y - 3.5 * extra + 1
            problem += 6 * x + 4 * y <= 23 + 4 * extra, "wood"
            problem += x + 2 * y <= 6, "time"
            problem += x + y >= 1, "least"
            problem += y >= -1
            problem.solve(solver)
            rows = problem.constraints() if callable(problem.constraints) else problem.constraints.values()
            numbers = [column.varValue for column in problem.variables()] + [row.slack for row in rows]
            return problem.status, problem.sol_status, np.round(numbers, 5).tolist()

        for mip in (True, False):
            self.assertEqual(
                solved(Proxilp(client, mip=mip, msg=False)), solved(pulp.COIN_CMD(mip=mip, msg=False))
            )

    def test_no_objective_unbounded_and_infeasible(self):
        solver = Proxilp(client, msg=False)
        problem = pulp.LpProblem("test")
        x = variable(problem, "x", cat="Integer")
        problem += 2 * x <= -3
        self.assertEqual((problem.solve(solver), x.value() <= -2), (pulp.LpStatusOptimal, True))
        problem.setObjective(1 * x)
        self.assertEqual(problem.solve(solver.copy()), pulp.LpStatusUnbounded)
        problem += x >= -1.5
        self.assertEqual(problem.solve(solver), pulp.LpStatusInfeasible)
        if not hasattr(problem, "has_sos"):  # PuLP 4 cannot take a value back.
            self.assertIsNone(x.value())

    @unittest.skipIf(hasattr(pulp.LpProblem, "add_variable"), "this PuLP has the interface itself")
    def test_the_interface_of_pulp_4(self):
        problem = pulp_problem([-1, -1], [1, 1], ([0, 0], [9, 1]), ([[2, 1]], [0], [8]))
        later = mock.Mock(["has_sos", "constraints", "variables", "assignStatus"], status=1, wraps=problem)
        later.name, later.sense, later.objective = problem.name, problem.sense, problem.objective
        later.has_sos, later.constraints = lambda: False, lambda: list(problem.constraints.values())
        Proxilp(client, msg=False).actualSolve(later)
        self.assertEqual((problem.status, problem.objective.value()), (pulp.LpStatusOptimal, 3))

    def test_a_warm_start_is_returned_as_unproven(self):
        model = endless_model()
        columns = len(model["c"])
        rows = model["A"], model["b"], model["b"]
        problem = pulp_problem(model["c"], [1] * columns, ([0] * columns, model["upper"]), rows)
        problem.solve(Proxilp(client, msg=False, gapRel=0.9999))
        first = problem.objective.value()
        problem.solve(Proxilp(client, msg=False, timeLimit=0.2, warmStart=True))
        self.assertEqual((problem.status, problem.sol_status), (1, pulp.LpSolutionIntegerFeasible))
        self.assertLessEqual(problem.objective.value(), first)

    def test_what_cannot_be_solved_is_an_error(self):
        problem = pulp_problem(*random_program(0))
        with self.assertRaisesRegex(pulp.PulpSolverError, "time_limit"):
            problem.solve(Proxilp(client, msg=False, timeLimit=-1))
        members = {column: place for place, column in enumerate(problem.variables())}
        if hasattr(problem, "add_sos_group"):
            problem.add_sos_group(pulp._rustcore.SosKind.Sos1, "set", members)
        else:
            problem.sos1[0] = members
        with self.assertRaisesRegex(pulp.PulpSolverError, "special ordered sets"):
            problem.solve(Proxilp(client))
        self.assertTrue(Proxilp(client).available())


if __name__ == "__main__":
    unittest.main()
