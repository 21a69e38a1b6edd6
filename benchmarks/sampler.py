"""The sampling standard over the whole range of studies. Run: python benchmarks/sampler.py"""

import itertools

import numpy as np

import bayesgauge as bg


def report(title, results):
    found = [result.diagnostics for result in results]
    print(
        f"{title}: {len(found)} studies, {sum(d['divergences'] for d in found)} divergences, "
        f"worst R-hat {max(d['r_hat'] for d in found):.4f}, "
        f"least ESS {min(d['ess_bulk'] for d in found):.0f}, "
        f"{sum(d['thinned'] > 1 for d in found)} ran longer, "
        f"{sum(not d['agrees_with_exact'] for d in found)} disagree with the exact posterior",
        flush=True,
    )


def study(rng, units, replicates, rho):
    effects = np.sqrt(rho) * rng.standard_normal((units, 1))
    return bg.Study.from_array(effects + rng.standard_normal((units, replicates)))


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    grid = itertools.product((3, 5, 10, 30, 1000), (2, 3, 10), (0, 0.1, 1, 100, 1e4, 1e8), range(2))
    report(
        "No history", (bg.compare(study(rng, a, r, rho), random_seed=i) for a, r, rho, i in grid)
    )
    grid = itertools.product(
        (0.5, 24, 1e4), (100, 500, 2000, 50_000), (0.5, 1, 1.5, 1.75, 2), range(2)
    )
    report(
        "10x3 with a baseline",
        (
            bg.compare(
                study(rng, 10, 3, rho),
                history=[bg.Baseline(n=n, sd=k * np.sqrt(1 + rho))],
                random_seed=i,
            )
            for rho, n, k, i in grid
        ),
    )
