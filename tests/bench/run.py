#!/usr/bin/env python3
"""Time proxilp and HiGHS on programs of every class, on one thread each, to a gap of 1e-4.

Results are saved after every run, and the same command goes on where it was cut off. It exits with 1 if
answers disagree. publish.py then writes the results into the documentation.

Series:
  classes  the comparison (the default)
  further  the comparison, with more programs
  scaling  proxilp alone as the scenarios grow, on one thread and two; about a minute
  million  the same with a million scenarios; a few minutes
"""

import argparse
import os
import platform
import re
import shutil
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path

import report
import solvers
import suite
from inputs import Inputs, digest
from results import ONE_THREAD, TWO_THREADS, Results
from solvers import GAP, OURS, PEERS, Run
from suite import Case

BUILD = Path(__file__).resolve().parents[2] / "build"
SERIES = ("classes", "further", "scaling", "million")
SCALING_LIMIT = 300


@dataclass(frozen=True)
class Task:
    case: Case
    who: str

    @property
    def is_compared(self) -> bool:
        return self.who not in (ONE_THREAD, TWO_THREADS)


def series_tasks(series: str, peers: list[str]) -> Iterator[Task]:
    if series in ("classes", "further"):
        for cases in suite.by_class(further=series == "further").values():
            yield from (Task(case, who) for case in cases for who in (OURS, *peers))
    else:
        for case in suite.SCALING if series == "scaling" else suite.MILLION:
            yield from (Task(case, ONE_THREAD), Task(case, TWO_THREADS))


def machine() -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores, {memory:.0f} GB"
    )


def resumed(args: argparse.Namespace) -> Results:
    """Earlier results count only if they were measured in the same way."""
    results = Results() if args.again == "all" else Results.load(args.output / "results.json")
    if args.again == OURS:
        results.forget(OURS)
        results.build = digest(args.proxilp)
    versions = {OURS: solvers.version(str(args.proxilp))} | {
        peer: solvers.version(peer) for peer in args.peers
    }
    same_peers = all(results.versions.get(peer, versions[peer]) == versions[peer] for peer in args.peers)
    if results.runs and not (same_peers and (results.machine, results.limit) == (machine(), args.limit)):
        sys.exit(f"{args.output} has results of another machine, peer or limit; add --again all")
    if results.runs and results.build != digest(args.proxilp):
        sys.exit(f"{args.output} has results of another build; add --again all, or --again {OURS}")
    results.machine, results.limit, results.build = machine(), args.limit, digest(args.proxilp)
    results.versions |= versions
    return results


class Benchmark:
    def __init__(self, args: argparse.Namespace) -> None:
        self.args = args
        self.inputs = Inputs(args.proxilp, args.public, args.output / "programs")
        self.results = resumed(args)

    def plan(self) -> list[Task]:
        every = dict.fromkeys(
            task for series in self.args.series for task in series_tasks(series, self.args.peers)
        )
        tasks = [task for task in every if re.search(self.args.only, task.case.name)]
        cases = dict.fromkeys(task.case for task in tasks)
        if missing := [case for case in cases if case.public and not self.inputs.published(case)]:
            print(f"in no folder of --public, so left out: {', '.join(case.name for case in missing)}")
        return [
            task for task in tasks if task.case not in missing and not self.results.get(task.case, task.who)
        ]

    def run_once(self, task: Task) -> Run:
        if task.who in PEERS:
            run = solvers.run_peer(task.who, self.inputs.flat(task.case), self.args.limit)
            return run.times(task.case.sign)  # the flat file always minimises
        given = self.inputs.given(task.case)
        if not task.is_compared:
            return solvers.run_ours(
                self.args.proxilp, given, SCALING_LIMIT, threads=1 + (task.who == TWO_THREADS)
            )
        # Unlike the peers' gap, ours is absolute where the objective is under 1.
        gap = GAP * min(1, abs(task.case.best or 1))
        return solvers.run_ours(self.args.proxilp, given, self.args.limit, gap)

    def measure(self, task: Task) -> Run:
        """The median of three runs, when the first takes under a second."""
        runs = [self.run_once(task)]
        if runs[0].proven and runs[0].seconds < 1:
            runs += [self.run_once(task), self.run_once(task)]
        return sorted(runs, key=lambda run: run.counted)[len(runs) // 2]

    def run_tasks(self, tasks: list[Task], jobs: int) -> None:
        """All files are written before anything is timed."""
        pool = ThreadPoolExecutor(jobs)
        try:
            list(pool.map(self.inputs.flat, dict.fromkeys(task.case for task in tasks)))
            running = {pool.submit(self.measure, task): task for task in tasks}
            for count, future in enumerate(as_completed(running), 1):
                task, run = running[future], future.result()
                self.results.add(task.case, task.who, run)
                self.results.jobs = max(self.results.jobs, jobs)
                self.results.save(self.args.output / "results.json")
                print(
                    f"{count:3}/{len(tasks)} {task.case.name:28} {task.who:21} {report.outcome(run)}",
                    flush=True,
                )
        finally:
            pool.shutdown(cancel_futures=True)

    def run(self) -> None:
        tasks = self.plan()
        self.run_tasks([task for task in tasks if task.is_compared], self.args.jobs)
        self.run_tasks([task for task in tasks if not task.is_compared], 1)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("series", nargs="*", default=["classes"], metavar="SERIES")
    add(
        "--public",
        type=Path,
        action="append",
        default=[],
        metavar="FOLDER",
        help="of public programs; may repeat",
    )
    add("--only", default="", metavar="REGEX", help="run the programs whose names match")
    add("--limit", type=float, default=30, help="seconds for each run of the comparison (default 30)")
    add("--jobs", type=int, default=1, help="runs of the comparison at a time (default 1)")
    add(
        "--peers", default="highs", metavar="LIST", help=f"of {', '.join(PEERS)}, with commas (default highs)"
    )
    add("--again", choices=("all", OURS), help="drop these earlier results")
    add("--proxilp", type=Path, default=BUILD / "proxilp", metavar="PATH")
    add("--output", type=Path, default=BUILD / "bench", metavar="FOLDER", help="(default build/bench)")
    args = parser.parse_args()
    args.peers = args.peers.split(",") if {"classes", "further"} & {*args.series} else []
    if unknown := {*args.series} - {*SERIES} or {*args.peers} - {*PEERS}:
        parser.error(f"no such series or peer: {', '.join(sorted(unknown))}")
    if missing := [peer for peer in args.peers if not shutil.which(peer)]:
        parser.error(f"not on PATH: {', '.join(missing)}")
    if not os.access(args.proxilp, os.X_OK):
        parser.error(f"{args.proxilp} is not built")
    if missing := [str(folder) for folder in args.public if not folder.is_dir()]:
        parser.error(f"not a folder: {', '.join(missing)}")
    if args.jobs < 1 or not args.limit > 0:
        parser.error("--jobs and --limit must be positive")
    args.proxilp = args.proxilp.resolve()
    return args


def main() -> int:
    args = parse_arguments()
    (args.output / "programs").mkdir(parents=True, exist_ok=True)
    benchmark = Benchmark(args)
    benchmark.run()
    disagreements = benchmark.results.disagreements()
    print("", report.classes(benchmark.results), *disagreements, sep="\n")
    return int(bool(disagreements))


if __name__ == "__main__":
    sys.exit(main())
