"""Which files the command line takes for one model, and that the daemon follows no list."""

import gzip
import json
import subprocess
import tempfile
from pathlib import Path

from harness import BINARY, PATIENCE, DaemonTest

CORE = "min\n cost: 2 buy + 5 rush\nst\n room: buy <= 20\n need: buy + rush >= 12\nend\n"
TIME = "TIME\nPERIODS\n buy room T1\n rush need T2\nENDATA\n"
STOCH = "STOCH\nINDEP DISCRETE\n RHS need 8 0.5\n RHS need 16 0.5\nENDATA\n"
MPS = "ROWS\n N cost\n L room\n G need\nCOLUMNS\n buy cost 1 need 1\n rush cost 5 need 1\nENDATA\n"


class FileLists(DaemonTest):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def write(self, files):
        for name, text in files.items():
            path = self.folder / name
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())

    def solve(self, name):
        command = [BINARY, "solve", self.folder / name, "--json"]
        done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
        return round(json.loads(done.stdout)["objective"], 6) if done.returncode == 0 else done.stderr

    def test_a_list_names_files_from_its_own_folder(self):
        self.write({"parts/a b.cor": CORE, "b.tim": TIME, "c.sto.gz": STOCH})
        self.write({"m.smps": "\ufeff* three\r\nc.sto\r\n\r\nparts/a b.cor\r\nb.tim"})
        self.assertEqual(self.solve("m.smps"), 32)
        (self.folder / "b.tim").unlink()
        self.assertIn(f"cannot read {self.folder}/b.tim:", self.solve("m.smps"))

    def test_the_daemon_opens_no_listed_file(self):
        files = {"m.cor": CORE, "m.tim": TIME, "m.sto": STOCH}
        self.write(files)
        reply = self.serve().post("/solve", "".join(f"{self.folder / name}\n" for name in files).encode())
        self.assertEqual(reply.problem[1], "unknown_format")
        self.assertIn(b"only lists other files", reply.body)

    def test_an_lp_file_is_a_core_only_without_another(self):
        self.write({"m.lp": CORE, "m.tim": TIME, "m.sto": STOCH})
        self.assertEqual((self.solve("m.lp"), self.solve("m.sto")), (32, 32))
        self.write({"m.mps": MPS})
        self.assertEqual((self.solve("m.lp"), self.solve("m.sto")), (24, 16))
