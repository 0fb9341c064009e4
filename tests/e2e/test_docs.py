"""Runs the examples in the README and the manual, page by page and in order.

- A `json` block after "Save this as `NAME`:" becomes that file.
- `sh` and `python` blocks run, in a folder that has the examples and the binary, against a fresh daemon.
- A `text` block right after one holds lines of its output, in order, and a `json` block holds a part of it.
"""

import json
import math
import os
import re
import subprocess
import sys
import unittest

from harness import BINARY, PATIENCE, ROOT, DaemonTest

PAGES = ["README.md", *(f"docs/{name}.md" for name in "modelling report cli api python algorithm".split())]
BLOCK = re.compile(r"(?P<before>.*?)^```(?P<language>\w*)\n(?P<text>.*?)^```\n", re.DOTALL | re.MULTILINE)
# These install or build, and have tests of their own; or need Pyomo, which Debian lacks.
NOT_RUN = re.compile(r"deploy/quickstart|docker |pip install|pyomo|scenario_creator")


def holds(whole, part):
    if isinstance(part, dict):
        return isinstance(whole, dict) and all(key in whole and holds(whole[key], part[key]) for key in part)
    if isinstance(part, list):
        return isinstance(whole, list) and len(whole) == len(part) and all(map(holds, whole, part))
    if isinstance(part, (int, float)) and isinstance(whole, (int, float)):
        return math.isclose(whole, part)
    return whole == part


class Reader:
    """Follows a page. Shell variables last from block to block, and so do Python's."""

    def __init__(self, daemon):
        self.daemon = daemon
        self.folder = daemon.folder / "checkout"
        (self.folder / "build").mkdir(parents=True)
        (self.folder / "build/proxilp").symlink_to(BINARY)
        (self.folder / "api").symlink_to(ROOT / "api")
        self.env = {**daemon.env, "PYTHONPATH": str(ROOT / "api/python"), "PROXILP_URL": daemon.url}
        self.env |= {"PATH": f"{self.folder / 'build'}:{os.environ['PATH']}", "no_proxy": "*"}
        self.earlier_python = ""

    def run(self, language, text):
        text = text.replace("http://127.0.0.1:8080", self.daemon.url)
        if language == "sh":
            script = f"touch variables; . ./variables; set -a\n{text}\nexport -p >variables"
            return self.output_of("bash", "-e", "-o", "pipefail", "-c", script)
        output = self.output_of(sys.executable, "-c", f"{self.earlier_python}print(end='\\f')\n{text}")
        self.earlier_python += text
        return output.partition("\f")[2]

    def output_of(self, *command):
        done = subprocess.run(
            command, cwd=self.folder, env=self.env, capture_output=True, text=True, timeout=PATIENCE
        )
        assert done.returncode == 0, f"{command[-1]}\n{done.stdout}{done.stderr}"
        return done.stdout


class DocsTest(DaemonTest):
    def test_examples(self):
        for page in PAGES:
            with self.subTest(page=page):
                self.assertGreater(self.follow(page), 0)

    def follow(self, page):
        """Returns the number of outputs that it checked."""
        reader, output, checked = Reader(self.serve("--workers", "1")), None, 0
        for block in BLOCK.finditer((ROOT / page).read_text()):
            before, language, text = block.groups()
            if name := re.search(r"Save this as `(.+)`:\s*$", before):
                (reader.folder / name[1]).write_text(text)
            elif language in ("sh", "python"):
                output = None if NOT_RUN.search(text) else reader.run(language, text)
            else:
                self.assertEqual(before.strip(), "", f"nothing checks this block:\n{text}")
                self.assert_shows(output, language, text)
                checked += 1
        return checked

    def assert_shows(self, output, language, text):
        if language == "json":
            self.assertTrue(holds(json.loads(output), json.loads(text)), f"{text}is not in\n{output}")
        else:
            lines = iter(output.splitlines())
            self.assertTrue(all(line in lines for line in text.splitlines()), f"{text}is not in\n{output}")

    def test_links_lead_somewhere(self):
        for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
            prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
            for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
                with self.subTest(page=page.name, link=path, anchor=anchor):
                    target = page.parent / path if path else page
                    self.assertTrue(target.exists())
                    if anchor:
                        headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                        self.assertIn(anchor, [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings])

    def test_every_bundled_example_has_a_plan(self):
        daemon = self.serve("--workers", "1")
        names = daemon.get("/examples").json["examples"]
        self.assertIn("farmer.json", names)
        for name in names:
            job = daemon.solve(daemon.get(f"/examples/{name}").body, "gap=1000")
            self.assertIn(job["result"]["status"], ("optimal", "feasible"), name)


if __name__ == "__main__":
    unittest.main()
