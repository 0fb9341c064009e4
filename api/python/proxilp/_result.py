"""What a solve found."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ._notebook import result_html


@dataclass(frozen=True)
class Result:
    """The API's result object. Integers stay Python integers, so they are exact at any size."""

    status: str
    """What is known: "optimal", "infeasible", "unbounded", "feasible" or "unknown"."""
    stopped_by: str | None
    """Why the search ended early: "time_limit", "gap", "cancel", "memory_limit" or "numerics"."""
    objective: float | None
    bound: float | None
    gap: float | None
    first_stage: dict[str, float]
    warnings: list[str]
    x: list[float] | None = field(repr=False)
    names: list[str] | None = field(repr=False)
    stats: dict[str, Any] = field(repr=False)
    raw: Mapping[str, Any] = field(repr=False)
    """The object as the daemon sent it, with any fields that this client does not know."""

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Result:
        return cls(
            status=data["status"],
            stopped_by=data.get("stopped_by"),
            objective=data.get("objective"),
            bound=data.get("bound"),
            gap=data.get("gap"),
            first_stage=data.get("first_stage") or {},
            warnings=data.get("warnings") or [],
            x=data.get("x"),
            names=data.get("names"),
            stats=data.get("stats") or {},
            raw=data,
        )

    @property
    def report(self) -> dict[str, Any] | None:
        """From the option `report` or `evaluate`: `cost`, `mean_plan`, `vss`, `evpi` or `failing`."""
        return self.raw.get("report")

    @property
    def sample(self) -> dict[str, Any] | None:
        """With the option `sample`: `lower` and `upper`, a 95% confidence interval on the true optimum."""
        return self.raw.get("sample")

    @property
    def scenarios(self) -> dict[str, list[Any]] | None:
        """With the option `scenario_costs`: the lists `name`, `probability` and `cost`."""
        return self.raw.get("scenarios")

    @property
    def conflict(self) -> dict[str, Any] | None:
        """For an infeasible model: a `message`, and what cannot be met together."""
        return self.raw.get("conflict")

    @cached_property
    def values(self) -> dict[str, float]:
        """Each column's value by name; empty when there is no point."""
        x = self.x or []
        return dict(zip(self.names or (f"x{column}" for column in range(len(x))), x))

    def _repr_html_(self) -> str:
        return result_html(self)
