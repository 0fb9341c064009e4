"""The programs of the benchmark, by group."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Case:
    """Named by the generator's arguments or, when public, by its file or folder."""

    name: str
    optimum: float | None = None  # where it is known from elsewhere
    ahead: tuple[str, ...] = ()  # the peer that has done best on it, where that is not HiGHS
    public: bool = False

    def variant(self, flag: str) -> "Case":
        return replace(self, name=f"{self.name} {flag}")

    @property
    def scenarios(self) -> int:
        """Of a generated program with stages."""
        family, size = self.name.split()[:2]
        if "x" in size:
            children, stages = map(int, size.split("x"))
            return int(children ** (stages - 1))
        return int(size) ** 2 if family == "knapsack" else int(size)


def public(name: str, optimum: float | None = None, *ahead: str) -> Case:
    return Case(name, optimum, ahead, public=True)


GENERATED = [
    Case("batches 100", 27446, ("scip",)),
    Case("batches 1000", 269790),
    Case("batches 10000", 2697874),
    Case("knapsack 21", -54080),
    Case("knapsack 101", -1233872),
    Case("knapsack 317", -12104638),
    Case("lotsize 3x5", 43638),
    Case("lotsize 3x7", 538216),
    Case("lotsize 3x9", 6163069),
    Case("lotsize 3x11", 67335593),
    Case("lotsize 2x14", 11701722),
    Case("expansion 3x5", 32008),
    Case("expansion 3x7", 374724, ("scip",)),
    Case("expansion 3x9", 4069537, ("scip",)),
    Case("expansion 10x5", 3959322),
]
PUBLIC = [
    public("sslp_10_50_50", -364.640),
    public("sslp_10_50_500", -349.136),
    public("sslp_10_50_2000", -347.262),
    public("sslp_15_45_5", -262.400, "cbc"),
    public("sslp_15_45_15", -253.602333, "scip"),
    public("dcap243_300", 2559.212294),
    public("dcap332_300", 1252.773740, "cbc"),
    public("dcap342_500", 1904.660564, "scip"),
]
CONTINUOUS = [public("pltexpA5_6", -23.214073), public("stormG2_125", 15512091.18)]
PLANNING = [
    Case(name) for name in ("commitment 200", "network 500", "fleet 200", "portfolio 4x5", "production 3x7")
]
UNSTRUCTURED = [
    *(public(f"{name}.mps") for name in ("afiro", "boeing2", "e226", "forplan", "egout", "flugpl", "lseu")),
    *(Case(name) for name in ("cover 300x1500", "packing 10x42", "linear 5000x3000")),
]

NAMED = {case.name: case for case in GENERATED + PUBLIC + PLANNING}
BATCHES_100000 = Case("batches 100000", 26976014)
BATCHES_MILLION = Case("batches 1000000")
MILLION = Case("knapsack 1001", -120805172)

SCALING_STEPS = [
    (NAMED["batches 10000"], BATCHES_100000),
    (BATCHES_100000, BATCHES_MILLION),
    (NAMED["lotsize 3x9"], NAMED["lotsize 3x11"]),
]
THREADED = [NAMED["sslp_10_50_2000"], BATCHES_100000, NAMED["lotsize 3x11"]]
SHUFFLED = [NAMED[name] for name in ("batches 10000", "knapsack 317", "lotsize 3x9", "expansion 3x9")]
SPLIT = [NAMED[name] for name in ("batches 10000", "knapsack 101", "network 500")]
SHIFTED = [Case(f"shifted 1000x{shift}") for shift in ("1e3", "1e6", "1e9", "1e12")]
