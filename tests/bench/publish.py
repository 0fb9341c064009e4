#!/usr/bin/env python3
"""Write the results of run.py into docs/benchmark.md and README.md, and draw docs/benchmark.svg.

A generated part lies between the lines <!-- generated: NAME --> and <!-- end -->.
"""

import argparse
import re
import sys
from pathlib import Path

import plot
import report
import suite
from results import Results, write_atomically

ROOT = Path(__file__).resolve().parents[2]
PAGES = {
    "docs/benchmark.md": (report.setting, report.classes, report.programs, report.scaling),
    "README.md": (report.summary,),
}


def with_part(page: str, name: str, body: str) -> str:
    found = re.search(rf"^<!-- generated: {name} -->\n(.*?)^<!-- end -->$", page, re.MULTILINE | re.DOTALL)
    if not found:
        raise ValueError(f"there is no generated part named {name}")
    return f"{page[: found.start(1)]}\n{body}\n{page[found.end(1) :]}"


def objections(results: Results) -> list[str]:
    """Against publishing: a wrong answer, or a choice of programs that could flatter."""
    compared = {each.case for group in report.matches(results).values() for each in group}
    missing = [case.name for cases in suite.CLASSES.values() for case in cases if case not in compared]
    found = results.disagreements()
    found += [f"not compared: {', '.join(missing)}"] if missing else []
    return found + ([] if report.scaling(results) else ["the scaling series has not run"])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("results", nargs="?", type=Path, default=ROOT / "build/bench/results.json")
    parser.add_argument("--root", type=Path, default=ROOT, metavar="FOLDER", help="of the pages")
    parser.add_argument("--anyway", action="store_true", help="even if runs are missing or disagree")
    args = parser.parse_args()
    results = Results.load(args.results)
    if not report.matches(results):
        sys.exit(f"{args.results} holds no comparison")
    if (found := objections(results)) and not args.anyway:
        sys.exit("\n".join([*found, "Nothing was written; --anyway overrides this."]))
    pages = {"docs/benchmark.svg": plot.svg(results)}
    for name, parts in PAGES.items():
        pages[name] = (args.root / name).read_text()
        for part in parts:
            try:
                pages[name] = with_part(pages[name], part.__name__, part(results))
            except ValueError as error:
                sys.exit(f"{name}: {error}")
    for name, page in pages.items():
        write_atomically(args.root / name, page)


if __name__ == "__main__":
    main()
