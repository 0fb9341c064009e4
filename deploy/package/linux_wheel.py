"""Packs a binary, the libraries that it needs and the Python client into one wheel. deploy/wheel.sh runs it.

Usage: PYTHONPATH=api/python linux_wheel.py BINARY FOLDER
"""

from __future__ import annotations

import platform
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import build_backend

HERE = Path(__file__).resolve().parent
PACKAGE = "proxilp_binary"
LOADED_ON_DEMAND = ["libpq.so.5"]
# The C library must be the one that goes with the system's loader.
OF_THE_C_LIBRARY = re.compile(r"(ld-linux.*|lib(c|m|dl|pthread|resolv|rt|util))\.so")


def main(binary: Path, folder: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        program = Path(shutil.copy(binary, scratch))
        run("strip", program)
        libraries = libraries_of(program)
        # Unlike a RUNPATH, an RPATH also serves the libraries' own needs.
        run("patchelf", "--force-rpath", "--set-rpath", "$ORIGIN/lib", program)
        code = {f"{PACKAGE}/proxilp": program.read_bytes()}
    code |= {f"{PACKAGE}/lib/{name}": path.read_bytes() for name, path in libraries.items()}
    files = {
        **build_backend.package_files(),
        f"{PACKAGE}/__init__.py": (HERE / f"{PACKAGE}.py").read_bytes(),
        **code,
        f"{build_backend.INFO}/entry_points.txt": f"[console_scripts]\nproxilp = {PACKAGE}:main\n".encode(),
        **{f"{build_backend.INFO}/licenses/{name}": text for name, text in licences(libraries).items()},
    }
    print(Path(folder, build_backend.write_wheel(folder, files, platform_tag(code.values()))))


def libraries_of(program: Path) -> dict[str, Path]:
    """By the names under which the loader looks for them."""
    linked = Path(shutil.copy(program, program.with_name("linked")))
    for name in LOADED_ON_DEMAND:
        run("patchelf", "--add-needed", name, linked)
    found = dict(re.findall(r"(\S+) => (/.*) \(0x", listing := run("ldd", linked)))
    if missing := re.findall(r"(\S+) => not found", listing):
        sys.exit(f"these libraries are not installed: {', '.join(missing)}")
    return {name: Path(path) for name, path in sorted(found.items()) if not OF_THE_C_LIBRARY.match(name)}


def licences(libraries: dict[str, Path]) -> dict[str, bytes]:
    """Ours, each library's notice, the texts to which those refer, and the packages that have the sources."""
    texts = {"LICENSE": (HERE.parents[1] / "LICENSE").read_bytes()}
    owners = run(
        "dpkg-query", "--search", *(f"*/{path.parent.name}/{name}" for name, path in libraries.items())
    )
    packages = sorted(set(re.findall(r"(?m)^([^:\s]+):", owners)))
    for package in packages:
        notice = texts[f"{package}.copyright"] = Path("/usr/share/doc", package, "copyright").read_bytes()
        for name in re.findall(r"/usr/share/common-licenses/([\w.-]*\w)", notice.decode(errors="replace")):
            if (common := Path("/usr/share/common-licenses", name)).is_file():
                texts[name] = common.read_bytes()
    sources = run("dpkg-query", "--show", "--showformat=${source:Package}=${source:Version}\n", *packages)
    heading = (
        "The libraries are unchanged builds of these Debian source packages (apt-get source NAME=VERSION):"
    )
    texts["SOURCES"] = "\n".join([heading, *sorted(set(sources.split())), ""]).encode()
    return texts


def platform_tag(programs: Iterable[bytes]) -> str:
    """Names the oldest C library that has every symbol in use."""
    minor = max(int(found) for code in programs for found in re.findall(rb"\0GLIBC_2\.(\d+)", code))
    return f"manylinux_2_{minor}_{platform.machine()}"


def run(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2])
