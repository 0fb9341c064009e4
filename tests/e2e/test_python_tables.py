"""Tables, risk, the report, samples and `evaluate` from Python, with the binary and with a daemon."""

import json
import math
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

import pandas
import pulp
from harness import Daemon
from python_support import default_address, no_daemon, proxilp

# Order at 2 before the demand is known; up to 40 more can be had at 5.
MODEL = {
    "stages": [
        {"columns": {"order": {"cost": 2}}},
        {
            "columns": {"rush": {"cost": 5, "upper": 40}},
            "rows": {"meet": {"terms": {"order": 1, "rush": 1}, "lower": "demand"}},
        },
    ]
}
DEMANDS = [40, 60, 70, 100]
HISTORY = pandas.DataFrame({"demand": DEMANDS})
FRESH = pandas.DataFrame({"demand": [50, 90, 120, 65]}, index=["may", "june", "<july>", "august"])


def build(demand):
    problem = pulp.LpProblem("orders")
    order, rush = pulp.LpVariable("order", 0, cat="Integer"), pulp.LpVariable("rush", 0, 40, cat="Integer")
    problem += 2 * order + 5 * rush
    problem += order + rush >= demand, "meet"
    return problem


def shown(result):
    """The rows of the notebook's tables, by their first cell."""
    rows = ElementTree.fromstring(result._repr_html_()).iter("tr")
    return {row[0].text: [cell.text for cell in row[1:]] for row in rows}


class BinaryTest(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.enterClassContext(no_daemon())

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def test_every_way_to_give_a_table(self):
        table, model = self.folder / "history.csv", self.folder / "model.json"
        table.write_text("Demand;note\n" + "".join(f"{demand},0;x\n" for demand in DEMANDS))
        model.write_text(json.dumps(MODEL))
        for given, scenarios in (
            (MODEL, HISTORY),
            (MODEL, table),
            (MODEL, table.read_text()),
            (MODEL, {"values": {"demand": DEMANDS}}),
            (model, HISTORY),
            ([str(model), str(table)], None),
            ([MODEL, HISTORY], None),
            ({**MODEL, "scenarios": HISTORY}, None),
            ({**MODEL, "scenarios": [{"values": {"demand": 1}}]}, HISTORY),
        ):
            result = proxilp.solve(given, scenarios, time_limit=60)
            self.assertEqual((result.objective, result.first_stage), (177.5, {"order": 70}))

    def test_a_frame_keeps_its_numbers_and_its_rows(self):
        def costs(demands, **model):
            frame = pandas.DataFrame({"demand": demands})
            result = proxilp.solve({**MODEL, **model}, frame, fix={"order": 0}, scenario_costs=True)
            return result.scenarios["cost"]

        self.assertEqual(costs([1.125, 2.375]), [10, 15])
        self.assertEqual(costs([True, False]), [5, 0])
        self.assertEqual(costs([3, math.nan], parameters={"demand": 7}), [15, 35])
        with self.assertRaisesRegex(proxilp.ApiError, r"^scenarios\.csv.*3.*demand"):
            costs([3, math.nan])

    def test_the_report(self):
        for result in (
            proxilp.solve(MODEL, HISTORY, report=True),
            proxilp.solve_scenarios(build, DEMANDS, ["order"], report=True),
        ):
            report = result.report
            self.assertEqual((report["cost"]["min"], report["cost"]["max"], report["evpi"]), (140, 290, 42.5))
            self.assertEqual((report["mean_plan"]["first_stage"], report["vss"]), ({"order": 68}, 1))
            rows = shown(result)
            self.assertEqual((rows["order"], rows["Mean"]), (["70", "68"], ["177.5", "178.5"]))
            self.assertEqual(rows["Gain from knowing the scenario (EVPI)"], ["42.5"])

    def test_risk(self):
        self.assertEqual(proxilp.solve(MODEL, HISTORY, cvar=1).objective, 200)
        result = proxilp.solve_scenarios(build, DEMANDS, ["order"], cvar=0.75, cvar_weight=0.1)
        self.assertAlmostEqual(result.objective, 0.9 * 177.5 + 0.1 * 290)
        chance = [{"rows": ["meet"], "probability": 0.75}]
        self.assertEqual(proxilp.solve_scenarios(build, DEMANDS, ["order"], chance=chance).objective, 132.5)
        self.assertEqual(proxilp.solve_scenarios(build, DEMANDS, ["order"], expected="meet").objective, 136)

    def test_a_sample(self):
        many = pandas.DataFrame({"demand": [40 + k // 10 for k in range(410)]})
        result, again = (proxilp.solve(MODEL, many, sample=20, seed=3) for _ in range(2))
        self.assertEqual(result.sample, again.sample)
        optimum = min(2 * order + 5 * (many.demand - order).clip(0).mean() for order in range(40, 81))
        self.assertEqual((result.sample["size"], result.sample["seed"]), (20, 3))
        for end in ("lower", "upper"):
            self.assertAlmostEqual(result.sample[end], optimum, delta=3)
        self.assertRegex(shown(result)["True optimum, with 95% confidence"][0], r"^14.* to 14")

    def test_every_way_to_give_a_plan(self):
        solved, saved = proxilp.solve(MODEL, HISTORY), self.folder / "plan.csv"
        saved.write_text("name,value\norder,70\nrush@S4,30\n")
        for plan in (solved, solved.raw, {"order": 70}, saved, saved.read_bytes()):
            result = proxilp.evaluate(MODEL, plan, FRESH)
            self.assertEqual(
                (result.report["failing"], result.report["failing_scenarios"]), (0.25, ["<july>"])
            )
            self.assertAlmostEqual(result.report["cost"]["mean"], 140 + 100 / 3)
        self.assertEqual(
            proxilp.solve_scenarios(build, FRESH.demand, "order", plan=solved).report["failing"], 0.25
        )
        self.assertEqual(shown(result)["Probability of failing"], ["25%"])
        with self.assertRaisesRegex(proxilp.ApiError, "order"):
            proxilp.evaluate(MODEL, {"ordre": 70}, FRESH)
        with self.assertRaisesRegex(ValueError, "no plan.*infeasible"):
            proxilp.evaluate(MODEL, proxilp.solve(MODEL, FRESH, fix={"order": 0}), FRESH)


class DaemonTest(BinaryTest):
    @classmethod
    def setUpClass(cls):
        cls.enterClassContext(default_address(cls.enterClassContext(Daemon("--workers", "1")).url))


class NotebookTest(unittest.TestCase):
    def test_names_are_text_and_a_long_list_is_cut(self):
        values = {f"<b>{k}": k % 2 for k in range(200)}
        rows = shown(
            proxilp.Result.from_json({"status": "optimal", "first_stage": values, "warnings": ["<"]})
        )
        self.assertEqual((rows["Status"], rows["<b>79"], rows["and 60 more"]), (["optimal"], ["1"], []))
        self.assertNotIn("<b>0", rows)


if __name__ == "__main__":
    unittest.main()
