"""What a run of the benchmark has measured, and how the answers compare."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from solvers import PEERS, Run
from suite import Case

# Beside the peers' names, these say who made a run.
OURS = "proxilp"  # on one thread
OURS_THREADED = "proxilp, two threads"
OURS_SMPS = "proxilp, SMPS files"
HIGHS_READING = "highs, reading"


def write_atomically(path: Path, text: str) -> None:
    partial = path.with_name(path.name + ".partial")
    partial.write_text(text)
    partial.replace(path)


@dataclass
class Results:
    setting: list[str] = field(default_factory=list)  # sentences on the machine and the solvers
    runs: dict[str, dict[str, Run]] = field(default_factory=dict)  # by program, then by who ran it

    @staticmethod
    def load(path: Path) -> "Results":
        if not path.exists():
            return Results()
        stored = json.loads(path.read_text())
        runs = {name: {who: Run(**run) for who, run in each.items()} for name, each in stored["runs"].items()}
        return Results(stored["setting"], runs)

    def save(self, path: Path) -> None:
        write_atomically(path, json.dumps(asdict(self), indent=1) + "\n")

    def add(self, name: str, who: str, run: Run) -> None:
        self.runs.setdefault(name, {})[who] = run

    def get(self, case: Case, who: str = OURS) -> Run | None:
        return self.runs.get(case.name, {}).get(who)

    def peers(self, case: Case) -> dict[str, Run]:
        return {peer: run for peer in PEERS if (run := self.get(case, peer))}

    def fastest_peer(self, case: Case) -> Run | None:
        """A peer that broke down before the limit sets no time."""
        finished = [run for run in self.peers(case).values() if run.solved or run.reached_limit]
        return min(finished, key=lambda run: run.counted) if finished else None

    def disagreements(self, case: Case) -> list[str]:
        """A proof must agree within the solver's gap, and no point may lie below the minimum."""
        ours = self.get(case)
        optimum = case.optimum
        if optimum is None and ours and ours.solved:
            optimum = ours.objective
        if optimum is None:
            return []
        found = []
        for who, run in self.runs.get(case.name, {}).items():
            if run.objective is None:
                continue
            exact = who not in PEERS and isinstance(optimum, int)
            excess = (run.objective - optimum) / max(1, abs(optimum))
            rounding = 0 if exact else 1e-5
            if excess < -rounding or (run.solved and excess > rounding + (1e-4 if who in PEERS else 0)):
                found.append(
                    f"{case.name}: {who} has {run.objective:.12g}, and the optimum is {optimum:.12g}"
                )
        return found
