"""Runs one solver on one program, as a whole process, and reads its log."""

import json
import math
import os
import re
import resource
import subprocess
import time
from dataclasses import dataclass, replace
from pathlib import Path

OURS = "proxilp"
PEERS = {"highs": "HiGHS", "cbc": "CBC", "glpsol": "GLPK"}
GAP = 1e-4
# Seconds past the limit: up to which a proof counts, as solvers start their clocks late, and until the kill.
LATE, KILLED = 1, 5
NUMBER = r"([-+]?\d[\d.]*(?:[eE][-+]?\d+)?)"


@dataclass(frozen=True)
class Signs:
    """What a peer's log says. Of a plan and a bound, the last line that matches counts."""

    proof: str
    plan: str
    bound: str


HIGHS_GAP = r"(?:[\d.]+%|Large|inf) "
SIGNS = {
    "highs": Signs(
        r"^ *(?:Model s|S)tatus[ :]+Optimal",
        rf"^ *Primal bound +{NUMBER}|% +\S+ +{NUMBER} +{HIGHS_GAP}"
        rf"|^Model status +: Optimal[\s\S]*?^Objective value +: +{NUMBER}",
        rf"^ *Dual bound +{NUMBER}|% +{NUMBER} +\S+ +{HIGHS_GAP}",
    ),
    "cbc": Signs(
        r"^(?:Result - Optimal solution found|Optimal objective)",
        rf"^(?:Objective value:|Optimal objective) +{NUMBER}|Integer solution of {NUMBER}",
        rf"^(?:Lower|Upper) bound: +{NUMBER}|best possible {NUMBER}",
    ),
    "glpsol": Signs(
        r"^(?:INTEGER OPTIMAL SOL|RELATIVE MIP GAP|OPTIMAL (?:LP )?SOLUTION(?![\s\S]*^Integer optimization))",
        rf"(?:mip =|>>>>>|Objective value =) +{NUMBER}"
        rf"|obj = +{NUMBER}.*\nOPTIMAL LP(?![\s\S]*^Integer optimization)",
        rf"(?:mip =|>>>>>).* [<>]= +{NUMBER}",
    ),
}

Log = list[tuple[float, str]]  # each line, with the second at which it came


@dataclass(frozen=True)
class Run:
    seconds: float
    limit: float
    proven: bool
    plan: float | None = None
    bound: float | None = None
    first_plan: float | None = None  # in seconds
    megabytes: float | None = None  # None when it is too small to measure

    @property
    def failed(self) -> bool:
        """It ended early without a proof."""
        return not self.proven and self.seconds < 0.9 * self.limit

    @property
    def counted(self) -> float:
        return self.seconds if self.proven else self.limit

    def times(self, sign: int) -> "Run":
        plan, bound = (None if number is None else sign * number for number in (self.plan, self.bound))
        return replace(self, plan=plan, bound=bound)

    @property
    def gap(self) -> float:
        if self.plan is None or self.bound is None:
            return math.inf
        return abs(self.plan - self.bound) / max(abs(self.plan), 1e-9)


def execute(command: list[str], limit: float) -> tuple[Log, float, float | None]:
    """The log, the seconds and the megabytes."""
    inherited = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # a child's peak starts at its parent's
    # In the foreground, timeout outlives the solver, and so passes on its peak memory.
    guard = ["timeout", "--foreground", "-s", "KILL", str(limit + KILLED)]
    start = time.perf_counter()
    with subprocess.Popen(
        [*guard, *command],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        env=os.environ | {"PROXILP_FEED": "1"},
    ) as process:
        log = [(time.perf_counter() - start, line) for line in process.stdout or ()]
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
    return log, seconds, usage.ru_maxrss / 1024 if usage.ru_maxrss > inherited + 1024 else None


def numbers(pattern: str, text: str) -> list[float]:
    found = (float(next(filter(None, match.groups()))) for match in re.finditer(pattern, text, re.MULTILINE))
    return [number for number in found if abs(number) < 1e20]


def read_peer(peer: str, log: Log, seconds: float, limit: float, megabytes: float | None = None) -> Run:
    signs, text = SIGNS[peer], "".join(line for _, line in log)
    plans, bounds = numbers(signs.plan, text), numbers(signs.bound, text)
    proven = bool(plans and re.search(signs.proof, text, re.MULTILINE)) and seconds <= limit + LATE
    first = next((at for at, line in log if numbers(signs.plan, line)), seconds if plans else None)
    plan, bound = (found[-1] if found else None for found in (plans, bounds))
    return Run(seconds, limit, proven, plan, bound, first, megabytes)


def read_ours(log: Log, seconds: float, limit: float, megabytes: float | None = None) -> Run:
    """The lines are those of the feed, which are JSON, and then the summary."""
    fed = [(at, json.loads(line)) for at, line in log if line.startswith("{") and line.endswith("}\n")]
    text = "".join(line for _, line in log if not line.startswith("{"))
    last = fed[-1][1] if fed else {}
    plan, bound = (final_number(name, text, last.get(name.lower())) for name in ("Objective", "Bound"))
    is_optimal = bool(re.search(r"^Status +optimal", text, re.MULTILINE))
    proven = (
        is_optimal or bool(re.search(r"^Status .*\bgap\b", text, re.MULTILINE))
    ) and seconds <= limit + LATE
    first = next(
        (at for at, each in fed if each.get("objective") is not None), None if plan is None else seconds
    )
    return Run(
        seconds, limit, proven, plan, plan if is_optimal and bound is None else bound, first, megabytes
    )


def final_number(name: str, summary: str, otherwise: float | None) -> float | None:
    """Integers stay exact."""
    found = re.search(rf"^{name} +{NUMBER}", summary, re.MULTILINE)
    if not found:
        return otherwise
    return int(found[1]) if found[1].lstrip("-").isdigit() else float(found[1])


def run_ours(binary: Path, given: list[str], limit: float, gap: float = 0, threads: int = 1) -> Run:
    flags = ["--time-limit", str(limit), "--gap", str(gap), "--threads", str(threads)]
    log, seconds, megabytes = execute([str(binary), "solve", *given, *flags], limit)
    return read_ours(log, seconds, limit, megabytes)


def run_peer(peer: str, path: Path, limit: float) -> Run:
    options = str(Path(__file__).with_name("highs.options"))
    arguments = {
        "highs": ["--options_file", options, "--time_limit", str(limit), str(path)],
        "cbc": [str(path), "timeMode", "elapsed", "seconds", str(limit), "ratioGap", str(GAP), "solve"],
        "glpsol": ["--freemps", str(path), "--tmlim", str(math.ceil(limit)), "--mipgap", str(GAP)],
    }
    log, seconds, megabytes = execute(["stdbuf", "-oL", peer, *arguments[peer]], limit)
    return read_peer(peer, log, seconds, limit, megabytes)


def version(program: str) -> str:
    log, _, _ = execute([program, "-quit" if program == "cbc" else "--version"], 20)
    found = re.search(r"\d+\.\d+(\.\d+)?", "".join(line for _, line in log))
    return found[0] if found else "of unknown version"
