"""A PEP 517 backend on the standard library alone, so that the client installs without a package index."""

from __future__ import annotations

import base64
import hashlib
import io
import tarfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VERSION = "1.0.0"
STEM = f"proxilp-{VERSION}"
METADATA = f"""\
Metadata-Version: 2.1
Name: proxilp
Version: {VERSION}
Summary: Client for proxilp, the exact solver for stochastic integer programs
License: GPL-3.0-or-later
Classifier: Typing :: Typed
Requires-Python: >=3.9
Provides-Extra: pulp
Requires-Dist: pulp; extra == "pulp"
Provides-Extra: pyomo
Requires-Dist: pyomo>=6.7.2; extra == "pyomo"
"""
INFO = f"{STEM}.dist-info"


def build_wheel(
    wheel_directory: str, config_settings: object = None, metadata_directory: object = None
) -> str:
    return write_wheel(wheel_directory, package_files())


def build_editable(
    wheel_directory: str, config_settings: object = None, metadata_directory: object = None
) -> str:
    return write_wheel(wheel_directory, {"proxilp.pth": f"{ROOT}\n".encode()})


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    files = package_files()
    files.update({name: (ROOT / name).read_bytes() for name in ("pyproject.toml", "build_backend.py")})
    files["PKG-INFO"] = METADATA.encode()
    with tarfile.open(Path(sdist_directory, f"{STEM}.tar.gz"), "w:gz") as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(f"{STEM}/{name}")
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return f"{STEM}.tar.gz"


def package_files() -> dict[str, bytes]:
    paths = [*sorted(ROOT.glob("proxilp/*.py")), ROOT / "proxilp/py.typed"]
    return {f"proxilp/{path.name}": path.read_bytes() for path in paths}


def write_wheel(directory: str, files: dict[str, bytes], platform: str = "any") -> str:
    tag, is_pure = f"py3-none-{platform}", "true" if platform == "any" else "false"
    description = f"Wheel-Version: 1.0\nGenerator: proxilp\nRoot-Is-Purelib: {is_pure}\nTag: {tag}\n"
    files = {**files, f"{INFO}/METADATA": METADATA.encode(), f"{INFO}/WHEEL": description.encode()}
    record = "".join(f"{name},sha256={_digest(content)},{len(content)}\n" for name, content in files.items())
    files[f"{INFO}/RECORD"] = f"{record}{INFO}/RECORD,,\n".encode()
    filename = f"{STEM}-{tag}.whl"
    with zipfile.ZipFile(Path(directory, filename), "w") as wheel:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)  # Its fixed date makes the wheel reproducible.
            entry.external_attr = (0o100755 if content.startswith(b"\x7fELF") else 0o100644) << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return filename


def _digest(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
