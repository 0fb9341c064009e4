"""Turns what the user calls a model into a request's body."""

from __future__ import annotations

import json
import os
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Union

File = Union[str, "os.PathLike[str]"]
Model = Union[Mapping[str, Any], bytes, File, Sequence[File]]

_SMPS_SUFFIXES = ((".cor", ".core"), (".tim", ".time"), (".sto", ".stoch", ".stochastic"))


class Body(NamedTuple):
    content: bytes
    content_type: str
    query: dict[str, str]


def encode_model(model: Model, options: Mapping[str, Any]) -> Body:
    options = {name: value for name, value in options.items() if value is not None and value != {}}
    if isinstance(model, Mapping):
        if options:
            model = {**model, "options": {**(model.get("options") or {}), **options}}
        return Body(_to_json(model).encode(), "application/json", {})
    query = {name: _option_text(value) for name, value in options.items()}
    if isinstance(model, (bytes, bytearray)):
        return Body(bytes(model), "application/octet-stream", query)
    if isinstance(model, str) and ("\n" in model or model.startswith("{")):
        return Body(model.encode(), "application/octet-stream", query)
    if isinstance(model, (str, os.PathLike)):
        return _multipart(_with_companions(Path(model)), query)
    return _multipart([Path(file) for file in model], query)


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


def _multipart(files: Sequence[Path], query: dict[str, str]) -> Body:
    boundary = uuid.uuid4().hex
    parts = []
    for file in files:
        name = "".join(
            letter if letter.isprintable() and letter not in '"\\' else "_" for letter in file.name
        )
        header = f'--{boundary}\r\nContent-Disposition: form-data; name="file"; filename="{name}"\r\n\r\n'
        parts += [header.encode(), file.read_bytes(), b"\r\n"]
    parts.append(f"--{boundary}--\r\n".encode())
    return Body(b"".join(parts), f"multipart/form-data; boundary={boundary}", query)
