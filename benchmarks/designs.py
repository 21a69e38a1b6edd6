"""Coverage in expanded and precision studies, as in docs/accuracy.md.

Run: python benchmarks/designs.py [times as many studies] [the start of a design's title]
"""

import itertools
import sys
from typing import NamedTuple

import numpy as np

import bayesgauge as bg

LEAST_WANTED = 0.88
TRUE_PCT_RR = 20


class Design(NamedTuple):
    """`terms` are all but the units' and the error, from the top of the ANOVA table down."""

    title: str
    plan: str
    factors: list[str]
    terms: list[str]

    @property
    def is_gauge(self):
        return "unit" in self.factors


def crossed(title, plan, *others):
    """A gauge study's default terms: each factor, each interaction of two, and the cell."""
    factors = ["unit", *others]
    pairs = map(":".join, itertools.combinations(factors, 2))
    return Design(title, plan, factors, [*others, *pairs, ":".join(factors)])


THREE_FACTORS = crossed("10×3×2×2, with testers", "10x3x2x2", "operator", "tester")
DESIGNS = [
    THREE_FACTORS,
    Design(
        "10×3×2×2×2, slots in testers",
        "10x3x2x2x2",
        ["unit", "operator", "tester/slot"],
        [*THREE_FACTORS.terms[:-1], "slot", "unit:slot", "operator:slot", "unit:operator:slot"],
    ),
    crossed("10×3×2×2×2, four crossed", "10x3x2x2x2", "operator", "tester", "fixture"),
    Design("20 days / 2 runs / 2", "20x2x2", ["day/run"], ["day", "run"]),
    Design("3 sites / 5 days / 5", "3x5x5", ["site/day"], ["site", "day"]),
    Design("5 runs / 5", "5x5", ["run"], ["run"]),
    Design("8 laboratories / 3", "8x3", ["site"], ["site"]),
]

# By parameter, the confidence interval that heads a result, and any that is shown beside it.
OF_GAUGE = {
    "pct_rr": ["mls", "gpq"],
    "pct_rr_fixed": ["mls", "gpq"],
    "sd_total": ["mls"],
    "sd_error": ["exact"],
}
OF_PRECISION = {
    "sd_within_lab": ["satterthwaite", "mls"],
    "sd_total": ["satterthwaite", "mls"],
    "sd_error": ["exact"],
}
COLUMNS = ("pct_rr", "pct_rr_fixed", "sd_within_lab", "sd_total", "sd_error")


class Studies(NamedTuple):
    """How many for each mix."""

    confidence: int
    credible: int


# By whether it is a gauge study, and the share that is missing. A study with gaps is fitted alone.
STUDIES = {
    (True, 0.0): Studies(4000, 400),
    (True, 0.1): Studies(140, 50),
    (False, 0.0): Studies(4000, 1000),
    (False, 0.1): Studies(400, 100),
}


def mixes(design):
    """The variance of each term, where the error's is 1."""
    return {
        "repeatability alone": {},
        "all small": dict.fromkeys(design.terms, 0.1),
        "all equal": dict.fromkeys(design.terms, 1.0),
        "one dominant": {design.terms[0]: 9.0},
    }


def coverage(design, variances, missing, methods, studies):
    """By parameter and method. A study without an interval counts as a miss."""
    var_gauge = 1 + sum(variances.values())
    results = bg.simulate(
        design.plan,
        var_gauge * ((100 / TRUE_PCT_RR) ** 2 - 1) if design.is_gauge else None,
        factors=design.factors,
        variances=variances,
        missing=missing,
        parameters=list(OF_GAUGE if design.is_gauge else OF_PRECISION),
        estimators=[],
        methods=methods,
        replications=studies,
    )
    covered = results["coverage"] * (1 - results["undefined"])
    return covered.to_series().groupby(["parameter", "method"]).first()


def least_coverage(design, missing, times):
    """The least over the mixes, by parameter and method; and a line on each that falls short."""
    shown = OF_GAUGE if design.is_gauge else OF_PRECISION
    classical = list(dict.fromkeys(itertools.chain(*shown.values())))
    counts, least, shortfalls = STUDIES[design.is_gauge, missing], {}, []
    for mix, variances in mixes(design).items():
        runs = [(classical, counts.confidence * times), (["bayes"], counts.credible * times)]
        # Such a posterior takes seconds, so it gets one mix only: repeatability alone.
        if design.is_gauge and missing and variances:
            runs.pop()
        for methods, studies in runs:
            covered = coverage(design, variances, missing, methods, studies)
            for (name, method), share in covered.items():
                if method not in (*shown[name], "bayes"):
                    continue
                least[name, method] = min(share, least.get((name, method), 1.0))
                if share < LEAST_WANTED:
                    error = np.sqrt(share * (1 - share) / studies)
                    shortfalls.append(f"{mix}: {name} by {method}, {share:.3f} ± {error:.3f}")
    return least, shortfalls


def cell(name, classical, least):
    """Such as "0.93 (0.95) / 0.96": the headline, any other in brackets, and the credible."""

    def share(method):
        text = f"{least[name, method]:.2f}"
        return f"**{text}**" if least[name, method] < LEAST_WANTED else text

    headline, *others = classical
    return f"{share(headline)}{''.join(f' ({share(x)})' for x in others)} / {share('bayes')}"


def main(times=1, title=""):
    notes = []
    for design, missing in itertools.product(DESIGNS, (0.0, 0.1)):
        if not design.title.startswith(title):
            continue
        shown = OF_GAUGE if design.is_gauge else OF_PRECISION
        least, shortfalls = least_coverage(design, missing, int(times))
        cells = [cell(name, shown[name], least) if name in shown else "" for name in COLUMNS]
        row = "The same, with gaps" if missing else design.title
        print("|", " | ".join([row, *cells]), "|", flush=True)
        notes += [f"{design.title}, {missing:.0%} missing, {line}" for line in shortfalls]
    print(f"\nUnder {LEAST_WANTED}:", *notes, sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
