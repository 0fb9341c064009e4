"""The client installs with no package index, and then works outside the checkout with nothing else."""

import shutil
import subprocess
import sys
import unittest

from harness import BINARY, ROOT, DaemonTest

SCRIPT = """
import importlib.metadata, importlib.resources, importlib.util, proxilp
assert importlib.util.find_spec("numpy") is None
assert importlib.resources.files(proxilp).joinpath("py.typed").is_file()
assert importlib.metadata.version("proxilp") == proxilp.__version__
result = proxilp.milp([-5, -4], integrality=1, constraints=([[6, 4], [1, 2]], 0, [24, 6]))
print(proxilp.__version__, result.fun, result.x)
"""


class InstallTest(DaemonTest):
    def setUp(self):
        self.daemon = self.serve("--workers", "1")
        self.folder = self.daemon.folder
        self.source = shutil.copytree(ROOT / "api/python", self.folder / "repository/api/python")

    def run_command(self, *command, cwd=None):
        env = {"PATH": "/usr/bin:/bin", "HOME": str(self.folder), "PROXILP_URL": self.daemon.url}
        env |= {"PIP_NO_INDEX": "1", "PIP_NO_CACHE_DIR": "1", "PYTHONPATH": str(self.folder / "site")}
        done = subprocess.run(command, cwd=cwd or self.folder, env=env, capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout

    def install_and_solve(self, requirement):
        self.run_command(sys.executable, "-m", "pip", "install", "--target", "site", requirement)
        shutil.rmtree(self.folder / "repository")
        version = subprocess.check_output([BINARY, "--version"], text=True).split()[1]
        self.assertEqual(self.run_command(sys.executable, "-S", "-c", SCRIPT), f"{version} -20.0 [4, 0]\n")

    def test_from_a_wheel_built_from_the_source_archive(self):
        make_archive = "import build_backend; print(build_backend.build_sdist('.'))"
        archive = self.run_command(sys.executable, "-c", make_archive, cwd=self.source).strip()
        self.run_command(sys.executable, "-m", "pip", "wheel", self.source / archive)
        (wheel,) = self.folder.glob("proxilp-*-py3-none-any.whl")
        self.install_and_solve(wheel)

    def test_from_a_git_url(self):
        repository = self.folder / "repository"
        identity = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
        for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "The client"]):
            self.run_command("git", *arguments, cwd=repository)
        self.install_and_solve(f"git+{repository.as_uri()}#subdirectory=api/python")


if __name__ == "__main__":
    unittest.main()
