"""The benchmark's generators, its reading of logs, and its verdicts. Nothing here depends on a time."""

import json
import random
import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

from harness import BINARY, PATIENCE, ROOT

sys.path.insert(0, str(ROOT / "tests/bench"))

import plot  # noqa: E402
import publish  # noqa: E402
import report  # noqa: E402
import solvers  # noqa: E402
import suite  # noqa: E402
from generate import FAMILIES  # noqa: E402
from inputs import Inputs  # noqa: E402
from program import write  # noqa: E402
from results import ONE_THREAD, Results  # noqa: E402
from solvers import OURS, Run  # noqa: E402
from two_stage import RISKS  # noqa: E402

CASES = {case.name: case for cases in suite.by_class().values() for case in cases}


def proof(seconds, plan):
    return Run(seconds, 30, True, plan, plan, seconds / 2)


def stopped(plan, bound):
    return Run(30.2, 30, False, plan, bound, None if plan is None else 1)


def results_of(pairs):
    results = Results("a machine", 30, 1, "", {OURS: "1.0", "highs": "1.1"})
    for name, (ours, peer) in pairs.items():
        results.add(CASES[name], OURS, ours)
        results.add(CASES[name], "highs", peer)
    return results


def timed_lines(text):
    return list(enumerate(text.splitlines(keepends=True), 1))


class FamilyTest(unittest.TestCase):
    def optimum(self, program, solver, suffix=".mps"):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "program" + suffix)
            write(program, str(path))
            if solver == OURS:
                run = solvers.run_ours(BINARY, [str(path)], PATIENCE)
            else:
                run = solvers.run_peer(solver, path, PATIENCE)
        self.assertTrue(run.proven, solver)
        self.assertLessEqual(run.first_plan, run.seconds)
        return run.plan

    def test_every_form_has_the_optimum_that_the_peers_find(self):
        sizes = {"batches": "2", "knapsack": "2", "lotsize": "2x3", "expansion": "2x3", "shifted": "2x1e3"}
        sizes |= {"peakers": "1", "network": "2", "fleet": "1", "portfolio": "2x3", "production": "2x3"}
        sizes |= {"cover": "10x40", "packing": "2x8", "linear": "20x20"}
        sizes |= {"assemble": "2", "roster": "1", "contracts": "2", "hydro": "2x2", "items": "2x2"}
        for name, size in sizes.items():
            with self.subTest(name):
                program = FAMILIES[name](size, random.Random(1))
                optimum = self.optimum(program, OURS, ".json")
                forms = [program.shuffled(random.Random(2))] + (
                    [program.split()] if program.scenario_starts else []
                )
                for form in forms:
                    self.assertAlmostEqual(self.optimum(form, OURS), optimum, delta=1e-6 * abs(optimum))
                for peer in ("glpsol", "cbc"):
                    self.assertAlmostEqual(self.optimum(program, peer), optimum, delta=1.1e-4 * abs(optimum))

    def test_the_wide_families_have_their_sizes(self):
        for name, first, each in (("facility", 25, 1040), ("design", 40, 328), ("commitment", 480, 288)):
            program = FAMILIES[name]("2", random.Random(1))
            self.assertEqual([start for start, _ in program.scenario_starts], [first, first + each])

    def test_every_risk_costs_more_than_the_mean(self):
        program = FAMILIES["assemble"]("3", random.Random(1))
        neutral = self.optimum(program, OURS)
        for risk in RISKS:
            with self.subTest(risk):
                self.assertGreater(self.optimum(program.averse(risk), OURS), neutral + 1)


class LogTest(unittest.TestCase):
    def test_a_solved_relaxation_is_no_proof(self):
        log = "* 9: obj = 1.5e+00 inf = 0\nOPTIMAL LP SOLUTION FOUND\nInteger optimization begins...\n"
        log += "+ 9: mip = not found yet >= 1.75e+00 (1; 0)\nTIME LIMIT"
        self.assertEqual(
            solvers.read_peer("glpsol", timed_lines(log), 30, 30), Run(30, 30, False, None, 1.75)
        )

    def test_a_killed_peer_keeps_its_last_plan_and_bound(self):
        log = (
            "         0       0         0   0.00%   -inf            inf       inf   0  0  0     0  0.0s\n"
            " J       0       0         0   0.00%   -inf            900.5   Large   0  0  0     0  0.1s\n"
            " R       0       0         0   0.00%   75.25           100     24.75%  0  0  0  2150  0.2s\n"
        )
        self.assertEqual(
            solvers.read_peer("highs", timed_lines(log), 35, 30), Run(35, 30, False, 100, 75.25, 2)
        )

    def test_a_late_proof_does_not_count(self):
        log = timed_lines("  Status            Optimal\n  Primal bound      7\n  Dual bound        7\n")
        self.assertEqual([solvers.read_peer("highs", log, at, 30).proven for at in (29, 33)], [True, False])

    def test_our_first_plan_comes_from_the_feed(self):
        log = '{}\n{"objective":null,"bound":1}\n{"objective":9,"bound":2}\n'
        log += "Status     feasible: not proven optimal (stopped at the time limit)\n"
        log += "Objective  8\nBound      4 (gap 50%)\n"
        self.assertEqual(solvers.read_ours(timed_lines(log), 30, 30), Run(30, 30, False, 8, 4, 3))


class ReportTest(unittest.TestCase):
    RESULTS = results_of(
        {
            "batches 1000": (proof(0.1, 269790), stopped(280000, 260000)),
            "knapsack 21": (proof(1, -54080), proof(3, -54080)),
            "bell5": (stopped(100, 99), proof(3, 100)),
            "gesa2": (proof(5, 7), proof(2, 7)),
            "depots": (stopped(100, 90), stopped(100, 98)),
            "depots chance": (stopped(100, 70), stopped(None, 50)),
        }
    )

    def test_classes_show_wins_losses_and_gaps(self):
        self.assertEqual(
            report.classes(self.RESULTS).splitlines()[2:],
            [
                "| Many small blocks | 2 | 2 | 1 | ≥ 30x faster | 0 |  | 0.28 s against 1.2 s |",
                "| Risk | 2 | 0 | 0 |  | 1 | 2: 20% against none | 1 s against none |",
                "| No structure | 2 | 1 | 2 | ≥ 5x slower | 2 |  | 1.8 s against 1.2 s |",
                "| **All** | 6 | 3 | 3 | about 2.4x faster | 3 | 2: 20% against none | 1 s against 1.2 s |",
            ],
        )
        self.assertIn("| `bell5` † | 100 | 1% | 3 s | 1 s | 1.5 s |", report.programs(self.RESULTS))
        self.assertIn("Only HiGHS proves `bell5`.", report.summary(self.RESULTS))
        self.assertEqual(self.RESULTS.disagreements(), [])

    def test_losses_lie_above_the_diagonal(self):
        points = ElementTree.fromstring(plot.svg(self.RESULTS)).findall("{*}circle")
        diagonal = sum(plot.place(0, 0))
        above = {each[0].text for each in points if float(each.get("cx")) + float(each.get("cy")) < diagonal}
        self.assertEqual(above & CASES.keys(), {"bell5", "gesa2", "depots"})

    def test_wrong_answers_are_reported(self):
        results = results_of(
            {
                "bell5": (proof(1, 100), stopped(99.9, 90)),
                "gesa2": (proof(1, 100), Run(1, 30, True, 100.005)),
                "saphir-50 --sense max": (stopped(1e8, 1.2e8), stopped(1e8, 2e8)),
            }
        )
        results.add(suite.MILLION[1], ONE_THREAD, proof(1, -120805171))
        self.assertEqual(
            results.disagreements(),
            [
                "saphir-50 --sense max: proxilp has the bound 120000000, "
                "and the best known the plan 129505616.3",
                "bell5: proxilp has the bound 100, and highs the plan 99.9",
                "knapsack 1001: proxilp, one thread has -120805171, and the optimum is -120805172",
            ],
        )


class CommandTest(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def command(self, script, *arguments):
        command = [sys.executable, "-B", ROOT / "tests/bench" / script, *arguments]
        return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)

    def compare(self, only, *flags):
        common = ["--peers", "glpsol", "--jobs", "2", "--proxilp", BINARY, "--public", self.folder]
        return self.command("run.py", "--only", only, *common, "--output", self.folder / "out", *flags)

    def test_a_run_resumes_and_is_published(self):
        """A small file of ours stands in for a public one."""
        write(FAMILIES["packing"]("2x8", random.Random(1)), str(self.folder / "bell5.mps"))
        stored = self.folder / "out/results.json"
        self.assertIn("left out: gesa2", self.compare("bell5|gesa2").stdout)
        before = json.loads(stored.read_text())["runs"]
        self.assertEqual(self.compare("bell5").returncode, 0)
        self.assertEqual(json.loads(stored.read_text())["runs"], before)
        self.assertIn("another machine, peer or limit", self.compare("bell5", "--limit", "20").stderr)

        (self.folder / "docs").mkdir()
        for name, parts in publish.PAGES.items():
            marks = "".join(f"<!-- generated: {part.__name__} -->\nold\n<!-- end -->\n" for part in parts)
            (self.folder / name).write_text(f"before\n{marks}after\n")
        self.assertIn(
            "not compared: batches", self.command("publish.py", stored, "--root", self.folder).stderr
        )
        self.assertEqual(self.command("publish.py", stored, "--root", self.folder, "--anyway").returncode, 0)
        page = (self.folder / "docs/benchmark.md").read_text()
        self.assertTrue(
            re.fullmatch(r"before\n.*\| No structure \| 1 \| 1 \| 1 \|.*after\n", page, re.DOTALL)
        )
        self.assertNotIn("old", page + (self.folder / "README.md").read_text())

    def test_the_variants_of_the_depots_differ(self):
        inputs = Inputs(BINARY, [], self.folder)
        models = [
            json.loads(Path(inputs.given(CASES[f"depots {key}"])[0]).read_text())
            for key in ("expected", "chance")
        ]
        self.assertEqual(
            [sorted(model.keys() & {"expected", "chance"}) for model in models], [["expected"], ["chance"]]
        )
        self.assertEqual(inputs.given(CASES["depots --cvar 0.95"])[1:], ["--cvar", "0.95"])
