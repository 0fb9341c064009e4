"""The options method, log and tune, and the counters of a result."""

import json
import re
import subprocess
import unittest

from harness import BINARY, PATIENCE, ROOT, SANITIZED, DaemonTest, endless_model

FARMER = ROOT / "api/examples/farmer.json"
PARAMETERS = re.findall(r'X\((\w+), [^,]+, ([^,]+),\s+\\?\s*"', (ROOT / "core/base/parameters.h").read_text())
# A knapsack with no structure, whose optimum of 88 takes the items 2, 3 and 5.
WEIGHTS, PRICES = [23, 31, 29, 44, 53, 38, 63, 85], [19, 22, 24, 35, 39, 29, 44, 61]
KNAPSACK = {"c": PRICES, "sense": "max", "A": [WEIGHTS], "row_upper": [112], "upper": [1] * 8}


def run(*arguments, model=None):
    command = [BINARY, "solve", "--json", "--threads=1", "-" if model else FARMER, *arguments]
    return subprocess.run(command, input=json.dumps(model), capture_output=True, text=True, timeout=PATIENCE)


def solve(*arguments, model=None):
    return json.loads(run(*arguments, model=model).stdout)


class Commands(unittest.TestCase):
    def test_each_method_finds_the_optimum(self):
        for method, used in {"auto": "proximity", "proximity": "proximity", "direct": "direct"}.items():
            result = solve("--method", method)
            self.assertAlmostEqual(result["objective"], -108390, 3)
            self.assertEqual(result["stats"]["method"], used)
            self.assertEqual(solve("--method", method, model=KNAPSACK)["stats"]["method"], "direct")
        self.assertIn("takes auto, proximity or direct, not '2'", run("--method=2").stderr)

    def test_branching_first_does_not_hide_a_ray(self):
        case = ROOT / "tests/cases/ray_beside_endless_part.lp"
        flags = ["--json", "--method=direct", "--tune=presolve_rounds=0,mip_first_from=0"]
        done = subprocess.run([BINARY, "solve", case, *flags], capture_output=True, timeout=PATIENCE)
        self.assertEqual(json.loads(done.stdout)["status"], "unbounded")

    def test_counters_repeat_and_the_phases_share_the_time(self):
        first, second = solve()["stats"], solve()["stats"]
        phases = first["counters"].pop("seconds")
        self.assertGreater(first["counters"]["simplex_iterations"], 0)
        self.assertLess(first["counters"].items(), second["counters"].items())
        self.assertGreater(phases["presolve"], 0)
        self.assertLessEqual(sum(phases.values()), first["seconds"] + 1e-5)

    def test_counters_cover_all_the_solves_of_a_request(self):
        plain = solve()["stats"]["counters"]["work"]
        for flags in (["--report"], ["--cvar=0.5"], ["--sample=20"]):
            self.assertGreater(solve(*flags)["stats"]["counters"]["work"], plain, flags)

    def test_no_parameter_changes_an_answer_at_either_end_of_its_range(self):
        self.assertGreater(len(PARAMETERS), 30)
        settings = [f"{name}={value}" for name, least in PARAMETERS for value in (least, "1e9")]
        ends = [",".join(settings[::2]), ",".join(settings[1::2])]
        if SANITIZED:  # each start is slow, so several at a time; an even step keeps to one end
            settings = [",".join(settings[first::30]) for first in range(30)]
        for setting in [*settings, *ends]:
            for model, optimum in ((None, -108390), (KNAPSACK, 88)):
                result = solve("--tune", setting, model=model)
                self.assertEqual(
                    (result["status"], round(result["objective"])), ("optimal", optimum), setting
                )

    def test_a_parameter_reaches_the_search(self):
        flags = ("plain_nodes=1e9", "plain_nodes=1,plain_entries=0")
        plain, eager = (solve("--tune", flag, model=KNAPSACK)["stats"]["counters"]["work"] for flag in flags)
        self.assertNotEqual(plain, eager)

    def test_a_bad_parameter_is_named(self):
        for text, message in {
            "cut_round=3": "unknown parameter 'cut_round'; did you mean 'cut_rounds'?",
            "cut_rounds=-1": "cut_rounds takes a number from 0 to 1000000000, not -1",
            "lattice_share=0": "lattice_share takes a number from 1 to",
            "cut_rounds=1e12": "cut_rounds takes a number from 0 to",
            "cut_rounds=inf": "cut_rounds",
            "cut_rounds=nan": "cut_rounds",
            "cut_rounds": "takes NAME=VALUE pairs",
        }.items():
            failed = run("--tune", text)
            self.assertNotEqual(failed.returncode, 0, text)
            self.assertIn(message, failed.stderr)

    def test_the_log_has_a_line_a_second_and_one_at_the_end(self):
        logged = run("--log", "--time-limit=1.5", model=endless_model())
        heading, *lines = (line.split() for line in logged.stderr.splitlines())
        self.assertEqual(heading, ["time", "plan", "bound", "gap", "nodes", "cuts"])
        self.assertGreaterEqual(len(lines), 2)
        self.assertEqual({len(line) for line in lines}, {6})
        self.assertEqual(int(lines[-1][4]), json.loads(logged.stdout)["stats"]["counters"]["nodes"])


class Daemon(DaemonTest):
    def test_the_options_come_by_query_or_in_the_model(self):
        daemon = self.serve()
        model = {**KNAPSACK, "options": {"tune": "cut_rounds=0", "log": True}}
        result = daemon.solve(model, "method=direct&tune=rins_nodes%3D5")["result"]
        self.assertEqual((result["objective"], result["stats"]["method"]), (88, "direct"))
        self.assertGreater(result["stats"]["counters"]["work"], 0)
        self.assertEqual(daemon.post("/solve?tune=nothing%3D1", KNAPSACK).json["code"], "invalid_option")
