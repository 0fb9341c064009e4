"""Includes point one way, and a name in the core means one thing."""

import collections
import re
import unittest

from harness import ROOT

# From the bottom up. A file may include its own layer and those before it. The longest prefix counts.
LAYERS = [
    ["core/base/"],
    ["core/model/"],
    ["core/formats/"],
    ["core/presolve/"],
    ["core/structure/"],
    ["core/analysis/"],
    ["core/lp/"],
    ["core/mip/"],
    ["core/glpk/"],
    ["core/exact/"],
    ["core/direct/"],
    ["core/proximity/"],
    ["core/solve/"],
    ["core/risk/"],
    ["core/decision/"],
    ["api/"],
    ["server/base/"],
    ["server/store/"],
    ["server/worker/"],
    ["server/settings.", "server/metrics.", "server/service."],
    ["server/pool/"],
    ["server/http/"],
    ["server/commands/"],
    ["server/serve.", "server/main.", "server/mpi/"],
]
SOURCES = {
    str(path.relative_to(ROOT)): path.read_text()
    for folder in ("core", "api", "server")
    for path in (ROOT / folder).rglob("*.[ch]")
}


def layer(path):
    matches = [
        (len(prefix), rank) for rank, row in enumerate(LAYERS) for prefix in row if path.startswith(prefix)
    ]
    if not matches:
        raise AssertionError(f"{path} is in no layer")
    return max(matches)[1]


def upward_includes(sources):
    return [
        f"{path} includes {header}"
        for path, text in sources.items()
        for header in re.findall(r'^#include "((?:core|api|server)/[^"]+)"', text, re.MULTILINE)
        if layer(header) > layer(path)
    ]


class Layers(unittest.TestCase):
    def test_no_include_points_upward(self):
        self.assertGreater(len(SOURCES), 100)
        self.assertEqual(upward_includes(SOURCES), [])

    def test_an_upward_include_is_noticed(self):
        self.assertEqual(len(upward_includes({"core/exact/a.c": '#include "core/direct/direct.h"\n'})), 1)

    def test_no_include_goes_round_the_layers_by_a_relative_path(self):
        self.assertEqual([path for path, text in SOURCES.items() if '#include "../' in text], [])

    def test_a_file_name_or_a_type_name_in_the_core_means_one_thing(self):
        homes = collections.defaultdict(set)
        for path, text in SOURCES.items():
            if path.startswith("core/"):
                for name in [
                    path.rpartition("/")[2],
                    *re.findall(r"^typedef struct \{[^}]*\} (\w+);", text, re.M),
                ]:
                    homes[name].add(path)
        self.assertEqual({name: paths for name, paths in homes.items() if len(paths) > 1}, {})
