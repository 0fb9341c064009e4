"""The exceptions. A verdict such as "infeasible" is a result, never an exception."""

from __future__ import annotations

from ._result import Result


class ProxilpError(Exception):
    """The base of this package's exceptions."""


class Unreachable(ProxilpError, ConnectionError):
    """The daemon did not answer, after retries; or there is neither a daemon nor the binary."""


class ApiError(ProxilpError):
    """The daemon or the binary refused a request. `code` is stable, and `detail` names the cause."""

    def __init__(self, status: int, code: str, detail: str) -> None:
        super().__init__(status, code, detail)
        self.status = status
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.detail} ({self.code}, HTTP {self.status})"


class JobFailed(ProxilpError):
    """A job ended in the state "failed". `result` holds its best point, if it found one."""

    def __init__(self, job_id: str, code: str, detail: str, result: Result | None) -> None:
        super().__init__(job_id, code, detail, result)
        self.job_id = job_id
        self.code = code
        self.detail = detail
        self.result = result

    def __str__(self) -> str:
        return f"job {self.job_id} failed: {self.detail} ({self.code})"
