"""`solve_scenarios` on PuLP models, compared with the whole program written out and solved by GLPK."""

import random
import unittest
from types import SimpleNamespace
from unittest import mock

import pandas
import pulp
from harness import LONG
from python_support import no_daemon, proxilp

ROUNDS = 300 if LONG else 20
DAYS, PROBABILITIES = {"quiet": 30, "normal": 50, "busy": 110}, [0.3, 0.5, 0.2]


def setUpModule():
    unittest.enterModuleContext(no_daemon())


def vans(crates, price=100):
    problem = pulp.LpProblem("vans")
    leased, hired, courier = (
        pulp.LpVariable(name, 0, cat="Integer") for name in ("leased", "hired", "courier")
    )
    problem += price * leased + 180 * hired + 25 * courier
    problem += 12 * (leased + hired) + courier >= crates, "deliver"
    return problem


def sent(*arguments, **keywords):
    with mock.patch("proxilp._scenarios.solve", wraps=proxilp.solve) as solve:
        result = proxilp.solve_scenarios(*arguments, **keywords)
    return solve.call_args.args[0], result


class RandomProgram:
    """Two columns a stage. Each number is drawn for the nodes of any stage, even after its column's."""

    def __init__(self, seed):
        self.seed, generator = seed, random.Random(seed)
        self.stages = 2 + seed % 3
        self.paths = [()]
        for _ in range(self.stages - 1):
            self.paths = [(*path, k) for path in self.paths for k in range(generator.randint(1, 3))]
        generator.shuffle(self.paths)
        weights = [generator.randint(1, 5) for _ in self.paths]
        self.probabilities = [weight / sum(weights) for weight in weights]
        self.sense = generator.choice([pulp.LpMinimize, pulp.LpMaximize])

    def number(self, path, key, low, high):
        stage = random.Random(f"{self.seed} {key}").randrange(-self.stages, self.stages)
        return random.Random(f"{self.seed} {key} {path[: max(stage, 0)]}").randint(low, high)

    def scenario(self, path, variable):
        """The objective, the rows and the columns; `variable(j, lower, upper, kind)` makes a column."""
        x = []
        for j in range(2 * self.stages):
            bounds = self.number(path, f"lower {j}", -3, 0), self.number(path, f"upper {j}", 1, 4)
            x.append(variable(j, *bounds, "Integer" if self.number((), f"kind {j}", 0, 2) else "Continuous"))
        costs = [(column, self.number(path, f"cost {j}", -5, 5)) for j, column in enumerate(x)]
        objective = pulp.LpAffineExpression(costs, self.number(path, "offset", -9, 9))
        rows = []
        for i in range(self.stages + 1):
            terms = [
                (column, self.number(path, f"a {i} {j}", -2, 2)) for j, column in enumerate(x[: 2 * i + 2])
            ]
            total = pulp.LpAffineExpression([term for term in terms if term[1]])
            side = self.number(path, f"side {i}", -1, 5)
            rows.append(total <= side if self.number(path, f"sense {i}", 0, 1) else total >= -side)
        return objective, rows, x

    def build(self, path):
        """As a `scenario_creator` of mpi-sppy does."""
        objective, rows, x = self.scenario(path, lambda j, *rest: pulp.LpVariable(f"x{j}", *rest))
        problem = pulp.LpProblem("random", self.sense)
        problem += objective
        for row in rows:
            problem += row
        problem._mpisppy_probability = self.probabilities[self.paths.index(path)]
        problem._mpisppy_node_list = [
            SimpleNamespace(
                name="_".join(map(str, ("ROOT", *path[:t]))), nonant_vardata_list=x[2 * t : 2 * t + 2]
            )
            for t in range(self.stages - 1)
        ]
        return problem

    def optimum(self):
        problem, columns, objectives = pulp.LpProblem("whole", self.sense), {}, []
        for path, probability in zip(self.paths, self.probabilities):

            def shared(j, lower, upper, kind):
                column = columns.setdefault(
                    (j, path[: j // 2]), pulp.LpVariable(f"x{len(columns)}", -3, 4, kind)
                )
                problem.extend([column >= lower, column <= upper])
                return column

            objective, rows, _ = self.scenario(path, shared)
            objectives.append(probability * objective)
            problem.extend(rows)
        problem += pulp.lpSum(objectives)
        solved = problem.solve(pulp.GLPK_CMD(msg=False)) == pulp.LpStatusOptimal
        return problem.objective.valueOrDefault() if solved else None


class ScenariosTest(unittest.TestCase):
    def test_only_the_numbers_that_differ_are_sent_for_each_scenario(self):
        model, result = sent(vans, DAYS, ["leased"], PROBABILITIES)
        self.assertEqual(
            [list(stage["columns"]) for stage in model["stages"]], [["leased"], ["courier", "hired"]]
        )
        self.assertEqual(list(model["scenarios"]["values"].values()), [[30, 50, 110]])
        self.assertAlmostEqual(result.objective, 615)
        self.assertEqual((result.first_stage, result.values["hired@busy"]), ({"leased": 4}, 5))

    def test_random_trees_agree_with_the_whole_program(self):
        statuses = set()
        for seed in range(ROUNDS):
            with self.subTest(seed=seed):
                program = RandomProgram(seed)
                result, optimum = proxilp.solve_scenarios(program.build, program.paths), program.optimum()
                statuses.add(result.status)
                self.assertEqual(result.status, "infeasible" if optimum is None else "optimal")
                if optimum is not None:
                    self.assertAlmostEqual(result.objective, optimum, delta=1e-3)
                    self.assertEqual(list(result.first_stage), ["x0", "x1"])
                    self.assertTrue(all(name.startswith("x") for name in result.names))
        self.assertEqual(statuses, {"optimal", "infeasible"})

    def test_a_first_stage_cost_that_differs_counts_in_each_scenario(self):
        days = [(48, 50), (48, 150)]
        result = proxilp.solve_scenarios(lambda day: vans(*day), days, "leased", scenario_costs=True)
        self.assertEqual((result.first_stage, result.scenarios["cost"]), ({"leased": 4}, [200, 600]))

    def test_every_way_to_list_scenarios(self):
        frame = pandas.DataFrame({"crates": DAYS.values(), "probability": PROBABILITIES}, index=DAYS)
        by_name = dict(reversed(list(zip(DAYS, PROBABILITIES))))
        for build, scenarios, probabilities, busy in (
            (vans, iter(DAYS.values()), iter(PROBABILITIES), "S3"),
            (lambda day: vans(DAYS[day]), list(DAYS), by_name, "busy"),
            (lambda row: vans(row["crates"]), frame, None, "busy"),
        ):
            result = proxilp.solve_scenarios(build, scenarios, ["lea*"], probabilities)
            self.assertEqual((round(result.objective), result.values[f"hired@{busy}"]), (615, 5))

    def test_one_scenario_and_no_second_stage(self):
        result = proxilp.solve_scenarios(vans, [50], ["*"], scenario_creator_kwargs={"price": 10})
        self.assertEqual((result.objective, result.values), (50, {"courier": 0, "hired": 0, "leased": 5}))

    def test_what_does_not_fit_is_named(self):
        def changed(change):
            def build(crates):
                problem = vans(crates)
                if crates == 50:
                    change(problem, problem.variablesDict())
                return problem

            return {"build": build}

        extra = pulp.LpVariable("extra")
        for arguments, message in (
            (
                changed(lambda p, _: p.objective.addterm(extra, 1)),
                "variables, but normal has extra, and quiet",
            ),
            (changed(lambda p, _: p.constraints.clear()), "constraints, but quiet has deliver, and normal"),
            (changed(lambda p, _: setattr(p, "sense", pulp.LpMaximize)), "one maximises"),
            (
                changed(lambda _, x: setattr(x["hired"], "cat", "Continuous")),
                "hired is an integer in only one",
            ),
            (
                changed(lambda _, x: setattr(x["hired"], "upBound", float("nan"))),
                "normal has NaN at column hired",
            ),
            ({"build": lambda _: None}, "gave quiet a NoneType"),
            ({"first_stage": ["leasd"]}, "no variable 'leasd'; did you mean 'leased'"),
            ({"first_stage": None}, "give `first_stage`"),
            ({"scenarios": []}, "at least one"),
            ({"probabilities": [0.5, 0.5]}, "3 scenarios but 2"),
            ({"probabilities": [2, -1, 0]}, "0 or more"),
            ({"probabilities": {"quiet": 1}}, "names as their keys"),
        ):
            with self.subTest(message=message), self.assertRaisesRegex((ValueError, TypeError), message):
                proxilp.solve_scenarios(
                    **{"build": vans, "scenarios": DAYS, "first_stage": "leased", **arguments}
                )


if __name__ == "__main__":
    unittest.main()
