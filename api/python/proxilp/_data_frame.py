"""A pandas DataFrame as a table of scenarios, without importing pandas."""

from __future__ import annotations

from typing import Any, Protocol, runtime_checkable


@runtime_checkable
class DataFrame(Protocol):
    def to_csv(self, *args: Any, **kwargs: Any) -> Any:
        ...

    def itertuples(self, *args: Any, **kwargs: Any) -> Any:
        ...


def with_names(frame: Any) -> Any:
    """The frame with its index as the column `name`, unless it has one or the index only counts the rows."""
    index = frame.index
    counts_rows = index.dtype.kind == "i" and index.tolist() == list(range(len(index)))
    if counts_rows or not index.is_unique or _has_names(frame):
        return frame
    return frame.assign(
        name=["_".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in index]
    )


def to_csv(frame: Any) -> bytes:
    frame = with_names(frame)
    # With a name, a row of missing values is no empty line, and a lone column has a comma to tell its format.
    if not _has_names(frame) and (len(frame.columns) == 1 or frame.isna().all(axis=1).any()):
        frame = frame.assign(name=[f"S{row + 1}" for row in range(len(frame))])
    switches = {label: "Int8" for label, kind in frame.dtypes.items() if kind.kind == "b"}
    return str(frame.astype(switches).to_csv(index=False)).encode()


def _has_names(frame: Any) -> bool:
    return any(str(label).strip().lower() == "name" for label in frame.columns)
