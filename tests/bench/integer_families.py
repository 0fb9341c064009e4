"""Pure integer families. Costs are weighted by scenario counts, so every optimum is an integer."""

import random
from collections.abc import Iterator

from program import Program


def batches(size: str, rng: random.Random) -> Program:
    """The paper's form, (3,7)-stochastic, no two blocks alike: order ahead, top up in packs."""
    count, p = int(size), Program()
    ahead = [p.column(price * count) for price in (7, 8, 6)]
    for _ in range(count):
        p.start_scenario()
        packs = [p.column(rng.randint(14, 30)) for _ in range(3)]
        for mean_yield in ((3, 1, 1), (1, 3, 2)):
            terms: dict[int, float] = {x: y + rng.randint(-1, 1) for x, y in zip(ahead, mean_yield)}
            terms |= {pack: rng.randint(1, 7) for pack in packs}
            terms[p.column(rng.randint(12, 20))] = 1
            terms[p.column(rng.randint(1, 4))] = -1
            p.row(terms, "=", rng.randint(30, 70))
    return p


def shifted(size: str, rng: random.Random) -> Program:
    """`batches` with b moved by A.z, where z orders SHIFT more of everything ahead: SCENARIOSxSHIFT."""
    count, shift = size.split("x")
    p = batches(count, rng)
    ahead = range(p.scenario_starts[0][0])
    p.rows = [(t, rel, rhs + int(float(shift)) * sum(t.get(j, 0) for j in ahead)) for t, rel, rhs in p.rows]
    return p


def knapsack(size: str, _rng: random.Random) -> Program:
    """Schultz, Stougie and van der Vlerk's problem on a size x size grid, times 2 size^2."""
    side, p = int(size), Program()
    first = [p.column(price * side * side, 5) for price in (-3, -8)]
    grid = [5 + 10 * k / (side - 1) for k in range(side)]
    for outcome in ((a, b) for a in grid for b in grid):
        p.start_scenario()
        items = [p.column(-2 * value, 1) for value in (16, 19, 23, 28)]
        for x, weights, room in zip(first, ((2, 3, 4, 5), (6, 1, 3, 2)), outcome):
            p.row({x: 1, **dict(zip(items, weights))}, "<=", room)
    return p


def tree(size: str) -> Iterator[tuple[int | None, int, int]]:
    """(parent, stage, leaves below) for each node of a CHILDRENxSTAGES tree, breadth first."""
    children, stages = map(int, size.split("x"))
    node = 0
    for stage in range(stages):
        for _ in range(children**stage):
            yield ((node - 1) // children if node else None), stage, children ** (stages - 1 - stage)
            node += 1


def lotsize(size: str, rng: random.Random) -> Program:
    """Multistage lot sizing with set-ups and batches of 7; a node sees only its parent's stock."""
    p, stock = Program(), []
    for parent, _, weight in tree(size):
        setup = p.column(weight * rng.randint(40, 90), 1)
        lots = p.column(weight * rng.randint(15, 30))
        stock.append(p.column(weight * rng.randint(1, 4)))
        carried: dict[int, float] = {} if parent is None else {stock[parent]: 1}
        p.row(carried | {lots: 7, stock[-1]: -1}, "=", rng.randint(3, 25))
        p.row({lots: 1, setup: -6}, "<=", 0)
    return p


def expansion(size: str, rng: random.Random) -> Program:
    """Multistage capacity expansion; a node's row holds the columns of all of its ancestors."""
    p = Program()
    built: list[dict[int, float]] = []
    demand: list[int] = []
    for parent, stage, weight in tree(size):
        own: dict[int, float] = {
            p.column(weight * (rng.randint(lo, hi) - 2 * stage)): units
            for units, lo, hi in ((4, 45, 60), (7, 70, 95))
        }
        built.append(own if parent is None else built[parent] | own)
        demand.append(rng.randint(10, 20) if parent is None else demand[parent] + rng.randint(0, 12))
        p.row(built[-1] | {p.column(weight * rng.randint(8, 16)): 1}, ">=", demand[-1])
    return p
