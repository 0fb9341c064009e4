#!/usr/bin/env python3
"""Write a benchmark program as free MPS or as JSON, with no hint of its structure.

generate.py batches 10000 out.mps          two stages, 10,000 scenarios
generate.py knapsack 101 out.json          two stages, 101 x 101 scenarios
generate.py lotsize 3x7 out.mps --shuffle  7 stages, 3 children a node
generate.py fleet 500 out.mps --split      a copy of the first stage in each scenario
generate.py shifted 12x1e9 out.json        12 scenarios, b near 1e9
generate.py design 50 out.mps --risk cvar  the same model, averse to risk
"""

import argparse
import random

from integer_families import batches, expansion, knapsack, lotsize, shifted
from large_families import assemble, commitment, contracts, design, facility, hydro, items, roster
from planning_families import fleet, network, peakers, portfolio, production
from program import Family, write
from two_stage import RISKS, TwoStage
from unstructured_families import cover, linear, packing

FAMILIES: dict[str, Family] = {
    family.__name__: family
    for family in (
        *(batches, knapsack, lotsize, expansion, shifted),
        *(peakers, network, fleet, portfolio, production),
        *(facility, design, commitment, assemble, roster, contracts, hydro, items),
        *(cover, packing, linear),
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(f"{name:11} {family.__doc__}" for name, family in FAMILIES.items()),
        formatter_class=argparse.RawTextHelpFormatter,
    )
    parser.add_argument("family", choices=FAMILIES, metavar="family")
    parser.add_argument("size")
    parser.add_argument("path")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--shuffle", action="store_true", help="permute rows and columns")
    parser.add_argument("--split", action="store_true", help="tie copies of the first stage by x_i = x_j")
    risks = "\n".join(f"{name:8} {meaning}" for name, meaning in RISKS.items())
    parser.add_argument("--risk", choices=RISKS, help=risks.replace("%", "%%"))
    args = parser.parse_args()
    rng = random.Random(args.seed)
    try:
        program = FAMILIES[args.family](args.size, rng)
        if args.risk:
            if not isinstance(program, TwoStage):
                raise ValueError("this family has no form that is averse to risk")
            program = program.averse(args.risk)
        program = program.split() if args.split else program
    except ValueError as error:
        parser.error(f"{args.family} {args.size}: {error}")
    write(program.shuffled(rng) if args.shuffle else program, args.path)


if __name__ == "__main__":
    main()
