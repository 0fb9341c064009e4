"""The programs of the benchmark, by class of model."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Case:
    """Named by the generator's arguments or, when public, by its files or their folder; then any flags."""

    name: str
    best: float | None = None  # the objective of the best plan that is known from elsewhere
    public: bool = False

    @property
    def sign(self) -> int:
        """That makes its objective one to minimise."""
        return -1 if "--sense max" in self.name else 1


def public(name: str, best: float | None = None) -> Case:
    return Case(name, best, public=True)


# With two runs at a time and the usual limit, these take under twenty minutes.
CLASSES = {
    "Many small blocks": [
        Case("batches 1000", 269790),
        Case("knapsack 21", -54080),
        Case("network 500", 1398.541053),
        public("sslp_10_50_50", -364.640),
        public("sslp_15_45_5", -262.400),
        public("dcap243_300", 2559.212294),
    ],
    "Wide first stage": [
        public("cap101_250", 733827.3168),
        public("cap124_250", 856388.821),
        public("r04.6_16", 64326.2951),
        public("r05.9_64", 499969.5187),
        public("netdes-30-10-L-01", 86584.8),
        public("snip0_30_3", 0.2164292),
        public("sslp1_20_100_50_var", -994.18),
        public("CARGO_10", 773.663),
        Case("facility 100", 10164.18593),
        Case("facility 1000", 10165.0294),
        Case("design 50", 3543.12038),
        Case("commitment 50", 636810.8715),
    ],
    "Integer recourse": [
        public("sslp1_40_50_50", -390.8),
        public("cflp_10_10_100", 7066.328978),
        public("cflp_25_25_100", 12009.14503),
        public("smkp_7", 9645.6),
        public("sizes5", 225532),
        public("SIZES_100", 219612.0653),
        public("AIRLIFT_1000", 284539.1224),
        public("PHONE_1000", 125.129),
        Case("assemble 200", 2616.4222),
        Case("roster 200", 12391.64),
        Case("contracts 200", 1481.328925),
    ],
    "Heavy blocks": [
        public("semi2", 1711.347336),
        public("nf_1ef3", 151810.7333),
        public("mptsp_D0_50_10", 2067.819713),
        public("suc_SpringWE_3"),
        public("saphir-50 --sense max", 129505616.3),
        public("20term_1000", 254229.8299),
    ],
    "Many stages": [
        public("forestry_18scenarios", -4883861.071),
        public("sldp_4", 2.121180089),
        public("gep_5", 2079457.111),
        public("aircond", 1631.502339),
        Case("hydro 3x6", 16436.59663),
        Case("items 3x5", 1375.033407),
        Case("lotsize 3x7", 538216),
        Case("portfolio 4x5", -200.9863854),
    ],
    "Risk": [
        Case("facility 100 --risk cvar", 11527.97586),
        Case("facility 100 --risk worst", 13572.389),
        Case("facility 100 --risk tail", 11161.64046),
        Case("facility 100 --risk service", 11161.64046),
        Case("facility 100 --risk chance", 10220.03042),
        Case("assemble 200 --risk chance", 3405.10725),
        Case("depots"),
        Case("depots --cvar 0.95"),
        Case("depots expected"),
        Case("depots chance"),
    ],
    "No structure": [
        *map(public, ("bell5", "blend2", "dcmulti", "gesa2", "p0548", "sp150x300d")),
        Case("cover 300x1500", 120),
    ],
}

# For a longer run.
FURTHER = {
    "Many small blocks": [
        Case("batches 100", 27446),
        Case("batches 10000", 2697874),
        Case("knapsack 101", -1233872),
        Case("peakers 200", 41222.77318),
        public("sslp_10_50_500", -349.136),
        public("sslp_10_50_2000", -347.2625),
        public("sslp_15_45_15", -253.602333),
        public("dcap332_300", 1252.773740),
        public("dcap342_500", 1904.660564),
    ],
    "Integer recourse": [Case("fleet 200", 5743.486062)],
    "Heavy blocks": [public("stormG2_125", 15512091.18)],
    "Many stages": [
        Case("expansion 3x5", 32008),
        Case("expansion 3x7", 374724),
        Case("production 3x7", 646.1675575),
        public("pltexpA5_6", -23.214071),
    ],
    "No structure": [
        *map(public, ("egout", "enigma", "flugpl", "gt2", "lseu", "misc03", "rgn")),
        Case("packing 10x42", -2723),
        Case("linear 5000x3000", -46945.87671),
    ],
}

# proxilp alone, to the optimum: size, and then the form of the file.
SCALING = [
    Case("batches 1000", 269790),
    Case("batches 10000", 2697874),
    Case("batches 100000", 26976014),
    Case("lotsize 3x7", 538216),
    Case("lotsize 3x9", 6163069),
    Case("lotsize 3x11", 67335593),
    Case("batches 10000 --shuffle", 2697874),
    Case("batches 10000 --split", 2697874),
    Case("shifted 1000x1e3", 21269790),
    Case("shifted 1000x1e12", 21000000000269790),
]
MILLION = [Case("batches 1000000", 269935296), Case("knapsack 1001", -120805172)]


def by_class(further: bool = True) -> dict[str, list[Case]]:
    return {kind: cases + (FURTHER.get(kind, []) if further else []) for kind, cases in CLASSES.items()}
