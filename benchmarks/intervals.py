"""The coverages in docs/accuracy.md. Run: python benchmarks/intervals.py"""

import numpy as np
import xarray as xr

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


def stale_baseline():
    options = {"parameters": ["pct_rr"], "estimators": [], "replications": 4000, "workers": 2}
    for ratio in (0.5, 1, 1.5, 2):
        columns = [
            bg.simulate(
                "10x3",
                24,
                history=[bg.SimulatedBaseline(100, sd_ratio=ratio, doubt=doubt)],
                methods=[how],
                **options,
            )
            for how, doubt in (("bayes-study-only", 0), ("bayes", 0), ("bayes", 0.2))
        ]
        print(f"baseline SD × {ratio}", *map(cover_and_width, columns), sep=" | ", flush=True)
    for ratio in (0.33, 0.5, 1, 2):
        history = [bg.SimulatedPrevious(20, sd_ratio=ratio)]
        found = bg.simulate("10x3", 24, history=history, methods=["bayes"], **options)
        print(f"earlier σ_ε × {ratio}", cover_and_width(found), sep=" | ", flush=True)


def cover_and_width(found: xr.Dataset):
    return f"{found['coverage'].item():.3f}, {found['width'].item():.1f}"


if __name__ == "__main__":
    balanced()
    near_zero()
    unbalanced()
    stale_baseline()
