"""Turns what the user calls a model into files and settings, which the daemon and the binary both take."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Union

from ._data_frame import DataFrame, to_csv
from ._program import is_pyomo_model
from ._result import Result

File = Union[str, "os.PathLike[str]"]
Table = Union[DataFrame, bytes, File]
Source = Union[Mapping[str, Any], Table]
Model = Union[Source, Sequence[Source]]
Plan = Union[Result, Mapping[str, Any], bytes, File]

_SMPS_SUFFIXES = ((".cor", ".core"), (".tim", ".time"), (".sto", ".stoch", ".stochastic"))


class Part(NamedTuple):
    name: str
    content: Path | bytes


class Request(NamedTuple):
    files: list[Part]
    settings: dict[str, str]
    plan: Part | None = None


def make_request(model: Model, options: Mapping[str, Any], plan: Plan | None = None) -> Request:
    """`options` may hold `scenarios`, a table to go with the model."""
    options = dict(options)
    sources = _sources(model, options.pop("scenarios", None))
    options = {name: value for name, value in options.items() if value is not None and value != {}}
    if options and sources and isinstance(sources[0], Mapping):
        sources[0] = {**sources[0], "options": {**(sources[0].get("options") or {}), **options}}
        options = {}
    return Request(
        files=[_part(source, "scenarios" if place else "model") for place, source in enumerate(sources)],
        settings={name: _option_text(value) for name, value in options.items()},
        plan=None if plan is None else _part(_as_solution(plan), "plan"),
    )


def _sources(model: Any, table: Any) -> list[Any]:
    if isinstance(model, Mapping) and _is_table(model.get("scenarios")):
        table = model["scenarios"] if table is None else table
        model = {key: value for key, value in model.items() if key != "scenarios"}
    if isinstance(model, Mapping) and isinstance(table, (Mapping, list)):
        return [{**model, "scenarios": table}]
    if _is_path(model):
        sources: list[Any] = _with_companions(Path(model))
    else:
        sources = list(model) if _is_several(model) else [model]
    return sources if table is None else [*sources, table]


def _is_path(source: Any) -> bool:
    if isinstance(source, str):
        return "\n" not in source and not source.startswith("{")
    return isinstance(source, os.PathLike)


def _is_several(model: Any) -> bool:
    is_single = isinstance(model, (Mapping, str, bytes, bytearray, DataFrame))
    return isinstance(model, Iterable) and not is_single and not is_pyomo_model(model)


def _is_table(source: Any) -> bool:
    return isinstance(source, (DataFrame, os.PathLike, str, bytes))


def _as_solution(plan: Plan) -> Any:
    if isinstance(plan, Result):
        if not plan.first_stage and not plan.x:
            raise ValueError(f"the result holds no plan: its status is {plan.status}")
        plan = plan.first_stage or plan.values
    if isinstance(plan, Mapping) and not isinstance(plan.get("status"), str):
        return {"names": list(plan), "x": list(plan.values())}
    return plan


def _part(source: Any, role: str) -> Part:
    if _is_path(source):
        return Part(Path(source).name, Path(source))
    if isinstance(source, Mapping):
        return Part(role, _to_json(source).encode())
    if isinstance(source, DataFrame):
        return Part(f"{role}.csv", to_csv(source))
    if isinstance(source, (str, bytes, bytearray)):
        return Part(role, source.encode() if isinstance(source, str) else bytes(source))
    raise TypeError(
        f"the {role} must be a dictionary, a path or a file's content, not a {type(source).__name__}. "
        "PuLP and Pyomo models have their solvers in proxilp.pulp and proxilp.pyomo"
    )


def _option_text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ",".join(f"{name}={_to_json(number)}" for name, number in value.items())
    return value if isinstance(value, str) else _to_json(value)


def _to_json(value: Any) -> str:
    # The daemon reads Python's "Infinity" as no bound, and refuses "NaN" with its place.
    return json.dumps(value, separators=(",", ":"), default=_from_array)


def _from_array(value: Any) -> Any:
    """Plain data for NumPy's arrays and scalars and SciPy's sparse matrices, without importing either."""
    if hasattr(value, "tocoo"):
        entries = value.tocoo()
        return {"row": entries.row.tolist(), "col": entries.col.tolist(), "val": entries.data.tolist()}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, range):
        return list(value)
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"a model cannot hold a {type(value).__name__}")


def _with_companions(path: Path) -> list[Path]:
    """One SMPS file stands for all three, as it does on the command line."""

    def split(file: Path) -> tuple[str, str]:
        stem, suffix = os.path.splitext(file.name.removesuffix(".gz"))
        return stem, suffix.lower()

    stem, suffix = split(path)
    if not any(suffix in suffixes for suffixes in _SMPS_SUFFIXES):
        return [path]
    siblings = [file for file in sorted(path.parent.iterdir()) if split(file)[0] == stem]
    files = [path]
    for suffixes in _SMPS_SUFFIXES:
        if suffix not in suffixes:
            files += [file for file in siblings if split(file)[1] in suffixes][:1]
    return files
