"""The solve, analyze and convert commands, the cases of tests/cases, and the examples of docs/json.md."""

import csv
import gzip
import json
import os
import pty
import re
import select
import signal
import subprocess
import tempfile
import unittest
from pathlib import Path

from harness import BINARY, PATIENCE, ROOT, TWO_BLOCKS, endless_model

CASES = ROOT / "tests/cases"
FARMER = ROOT / "api/examples/farmer.json"

SMPS = {
    "cor": "NAME shop\nROWS\n N cost\n L room\n G need\nCOLUMNS\n buy cost 1 room 1\n buy need 1\n"
    " rush cost 3 need 1\nRHS\n rhs room 9 need 1\nENDATA\n",
    "tim": "TIME shop\nPERIODS\n buy room first\n rush need second\nENDATA\n",
    "sto": "STOCH shop\nINDEP DISCRETE\n rhs need 2 second 0.75\n rhs need 6 second 0.25\nENDATA\n",
}
SMPS_OPTIMUM = 5


def proxilp(*arguments, stdin=b""):
    run = subprocess.run([BINARY, *map(str, arguments)], input=stdin, capture_output=True, timeout=PATIENCE)
    return subprocess.CompletedProcess(run.args, run.returncode, run.stdout.decode(), run.stderr.decode())


class CommandLine(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def solve(self, *arguments, stdin=b""):
        run = proxilp("solve", "--json", *arguments, stdin=stdin)
        self.assertEqual((run.returncode, run.stderr), (0, ""))
        return json.loads(run.stdout)

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name

    def test_analyze_draws_the_tree_or_prints_the_object(self):
        picture = proxilp("analyze", CASES / "two_blocks.json").stdout
        self.assertRegex(picture, r"radius +2\n")
        self.assertRegex(picture, r" o o +stage 2: 2 nodes, 2 columns, 2 rows\n")
        analysis = json.loads(proxilp("analyze", "--json", CASES / "two_blocks.json").stdout)
        expected = {"stages": 2, "r": 1, "s": 1, "depth": 2, "proximity_radius": 2, "method": "proximity"}
        self.assertEqual({key: analysis[key] for key in expected}, expected)

    def test_every_case_has_its_expected_answer(self):
        with open(CASES / "expected.tsv") as table:
            cases = list(csv.DictReader(table, delimiter="\t"))
        self.assertEqual({c["file"] for c in cases} | {"expected.tsv"}, set(os.listdir(CASES)))
        for case in cases:
            with self.subTest(case["file"]):
                result = self.solve(CASES / case["file"], "--time-limit", 30)
                self.assertEqual(result["status"], case["status"])
                if case["status"] == "optimal":
                    self.assertAlmostEqual(result["objective"], json.loads(case["objective"]), delta=1e-8)

    def test_the_farmer_is_solved_by_decomposition(self):
        result = self.solve(FARMER, "--scenario-costs")
        self.assertEqual((result["status"], result["stats"]["method"]), ("optimal", "proximity"))
        self.assertAlmostEqual(result["objective"], -108390, places=3)
        self.assertEqual(result["first_stage"], {"wheat_acres": 170, "corn_acres": 80, "beet_acres": 250})
        self.assertEqual(result["names"][3], "buy_wheat@good")
        self.assertEqual(result["scenarios"]["name"], ["good", "average", "bad"])
        self.assertEqual([round(c) for c in result["scenarios"]["cost"]], [-167000, -109350, -48820])

    def test_the_summary_reads_well(self):
        summary = proxilp("solve", FARMER).stdout
        for line in ("Status +optimal", "Objective +-108390", "Structure +2 stages", " +corn_acres +80"):
            self.assertRegex(summary, f"(?m)^{line}")

    def test_the_documented_examples_solve_as_documented(self):
        *models, shown = re.findall(r"```json\n(.*?)```", (ROOT / "docs/json.md").read_text(), re.DOTALL)
        results = [self.solve("-", stdin=model.encode()) for model in models]
        self.assertEqual([round(result["objective"], 6) for result in results], [13, 172.5, 18])
        documented = json.loads(shown)
        self.assertLess(set(documented["stats"]["counters"]), set(results[0]["stats"]["counters"]))
        for varying in ("seconds", "counters"):
            documented["stats"][varying] = results[0]["stats"][varying]
        self.assertEqual(results[0], documented)

    def test_standard_input_may_be_gzipped_or_utf16(self):
        text = json.dumps(TWO_BLOCKS)
        for data in (gzip.compress(text.encode()), text.encode("utf-16"), (" " * 300000 + text).encode()):
            self.assertEqual(self.solve("-", stdin=data)["x"], [1, 2, 3])

    def test_any_smps_file_finds_its_companions(self):
        paths = [self.write("shop.cor", SMPS["cor"]), self.write("shop.TIM", SMPS["tim"])]
        paths.append(self.folder / "shop.stoch.gz")
        paths[2].write_bytes(gzip.compress(SMPS["sto"].encode()))
        self.assertEqual(proxilp("convert", paths[0], "-o", self.folder / "shop.mps").returncode, 0)
        for files in [[path] for path in paths] + [paths[::-1], [self.folder / "shop.mps"]]:
            self.assertAlmostEqual(self.solve(*files)["objective"], SMPS_OPTIMUM)

    def test_missing_companions_are_not_passed_over(self):
        core = self.write("shop.cor", SMPS["cor"])
        self.assertIn("without scenarios", self.solve(core)["warnings"][0])
        self.write("shop.sto", SMPS["sto"])
        self.assertEqual(proxilp("solve", core).returncode, 2)

    def test_conversions_keep_the_optimum(self):
        for extension in ("mps", "lp", "json"):
            flat = self.folder / f"flat.{extension}"
            self.assertEqual(proxilp("convert", FARMER, "-o", flat).returncode, 0)
            self.assertAlmostEqual(self.solve(flat)["objective"], -108390, places=3)
        flat = proxilp("convert", CASES / "two_blocks.json", "-o", "-", "--format=lp", "--sense", "max")
        self.assertEqual(self.solve("-", stdin=flat.stdout.encode())["objective"], 17)

    def test_the_solution_is_written_in_each_format(self):
        for extension, text in (
            ("csv", "name,value\nx0,1\n"),
            ("sol", "=obj= 13\nx0 1\n"),
            ("json", "[1,2,3]"),
        ):
            self.solve(CASES / "two_blocks.json", "-o", self.folder / f"x.{extension}")
            self.assertIn(text, (self.folder / f"x.{extension}").read_text())

    def test_bad_usage_exits_with_2_and_names_the_cause(self):
        model = self.write("model.json", json.dumps(TWO_BLOCKS))
        for arguments, cause in [
            ([], "Usage"),
            (["slove"], "did you mean 'solve'"),
            (["solve"], "needs a file"),
            (["solve", self.folder / "none.mps"], "none.mps: No such file"),
            (["solve", self.folder], "directory"),
            (["solve", self.write("empty", "")], "empty"),
            (["solve", model, "--timelimit", "1"], "did you mean --time-limit"),
            (["solve", model, "--gap"], "needs a value"),
            (["solve", model, "--threads", "many"], "'many'"),
            (["solve", model, "--fix", "y=1"], "no column 'y'"),
            (["solve", model, "-o", model], "overwrite"),
            (["solve", model, "-o", self.folder / "no/x.csv"], "cannot write"),
            (["convert", model], "-o"),
            (["convert", model, "-o", self.folder / "x.txt"], "mps, lp or json"),
        ]:
            with self.subTest(arguments):
                run = proxilp(*arguments)
                self.assertEqual((run.returncode, run.stdout), (2, ""))
                self.assertIn(cause, run.stderr)
        self.assertEqual(json.loads(model.read_text()), TWO_BLOCKS)

    def test_a_full_disk_is_a_failure(self):
        for command in ("solve", "convert"):
            run = proxilp(command, FARMER, "-o", "/dev/full", "--format", "json")
            self.assertEqual(run.returncode, 1)
            self.assertIn("No space", run.stderr)

    def test_every_flag_is_in_the_man_page_and_every_option_in_the_manual(self):
        page = (ROOT / "deploy/package/proxilp.1.in").read_text().replace("\\-", "-")
        manual = (ROOT / "docs/json.md").read_text()
        flags = re.findall(r"(?m)^  (?:-o, )?--([a-z-]+)", proxilp("solve", "--help").stdout)
        self.assertIn("time-limit", flags)
        for flag in flags:
            self.assertIn(f"--{flag}", page)
        for flag in set(flags) - {"json", "output", "format"}:
            self.assertIn(f"| `{flag.replace('-', '_')}` |", manual)
        self.assertRegex(proxilp("--version").stdout, r"^proxilp \d+\.\d+\.\d+\n$")

    def test_a_time_limit_ends_an_endless_solve(self):
        result = self.solve("-", "--time-limit", 0.3, stdin=json.dumps(endless_model()).encode())
        self.assertEqual(result["stopped_by"], "time_limit")

    def test_ctrl_c_prints_the_best_so_far(self):
        model = self.write("endless.json", json.dumps(endless_model()))
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        self.addCleanup(os.close, terminal)
        with subprocess.Popen(
            [BINARY, "solve", model, "--json"], stdout=subprocess.PIPE, stderr=terminal
        ) as run:
            self.addCleanup(run.kill)
            shown = b""
            while not re.search(rb"best \d", shown) and select.select([screen], [], [], PATIENCE)[0]:
                shown += os.read(screen, 4096)
            run.send_signal(signal.SIGINT)
            result = json.loads(run.communicate(timeout=PATIENCE)[0])
        self.assertEqual((run.returncode, result["status"], result["stopped_by"]), (0, "feasible", "cancel"))
        self.assertEqual(len(result["x"]), len(endless_model()["c"]))


if __name__ == "__main__":
    unittest.main()
