"""Runs one test module for ctest. The status is 1 after a failure, or else 77 after a skip."""

import importlib
import sys
import unittest

SKIPPED = 77


def run(name):
    try:
        module = importlib.import_module(name)
    except unittest.SkipTest as reason:
        print(f"skipped: {reason}")
        return SKIPPED
    except ModuleNotFoundError as error:
        if error.name == name or error.name.startswith("proxilp"):
            raise
        print(f"skipped: needs the Python package {error.name}")
        return SKIPPED
    result = unittest.main(module, argv=[name], exit=False).result
    for test, reason in result.skipped:
        print(f"skipped {test}: {reason}")
    if not result.wasSuccessful():
        return 1
    return SKIPPED if result.skipped or not result.testsRun else 0


if __name__ == "__main__":
    sys.exit(run(sys.argv[1]))
