"""The benchmark's generators, its reading of logs, and its verdicts. Nothing here depends on a time."""

import json
import random
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

from harness import BINARY, PATIENCE, ROOT

sys.path.insert(0, str(ROOT / "tests/bench"))

import plot  # noqa: E402
import report  # noqa: E402
import solvers  # noqa: E402
from generate import FAMILIES  # noqa: E402
from program import write  # noqa: E402
from results import OURS, Results  # noqa: E402


def timed(seconds, objective, solved=True):
    return solvers.Run(seconds, 300, solved, objective, 50)


class FamilyTest(unittest.TestCase):
    def optimum(self, program, solver, suffix=".mps"):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "program" + suffix)
            write(program, str(path))
            command = (
                [BINARY, "solve", path] if solver == OURS else solvers.peer_command(solver, path, PATIENCE)
            )
            run = solvers.run_once(solver, command, PATIENCE)
        self.assertTrue(run.solved, solver)
        return run.objective

    def test_every_form_has_the_optimum_that_the_peers_find(self):
        sizes = {"batches": "2", "knapsack": "2", "lotsize": "2x3", "expansion": "2x3", "shifted": "2x1e3"}
        sizes |= {"commitment": "1", "network": "2", "fleet": "1", "portfolio": "2x3", "production": "2x3"}
        sizes |= {"cover": "10x40", "packing": "2x8", "linear": "20x20"}
        for name, family in FAMILIES.items():
            with self.subTest(name):
                program = family(sizes[name], random.Random(1))
                optimum = self.optimum(program, OURS, ".json")
                forms = [program.shuffled(random.Random(2))] + (
                    [program.split()] if program.scenario_starts else []
                )
                for form in forms:
                    self.assertAlmostEqual(self.optimum(form, OURS), optimum, delta=1e-6 * abs(optimum))
                for peer in ("glpsol", "cbc"):
                    self.assertAlmostEqual(self.optimum(program, peer), optimum, delta=1.1e-4 * abs(optimum))


class ReportTest(unittest.TestCase):
    def test_a_solved_relaxation_is_no_proof(self):
        log = "* 9: obj = 1.5e+00 inf = 0\nOPTIMAL LP SOLUTION FOUND\nInteger optimization begins...\n"
        run = solvers.read_log("glpsol", log + "+ 9: mip = not found yet >= -inf\nTIME LIMIT", 300, 300, None)
        self.assertEqual((run.solved, run.objective, run.reached_limit), (False, None, True))

    def test_a_peer_at_the_limit_gives_a_lower_bound(self):
        results = Results()
        for who, run in {
            OURS: timed(2, 27446),
            "highs": timed(306, 28000, False),
            "cbc": timed(1, None, False),
        }.items():
            results.add("batches 100", who, run)
        text = report.markdown(results)
        self.assertIn("highs > 300 s, 50 MB; cbc failed, 50 MB | ≥ 150x |", text)
        self.assertIn("≥ 150x over 1 of 15 programs | **no** |", text)
        self.assertIn("least: ≥ 150x on `batches 100` | yes |", text)
        self.assertEqual(report.disagreements(results), [])
        circles = ElementTree.fromstring(plot.svg(results)).findall("{*}circle")
        self.assertEqual([circle.get("fill") == "white" for circle in circles[1:]], [False, True])

    def test_wrong_objectives_are_reported(self):
        results = Results()
        results.add("knapsack 317", OURS, timed(1, -12104637))
        results.add("fleet 200", OURS, timed(1, 100.0))
        results.add("fleet 200", "highs", timed(300, 99.9, False))
        results.add("fleet 200", "scip", timed(9, 100.005))
        self.assertEqual(
            report.disagreements(results),
            [
                "knapsack 317: proxilp has -12104637, and the optimum is -12104638",
                "fleet 200: highs has 99.9, and the optimum is 100",
            ],
        )

    def test_a_run_keeps_and_reuses_its_results(self):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-B", ROOT / "tests/bench/run.py", "headline", "--only", "lotsize 3x5"]
            command += [
                "--peers",
                "glpsol",
                "--limit",
                "0.5",
                "--proxilp",
                BINARY,
                "--output",
                folder,
                "--reuse-peers",
            ]
            for reused in (False, True):
                subprocess.run(command, check=True, capture_output=True, timeout=PATIENCE)
                runs = json.loads(Path(folder, "results.json").read_text())["runs"]["lotsize 3x5"]
                self.assertEqual((set(runs), runs["glpsol"]["reused"]), ({OURS, "glpsol"}, reused))
            self.assertIn("| `lotsize 3x5` |", Path(folder, "results.md").read_text())
