"""The report, `evaluate`, `--start` and sampling on the command line."""

import json
import random
import signal
import subprocess
import tempfile
import unittest
from pathlib import Path

from harness import BINARY, PATIENCE, ROOT, TWO_BLOCKS, endless_model
from test_command_line import SMPS, SMPS_OPTIMUM, proxilp

FARMER = ROOT / "api/examples/farmer.json"


def shop(demands=None, rush=None, **keys):
    """Buy at 1 before the demand is known, or rush up to `rush` at 3 after it."""
    model = {
        "stages": [
            {"columns": {"buy": {"cost": 1}}, "rows": {"room": {"terms": {"buy": 1}, "upper": 1000}}},
            {
                "columns": {"rush": {"cost": 3, "upper": rush}},
                "rows": {"need": {"terms": {"buy": 1, "rush": 1}, "lower": "demand"}},
            },
        ]
    }
    return model | ({"scenarios": {"values": {"demand": demands}}} if demands else {}) | keys


def shop_cost(bought, demand):
    return bought + 3 * max(demand - bought, 0)


def hard_with_foresight():
    """The second scenario's recourse takes hours to prove, unless the plan pays to spare it."""
    split = endless_model()
    columns = {f"y{j}": {"cost": c, "upper": u} for j, (c, u) in enumerate(zip(split["c"], split["upper"]))}
    rows = {
        f"r{i}": {
            "terms": {f"y{j}": a for j, a in enumerate(row)} | {"spare": f"{b}*hard"},
            "equals": f"{b}*hard",
        }
        for i, (row, b) in enumerate(zip(split["A"], split["b"]))
    }
    rows["easy"] = {"terms": {"spare": 1}, "lower": "-1*hard + 1"}
    return {
        "stages": [{"columns": {"spare": {"cost": 50, "upper": 1}}}, {"columns": columns, "rows": rows}],
        "scenarios": {"values": {"hard": [0, 1]}},
    }


class Decisions(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def write(self, name, content):
        (self.folder / name).write_text(content if isinstance(content, str) else json.dumps(content))
        return self.folder / name

    def table(self, demands, name="days.csv"):
        return self.write(name, "name,demand\n" + "".join(f"d{k},{d}\n" for k, d in enumerate(demands)))

    def output(self, command, model, *arguments):
        run = proxilp(
            command, model if isinstance(model, Path) else self.write("model.json", model), *arguments
        )
        self.assertEqual((run.returncode, run.stderr), (0, ""))
        return run.stdout

    def ask(self, command, model, *arguments):
        return json.loads(self.output(command, model, "--json", *arguments))

    def evaluate(self, model, plan, *arguments):
        return self.ask("evaluate", model, "--plan", self.write("plan", plan), *arguments)

    def assert_refused(self, words, command, model, *arguments):
        run = proxilp(command, self.write("model.json", model), *arguments)
        self.assertEqual(run.returncode, 2)
        self.assertIn(words, run.stderr)

    def assert_notes(self, part, words):
        self.assertIn(words, " ".join(part["notes"]))


class Report(Decisions):
    def test_the_farmer_has_the_figures_of_birge_and_louveaux(self):
        model = json.loads(FARMER.read_text())
        for column in (column for stage in model["stages"] for column in stage["columns"].values()):
            column["integer"] = False
        report = self.ask("solve", model, "--report")["report"]
        self.assertAlmostEqual(report["vss"], 1150, places=5)
        self.assertAlmostEqual(report["evpi"], 7015 + 5 / 9, places=5)
        self.assertEqual([round(x, 6) for x in report["mean_plan"]["first_stage"].values()], [120, 80, 300])

    def test_the_terminal_sets_both_plans_side_by_side(self):
        text = self.output("solve", shop([0, 10, 10, 20, 20]), "--report")
        self.assertRegex(text, r"\n  buy +20 +12\n")
        self.assertRegex(text, r"\n  max +20 +36\n")
        self.assertRegex(text, r"\n +20 \|#{24} mean CVaR +\| mean\n")
        self.assertRegex(text, r"\nVSS +1.6, .*\nEVPI +8, ")

    def test_a_mean_plan_that_fails_says_where_and_how_likely(self):
        report = self.ask("solve", shop([0, 10, 10, 20], rush=0), "--report")["report"]
        mean_plan = report["mean_plan"]
        self.assertEqual((mean_plan["failing"], mean_plan["failing_scenarios"]), (0.25, ["S4"]))
        self.assertEqual((mean_plan["objective"], report["vss"], report["evpi"]), (None, None, 10))
        self.assert_notes(report, "fails in 1 of 4 scenarios, with probability 0.25")

    def test_a_mean_problem_may_have_no_plan(self):
        model = shop([1, 2])
        model["stages"][1]["rows"]["need"] = {"terms": {"buy": 1, "rush": 1}, "equals": "demand"}
        report = self.ask("solve", model, "--report")["report"]
        self.assertEqual((report["mean_plan"], report["vss"], report["evpi"]), (None, None, 1))
        self.assert_notes(report, "the model is infeasible, since its integer columns would need fractions")

    def test_a_whole_mean_survives_rounded_probabilities(self):
        model = shop([10**12 + k for k in range(7)])
        model["stages"][0]["rows"] = {}
        mean_plan = self.ask("solve", model, "--report")["report"]["mean_plan"]
        self.assertEqual(mean_plan["first_stage"], {"buy": 10**12 + 3})

    def test_foresight_may_be_unbounded(self):
        model = {
            "stages": [
                {"columns": {"bet": {}}},
                {
                    "columns": {"due": {"cost": "odds"}},
                    "rows": {"r": {"terms": {"due": 1, "bet": -1}, "equals": 0}},
                },
            ],
            "scenarios": {"values": {"odds": [-1, 2]}},
        }
        report = self.ask("solve", model, "--report")["report"]
        self.assertEqual((report["vss"], report["evpi"]), (0, None))
        self.assert_notes(report, "EVPI is infinite")

    def test_probabilities_count_as_written_or_rescaled(self):
        model = shop(scenarios={"probability": [0.125, 0.375], "values": {"demand": [0, 8]}})
        written = self.ask("solve", model, "--report")["report"]
        self.assertEqual(
            (written["mean_plan"]["objective"], written["vss"], written["evpi"]), (8.25, 0.25, 2)
        )
        rescaled = self.ask("solve", model, "--report", "--normalize-probabilities")["report"]
        self.assertEqual((rescaled["mean_plan"]["objective"], rescaled["vss"]), (10.5, 2.5))

    def test_soft_rows_leave_evpi_undefined(self):
        chance = shop([0, 0, 4, 20], rush=4, chance=[{"rows": ["need"], "probability": 0.75}])
        report = self.ask("solve", chance, "--report")["report"]
        self.assertEqual((report["mean_plan"]["objective"], report["vss"], report["evpi"]), (6, 3, None))
        self.assert_notes(report, "EVPI is undefined")

    def test_a_flat_file_is_solved_and_told_why_there_is_no_report(self):
        result = self.ask("solve", TWO_BLOCKS, "--report")
        self.assertEqual((result["status"], result["report"]["cost"]), ("optimal", None))
        self.assertIn("this model is flat", result["warnings"][0])

    def test_a_time_limit_keeps_the_proof_and_says_what_is_known(self):
        result = self.ask("solve", hard_with_foresight(), "--report", "--time-limit", 1.5)
        self.assertEqual((result["status"], result["objective"]), ("optimal", 50))
        self.assertEqual((result["report"]["cost"]["max"], result["report"]["evpi"]), (50, None))
        self.assert_notes(result["report"], "since the time ran out")

    def test_a_signal_ends_the_report(self):
        command = [BINARY, "solve", self.write("model.json", hard_with_foresight()), "--report", "--json"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, env={"PROXILP_FEED": "1"}, **pipes) as run:
            next(line for line in run.stderr if json.loads(line).get("gap") == 0)
            run.send_signal(signal.SIGINT)
            result = json.loads(run.communicate(timeout=PATIENCE)[0])
        self.assertEqual((result["objective"], result["report"]["evpi"]), (50, None))

    def test_copies_of_the_first_stage_show_once(self):
        lines = ["Minimize", " + ".join(f"2 buy{k} + 5 rush{k}" for k in range(4)), "Subject To"]
        lines += [f"buy{k} + rush{k} >= {3 * k + 1}" for k in range(4)]
        lines += [f"buy{k} - buy{k + 1} = 0" for k in range(3)]
        flat = self.write("copies.lp", "\n".join([*lines, "General", "buy0 buy1 buy2 buy3", "End\n"]))
        result = self.ask("solve", flat)
        self.assertEqual(result["first_stage"], {f"buy{k}": 7 for k in range(4)})
        self.assertEqual(result["decisions"], {"buy0": 7})
        self.assertTrue(self.output("solve", flat).endswith("of each decision\n  buy0  7\n"))
        self.assertNotIn("decisions", self.ask("solve", FARMER))


class Evaluation(Decisions):
    def test_every_written_solution_is_a_plan_and_a_start(self):
        text = json.dumps(shop([2, 6, 6]))
        for name in ("buy", "-buy, in bulk"):
            for extension in ("json", "csv", "sol"):
                with self.subTest(name=name, extension=extension):
                    model, stored = json.loads(text.replace("buy", name)), self.folder / f"stored.{extension}"
                    self.output("solve", model, "-o", stored)
                    started = self.ask("solve", model, "--start", stored, "--time-limit", 0)
                    self.assertEqual((started["objective"], started["warnings"]), (6, []))
                    model["scenarios"]["values"]["demand"] = [5, 9]
                    fresh = self.ask("evaluate", model, "--plan", stored)
                    self.assertEqual((fresh["objective"], fresh["first_stage"]), (10.5, {name: 6}))
                    self.assertEqual(fresh["warnings"], [])
                    self.assertEqual(self.ask("solve", model, "--start", stored)["warnings"], [])

    def test_plans_from_elsewhere(self):
        plans = [
            '{"buy": 6}',
            '{"result": {"first_stage": {"buy": 6}}}',
            "Name;Value\r\nbuy;6,0\r\n",
            "buy,6",
        ]
        for plan in [*plans, "# found by hand\nbuy 5.9999999\n"]:
            self.assertEqual(self.evaluate(shop([5, 9]), plan)["objective"], 10.5, plan)
        self.assertEqual(self.evaluate(shop([5, 9]), "=obj= 3\nrush@S1 1\n")["objective"], 21)
        self.assertEqual(self.evaluate(shop([5, 9]), {"buy": 6}, "--fix", "buy=9")["objective"], 9)

    def test_bad_plans_are_refused_with_the_cause(self):
        causes = {
            "name,value\nbuy,much\n": "line 2: expected a name and a number",
            "name,value\nbuy,1\nbuy,2\n": "line 3: the name 'buy' is repeated",
            "name,value\nbye,1\n": "no value for the first stage's column 'buy', and 'bye'",
            "=obj= 1\nbye 1\n": "no value for the first stage's column 'buy'",
            "=infeas=\n": "holds no solution",
            '{"status": "infeasible", "first_stage": {}}': "holds no solution",
        }
        for plan, words in causes.items():
            self.assert_refused(words, "evaluate", shop([1]), "--plan", self.write("plan", plan))
        plan = self.write("plan.json", {"buy": 1})
        self.assert_refused("name the plan with --plan", "evaluate", shop([1]))
        self.assert_refused("this model is flat", "evaluate", TWO_BLOCKS, "--plan", plan)
        weightless = shop(scenarios={"probability": [0], "values": {"demand": [1]}})
        self.assert_refused("no scenario has a probability", "evaluate", weightless, "--plan", plan)
        self.assert_refused("would overwrite", "evaluate", shop([1]), "--plan", plan, "-o", plan)
        self.assert_refused("none of its names", "solve", TWO_BLOCKS, "--start", plan)

    def test_a_plan_that_breaks_the_first_stage_fails_everywhere(self):
        for bought, words in {1001: "row room", 0.5: "not an integer", -1: "outside its bounds"}.items():
            result = self.evaluate(shop([5, 9]), {"buy": bought})
            self.assertEqual((result["status"], result["report"]["failing"]), ("infeasible", 1))
            self.assert_notes(result["report"], words)

    def test_a_long_table_is_priced_in_parts(self):
        generator = random.Random(1)
        demands = [generator.randrange(100) for _ in range(9000)]
        costs = self.folder / "costs.csv"
        result = self.evaluate(shop(rush=20), {"buy": 60}, self.table(demands), "-o", costs)
        report, failing = result["report"], [f"d{k}" for k, d in enumerate(demands) if d > 80]
        met = sorted(shop_cost(60, d) for d in demands if d <= 80)
        self.assertEqual((result["status"], result["warnings"]), ("infeasible", []))
        self.assertNotIn("scenarios", result)
        self.assertEqual(
            (report["failing_count"], report["failing_scenarios"]), (len(failing), failing[:1000])
        )
        self.assertAlmostEqual(report["failing"], len(failing) / 9000)
        self.assertAlmostEqual(report["cost"]["mean"], sum(met) / len(met))
        self.assertEqual(report["cost"]["quantiles"]["0.9"], met[len(met) * 9 // 10])
        written = [line.split(",")[2] for line in costs.read_text().splitlines()[1:]]
        self.assertEqual(written, ["" if d > 80 else str(shop_cost(60, d)) for d in demands])

    def test_parts_keep_their_probabilities(self):
        table = self.write("days.csv", "demand,probability\n" + "0,0.0001\n" * 5000 + "10,0.003\n" * 500)
        self.assertAlmostEqual(self.evaluate(shop(), {"buy": 4}, table)["objective"], 4 + 1.5 * 18)
        rescaled = self.evaluate(shop(), {"buy": 4}, table, "--normalize-probabilities")
        self.assertAlmostEqual(rescaled["objective"], 4 + 0.75 * 18)

    def test_a_stopped_evaluation_claims_nothing(self):
        result = self.evaluate(shop(), {"buy": 4}, self.table(range(5000)), "--time-limit", 0)
        self.assertEqual((result["status"], result["stopped_by"]), ("unknown", "time_limit"))
        self.assertEqual((result["report"]["cost"], result["report"]["failing"]), (None, None))

    def test_soft_rows_hold_as_the_model_asks(self):
        chance = shop([1, 2, 3, 4], rush=0, chance=[{"rows": ["need"], "probability": 0.75}])
        enough = self.evaluate(chance, {"buy": 3})
        self.assertEqual((enough["objective"], enough["report"]["failing"]), (3, 0))
        self.assert_notes(enough["report"], "cannot all hold in 1 of 4 scenarios, with probability 0.25")
        self.assertEqual(self.evaluate(chance, {"buy": 2})["report"]["failing_scenarios"], ["S3", "S4"])
        expected = shop([1, 2, 3, 6], rush=0, expected=["need"])
        self.assertEqual(self.evaluate(expected, {"buy": 3})["objective"], 3)
        short = self.evaluate(expected, {"buy": 2})
        self.assertEqual((short["status"], short["stopped_by"]), ("infeasible", None))
        self.assert_notes(short["report"], "all scenarios together")


class Sampling(Decisions):
    DEMANDS = random.Random(2).sample(range(1000), 300)

    def optimum(self, tail=len(DEMANDS)):
        worst = sorted(self.DEMANDS)[-tail:]
        return min(sum(shop_cost(bought, d) for d in worst) / tail for bought in worst)

    def test_intervals_cover_the_optimum_in_both_senses_and_with_cvar(self):
        profit = shop(self.DEMANDS, sense="max")
        for stage, column in zip(profit["stages"], ("buy", "rush")):
            stage["columns"][column]["cost"] *= -1
        cases = [
            (shop(), [self.table(self.DEMANDS)], self.optimum()),
            (profit, [], -self.optimum()),
            (profit, ["--cvar", 0.8], -self.optimum(tail=60)),
        ]
        for model, arguments, optimum in cases:
            samples = [
                self.ask("solve", model, *arguments, "--sample", 40, "--seed", k)["sample"] for k in range(10)
            ]
            self.assertGreaterEqual(sum(s["lower"] <= optimum <= s["upper"] for s in samples), 8)
            self.assertLess(max(s["upper"] - s["lower"] for s in samples), 0.25 * abs(optimum))
            self.assertEqual(len({s["lower"] for s in samples}), 10)

    def test_the_seed_decides_and_the_threads_do_not(self):
        one, three = (self.ask("solve", shop(self.DEMANDS), "--sample", 20, "--threads", n) for n in (1, 3))
        self.assertEqual((one["sample"], one["names"]), (three["sample"], three["names"]))
        self.assertIn("speak of a sample of 20 scenarios", one["warnings"][0])

    def test_strata_give_each_scenario_its_share(self):
        for part, text in SMPS.items():
            self.write(f"shop.{part}", text)
        sample = self.ask("solve", self.folder / "shop.cor", "--sample", 8)["sample"]
        self.assertLess(SMPS_OPTIMUM - 1e-5, sample["lower"])
        self.assertLess(sample["upper"], SMPS_OPTIMUM + 1e-5)
        listed = shop(scenarios={"probability": [0.75, 0, 0.25], "values": {"demand": [2, 99, 6]}})
        scenarios = self.ask("solve", listed, "--sample", 8, "--scenario-costs")["scenarios"]
        self.assertEqual((scenarios["name"], scenarios["probability"]), (["S1", "S3"], [0.75, 0.25]))

    def test_a_sample_of_a_list_keeps_every_kind_of_number(self):
        model = {
            "stages": [
                {"columns": {"x": {"cost": 2, "upper": 9}}},
                {
                    "columns": {"y": {"cost": "c", "lower": "l", "upper": "u"}, "z": {"cost": 20}},
                    "rows": {"r": {"terms": {"x": "a", "y": "b", "z": 1}, "lower": "d", "upper": "e"}},
                },
            ],
            "scenarios": {
                "values": {
                    "a": [0, 2],
                    "b": [3, 0],
                    "c": [1, 4],
                    "d": [5, 7],
                    "e": [8, 9],
                    "l": [0, 1],
                    "u": [1, 3],
                }
            },
            "expected": ["r"],
            "offset": 3,
        }
        whole = self.output("convert", model, "-o", "-", "--format", "lp")
        run = proxilp("convert", self.folder / "model.json", "-o", "-", "--format", "lp", "--sample", 2)
        self.assertEqual(run.stdout, whole)
        sample = self.ask("solve", model, "--sample", 2)["sample"]
        self.assertEqual((sample["lower"], sample["upper"]), (None, None))
        self.assert_notes(sample, "no interval under")

    def test_there_is_no_upper_end_where_fresh_scenarios_may_be_worse(self):
        fails = self.ask("solve", shop(self.DEMANDS, rush=0), "--sample", 3)["sample"]
        self.assertGreater(fails["failing"], 0)
        worst = self.ask("solve", shop(self.DEMANDS), "--sample", 3, "--cvar", 1)["sample"]
        for sample in (fails, worst):
            self.assertIsNone(sample["upper"])
            self.assertLess(sample["lower"], max(self.DEMANDS))
            self.assert_notes(sample, "there is no upper end")

    def test_an_evaluation_draws_other_scenarios_than_the_solve(self):
        flags = ["--sample", 10, "--scenario-costs"]
        solved = self.ask("solve", shop(self.DEMANDS), *flags)
        fresh = self.evaluate(shop(self.DEMANDS), solved, *flags)
        self.assertEqual(len(fresh["scenarios"]["name"]), 10)
        self.assertNotEqual(fresh["scenarios"]["name"], solved["scenarios"]["name"])

    def test_what_cannot_be_sampled_is_refused(self):
        self.assert_refused("this model is flat", "solve", TWO_BLOCKS, "--sample", 5)
        tree = (ROOT / "api/examples/inventory.json").read_text()
        self.assert_refused("needs two stages", "solve", tree, "--sample", 5)
        self.assert_refused("option sample", "solve", shop([1]), "--sample", 10**9)


if __name__ == "__main__":
    unittest.main()
