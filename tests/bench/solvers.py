"""Runs one solver on one program, as a whole process, and reads its log."""

import math
import os
import re
import resource
import shutil
import statistics
import subprocess
import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path

PEERS = ("highs", "scip", "cbc", "glpsol")
PEER_GAP = "1e-4"
NUMBER = r"([-+]?\d[\d.]*(?:[eE][-+]?\d+)?)"

# For each solver: the sign of a proof, then its best objective, of which the last match counts.
LOGS = {
    "proxilp": (r"^Status +optimal", rf"^Objective +{NUMBER}"),
    "highs": (r"^ *(?:Model s|S)tatus[ :]+Optimal", rf"^ *(?:Primal bound|Objective value)[ :]+{NUMBER}"),
    "scip": (r"^SCIP Status.*\[(?:optimal solution found|gap limit reached)", rf"^Primal Bound +: {NUMBER}"),
    "cbc": (
        r"^(?:Result - Optimal solution found|Optimal objective)",
        rf"^(?:Objective value:|Optimal objective) +{NUMBER}",
    ),
    "glpsol": (
        r"^(?:INTEGER OPTIMAL SOL|RELATIVE MIP GAP|OPTIMAL (?:LP )?SOLUTION(?![\s\S]*^Integer optimization))",
        rf"(?:mip =|>>>>>|Objective value =|obj =(?![\s\S]*^Integer optimization)) +{NUMBER}",
    ),
}
# The best objective in the progress lines, for a peer that is ended before its summary.
PROGRESS = {
    "highs": rf"% +\S+ +{NUMBER} +(?:[\d.]+%|Large) ",
    "scip": rf"\| *{NUMBER}\*? *\| *(?:[\d.]+%|Large|Inf) *\|[^|]*$",
    "cbc": rf"Integer solution of {NUMBER}",
}
HIGHS_HAS_READ = re.compile(r"has \d+ rows")


@dataclass(frozen=True)
class Run:
    seconds: float
    limit: float
    solved: bool
    objective: float | None
    megabytes: float | None  # None when it is too small to measure
    solve_seconds: float | None = None  # proxilp's own figure, which leaves out reading
    reused: bool = False

    @property
    def reached_limit(self) -> bool:
        return not self.solved and self.seconds >= 0.9 * self.limit

    @property
    def counted(self) -> float:
        return min(self.seconds, self.limit) if self.solved else self.limit


def grace(limit: float) -> float:
    """The wall time after which a solver is killed, however little processor time it has had."""
    return 30 * limit + 2


@dataclass(frozen=True)
class Execution:
    log: str
    wall: float
    processor: float
    megabytes: float | None


def execute(command: list[str], deadline: float, until: re.Pattern[str] | None = None) -> Execution:
    """With `until`, the run ends at that line of the log."""
    inherited = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # a child's peak starts at its parent's
    lines = []
    start = time.perf_counter()
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace"
    ) as process:
        watchdog = threading.Timer(deadline, process.kill)
        watchdog.daemon = True
        watchdog.start()
        seconds = None
        for line in process.stdout or ():
            lines.append(line)
            if until and seconds is None and until.search(line):
                seconds = time.perf_counter() - start
                process.terminate()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = seconds or time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        watchdog.cancel()
    megabytes = usage.ru_maxrss / 1024 if usage.ru_maxrss > inherited + 1024 else None
    return Execution("".join(lines), seconds, usage.ru_utime + usage.ru_stime, megabytes)


def read_log(solver: str, log: str, seconds: float, limit: float, megabytes: float | None) -> Run:
    proof, objective = LOGS[solver]
    values = re.findall(objective, log, re.MULTILINE) or re.findall(
        PROGRESS.get(solver, objective), log, re.MULTILINE
    )
    found = [float(value) for value in values]
    best = found[-1] if found and abs(found[-1]) < 1e20 else None
    own = re.search(rf"^Method .*, {NUMBER} s$", log, re.MULTILINE)
    solved = bool(re.search(proof, log, re.MULTILINE))
    return Run(seconds, limit, solved, best, megabytes, float(own[1]) if own else None)


def peer_command(peer: str, path: Path, limit: float) -> list[str]:
    """The system ends a peer at `limit` seconds of processor time: their own limits overrun."""
    settings = f"set limits gap {PEER_GAP}"
    arguments = {
        "highs": ["--options_file", str(Path(__file__).with_name("highs.options")), str(path)],
        "scip": ["-c", settings, "-c", f'read "{path}"', "-c", "optimize", "-c", "quit"],
        "cbc": [str(path), "ratioGap", PEER_GAP, "solve"],
        "glpsol": ["--freemps", str(path), "--mipgap", PEER_GAP],
    }
    # In the foreground, timeout outlives the peer, and so passes on its time and peak memory.
    guard = ["timeout", "--foreground", "-s", "KILL", str(grace(limit))]
    return [*guard, "prlimit", f"--cpu={math.ceil(limit)}", "stdbuf", "-oL", peer, *arguments[peer]]


def run_once(solver: str, command: list[str], limit: float, alone: bool = True) -> Run:
    """A run that shares the machine is charged only its processor time, never its waiting."""
    done = execute(command, grace(limit) + 10)
    seconds = done.wall if alone else min(done.wall, done.processor)
    return read_log(solver, done.log, seconds, limit, done.megabytes)


def small_peak(command: list[str], limit: float) -> float | None:
    """The megabytes of a process smaller than this one, from a further run under GNU time."""
    if not shutil.which("time"):
        return None
    log = execute(["time", "-f", "peak %M kB", *command], grace(limit) + 10).log
    found = re.search(r"peak (\d+) kB$", log)
    return int(found[1]) / 1024 if found else None


def run_median(solver: str, command: list[str], limit: float) -> Run:
    """Five runs when the first takes under a second, and three when under ten."""
    runs = [run_once(solver, command, limit)]
    repeats = 0 if not runs[0].solved or runs[0].seconds > 10 else 2 if runs[0].seconds > 1 else 4
    runs += [run_once(solver, command, limit) for _ in range(repeats)]
    if failed := [run for run in runs if not run.solved]:
        return failed[0]
    middle = sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]
    own = [run.solve_seconds for run in runs if run.solve_seconds is not None]
    megabytes = middle.megabytes or small_peak(command, limit)
    return replace(middle, megabytes=megabytes, solve_seconds=statistics.median(own) if own else None)


def time_highs_reading(path: Path, limit: float) -> Run:
    """HiGHS states a model's size as soon as it has read it."""
    done = execute(peer_command("highs", path, limit), grace(limit) + 10, HIGHS_HAS_READ)
    return Run(done.wall, limit, bool(HIGHS_HAS_READ.search(done.log)), None, done.megabytes)


def version(solver: str, program: str) -> str:
    log = execute(
        ["timeout", "-s", "KILL", "20", program, "-quit" if solver == "cbc" else "--version"], 30
    ).log
    found = re.search(r"\d+\.\d+(\.\d+)?", log)
    return found[0] if found else "of unknown version"
