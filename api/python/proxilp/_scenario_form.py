"""Folds the programs of single scenarios into the scenario form: a template, and the numbers that differ."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from ._program import Program
from ._scenario_tree import ScenarioTree

# Where a number stands: ("offset",), ("column", name, key), ("row", name, key) or ("term", row, column).
Place = tuple[str, ...]
_OFFSET: Place = ("offset",)
_COLUMN_KEYS = ("cost", "lower", "upper")
_LISTED_NAMES = 3


class Differences:
    """The first scenario's program, and for each number that differs its value in every scenario."""

    def __init__(self, first: Program, label: str) -> None:
        self.first = first
        self.varying: dict[Place, list[float]] = {}
        self._label = label
        self._numbers = dict(_numbers(first, label))
        self._count = 1

    def add(self, program: Program, label: str) -> None:
        self._require_same_shape(program, label)
        numbers = dict(_numbers(program, label))
        absent = [place for place in self._numbers if place not in numbers]
        for place in (*numbers, *absent):
            standard = self._numbers.get(place, 0)
            if numbers.get(place, 0) != standard and place not in self.varying:
                self.varying[place] = [standard] * self._count
        for place, values in self.varying.items():
            values.append(numbers.get(place, 0))
        self._count += 1

    def values(self, place: Place) -> list[float]:
        """One for each scenario, or one for all."""
        return self.varying.get(place) or [self._numbers.get(place, 0)]

    def _require_same_shape(self, program: Program, label: str) -> None:
        first, labels = self.first, (self._label, label)
        require_same_names("variables", first.columns.keys(), program.columns.keys(), labels)
        require_same_names("constraints", first.rows.keys(), program.rows.keys(), labels)
        if program.sense != first.sense:
            raise ValueError(f"of the scenarios {self._label} and {label}, one minimises and one maximises")
        for name, column in program.columns.items():
            if column.integer != first.columns[name].integer:
                raise ValueError(
                    f"{name} is an integer in only one of the scenarios {self._label} and {label}"
                )


def require_same_names(
    what: str, first: Collection[str], second: Collection[str], labels: tuple[str, str]
) -> None:
    for ours, theirs, (has, lacks) in ((first, second, labels), (second, first, labels[::-1])):
        if missing := [name for name in ours if name not in theirs]:
            more = f" and {len(missing) - _LISTED_NAMES} more" if len(missing) > _LISTED_NAMES else ""
            raise ValueError(
                f"all scenarios need the same {what}, but {has} has "
                f"{', '.join(missing[:_LISTED_NAMES])}{more}, and {lacks} does not"
            )


def _numbers(program: Program, label: str) -> Iterator[tuple[Place, float]]:
    places: list[tuple[Place, float]] = [(_OFFSET, program.offset)]
    for name, column in program.columns.items():
        numbers = {"cost": program.costs.get(name, 0), "lower": column.lower, "upper": column.upper}
        places += [(("column", name, key), number) for key, number in numbers.items()]
    for name, row in program.rows.items():
        places += [(("row", name, "lower"), row.lower), (("row", name, "upper"), row.upper)]
        places += [(("term", name, column), number) for column, number in row.terms.items()]
    for place, number in places:
        if math.isnan(number):
            raise ValueError(f"the scenario {label} has NaN at {' '.join(place)}")
        yield place, number


class ScenarioForm:
    """`model` is the form. `helpers` names the columns that it has and the user's model has not.

    A number may differ only between nodes of its stage. So a row goes to the first stage that knows all its
    columns and numbers, and the last stage takes the cost or bounds that a column's own does not know.
    """

    def __init__(self, differences: Differences, stage_of: Mapping[str, int], tree: ScenarioTree) -> None:
        self.helpers: list[str] = []
        self._differences = differences
        self._tree = tree
        self._last = tree.stages - 1
        self._stages: list[dict[str, Any]] = [{"columns": {}, "rows": {}} for _ in range(tree.stages)]
        self._parameters: list[dict[tuple[float, ...], str]] = [{} for _ in range(tree.stages)]
        first = differences.first
        self._stage_of = {name: stage_of.get(name, self._last) for name in first.columns}
        for name, column in first.columns.items():
            self._add_column(name, column.integer)
        for name, columns in self._row_columns().items():
            self._add_row(name, columns)
        offset = self._add_offset()
        self._fill_empty_stages()
        values = [{name: vector for vector, name in stage.items()} for stage in self._parameters]
        self.model = {
            "name": first.name,
            "sense": first.sense,
            "offset": offset,
            "stages": self._stages,
            "scenarios": tree.nodes(values),
        }

    def _add_column(self, name: str, integer: bool) -> None:
        stage = self._stage_of[name]
        cost, lower, upper = (self._differences.values(("column", name, key)) for key in _COLUMN_KEYS)
        if self._tree.stage_that_knows(lower, upper) > stage:
            self._put_row(self._last, f"bounds of {name}", {name: [1]}, lower, upper)
            lower, upper = [min(lower)], [max(upper)]
        if self._tree.stage_that_knows(cost) > stage:
            copy = f"copy of {name}"
            self._put_helper(self._last, copy, integer, (cost, [min(lower)], [max(upper)]))
            self._put_row(self._last, copy, {copy: [1], name: [-1]}, [0], [0])
            cost = [0]
        self._put_column(stage, name, integer, (cost, lower, upper))

    def _row_columns(self) -> dict[str, list[str]]:
        rows = self._differences.first.rows
        columns = {name: list(row.terms) for name, row in rows.items()}
        for place in self._differences.varying:
            if place[0] == "term" and place[2] not in rows[place[1]].terms:
                columns[place[1]].append(place[2])
        return columns

    def _add_row(self, name: str, columns: list[str]) -> None:
        terms = {column: self._differences.values(("term", name, column)) for column in columns}
        lower, upper = (self._differences.values(("row", name, key)) for key in ("lower", "upper"))
        known = self._tree.stage_that_knows(lower, upper, *terms.values())
        self._put_row(max([known, *map(self._stage_of.__getitem__, columns)]), name, terms, lower, upper)

    def _add_offset(self) -> float:
        """Returns the form's own offset, which cannot be a parameter."""
        offsets = self._differences.values(_OFFSET)
        if len(offsets) == 1:
            return offsets[0]
        self._put_helper(self._last, "constant of the objective", True, (offsets, [1], [1]))
        return 0

    def _fill_empty_stages(self) -> None:
        for stage, parts in enumerate(self._stages):
            if not parts["columns"]:
                self._put_helper(stage, f"nothing in stage {stage + 1}", True, ([0], [0], [0]))

    def _put_helper(self, stage: int, name: str, integer: bool, numbers: Sequence[list[float]]) -> None:
        if name in self._stage_of:
            raise ValueError(f"the name {name!r} is needed for the scenario form: rename that variable")
        self.helpers.append(name)
        self._put_column(stage, name, integer, numbers)

    def _put_column(self, stage: int, name: str, integer: bool, numbers: Sequence[list[float]]) -> None:
        column: dict[str, Any] = {
            key: self._quantity(stage, values) for key, values in zip(_COLUMN_KEYS, numbers)
        }
        self._stages[stage]["columns"][name] = {**column, "integer": integer}

    def _put_row(
        self, stage: int, name: str, terms: Mapping[str, list[float]], lower: list[float], upper: list[float]
    ) -> None:
        if name in self._stages[stage]["rows"]:
            raise ValueError(f"the name {name!r} is needed for the scenario form: rename that constraint")
        self._stages[stage]["rows"][name] = {
            "terms": {column: self._quantity(stage, values) for column, values in terms.items()},
            "lower": self._quantity(stage, lower),
            "upper": self._quantity(stage, upper),
        }

    def _quantity(self, stage: int, values: list[float]) -> float | str:
        """The number, or a parameter. Numbers that differ alike share one."""
        if len(values) == 1:
            return values[0]
        parameters = self._parameters[stage]
        return parameters.setdefault(tuple(values), f"p{stage + 1}_{len(parameters) + 1}")
