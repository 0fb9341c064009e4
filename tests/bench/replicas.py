#!/usr/bin/python3
"""Measure replicas on one PostgreSQL: how much faster two are than one, and what a job costs the database.

The speed-up needs two idle cores. It takes about a minute in all.
"""

import argparse
import os
import random
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from integer_families import batches
from program import write

sys.path.append(str(Path(__file__).resolve().parents[1] / "e2e"))

from harness import TWO_BLOCKS, TWO_BLOCKS_OPTIMUM, Daemon, endless_model  # noqa: E402
from postgres import Postgres  # noqa: E402


def replica(server: Postgres, workers: int) -> Daemon:
    return Daemon("--database", server.url, "--workers", str(workers), "--threads", "1")


def batches_model(scenarios: int) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.json")
        write(batches(str(scenarios), random.Random(1)), str(path))
        return path.read_bytes()


def one_second_model(server: Postgres) -> tuple[int, bytes, float]:
    """A model of the family `batches` that takes about a second to prove here, with its size and time."""
    scenarios = 200
    with replica(server, 1) as daemon:
        for tries_left in reversed(range(7)):
            model = batches_model(scenarios)
            seconds = float(daemon.solve(model)["result"]["stats"]["seconds"])
            if 0.8 <= seconds <= 1.25 or not tries_left:
                break
            scenarios = max(2, round(scenarios * min(10, 1 / seconds)))
    return scenarios, model, seconds


def batch_seconds(server: Postgres, model: bytes, jobs: int, replicas: int) -> float:
    """From the first claim to the last result, on the database's clock, with the whole batch queued first."""
    server.query("DELETE FROM proxilp.jobs")
    with replica(server, 0) as front, ExitStack() as solvers:
        ids = [front.submit(model) for _ in range(jobs)]
        for _ in range(replicas):
            solvers.enter_context(replica(server, 1))
        for job in ids:
            assert front.job(job, "wait=100&values=false")["result"]["status"] == "optimal"
    return int(server.query("SELECT max(finished_at) - min(started_at) FROM proxilp.jobs")) / 1e6


def measure_speedup(server: Postgres, jobs: int) -> None:
    scenarios, model, seconds = one_second_model(server)
    print(f"{jobs} jobs of `batches {scenarios}`, each {seconds:.2f} s on one thread")
    one, two = (batch_seconds(server, model, jobs, replicas) for replicas in (1, 2))
    print(f"one replica {one:.2f} s, two replicas {two:.2f} s: {one / two:.2f} times as fast\n")


def server_cpu(server: Postgres) -> dict[int, float]:
    """Processor seconds of each of PostgreSQL's processes."""
    assert server.process
    used = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            fields = stat.read_text().rpartition(") ")[2].split()
        except OSError:
            continue
        if int(fields[1]) == server.process.pid:
            used[int(stat.parent.name)] = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return used


def report_load(server: Postgres, title: str, work: Callable[[], float]) -> None:
    """`work` returns the number of units that it did."""
    counters = (
        "SELECT pg_current_wal_insert_lsn() - '0/0', pg_snapshot_xmax(pg_current_snapshot()),"
        " pg_database_size(current_database())"
    )
    before = server.query(counters).split("|")
    cpu, started = server_cpu(server), time.monotonic()
    units = work()
    seconds = time.monotonic() - started
    used = sum(now - cpu.get(process, 0) for process, now in server_cpu(server).items())
    after = server.query(counters).split("|")
    log, commits, stored = ((int(new) - int(old)) / units for old, new in zip(before, after))
    print(
        f"| {title} | {1e3 * used / units:.2f} | {commits:.2f} | {log / 1e3:.1f} | {stored / 1e3:.1f} "
        f"| {units / seconds:.0f} |"
    )


def measure_load(server: Postgres, jobs: int) -> None:
    with replica(server, 1) as first, replica(server, 1) as second:

        def solve(number: int) -> None:
            assert (first, second)[number % 2].solve(TWO_BLOCKS)["result"]["objective"] == TWO_BLOCKS_OPTIMUM

        def solve_all(count: int, clients: int) -> int:
            with ThreadPoolExecutor(clients) as pool:
                return len(list(pool.map(solve, range(count))))

        def follow_long_job() -> float:
            seconds = 8
            list(second.stream(first.submit(endless_model(), f"time_limit={seconds}")))
            return seconds

        solve_all(20, 2)
        print("| Unit of work | Database CPU, ms | Commits | Log, kB | Stored, kB | Units a second |")
        print("|---|---|---|---|---|---|")
        report_load(server, "A small job, one at a time", lambda: solve_all(jobs // 5, 1))
        report_load(server, "A small job, 64 at a time", lambda: solve_all(jobs, 64))
        report_load(server, "A second of a running job, with a stream open", follow_long_job)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["speedup", "load"])
    parser.add_argument("--batch", type=int, default=16, help="jobs for the speed-up")
    parser.add_argument("--small-jobs", type=int, default=2000, help="jobs for the load")
    args = parser.parse_args()
    with Postgres() as server:
        if args.only != "load":
            measure_speedup(server, args.batch)
        if args.only != "speedup":
            measure_load(server, args.small_jobs)


if __name__ == "__main__":
    main()
