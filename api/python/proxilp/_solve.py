"""Solving without saying where."""

from __future__ import annotations

import os
from typing import Any

from ._client import Client
from ._errors import ProxilpError, Unreachable
from ._local import Binary, find_binary
from ._request import Model, Plan, Table
from ._result import Result


def solve(
    model: Model, scenarios: Table | None = None, *, client: Client | None = None, **options: Any
) -> Result:
    """Solves a model: a dictionary, a path, a list of paths, or a file's content.

    It uses PROXILP_URL if that is set, else a daemon that answers at the default address, else the installed
    binary. `scenarios` is a CSV file or a DataFrame. `options` are those of `Client.solve`.
    """
    return choose_solver(client).solve(model, scenarios=scenarios, **options)


def evaluate(
    model: Model, plan: Plan, scenarios: Table | None = None, *, client: Client | None = None, **options: Any
) -> Result:
    """Holds the first stage at `plan`, and gives its costs and its failures in the result's `report`.

    `plan` is a `Result`, a dictionary of values by name, or a solution file. The rest is as for `solve`.
    """
    return choose_solver(client).evaluate(model, plan, scenarios=scenarios, **options)


def choose_solver(client: Client | None) -> Client | Binary:
    client = client or Client()
    if client.has_address or client.answers():
        return client
    if path := find_binary():
        return Binary(path)
    named = os.environ.get("PROXILP_BIN")
    lack = f"PROXILP_BIN, {named}, is not a program" if named else "the `proxilp` command is not installed"
    raise Unreachable(
        f"no daemon answers at {client.url}, and {lack}. "
        "Install the Linux wheel or the Debian package, or set PROXILP_URL to a daemon's address"
    )


def why_unavailable(client: Client) -> str | None:
    """None if a solve would find a daemon that takes the key, or the binary."""
    try:
        solver = choose_solver(client)
        if isinstance(solver, Client):
            next(solver.jobs(state="running"), None)
    except ProxilpError as error:
        return str(error)
    return None
