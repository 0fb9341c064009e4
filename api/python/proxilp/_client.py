"""The client and its jobs."""

from __future__ import annotations

import os
import ssl
import time
import uuid
from collections.abc import Iterator
from typing import Any
from urllib.parse import quote

from ._body import encode_body
from ._errors import JobFailed
from ._events import Event, parse_events
from ._progress import progress_line
from ._request import Model, Plan, Request, make_request
from ._result import Result
from ._transport import FAULTS, Transport

_DEFAULT_URL = "http://127.0.0.1:8080"
_FINAL_STATES = ("done", "cancelled", "failed")
# Short enough for the idle timeouts of common proxies.
_LONG_POLL_SECONDS = 25.0


class Client:
    """A proxilp daemon, or several replicas behind one address. Threads may share a client.

    `url` and `key` default to PROXILP_URL and PROXILP_KEY, and the address then to 127.0.0.1:8080.
    `timeout` is the longest silence on a connection. A request that meets a broken connection, a full
    queue or a restarting daemon is repeated for `retry_for` seconds.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        key: str | None = None,
        timeout: float = 300.0,
        retry_for: float = 60.0,
        ssl_context: ssl.SSLContext | None = None,
    ) -> None:
        url = url or os.environ.get("PROXILP_URL")
        self.has_address = bool(url)
        """Whether the address was chosen, and is not just the default."""
        self._transport = Transport(
            url or _DEFAULT_URL, key or os.environ.get("PROXILP_KEY"), timeout, retry_for, ssl_context
        )

    @property
    def url(self) -> str:
        return self._transport.url

    def answers(self) -> bool:
        """Whether proxilp answers at the address now. The key is not sent, in case something else does."""
        return self._transport.reaches_proxilp()

    def solve(self, model: Model, *, progress: bool | None = None, **options: Any) -> Result:
        """Submits the model and waits for it. Ctrl-C cancels the job and returns its best point.

        `progress` writes a line to standard error; by default it does so on a terminal.
        """
        return _follow(self.submit(model, **options), progress)

    def evaluate(self, model: Model, plan: Plan, *, progress: bool | None = None, **options: Any) -> Result:
        """As `solve`, with the first stage held at `plan`. The result's `report` has costs and failures."""
        return _follow(self.submit(model, plan=plan, **options), progress)

    def submit(
        self, model: Model, *, plan: Plan | None = None, idempotency_key: str | None = None, **options: Any
    ) -> Job:
        """Queues a model: a dictionary, a path, a list of paths, or a file's content.

        `options` are the API's, such as `time_limit`, `gap`, `threads`, `priority` and `fix`, and `scenarios`
        for a CSV file or a DataFrame. With a `plan`, the job evaluates it.
        Retries never make a second job. Give an `idempotency_key` to extend that across runs of a program.
        """
        path = "/solve" if plan is None else "/evaluate"
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex}
        return self.job(self._post(path, make_request(model, options, plan), headers)["id"])

    def analyze(self, model: Model, **options: Any) -> dict[str, Any]:
        """The structure that the solver finds in a model, without solving it."""
        return dict(self._post("/analyze", make_request(model, options), {}))

    def job(self, job_id: str) -> Job:
        """A handle on an earlier job."""
        return Job(self._transport, job_id)

    def jobs(self, *, state: str | None = None) -> Iterator[dict[str, Any]]:
        """The API's job objects, newest first, without values. Pages are fetched as they are needed."""
        cursor = None
        while True:
            page = self._transport.request("GET", "/jobs", {"state": state, "cursor": cursor})
            yield from page["jobs"]
            cursor = page["next"]
            if cursor is None:
                return

    def _post(self, path: str, request: Request, headers: dict[str, str]) -> Any:
        body, content_type = encode_body(request)
        headers = {"Content-Type": content_type, **headers}
        return self._transport.request("POST", path, request.settings, body, headers)


def _follow(job: Job, progress: bool | None) -> Result:
    line = progress_line(progress)
    try:
        if line:
            for event in job.events():
                line.update(event)
        result = job.wait()
    except KeyboardInterrupt:
        result = job.cancel()
    if line:
        line.finish(result)
    return result


class Job:
    """A job on the daemon, from `Client.submit` or `Client.job`."""

    def __init__(self, transport: Transport, job_id: str) -> None:
        self.id = job_id
        self._transport = transport
        self._path = f"/jobs/{quote(job_id, safe='')}"

    def __repr__(self) -> str:
        return f"<Job {self.id} at {self._transport.url}>"

    def info(self) -> dict[str, Any]:
        """The API's job object as it is now, with `state` and `progress` but without values."""
        return dict(self._transport.request("GET", self._path, {"values": "false"}))

    def wait(self, timeout: float | None = None) -> Result:
        """The result, once the job has ended. After `timeout` seconds: TimeoutError, and the job runs on."""
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while True:
            seconds = min(_LONG_POLL_SECONDS, self._transport.timeout / 2, deadline - time.monotonic())
            job = self._transport.request("GET", self._path, {"wait": f"{max(seconds, 0):.3f}"})
            if job["state"] in _FINAL_STATES:
                return self._outcome(job)
            if time.monotonic() >= deadline:
                raise TimeoutError(f"job {self.id} is still {job['state']} after {timeout} s")

    def events(self, *, values: bool = False, after: str | None = None) -> Iterator[Event]:
        """The job's events up to "done", from the start or from after the event with the id `after`.

        A broken stream is resumed where it broke. With `values`, incumbents carry all of `x`.
        """
        query = {"values": "true" if values else None}
        retries = self._transport.retries()
        while True:
            headers = {"Last-Event-ID": after} if after else {}
            try:
                with self._transport.open("GET", f"{self._path}/events", query, None, headers) as stream:
                    if stream.status == 204:
                        return
                    retries.restart_clock()  # A queued job has no event to show that the daemon was back.
                    for event in parse_events(stream):
                        after = event.id or after
                        retries = self._transport.retries()
                        yield event
                        if event.type == "done":
                            return
                raise ConnectionError("the event stream ended early")
            except FAULTS as fault:
                retries.pause_or_raise(fault)

    def solution(self) -> Result:
        """The best point so far, also while the job runs."""
        return Result.from_json(self._transport.request("GET", f"{self._path}/solution"))

    def cancel(self) -> Result:
        """Stops the job, and returns its best point and bound."""
        self._transport.request("POST", f"{self._path}/cancel", {"values": "false"})
        return self.wait()

    def delete(self) -> None:
        """Cancels the job and removes it from the daemon."""
        self._transport.request("DELETE", self._path)

    def _outcome(self, job: dict[str, Any]) -> Result:
        if job["state"] == "failed":
            result = Result.from_json(job["result"]) if job.get("result") else None
            raise JobFailed(self.id, job["error"]["code"], job["error"]["detail"], result)
        return Result.from_json(job["result"])
