"""Simulation-based calibration of both engines (Talts et al. 2018).

Gauges are drawn from a proper prior and studied. If the posterior is right, the share of it below
the truth is uniform. Run: python benchmarks/calibration.py [studies]
"""

import sys

import numpy as np
from scipy import stats

import bayesgauge as bg

PRIOR = bg.Prior(sd_unit=bg.HalfT(3.0), sd_error=bg.LogNormal(1.0, 0.7))
SIZES = (1, 2, 3, 3, 4, 2)
BASELINE = 40  # undoubted: history that has changed has no distribution to draw from
NAMES = ("mu", "sd_unit", "sd_error", "rho", "true_value")


def ranks(engine, studies, with_history, draws=500):
    """For each study and each of NAMES, the share of draws below the truth."""
    rng = np.random.default_rng([studies, with_history])
    found = []
    for seed in range(studies):
        sd_unit, sd_error = 3.0 * abs(rng.standard_t(3)), np.exp(0.7 * rng.standard_normal())
        # The prior on μ is flat, and a location's ranks are then uniform at any fixed value.
        true = 10 + sd_unit * rng.standard_normal(len(SIZES))
        study = bg.Study.from_array(
            [rng.normal(t, sd_error, n) for t, n in zip(true, SIZES, strict=True)]
        )
        df = BASELINE - 1
        ratio = rng.chisquare(df) / df
        baseline = bg.Baseline(n=BASELINE, sd=np.hypot(sd_unit, sd_error) * ratio**0.5, doubt=0)
        history = [baseline] if with_history else []
        result = bg.compare(
            study, prior=PRIOR, history=history, engine=engine, draws=draws, random_seed=seed
        )
        posterior = result.datatree["posterior"].to_dataset().isel(unit=0)
        truth = (10, sd_unit, sd_error, (sd_unit / sd_error) ** 2, true[0])
        found.append(
            [(posterior[name].values < x).mean() for name, x in zip(NAMES, truth, strict=True)]
        )
    return np.array(found)


def uniformity(shares):
    """The Kolmogorov–Smirnov p-value of each column."""
    return stats.kstest(shares, "uniform", axis=0).pvalue


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    print(f"p-values for uniform ranks, {count} studies a row: {', '.join(NAMES)}")
    for engine in ("exact", "pymc"):
        for with_history in (False, True):
            p = uniformity(ranks(engine, count, with_history))
            print(
                f"{engine:6} {'baseline' if with_history else 'alone':9}",
                *(f"{x:6.3f}" for x in p),
                flush=True,
            )
