"""A linear program by names, as it is read from a modelling library."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Column(NamedTuple):
    lower: float
    upper: float
    integer: bool
    variable: Any
    """The library's own object, which takes the answer."""


class Row(NamedTuple):
    terms: dict[str, float]
    lower: float
    upper: float


@dataclass
class Program:
    name: str
    sense: str = "min"
    offset: float = 0
    costs: dict[str, float] = field(default_factory=dict)
    columns: dict[str, Column] = field(default_factory=dict)
    rows: dict[str, Row] = field(default_factory=dict)

    def add_column(self, name: str, column: Column) -> None:
        if name in self.columns:
            raise ValueError(f"two variables are named {name!r}")
        self.columns[name] = column

    def add_row(self, name: str, row: Row) -> None:
        if name in self.rows:
            raise ValueError(f"two constraints are named {name!r}")
        self.rows[name] = row

    def flat_form(self) -> dict[str, Any]:
        index = {name: place for place, name in enumerate(self.columns)}
        columns, rows = self.columns.values(), self.rows.values()
        return {
            "name": self.name,
            "sense": self.sense,
            "offset": self.offset,
            "c": [self.costs.get(name, 0) for name in self.columns],
            "names": list(self.columns),
            "lower": [column.lower for column in columns],
            "upper": [column.upper for column in columns],
            "integer": [column.integer for column in columns],
            "A": {
                "row": [place for place, row in enumerate(rows) for _ in row.terms],
                "col": [index[name] for row in rows for name in row.terms],
                "val": [value for row in rows for value in row.terms.values()],
            },
            "row_lower": [row.lower for row in rows],
            "row_upper": [row.upper for row in rows],
            "row_names": list(self.rows),
        }


def sides(lower: float | None, upper: float | None, shift: float = 0) -> tuple[float, float]:
    """The bounds less `shift`, with infinity for None."""
    return -math.inf if lower is None else lower - shift, math.inf if upper is None else upper - shift


def is_pyomo_model(model: Any) -> bool:
    return hasattr(model, "component_data_objects")
