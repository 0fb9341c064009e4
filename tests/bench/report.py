"""The results as Markdown. A class is compared with the best peer on each of its programs."""

import math
import statistics
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import suite
from results import ONE_THREAD, TWO_THREADS, Results
from solvers import OURS, PEERS, Run
from suite import Case

Row = Sequence[str]
LINE_WIDTH = 120


def rank(run: Run) -> tuple[float, float, bool]:
    """Less is better: a proof, then a small gap, then any plan."""
    return (run.seconds, 0, False) if run.proven else (math.inf, run.gap, run.plan is None)


@dataclass(frozen=True)
class Match:
    case: Case
    ours: Run
    peer: Run

    @property
    def is_lost(self) -> bool:
        return rank(self.peer) < rank(self.ours)


def matches(results: Results) -> dict[str, list[Match]]:
    found: dict[str, list[Match]] = {}
    for kind, cases in suite.by_class().items():
        for case in cases:
            ours, peers = results.get(case, OURS), [run for peer in PEERS if (run := results.get(case, peer))]
            if ours and peers:
                found.setdefault(kind, []).append(Match(case, ours, min(peers, key=rank)))
    return found


def peers_of(results: Results) -> list[str]:
    return [peer for peer in PEERS if any(peer in each for each in results.runs.values())]


def rival(results: Results) -> str:
    peers = peers_of(results)
    return PEERS[peers[0]] if len(peers) == 1 else "the best peer"


def figure(value: float) -> str:
    """Times do not repeat to more than two digits."""
    return f"{float(f'{value:.2g}'):,f}".rstrip("0").rstrip(".")


def percent(gap: float) -> str:
    return f"{figure(100 * gap)}%" if math.isfinite(gap) else "none"


def duration(seconds: float | None) -> str:
    return "none" if seconds is None or math.isinf(seconds) else f"{figure(seconds)} s"


def outcome(run: Run | None) -> str:
    if not run:
        return ""
    if run.proven:
        return duration(run.seconds)
    if run.failed:
        return "failed"
    if run.plan is None:
        return "no plan"
    return "no bound" if run.bound is None else percent(run.gap)


def table(header: Row, rows: Sequence[Row]) -> str:
    lines = (header, ["---"] * len(header), *rows) if rows else ()
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def paragraph(text: str) -> str:
    """Names in backticks stay on one line."""
    parts = text.split("`")
    joined = "`".join(part.replace(" ", "\0") if k % 2 else part for k, part in enumerate(parts))
    return textwrap.fill(joined, LINE_WIDTH, break_on_hyphens=False).replace("\0", " ") + "\n"


def speed(group: list[Match]) -> str:
    """The geometric mean over what either proves. A run without a proof counts at the limit."""
    timed = [each for each in group if each.ours.proven or each.peer.proven]
    timed = [each for each in timed if not each.peer.failed]  # a peer that broke down sets no time
    if not timed:
        return ""
    mean = statistics.geometric_mean(each.peer.counted / each.ours.counted for each in timed)
    faster = mean >= 1
    we_stopped, peer_stopped = (not all(each.ours.proven for each in timed)), not all(
        each.peer.proven for each in timed
    )
    if we_stopped and peer_stopped:
        sign = "about "
    elif we_stopped or peer_stopped:
        sign = "≥ " if faster == peer_stopped else "≤ "
    else:
        sign = ""
    return f"{sign}{figure(mean)}x faster" if faster else f"{sign}{figure(1 / mean)}x slower"


def verdict(kind: str, group: list[Match]) -> list[str]:
    ours, peer = sum(each.ours.proven for each in group), sum(each.peer.proven for each in group)
    return [
        kind,
        str(len(group)),
        str(ours),
        str(peer),
        speed(group),
        str(sum(each.is_lost for each in group)),
    ]


def verdict_header(results: Results) -> list[str]:
    name = rival(results)
    return [
        "Class",
        "Programs",
        "proxilp proves",
        f"{name[0].upper()}{name[1:]} proves",
        "proxilp is",
        "Behind on",
    ]


def with_total(results: Results) -> dict[str, list[Match]]:
    groups = matches(results)
    return groups | {"**All**": [each for group in groups.values() for each in group]} if groups else {}


def open_gaps(group: list[Match]) -> str:
    left = [each for each in group if not each.ours.proven and not each.peer.proven]
    if not left:
        return ""
    ours, peer = (
        statistics.median(run.gap for run in runs) for runs in zip(*((m.ours, m.peer) for m in left))
    )
    return f"{len(left)}: {percent(ours)} against {percent(peer)}"


def first_plans(group: list[Match]) -> str:
    ours, peer = (
        statistics.median(math.inf if run.first_plan is None else run.first_plan for run in runs)
        for runs in zip(*((each.ours, each.peer) for each in group))
    )
    return f"{duration(ours)} against {duration(peer)}"


def classes(results: Results) -> str:
    rows = [
        [*verdict(kind, group), open_gaps(group), first_plans(group)]
        for kind, group in with_total(results).items()
    ]
    return table([*verdict_header(results), "Neither proves: median gap", "Median first plan"], rows)


def programs(results: Results) -> str:
    solvers = {OURS: OURS} | {peer: PEERS[peer] for peer in peers_of(results)}
    rows = []
    for kind, group in matches(results).items():
        rows.append([f"**{kind}**", *[""] * (2 * len(solvers) + 1)])
        for each in group:
            runs = [results.get(each.case, who) for who in solvers]
            plans = [run.plan for run in runs if run and run.plan is not None]
            best = f"{each.case.sign * min(each.case.sign * plan for plan in plans):.8g}" if plans else "none"
            firsts = (duration(run.first_plan) if run else "" for run in runs)
            rows.append(
                [f"`{each.case.name}`{' †' if each.is_lost else ''}", best, *map(outcome, runs), *firsts]
            )
    firsts_header = (f"First plan, {name}" for name in solvers.values())
    return table(["Program", "Best plan", *solvers.values(), *firsts_header], rows)


def memory(run: Run) -> str:
    return f"{figure(run.megabytes)} MB" if run.megabytes else ""


def scaling(results: Results) -> str:
    rows = [
        [f"`{case.name}`", outcome(run), outcome(results.get(case, TWO_THREADS)), memory(run)]
        for case in suite.SCALING + suite.MILLION
        if (run := results.get(case, ONE_THREAD))
    ]
    return table(["Program", "One thread", "Two threads", "Memory"], rows)


def setting(results: Results) -> str:
    names = {OURS: OURS} | {peer: PEERS[peer] for peer in peers_of(results)}
    solvers = ", ".join(f"{name} {results.versions[who]}" for who, name in names.items())
    at_once = "one run" if results.jobs == 1 else f"{results.jobs} runs"
    return (
        f"- **Machine:** {results.machine}, with {at_once} at a time.\n"
        f"- **Solvers:** {solvers}, with a limit of {results.limit:g} s.\n"
    )


def largest_proof(results: Results) -> str:
    runs = [(case, results.get(case, ONE_THREAD)) for case in suite.SCALING + suite.MILLION]
    sized = [
        (int(case.name.split()[1]), run)
        for case, run in runs
        if run and run.proven and case.name.startswith("batches")
    ]
    if not sized:
        return ""
    size, run = max(sized, key=lambda pair: pair[0])
    return f" proxilp proves {size:,} small and distinct scenarios in {duration(run.seconds)}."


def summary(results: Results) -> str:
    """For the README."""
    groups = with_total(results)
    only_peer = [
        f"`{each.case.name}`" for each in groups["**All**"] if each.peer.proven and not each.ours.proven
    ]
    text = f"Each run has one thread and {results.limit:g} s to reach a gap of 0.01%."
    text += f" Only {rival(results)} proves {', '.join(only_peer)}." if only_peer else ""
    rows = [verdict(kind, group) for kind, group in groups.items()]
    return f"{table(verdict_header(results), rows)}\n{paragraph(text + largest_proof(results))}"
