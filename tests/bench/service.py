#!/usr/bin/python3
"""Measures the daemon on loopback and prints a Markdown table. Needs wrk and curl, and an idle machine.

The data folder is made under TMPDIR, so that is the disk whose syncs are measured.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import resource
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))

from harness import TWO_BLOCKS, TWO_BLOCKS_OPTIMUM, Daemon, eventually  # noqa: E402

CONNECTIONS = 128

# Counts the answers that hold the wanted text, in wrk's one thread.
WRK_SCRIPT = """
local thread
function setup(started) thread = started end
function init(arguments)
    good, wanted = 0, arguments[1]
    if arguments[2] then wrk.method, wrk.body = "POST", arguments[2] end
end
function response(status, headers, body)
    if status == 200 and body:find(wanted, 1, true) then good = good + 1 end
end
function done(summary)
    print("totals", summary.requests, thread:get("good"), summary.duration)
end
"""


@dataclass
class Row:
    what: str
    measured: str
    target: str
    met: bool | None = None


@dataclass
class Usage:
    """Of the daemon and its children together."""

    megabytes: float
    descriptors: int
    cpu_seconds: float


def usage(daemon: Daemon) -> Usage:
    total = Usage(0, 0, 0)
    for pid in [daemon.pid, *daemon.children()]:
        process = Path(f"/proc/{pid}")
        resident, shared = map(int, (process / "statm").read_text().split()[1:3])
        user, system = map(int, (process / "stat").read_text().rpartition(") ")[2].split()[11:13])
        total.megabytes += (resident - shared) * resource.getpagesize() / 2**20
        total.descriptors += len(os.listdir(process / "fd"))
        total.cpu_seconds += (user + system) / os.sysconf("SC_CLK_TCK")
    return total


def usage_at_rest(daemon: Daemon) -> Usage:
    def at_rest() -> bool:
        metrics = daemon.metrics()
        return metrics["proxilp_connections"] == 1 and not metrics['proxilp_jobs{state="running"}']

    eventually(at_rest, "the load to end")
    time.sleep(0.6)
    return usage(daemon)


def load(daemon: Daemon, seconds: int, path: str, wanted: str, *body: str) -> tuple[int, float]:
    """Returns the number of answers, all of which hold `wanted`, and the seconds that they took."""
    script = daemon.folder / "load.lua"
    script.write_text(WRK_SCRIPT)
    command = ["wrk", "-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", "--timeout", "60s", "-s", str(script)]
    output = subprocess.check_output([*command, daemon.url + path, "--", wanted, *body], text=True)
    totals = re.search(r"totals\s+(\d+)\s+(\d+)\s+(\d+)", output)
    if not totals or totals[1] != totals[2] or "Socket errors" in output:
        sys.exit(f"not every answer to {path} was right:\n{output}")
    return int(totals[1]), int(totals[3]) / 1e6


def throughput(options: argparse.Namespace) -> Iterator[Row]:
    right = f'"status":"optimal","stopped_by":null,"objective":{TWO_BLOCKS_OPTIMUM},'
    with Daemon() as daemon:
        probes, probe_seconds = load(daemon, 3, "/healthz", "ok")
        warm_up, _ = load(daemon, 8, "/solve?wait=30", right, json.dumps(TWO_BLOCKS))
        before, jobs, seconds = usage_at_rest(daemon), 0, 0.0
        while jobs < options.jobs and seconds < 105:
            count, duration = load(daemon, 5, "/solve?wait=30", right, json.dumps(TWO_BLOCKS))
            jobs, seconds = jobs + count, seconds + duration
        after = usage_at_rest(daemon)
    rate, probe_rate = jobs / seconds, probes / probe_seconds
    yield Row(
        f"`POST /solve?wait=`, {CONNECTIONS} connections", f"{rate:,.0f} a second", "1,000", rate >= 1000
    )
    yield Row(
        "`GET /healthz`, the same way", f"{probe_rate:,.0f} a second; ratio {rate / probe_rate:.3f}", ""
    )
    yield Row(
        "CPU time a job, all processes", f"{(after.cpu_seconds - before.cpu_seconds) / jobs * 1e3:.2f} ms", ""
    )
    yield Row(
        f"Memory after {warm_up:,} jobs, and {jobs:,} more",
        f"{before.megabytes:.1f} MB, {after.megabytes:.1f} MB",
        "within 3 MB",
        jobs >= options.jobs and after.megabytes <= before.megabytes + 3,  # SQLite's cache fills 2 MB
    )
    descriptors = f"{before.descriptors}, {after.descriptors}"
    yield Row(
        "Descriptors at the same two times", descriptors, "flat", after.descriptors <= before.descriptors
    )


def timed(action: Callable[[], object]) -> float:
    """Milliseconds."""
    start = time.perf_counter()
    action()
    return (time.perf_counter() - start) * 1e3


class Client:
    """One connection that is kept open."""

    def __init__(self, daemon: Daemon) -> None:
        self.connection = daemon.connect()

    def ask(self, path: str, body: bytes | None = None) -> None:
        self.connection.request("POST" if body else "GET", path, body)
        response = self.connection.getresponse()
        if not response.read() or response.status != 200:
            sys.exit(f"{path} answered {response.status}")


def lone_job(options: argparse.Namespace) -> Iterator[Row]:
    """Jobs and syncs take turns, each after the same pause, so that both meet the disk in one state."""
    body = json.dumps(TWO_BLOCKS).encode()
    syncs, solves = [], []
    with Daemon() as daemon, open(daemon.folder / "synced", "wb", buffering=0) as file:
        client = Client(daemon)
        for _ in range(200):
            time.sleep(0.02)
            file.write(bytes(4096))
            syncs.append(timed(lambda: os.fdatasync(file.fileno())))
            time.sleep(0.02)
            solves.append(timed(lambda: client.ask("/solve?wait=30", body)))
        client.connection.close()
    sync, solve = statistics.median(syncs), statistics.median(solves)
    yield Row("One disk sync, median", f"{sync:.2f} ms", "")
    yield Row(
        "A lone job, median",
        f"{solve:.2f} ms",
        f"two syncs and 2 ms: {2 * sync + 2:.2f} ms",
        solve < 2 * sync + 2,
    )


def write_large_model(path: Path, megabytes: int) -> None:
    """A covering program with dense rows of ten-byte entries."""
    columns = 1000
    row = "[" + ",".join(f"{1 + j / columns:.7f}" for j in range(columns)) + "]"
    rows = megabytes * 10**6 // len(row) + 1
    with open(path, "w") as file:
        file.write(f'{{"c": {[1] * columns}, "b": {[1] * rows}, "relation": ">=", "A": [{row}')
        file.writelines("," + row for _ in range(rows - 1))
        file.write("]}")
        file.flush()
        os.fsync(file.fileno())


def poll_under_load(options: argparse.Namespace) -> Iterator[Row]:
    with Daemon() as daemon:
        write_large_model(daemon.folder / "large.json", options.megabytes)
        busy = [daemon.start_endless() for _ in range(int(daemon.metrics()["proxilp_workers"]))]
        client, polls = Client(daemon), []
        command = ["curl", "-s", "--noproxy", "*", "-X", "POST", "-T", str(daemon.folder / "large.json")]
        with subprocess.Popen([*command, f"{daemon.url}/solve"], stdout=subprocess.PIPE) as upload:
            while upload.poll() is None:
                polls.append(timed(lambda: client.ask(f"/jobs/{busy[0]}")))
                time.sleep(0.002)
            answer = upload.communicate()[0]
        client.connection.close()
        if b'"state":"queued"' not in answer:
            sys.exit(f"the upload was not accepted: {answer!r}")
    p99 = statistics.quantiles(polls, n=100, method="inclusive")[98]
    yield Row(
        f"Status poll with busy workers, while {options.megabytes} MB are uploaded, read and stored",
        f"99th percentile {p99:.1f} ms, worst {max(polls):.1f} ms, of {len(polls):,}",
        "20 ms",
        p99 < 20,
    )


def many_streams(options: argparse.Namespace) -> Iterator[Row]:
    count = 1000
    with Daemon("--workers", "1") as daemon:
        blocker = daemon.start_endless()
        jobs = [blocker] * 100 + [daemon.submit(TWO_BLOCKS) for _ in range(100)]
        streams = [daemon.stream(jobs[k % len(jobs)]) for k in range(count)]
        start = time.perf_counter()
        daemon.post(f"/jobs/{blocker}/cancel")
        done = sum([event.type for event in stream][-1] == "done" for stream in streams)
        seconds = time.perf_counter() - start
    yield Row(
        f"{count:,} open event streams", f"{done:,} got `done` within {seconds:.2f} s", "all", done == count
    )


PARTS = {"throughput": throughput, "lone": lone_job, "poll": poll_under_load, "streams": many_streams}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; default all")
    parser.add_argument("--jobs", type=int, default=100_000, help="over which memory must stay flat")
    parser.add_argument("--megabytes", type=int, default=200, help="of the large upload")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    if missing := [tool for tool in ("wrk", "curl") if not shutil.which(tool)]:
        parser.error(f"install the Debian packages {' '.join(missing)}")
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))

    print("| Measure | Result | Target | Met |\n|---|---|---|---|")
    missed = False
    for part in options.parts or PARTS:
        for row in PARTS[part](options):
            verdict = {None: "", True: "yes", False: "no"}[row.met]
            print(f"| {row.what} | {row.measured} | {row.target} | {verdict} |", flush=True)
            missed |= row.met is False
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
