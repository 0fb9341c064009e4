"""`scipy.optimize.milp`, solved by proxilp. SciPy's and NumPy's types are accepted, and neither is needed."""

from __future__ import annotations

import importlib
import math
import warnings
from collections.abc import Mapping
from typing import Any

from ._client import Client
from ._result import Result
from ._solve import choose_solver

_OWN_OPTIONS = ("time_limit", "threads", "priority")
_VERDICTS = {
    "optimal": (0, "Optimization terminated successfully."),
    "infeasible": (2, "The problem is infeasible."),
    "unbounded": (3, "The problem is unbounded."),
}
_STOPS = {
    "gap": (0, "Optimization terminated successfully: mip_rel_gap was reached."),
    "time_limit": (1, "Time limit reached."),
    "memory_limit": (1, "Memory limit reached."),
    "cancel": (1, "Cancelled."),
}


class _OptimizeResult(dict[str, Any]):
    """Stands in for SciPy's where SciPy is not installed."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


def milp(
    c: Any,
    *,
    integrality: Any = None,
    bounds: Any = None,
    constraints: Any = None,
    options: Mapping[str, Any] | None = None,
    client: Client | None = None,
) -> Any:
    """Minimises c @ x, with the arguments, defaults and result of `scipy.optimize.milp`.

    Columns are continuous and non-negative unless `integrality` and `bounds` say otherwise.
    `options` takes `disp`, `time_limit` and `mip_rel_gap`, and also `threads` and `priority`.
    Without a `client`, it solves where `proxilp.solve` would.
    """
    costs = _plain(c)
    costs = costs if isinstance(costs, list) else [costs]
    if not costs or not all(_is_number(cost) and math.isfinite(cost) for cost in costs):
        raise ValueError("`c` must be a non-empty, one-dimensional array of finite numbers")
    model = {"c": costs, **_columns(integrality, bounds, len(costs)), **_rows(constraints, len(costs))}
    progress = bool(options and options.get("disp"))
    result = choose_solver(client).solve(model, progress=progress, **_solver_options(options or {}))
    return _scipy_result(result)


def _columns(integrality: Any, bounds: Any, count: int) -> dict[str, Any]:
    kinds = _broadcast(0 if integrality is None else integrality, count, "integrality")
    if any(kind in (2, 3) for kind in kinds):
        raise ValueError(
            "proxilp does not solve semi-continuous or semi-integer columns (integrality 2 or 3)"
        )
    if any(kind not in (0, 1) for kind in kinds):
        raise ValueError("`integrality` must hold 0 or 1")
    if bounds is None:
        lower, upper = 0, math.inf
    elif hasattr(bounds, "lb"):
        lower, upper = bounds.lb, bounds.ub
    else:
        lower, upper = _sides(bounds, "bounds")
    return {
        "integer": [bool(kind) for kind in kinds],
        "lower": _limits(lower, count, -math.inf, "the lower bounds"),
        "upper": _limits(upper, count, math.inf, "the upper bounds"),
    }


def _rows(constraints: Any, columns: int) -> dict[str, Any]:
    matrix: dict[str, list[float]] = {"row": [], "col": [], "val": []}
    row_lower: list[float | None] = []
    row_upper: list[float | None] = []
    for constraint in _constraint_list(constraints):
        if hasattr(constraint, "lb"):
            block, lower, upper = constraint.A, constraint.lb, constraint.ub
        else:
            block, (lower, upper) = constraint[0], _sides(constraint[1:], "constraints")
        rows = _append_block(matrix, block, len(row_lower), columns)
        row_lower += _limits(lower, rows, -math.inf, "a constraint's lb")
        row_upper += _limits(upper, rows, math.inf, "a constraint's ub")
    return {"A": matrix, "row_lower": row_lower, "row_upper": row_upper}


def _constraint_list(constraints: Any) -> list[Any]:
    if constraints is None:
        return []
    if hasattr(constraints, "lb"):
        return [constraints]
    if isinstance(constraints, (list, tuple)):
        # Three items are one (A, lb, ub) unless the second is itself a constraint.
        if len(constraints) == 3 and _is_vector(_plain(constraints[1])):
            return [constraints]
        if all(hasattr(item, "lb") or isinstance(item, (list, tuple)) and item for item in constraints):
            return list(constraints)
    raise ValueError("`constraints` must be a LinearConstraint, a tuple (A, lb, ub), or a list of those")


def _append_block(matrix: dict[str, list[float]], block: Any, first_row: int, columns: int) -> int:
    """Adds a sparse or dense matrix below `matrix`, and returns its number of rows."""
    wrong_shape = ValueError(f"each constraint's A must be a matrix with len(c) = {columns} columns")
    if hasattr(block, "tocoo"):
        if block.shape[1:] != (columns,):
            raise wrong_shape
        entries = block.tocoo()
        matrix["row"] += [first_row + row for row in entries.row.tolist()]
        matrix["col"] += entries.col.tolist()
        matrix["val"] += entries.data.astype(float).tolist() if block.dtype == bool else entries.data.tolist()
        return int(block.shape[0])
    dense = _plain(block)
    if dense != [] and _is_vector(dense):
        dense = [dense if isinstance(dense, list) else [dense]]
    if not isinstance(dense, list):
        raise wrong_shape
    for row, values in enumerate(dense, first_row):
        if not isinstance(values, list) or len(values) != columns or not _is_vector(values):
            raise wrong_shape
        used = [column for column, value in enumerate(values) if value != 0]
        matrix["row"] += [row] * len(used)
        matrix["col"] += used
        matrix["val"] += [values[column] for column in used]
    return len(dense)


def _sides(given: Any, name: str) -> tuple[Any, Any]:
    """(lb, ub) from the arguments of Bounds or LinearConstraint, whose third is `keep_feasible`."""
    if not hasattr(given, "__len__") or len(given) > 3:
        raise ValueError(f"`{name}` must give its limits as (lb, ub)")
    return (given[0] if len(given) > 0 else -math.inf, given[1] if len(given) > 1 else math.inf)


def _limits(given: Any, count: int, unlimited: float, name: str) -> list[float | None]:
    limits = _broadcast(given, count, name)
    if -unlimited in limits:
        raise ValueError(f"{name} cannot hold {-unlimited}")
    return [None if limit == unlimited else limit for limit in limits]


def _broadcast(given: Any, count: int, name: str) -> list[float]:
    values = _plain(given)
    values = values if isinstance(values, list) else [values]
    if not _is_vector(values) or len(values) not in (1, count):
        raise ValueError(f"{name} must be one number or {count} numbers")
    return list(values) if len(values) == count else list(values) * count


def _plain(value: Any) -> Any:
    """Nested lists of Python numbers. Integers stay integers, so that they stay exact."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, (list, tuple, range)):
        return [item if type(item) in (int, float) else _plain(item) for item in value]
    return int(value) if isinstance(value, bool) else value


def _is_number(value: Any) -> bool:
    return isinstance(value, (int, float))


def _is_vector(value: Any) -> bool:
    return all(map(_is_number, value)) if isinstance(value, list) else _is_number(value)


def _solver_options(options: Mapping[str, Any]) -> dict[str, Any]:
    known = {*_OWN_OPTIONS, "mip_rel_gap", "disp", "presolve"}
    ignored = sorted(name for name, value in options.items() if name not in known and value is not None)
    if ignored:
        warnings.warn(f"proxilp ignores the options {', '.join(ignored)}", RuntimeWarning, stacklevel=3)
    chosen = {"gap": options.get("mip_rel_gap"), **{name: options.get(name) for name in _OWN_OPTIONS}}
    return {name: value for name, value in chosen.items() if value != math.inf}


def _scipy_result(result: Result) -> Any:
    stop = _STOPS.get(result.stopped_by or "", (4, f"No verdict: stopped by {result.stopped_by}."))
    status, message = _VERDICTS.get(result.status, stop)
    has_point = result.x is not None and result.status != "unbounded"
    numpy, optimize = _optional_module("numpy"), _optional_module("scipy.optimize")
    x = numpy.array(result.x, dtype=float) if numpy and has_point else result.x
    return (optimize.OptimizeResult if optimize else _OptimizeResult)(
        status=status,
        success=status == 0,
        message=message,
        x=x if has_point else None,
        fun=_as_float(result.objective) if has_point else None,
        mip_node_count=result.stats.get("counters", {}).get("nodes", 0) if has_point else None,
        mip_dual_bound=_as_float(result.bound),
        mip_gap=_as_float(result.gap),
    )


def _as_float(value: float | None) -> float | None:
    return None if value is None else float(value)


def _optional_module(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        return None
