"""Nothing is lost: kills, hangs, restarts, a full disk."""

import http.client
import itertools
import os
import random
import signal
import subprocess
import threading
import time
from pathlib import Path

from harness import BINARY, LONG, TWO_BLOCKS, TWO_BLOCKS_OPTIMUM, DaemonTest, endless_model, eventually


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def the_worker(daemon):
    return eventually(lambda: daemon.children("solver"), "a worker")[0]


def knapsack(generator):
    """A model that takes some milliseconds, and its optimum by dynamic programming."""
    weights = [generator.randrange(20, 200) for _ in range(generator.randrange(5, 30))]
    values = [weight + generator.randrange(20) for weight in weights]
    best = [0] * (sum(weights) // 2 + 1)
    for weight, value in zip(weights, values):
        best = best[:weight] + [max(old, less + value) for old, less in zip(best[weight:], best)]
    model = {"c": values, "A": [weights], "b": [len(best) - 1], "relation": "<=", "upper": 1, "sense": "max"}
    return model, best[-1]


class Restarts(DaemonTest):
    def test_after_sigkill_everything_is_there_and_jobs_go_on_from_their_incumbent(self):
        daemon = self.serve("--workers", "1")
        done = daemon.solve(TWO_BLOCKS, "", {"Idempotency-Key": "once"})
        events = list(daemon.stream(done["id"]))
        running = daemon.start_endless()
        queued = daemon.submit(TWO_BLOCKS, "priority=-1")
        # A solve from scratch would report a worse point than the second before it got there.
        incumbents = (
            event.data["objective"] for event in daemon.stream(running) if event.type == "incumbent"
        )
        _, before = next(incumbents), next(incumbents)
        incumbents.close()
        children = daemon.children()
        daemon.kill()
        eventually(lambda: not any(map(is_alive, children)), "the children to die with the daemon")

        daemon.start()
        self.assertEqual(daemon.post("/solve", TWO_BLOCKS, {"Idempotency-Key": "once"}).json, done)
        self.assertEqual(list(daemon.stream(done["id"])), events)
        stream = daemon.stream(running)
        next(event for event in stream if event.type == "state" and event.data["attempt"] == 2)
        self.assertLessEqual(stream.until("incumbent").data["objective"], before)
        stream.close()
        daemon.post(f"/jobs/{running}/cancel")
        self.assertEqual(daemon.finished(queued)["result"]["objective"], TWO_BLOCKS_OPTIMUM)

    def test_sigterm_drains_and_puts_running_jobs_back(self):
        daemon = self.serve("--workers", "1", "--grace", "1h")
        job_id = daemon.start_endless()
        before = daemon.job(job_id)["progress"]["objective"]
        stream = daemon.stream(job_id)
        poll = daemon.send("GET", f"/jobs/{job_id}?wait=100")
        self.addCleanup(poll.close)
        daemon.process.terminate()
        self.assertNotIn("done", [event.type for event in stream])
        self.assertEqual(daemon.get("/readyz").problem, (503, "shutting_down"))
        # To an EventSource, any other status would be final.
        again = daemon.stream(job_id, "", {"Last-Event-ID": "1"})
        self.assertEqual((again.response.status, [event.id for event in again][:2]), (200, [2, 3]))
        self.assertEqual(daemon.post("/solve", TWO_BLOCKS).problem, (503, "shutting_down"))
        self.assertEqual(daemon.get("/healthz").status, 200)
        self.assertEqual(daemon.job(job_id)["state"], "running")
        self.assertEqual(daemon.stop(), 0)  # the second signal ends the grace period
        self.assertEqual(poll.getresponse().status, 200)

        daemon.flags = ["--workers", "0"]
        self.assertEqual(daemon.start().job(job_id)["state"], "queued")
        self.assertIsNone(daemon.get(f"/jobs/{job_id}/solution").json["stopped_by"])
        result = daemon.post(f"/jobs/{job_id}/cancel").json["result"]
        self.assertEqual((result["status"], result["stopped_by"]), ("feasible", "cancel"))
        self.assertLessEqual(result["objective"], before)

    def test_a_job_may_finish_in_the_grace_period_and_an_endless_one_outlasts_it(self):
        daemon = self.serve("--workers", "1", "--grace", "1h")
        job_id = daemon.submit(endless_model(), "time_limit=0.3&threads=1")
        eventually(lambda: daemon.metrics()["proxilp_workers_busy"] or daemon.job(job_id)["finished_at"])
        self.assertEqual(daemon.stop(), 0)
        daemon.flags = ["--workers", "1", "--grace", "0.1"]
        self.assertEqual((daemon.start().job(job_id)["state"], daemon.job(job_id)["attempts"]), ("done", 1))
        daemon.start_endless()
        self.assertEqual(daemon.stop(), 0)

    def test_a_job_that_kills_the_daemon_fails_and_one_that_ran_beside_it_goes_on(self):
        daemon = self.serve("--workers", "2", "--grace", "0")
        culprit, bystander = daemon.start_endless("priority=1"), daemon.start_endless()
        for _ in range(5):
            eventually(lambda: daemon.job(culprit)["state"] == "running", "the culprit to run")
            daemon.kill()
            daemon.start()
        job = daemon.job(culprit)
        self.assertEqual((job["state"], job["error"]["code"]), ("failed", "daemon_crashed"))
        self.assertEqual(job["result"]["status"], "feasible")
        eventually(lambda: daemon.job(bystander)["state"] == "running", "the other job to go on")

    def test_a_second_daemon_on_the_same_data_is_refused(self):
        daemon = self.serve("--workers", "0")
        command = [BINARY, "serve", "--listen", "127.0.0.1:0", "--data", daemon.data]
        second = subprocess.run(command, capture_output=True, text=True, timeout=60)
        self.assertEqual(second.returncode, 1)
        self.assertIn(str(daemon.data), second.stderr)
        self.assertEqual(daemon.post("/solve", TWO_BLOCKS).status, 202)

    def test_finished_jobs_expire(self):
        daemon = self.serve("--workers", "1", "--retention", "0.3")
        job_id = daemon.submit(TWO_BLOCKS)
        eventually(lambda: daemon.get(f"/jobs/{job_id}").status == 404, "the job to expire")

    def test_a_full_disk_refuses_new_jobs_and_damages_nothing(self):
        daemon = self.serve("--workers", "0", prefix=["prlimit", "--fsize=1500000"])
        padded = b'{"c": [1], "A": [[1]], "b": [4]}'
        self.assertEqual(daemon.post("/solve", padded.ljust(3_000_000)).problem, (507, "disk_full"))
        accepted = []
        while (reply := daemon.post("/solve", padded.ljust(100_000))).status == 202 and len(accepted) < 100:
            accepted.append(reply.json["id"])
        self.assertEqual(reply.problem, (507, "disk_full"))
        self.assertEqual(daemon.job(accepted[0])["state"], "queued")
        daemon.kill()
        daemon.prefix, daemon.flags = [], []
        daemon.start()
        self.assertEqual({daemon.finished(job_id)["result"]["objective"] for job_id in accepted}, {4})
        self.assertEqual(len(daemon.get("/jobs").json["jobs"]), len(accepted))


class Workers(DaemonTest):
    def test_a_job_fails_after_three_deaths_and_keeps_its_point(self):
        daemon = self.serve("--workers", "1")
        job_id = daemon.start_endless()
        for attempt in (1, 2, 3):
            eventually(lambda: f"job_started job={job_id} attempt={attempt}" in daemon.log(), "an attempt")
            os.kill(the_worker(daemon), signal.SIGKILL)
        job = daemon.finished(job_id)
        self.assertEqual(
            (job["state"], job["attempts"], job["error"]["code"]), ("failed", 3, "worker_crashed")
        )
        self.assertEqual(
            (job["result"]["status"], len(job["result"]["x"])), ("feasible", len(endless_model()["c"]))
        )
        self.assertEqual(daemon.metrics()["proxilp_worker_restarts_total"], 3)
        self.assertEqual(daemon.solve(TWO_BLOCKS)["result"]["objective"], TWO_BLOCKS_OPTIMUM)

    def test_a_cancel_works_when_the_solver_does_not_come_back(self):
        daemon = self.serve("--workers", "1")
        job_id = daemon.start_endless()
        worker = the_worker(daemon)
        os.kill(worker, signal.SIGSTOP)
        job = daemon.post(f"/jobs/{job_id}/cancel?wait=25").json
        result = job["result"]
        self.assertEqual(
            (job["state"], result["status"], result["stopped_by"]), ("cancelled", "feasible", "cancel")
        )
        self.assertEqual(result["objective"], sum(c * x for c, x in zip(endless_model()["c"], result["x"])))
        self.assertFalse(is_alive(worker))

    def test_a_time_limit_holds_when_the_solver_never_starts(self):
        daemon = self.serve("--workers", "1")
        os.kill(the_worker(daemon), signal.SIGSTOP)
        job = daemon.solve(TWO_BLOCKS, "time_limit=0.05")
        result = job["result"]
        self.assertEqual(
            (job["state"], result["status"], result["stopped_by"]), ("done", "unknown", "time_limit")
        )
        self.assertEqual(daemon.solve(TWO_BLOCKS)["result"]["objective"], TWO_BLOCKS_OPTIMUM)

    def test_a_frozen_worker_is_replaced_and_its_job_runs_again(self):
        daemon = self.serve("--workers", "1", "--hang-timeout", "1")
        os.kill(the_worker(daemon), signal.SIGSTOP)
        job = daemon.solve(TWO_BLOCKS)
        self.assertEqual(job["result"]["objective"], TWO_BLOCKS_OPTIMUM)
        self.assertGreaterEqual(job["attempts"], 2)

    def test_idle_children_that_die_are_replaced(self):
        daemon = self.serve("--workers", "1")
        daemon.solve(TWO_BLOCKS)
        children = daemon.children()
        for pid in children:
            os.kill(pid, signal.SIGKILL)
        eventually(lambda: daemon.log().count("_died") == len(children), "the deaths to be seen")
        self.assertEqual(daemon.solve(TWO_BLOCKS)["attempts"], 1)


class RandomKills(DaemonTest):
    def submit_for_ever(self, daemon, seed, expected, stop):
        generator = random.Random(seed)
        for count in itertools.count():
            model, optimum = knapsack(generator)
            key = {"Idempotency-Key": f"{seed}-{count}"}
            while True:
                try:
                    reply = daemon.post(f"/solve?wait={count % 2}", model, key)
                    expected[reply.json["id"]] = optimum
                    break
                except (OSError, http.client.HTTPException):
                    time.sleep(0.02)
            if stop.is_set():
                return

    def test_every_accepted_job_ends_with_the_right_answer(self):
        daemon = self.serve("--workers", "2")
        expected, stop, generator = {}, threading.Event(), random.Random(5)
        clients = [
            threading.Thread(target=self.submit_for_ever, args=(daemon, seed, expected, stop), daemon=True)
            for seed in range(4)
        ]
        for client in clients:
            client.start()
        rounds = 50 if LONG else 8
        for _ in range(rounds):
            accepted = len(expected)
            eventually(lambda: len(expected) > accepted + 4, "more jobs")
            time.sleep(generator.uniform(0, 0.2))
            if generator.random() < 0.5:
                os.kill(generator.choice(eventually(lambda: daemon.children("solver"))), signal.SIGKILL)
            else:
                daemon.kill()
                daemon.start()
        stop.set()
        for client in clients:
            client.join()
        jobs = {job_id: daemon.finished(job_id) for job_id in expected}
        answers = {
            job_id: (job["state"], job.get("result", {}).get("objective")) for job_id, job in jobs.items()
        }
        self.assertEqual(answers, {job_id: ("done", optimum) for job_id, optimum in expected.items()})
        self.assertEqual(daemon.metrics()['proxilp_jobs{state="done"}'], len(expected))
        if LONG:
            again = sum(job["attempts"] > 1 for job in jobs.values())
            print(f"{rounds} kills, {len(jobs)} jobs, {again} of them claimed more than once")
