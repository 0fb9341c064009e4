"""Risk and tables through the commands and the daemon."""

import json
import subprocess
import unittest

from harness import BINARY, PATIENCE, DaemonTest, multipart

MODEL = {
    "stages": [
        {"columns": {"stock": {"cost": 2, "upper": 35}}},
        {
            "columns": {"short": {"cost": 3}},
            "rows": {
                "need": {"terms": {"stock": 1, "short": 1}, "lower": "demand"},
                "served": {"terms": {"short": 1}, "upper": 0},
            },
        },
    ],
    "chance": [{"rows": ["served"], "probability": 0.7}],
}
TABLE = b"probability;demand\n0,4;10\n0,3;20\n0,2;30\n0,1;40\n"
FILES = {"days.csv": TABLE, "shop.json": json.dumps(MODEL).encode()}


def proxilp(*arguments, stdin=b""):
    return subprocess.run(
        [BINARY, *map(str, arguments)], input=stdin, capture_output=True, timeout=PATIENCE, check=True
    ).stdout


class RiskTest(DaemonTest):
    def test_a_job_streams_the_points_of_the_model_as_given(self):
        daemon = self.serve()
        job_id = daemon.post("/solve?cvar=0.8&scenario_costs=true", *multipart(FILES)).json["id"]
        result = daemon.finished(job_id)["result"]
        self.assertEqual((result["objective"], result["x"]), (75, [30, 0, 0, 0, 10]))
        self.assertEqual(result["scenarios"]["cost"], [60, 60, 60, 90])
        incumbents = [event.data for event in daemon.stream(job_id) if event.type == "incumbent"]
        self.assertEqual({name for data in incumbents for name in data["first_stage"]}, {"stock"})
        self.assertEqual(daemon.get(f"/jobs/{job_id}/analysis").json["columns"], 14)

    def test_a_row_without_a_big_m_is_refused_at_once(self):
        reply = self.serve().post("/solve?sense=max", *multipart(FILES))
        self.assertEqual(reply.json["code"], "invalid_model")
        self.assertIn("give column 'short' a finite upper bound", reply.json["detail"])

    def test_convert_and_analyze_take_the_equivalent_program(self):
        folder = self.serve().folder
        for name, data in FILES.items():
            (folder / name).write_bytes(data)
        files = [folder / name for name in FILES]
        for kind in ("mps", "lp", "json"):
            flat = proxilp("convert", *files, "--cvar", 0.8, "-o", "-", "--format", kind)
            self.assertAlmostEqual(json.loads(proxilp("solve", "-", "--json", stdin=flat))["objective"], 75)
        self.assertNotIn(b"cannot be met", proxilp("analyze", *files))


if __name__ == "__main__":
    unittest.main()
