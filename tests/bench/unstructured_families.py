"""Random programs with no stages to find. A size is ROWSxCOLUMNS."""

import random

from program import Program


def cover(size: str, rng: random.Random) -> Program:
    """Weighted set cover; a row holds one column in twenty."""
    rows, columns = map(int, size.split("x"))
    p = Program()
    sets = [p.column(rng.randint(1, 100), 1) for _ in range(columns)]
    for _ in range(rows):
        p.row({j: 1 for j in rng.sample(sets, max(2, columns // 20))}, ">=", 1)
    return p


def packing(size: str, rng: random.Random) -> Program:
    """A dense multidimensional knapsack over small general integers."""
    rows, columns = map(int, size.split("x"))
    p = Program()
    weights = [[rng.randint(1, 100) for _ in range(columns)] for _ in range(rows)]
    for j in range(columns):
        p.column(-sum(row[j] for row in weights) // rows - rng.randint(0, 50), 3)
    for row in weights:
        p.row(dict(enumerate(row)), "<=", sum(row) * 3 // 4)
    return p


def linear(size: str, rng: random.Random) -> Program:
    """A sparse continuous program with eight entries a row, feasible by construction."""
    rows, columns = map(int, size.split("x"))
    p = Program()
    point = {p.continuous(round(rng.uniform(-10, 10), 2), 10): rng.uniform(0, 10) for _ in range(columns)}
    for _ in range(rows):
        terms = {j: round(rng.uniform(-3, 9), 2) for j in rng.sample(range(columns), min(8, columns))}
        p.row(terms, "<=", round(sum(a * point[j] for j, a in terms.items()) + rng.uniform(0.1, 5), 2))
    return p
