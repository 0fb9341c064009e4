"""proxilp-mpi under mpirun, against proxilp. All traffic stays on loopback or in shared memory."""

import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
import unittest
from fractions import Fraction
from pathlib import Path

from harness import BINARY, LONG, PATIENCE, ROOT, SANITIZED, endless_model, eventually
from test_command_line import proxilp
from test_decisions_random import WIDTH, Case

MPI_BINARY = BINARY.with_name("proxilp-mpi")
if not (MPI_BINARY.exists() and shutil.which("mpirun")):
    raise unittest.SkipTest("needs Open MPI, and a build that found it")

FARMER = ROOT / "api/examples/farmer.json"
RANKS = (3,) if SANITIZED else (1, 2, 3, 5)
SETTINGS = {
    "pml": "ob1",
    "btl_tcp_if_include": "lo",
    "oob_tcp_if_include": "lo",
    "plm_rsh_agent": "false",  # no ssh is needed on one machine
    "rmaps_base_oversubscribe": "1",
    "hwloc_base_binding_policy": "none",
    "odls_base_sigkill_timeout": "0",  # or mpirun sleeps for seconds after a status other than 0
}
ENVIRONMENT = {
    **os.environ,
    **{f"OMPI_MCA_{name}": value for name, value in SETTINGS.items()},
    # These three only shorten the start.
    "HWLOC_PLUGINS_PATH": os.devnull,
    "HWLOC_COMPONENTS": "-linuxio,-x86",
    "PMIX_MCA_gds": "hash",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}


class WideCase(Case):
    """A random tree with enough branches for all ranks. Every scenario can be met if x0 is 2."""

    def __init__(self, seed):
        super().__init__(seed)
        shares = [self.random.randint(1, 3) for _ in range(self.random.randint(330, 400))]
        self.root.children = [
            self.grow(1, f"n{k}", Fraction(share, sum(shares))) for k, share in enumerate(shares)
        ]

    def grow(self, stage, name, probability):
        node = super().grow(stage, name, probability)
        node.numbers[1 + WIDTH] = self.random.randint(1, 2)
        node.numbers[-1] = self.random.randint(1, 2)
        return node


def endless_tree(scenarios=6):
    """Each scenario is the endless model, with sides that the first stage moves. The bound stays 0."""
    flat = endless_model()
    columns = {
        f"y{j}": {"cost": cost, "upper": min(flat["upper"][j], 9999)} for j, cost in enumerate(flat["c"])
    }
    rows = {
        f"r{i}": {"terms": {"x": 1, **{f"y{j}": a for j, a in enumerate(row) if a}}, "equals": f"b{i}"}
        for i, row in enumerate(flat["A"])
    }
    return {
        "stages": [{"columns": {"x": {"upper": 1}}}, {"columns": columns, "rows": rows}],
        "scenarios": {
            "values": {f"b{i}": [b + 2 * k for k in range(scenarios)] for i, b in enumerate(flat["b"])}
        },
        "options": {"method": "proximity", "tune": "ranks_from=0"},
    }


def processor_seconds(pid):
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


class Run:
    def __init__(self, ranks, *arguments, program=MPI_BINARY, btl="tcp", launcher=()):
        command = ["mpirun", "-q", "-n", ranks, "--mca", "btl", f"self,{btl}", *launcher, program, *arguments]
        self.process = subprocess.Popen(
            list(map(str, command)),
            env=ENVIRONMENT,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def end(self, stdin=None):
        self.stdout, self.stderr = self.process.communicate(stdin, timeout=PATIENCE)
        self.status = self.process.returncode
        return self

    def stop(self):
        if self.process.poll() is None:
            self.process.terminate()
            self.end()

    def pids(self):
        """By rank."""
        found = {}
        for children in Path(f"/proc/{self.process.pid}/task").glob("*/children"):
            for pid in children.read_text().split():
                rank = re.search(rb"OMPI_COMM_WORLD_RANK=(\d+)", Path(f"/proc/{pid}/environ").read_bytes())
                found[int(rank[1])] = int(pid)
        return found

    def accounts(self):
        """The table that --log ends with, as a dictionary for each rank."""
        lines = self.stderr.partition("peak MB\n")[2].splitlines()
        names = ("rank", "threads", "busy", "messages", "bytes", "peak")
        return [dict(zip(names, map(float, line.split()))) for line in lines]


class MpiTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def start(self, *arguments, **keywords):
        run = Run(*arguments, **keywords)
        self.addCleanup(run.stop)
        return run

    def save(self, name, value):
        (self.folder / name).write_text(json.dumps(value))
        return self.folder / name

    def result_of(self, run):
        self.assertEqual(run.end().status, 0, run.stderr)
        return json.loads(run.stdout)

    def both(self, ranks, *arguments):
        """The results of one process and of many, and what each rank did."""
        arguments = (*arguments, "--json", "--threads=1")
        run = self.start(ranks, *arguments, "--log")
        alone = json.loads(proxilp(*arguments).stdout)
        return alone, self.result_of(run), run.accounts()

    def assert_all_answered(self, accounts):
        self.assertEqual([account["rank"] for account in accounts[1:] if not account["messages"]], [])


class Transport(MpiTest):
    def exchange(self, ranks, *arguments, btl="tcp"):
        run = self.start(ranks, *arguments, program=BINARY.parent / "tests/mpi_exchange", btl=btl).end()
        self.assertEqual((run.status, run.stderr), (0, ""))

    def test_messages_keep_their_bytes_and_their_order(self):
        for btl in ("tcp", "vader"):
            self.exchange(3, "echo", 33, btl=btl)

    @unittest.skipIf(SANITIZED and LONG, "sanitizers multiply the memory")
    def test_a_message_in_many_pieces(self):
        self.exchange(2, "echo", 2100 if LONG else 48)

    def test_a_rank_that_does_not_listen_ends_too(self):
        self.exchange(2, "deaf")


class Agreement(MpiTest):
    def test_random_trees_give_the_same_optimum_and_report(self):
        spread_searches = 0
        for seed in range(100 if LONG else 2 * len(RANKS)):
            ranks = RANKS[seed // 2 % len(RANKS)]
            with self.subTest(seed=seed, ranks=ranks):
                model = self.save("model.json", WideCase(3 * seed).model())
                alone, spread, accounts = self.both(ranks, "solve", model, "--report", "--tune=ranks_from=0")
                self.assertEqual((alone["status"], spread["status"]), ("optimal", "optimal"))
                for key in ("objective", "bound"):
                    self.assertAlmostEqual(spread[key], alone[key], 6)
                self.assertAlmostEqual(spread["report"]["evpi"], alone["report"]["evpi"], 6)
                self.assertEqual(
                    spread["report"]["mean_plan"]["failing"], alone["report"]["mean_plan"]["failing"]
                )
                self.assert_all_answered(accounts)
                spread_searches += spread["stats"]["counters"]["message_rounds"] > 0
        self.assertGreaterEqual(spread_searches, len(RANKS))

    def test_an_evaluation_gives_the_same_figures(self):
        statuses = set()
        for seed, ranks, x0 in ((1, 5, 0), (2, 2, 2), (7, 3, 2), (11, 3, 1)):
            with self.subTest(seed=seed):
                model = {**WideCase(seed).model(), "options": {"scenario_costs": True}}
                last = "x2@n300" if len(model["stages"]) == 2 else "x4@n300.n1"
                plan = self.save("plan.json", {"x0": x0, "x1": 2})
                alone, spread, accounts = self.both(
                    ranks, "evaluate", self.save("model.json", model), "--plan", plan, f"--fix={last}=2"
                )
                for result in (alone, spread):
                    del result["stats"]["seconds"], result["stats"]["counters"]["seconds"]
                self.assertEqual(spread, alone)
                self.assert_all_answered(accounts)
                statuses.add(spread["status"])
        self.assertEqual(statuses, {"optimal", "infeasible"})

    def test_a_sample_gives_the_same_interval(self):
        for seed, ranks, flags in ((1, 5, ["--cvar=0.5"]), (2, 2, ["--fix=x1=1"])):
            with self.subTest(seed=seed):
                model = self.save("model.json", WideCase(seed).model())
                alone, spread, accounts = self.both(
                    ranks, "solve", model, "--sample=150", "--tune=ranks_from=1e9", *flags
                )
                self.assertLess(alone["sample"]["lower"], alone["sample"]["upper"])
                self.assertEqual(spread["sample"], alone["sample"])
                self.assert_all_answered(accounts)


class CommandLine(MpiTest):
    def test_the_summary_is_that_of_one_process(self):
        run = self.start(1, "solve", "-").end(FARMER.read_text())
        expected = proxilp("solve", FARMER).stdout
        self.assertEqual(*(re.sub(r"[\d.e-]+ s\n", "", text) for text in (run.stdout, expected)))

    def test_bad_input_gives_one_message(self):
        bad = self.save("bad.json", {"c": [1], "A": [[1, 2]], "b": [1]})
        for arguments in (["solve", bad], ["solve", FARMER, "-o", self.folder / "none/plan.sol"]):
            run = self.start(3, *arguments).end()
            self.assertEqual((run.status, run.stdout, run.stderr), (2, "", proxilp(*arguments).stderr))

    def test_the_ranks_of_a_machine_divide_its_processors(self):
        run = self.start(2, "solve", FARMER, "--log").end()
        self.assertLessEqual(sum(a["threads"] for a in run.accounts()), max(2, len(os.sched_getaffinity(0))))
        run = self.start(2, "solve", FARMER, "--log", "--threads=3").end()
        self.assertEqual([account["threads"] for account in run.accounts()], [3, 3])


class Stops(MpiTest):
    def begin(self, *flags, model=None, **keywords):
        """A solve that never ends, once it has written a plan."""
        self.model, self.plan = self.save("model.json", model or endless_tree()), self.folder / "plan.json"
        self.plan.unlink(missing_ok=True)
        run = self.start(3, "solve", self.model, "--json", "--threads=1", "-o", self.plan, *flags, **keywords)
        eventually(self.plan.exists, "the first plan")
        return run

    def assert_stopped(self, result, reason):
        self.assertEqual((result["status"], result["stopped_by"]), ("feasible", reason))
        self.assertLessEqual(result["bound"] or 0, 1e-9)
        self.assertEqual(json.loads(self.plan.read_text()), result)
        self.assertEqual(sorted(self.folder.iterdir()), [self.model, self.plan])

    def test_the_time_limit_and_the_gap(self):
        self.assert_stopped(self.result_of(self.begin("--gap=1")), "gap")
        self.assert_stopped(self.result_of(self.begin("--time-limit", 6 if SANITIZED else 3)), "time_limit")

    def test_a_signal_to_every_rank_as_slurm_sends_it(self):
        run = self.begin()
        for pid in reversed(run.pids().values()):
            os.kill(pid, signal.SIGTERM)
        self.assert_stopped(self.result_of(run), "cancel")

    def test_a_signal_that_ends_mpirun(self):
        run = self.begin(launcher=["--mca", "odls_base_sigkill_timeout", "1"])
        run.process.send_signal(signal.SIGINT)
        self.assert_stopped(json.loads(run.end().stdout), "cancel")

    def test_a_signal_stops_an_evaluation(self):
        model, plan = self.save("model.json", endless_tree()), self.save("plan.json", {"x": 0})
        run = self.start(3, "evaluate", model, "--plan", plan, "--json", "--log", "--threads=1")
        run.process.stderr.readline()  # the log's heading
        before = processor_seconds(run.pids()[2])
        eventually(lambda: processor_seconds(run.pids()[2]) > before + 0.1, "work on rank 2")
        run.process.send_signal(signal.SIGUSR1)
        self.assertEqual(self.result_of(run)["stopped_by"], "cancel")

    def test_ranks_with_nothing_to_do_sleep(self):
        run = self.begin(model=endless_model())
        before = processor_seconds(run.pids()[2])
        time.sleep(1)
        self.assertLess(processor_seconds(run.pids()[2]) - before, 0.2)
        run.process.send_signal(signal.SIGUSR1)
        self.assertIn("only rank 0", self.result_of(run)["warnings"][0])

    def test_a_run_goes_on_from_the_plan_of_one_that_lost_a_rank(self):
        run = self.begin()
        os.kill(run.pids()[1], signal.SIGKILL)
        self.assertNotEqual(run.end().status, 0)
        saved = json.loads(self.plan.read_text())
        again = ("solve", self.model, "--json", "--start", self.plan, "-o", self.plan)
        self.result_of(self.start(2, *again, "--time-limit=0"))
        self.assertEqual(json.loads(self.plan.read_text())["x"], saved["x"])
        self.assertLessEqual(
            self.result_of(self.start(2, *again, "--gap=1"))["objective"], saved["objective"]
        )


if __name__ == "__main__":
    unittest.main()
