"""The results as Markdown: each target beside its figure, then the tables behind them."""

import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import suite
from results import HIGHS_READING, OURS_SMPS, OURS_THREADED, Results
from solvers import Run
from suite import Case

Row = Sequence[str]


@dataclass(frozen=True)
class Ratio:
    value: float
    at_least: bool = False  # the numerator reached the limit
    at_most: bool = False  # the denominator did not finish

    def __str__(self) -> str:
        if self.at_least and self.at_most:
            return "neither finished"
        return f"{'≥ ' if self.at_least else '≤ ' if self.at_most else ''}{figure(self.value)}x"

    def reaches(self, target: float) -> bool:
        return not self.at_most and self.value >= target

    def stays_within(self, target: float) -> bool:
        return not self.at_least and not self.at_most and self.value <= target


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def ratio(above: Run, below: Run) -> Ratio:
    return Ratio(above.counted / below.counted, not above.solved, not below.solved)


def time_of(run: Run | None) -> str:
    if not run:
        return ""
    if run.solved:
        return f"{figure(run.seconds)} s"
    return f"> {figure(run.limit)} s" if run.reached_limit else "failed"


def memory_of(run: Run) -> str:
    return f"{figure(run.megabytes)} MB" if run.megabytes else "< 30 MB"


def objective_of(run: Run) -> str:
    return "none" if run.objective is None else f"{run.objective:.12g}"


def table(header: Row, rows: Sequence[Row]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def target(what: str, goal: str, measured: str, met: bool) -> Row:
    return what, goal, measured, "yes" if met else "**no**"


def speedups(results: Results, cases: list[Case]) -> Iterator[tuple[Case, Run, Ratio]]:
    for case in cases:
        ours, peer = results.get(case), results.fastest_peer(case)
        if ours and peer:
            yield case, peer, ratio(peer, ours)


def headline_targets(results: Results) -> Iterator[Row]:
    for kind, cases in (("Generated", suite.GENERATED), ("Public", suite.PUBLIC)):
        ratios = [each for _, _, each in speedups(results, cases)]
        if not ratios:
            continue
        mean = statistics.geometric_mean(each.value for each in ratios)
        unsolved = sum(each.at_most for each in ratios)
        text = str(Ratio(mean, at_least=not unsolved and any(each.at_least for each in ratios)))
        text += f" over {len(ratios)} of {len(cases)} programs"
        text += f", {unsolved} unsolved and counted at the limit" if unsolved else ""
        what = f"{kind} integer programs against the fastest peer, geometric mean"
        yield target(what, "at least 100x", text, mean >= 100 and len(ratios) == len(cases))
    slow = [each for each in speedups(results, suite.GENERATED + suite.PUBLIC) if each[1].counted > 5]
    for what, goal, wide in (
        ("Each that takes the peer over 5 s", 10, False),
        ("Each `sslp_15_45`", 3, True),
    ):
        if chosen := [(each, case) for case, _, each in slow if case.name.startswith("sslp_15_45") == wide]:
            least, case = min(chosen, key=lambda pair: pair[0].value)
            met = all(each.reaches(goal) for each, _ in chosen)
            yield target(what, f"at least {goal}x", f"least: {least} on `{case.name}`", met)
    for case, _, each in speedups(results, suite.CONTINUOUS):
        yield target(f"`{case.name}` against the fastest peer", "at least 1x", str(each), each.reaches(1))


def unstructured_targets(results: Results) -> Iterator[Row]:
    pairs = [(case, results.get(case), results.get(case, "glpsol")) for case in suite.UNSTRUCTURED]
    over = {
        case.name: not ours.solved or ours.counted > 1.5 * glpsol.counted + 0.015
        for case, ours, glpsol in pairs
        if ours and glpsol
    }
    if over:
        missed = "".join(f"; not `{name}`" for name, is_over in over.items() if is_over)
        within = f"{len(over) - sum(over.values())} of {len(over)} programs{missed}"
        yield target("Programs without structure", "within 1.5x of `glpsol` plus 15 ms", within, not missed)


def scaling_targets(results: Results) -> Iterator[Row]:
    for small, large in suite.SCALING_STEPS:
        before, after = results.get(small), results.get(large)
        if before and after:
            what, growth = f"`{small.name}` to `{large.name}`", ratio(after, before)
            yield target(f"{what}, time", "at most 13x", str(growth), growth.stays_within(13))
            if before.megabytes and after.megabytes:
                growth = Ratio(after.megabytes / before.megabytes, not after.solved, not before.solved)
                yield target(f"{what}, memory", "at most 11x", str(growth), growth.stays_within(11))
    for case, gigabytes in ((suite.BATCHES_MILLION, 4), (suite.MILLION, 2)):
        if run := results.get(case):
            met = run.solved and (run.megabytes or 0) <= 1024 * gigabytes
            yield target(f"`{case.name}`, memory", f"solved within {gigabytes} GB", memory_of(run), met)
    ours, reading = results.get(suite.MILLION), results.get(suite.MILLION, HIGHS_READING)
    if ours and reading:
        text = f"{time_of(ours)} against {time_of(reading)}"
        met = ratio(reading, ours).reaches(1) and (reading.solved or reading.reached_limit)
        yield target(f"`{suite.MILLION.name}`, time", "solved before HiGHS has read it", text, met)


def thread_targets(results: Results) -> Iterator[Row]:
    for case in suite.THREADED:
        one, two = results.get(case), results.get(case, OURS_THREADED)
        if one and two and one.solve_seconds and two.solve_seconds:
            gain = Ratio(one.solve_seconds / two.solve_seconds, not one.solved, not two.solved)
            yield target(
                f"`{case.name}`, two threads against one", "at least 1.7x", str(gain), gain.reaches(1.7)
            )


def form_targets(results: Results) -> Iterator[Row]:
    for flag, cases, goal in (("--shuffle", suite.SHUFFLED, 1.3), ("--split", suite.SPLIT, 1.5)):
        for case in cases:
            plain, other = results.get(case), results.get(case.variant(flag))
            if plain and other:
                cost = ratio(other, plain)
                what = f"`{case.name} {flag}` against the plain file"
                yield target(what, f"at most {goal}x", str(cost), cost.stays_within(goal))
    runs = [run for case in suite.SHIFTED if (run := results.get(case))]
    if len(runs) == len(suite.SHIFTED):
        spread = ratio(max(runs, key=lambda run: run.counted), min(runs, key=lambda run: run.counted))
        yield target(
            "b near 1e3 to 1e12, slowest against fastest", "at most 2x", str(spread), spread.stays_within(2)
        )


def comparison(results: Results, cases: list[Case]) -> str:
    present = [(case, ours) for case in cases if (ours := results.get(case))]
    with_smps = any(results.get(case, OURS_SMPS) for case in cases)
    rows = []
    for case, ours in present:
        peers = (f"{name} {time_of(run)}, {memory_of(run)}" for name, run in results.peers(case).items())
        fastest = results.fastest_peer(case)
        smps = [time_of(results.get(case, OURS_SMPS))] if with_smps else []
        speedup = str(ratio(fastest, ours)) if fastest else ""
        rows.append(
            [
                f"`{case.name}`",
                objective_of(ours),
                time_of(ours),
                *smps,
                memory_of(ours),
                "; ".join(peers),
                speedup,
            ]
        )
    header = [
        "Program",
        "Objective",
        "proxilp",
        *(["From SMPS"] if with_smps else []),
        "Memory",
        "Peers",
        "Speed-up",
    ]
    return table(header, rows) if rows else ""


def own_runs(results: Results, cases: list[Case]) -> str:
    rows = [
        [
            f"`{case.name}`",
            objective_of(ours),
            time_of(ours),
            time_of(results.get(case, OURS_THREADED)),
            memory_of(ours),
        ]
        for case in cases
        if (ours := results.get(case))
    ]
    return table(["Program", "Objective", "One thread", "Two threads", "Memory"], rows) if rows else ""


COMPARED = {
    "Generated programs": suite.GENERATED,
    "Public programs": suite.PUBLIC + suite.CONTINUOUS,
    "Planning families": suite.PLANNING,
    "Programs without structure": suite.UNSTRUCTURED,
}
ALONE = [
    *dict.fromkeys([*suite.THREADED, suite.BATCHES_MILLION, suite.MILLION]),
    *(each for case in suite.SHUFFLED for each in (case, case.variant("--shuffle"))),
    *(case.variant("--split") for case in suite.SPLIT),
    *suite.SHIFTED,
]


def disagreements(results: Results) -> list[str]:
    cases = dict.fromkeys([*(case for group in COMPARED.values() for case in group), *ALONE])
    return [sentence for case in cases for sentence in results.disagreements(case)]


def markdown(results: Results) -> str:
    kinds = (headline_targets, unstructured_targets, scaling_targets, thread_targets, form_targets)
    targets = [row for kind in kinds for row in kind(results)]
    notes = [*results.setting, "A ratio with ≥ is a lower bound: the peer reached the limit."]
    if any(run.reused for each in results.runs.values() for run in each.values()):
        notes.append("**Some peers' times come from an earlier run.**")
    sections = {
        "Setting": "".join(f"- {note}\n" for note in notes),
        "Targets": table(["What", "Target", "Measured", "Met"], targets) if targets else "",
        **{title: comparison(results, cases) for title, cases in COMPARED.items()},
        "Size, threads and form": own_runs(results, ALONE),
        "Objectives": "".join(f"- {each}\n" for each in disagreements(results)) or "No two disagree.\n",
    }
    return "\n".join(f"## {title}\n\n{body}" for title, body in sections.items() if body)
