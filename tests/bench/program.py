"""A flat program under construction, its rearrangements, and its MPS and JSON forms."""

import json
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

Terms = dict[int, float]
Row = tuple[Terms, str, float]


@dataclass
class Program:
    """min c.x over 0 <= x <= upper, subject to sparse rows."""

    cost: list[float] = field(default_factory=list)
    upper: list[float | None] = field(default_factory=list)
    integer: list[bool] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    # Where each scenario of a two-stage program starts, as (column, row). It is never written out.
    scenario_starts: list[tuple[int, int]] = field(default_factory=list)

    def column(self, cost: float, upper: float | None = None, integer: bool = True) -> int:
        self.cost.append(cost)
        self.upper.append(upper)
        self.integer.append(integer)
        return len(self.cost) - 1

    def continuous(self, cost: float, upper: float | None = None) -> int:
        return self.column(cost, upper, integer=False)

    def row(self, terms: Terms, relation: str, rhs: float) -> None:
        self.rows.append(({j: a for j, a in terms.items() if a}, relation, rhs))

    def start_scenario(self) -> None:
        self.scenario_starts.append((len(self.cost), len(self.rows)))

    def shuffled(self, rng: random.Random) -> "Program":
        order = rng.sample(range(len(self.cost)), len(self.cost))
        place = {old: new for new, old in enumerate(order)}
        rows = [({place[j]: a for j, a in t.items()}, rel, rhs) for t, rel, rhs in self.rows]
        rng.shuffle(rows)
        return Program(
            [self.cost[j] for j in order],
            [self.upper[j] for j in order],
            [self.integer[j] for j in order],
            rows,
        )

    def split(self) -> "Program":
        """The same program with a copy of the first stage in each scenario, tied to the copy before."""
        if not self.scenario_starts:
            raise ValueError("only two-stage families have a split form")
        count, p = len(self.scenario_starts), Program()
        first_columns, first_rows = self.scenario_starts[0]
        shares = [c // count if c % count == 0 else c / count for c in self.cost[:first_columns]]
        ends = self.scenario_starts[1:] + [(len(self.cost), len(self.rows))]
        previous: list[int] = []
        for (column, row), (column_end, row_end) in zip(self.scenario_starts, ends):
            copy = [p.column(share, self.upper[j], self.integer[j]) for j, share in enumerate(shares)]
            place = dict(enumerate(copy))
            for j in range(column, column_end):
                place[j] = p.column(self.cost[j], self.upper[j], self.integer[j])
            for terms, relation, rhs in self.rows[:first_rows] + self.rows[row:row_end]:
                p.row({place[j]: a for j, a in terms.items()}, relation, rhs)
            for before, now in zip(previous, copy):
                p.row({now: 1, before: -1}, "=", 0)
            previous = copy
        return p


Family = Callable[[str, random.Random], Program]


def decimal(number: float) -> str:
    """As a modelling tool would write it, without the noise of the last digits."""
    return str(int(number)) if isinstance(number, int) else f"{number:.15g}"


def mps_columns(p: Program) -> Iterator[str]:
    entries: list[list[str]] = [[f" x{j} cost {decimal(c)}\n"] for j, c in enumerate(p.cost)]
    for i, (terms, _, _) in enumerate(p.rows):
        for j, a in terms.items():
            entries[j].append(f" x{j} r{i} {decimal(a)}\n")
    marker = {True: " m1 'MARKER' 'INTORG'\n", False: " m2 'MARKER' 'INTEND'\n"}
    marked = False
    for integer, lines in zip(p.integer, entries):
        if integer != marked:
            marked = integer
            yield marker[marked]
        yield from lines
    if marked:
        yield marker[False]


def write_mps(p: Program, path: str) -> None:
    kind = {"=": "E", "<=": "L", ">=": "G"}
    with open(path, "w") as out:
        out.write("NAME generated FREE\nROWS\n N cost\n")
        out.writelines(f" {kind[rel]} r{i}\n" for i, (_, rel, _) in enumerate(p.rows))
        out.write("COLUMNS\n")
        out.writelines(mps_columns(p))
        out.write("RHS\n")
        out.writelines(f" rhs r{i} {decimal(rhs)}\n" for i, (_, _, rhs) in enumerate(p.rows))
        out.write("BOUNDS\n")
        out.writelines(
            f" PL bnd x{j}\n" if u is None else f" UP bnd x{j} {u}\n" for j, u in enumerate(p.upper)
        )
        out.write("ENDATA\n")


def as_json(p: Program) -> dict[str, object]:
    cells = [(i, j, a) for i, (terms, _, _) in enumerate(p.rows) for j, a in terms.items()]
    model: dict[str, object] = {
        "c": p.cost,
        "A": {key: [cell[k] for cell in cells] for k, key in enumerate(("row", "col", "val"))},
        "relation": [rel for _, rel, _ in p.rows],
        "b": [rhs for _, _, rhs in p.rows],
        "upper": p.upper,
    }
    return model if all(p.integer) else model | {"integer": p.integer}


def write(p: Program, path: str) -> None:
    if path.endswith(".json"):
        with open(path, "w") as out:
            json.dump(as_json(p), out, separators=(",", ":"))
    else:
        write_mps(p, path)
