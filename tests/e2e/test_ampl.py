"""The AMPL protocol as Pyomo, JuMP and AMPL use it, with AMPL's own library as the judge of the files."""

import json
import os
import random
import subprocess
import tempfile
import unittest
from pathlib import Path

from harness import BINARY, PATIENCE, DaemonTest, endless_model, multipart

ORACLE = BINARY.parent / "tests/ampl/nl_oracle"
needs_oracle = unittest.skipUnless(ORACLE.exists(), "libamplsolver-dev is not installed")


def sides(lower, upper):
    if lower is None:
        return "3" if upper is None else f"1 {upper}"
    if upper is None:
        return f"2 {lower}"
    return f"4 {lower}" if lower == upper else f"0 {lower} {upper}"


def nl(costs, rows, row_sides, bounds, integers, maximise=False, offset=0, options="3 1 1 0"):
    """The text form, from dense rows. The last `integers` columns are integer."""
    terms = [[(j, a) for j, a in enumerate(row) if a] for row in rows]
    lines = [f"g{options}", f" {len(costs)} {len(rows)} 1 0 0", " 0 0", " 0 0", " 0 0 0", " 0 0 0 1"]
    lines += [f" 0 {integers} 0 0 0", f" {sum(map(len, terms))} {len(costs)}", " 0 0", " 0 0 0 0 0"]
    lines += ["S4 1 weight", "0 0.5", "S0 1 priority", "0 3"]
    lines += [f"C{i}\nn0" for i in range(len(rows))] + [f"O0 {int(maximise)}", f"n{offset}", "x1", "0 1"]
    lines += ["r", *(sides(*pair) for pair in row_sides), "b", *(sides(*pair) for pair in bounds)]
    lines += [f"k{len(costs) - 1}"] + [
        str(sum(j < k for row in terms for j, _ in row)) for k in range(1, len(costs))
    ]
    for i, row in enumerate(terms):
        lines += [f"J{i} {len(row)}", *(f"{j} {a}" for j, a in row)]
    return "\n".join([*lines, f"G0 {len(costs)}", *(f"{j} {c}" for j, c in enumerate(costs)), ""])


def shop(wood=(None, 25), hours=(None, 7), **more):
    """The best is 22.25, with a spare of 0.25, 4 chairs and no table."""
    bounds = [(0, 0.25), (0, None), (0, None)]
    return nl([1, 5, 4], [[1, 6, 4], [0, 1, 2]], [wood, hours], bounds, 2, True, 2, **more)


def random_model(generator):
    def number():
        return generator.choice([generator.randint(1, 9), -40000, 3e9, round(generator.uniform(-9, 9), 3)])

    def pair():
        low, high = sorted([number(), number()])
        return generator.choice([(low, high), (low, None), (None, high), (low, low), (None, None)])

    n, m = generator.randint(1, 6), generator.randint(1, 5)
    rows = [[number() * (j == i % n or generator.random() < 0.5) for j in range(n)] for i in range(m)]
    pairs = [pair() for _ in range(m + n)]
    costs = [number() for _ in range(n)]
    return nl(costs, rows, pairs[:m], pairs[m:], generator.randint(0, n), generator.random() < 0.5, number())


class AmplTest(DaemonTest):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def run_in_folder(self, *command, status=0, variable=""):
        environment = {**os.environ, "proxilp_options": variable}
        done = subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True, timeout=PATIENCE
        )
        self.assertEqual(done.returncode, status, done.stderr)
        return done.stdout + done.stderr

    def write(self, **files):
        for extension, text in files.items():
            (self.folder / f"m.{extension}").write_text(text)

    def call(self, *arguments, stub="m.nl", **more):
        """The message, the values and the code."""
        self.run_in_folder(BINARY, stub, "-AMPL", *arguments, **more)
        message, rest = (self.folder / "m.sol").read_text().split("\n\nOptions\n")
        lines = rest.splitlines()
        return message, [float(value) for value in lines[8:-1]], int(lines[-1].removeprefix("objno 0 "))

    def oracle(self, *arguments):
        return json.loads(self.run_in_folder(ORACLE, *arguments) or "null")


class Protocol(AmplTest):
    def test_the_version_and_the_options_are_listed(self):
        self.assertRegex(self.run_in_folder(BINARY, "-v"), r"^proxilp \d+\.\d+")
        self.assertRegex(self.run_in_folder(BINARY, "-="), r"(?m)^time_limit +\w")

    def test_the_stub_may_lack_its_extension(self):
        self.write(nl=shop())
        for stub in "m", "m.nl", str(self.folder / "m"):
            message, x, code = self.call(stub=stub)
            self.assertEqual((x, code), ([0.25, 4, 0], 0))
            self.assertIn("optimal; objective 22.25", message)
            (self.folder / "m.sol").unlink()

    def test_each_outcome_has_its_code(self):
        self.write(nl=shop(wood=(None, -1)))
        self.assertEqual(self.call()[1:], ([], 200))
        self.write(nl=shop(wood=(0, None), hours=(0, None)))
        self.assertEqual(self.call()[2], 300)
        hard = endless_model()
        bounds = [(0, upper) for upper in hard["upper"]]
        self.write(nl=nl(hard["c"], hard["A"], [(b, b) for b in hard["b"]], bounds, len(bounds)))
        self.assertEqual(self.call("time_limit=0.1")[2], 400)
        _, x, code = self.call("gap=1")
        self.assertEqual((len(x), code), (len(bounds), 1))

    def test_options_come_in_every_callers_spelling(self):
        self.write(nl=shop(), col="spare\nchairs\ntables\n")
        fixed = [0, 1, 3]
        for variable, arguments in [
            ('threads=1 fix="spare=0, chairs=1"', ["threads=1", "fix=spare=0, chairs=1"]),  # Pyomo
            ("", ['fix="spare=0,chairs=1"', 'sense="max"', "scenario_costs", "timelimit=60.0"]),  # JuMP
            ("scenario_costs 1 mipgap = 0\n fix 'spare=0,chairs=1' normalize_probabilities", []),  # AMPL
            ("sense=min", ["sense", "max", "fix=spare=0,chairs=1", "scenario_costs=True threads=1"]),
        ]:
            with self.subTest(variable=variable):
                self.assertEqual(self.call(*arguments, variable=variable)[1:], (fixed, 0))

    def test_a_refusal_replaces_the_last_answer(self):
        self.write(nl=shop(), row="wood\nhours\nprofit\n")
        self.call()
        message, x, code = self.call("time_limt=1", status=2)
        self.assertEqual((x, code), ([], 500))
        self.assertIn("time_limit", message)
        self.assertIn("gap needs a value", self.call(variable="gap", status=2)[0])
        self.write(nl=shop().replace("C1\nn0", "C1\no2\nv0\nv1"))
        self.assertIn("nonlinear terms (in the constraint 'hours')", self.call(status=2)[0])
        self.assertIn("cannot read none.nl", self.run_in_folder(BINARY, "none", "-AMPL", status=2))

    def test_solve_and_the_daemon_take_the_names(self):
        self.write(nl=shop(), col="spare\r\nchairs[oak, red]\r\ntables\r\n", row="wood\nhours\nprofit\n")
        flat = json.loads(self.run_in_folder(BINARY, "convert", "m.nl", "-o", "-", "--format", "json"))
        self.assertEqual(flat["row_names"], ["wood", "hours"])
        files = {name: (self.folder / name).read_bytes() for name in ("m.row", "m.nl", "m.col")}
        body, headers = multipart(files)
        result = self.serve().solve(body, "fix=tables=1", headers)["result"]
        self.assertEqual(result["x"], [0.25, 3, 1])

    def test_names_of_another_model_are_passed_over(self):
        self.write(nl=shop(), col="a\nb\n", row="r\nr\n")
        message, _, code = self.call()
        self.assertEqual(code, 0)
        self.assertIn("m.col is not used: it has 2 names, and the model needs 3", message)
        self.assertIn("m.row is not used: a name is repeated", message)


@needs_oracle
class ReferenceLibrary(AmplTest):
    def test_both_forms_are_read_as_it_reads_them(self):
        generator = random.Random(1)
        for _ in range(25):
            self.write(nl=random_model(generator))
            expected = self.oracle("model", "m")
            self.oracle("binary", "m", "copy")
            self.assertEqual((self.folder / "copy.nl").read_bytes()[:1], b"b")
            for name in "m.nl", "copy.nl":
                self.compare(
                    json.loads(self.run_in_folder(BINARY, "convert", name, "-o", "-", "--format", "json")),
                    expected,
                )

    def compare(self, flat, expected):
        def listed(key, default, count):
            value = flat.get(key, default)
            return value if isinstance(value, list) else [value] * count

        n, m = len(flat["c"]), len(expected["rows"])
        self.assertEqual(
            (flat.get("sense", "min"), flat.get("offset", 0)), (expected["sense"], expected["offset"])
        )
        self.assertEqual([list(pair) for pair in enumerate(flat["c"])], expected["costs"])
        self.assertEqual(listed("integer", True, n), [j >= n - expected["integers"] for j in range(n)])
        for key, default, count in (
            ("lower", 0, n),
            ("upper", None, n),
            ("row_lower", None, m),
            ("row_upper", None, m),
        ):
            self.assertEqual(listed(key, default, count), expected[key])
        entries = [(i, j, a) for i, row in enumerate(expected["rows"]) for j, a in row]
        self.assertEqual(list(zip(*(flat["A"][key] for key in ("row", "col", "val")))), entries)

    def test_it_reads_our_answers(self):
        for options in "3 1 1 0", "3 0 3 0 1e-7", "9 2 1 0 0 20230101 0 4 0 496":
            self.write(nl=shop(options=options))
            self.oracle("binary", "m", "copy")
            for stub in "m", "copy":
                self.run_in_folder(BINARY, stub, "-AMPL")
                self.assertEqual(self.oracle("sol", stub), {"code": 0, "x": [0.25, 4, 0]})
        self.write(nl=shop(wood=(None, -1)))
        self.call()
        self.assertEqual(self.oracle("sol", "m")["x"], [])  # without values, it does not read on to the code
