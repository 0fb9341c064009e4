"""GLPK and CBC read what `proxilp convert` writes, and find the same optimum."""

import json
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

from harness import BINARY, PATIENCE

NAMES = [
    "end",
    "a b",
    "a_b",
    "1st",
    "$x",
    "x[1]",
    "x(1)",
    "é" * 200,
    "e1",
    "-",
    "RHS",
    "MARKER",
    "x@S1",
    "free",
]

# Each model with its optimum.
MODELS = {
    "maximum with a constant": (
        {
            "c": [3, 2],
            "A": [[2, 1]],
            "b": [9],
            "relation": "<=",
            "upper": [None, 4],
            "sense": "max",
            "offset": 5.5,
        },
        20.5,
    ),
    "integers without bounds": (
        {
            "c": [1, -1, 1],
            "A": [[2, 0, 0], [0, 2, 0], [0, 0, 2]],
            "lower": [None, 2, None],
            "upper": [None, None, 9],
        }
        | {"row_lower": [-15, None, -7], "row_upper": [None, 21, None]},
        -20,
    ),
    "ranges, and free and empty rows": (
        {"c": [1, -1], "A": [[1, 0], [0, 1], [1, 1], [0, 0]], "integer": False, "lower": None}
        | {"row_lower": [-2.5, -1e15, None, -1], "row_upper": [7, 0.3, None, 1]},
        -2.8,
    ),
    "odd bounds and no rows": (
        {"c": [1, -1, -1, 0], "A": [], "b": [], "lower": [0.5, None, -9, 0], "upper": [3, -2, -3.5, None]}
        | {"integer": [True, False, True, False]},
        7,
    ),
    "names": (
        {
            "c": [1] * len(NAMES),
            "A": [[int(a == b) for a in NAMES] for b in NAMES],
            "b": list(range(len(NAMES))),
        }
        | {"relation": ">=", "names": NAMES, "row_names": NAMES, "name": "a plan"},
        sum(range(len(NAMES))),
    ),
}


def run(*command):
    command = ["timeout", "-s", "KILL", str(PATIENCE), *map(str, command)]
    return subprocess.run(command, check=True, capture_output=True, errors="replace").stdout


def by_glpk(path):
    run("glpsol", "--lp" if path.suffix == ".lp" else "--freemps", path, "-o", path.with_suffix(".txt"))
    return float(
        re.search(r"OPTIMAL\nObjective: +\S+ = (\S+)", path.with_suffix(".txt").read_text(errors="replace"))[
            1
        ]
    )


def by_cbc(path):
    run("cbc", path, "solve", "solution", path.with_suffix(".sol"))
    return float(
        re.match(r"Optimal - objective value (\S+)", path.with_suffix(".sol").read_text(errors="replace"))[1]
    )


def by_proxilp(path):
    return json.loads(run(BINARY, "solve", path, "--json"))["objective"]


class ConvertTest(unittest.TestCase):
    def test_every_reader_finds_the_optimum(self):
        for name, (model, optimum) in MODELS.items():
            for suffix in (".mps", ".lp"):
                with self.subTest(name, suffix=suffix), tempfile.TemporaryDirectory() as folder:
                    source, copy = Path(folder, "model.json"), Path(folder, "copy" + suffix)
                    source.write_text(json.dumps(model))
                    run(BINARY, "convert", source, "-o", copy)
                    sign = -1 if suffix == ".mps" and model.get("sense") == "max" else 1
                    self.assertAlmostEqual(by_glpk(copy), sign * optimum)
                    self.assertAlmostEqual(by_cbc(copy), sign * optimum)
                    self.assertAlmostEqual(by_proxilp(copy), optimum)
