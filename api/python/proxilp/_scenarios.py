"""A stochastic program from the function that builds the model of one scenario."""

from __future__ import annotations

import dataclasses
import difflib
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Union

from ._data_frame import DataFrame, with_names
from ._program import Program, is_pyomo_model
from ._pulp_reader import read_pulp
from ._request import Plan
from ._result import Result
from ._scenario_form import Differences, ScenarioForm, require_same_names
from ._scenario_tree import ScenarioTree
from ._solve import evaluate, solve

Probabilities = Union[Mapping[Any, float], Iterable[float]]
_OWN_COLUMNS = ("name", "probability")


class _Position(NamedTuple):
    """A scenario's place in the tree."""

    path: tuple[str, ...]
    stage_of: dict[str, int]
    """For the variables that are decided before the last stage."""


def solve_scenarios(
    build: Callable[..., Any],
    scenarios: Iterable[Any] | DataFrame,
    first_stage: Iterable[str] | None = None,
    probabilities: Probabilities | None = None,
    *,
    scenario_creator_kwargs: Mapping[str, Any] | None = None,
    plan: Plan | None = None,
    chance: Iterable[Mapping[str, Any]] | None = None,
    expected: Iterable[str] | None = None,
    **options: Any,
) -> Result:
    """Finds the best plan for all scenarios, where `build(scenario)` gives a PuLP or Pyomo model of one.

    `scenarios` is a list of anything, a dictionary from names to such things, or a DataFrame. `first_stage`
    names the variables that are decided first; `*` stands for any text. A `scenario_creator` of mpi-sppy
    brings its own tree and probabilities. `chance` and `expected` are the scenario form's keys, and
    `options` are those of `solve`. With a `plan`, it evaluates that and does not solve.
    """
    form, rows = _fold(build, scenarios, first_stage, probabilities, scenario_creator_kwargs or {})
    model = dict(form.model)
    if chance is not None:
        model["chance"] = [{**entry, "rows": _select(entry["rows"], rows, "constraint")} for entry in chance]
    if expected is not None:
        model["expected"] = _select(expected, rows, "constraint")
    result = solve(model, **options) if plan is None else evaluate(model, plan, **options)
    return _without(form.helpers, result)


def _fold(
    build: Callable[..., Any],
    scenarios: Iterable[Any] | DataFrame,
    first_stage: Iterable[str] | None,
    probabilities: Probabilities | None,
    keywords: Mapping[str, Any],
) -> tuple[ScenarioForm, Collection[str]]:
    """The form, and the names of the rows. One model is held at a time, beside the first."""
    items, names, listed = _listed(scenarios)
    given = _checked(listed if probabilities is None else probabilities, names, len(items))
    labels = names or [f"S{place + 1}" for place in range(len(items))]
    model = build(items[0], **keywords)
    differences = Differences(_read(model, labels[0]), labels[0])
    first = _position(model) if first_stage is None else _two_stages(first_stage, differences.first)
    paths, weights = [first.path], [_weight(model)]
    for item, label in zip(items[1:], labels[1:]):
        model = build(item, **keywords)
        differences.add(_read(model, label), label)
        position = _position(model) if first_stage is None else first
        _require_same_stages(first, position, (labels[0], label))
        paths.append(position.path)
        weights.append(_weight(model))
    tree = ScenarioTree(paths, names, given or _normalised(weights))
    return ScenarioForm(differences, first.stage_of, tree), differences.first.rows


def _listed(scenarios: Any) -> tuple[list[Any], list[str] | None, list[float] | None]:
    """What `build` is given; and the names and the probabilities, where `scenarios` has them."""
    probabilities = None
    if isinstance(scenarios, DataFrame):
        frame = with_names(scenarios)
        items = frame.to_dict("records")
        names, probabilities = (frame[key].tolist() if key in frame else None for key in _OWN_COLUMNS)
    elif isinstance(scenarios, Mapping):
        items, names = list(scenarios.values()), list(scenarios)
    else:
        items = list(scenarios)
        are_names = all(isinstance(item, str) for item in items) and len(set(items)) == len(items)
        names = items if are_names else None
    if not items:
        raise ValueError("there must be at least one scenario")
    return items, names and [str(name) for name in names], probabilities


def _checked(probabilities: Probabilities | None, names: list[str] | None, count: int) -> list[float] | None:
    if probabilities is None:
        return None
    if isinstance(probabilities, Mapping):
        by_name = {str(name): value for name, value in probabilities.items()}
        if by_name.keys() != set(names or ()):
            raise ValueError("probabilities by name need the scenarios' names as their keys")
        probabilities = [by_name[name] for name in names or ()]
    values = [float(value) for value in probabilities]
    if len(values) != count:
        raise ValueError(f"there are {count} scenarios but {len(values)} probabilities")
    if not all(0 <= value < math.inf for value in values) or not any(values):
        raise ValueError("probabilities must be finite and 0 or more, and not all 0")
    return values


def _read(model: Any, label: str) -> Program:
    try:
        if is_pyomo_model(model):
            from ._pyomo_reader import read_pyomo  # Pyomo is optional.

            return read_pyomo(model, with_unused=True)
        if hasattr(model, "variablesDict"):
            return read_pulp(model)
    except ValueError as error:
        raise ValueError(f"in the scenario {label}: {error}") from error
    raise TypeError(f"`build` must return a PuLP or Pyomo model, and gave {label} a {type(model).__name__}")


def _select(patterns: Iterable[str], names: Collection[str], what: str) -> list[str]:
    """A pattern is a name, the name of an indexed component of Pyomo, or has `*` for any text."""
    chosen = []
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        if not isinstance(pattern, str):
            raise TypeError(f"give each {what} by its name, not as a {type(pattern).__name__}")
        expression = re.compile(".*".join(map(re.escape, pattern.split("*"))) + r"(\[[^]]*\])?")
        found = [pattern] if pattern in names else list(filter(expression.fullmatch, names))
        if not found:
            raise ValueError(f"the model has no {what} {pattern!r}{_suggestion(pattern, names)}")
        chosen += found
    return list(dict.fromkeys(chosen))


def _suggestion(pattern: str, names: Collection[str]) -> str:
    if any(name.startswith(f"{pattern}_") for name in names):
        return f"; did you mean '{pattern}_*'?"
    return "".join(f"; did you mean {name!r}?" for name in difflib.get_close_matches(pattern, names, 1))


def _two_stages(first_stage: Iterable[str], program: Program) -> _Position:
    return _Position((), dict.fromkeys(_select(first_stage, program.columns, "variable"), 0))


def _position(model: Any) -> _Position:
    """From the list of nodes that mpi-sppy attaches, which has the root and leaves out the leaf."""
    nodes = getattr(model, "_mpisppy_node_list", None)
    if not nodes:
        raise ValueError("give `first_stage`, the names of the variables that are decided first")
    stage_of: dict[str, int] = {}
    for stage, node in enumerate(nodes):
        for variable in (*node.nonant_vardata_list, *getattr(node, "nonant_ef_suppl_vardata_list", ())):
            stage_of.setdefault(variable.name, stage)
    return _Position(tuple(node.name for node in nodes[1:]), stage_of)


def _require_same_stages(first: _Position, other: _Position, labels: tuple[str, str]) -> None:
    if len(first.path) != len(other.path):
        raise ValueError(f"the scenarios {labels[0]} and {labels[1]} differ in their number of stages")
    if first.stage_of != other.stage_of:
        ours, theirs = (
            [f"{name} in stage {stage + 1}" for name, stage in position.stage_of.items()]
            for position in (first, other)
        )
        require_same_names("variables in each stage", ours, theirs, labels)


def _weight(model: Any) -> float | None:
    weight = getattr(model, "_mpisppy_probability", "uniform")
    return None if weight is None or isinstance(weight, str) else float(weight)


def _normalised(weights: Sequence[float | None]) -> list[float]:
    """As in mpi-sppy's extensive form."""
    shares = [1 / len(weights) if weight is None else weight for weight in weights]
    total = math.fsum(_checked(shares, None, len(shares)) or ())
    return [share / total for share in shares]


def _without(helpers: list[str], result: Result) -> Result:
    if not helpers or not result.x or not result.names:
        return result
    prefixes = tuple(f"{name}@" for name in helpers)
    kept = {name: x for name, x in result.values.items() if not f"{name}@".startswith(prefixes)}
    first_stage = {name: x for name, x in result.first_stage.items() if name in kept}
    return dataclasses.replace(result, names=list(kept), x=list(kept.values()), first_stage=first_stage)
