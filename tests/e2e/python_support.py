"""The Python client of this checkout, and the places where it can solve."""

import contextlib
import os
import socket
import sys
from unittest import mock

from harness import BINARY, ROOT

sys.path.insert(0, str(ROOT / "api/python"))
import proxilp  # noqa: E402


@contextlib.contextmanager
def closed_port():
    """An address that refuses connections, and that nothing else can take."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{reserved.getsockname()[1]}"


@contextlib.contextmanager
def default_address(url):
    """No address is given, the default is `url`, and the binary is the one under test."""
    with mock.patch.object(proxilp._client, "_DEFAULT_URL", url), mock.patch.dict(os.environ):
        os.environ.pop("PROXILP_URL", None)
        os.environ["PROXILP_BIN"] = str(BINARY)
        yield url


@contextlib.contextmanager
def no_daemon():
    with closed_port() as url, default_address(url):
        yield url


def with_default(url, script):
    """The script for another process, whose default address is then `url`."""
    return f"import proxilp\nproxilp._client._DEFAULT_URL = {url!r}\n{script}"
