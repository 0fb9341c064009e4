"""Tables, reports, samples and evaluations over HTTP give what the command line gives."""

import gzip
import json
import subprocess
import tempfile
from pathlib import Path

from harness import BINARY, TWO_BLOCKS, multipart
from test_disk import newsvendor
from test_jobs import SharedDaemon

MODEL = newsvendor(0, 3)
del MODEL["scenarios"]
MODEL["stages"][1]["columns"]["bbb"]["upper"] = 4
PLAN = b"name,value\norder,4\n"


def files(lines):
    """The demands are 0 to 9 in turn."""
    table = "demand\n" + "".join(f"{k % 10}\n" for k in range(lines))
    return {"model.json": json.dumps(MODEL).encode(), "days.csv": table.encode()}


class Decisions(SharedDaemon):
    def evaluate(self, lines, query="wait=100", plan=PLAN, **headers):
        body, form = multipart(files(lines), plan=plan)
        return self.daemon.post(f"/evaluate?{query}", body, form | headers)

    def test_a_table_with_a_report_or_a_sample(self):
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        for name, content in files(2000).items():
            (folder / name).write_bytes(content)
        body, headers = multipart(files(2000))
        for key, query, flags in (
            ("report", "report=true", ["--report"]),
            ("sample", "sample=20", ["--sample", "20"]),
        ):
            command = [BINARY, "solve", *files(0), "--json", *flags]
            expected = json.loads(subprocess.check_output(command, cwd=folder))
            result = self.daemon.solve(gzip.compress(body), query, headers)["result"]
            self.assertEqual((result["first_stage"], result[key]), (expected["first_stage"], expected[key]))

    def test_a_plan_is_priced_and_its_failures_are_named(self):
        reply = self.evaluate(10)
        job, report = reply.headers["Location"], reply.json["result"]["report"]
        self.assertAlmostEqual(report["failing"], 0.1)
        self.assertAlmostEqual(report["cost"]["mean"], 4 + 3 * (1 + 2 + 3 + 4) / 9)
        self.assertEqual(len(report["failing_scenarios"]), 1)
        self.assertEqual(self.daemon.get(f"{job}/solution").problem, (404, "no_solution"))

    def test_a_long_table_with_each_scenarios_cost(self):
        reply = self.evaluate(20000, "wait=100&scenario_costs=true")
        job, costs = reply.headers["Location"], reply.json["result"]["scenarios"]["cost"]
        self.assertEqual(costs, [4, 4, 4, 4, 4, 7, 10, 13, 16, None] * 2000)
        self.assertEqual(self.daemon.get(f"{job}/solution").json["scenarios"]["cost"], costs)
        self.assertEqual(self.daemon.get(f"{job}/solution?format=csv").problem, (404, "no_solution"))
        self.assertEqual(self.daemon.get(f"{job}/analysis").json["columns"], 20001)

    def test_a_job_serves_as_the_plan(self):
        body, headers = multipart(files(10))
        solved = self.daemon.solve(body, "", headers)
        result = self.evaluate(10, plan=json.dumps(solved).encode()).json["result"]
        self.assertAlmostEqual(result["objective"], solved["result"]["objective"])

    def test_an_evaluation_streams_and_can_be_cancelled(self):
        lines = 2_000_000
        job_id = self.evaluate(lines, "threads=1").json["id"]
        stream = self.daemon.stream(job_id)
        seen = stream.until("progress").data["evaluated"]
        self.daemon.post(f"/jobs/{job_id}/cancel?wait=0")
        job = stream.until("done").data
        self.assertEqual((job["state"], job["result"]["stopped_by"]), ("cancelled", "cancel"))
        self.assertTrue(0 < seen <= job["result"]["report"]["scenario_count"] < lines)

    def test_refusals_and_repeats(self):
        for request in ((TWO_BLOCKS,), multipart(files(10))):
            reply = self.daemon.post("/evaluate", *request)
            self.assertEqual(reply.problem, (400, "bad_multipart"))
            self.assertIn("field named plan", reply.json["detail"])
        self.assertIn("order", self.evaluate(10, plan=b"name,value\nother,4\n").json["detail"])
        flat = multipart({"flat.json": json.dumps(TWO_BLOCKS).encode()}, plan=PLAN)
        self.assertEqual(self.daemon.post("/evaluate", *flat).status, 422)

        key = {"Idempotency-Key": "once"}
        self.assertEqual(self.evaluate(10, **key).json["id"], self.evaluate(10, **key).json["id"])
        other = self.evaluate(10, plan=PLAN.replace(b"4", b"5"), **key)
        self.assertEqual(other.problem, (422, "idempotency_key_reused"))
