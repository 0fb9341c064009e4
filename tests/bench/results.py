"""What a run of the benchmark has measured, and whether the answers agree."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path

import suite
from solvers import GAP, Run
from suite import Case

# Beside the solvers' names, these say who made a run: proxilp in the scaling series, to the optimum.
ONE_THREAD, TWO_THREADS = "proxilp, one thread", "proxilp, two threads"


def write_atomically(path: Path, text: str) -> None:
    partial = path.with_name(path.name + ".partial")
    partial.write_text(text)
    partial.replace(path)


@dataclass
class Results:
    machine: str = ""
    limit: float = 0
    jobs: int = 0  # the most runs at a time in the comparison
    build: str = ""  # a digest of proxilp's binary
    versions: dict[str, str] = field(default_factory=dict)
    runs: dict[str, dict[str, Run]] = field(default_factory=dict)  # by program, then by who ran it

    @staticmethod
    def load(path: Path) -> "Results":
        if not path.exists():
            return Results()
        stored = json.loads(path.read_text())
        runs = {name: {who: Run(**run) for who, run in each.items()} for name, each in stored["runs"].items()}
        return Results(**stored | {"runs": runs})

    def save(self, path: Path) -> None:
        write_atomically(path, json.dumps(asdict(self), indent=1) + "\n")

    def add(self, case: Case, who: str, run: Run) -> None:
        self.runs.setdefault(case.name, {})[who] = run

    def get(self, case: Case, who: str) -> Run | None:
        return self.runs.get(case.name, {}).get(who)

    def forget(self, solver: str) -> None:
        for name, each in self.runs.items():
            self.runs[name] = {who: run for who, run in each.items() if who.split(",")[0] != solver}

    def contradictions(self, case: Case) -> Iterator[str]:
        """No bound may cut off a plan, and a proof is a bound within the gap."""
        runs = self.runs.get(case.name, {})
        plans = {who: run.plan for who, run in runs.items()} | {"the best known": case.best}
        for who, run in runs.items():
            is_exact = who in (ONE_THREAD, TWO_THREADS) and run.proven
            if is_exact and run.plan != case.best:
                yield f"{case.name}: {who} has {run.plan}, and the optimum is {case.best}"
            bound = run.bound
            if bound is None and run.proven and run.plan is not None:
                bound = run.plan - case.sign * GAP * abs(run.plan)
            for other, plan in plans.items():
                if (
                    bound is not None
                    and plan is not None
                    and case.sign * (bound - plan) > 1e-5 * max(1, abs(plan))
                ):
                    yield f"{case.name}: {who} has the bound {bound:.10g}, and {other} the plan {plan:.10g}"

    def disagreements(self) -> list[str]:
        compared = [case for cases in suite.by_class().values() for case in cases]
        cases = dict.fromkeys(compared + suite.SCALING + suite.MILLION)
        return [sentence for case in cases for sentence in self.contradictions(case)]
