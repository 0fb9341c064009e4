"""The tree over a list of scenarios."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

# For each stage, each parameter's value in every scenario.
Values = Sequence[Mapping[str, Sequence[float]]]


class ScenarioTree:
    """Each path names a scenario's nodes between the root and the leaf, and `names` are the leaves'."""

    def __init__(
        self, paths: Sequence[tuple[str, ...]], names: Sequence[str] | None, probabilities: Sequence[float]
    ) -> None:
        self.stages = len(paths[0]) + 2
        self._paths = paths
        self._names = names
        self._probabilities = probabilities
        # For each stage but the last, each scenario's first companion in its node.
        self._leaders = []
        for stage in range(self.stages - 1):
            first: dict[tuple[str, ...], int] = {}
            self._leaders.append([first.setdefault(path[:stage], k) for k, path in enumerate(paths)])

    def stage_that_knows(self, *numbers: Sequence[float]) -> int:
        """The first stage in whose nodes the scenarios agree. A single value holds for all."""
        varying = [values for values in numbers if len(values) > 1]
        for stage, leaders in enumerate(self._leaders):
            if all(values[leader] == value for values in varying for leader, value in zip(leaders, values)):
                return stage
        return self.stages - 1

    def nodes(self, values: Values) -> Any:
        """The key `scenarios` of the scenario form."""
        return self._children(1, range(len(self._paths)), 1, values)

    def _children(self, stage: int, members: Sequence[int], weight: float, values: Values) -> Any:
        if stage == self.stages - 1:
            return self._leaves(members, weight, values[stage])
        groups: dict[str, list[int]] = {}
        for scenario in members:
            groups.setdefault(self._paths[scenario][stage - 1], []).append(scenario)
        nodes = []
        for name, group in groups.items():
            total = math.fsum(self._probabilities[scenario] for scenario in group)
            nodes.append(
                {
                    "name": name,
                    "probability": total / weight if weight else 1 / len(groups),
                    "values": {parameter: column[group[0]] for parameter, column in values[stage].items()},
                    "scenarios": self._children(stage + 1, group, total, values),
                }
            )
        return nodes

    def _leaves(self, members: Sequence[int], weight: float, values: Mapping[str, Sequence[float]]) -> Any:
        table: dict[str, Any] = {
            "probability": [self._probabilities[k] / weight if weight else 1 / len(members) for k in members],
            "values": {parameter: [column[k] for k in members] for parameter, column in values.items()},
        }
        if self._names:
            table["name"] = [self._names[k] for k in members]
        return table
