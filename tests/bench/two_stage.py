"""A program with equally likely scenarios, which knows enough of them to be made averse to risk."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from program import Program, Terms

TAIL = 0.1
RISKS = {
    "cvar": "minimise half the mean and half the 90% CVaR of the later cost",
    "worst": "minimise the worst later cost",
    "tail": "keep the 90% CVaR of the shortfall under a limit",
    "service": "keep the mean shortfall under a limit",
    "chance": "allow a shortfall in at most 10% of the scenarios",
}


@dataclass
class Scenario:
    chance: float
    cost: Terms = field(default_factory=dict)
    shortfall: Terms = field(default_factory=dict)
    demand: float = 0  # no plan falls shorter than this


@dataclass
class TwoStage(Program):
    scenarios: list[Scenario] = field(default_factory=list)

    def each_scenario(self, size: str) -> Iterator[None]:
        """From here on, a column's cost is weighed by its scenario's probability."""
        for _ in range(int(size)):
            self.start_scenario()
            self.scenarios.append(Scenario(1 / int(size)))
            yield None

    def column(self, cost: float, upper: float | None = None, integer: bool = True) -> int:
        if self.scenarios and cost:
            self.scenarios[-1].cost[len(self.cost)] = cost
            cost *= self.scenarios[-1].chance
        return super().column(cost, upper, integer)

    def unmet(self, cost: float, demand: float) -> int:
        """A column for the part of a demand that is not met."""
        column = self.continuous(cost)
        self.scenarios[-1].shortfall[column] = 1
        self.scenarios[-1].demand += demand
        return column

    def averse(self, risk: str) -> Program:
        """With one of RISKS written out as rows. The last three have a row across all scenarios."""
        p = Program(list(self.cost), list(self.upper), list(self.integer), list(self.rows))
        usual_demand = sum(s.chance * s.demand for s in self.scenarios)
        if risk in ("cvar", "worst"):
            share = 0.5 if risk == "cvar" else 1
            level = p.continuous(share)
            for s in self.scenarios:
                for j in s.cost:
                    p.cost[j] *= 1 - share
                excess: Terms = {p.continuous(share * s.chance / TAIL): -1} if risk == "cvar" else {}
                p.row(s.cost | {level: -1} | excess, "<=", 0)
        elif risk == "tail":
            level = p.continuous(0)
            tail: Terms = {level: 1}
            for s in self.scenarios:
                over = p.continuous(0)
                p.row(s.shortfall | {level: -1, over: -1}, "<=", 0)
                tail[over] = s.chance / TAIL
            p.row(tail, "<=", round(0.01 * usual_demand, 2))
        elif risk == "service":
            mean = {j: s.chance for s in self.scenarios for j in s.shortfall}
            p.row(mean, "<=", round(0.001 * usual_demand, 3))
        else:
            excused = [p.column(0, 1) for _ in self.scenarios]
            for s, excuse in zip(self.scenarios, excused):
                p.row(s.shortfall | {excuse: -s.demand}, "<=", 0)
            p.row(dict.fromkeys(excused, 1), "<=", len(self.scenarios) // 10)
        return p
