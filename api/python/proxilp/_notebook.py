"""A result as HTML tables, for a notebook."""

from __future__ import annotations

import html
import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._result import Result

_MOST_ROWS = 40
_Row = tuple[Any, ...]


def result_html(result: Result) -> str:
    report, sample = result.report or {}, result.sample or {}
    notes = [*result.warnings, *report.get("notes", ()), *sample.get("notes", ())]
    if result.conflict:
        notes.insert(0, result.conflict.get("message"))
    parts = [_table(("Result", ""), _verdict(result)), _decisions(result), _costs(report)]
    parts += [f"<p>{_text(note)}</p>" for note in notes]
    return f"<div>{''.join(parts)}</div>"


def _verdict(result: Result) -> Iterator[_Row]:
    yield "Status", result.status
    figures = {
        "Stopped by": result.stopped_by,
        "Objective": result.objective,
        "Bound": result.bound,
        "Gap": _percent(result.gap),
    }
    yield from ((label, value) for label, value in figures.items() if value is not None)
    if result.sample:
        ends = (_text(result.sample.get(end)) for end in ("lower", "upper"))
        yield "True optimum, with 95% confidence", " to ".join(ends)
    report = result.report or {}
    if "vss" in report:
        yield "Gain over the plan for the mean (VSS)", report["vss"]
        yield "Gain from knowing the scenario (EVPI)", report.get("evpi")


def _decisions(result: Result) -> str:
    values = result.raw.get("decisions") or result.first_stage or result.values
    heading = "First stage" if result.first_stage else "Solution"
    plans = [values]
    if mean_plan := (result.report or {}).get("mean_plan"):
        plans.append(mean_plan["first_stage"])
    names = list(values)
    if len(names) > _MOST_ROWS:
        heading += ", without its zeros"
        names = [name for name in names if any(plan.get(name) for plan in plans)]
    rows: list[_Row] = [(name, *(plan.get(name) for plan in plans)) for name in names[:_MOST_ROWS]]
    if len(names) > _MOST_ROWS:
        rows.append((f"and {len(names) - _MOST_ROWS} more",))
    return _table(_headings(heading, len(plans)), rows) if values else ""


def _costs(report: Mapping[str, Any]) -> str:
    columns = [_cost_figures(plan) for plan in (report, report.get("mean_plan")) if plan]
    labels = dict.fromkeys(itertools.chain(*columns))
    rows = [(label, *(column.get(label) for column in columns)) for label in labels]
    heading = "Profit" if report.get("sense") == "max" else "Cost"
    return _table(_headings(f"{heading} by scenario", len(columns)), rows) if rows else ""


def _cost_figures(plan: Mapping[str, Any]) -> dict[str, Any]:
    figures = {}
    if cost := plan.get("cost"):
        figures = {
            "Mean": cost["mean"],
            "Standard deviation": cost["deviation"],
            "Least": cost["min"],
            **{f"{_percent(float(level))} quantile": value for level, value in cost["quantiles"].items()},
            "Greatest": cost["max"],
            f"CVaR at {_percent(cost['cvar_level'])}": cost["cvar"],
        }
    return {**figures, "Probability of failing": _percent(plan.get("failing"))}


def _headings(first: str, plans: int) -> _Row:
    return (first, "This plan", "Plan for the mean") if plans > 1 else (first, "")


def _table(headings: _Row, rows: Iterable[_Row]) -> str:
    body = "".join(f"<tr>{_cells('td', row)}</tr>" for row in rows)
    return f"<table><thead><tr>{_cells('th', headings)}</tr></thead><tbody>{body}</tbody></table>"


def _cells(tag: str, row: _Row) -> str:
    label = f'<{tag} style="text-align: left">{_text(row[0])}</{tag}>'
    return label + "".join(f"<{tag}>{_text(value)}</{tag}>" for value in row[1:])


def _percent(share: float | None) -> str | None:
    return None if share is None else f"{round(100 * share, 10):.4g}%"


def _text(value: Any) -> str:
    if value is None:
        return "unknown"
    return f"{value:.10g}" if isinstance(value, float) else html.escape(str(value))
