"""The report and `evaluate` on small random trees, against brute force."""

import functools
import itertools
import json
import math
import random
import tempfile
import unittest
from fractions import Fraction
from pathlib import Path

from harness import LONG, SANITIZED
from test_command_line import proxilp

SEEDS = 40 if SANITIZED else 120
WIDTH = 2  # columns in each stage, each from 0 to 2
VALUES = list(itertools.product(range(3), repeat=WIDTH))


class Node:
    """A node has one row: its coefficients, on all columns so far, reach its need. Costs are minimised."""

    def __init__(self, name, probability, numbers, children):
        self.name, self.probability, self.numbers, self.children = name, probability, numbers, children

    @functools.cache
    def choices(self, earlier):
        need, costs, coefficients = self.numbers[0], self.numbers[1 : 1 + WIDTH], self.numbers[1 + WIDTH :]
        allowed = [x for x in VALUES if sum(a * value for a, value in zip(coefficients, earlier + x)) >= need]
        return {earlier + x: sum(c * value for c, value in zip(costs, x)) for x in allowed}

    def best(self, earlier, spent, loss, held=None):
        """The least sum over the leaves of loss(probability, cost); infinite if no choice meets them all."""
        found = math.inf
        for x, cost in self.choices(earlier).items():
            if held in (None, x):
                below = [child.best(x, spent + cost, loss) for child in self.children]
                found = min(found, sum(below) if below else loss(self.probability, spent + cost))
        return found

    def paths(self):
        if not self.children:
            return [[self]]
        return [[self, *path] for child in self.children for path in child.paths()]


def chain(rows):
    return Node("", 1, rows[0], [chain(rows[1:])] if rows[1:] else [])


def plain(probability, cost):
    return probability * cost


def least_risk(expectation, level, weight, thresholds):
    """By Rockafellar and Uryasev. `expectation` gives the least mean of a loss."""

    level, weight = float(level), float(weight)

    def loss(threshold):
        def of(probability, cost):
            if cost > threshold and level == 1:
                return math.inf
            excess = (cost - threshold) / (1 - level) if cost > threshold else 0
            return float(probability) * ((1 - weight) * cost + weight * (threshold + excess))

        return of

    return min((expectation(loss(t)) for t in thresholds), default=math.inf) if weight else expectation(plain)


def risk_of(outcomes, level, weight):
    costs = {cost for _, cost in outcomes}
    return least_risk(lambda loss: sum(loss(*outcome) for outcome in outcomes), level, weight, costs)


class Case:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.stages = 3 if seed % 4 == 3 else 2
        self.sign = self.random.choice([1, -1])
        self.offset = self.random.randint(-3, 3)
        self.level = self.random.choice([Fraction(1, 2), Fraction(3, 4), 1])
        self.weight = self.random.choice([0, 0, Fraction(1, 2), 1])
        self.root = self.grow(0, "", 1)

    def grow(self, stage, name, probability):
        draw = self.random.randint
        numbers = [draw(0, 4) if stage else draw(-1, 1), *(draw(-1, 4) for _ in range(WIDTH))]
        numbers += [draw(0, 2) for _ in range(WIDTH * (stage + 1))]
        shares = [draw(1, 3) for _ in range(draw(2, 9 - 2 * self.stages))] if stage + 1 < self.stages else []
        children = [
            self.grow(stage + 1, f"{name}.n{k}".lstrip("."), probability * Fraction(share, sum(shares)))
            for k, share in enumerate(shares)
        ]
        return Node(name, probability, numbers, children)

    def parameters(self, stage, node):
        signs = [self.sign if 1 <= k <= WIDTH else 1 for k in range(len(node.numbers))]
        return {f"p{stage}_{k}": sign * number for k, (sign, number) in enumerate(zip(signs, node.numbers))}

    def tree(self, stage, parent):
        return [
            {
                "name": node.name.split(".")[-1],
                "probability": float(node.probability / parent.probability),
                "values": self.parameters(stage, node),
                **({"scenarios": self.tree(stage + 1, node)} if node.children else {}),
            }
            for node in parent.children
        ]

    def model(self):
        def stage(t):
            columns = {f"x{WIDTH * t + k}": {"cost": f"p{t}_{1 + k}", "upper": 2} for k in range(WIDTH)}
            terms = {f"x{j}": f"p{t}_{1 + WIDTH + j}" for j in range(WIDTH * (t + 1))}
            return {"columns": columns, "rows": {f"r{t}": {"terms": terms, "lower": f"p{t}_0"}}}

        return {
            "sense": "min" if self.sign > 0 else "max",
            "offset": self.sign * self.offset,
            "stages": [stage(t) for t in range(self.stages)],
            "parameters": self.parameters(0, self.root),
            "scenarios": self.tree(1, self.root),
            "options": {"cvar": float(self.level), "cvar_weight": float(self.weight)} if self.weight else {},
        }

    def optimum(self, held=None):
        def expectation(loss):
            return self.root.best((), self.offset, loss, held)

        thresholds = set()
        expectation(lambda _, cost: thresholds.add(cost) or 0)
        return least_risk(expectation, self.level, self.weight, thresholds)

    def with_foresight(self):
        outcomes = [
            (path[-1].probability, chain([node.numbers for node in path]).best((), self.offset, plain))
            for path in self.root.paths()
        ]
        return risk_of(outcomes, self.level, self.weight)

    def mean_problem(self):
        paths = self.root.paths()
        return chain(
            [
                [
                    sum(path[-1].probability * path[t].numbers[k] for path in paths)
                    for k in range(len(node.numbers))
                ]
                for t, node in enumerate(paths[0])
            ]
        )

    def failures(self, plan):
        breaks_root = plan not in self.root.choices(())
        failing = [
            node for node in self.root.children if breaks_root or node.best(plan, 0, plain) == math.inf
        ]
        return [path[-1] for node in failing for path in node.paths()]

    def outcomes(self, plan):
        """Of the scenarios that can be met, in two stages."""
        spent = self.offset + self.root.choices(()).get(plan, math.inf)
        costs = [
            (node.probability, node.best(plan, spent, lambda _, cost: cost)) for node in self.root.children
        ]
        return [(probability, cost) for probability, cost in costs if cost < math.inf]


class RandomDecisions(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def ask(self, command, case, *flags):
        run = proxilp(command, "-", "--json", *flags, stdin=json.dumps(case.model()).encode())
        self.assertEqual((run.returncode, run.stderr), (0, ""))
        return json.loads(run.stdout)

    def assert_near(self, found, expected):
        if abs(expected) == math.inf:
            self.assertIsNone(found)
        else:
            self.assertAlmostEqual(found, float(expected), delta=1e-7)

    def check_costs(self, case, outcomes, cost):
        total = sum(probability for probability, _ in outcomes)
        losses = [(probability / total, loss) for probability, loss in outcomes]
        signed = sorted((case.sign * loss, probability) for probability, loss in losses)
        mean = sum(value * probability for value, probability in signed)
        self.assert_near(cost["mean"], mean)
        self.assert_near(cost["deviation"], math.sqrt(sum(p * (value - mean) ** 2 for value, p in signed)))
        self.assertEqual((cost["min"], cost["max"]), (signed[0][0], signed[-1][0]))
        for level, quantile in cost["quantiles"].items():
            reached = itertools.accumulate(probability for _, probability in signed)
            self.assertEqual(quantile, next(v for (v, _), p in zip(signed, reached) if p >= Fraction(level)))
        self.assert_near(cost["cvar"], case.sign * risk_of(losses, case.level if case.weight else 0.95, 1))

    def check_plan(self, case, plan, figures, edges, histogram):
        failures = case.failures(plan)
        self.assertEqual(figures["failing_scenarios"], [leaf.name for leaf in failures])
        self.assert_near(figures["failing"], sum(leaf.probability for leaf in failures))
        if case.stages > 2:
            return
        if not (outcomes := case.outcomes(plan)):
            self.assertIsNone(figures["cost"])
            return
        self.check_costs(case, outcomes, figures["cost"])
        for low, high, held in zip(edges, edges[1:], histogram):
            self.assert_near(held, sum(p for p, cost in outcomes if low <= case.sign * cost < high))
        self.assert_near(sum(histogram), sum(p for p, _ in outcomes))

    def check_report(self, case):
        """Returns what became of the mean plan."""
        result, optimum = self.ask("solve", case, "--report"), case.optimum()
        report = result["report"]
        self.assert_near(result["objective"], case.sign * optimum)
        if optimum == math.inf:
            self.assertEqual([report[key] for key in ("cost", "mean_plan", "vss", "evpi")], [None] * 4)
            return "no plan"
        bins = report["histogram"]
        self.check_plan(case, tuple(result["first_stage"].values()), report, bins["edges"], bins["plan"])
        self.assert_near(report["evpi"], optimum - case.with_foresight())
        mean_problem, mean_plan = case.mean_problem(), report["mean_plan"]
        if mean_problem.best((), 0, plain) == math.inf:
            self.assertEqual((mean_plan, report["vss"]), (None, None))
            return "no mean plan"
        plan = tuple(mean_plan["first_stage"].values())
        self.assertEqual(mean_problem.best((), 0, plain, plan), mean_problem.best((), 0, plain))
        self.check_plan(case, plan, mean_plan, bins["edges"], bins["mean_plan"])
        objective = case.optimum(plan)
        self.assert_near(mean_plan["objective"], case.sign * objective)
        self.assert_near(report["vss"], objective - optimum)
        self.assertEqual(bool(report["notes"]), objective == math.inf)
        return {None: "fails", 0: "is best"}.get(report["vss"], "is worse")

    def test_the_report(self):
        seen = set()
        for seed in range(2000 if LONG else SEEDS):
            with self.subTest(seed=seed):
                seen.add(self.check_report(Case(seed)))
        self.assertLessEqual({"no plan", "fails", "is best", "is worse"}, seen)

    def test_evaluate(self):
        seen = set()
        for seed in range(2000 if LONG else 2 * SEEDS // 3):
            with self.subTest(seed=seed):
                case = Case(seed)
                plan = case.random.choice(VALUES)
                (self.folder / "plan.json").write_text(json.dumps({f"x{k}": x for k, x in enumerate(plan)}))
                result = self.ask("evaluate", case, "--plan", self.folder / "plan.json")
                objective, bins = case.optimum(plan), result["report"]["histogram"] or {}
                self.assertEqual(result["status"], "infeasible" if objective == math.inf else "optimal")
                self.assert_near(result["objective"], case.sign * objective)
                self.check_plan(case, plan, result["report"], bins.get("edges"), bins.get("plan"))
                seen.add(result["status"])
        self.assertEqual(seen, {"optimal", "infeasible"})


if __name__ == "__main__":
    unittest.main()
