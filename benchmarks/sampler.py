"""The sampling standard over the whole range of studies. Run: python benchmarks/sampler.py

Give `one_way`, `components` or `exact` to run only those.
"""

import itertools
import sys
from dataclasses import asdict

import numpy as np
from studies import by_default_terms, simulated

import bayesgauge as bg
from bayesgauge.analysis.fitting.engine import Engine
from bayesgauge.analysis.problem import pose
from bayesgauge.analysis.settings import Settings
from bayesgauge.bayes.exact.engine import exact_posterior
from bayesgauge.bayes.exact.sampler import POINTS
from bayesgauge.bayes.priors import PRIORS
from bayesgauge.core.data.study import stack_of


def report(title, results):
    summarise(title, [result.diagnostics for result in results])


def summarise(title, runs):
    print(
        f"{title}: {len(runs)} studies, {sum(d['divergences'] for d in runs)} divergences, "
        f"worst R-hat {max(d['r_hat'] for d in runs):.4f}, "
        f"least ESS {min(d['ess_bulk'] for d in runs):.0f}, "
        f"{sum(d['thinned'] > 1 for d in runs)} ran longer, "
        f"{sum(not d['agrees_with_exact'] for d in runs)} disagree with the exact posterior",
        flush=True,
    )


def study(rng, units, replicates, rho):
    effects = np.sqrt(rho) * rng.standard_normal((units, 1))
    return bg.Study.from_array(effects + rng.standard_normal((units, replicates)))


def one_way():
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


def components():
    """Each term's variance at 0 in turn, and then all of them, under the default prior."""
    for title, levels, nested in (
        ("One term, 8x2", {"lab": 8}, True),
        ("Site/day, 3x5x2", {"site": 3, "day": 5}, True),
        ("Day/run, 20x2x2", {"day": 20, "run": 2}, True),
        ("Three factors, 10x3x2x2", {"unit": 10, "operator": 3, "tester": 2}, False),
    ):
        design = by_default_terms(levels, nested)
        names = [term.name for term in design.terms[1:]]
        for missing in (0, 0.1):
            runs = []
            for seed, at_zero in enumerate([*([name] for name in names), names]):
                made = simulated(design, levels, dict.fromkeys(at_zero, 0), missing, seed)
                engine = Engine.choose(Settings(random_seed=seed), "components", "flat-sd")
                fit = engine.fit(pose(made, bg.Limits(), [], engine), stack_of([made]))
                runs.append(asdict(fit.diagnostics))
            summarise(f"{title}, {missing:.0%} missing", runs)


def exact():
    """The share of the exact engine's points that count, as the factors grow many."""
    for factors in (3, 4, 6, 10):
        levels = {"unit": 10, "operator": 3} | {f"factor{i}": 2 for i in range(2, factors)}
        design = by_default_terms(levels)
        balanced, with_gaps, earlier = (
            simulated(design, levels, {}, missing, seed) for seed, missing in enumerate((0, 0.1, 0))
        )
        previous = bg.Previous(earlier, other_operators=True).evidence(design)
        cases = {prior: (balanced, prior, []) for prior in PRIORS}
        cases["flat-sd, a tenth missing"] = (with_gaps, "flat-sd", [])
        cases["flat-sd, an earlier study"] = (balanced, "flat-sd", previous)
        for title, (made, prior, history) in cases.items():
            precision = exact_posterior(stack_of([made]), bg.Prior(prior), history).precision(0)
            share = precision.effective_sample_size / POINTS
            print(
                f"{factors} factors, {title}: {share:.1%}, error {precision.error:.4f}", flush=True
            )


if __name__ == "__main__":
    for bench in (one_way, components, exact):
        if bench.__name__ in sys.argv[1:] or not sys.argv[1:]:
            bench()
