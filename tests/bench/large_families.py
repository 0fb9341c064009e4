"""Planning families with a wide first stage, integer recourse or several stocks."""

import math
import random
from collections.abc import Iterator

from integer_families import tree
from planning_families import price
from program import Program, Terms
from two_stage import TwoStage


def places(rng: random.Random, count: int) -> list[tuple[float, float]]:
    return [(rng.random(), rng.random()) for _ in range(count)]


def even_tree(size: str) -> Iterator[tuple[int | None, int, float]]:
    """(parent, stage, probability) for each node of a CHILDRENxSTAGES tree, breadth first."""
    children = int(size.split("x")[0])
    return ((parent, stage, children**-stage) for parent, stage, _ in tree(size))


def facility(size: str, rng: random.Random) -> Program:
    """Facility location: open some of 25 capacitated sites, then ship to 40 customers."""
    p, sites, customers = TwoStage(), places(rng, 25), places(rng, 40)
    room = [rng.randint(90, 220) for _ in sites]
    opened = [p.column(round(r * rng.uniform(3, 4.5) + 250), 1) for r in room]
    mean = [rng.uniform(10, 45) for _ in customers]
    for _ in p.each_scenario(size):
        level = rng.lognormvariate(0, 0.15)
        ship = [[p.continuous(round(18 * math.dist(s, c), 2)) for c in customers] for s in sites]
        for x, r, out in zip(opened, room, ship):
            p.row(dict.fromkeys(out, 1) | {x: -r}, "<=", 0)
        for k, mu in enumerate(mean):
            demand = round(mu * level * rng.lognormvariate(0, 0.25), 1)
            p.row({out[k]: 1 for out in ship} | {p.unmet(30, demand): 1}, ">=", demand)
    return p


def design(size: str, rng: random.Random) -> Program:
    """Network design: build some of 40 arcs among 10 sites, then route 8 commodities."""
    p, sites = TwoStage(), places(rng, 10)
    arcs = [(a, (a + 1) % 10) for a in range(10)]
    arcs += rng.sample([(a, b) for a in range(10) for b in range(10) if b not in (a, (a + 1) % 10)], 30)
    length = [0.2 + math.dist(sites[a], sites[b]) for a, b in arcs]
    room = [rng.randint(50, 110) for _ in arcs]
    built = [p.column(round(d * rng.uniform(250, 400)), 1) for d in length]
    trips = [(*rng.sample(range(10), 2), rng.uniform(10, 35)) for _ in range(8)]
    for _ in p.each_scenario(size):
        flows = [[p.continuous(round(4 * d, 2)) for d in length] for _ in trips]
        for k, x in enumerate(built):
            p.row({flow[k]: 1 for flow in flows} | {x: -room[k]}, "<=", 0)
        for flow, (source, sink, mu) in zip(flows, trips):
            demand = round(mu * rng.lognormvariate(0, 0.3), 1)
            unmet = p.unmet(60, demand)
            for site in (s for s in range(10) if s != source):
                net: Terms = {f: (b == site) - (a == site) for f, (a, b) in zip(flow, arcs)}
                p.row(net | {unmet: site == sink}, "=", demand * (site == sink))
    return p


def commitment(size: str, rng: random.Random) -> Program:
    """Unit commitment: commit 10 units for 24 hours, then dispatch them against the wind."""
    p, hours = TwoStage(), range(24)
    units = [(rng.randint(20, 60), rng.randint(100, 260), price(rng, 16, 38)) for _ in range(10)]
    on = []
    for _ in units:
        idle, start, stay = price(rng, 300, 900), price(rng, 500, 3000), rng.randint(2, 6)
        state, starts = [p.column(idle, 1) for _ in hours], [p.continuous(start, 1) for _ in hours]
        for t in hours:
            p.row({starts[t]: 1, state[t]: -1} | ({state[t - 1]: 1} if t else {}), ">=", 0)
            p.row(dict.fromkeys(starts[max(0, t - stay + 1) : t + 1], 1) | {state[t]: -1}, "<=", 0)
        on.append(state)
    peak = 0.8 * sum(high for _, high, _ in units)
    for _ in p.each_scenario(size):
        wind, power = rng.uniform(0, 0.25), [[p.continuous(fuel) for _ in hours] for _, _, fuel in units]
        for t in hours:
            wind = min(0.35, max(0, wind + rng.gauss(0, 0.03)))
            load = round(peak * (0.75 - 0.25 * math.cos(math.tau * (t - 3) / 24) - wind), 1)
            p.row({out[t]: 1 for out in power} | {p.unmet(300, load): 1, p.continuous(5): -1}, "=", load)
            for out, state, (low, high, _) in zip(power, on, units):
                p.row({out[t]: 1, state[t]: -high}, "<=", 0)
                p.row({out[t]: 1, state[t]: -low}, ">=", 0)
                if t:
                    p.row({out[t]: 1, out[t - 1]: -1}, "<=", 0.6 * high)
    return p


def assemble(size: str, rng: random.Random) -> Program:
    """Assembly to order: stock 10 parts, then assemble whole units of 6 products."""
    p = TwoStage()
    prices = [price(rng, 2, 9) for _ in range(10)]
    stock = [p.column(each) for each in prices]
    needs = [{part: rng.randint(1, 3) for part in rng.sample(range(10), 4)} for _ in range(6)]
    margin = [round(sum(prices[k] * n for k, n in need.items()) * rng.uniform(1.6, 2.4), 2) for need in needs]
    mean = [rng.uniform(3, 12) for _ in needs]
    for _ in p.each_scenario(size):
        made = [p.column(0) for _ in needs]
        for y, lost, mu in zip(made, margin, mean):
            demand = round(mu * rng.lognormvariate(0, 0.5))
            p.row({y: 1, p.unmet(lost, demand): 1}, "=", demand)
        for part, x in enumerate(stock):
            p.row({y: need.get(part, 0) for y, need in zip(made, needs)} | {x: -1}, "<=", 0)
    return p


def roster(size: str, rng: random.Random) -> Program:
    """Rostering: staff 12 shifts of 8 hours, then call in whole crews for 4 hours."""
    p, periods = TwoStage(), range(12)
    staff = [p.column(price(rng, 190, 240), 30) for _ in periods]
    mean = [16 - 9 * math.cos(math.tau * t / 12) + rng.uniform(-2, 2) for t in periods]
    for _ in p.each_scenario(size):
        level, crews = rng.lognormvariate(0, 0.2), [p.column(price(rng, 420, 520), 4) for _ in periods]
        for t in periods:
            demand = round(mean[t] * level * rng.lognormvariate(0, 0.15))
            present: Terms = {staff[t - k]: 1 for k in range(4)} | {crews[t - k]: 3 for k in range(2)}
            p.row(present | {p.unmet(160, demand): 1}, ">=", demand)
    return p


def contracts(size: str, rng: random.Random) -> Program:
    """Capacity contracts: reserve any amount at 6 plants, then start lines and serve 5 markets."""
    p, plants, markets = TwoStage(), places(rng, 6), places(rng, 5)
    reserved = [p.continuous(price(rng, 2, 4), 120) for _ in plants]
    start = [price(rng, 60, 160) for _ in plants]
    mean = [rng.uniform(25, 60) for _ in markets]
    for _ in p.each_scenario(size):
        ship = [[p.continuous(round(6 * math.dist(a, c), 2)) for c in markets] for a in plants]
        for x, fee, out in zip(reserved, start, ship):
            running = p.column(fee, 1)
            p.row(dict.fromkeys(out, 1) | {x: -1}, "<=", 0)
            p.row(dict.fromkeys(out, 1) | {running: -120}, "<=", 0)
            p.row(dict.fromkeys(out, 1) | {running: -20}, ">=", 0)
        for k, mu in enumerate(mean):
            demand = round(mu * rng.lognormvariate(0, 0.4), 1)
            p.row({out[k]: 1 for out in ship} | {p.unmet(16, demand): 1}, ">=", demand)
    return p


def hydro(size: str, rng: random.Random) -> Program:
    """Multistage hydrothermal planning: 3 reservoirs in a cascade, and 3 units that are on or off."""
    p = Program()
    levels: list[list[int]] = []
    thermal = [
        (rng.randint(15, 25), rng.randint(45, 70), price(rng, 20, 45), price(rng, 200, 500)) for _ in range(3)
    ]
    for parent, stage, chance in even_tree(size):
        wet, level = rng.lognormvariate(0, 0.5), [p.continuous(0, 120) for _ in range(3)]
        supply: Terms = {p.continuous(chance * 200): 1}
        from_above: Terms = {}
        for k in range(3):
            turbine, spill = p.continuous(0, 45), p.continuous(0)
            before: Terms = {} if parent is None else {levels[parent][k]: -1}
            inflow = round((18, 7, 5)[k] * wet * rng.uniform(0.8, 1.2), 1) + 40 * (parent is None)
            p.row({level[k]: 1, turbine: 1, spill: 1} | before | from_above, "=", inflow)
            from_above, supply[turbine] = {turbine: -1, spill: -1}, (1.1, 0.9, 0.7)[k]
        for low, high, fuel, idle in thermal:
            power, on = p.continuous(chance * fuel), p.column(chance * idle, 1)
            p.row({power: 1, on: -high}, "<=", 0)
            p.row({power: 1, on: -low}, ">=", 0)
            supply[power] = 1
        p.row(supply, ">=", round(160 + 30 * math.sin(stage) + rng.gauss(0, 10), 1))
        levels.append(level)
    return p


def items(size: str, rng: random.Random) -> Program:
    """Multistage lot sizing: 4 items with set-ups share one machine."""
    p = Program()
    stocks: list[list[int]] = []
    kinds = [(price(rng, 60, 160), price(rng, 0.8, 2.2), rng.uniform(12, 28)) for _ in range(4)]
    for parent, _, chance in even_tree(size):
        stock: list[int] = []
        machine: Terms = {p.continuous(chance * 12): -1}
        for k, (fee, holding, mu) in enumerate(kinds):
            setup, made = p.column(chance * fee, 1), p.continuous(0)
            stock.append(p.continuous(chance * holding))
            before: Terms = {} if parent is None else {stocks[parent][k]: 1}
            p.row({made: 1, stock[k]: -1} | before, "=", round(mu * rng.lognormvariate(0, 0.35), 1))
            p.row({made: 1, setup: -130}, "<=", 0)
            machine |= {made: 1, setup: 8}
        p.row(machine, "<=", 150)
        stocks.append(stock)
    return p
