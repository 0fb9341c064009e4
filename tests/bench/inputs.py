"""Makes or finds the files of a program: as a user would give it to proxilp, and flat for the peers."""

import hashlib
import json
import re
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from suite import Case

HERE = Path(__file__).resolve().parent
MODEL_FILE = re.compile(r"\.(mps|lp|cor|tim|sto)(\.gz)?")


def digest(*paths: Path) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


def write_depots(variant: list[str], path: Path) -> None:
    """Six depots and 500 weeks: plain, with a limit on the mean shortfall, or with none in 95% of weeks."""
    model = json.loads((HERE / "depots.json").read_text())
    week = model["stages"][1]
    shortfall = {name: 1 for name in week["columns"] if name.startswith("short[")}
    if variant == ["expected"]:
        week["rows"]["unmet"] = {"terms": shortfall, "upper": 3}
        model["expected"] = ["unmet"]
    elif variant == ["chance"]:
        week["rows"]["served"] = {"terms": shortfall, "upper": 0}
        model["chance"] = [{"rows": ["served"], "probability": 0.95}]
    path.write_text(json.dumps(model))


def run(*command: str | Path) -> None:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))}: {done.stderr.strip()}")


@dataclass(frozen=True)
class Inputs:
    proxilp: Path
    public: list[Path]
    folder: Path

    def published(self, case: Case) -> list[Path]:
        """The files in a folder of the program's name, or else those that bear its name."""
        stem = case.name.split()[0]
        for path in (path for folder in self.public for path in sorted(folder.rglob(f"{stem}*"))):
            if path.name == stem and path.is_dir():
                return sorted(path.iterdir())
            if MODEL_FILE.fullmatch(path.name[len(stem) :]):
                beside = sorted(path.parent.glob(f"{stem}.*"))
                return [each for each in beside if MODEL_FILE.fullmatch(each.name[len(stem) :])]
        return []

    def made(self, case: Case, suffix: str, write: Callable[[Path], None]) -> Path:
        """Kept until a source of the programs changes."""
        sources = [HERE / name for name in ("inputs.py", "program.py", "two_stage.py", "depots.json")]
        version = digest(*sources, *sorted(HERE.glob("*_families.py")))
        path = self.folder / f"{re.sub('[^0-9A-Za-z]+', '_', case.name)}_{version}{suffix}"
        if not path.exists():
            partial = path.with_name(f"partial_{path.name}")
            write(partial)
            partial.replace(path)
        return path

    def given(self, case: Case) -> list[str]:
        """The files, and any flags."""
        first, *rest = case.name.split()
        if case.public:
            return [*map(str, self.published(case)), *rest]
        if first == "depots":
            flags = rest if "--cvar" in rest else []
            return [str(self.made(case, ".json", lambda path: write_depots(rest, path))), *flags]
        generate = (sys.executable, "-B", HERE / "generate.py", first, rest[0])
        return [str(self.made(case, ".mps", lambda path: run(*generate, path, *rest[1:])))]

    def flat(self, case: Case) -> Path:
        given = self.given(case)
        if not case.public and given[0].endswith(".mps"):
            return Path(given[0])
        return self.made(case, ".mps", lambda path: run(self.proxilp, "convert", *given, "-o", path))
