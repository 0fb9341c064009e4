"""Replicas that share one PostgreSQL. PROXILP_LONG_TESTS=1 gives the full sizes and the default lease."""

import http.client
import itertools
import os
import random
import re
import shutil
import signal
import socket
import socketserver
import subprocess
import threading
import time
import unittest
from collections import Counter

from harness import LONG, ROOT, TWO_BLOCKS, TWO_BLOCKS_OPTIMUM, Daemon, DaemonTest, endless_model, eventually
from postgres import PASSWORD, Postgres, free_port

BRIEF_LEASE = () if LONG else ("--lease", "1.5")
RUNNING, DONE = "1", "2"


def numbered_model(number):
    """A model whose optimum tells it from the others."""
    return {**TWO_BLOCKS, "b": [5 + 2 * number, 7]}, TWO_BLOCKS_OPTIMUM + 2 * number


def logged_jobs(replica, event):
    return re.findall(rf"{event}\b.*?job=(\w+)", replica.log())


def send_signal(processes, number):
    for process in processes:
        try:
            os.kill(process, number)
        except ProcessLookupError:
            pass


class ClusterTest(DaemonTest):
    @classmethod
    def setUpClass(cls):
        cls.postgres = Postgres()
        cls.addClassCleanup(cls.postgres.close)
        cls.postgres.start()

    def setUp(self):
        self.postgres.query("DROP SCHEMA IF EXISTS proxilp CASCADE")

    def replica(self, workers, *flags, **options):
        flags = ("--database", self.postgres.url, "--workers", str(workers), "--threads", "1", *flags)
        return self.serve(*flags, **options)

    def assert_whole_history(self, events):
        self.assertEqual([event.id for event in events], list(range(1, len(events) + 1)))
        self.assertEqual([event.type for event in events].index("done"), len(events) - 1)

    def test_any_replica_serves_any_job(self):
        front, other = self.replica(0), self.replica(0)
        key = {"Idempotency-Key": "once"}
        job = front.submit(TWO_BLOCKS, headers=key)
        self.assertEqual(other.submit(TWO_BLOCKS, headers=key), job)
        self.assertEqual(other.post("/solve", numbered_model(1)[0], key).status, 422)
        self.assertEqual(other.job(job, "wait=0.2")["state"], "queued")
        self.assertEqual(front.children("solver"), [])

        solver = self.replica(1)
        self.assertEqual(other.finished(job)["result"]["objective"], TWO_BLOCKS_OPTIMUM)
        endless = front.start_endless()
        self.assertEqual(other.get(f"/jobs/{endless}/solution").status, 200)
        other.post(f"/jobs/{endless}/cancel")
        cancelled = front.finished(endless)
        self.assertEqual((cancelled["state"], cancelled["result"]["status"]), ("cancelled", "feasible"))

        deleted = front.start_endless()
        self.assertLess(other.request("DELETE", f"/jobs/{deleted}").status, 300)
        self.assertEqual(solver.get(f"/jobs/{deleted}").status, 404)
        self.assertEqual(front.solve(TWO_BLOCKS)["result"]["objective"], TWO_BLOCKS_OPTIMUM)
        self.assertEqual(len(other.get("/jobs").json["jobs"]), 3)

    def test_limit_priorities_and_fairness_hold_across_replicas(self):
        keys = {"PROXILP_KEYS": "a:key-of-a,b:key-of-b"}
        first, second = (self.replica(0, "--max-queue", "3", env=keys, key="key-of-a") for _ in range(2))
        low, high = first.submit(TWO_BLOCKS), second.submit(TWO_BLOCKS, "priority=9")
        middle = first.submit(TWO_BLOCKS, "priority=5")
        self.assertEqual(second.post("/solve", TWO_BLOCKS).status, 429)
        other_key = second.submit(TWO_BLOCKS, headers={"Authorization": "Bearer key-of-b"})
        solver = self.replica(1, env=keys)
        first.finished(low)
        eventually(lambda: len(logged_jobs(solver, "job_started")) == 4)
        self.assertEqual(logged_jobs(solver, "job_started"), [high, other_key, middle, low])

    def test_a_stream_follows_a_job_elsewhere_and_resumes_on_a_third_replica(self):
        first, third = self.replica(0), self.replica(0)
        job = first.submit(endless_model())
        stream = first.stream(job)
        self.replica(1)
        seen = []
        for event in stream:
            seen.append(event)
            if event.type == "incumbent":
                break
        stream.close()
        first.kill()
        resumed = third.stream(job, headers={"Last-Event-ID": str(seen[-1].id)})
        third.post(f"/jobs/{job}/cancel")
        seen += resumed
        self.assert_whole_history(seen)
        self.assertEqual(seen, list(third.stream(job)))
        self.assertEqual([event.data["state"] for event in seen[:2]], ["queued", "running"])

    def test_a_dead_replicas_job_goes_on_from_its_incumbent(self):
        doomed = self.replica(1, *BRIEF_LEASE)
        job = doomed.start_endless()
        heir = self.replica(1, *BRIEF_LEASE)
        doomed.kill()
        died_at = time.monotonic()
        best = heir.job(job)["progress"]["objective"]
        eventually(lambda: job in logged_jobs(heir, "job_started"), "the takeover")
        if LONG:
            print(f"taken over after {time.monotonic() - died_at:.1f} s")
            self.assertLess(time.monotonic() - died_at, 30)
        heir.post(f"/jobs/{job}/cancel")
        self.assertLessEqual(heir.finished(job)["result"]["objective"], best)
        self.assert_whole_history(list(heir.stream(job)))

    def test_solves_go_on_while_the_database_is_away(self):
        replica = self.replica(1)
        job = replica.submit(endless_model(), "time_limit=1")
        stream = replica.stream(job)
        eventually(lambda: job in logged_jobs(replica, "job_started"))
        self.postgres.stop()
        try:
            eventually(lambda: replica.get("/readyz").status == 503, "the replica to notice")
            self.assertEqual(replica.post("/solve", TWO_BLOCKS).status, 503)
            self.assertEqual(replica.get("/healthz").status, 200)
            late = self.replica(0)
            self.assertEqual(late.get("/readyz").status, 503)
            eventually(lambda: replica.metrics()["proxilp_workers_busy"] == 0, "the solve to end")
        finally:
            self.postgres.start()
        self.assertEqual(stream.until("done").data["result"]["stopped_by"], "time_limit")
        stream.close()
        self.assertEqual(logged_jobs(replica, "job_started"), [job])
        eventually(lambda: late.get("/readyz").status == 200, "the late replica to be ready")
        self.assertEqual(late.solve(TWO_BLOCKS)["result"]["objective"], TWO_BLOCKS_OPTIMUM)
        self.assertIn("store_unavailable", replica.log())
        self.assertNotIn(PASSWORD, replica.log() + late.log())

    def assert_waits_for(self, replica, cause, mend):
        self.assertEqual(replica.get("/readyz").problem, (503, "store_unavailable"))
        eventually(lambda: cause in replica.log(), "the cause to be logged")
        mend()
        eventually(lambda: replica.get("/readyz").status == 200, "the replica to be ready")

    def test_a_server_with_no_free_connection_or_no_writes_is_waited_for(self):
        query = self.postgres.query
        query(f"CREATE ROLE guest LOGIN PASSWORD '{PASSWORD}'; GRANT CREATE ON DATABASE postgres TO guest")
        url = self.postgres.url.replace("proxilp:", "guest:")
        for cause, fault, cure in (
            ("too many connections", "CONNECTION LIMIT 0", "CONNECTION LIMIT -1"),
            ("read-only", "SET default_transaction_read_only = on", "RESET ALL"),
        ):
            query(f"ALTER ROLE guest {fault}")
            replica = self.serve("--database", url, "--workers", "0")
            self.assert_waits_for(replica, cause, lambda: query(f"ALTER ROLE guest {cure}"))

    def test_a_pooler_whose_database_is_away_is_waited_for(self):
        class Pooler(socketserver.BaseRequestHandler):
            def handle(self):
                self.request.recv(1000)
                fields = b"SFATAL\0C08P01\0Mserver login has been failing\0\0"
                self.request.sendall(b"E" + (len(fields) + 4).to_bytes(4, "big") + fields)

        pooler = self.enterContext(socketserver.TCPServer(("127.0.0.1", 0), Pooler))
        threading.Thread(target=pooler.serve_forever, args=[0.02], daemon=True).start()
        self.addCleanup(pooler.shutdown)
        url = (
            f"postgresql://proxilp@127.0.0.1:{pooler.server_address[1]}/x?sslmode=disable&gssencmode=disable"
        )
        replica = self.serve("--database", url, "--workers", "0")
        self.assertEqual(replica.get("/readyz").problem, (503, "store_unavailable"))
        eventually(lambda: "server login has been failing" in replica.log(), "the cause to be logged")

    def test_a_replica_is_not_ready_while_the_database_is_frozen(self):
        replica = self.replica(1)
        backends = self.postgres.query("SELECT pid FROM pg_stat_activity WHERE application_name = 'proxilp'")
        frozen = [int(pid) for pid in backends.split()]
        self.addCleanup(send_signal, frozen, signal.SIGCONT)
        send_signal(frozen, signal.SIGSTOP)
        eventually(lambda: replica.get("/readyz").status == 503, "the replica to notice")
        self.assert_waits_for(replica, "does not answer", lambda: send_signal(frozen, signal.SIGCONT))
        self.assertEqual(replica.solve(TWO_BLOCKS)["result"]["objective"], TWO_BLOCKS_OPTIMUM)

    def test_a_wrong_password_stops_the_daemon_and_is_not_shown(self):
        daemon = Daemon("--database", self.postgres.url.replace(PASSWORD, "sesame"))
        self.addCleanup(daemon.close)
        with self.assertRaisesRegex(AssertionError, "password authentication failed"):
            daemon.start()
        self.assertNotIn("sesame", daemon.log())

    @unittest.skipUnless(shutil.which("nginx", path="/usr/sbin"), "nginx is not installed")
    def test_the_proxy_passes_events_as_they_come(self):
        replica = self.replica(1)
        proxy = Daemon()
        self.addCleanup(proxy.close)
        proxy.port = free_port()
        server = (ROOT / "deploy/cluster/nginx.conf").read_text()
        server = server.replace("listen 8080", f"listen 127.0.0.1:{proxy.port}")
        server = server.replace("replica:8080", f"127.0.0.1:{replica.port}")
        paths = "".join(
            f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        config = proxy.folder / "nginx.conf"
        config.write_text(f"daemon off; pid pid; events {{}} http {{ access_log off; {paths} {server} }}")
        nginx = subprocess.Popen(["/usr/sbin/nginx", "-p", proxy.folder, "-e", "stderr", "-c", config])
        self.addCleanup(nginx.wait)
        self.addCleanup(nginx.terminate)

        def listening():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", proxy.port)) == 0

        eventually(listening, "nginx to listen")
        padded = b" " * (2 << 20) + (ROOT / "tests/cases/two_blocks.json").read_bytes()
        self.assertEqual(proxy.solve(padded)["result"]["objective"], TWO_BLOCKS_OPTIMUM)
        job = proxy.submit(endless_model(), headers={"Origin": f"http://127.0.0.1:{proxy.port}"})
        stream = proxy.stream(job)
        stream.until("incumbent")
        self.assertEqual(proxy.job(job)["state"], "running")
        proxy.post(f"/jobs/{job}/cancel")
        self.assertEqual(stream.until("done").data["state"], "cancelled")
        stream.close()

    def test_each_job_gets_one_right_result_through_kills_a_pause_and_a_restart(self):
        replicas = [self.replica(1, *BRIEF_LEASE) for _ in range(3)]
        faults = [self.kill_replica, self.pause_replica, self.crash_database, self.kill_replica]
        faults += [self.kill_replica, self.crash_database, self.kill_replica] if LONG else []
        clients = Clients(replicas, least=1000 if LONG else 60, pause=0.1)
        self.addCleanup(clients.finish)
        for fault, replica in zip(faults, itertools.cycle(replicas)):
            fault(replica, clients)
        jobs = clients.finish()

        self.assertEqual(len(set(jobs.values())), len(jobs))
        for replica in replicas:
            eventually(lambda: replica.get("/readyz").status == 200, "every replica to be ready")
        for (number, job), replica in zip(jobs.items(), itertools.cycle(replicas)):
            events = list(replica.stream(job))
            self.assert_whole_history(events)
            result = events[-1].data["result"]
            self.assertEqual((result["status"], result["objective"]), ("optimal", numbered_model(number)[1]))
        self.assertEqual(self.postgres.query("SELECT count(*) FROM proxilp.jobs"), str(len(jobs)))
        finishes = Counter(job for replica in replicas for job in logged_jobs(replica, "job_finished"))
        self.assertEqual(max(finishes.values()), 1)
        retried = int(self.postgres.query("SELECT count(*) FROM proxilp.jobs WHERE attempt > 1"))
        self.assertGreater(retried, 0)
        print(f"{len(jobs)} jobs, {len(faults)} faults, {retried} jobs claimed more than once")

    def trap_job(self, replica, clients):
        """Freezes the replica's worker and waits until it is stuck on a job. Returns both."""

        def stuck():
            workers = replica.children("solver")
            send_signal(workers, signal.SIGSTOP)
            clients.hurry()
            started = logged_jobs(replica, "job_started")
            time.sleep(0.2)
            busy = workers and started and replica.metrics()["proxilp_workers_busy"]
            running = busy and self.stored_state(started[-1]) == RUNNING
            return running and started == logged_jobs(replica, "job_started") and (workers, started[-1])

        return eventually(stuck, "the replica to take a job")

    def stored_state(self, job):
        return self.postgres.query(f"SELECT state FROM proxilp.jobs WHERE id = '{job}'")

    def kill_replica(self, replica, clients):
        self.trap_job(replica, clients)
        replica.kill()
        replica.start()

    def pause_replica(self, replica, clients):
        workers, job = self.trap_job(replica, clients)
        send_signal([replica.pid], signal.SIGSTOP)
        try:
            eventually(lambda: self.stored_state(job) == DONE, "another replica to finish the job")
        finally:
            send_signal([*workers, replica.pid], signal.SIGCONT)
        eventually(lambda: job in logged_jobs(replica, "(?:job_dropped|job_not_written)"), "the fence")

    def crash_database(self, _, clients):
        clients.hurry()
        self.postgres.stop(crash=True)
        self.postgres.start()
        accepted = len(clients.jobs)
        eventually(lambda: len(clients.jobs) > accepted, "submissions to resume")


class Clients:
    """Submit numbered models to any replica, each again and again under its own key until it is accepted."""

    def __init__(self, replicas, least, pause):
        self.replicas, self.least, self.pause = replicas, least, pause
        self.jobs, self.surprises = {}, []
        self.numbers = itertools.count()
        self.hurry_until = 0
        self.ending = threading.Event()
        self.threads = [threading.Thread(target=self.run, daemon=True) for _ in range(4)]
        for thread in self.threads:
            thread.start()

    def hurry(self):
        """Sends a burst, so that a fault meets work in every stage."""
        self.hurry_until = len(self.jobs) + 20

    def run(self):
        while not (self.ending.is_set() and len(self.jobs) >= self.least) and not self.surprises:
            number = next(self.numbers)
            try:
                self.jobs[number] = eventually(lambda: self.offer(number), "a replica to accept a job")
            except AssertionError as error:
                self.surprises.append(error)
            if len(self.jobs) >= self.hurry_until:
                self.ending.wait(self.pause)

    def offer(self, number):
        key = {"Idempotency-Key": f"job-{number}"}
        try:
            connection = random.choice(self.replicas).send("POST", "/solve", numbered_model(number)[0], key)
        except OSError:
            return None
        try:
            # A paused replica takes the request and answers much later.
            connection.sock.settimeout(2)
            reply = connection.getresponse()
            body = reply.read().decode()
        except (OSError, http.client.HTTPException):
            return None
        finally:
            connection.close()
        assert reply.status in (200, 202, 503), body
        return reply.status != 503 and re.search(r'"id": ?"(\w+)"', body)[1]

    def finish(self):
        self.ending.set()
        for thread in self.threads:
            thread.join()
        assert not self.surprises, self.surprises
        return self.jobs


if __name__ == "__main__":
    unittest.main()
