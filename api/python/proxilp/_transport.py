"""HTTP, with retries."""

from __future__ import annotations

import http.client
import json
import random
import re
import ssl
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from typing import Any
from urllib.parse import urlencode, urlsplit

from ._errors import ApiError, Unreachable

# A busy or restarting daemon, or a proxy in front of one.
_PASSING_STATUSES = (429, 502, 503, 504)
# A daemon that has never answered is more likely absent than restarting.
_FIRST_CONTACT_SECONDS = 2.0
_FIRST_DELAY = 0.05
_LONGEST_DELAY = 2.0


class _Busy(Exception):
    def __init__(self, error: ApiError, retry_after: float) -> None:
        super().__init__(error, retry_after)
        self.error = error
        self.retry_after = retry_after


FAULTS = (OSError, http.client.HTTPException, _Busy)


class Transport:
    """Holds no connection between requests, so threads may share it."""

    def __init__(
        self, url: str, key: str | None, timeout: float, retry_for: float, ssl_context: ssl.SSLContext | None
    ) -> None:
        self.url = (url if "://" in url else f"http://{url}").rstrip("/")
        self.timeout = timeout
        self._address = urlsplit(self.url)
        if self._address.scheme not in ("http", "https") or not self._address.hostname:
            raise ValueError(f"{url!r} is not an http:// or https:// address")
        if self._address.username is not None:
            raise ValueError("give the key as `key`, not in the address")
        key = key.strip() if key else None
        if key and not (key.isascii() and key.isprintable()):
            raise ValueError("the key must be printable ASCII")
        self._headers = {"Authorization": f"Bearer {key}"} if key else {}
        self._retry_for = retry_for
        self._ssl_context = ssl_context
        self._has_answered = False

    def request(
        self,
        method: str,
        path: str,
        query: Mapping[str, Any] | None = None,
        body: bytes | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> Any:
        """The parsed reply. Every route is safe to repeat: `POST /solve` is by its idempotency key."""
        retries = self.retries()
        while True:
            try:
                with self.open(method, path, query, body, headers) as response:
                    content = response.read()
            except FAULTS as fault:
                retries.pause_or_raise(fault)
                # A repeated long poll must not wait, or the daemon's return would pass unseen.
                query = {**(query or {}), "wait": None}
                continue
            try:
                return json.loads(content) if content else None
            except ValueError:
                raise ApiError(response.status, "unexpected_reply", f"{self.url} is not proxilp") from None

    @contextmanager
    def open(
        self,
        method: str,
        path: str,
        query: Mapping[str, Any] | None = None,
        body: bytes | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> Iterator[http.client.HTTPResponse]:
        """One attempt. It raises one of FAULTS where another attempt may succeed."""
        parameters = urlencode({name: value for name, value in (query or {}).items() if value is not None})
        target = self._address.path + path + (f"?{parameters}" if parameters else "")
        with closing(self._connection()) as connection:
            connection.connect()
            # The daemon may refuse a large body before it has all been sent. Its reason is still readable.
            with suppress(BrokenPipeError, ConnectionResetError):
                connection.request(method, target, body, {**self._headers, **(headers or {})})
            with connection.getresponse() as response:
                self._has_answered = True
                if response.status >= 300:
                    raise _refusal(response)
                yield response

    def reaches_proxilp(self) -> bool:
        """One look at the head of the API's description, which needs no key."""
        probe = Transport(self.url, None, _FIRST_CONTACT_SECONDS, 0, self._ssl_context)
        try:
            with probe.open("GET", "/openapi.json") as response:
                return bool(re.search(rb'"title":\s*"proxilp"', response.read(1000)))
        except (*FAULTS, ApiError):
            return False

    def retries(self) -> Retries:
        return Retries(self)

    @property
    def patience(self) -> float:
        return self._retry_for if self._has_answered else min(self._retry_for, _FIRST_CONTACT_SECONDS)

    def _connection(self) -> http.client.HTTPConnection:
        if self._address.scheme == "https":
            return http.client.HTTPSConnection(
                self._address.netloc, timeout=self.timeout, context=self._ssl_context
            )
        return http.client.HTTPConnection(self._address.netloc, timeout=self.timeout)


class Retries:
    """Exponential back-off over one run of faults."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._first_fault_at: float | None = None
        self._delay = _FIRST_DELAY

    def restart_clock(self) -> None:
        """The daemon has answered. The pauses keep growing, since one that is stopping answers too."""
        self._first_fault_at = None

    def pause_or_raise(self, fault: BaseException) -> None:
        now = time.monotonic()
        if self._first_fault_at is None:
            self._first_fault_at = now
        left = self._first_fault_at + self._transport.patience - now
        if left <= 0 or isinstance(fault, ssl.SSLCertVerificationError):
            if isinstance(fault, _Busy):
                raise fault.error from None
            raise Unreachable(
                f"no answer from {self._transport.url}: {fault}. Is `proxilp serve` running there?"
            ) from fault
        asked = fault.retry_after if isinstance(fault, _Busy) else 0.0
        time.sleep(min(left, asked + self._delay * random.uniform(0.5, 1.0)))
        self._delay = min(2 * self._delay, _LONGEST_DELAY)


def _refusal(response: http.client.HTTPResponse) -> Exception:
    try:
        problem = json.loads(response.read())
        error = ApiError(response.status, problem["code"], problem["detail"])
    except (ValueError, KeyError, TypeError):
        error = ApiError(response.status, "unexpected_reply", response.reason)
    if response.status not in _PASSING_STATUSES:
        return error
    retry_after = response.getheader("Retry-After", "")
    return _Busy(error, float(retry_after) if retry_after.isdecimal() else 0.0)
