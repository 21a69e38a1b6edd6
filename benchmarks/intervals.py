"""The coverages in docs/accuracy.md. Run: python benchmarks/intervals.py"""

import sys

import numpy as np

import bayesgauge as bg

PAPER = ["6x16", "8x12", "12x8", "24x4", "32x3", "48x2"]
HEADLINE = {"var_unit": "mls", "var_error": "exact", "var_total": "mls", "rho": "exact"}


def balanced():
    options = {"parameters": list(HEADLINE), "estimators": [], "methods": ["exact", "mls", "bayes"]}
    for level in (0.9, 0.95):
        grids = [
            bg.evaluate(PAPER, 0.5, [1, 0.5, 0.1], ci_prob=level, **options),
            bg.evaluate(["10x3", "5x6"], [1, 3, 10, 100, 1000], ci_prob=level, **options),
        ]
        for name, method in HEADLINE.items():
            cells = []
            for how in (method, "bayes"):
                parts = [
                    g["coverage"].sel({"parameter": name, "method": how}).to_series() for g in grids
                ]
                values = np.concatenate(parts)
                worst = [key for part in parts for key in part.index][
                    np.abs(values - level).argmax()
                ]
                cells.append(f"{how} {values.min():.3f} to {values.max():.3f}, furthest at {worst}")
            print(level, name, *cells, sep=" | ")


def near_zero():
    found = bg.evaluate(
        "10x3",
        [0, 0.01, 0.03, 0.1, 0.3],
        parameters=["rho"],
        estimators=[],
        methods=["exact", "bayes"],
    )
    print(found["coverage"].squeeze().to_pandas().round(3))


def unbalanced():
    plans = ["8x3+2x2", "5x5+5x1", "2x20+8x2", "1x50+9x1"]
    options = {"parameters": ["var_unit", "var_total"], "estimators": [], "methods": ["mls", "gpq"]}
    found = bg.simulate(plans, [0.02, 0.1, 1, 25], replications=20_000, workers=2, **options)
    print(found["coverage"].squeeze().to_series().unstack(["parameter", "method"]).round(3))


def stale_history():
    options = {"parameters": ["pct_rr"], "estimators": [], "replications": 4000, "workers": 2}
    alone = bg.simulate("10x3", 24, methods=["bayes"], **options)
    print(f"No history: {alone['coverage'].item():.3f}, width {alone['width'].item():.1f}")
    for name, kind, size in (
        ("Baseline", bg.SimulatedBaseline, 100),
        ("Earlier study", bg.SimulatedPrevious, 20),
    ):
        for doubt in (0, 0.2, 0.5):
            cells = []
            for ratio in (0.2, 0.33, 0.5, 0.67, 1, 1.5, 2, 3):
                history = [kind(size, sd_ratio=ratio, doubt=doubt)]
                found = bg.simulate("10x3", 24, history=history, methods=["bayes"], **options)
                width = found["width"].item() / alone["width"].item()
                cells.append(
                    f"{found['coverage'].item():.2f}" + (f" ({width:.2f})" if ratio == 1 else "")
                )
            print(f"| {name}, doubt {doubt}", *cells, sep=" | ", end=" |\n", flush=True)


def one_limit_coverage(sizes, rho, distance, studies):
    """How often `gpq` and `bayes` cover PTR, with a limit so many process SDs from the mean.

    Studies whose mean falls beyond the limit have no PTR, and are left out.
    """
    rng, usl = np.random.default_rng(0), distance * np.sqrt(1 + rho)
    drawn = [
        bg.Study.from_array([rng.normal(rng.normal(0, rho**0.5), 1, n) for n in sizes])
        for _ in range(studies)
    ]
    table = bg.compare_many(drawn, usl=usl).table["interval"]
    ends = table.sel({"parameter": "ptr", "method": ["gpq", "bayes"]}).dropna("study").values
    return ((ends[..., 0] <= 3 / usl) & (3 / usl <= ends[..., 1])).mean(axis=0)


def one_limit():
    plans = {"5x3": [3] * 5, "10x3": [3] * 10, "5x5+5x1": [5] * 5 + [1] * 5}
    for plan, sizes in plans.items():
        cells = [one_limit_coverage(sizes, 24, distance, 1500) for distance in (1, 3)]
        print(
            f"| {plan}",
            *(f"{a:.3f} / {b:.3f}" for a, b in cells),
            sep=" | ",
            end=" |\n",
            flush=True,
        )


if __name__ == "__main__":
    for table in (balanced, near_zero, unbalanced, stale_history, one_limit):
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            table()
