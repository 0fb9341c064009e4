"""Time against scenarios, on logarithmic axes, as SVG."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import suite
from results import Results
from solvers import Run

LEFT, RIGHT, TOP, BOTTOM = 70, 590, 20, 370
COLOURS = {"batches": "#0072b2", "knapsack": "#d55e00", "lotsize 3x": "#009e73", "expansion 3x": "#cc79a7"}
DASHED = ' stroke-dasharray="5 4"'

Points = list[tuple[int, Run]]


@dataclass(frozen=True)
class Axis:
    """From one power of ten to another."""

    low: int
    high: int
    start: int
    end: int

    @staticmethod
    def around(values: list[float], start: int, end: int) -> "Axis":
        low = math.floor(math.log10(min(values, default=1)))
        return Axis(low, max(low + 1, math.ceil(math.log10(max(values, default=1)))), start, end)

    def place(self, value: float) -> float:
        return round(
            self.start + (math.log10(value) - self.low) / (self.high - self.low) * (self.end - self.start), 1
        )

    def ticks(self) -> Iterator[tuple[float, str]]:
        for power in range(self.low, self.high + 1):
            yield self.place(10.0**power), f"{10.0**power:,.{max(0, -power)}f}"


def text(x: float, y: float, words: str, anchor: str = "start") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{words}</text>'


def marker(x: float, y: float, colour: str, filled: bool) -> str:
    fill = colour if filled else "white"
    return f'<circle cx="{x}" cy="{y}" r="4" stroke="{colour}" stroke-width="1.5" fill="{fill}"/>'


def line(points: list[tuple[float, float]], colour: str, style: str = "", width: int = 2) -> str:
    path = " ".join(f"{x},{y}" for x, y in points)
    return f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="{width}"{style}/>'


def frame(across: Axis, up: Axis) -> Iterator[str]:
    for x, label in across.ticks():
        yield line([(x, TOP), (x, BOTTOM)], "#ddd", width=1) + text(x, BOTTOM + 18, label, "middle")
    for y, label in up.ticks():
        yield line([(LEFT, y), (RIGHT, y)], "#ddd", width=1) + text(LEFT - 8, y + 4, f"{label} s", "end")
    yield text((LEFT + RIGHT) / 2, BOTTOM + 40, "scenarios", "middle")


def legend() -> Iterator[str]:
    entries = [(family.split()[0], colour, "") for family, colour in COLOURS.items()]
    entries += [("proxilp", "#444", ""), ("fastest peer", "#444", DASHED)]
    for k, (label, colour, style) in enumerate(entries):
        y = TOP + 10 + 22 * k
        yield line([(RIGHT + 25, y), (RIGHT + 50, y)], colour, style) + text(RIGHT + 58, y + 4, label)
    y = TOP + 10 + 22 * len(entries)
    yield marker(RIGHT + 37, y, "#444", False) + text(RIGHT + 58, y + 4, "unsolved at the limit")


def series(results: Results) -> Iterator[tuple[Points, str, str]]:
    cases = [*suite.GENERATED, suite.BATCHES_100000, suite.BATCHES_MILLION, suite.MILLION]
    for family, colour in COLOURS.items():
        members = [case for case in cases if case.name.startswith(family)]
        yield [(case.scenarios, run) for case in members if (run := results.get(case))], colour, ""
        yield [
            (case.scenarios, run) for case in members if (run := results.fastest_peer(case))
        ], colour, DASHED


def svg(results: Results) -> str:
    drawn = [each for each in series(results) if each[0]]
    every = [point for points, _, _ in drawn for point in points]
    # A few scenarios over a million should not cost the plot another decade.
    across = Axis.around([float(f"{scenarios:.2g}") for scenarios, _ in every], LEFT, RIGHT)
    up = Axis.around([run.counted for _, run in every], BOTTOM, TOP)
    parts = [*frame(across, up), *legend()]
    for points, colour, style in drawn:
        places = [(across.place(scenarios), up.place(run.counted)) for scenarios, run in points]
        parts.append(line(places, colour, style))
        parts += [marker(x, y, colour, run.solved) for (x, y), (_, run) in zip(places, points)]
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 790 425" '
        'font-family="sans-serif" font-size="13">\n'
        '<title>Whole-process time against scenarios</title>\n<rect width="790" height="425" fill="white"/>\n'
        + "\n".join(parts)
        + "\n</svg>\n"
    )
