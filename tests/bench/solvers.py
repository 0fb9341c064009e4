"""Runs one solver on one program, as a whole process, and reads its log."""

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
    """When a solver that ignores its limit is killed."""
    return 1.02 * limit + 2


def execute(
    command: list[str], deadline: float, until: re.Pattern[str] | None = None
) -> tuple[str, float, float | None]:
    """The log, the wall time and the peak megabytes. With `until`, the run ends at that line of the log."""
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
    return "".join(lines), seconds, usage.ru_maxrss / 1024 if usage.ru_maxrss > inherited + 1024 else None


def read_log(solver: str, log: str, seconds: float, limit: float, megabytes: float | None) -> Run:
    proof, objective = LOGS[solver]
    found = [float(value) for value in re.findall(objective, log, re.MULTILINE)]
    best = found[-1] if found and abs(found[-1]) < 1e20 else None
    own = re.search(rf"^Method .*, {NUMBER} s$", log, re.MULTILINE)
    solved = bool(re.search(proof, log, re.MULTILINE))
    return Run(seconds, limit, solved, best, megabytes, float(own[1]) if own else None)


def peer_command(peer: str, path: Path, limit: float) -> list[str]:
    settings = f"set limits gap {PEER_GAP} set limits time {limit}"
    arguments = {
        "highs": [
            "--options_file",
            str(Path(__file__).with_name("highs.options")),
            "--time_limit",
            str(limit),
            str(path),
        ],
        "scip": ["-c", settings, "-c", f'read "{path}"', "-c", "optimize", "-c", "quit"],
        "cbc": [str(path), "timeMode", "elapsed", "ratioGap", PEER_GAP, "seconds", str(limit), "solve"],
        "glpsol": ["--freemps", str(path), "--mipgap", PEER_GAP, "--tmlim", str(max(1, round(limit)))],
    }
    # In the foreground, timeout outlives the peer, and so passes on its peak memory.
    return ["timeout", "--foreground", "-s", "KILL", str(grace(limit)), peer, *arguments[peer]]


def run_once(solver: str, command: list[str], limit: float) -> Run:
    log, seconds, megabytes = execute(command, grace(limit) + 10)
    return read_log(solver, log, seconds, limit, megabytes)


def small_peak(command: list[str], limit: float) -> float | None:
    """The megabytes of a process smaller than this one, from a further run under GNU time."""
    if not shutil.which("time"):
        return None
    log, _, _ = execute(["time", "-f", "peak %M kB", *command], grace(limit) + 10)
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
    log, seconds, megabytes = execute(peer_command("highs", path, limit), grace(limit) + 10, HIGHS_HAS_READ)
    return Run(seconds, limit, bool(HIGHS_HAS_READ.search(log)), None, megabytes)


def version(solver: str, program: str) -> str:
    log, _, _ = execute(
        ["timeout", "-s", "KILL", "20", program, "-quit" if solver == "cbc" else "--version"], 30
    )
    found = re.search(r"\d+\.\d+(\.\d+)?", log)
    return found[0] if found else "of unknown version"
