"""The life of a job: submitting, following, stopping and listing."""

import csv
import gzip
import io
import json
import shutil
import subprocess
import unittest
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

from harness import TWO_BLOCKS, TWO_BLOCKS_OPTIMUM, Daemon, DaemonTest, endless_model, eventually, multipart

CORE = b"""NAME tiny
ROWS
 N cost
 L first
 G need
COLUMNS
 build cost 3 first 1
 build need 1
 buy cost 5 need 1
RHS
 rhs first 10 need 1
ENDATA
"""
TIME = b"TIME tiny\nPERIODS\n build first one\n buy need two\nENDATA\n"
STOCH = b"STOCH tiny\nINDEP DISCRETE\n rhs need 2 two 0.5\n rhs need 6 two 0.5\nENDATA\n"


def wide_model(columns):
    """Its request and its solution are both too large to travel in memory."""
    names = [f"column_with_a_long_name_{j}" for j in range(columns)]
    matrix = {"row": list(range(columns)), "col": list(range(columns)), "val": [1] * columns}
    return {"c": [1] * columns, "A": matrix, "b": [j % 7 for j in range(columns)], "names": names}


class SharedDaemon(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.daemon = cls.enterClassContext(Daemon("--workers", "2"))


class Submitting(SharedDaemon):
    def test_a_job_is_accepted_and_then_done(self):
        reply = self.daemon.post("/solve", TWO_BLOCKS)
        self.assertEqual(reply.status, 202)
        self.assertRegex(reply.json["id"], "^[0-9a-f]{32}$")
        self.assertEqual(reply.headers["Location"], f"/jobs/{reply.json['id']}")
        job = self.daemon.finished(reply.json["id"])
        self.assertEqual((job["state"], job["attempts"], job["name"]), ("done", 1, None))
        self.assertEqual((job["result"]["status"], job["result"]["objective"]), ("optimal", 13))
        self.assertEqual(job["result"]["x"], [1, 2, 3])
        self.assertEqual(job["progress"]["objective"], 13)
        times = [datetime.fromisoformat(job[key]) for key in ("created_at", "started_at", "finished_at")]
        self.assertEqual(times, sorted(times))

    def test_waiting_and_asking_later_give_the_same_job(self):
        for query in ("", "values=false"):
            job = self.daemon.solve({**TWO_BLOCKS, "names": ["a", "b", "c"], "name": "plan"}, query)
            self.assertEqual(job, self.daemon.job(job["id"], query))
            self.assertEqual(["x" in job["result"], "names" in job["result"]], [not query] * 2)
            self.assertEqual(job["name"], "plan")

    def test_an_infeasible_model_is_done_and_has_no_solution(self):
        job = self.daemon.solve({"c": [1], "A": [[2]], "b": [3]})
        self.assertEqual((job["state"], job["result"]["status"]), ("done", "infeasible"))
        self.assertEqual(self.daemon.get(f"/jobs/{job['id']}/solution").problem, (404, "no_solution"))

    def test_large_integers_keep_every_digit(self):
        job = self.daemon.solve({"c": [999], "A": [[1]], "b": [9_000_000_000_000_001]})
        self.assertEqual(job["result"]["objective"], 999 * 9_000_000_000_000_001)
        self.assertEqual(job["progress"]["objective"], job["result"]["objective"])

    def test_gzip_and_chunks(self):
        text = json.dumps(TWO_BLOCKS).encode()
        for body in (gzip.compress(text), iter([text[:9], text[9:]])):
            self.assertEqual(self.daemon.solve(body)["result"]["objective"], TWO_BLOCKS_OPTIMUM)

    def test_smps_as_multipart(self):
        body, headers = multipart({"a.sto": STOCH, "a.cor": gzip.compress(CORE), "a.tim": TIME})
        result = self.daemon.solve(body, "", headers)["result"]
        self.assertAlmostEqual(result["objective"], 16)
        self.assertAlmostEqual(result["first_stage"]["build"], 2)
        body, headers = multipart({"a.sto": STOCH, "a.cor": CORE, "a.tim": TIME})
        self.assertAlmostEqual(self.daemon.solve(gzip.compress(body), "", headers)["result"]["objective"], 16)
        self.assertEqual(self.daemon.post("/solve", body[:-12], headers).problem, (400, "bad_multipart"))

    def test_the_query_overrides_the_options_of_the_body(self):
        model = {**TWO_BLOCKS, "options": {"sense": "min", "priority": 1}}
        job = self.daemon.solve(model, "sense=max&priority=-4&name=%C3%A9")
        self.assertEqual((job["result"]["objective"], job["priority"], job["name"]), (17, -4, "é"))

    def test_bad_requests_name_their_cause(self):
        for path, body, status, words in [
            ("/solve", b"", 400, "empty"),
            ("/solve", b'{"c": [1,', 400, "line"),
            ("/solve", {**TWO_BLOCKS, "uper": 1}, 422, "upper"),
            ("/solve", CORE.replace(b"buy cost 5", b"buy cost five"), 400, "9"),
            ("/solve", CORE.replace(b"\n", b""), 400, "--data-binary"),
            ("/solve?time_limt=1", TWO_BLOCKS, None, "time_limit"),
            ("/solve?gap=wide", TWO_BLOCKS, 400, "gap"),
            ("/solve?gap=0%001", TWO_BLOCKS, 400, "NUL"),
            ("/solve?wait=-1", TWO_BLOCKS, 400, "wait"),
            ("/solve?wait=nan", TWO_BLOCKS, 400, "wait"),
            ("/solve?values=%ff", TWO_BLOCKS, 400, "values"),
            ("/solve?name=%ff", TWO_BLOCKS, 400, "UTF-8"),
            ("/analyze", {"c": [1], "A": [[1]], "b": [1, 2]}, 422, "b"),
        ]:
            with self.subTest(path=path, words=words):
                reply = self.daemon.post(path, body)
                self.assertIn(reply.status, [status] if status else [400, 422])
                self.assertEqual(reply.json["status"], reply.status)
                self.assertIn(words, reply.json["detail"])

    def test_unknown_routes_methods_and_jobs(self):
        self.assertEqual(self.daemon.get("/nothing").problem, (404, "not_found"))
        self.assertEqual(self.daemon.get("/healthz%00more").problem, (404, "not_found"))
        reply = self.daemon.get("/solve")
        self.assertEqual((reply.problem, reply.headers["Allow"]), ((405, "method_not_allowed"), "POST"))
        for job_id in ("0" * 32, "short", "%27%20OR%201=1"):
            for method, tail in [
                ("GET", ""),
                ("GET", "/events"),
                ("GET", "/solution"),
                ("GET", "/analysis"),
            ] + [
                ("POST", "/cancel"),
                ("POST", "/token"),
                ("DELETE", ""),
            ]:
                reply = self.daemon.request(method, f"/jobs/{job_id}{tail}")
                self.assertEqual(reply.problem, (404, "job_not_found"))

    def test_idempotency_keys(self):
        key = {"Idempotency-Key": "it's; a key"}
        first = self.daemon.solve(TWO_BLOCKS, "", key)
        again = self.daemon.post("/solve", TWO_BLOCKS, key)
        self.assertEqual((again.json, again.headers["Idempotent-Replayed"]), (first, "true"))
        for path, body in [("/solve", {**TWO_BLOCKS, "b": [5, 9]}), ("/solve?sense=max", TWO_BLOCKS)]:
            self.assertEqual(self.daemon.post(path, body, key).problem, (422, "idempotency_key_reused"))

    def test_a_retry_may_choose_another_boundary(self):
        ids = set()
        for boundary in ("one", "two"):
            body, headers = multipart({"m.json": json.dumps(TWO_BLOCKS).encode()}, boundary)
            job = self.daemon.solve(body, "", {**headers, "Idempotency-Key": "form"})
            self.assertEqual(job["name"], "m.json")
            ids.add(job["id"])
        self.assertEqual(len(ids), 1)

    def test_analysis_of_a_body_and_of_a_job(self):
        analysis = self.daemon.post("/analyze", TWO_BLOCKS).json
        self.assertEqual((analysis["rows"], analysis["columns"], analysis["nonzeros"]), (2, 3, 4))
        job_id = self.daemon.submit(TWO_BLOCKS)
        self.assertEqual(self.daemon.get(f"/jobs/{job_id}/analysis").json["nonzeros"], 4)

    def test_names_stay_text(self):
        names = ["=SUM(A1)", 'a"},"x":[', "<script>\\"]
        job = self.daemon.solve({**TWO_BLOCKS, "names": names}, "name=a%0D%0Ab:%20%22c")
        self.assertEqual((job["result"]["names"], job["name"]), (names, 'a\r\nb: "c'))
        self.assertEqual(self.daemon.stream(job["id"], "values=true").until("done").data, job)
        reply = self.daemon.get(f"/jobs/{job['id']}/solution?format=csv")
        rows = list(csv.reader(io.StringIO(reply.body.decode())))[1:]
        self.assertEqual([row[1] for row in rows], ["1", "2", "3"])
        self.assertFalse(rows[0][0].startswith("="))
        eventually(lambda: 'name="a\\u000d\\u000ab: \\"c"' in self.daemon.log(), "the name in the log")

    def test_large_bodies_and_solutions_go_through_files(self):
        model = wide_model(20000)
        job = self.daemon.solve(model)
        self.assertEqual((job["result"]["x"], job["result"]["names"]), (model["b"], model["names"]))
        self.assertEqual(self.daemon.get(f"/jobs/{job['id']}/solution").json, job["result"])
        events = {event.type: event.data for event in self.daemon.stream(job["id"], "values=true")}
        self.assertEqual((events["incumbent"]["x"], events["done"]), (model["b"], job))
        lines = self.daemon.get(f"/jobs/{job['id']}/solution?format=sol").body.decode().splitlines()
        self.assertEqual(lines[0].split(), ["=obj=", str(sum(model["b"]))])
        self.assertEqual(lines[-2].split(), [model["names"][-2], str(model["b"][-2])])
        spooled = ("upload-*", "child-*")
        eventually(lambda: not [f for p in spooled for f in self.daemon.data.rglob(p)], "an empty spool")

    def test_the_page_and_the_examples_are_built_in(self):
        page = self.daemon.get("/")
        self.assertIn("text/html", page.headers["Content-Type"])
        self.assertIn("default-src 'none'", page.headers["Content-Security-Policy"])
        self.assertIn("farmer.json", self.daemon.get("/examples").json["examples"])
        farmer = self.daemon.get("/examples/farmer.json").body
        self.assertEqual(self.daemon.solve(farmer)["result"]["status"], "optimal")
        self.assertIn("/solve", self.daemon.get("/openapi.json").json["paths"])
        head = self.daemon.request("HEAD", "/")
        self.assertEqual((head.body, head.headers["Content-Length"]), (b"", str(len(page.body))))


class Following(SharedDaemon):
    def test_incumbents_stream_and_a_cancel_keeps_the_best(self):
        job_id = self.daemon.submit(endless_model(), "threads=1")
        stream = self.daemon.stream(job_id, "values=true")
        first = stream.until("incumbent").data
        self.assertEqual(len(first["x"]), len(endless_model()["c"]))
        self.assertEqual(self.daemon.job(job_id, "wait=0.05")["state"], "running")
        solution = self.daemon.get(f"/jobs/{job_id}/solution").json
        self.assertEqual((solution["status"], solution["stopped_by"]), ("feasible", None))

        self.assertIn(self.daemon.post(f"/jobs/{job_id}/cancel").status, (200, 202))
        job = stream.until("done").data
        self.assertEqual(list(stream), [])
        result = job["result"]
        self.assertEqual(
            (job["state"], result["status"], result["stopped_by"]), ("cancelled", "feasible", "cancel")
        )
        self.assertLessEqual(result["objective"], first["objective"])
        self.assertEqual(result["objective"], sum(c * x for c, x in zip(endless_model()["c"], result["x"])))
        self.assertEqual(self.daemon.post(f"/jobs/{job_id}/cancel").json, job)

    def test_progress_goes_on_while_the_bound_stands_still(self):
        job_id = self.daemon.start_endless()
        stream = self.daemon.stream(job_id)
        first = stream.until("incumbent").data
        self.assertGreater(stream.until("progress").data["seconds"], first["seconds"])
        stream.close()
        self.daemon.post(f"/jobs/{job_id}/cancel")

    def test_a_time_limit_is_done(self):
        job = self.daemon.solve(endless_model(), "time_limit=0.2")
        self.assertEqual((job["state"], job["result"]["stopped_by"]), ("done", "time_limit"))

    def test_a_late_client_gets_what_it_missed(self):
        job_id = self.daemon.solve(TWO_BLOCKS)["id"]
        events = list(self.daemon.stream(job_id))
        self.assertEqual([event.id for event in events], list(range(1, len(events) + 1)))
        self.assertEqual([event.data["state"] for event in events[:2]], ["queued", "running"])
        self.assertEqual(events[-1].type, "done")
        incumbent = [event.data for event in events if event.type == "incumbent"][-1]
        self.assertEqual(set(incumbent), {"objective", "bound", "gap", "seconds", "first_stage"})
        self.assertEqual(incumbent["objective"], TWO_BLOCKS_OPTIMUM)
        self.assertEqual(list(self.daemon.stream(job_id, "", {"Last-Event-ID": "2"})), events[2:])
        self.assertEqual(self.daemon.get(f"/jobs/{job_id}/events?after={len(events)}").status, 204)

    def test_delete_stops_a_job_and_ends_those_who_follow_it(self):
        job_id = self.daemon.start_endless()
        stream = self.daemon.stream(job_id)
        poll = self.daemon.send("GET", f"/jobs/{job_id}?wait=100")
        self.addCleanup(poll.close)
        self.assertEqual(self.daemon.request("DELETE", f"/jobs/{job_id}").status, 204)
        self.assertNotIn("done", [event.type for event in stream])
        self.assertEqual(poll.getresponse().status, 404)
        eventually(lambda: self.daemon.metrics()["proxilp_workers_busy"] == 0, "the worker to stop")

    @unittest.skipUnless(shutil.which("curl"), "needs curl")
    def test_curl_shows_incumbents_before_done(self):
        curl = ["curl", "--silent", "--noproxy", "*"]
        accepted = subprocess.check_output(
            [*curl, "-d", "@-", f"{self.daemon.url}/solve?threads=1"],
            input=json.dumps(endless_model()),
            text=True,
        )
        job_id = json.loads(accepted)["id"]
        command = [*curl, "-N", f"{self.daemon.url}/jobs/{job_id}/events"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as follower:
            self.assertIn("event: incumbent\n", follower.stdout)
            self.assertEqual(self.daemon.job(job_id)["state"], "running")
            self.daemon.post(f"/jobs/{job_id}/cancel")
            self.assertIn("event: done\n", follower.stdout.readlines()[-3:])
        self.assertEqual(follower.returncode, 0)


class Queueing(DaemonTest):
    def test_priorities_and_refusals_while_the_worker_is_busy(self):
        daemon = self.serve("--workers", "1")
        blocker = daemon.start_endless()
        ids = {priority: daemon.submit(TWO_BLOCKS, f"priority={priority}") for priority in (0, 5, -1, 2)}
        self.assertEqual(daemon.post("/solve", {"c": "x"}).status, 422)
        self.assertEqual(daemon.metrics()["proxilp_queue_depth"], 4)

        job = daemon.post(f"/jobs/{ids.pop(2)}/cancel").json
        self.assertEqual((job["state"], job["started_at"]), ("cancelled", None))
        self.assertEqual((job["result"]["status"], job["result"]["stopped_by"]), ("unknown", "cancel"))
        daemon.post(f"/jobs/{blocker}/cancel")
        self.assertEqual(
            sorted(ids, key=lambda priority: daemon.finished(ids[priority])["started_at"]), [5, 0, -1]
        )

    def test_the_list_is_paged_newest_first(self):
        daemon = self.serve("--workers", "0")
        ids = [daemon.submit(TWO_BLOCKS) for _ in range(5)]
        daemon.post(f"/jobs/{ids[1]}/cancel")
        listed, cursor = [], ""
        while cursor is not None:
            page = daemon.get(f"/jobs?limit=2&cursor={cursor}").json
            listed += [job["id"] for job in page["jobs"]]
            cursor = page["next"]
        self.assertEqual(listed, ids[::-1])
        self.assertEqual([job["id"] for job in daemon.get("/jobs?state=cancelled").json["jobs"]], [ids[1]])
        self.assertEqual(daemon.post("/solve?wait=0.05", TWO_BLOCKS).status, 202)
        for query in ("state=lost", "limit=0", "limit=1001", "cursor=x"):
            self.assertEqual(daemon.get(f"/jobs?{query}").problem, (400, "invalid_parameter"))

    def test_jobs_claimed_ahead_go_back_when_a_long_job_comes(self):
        daemon = self.serve("--workers", "1")
        first = daemon.start_endless()
        with ThreadPoolExecutor(20) as clients:
            list(clients.map(daemon.submit, [TWO_BLOCKS] * 100))
        blocker = daemon.submit(endless_model(), "threads=1")
        ids = [daemon.submit(TWO_BLOCKS) for _ in range(3)]
        daemon.post(f"/jobs/{first}/cancel")
        eventually(lambda: daemon.job(blocker)["progress"]["objective"], "the long job to run")
        eventually(lambda: daemon.metrics()["proxilp_queue_depth"] == 3, "the short jobs to be queued")
        daemon.post(f"/jobs/{blocker}/cancel")
        self.assertEqual([daemon.finished(i)["result"]["objective"] for i in ids], [TWO_BLOCKS_OPTIMUM] * 3)
