"""Families as planners write them: mixed columns, fractional costs, probabilities rounded to six places."""

import math
import random
from collections.abc import Iterator

from integer_families import tree
from program import Program


def probabilities(count: int, rng: random.Random) -> list[float]:
    weights = [rng.uniform(0.5, 1.5) for _ in range(count)]
    total = sum(weights)
    return [round(weight / total, 6) for weight in weights]


def weighted_tree(size: str, rng: random.Random) -> Iterator[tuple[int | None, bool, float]]:
    """(parent, is a leaf, probability) for each node of a CHILDRENxSTAGES tree, breadth first."""
    children, stages = map(int, size.split("x"))
    reach: list[float] = []
    branches: list[float] = []
    for parent, stage, _ in tree(size):
        if parent is not None and not branches:
            branches = probabilities(children, rng)
        reach.append(1 if parent is None else reach[parent] * branches.pop())
        yield parent, stage == stages - 1, reach[-1]


def price(rng: random.Random, low: float, high: float) -> float:
    return round(rng.uniform(low, high), 2)


def peakers(size: str, rng: random.Random) -> Program:
    """Small unit commitment: commit 5 slow units for 4 periods, then dispatch them and start 2 peakers."""
    p, periods, load = Program(), range(4), (260, 390, 470, 340)
    units = [(rng.randint(25, 45), rng.randint(90, 140), price(rng, 17, 29)) for _ in range(5)]
    peakers = [
        (rng.randint(8, 15), rng.randint(35, 55), price(rng, 42, 58), price(rng, 90, 160)) for _ in "ab"
    ]
    on = []
    for _ in units:
        idle, start = price(rng, 250, 520), price(rng, 300, 700)
        on.append([p.column(idle, 1) for _ in periods])
        for t in periods:
            p.row({p.column(start, 1): 1, on[-1][t]: -1, **({on[-1][t - 1]: 1} if t else {})}, ">=", 0)
    for chance in probabilities(int(size), rng):
        p.start_scenario()
        level = rng.gauss(1, 0.1)
        output = [[p.continuous(chance * fuel) for _ in periods] for _, _, fuel in units]
        for t in periods:
            supply: dict[int, float] = {p.continuous(chance * 410.5): 1, p.continuous(chance * 6.25): -1}
            running = [(output[g][t], on[g][t], low, high) for g, (low, high, _) in enumerate(units)]
            for low, high, fuel, start in peakers:
                running.append((p.continuous(chance * fuel), p.column(chance * start, 1), low, high))
            for power, state, low, high in running:
                p.row({power: 1, state: -high}, "<=", 0)
                p.row({power: 1, state: -low}, ">=", 0)
                supply[power] = 1
            p.row(supply, "=", round(load[t] * level * rng.gauss(1, 0.04), 1))
        for ramping, (_, high, _) in zip(output, units):
            for before, now in zip(ramping, ramping[1:]):
                p.row({now: 1, before: -1}, "<=", round(0.6 * high, 1))
    return p


def network(size: str, rng: random.Random) -> Program:
    """Fixed-charge network design: open some of 24 arcs among 10 sites, then route a continuous flow."""
    p, sites, plants = Program(), range(10), 3
    place = [(rng.random(), rng.random()) for _ in sites]
    arcs = [(a, b) for b in sites[plants:] for a in rng.sample([a for a in sites if a != b], 3)]
    arcs += [(a, rng.choice([b for b in sites[plants:] if (a, b) not in arcs] or [9])) for a in range(plants)]
    length = [0.2 + math.dist(place[a], place[b]) for a, b in arcs]
    capacity = [rng.randint(25, 70) for _ in arcs]
    opened = [p.column(round(d * c * rng.uniform(2.5, 4), 2), 1) for d, c in zip(length, capacity)]
    mean = [rng.uniform(12, 30) for _ in sites]
    for chance in probabilities(int(size), rng):
        p.start_scenario()
        flow = [p.continuous(chance * round(3 * d, 2)) for d in length]
        for f, x, room in zip(flow, opened, capacity):
            p.row({f: 1, x: -room}, "<=", 0)
        for site in sites:
            net: dict[int, float] = {f: (b == site) - (a == site) for f, (a, b) in zip(flow, arcs)}
            if site < plants:
                p.row(net, ">=", -round(rng.uniform(55, 85), 1))
            else:
                net[p.continuous(chance * 24.75)] = 1
                p.row(net, "=", round(mean[site] * rng.lognormvariate(0, 0.3), 1))
    return p


def fleet(size: str, rng: random.Random) -> Program:
    """Fleet allocation: lease vehicles of 3 sizes, then assign them to 4 routes and charter the rest."""
    p, payload = Program(), (3.5, 7.5, 12)
    leased = [p.column(round(tons**0.8 * rng.uniform(38, 44), 2), 30) for tons in payload]
    p.row(dict(zip(leased, (1, 1.5, 2.25))), "<=", 40)
    trip = [[round(tons**0.6 * rng.uniform(14, 30), 2) for tons in payload] for _ in range(4)]
    mean = [rng.uniform(18, 45) for _ in trip]
    for chance in probabilities(int(size), rng):
        p.start_scenario()
        season = rng.uniform(0.7, 1.3)
        sent = [[p.column(chance * cost) for cost in route] for route in trip]
        for vehicles, tons in zip(sent, mean):
            charter = p.column(chance * price(rng, 260, 340))
            p.row(
                {**dict(zip(vehicles, payload)), charter: 5},
                ">=",
                round(tons * season * rng.gauss(1, 0.2), 1),
            )
        for kind, x in enumerate(leased):
            p.row({x: -1, **{vehicles[kind]: 1 for vehicles in sent}}, "<=", 0)
    return p


def portfolio(size: str, rng: random.Random) -> Program:
    """Multistage rebalancing: whole lots of 3 assets, trading fees, cash, and a penalty for a shortfall."""
    p, fee, funds, goal = Program(), 0.004, 1000, 1040
    assets = ((0.012, 0.02), (0.025, 0.07), (0.04, 0.13))
    nodes: list[tuple[list[float], list[int], int]] = []
    for parent, is_leaf, chance in weighted_tree(size, rng):
        if parent is None:
            quotes = [price(rng, 45, 110) for _ in assets]
        else:
            quotes = [round(q * rng.lognormvariate(*law), 2) for q, law in zip(nodes[parent][0], assets)]
        balance: dict[int, float] = {} if parent is None else {nodes[parent][2]: 1.005}
        if is_leaf and parent is not None:
            balance |= dict(zip(nodes[parent][1], quotes))
            p.row(balance | {p.continuous(-chance): -1, p.continuous(chance * 3.5): 1}, "=", goal)
            continue
        held, cash = [p.column(0, 12) for _ in assets], p.continuous(0)
        for k, quote in enumerate(quotes):
            bought, sold = p.column(0, 12), p.column(0, 12)
            before = {} if parent is None else {nodes[parent][1][k]: -1}
            p.row({held[k]: 1, bought: -1, sold: 1, **before}, "=", 0)
            balance |= {bought: -round(quote * (1 + fee), 2), sold: round(quote * (1 - fee), 2)}
        p.row(balance | {cash: -1}, "=", -funds if parent is None else 0)
        nodes.append((quotes, held, cash))
    return p


def production(size: str, rng: random.Random) -> Program:
    """Multistage lot sizing with set-ups, where production, stock and demand are continuous."""
    p, stock = Program(), []
    for parent, _, chance in weighted_tree(size, rng):
        setup = p.column(chance * price(rng, 40, 90), 1)
        made = p.continuous(chance * price(rng, 2, 4.5))
        stock.append(p.continuous(chance * price(rng, 0.6, 2.4)))
        carried = {} if parent is None else {stock[parent]: 1}
        p.row({made: 1, stock[-1]: -1, **carried}, "=", price(rng, 3, 25))
        p.row({made: 1, setup: -42.5}, "<=", 0)
    return p
