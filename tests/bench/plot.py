"""Each program as a point, by how far proxilp and the peer came on it, as SVG."""

import math
from collections.abc import Iterator

import report
from results import Results
from solvers import GAP, Run

LEFT, TOP, SIDE = 90, 20, 480
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
QUICKEST = 0.01
# The shares of an axis at which the times end, the gaps begin and end, and runs without a gap lie.
TIMES_END, GAPS_BEGIN, GAPS_END, NO_GAP = 0.55, 0.62, 0.9, 1.0


def logarithmic(value: float, low: float, high: float) -> float:
    return math.log(min(max(value, low), high) / low) / math.log(high / low)


def time_share(seconds: float, limit: float) -> float:
    return TIMES_END * logarithmic(seconds, QUICKEST, max(limit, 10 * QUICKEST))


def gap_share(gap: float) -> float:
    return NO_GAP if math.isinf(gap) else GAPS_BEGIN + (GAPS_END - GAPS_BEGIN) * logarithmic(gap, GAP, 1)


def share(run: Run) -> float:
    return time_share(run.seconds, run.limit) if run.proven else gap_share(run.gap)


def place(across: float, up: float) -> tuple[float, float]:
    return round(LEFT + SIDE * across, 1), round(TOP + SIDE * (1 - up), 1)


def text(x: float, y: float, words: str, anchor: str = "start") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{words}</text>'


def line(start: tuple[float, float], end: tuple[float, float], colour: str) -> str:
    return f'<path d="M{start[0]},{start[1]} L{end[0]},{end[1]}" stroke="{colour}"/>'


def marker(x: float, y: float, colour: str, title: str) -> str:
    return (
        f'<circle cx="{x}" cy="{y}" r="5" fill="{colour}" fill-opacity="0.75"><title>{title}</title></circle>'
    )


def frame(limit: float, rival: str) -> Iterator[str]:
    ticks = [(time_share(t, limit), report.duration(t)) for t in (0.01, 0.1, 1, 10, 100) if t <= limit]
    ticks += [(gap_share(gap), report.percent(gap)) for gap in (GAP, 0.01, 1, math.inf)]
    for at, label in ticks:
        x, y = place(at, at)
        yield line(place(at, 0), place(at, 1), "#ddd") + text(x, TOP + SIDE + 22, label, "middle")
        yield line(place(0, at), place(1, at), "#ddd") + text(LEFT - 12, y + 4, label, "end")
    border = (TIMES_END + GAPS_BEGIN) / 2
    yield line(place(border, 0), place(border, 1), "#444") + line(place(0, border), place(1, border), "#444")
    yield line(place(0, 0), place(1, 1), "#444")
    yield text(*place(0.03, 0.95), f"{rival} is ahead above the diagonal")
    meaning = "time to a proof, or else the gap that is left"
    yield text(LEFT + SIDE / 2, TOP + SIDE + 46, f"{rival}: {meaning}", "middle")
    upright = text(-TOP - SIDE / 2, 20, f"proxilp: {meaning}", "middle")
    yield f'<g transform="rotate(-90)">{upright}</g>'


def svg(results: Results) -> str:
    parts = list(frame(results.limit, report.rival(results)))
    for k, ((kind, group), colour) in enumerate(zip(report.matches(results).items(), COLOURS)):
        x, y = LEFT + SIDE + 35, TOP + 10 + 22 * k
        parts.append(marker(x, y, colour, kind) + text(x + 14, y + 4, kind))
        parts += [
            marker(*place(share(each.peer), share(each.ours)), colour, each.case.name) for each in group
        ]
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 760 560" '
        'font-family="sans-serif" font-size="13">\n'
        '<title>proxilp against the peer, by program</title>\n<rect width="760" height="560" fill="white"/>\n'
        + "\n".join(parts)
        + "\n</svg>\n"
    )
