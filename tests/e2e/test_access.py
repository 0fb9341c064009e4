"""No one is let in: keys, tokens, browsers and TLS."""

import shutil
import ssl
import subprocess
import tempfile
import unittest
from pathlib import Path

from harness import BINARY, TWO_BLOCKS, TWO_BLOCKS_OPTIMUM, DaemonTest, endless_model, eventually

ALICE, BOB = "first-secret-key", "second-secret-key"


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


class AccessTest(DaemonTest):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def refused_start(self, *flags):
        command = [BINARY, "serve", "--listen", "127.0.0.1:0", "--data", self.folder / "data", *flags]
        run = subprocess.run(command, capture_output=True, text=True, timeout=60)
        self.assertNotEqual(run.returncode, 0)
        return run.stderr


class Keys(AccessTest):
    def with_keys(self, *flags):
        return self.serve("--workers", "1", *flags, env={"PROXILP_KEYS": f"{ALICE}, bob:{BOB}"})

    def test_jobs_need_a_key_and_probes_do_not(self):
        daemon = self.with_keys()
        for headers in [{}, bearer(""), bearer(ALICE[:-1]), bearer(ALICE + "x"), {"Authorization": ALICE}]:
            for reply in (daemon.post("/solve", TWO_BLOCKS, headers), daemon.get("/jobs", headers)):
                self.assertEqual(reply.problem, (401, "unauthorized"))
                self.assertIn("Bearer", reply.headers["WWW-Authenticate"])
        self.assertEqual(daemon.post("/analyze", TWO_BLOCKS).status, 401)
        for path in ("/", "/healthz", "/readyz", "/metrics", "/openapi.json"):
            self.assertEqual(daemon.get(path).status, 200)
        self.assertEqual(daemon.get("/jobs", {**bearer(ALICE), "Host": "solver.example.org"}).status, 200)

    def test_each_key_sees_only_its_own_jobs_and_is_written_nowhere(self):
        daemon = self.with_keys()
        once = {"Idempotency-Key": "same"}
        job_id = daemon.solve(TWO_BLOCKS, "", {**bearer(ALICE), **once})["id"]
        for tail in ("", "?wait=5", "/events", "/solution", "/analysis"):
            self.assertEqual(daemon.get(f"/jobs/{job_id}{tail}", bearer(BOB)).problem, (404, "job_not_found"))
        for method, tail in [("POST", "/cancel"), ("POST", "/token"), ("DELETE", "")]:
            self.assertEqual(daemon.request(method, f"/jobs/{job_id}{tail}", None, bearer(BOB)).status, 404)
        self.assertEqual(daemon.get("/jobs", bearer(BOB)).json["jobs"], [])
        self.assertNotEqual(daemon.solve(TWO_BLOCKS, "", {**bearer(BOB), **once})["id"], job_id)

        places = [Path(f"/proc/{pid}/environ").read_bytes() for pid in daemon.children()]
        daemon.stop()
        places += [daemon.log().encode()] + [f.read_bytes() for f in daemon.data.rglob("*") if f.is_file()]
        self.assertFalse([place for place in places if b"secret-key" in place])

    def test_a_backlog_does_not_starve_another_key(self):
        daemon = self.with_keys("--max-queue", "4")
        daemon.key = ALICE
        blocker = daemon.start_endless()
        backlog = [daemon.submit(endless_model(), "priority=9&threads=1") for _ in range(4)]
        self.assertEqual(daemon.post("/solve", TWO_BLOCKS).status, 429)
        other = daemon.submit(TWO_BLOCKS, "", bearer(BOB))
        daemon.post(f"/jobs/{blocker}/cancel")
        self.assertEqual(daemon.get(f"/jobs/{other}?wait=60", bearer(BOB)).json["state"], "done")
        self.assertEqual(daemon.job(backlog[-1])["state"], "queued")

    def test_a_token_opens_one_job_for_a_short_time(self):
        daemon = self.with_keys()
        first, second = [daemon.solve(TWO_BLOCKS, "", bearer(BOB))["id"] for _ in range(2)]
        token = daemon.post(f"/jobs/{first}/token", None, bearer(BOB)).json["token"]
        self.assertEqual(daemon.stream(first, f"token={token}").until("done").data["id"], first)
        self.assertEqual(daemon.get(f"/jobs/{first}/solution?token={token}").json["objective"], 13)
        self.assertEqual(daemon.get(f"/jobs/{second}/events?token={token}").problem, (401, "invalid_token"))
        self.assertEqual(daemon.post(f"/jobs/{first}/token?token={token}").problem, (401, "unauthorized"))
        for forged in ("", BOB, "1" + token[1:], token[:-1] + ("0" if token[-1] != "0" else "1")):
            self.assertEqual(daemon.get(f"/jobs/{first}/events?token={forged}").status, 401)

        daemon.stop()
        daemon.flags += ["--token-lifetime", "0.1"]
        self.assertEqual(daemon.start().get(f"/jobs/{first}/events?token={token}").status, 200)
        token = daemon.post(f"/jobs/{first}/token", None, bearer(BOB)).json["token"]
        eventually(
            lambda: daemon.get(f"/jobs/{first}/events?token={token}").status == 401, "the token to expire"
        )

    def test_keys_of_one_name_share_their_jobs(self):
        keys = self.folder / "keys"
        keys.write_bytes(f"\ufeff# planning\r\nteam:{ALICE}\r\n\r\n  team:{BOB}".encode())
        daemon = self.serve("--workers", "0", "--keys-file", str(keys), key=BOB)
        self.assertEqual(daemon.job(daemon.submit(TWO_BLOCKS, "", bearer(ALICE)))["state"], "queued")

    def test_a_bad_keys_file_never_leaves_the_daemon_open(self):
        keys = self.folder / "keys"
        self.assertIn("No such file", self.refused_start("--keys-file", keys))
        keys.write_text("# none yet\n")
        self.assertIn("no key", self.refused_start("--keys-file", keys))
        keys.write_text(f"good\n{ALICE} {BOB}\n")
        self.assertRegex(message := self.refused_start("--keys-file", keys), "entry 2")
        self.assertNotIn("secret", message)


class Browsers(AccessTest):
    def test_hosts(self):
        daemon = self.serve("--workers", "0", "--allowed-hosts", "solver.example.org,*.plan.example")
        for host in (
            "localhost:1",
            "proxilp",
            "10.1.2.3:80",
            "[::1]:80",
            "Solver.Example.org:443",
            "a.plan.example",
        ):
            self.assertEqual(daemon.get("/jobs", {"Host": host}).status, 200, host)
        for host in (
            "evil.example",
            "127.0.0.1.evil.example",
            "solver.example.org.evil.example",
            "xplan.example",
        ):
            reply = daemon.get("/jobs", {"Host": host})
            self.assertEqual(reply.problem, (403, "host_not_allowed"), host)
            self.assertIn("--allowed-hosts", reply.json["detail"])

    def test_origins(self):
        listed = {"Origin": "https://app.example"}
        daemon = self.serve("--workers", "0", "--cors-origins", "https://other.example, https://app.example/")
        for origin in (
            "https://evil.example",
            "null",
            "http://127.0.0.1:1",
            "https://app.example.evil.example",
        ):
            for method, path in [("POST", "/solve"), ("GET", "/jobs"), ("OPTIONS", "/solve")]:
                reply = daemon.request(method, path, TWO_BLOCKS, {"Origin": origin})
                self.assertEqual(reply.problem, (403, "origin_not_allowed"))
                self.assertNotIn("Access-Control-Allow-Origin", reply.headers)
        self.assertEqual(daemon.get("/jobs", {"Origin": daemon.url}).json["jobs"], [])
        for reply in (daemon.post("/solve", TWO_BLOCKS, listed), daemon.get("/nothing", listed)):
            self.assertEqual(reply.headers["Access-Control-Allow-Origin"], listed["Origin"])

    def test_a_preflight_needs_no_key(self):
        daemon = self.serve(
            "--workers", "0", "--cors-origins", "https://app.example", env={"PROXILP_KEYS": BOB}
        )
        reply = daemon.request("OPTIONS", f"/jobs/{'0' * 32}", None, {"Origin": "https://app.example"})
        self.assertEqual(
            (reply.status, reply.headers["Access-Control-Allow-Methods"]), (204, "GET, HEAD, DELETE")
        )
        self.assertIn("Authorization", reply.headers["Access-Control-Allow-Headers"])

    def test_listening_beyond_loopback_without_keys_warns(self):
        # A network of its own keeps this daemon out of anyone's reach.
        apart = ["unshare", "--map-root-user", "--net"]
        if not shutil.which("unshare") or subprocess.run([*apart, "true"], capture_output=True).returncode:
            self.skipTest("needs network namespaces")
        exposed = self.serve("--workers", "0", "--listen", "0.0.0.0:0", prefix=apart)
        private = self.serve("--workers", "0")
        for daemon in (exposed, private):
            daemon.stop()
        self.assertEqual(["no_keys" in daemon.log() for daemon in (exposed, private)], [True, False])


@unittest.skipUnless(shutil.which("openssl"), "needs openssl")
class Tls(AccessTest):
    def test_a_job_and_its_events_over_tls(self):
        certificate, key = str(self.folder / "certificate.pem"), str(self.folder / "key.pem")
        subprocess.run(
            ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
            + [
                "-subj",
                "/CN=test",
                "-addext",
                "subjectAltName=IP:127.0.0.1",
                "-keyout",
                key,
                "-out",
                certificate,
            ],
            check=True,
            capture_output=True,
        )
        flags = ["--workers", "1", "--tls-cert", certificate, "--tls-key", key, "--max-body", "1M"]
        daemon = self.serve(*flags, tls=ssl.create_default_context(cafile=certificate))
        job_id = daemon.submit(b'{"c": [3, 2, 2], "A": [[1, 2, 0], [1, 0, 2]], "b": [5, 7]}'.ljust(900_000))
        self.assertEqual(daemon.stream(job_id).until("done").data["result"]["objective"], TWO_BLOCKS_OPTIMUM)
        for body in (bytes(3_000_000), iter([bytes(100_000)] * 30)):
            self.assertEqual(daemon.post("/solve", body).problem, (413, "body_too_large"))
        self.assertIn("--tls-key", self.refused_start("--tls-cert", certificate))
        self.assertIn("--tls-key", self.refused_start("--tls-cert", certificate, "--tls-key", certificate))
