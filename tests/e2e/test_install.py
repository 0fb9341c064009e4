"""What `cmake --install`, CPack and the Linux wheel give, used from outside the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from harness import BINARY, PATIENCE, ROOT
from python_support import closed_port, with_default

BUILD = BINARY.parent
ANSWER = "order 70 for an expected profit of 172.5\n"
SANITIZED = re.search(r"PROXILP_SANITIZE:STRING=.", (BUILD / "CMakeCache.txt").read_text())

PROJECT = """cmake_minimum_required(VERSION 3.18)
project(user C)
find_package(proxilp 1.0 REQUIRED)
add_executable(newsvendor newsvendor.c)
target_link_libraries(newsvendor proxilp::proxilp)
"""


@unittest.skipIf(SANITIZED, "a sanitized library links only into sanitized programs")
class Install(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        cls.folder = Path(scratch.name)
        cls.prefix = cls.folder / "prefix"
        cls.call("cmake", "--install", BUILD, "--prefix", cls.prefix)
        cls.library = next(cls.prefix.rglob("libproxilp.so"))
        shutil.copy(cls.prefix / "share/doc/proxilp/examples/newsvendor.c", cls.folder)

    @classmethod
    def call(cls, *command, **environment):
        environment = {**os.environ, **{name: str(value) for name, value in environment.items()}}
        run = subprocess.run(
            command, cwd=cls.folder, env=environment, capture_output=True, text=True, timeout=PATIENCE
        )
        assert run.returncode == 0, f"{command}: {run.stdout}{run.stderr}"
        return run.stdout

    def test_the_example_builds_with_pkg_config(self):
        folder = self.library.parent
        flags = self.call("pkg-config", "--cflags", "--libs", "proxilp", PKG_CONFIG_PATH=folder / "pkgconfig")
        self.call(
            "cc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "newsvendor.c", *flags.split()
        )
        self.assertEqual(self.call("./a.out", LD_LIBRARY_PATH=folder), ANSWER)

    def test_the_example_builds_with_cmake(self):
        (self.folder / "CMakeLists.txt").write_text(PROJECT)
        self.call("cmake", "-B", "user", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={self.prefix}")
        self.call("cmake", "--build", "user")
        self.assertEqual(self.call("user/newsvendor"), ANSWER)

    def test_the_library_exports_the_public_api_and_nothing_else(self):
        headers = "".join(header.read_text() for header in (ROOT / "include").rglob("*.h"))
        declared = set(re.findall(r"(?m)^PROXILP_API [^;(]*?(\w+)\(", headers))
        exported = self.call("nm", "-D", "--defined-only", "--format=just-symbols", self.library)
        self.assertEqual(set(exported.split()), declared)

    @unittest.skipUnless(shutil.which("dpkg-shlibdeps"), "needs dpkg-dev")
    def test_the_debian_package_solves_its_example(self):
        package = self.package("proxilp")
        depends = self.call("dpkg-deb", "--field", package, "Depends")
        for library in ("libglpk", "libpq5", "libmicrohttpd"):
            self.assertIn(library, depends)
        self.assertNotIn("mpi", depends)
        self.call("dpkg-deb", "--extract", package, "unpacked")
        self.assertTrue(list(self.folder.glob("unpacked/usr/share/man/man1/proxilp.1*")))
        example = "unpacked/usr/share/doc/proxilp/examples/farmer.json"
        result = json.loads(self.call("unpacked/usr/bin/proxilp", "solve", example, "--json"))
        self.assertEqual(result["status"], "optimal")
        root = self.folder / "unpacked/usr"
        self.solve_in_python(example, PYTHONPATH=root / "lib/python3/dist-packages", PATH=root / "bin")

    @unittest.skipUnless(shutil.which("dpkg-shlibdeps"), "needs dpkg-dev")
    @unittest.skipUnless((BUILD / "proxilp-mpi").exists(), "needs MPI")
    def test_mpi_has_a_debian_package_of_its_own(self):
        package = self.package("proxilp-mpi")
        self.assertIn("openmpi-bin", self.call("dpkg-deb", "--field", package, "Depends"))
        files = self.call("dpkg-deb", "--contents", package)
        self.assertIn("usr/bin/proxilp-mpi\n", files)
        self.assertIn("man1/proxilp-mpi.1", files)
        self.assertNotIn("usr/bin/proxilp\n", files)

    @unittest.skipUnless(shutil.which("patchelf"), "needs patchelf")
    def test_the_linux_wheel_gives_the_command_and_the_package(self):
        packer, site = ROOT / "deploy/package/linux_wheel.py", self.folder / "site"
        wheel = self.call(sys.executable, "-B", packer, BINARY, ".", PYTHONPATH=ROOT / "api/python").strip()
        self.call(sys.executable, "-m", "pip", "install", "--no-index", "--target", site, wheel)
        example = ROOT / "api/examples/farmer.json"
        self.assertIn("-108390", self.call(site / "bin/proxilp", "solve", example, PYTHONPATH=site))
        self.solve_in_python(example, PYTHONPATH=site, PATH=self.folder)
        paths = re.findall(r"=> (\S+)", self.call("ldd", site / "proxilp_binary/proxilp"))
        outside = {Path(path).name for path in paths if not Path(path).is_relative_to(site)}
        self.assertEqual(outside, {"libc.so.6", "libm.so.6"})
        self.assertTrue(list(site.glob("proxilp_binary/lib/libpq.so.*")))
        self.assertTrue(list(site.glob("proxilp-*.dist-info/licenses/libglpk*")))

    def package(self, name):
        if not any(self.folder.glob("*.deb")):
            self.call("cpack", "--config", BUILD / "CPackConfig.cmake")
        return next(self.folder.glob(f"{name}_*.deb"))

    def solve_in_python(self, farmer, **environment):
        with closed_port() as url:
            script = with_default(url, f"print(round(proxilp.solve({str(farmer)!r}).objective))")
            output = self.call(sys.executable, "-c", script, PROXILP_BIN="", PROXILP_URL="", **environment)
        self.assertEqual(output, "-108390\n")


if __name__ == "__main__":
    unittest.main()
