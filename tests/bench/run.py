#!/usr/bin/env python3
"""Time proxilp and the peers on PATH (highs, scip, cbc, glpsol) on the same flat MPS files.

Writes results.md, scaling.svg and results.json after every run, and exits with 1 if objectives disagree.

Groups (all by default):
  headline      the generated and public programs, against the peers
  families      the planning families, against the peers
  unstructured  programs without structure, against glpsol
  scaling       ten times the scenarios
  threads       two threads against one
  shuffle       permuted rows and columns
  split         a copy of the first stage in each scenario
  huge          right-hand sides up to 1e12
  million       a million scenarios, against HiGHS's reading time
"""

import argparse
import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, replace
from pathlib import Path

import plot
import report
import solvers
import suite
from results import HIGHS_READING, OURS, OURS_SMPS, OURS_THREADED, Results, write_atomically
from solvers import PEERS, Run
from suite import Case

HERE = Path(__file__).resolve().parent
GROUPS = {
    "headline": suite.GENERATED + suite.PUBLIC + suite.CONTINUOUS,
    "families": suite.PLANNING,
    "unstructured": suite.UNSTRUCTURED,
    "scaling": [case for step in suite.SCALING_STEPS for case in step],
    "threads": suite.THREADED,
    "shuffle": [each for case in suite.SHUFFLED for each in (case, case.variant("--shuffle"))],
    "split": [each for case in suite.SPLIT for each in (case, case.variant("--split"))],
    "huge": suite.SHIFTED,
    "million": [suite.MILLION],
}


@dataclass(frozen=True)
class Task:
    case: Case
    who: str
    alone: bool = True  # or beside one other peer


def group_tasks(group: str, case: Case, chosen_peers: list[str] | None) -> list[Task]:
    tasks = [Task(case, OURS)]
    if group in ("headline", "families"):
        tasks += [Task(case, OURS_SMPS)] if case.public else []
        tasks += [Task(case, peer, alone=False) for peer in chosen_peers or ("highs", *case.ahead)]
    elif other := {"unstructured": "glpsol", "threads": OURS_THREADED, "million": HIGHS_READING}.get(group):
        tasks.append(Task(case, other))
    return tasks


def digest(*paths: Path) -> str:
    hasher = hashlib.sha256()
    for path in paths:
        with open(path, "rb") as file:
            while block := file.read(1 << 18):
                hasher.update(block)
    return hasher.hexdigest()[:16]


def machine() -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores, {memory:.0f} GB"
    )


class Benchmark:
    def __init__(self, args: argparse.Namespace) -> None:
        self.args = args
        self.folder: Path = args.output
        self.versions = {peer: solvers.version(peer, peer) for peer in PEERS if shutil.which(peer)}
        self.results = Results.load(self.folder / "results.json") if args.resume else Results()
        self.cache = Results.load(self.folder / "peer-times.json")
        self.converted: set[Path] = set()
        self.generator = digest(HERE / "program.py", *sorted(HERE.glob("*_families.py")))
        versions = {OURS: solvers.version(OURS, str(args.proxilp)), **self.versions}
        self.results.setting = [
            f"Machine: {machine()}.",
            f"Solvers: {', '.join(f'{name} {each}' for name, each in versions.items())}.",
            "Times are of whole processes on one thread, from one flat MPS file. proxilp proves the "
            f"optimum, alone on the machine; peers stop at a gap of {solvers.PEER_GAP}, two side by side, "
            "and are charged their processor time.",
            "proxilp's time is the median of five runs when under 1 s, and of three when under 10 s.",
        ]

    def public_files(self, case: Case) -> list[Path]:
        """An MPS file of that name, or the SMPS files in a folder of that name."""
        found = next(self.args.public.rglob(case.name), None) if self.args.public else None
        return [] if not found else sorted(found.iterdir()) if found.is_dir() else [found]

    def plan(self) -> list[Task]:
        tasks = [
            task
            for group in self.args.groups or GROUPS
            for case in GROUPS[group]
            if re.search(self.args.only, case.name) and (not case.public or self.public_files(case))
            for task in group_tasks(group, case, self.args.peers)
            if task.who.split(",")[0] in (OURS, *self.versions) and not self.results.get(case, task.who)
        ]
        return list(dict.fromkeys(tasks))

    def flat_file(self, case: Case) -> Path:
        stem = re.sub(r"\W+", "_", case.name)
        path = self.folder / "programs" / (f"{stem}.mps" if case.public else f"{stem}_{self.generator}.mps")
        partial = path.with_name("partial.mps")
        if case.public and path not in self.converted:
            subprocess.run([self.args.proxilp, "convert", *self.public_files(case), "-o", path], check=True)
            self.converted.add(path)
        elif not path.exists():
            family, size, *flags = case.name.split()
            subprocess.run([sys.executable, HERE / "generate.py", family, size, partial, *flags], check=True)
            partial.replace(path)
        return path

    def cache_key(self, task: Task) -> str:
        return f"{task.who} {self.versions[task.who.split(',')[0]]} on {platform.node()}, {machine()}"

    def cached(self, task: Task) -> Run | None:
        if not self.args.reuse_peers or task.who.startswith(OURS):
            return None
        run = self.cache.runs.get(digest(self.flat_file(task.case)), {}).get(self.cache_key(task))
        if not run or not (run.solved or run.limit >= self.args.limit):
            return None
        return replace(
            run, limit=self.args.limit, solved=run.solved and run.seconds <= self.args.limit, reused=True
        )

    def measure(self, task: Task, path: Path) -> Run:
        limit = self.args.limit
        if task.who == HIGHS_READING:
            return solvers.time_highs_reading(path, limit)
        if task.who in PEERS:
            command = solvers.peer_command(task.who, path, limit)
            if task.alone:
                return solvers.run_median(task.who, command, limit)
            return solvers.run_once(task.who, command, limit, alone=False)
        files = self.public_files(task.case) if task.who == OURS_SMPS else [path]
        flags = ["--time-limit", str(limit), "--threads", "2" if task.who == OURS_THREADED else "1"]
        return solvers.run_median(OURS, [str(self.args.proxilp), "solve", *map(str, files), *flags], limit)

    def record(self, task: Task, run: Run) -> None:
        print(
            f"{task.case.name:28} {task.who:22} {report.time_of(run):>10}  {report.objective_of(run)}",
            flush=True,
        )
        self.results.add(task.case.name, task.who, run)
        if not task.who.startswith(OURS) and not run.reused:
            self.cache.add(digest(self.flat_file(task.case)), self.cache_key(task), run)
            self.cache.save(self.folder / "peer-times.json")
        self.write()

    def write(self) -> None:
        self.results.save(self.folder / "results.json")
        write_atomically(self.folder / "results.md", report.markdown(self.results))
        write_atomically(self.folder / "scaling.svg", plot.svg(self.results))

    def run_side_by_side(self, tasks: list[Task]) -> None:
        tasks = sorted(tasks, key=lambda task: task.who != "highs")  # a run that is cut short has HiGHS
        pool = ThreadPoolExecutor(min(2, len(os.sched_getaffinity(0))))
        try:
            running = {pool.submit(self.measure, task, self.flat_file(task.case)): task for task in tasks}
            for future in as_completed(running):
                self.record(running[future], future.result())
        finally:
            pool.shutdown(cancel_futures=True)

    def run(self) -> None:
        """The peers take hours and can share the machine. What needs it idle comes last."""
        tasks = []
        for task in self.plan():
            if run := self.cached(task):
                self.record(task, run)
            else:
                tasks.append(task)
        self.run_side_by_side([task for task in tasks if not task.alone])
        if self.args.pause:
            input("Press Enter when the machine is idle. ")
        for task in tasks:
            if task.alone:
                self.record(task, self.measure(task, self.flat_file(task.case)))
        self.write()


def parse_arguments() -> argparse.Namespace:
    build = HERE.parent.parent / "build"
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("groups", nargs="*", metavar="GROUP")
    add(
        "--public",
        type=Path,
        metavar="FOLDER",
        help="holds the public MPS files, and a folder for each SMPS model",
    )
    add("--only", default="", metavar="REGEX", help="run the programs whose names match")
    add("--limit", type=float, default=300, help="seconds for each run (default 300)")
    add(
        "--peers",
        metavar="LIST",
        help="'all', or names with commas (default: highs, and any known to beat it)",
    )
    add("--reuse-peers", action="store_true", help="take a peer's earlier time on this machine and file")
    add(
        "--resume", action="store_true", help="keep the results in the output folder, and run what is missing"
    )
    add(
        "--pause", action="store_true", help="wait for Enter between the peers and what needs an idle machine"
    )
    add("--proxilp", type=Path, default=build / "proxilp", metavar="PATH")
    add("--output", type=Path, default=build / "bench", metavar="FOLDER", help="(default build/bench)")
    args = parser.parse_args()
    args.peers = args.peers and (list(PEERS) if args.peers == "all" else args.peers.split(","))
    if unknown := {*args.groups} - {*GROUPS} or {*(args.peers or ())} - {*PEERS}:
        parser.error(f"no such group or peer: {', '.join(sorted(unknown))}")
    if not os.access(args.proxilp, os.X_OK):
        parser.error(f"{args.proxilp} is not built")
    if args.public and not args.public.is_dir():
        parser.error(f"{args.public} is not a folder")
    args.proxilp = args.proxilp.resolve()
    return args


def main() -> int:
    args = parse_arguments()
    (args.output / "programs").mkdir(parents=True, exist_ok=True)
    benchmark = Benchmark(args)
    if missing := [peer for peer in PEERS if peer not in benchmark.versions]:
        print(f"not on PATH, so left out: {', '.join(missing)}")
    benchmark.run()
    print(f"\n{report.markdown(benchmark.results)}\nWritten to {args.output}")
    return int(bool(report.disagreements(benchmark.results)))


if __name__ == "__main__":
    sys.exit(main())
