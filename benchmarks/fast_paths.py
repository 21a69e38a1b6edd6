"""What each fast path gains over the general code that it stands in for. Run: make bench

A path that gains little should go. Both sides of a ratio are timed in the same run.
"""

import numpy as np
from studies import crossed, one_way
from timing import timed

import bayesgauge as bg
from bayesgauge.bayes.exact.balanced import BalancedPosteriors
from bayesgauge.bayes.exact.engine import exact_posterior
from bayesgauge.bayes.exact.importance import ImportancePosterior
from bayesgauge.bayes.exact.sampler import POINTS, ImportanceSampler
from bayesgauge.classical.estimators import reml
from bayesgauge.classical.maximum_likelihood import search_for_maximum
from bayesgauge.core.data.study import anova_of, stack_of
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.decomposition import Sweeps
from bayesgauge.core.design.likelihood.blocks import BlockLikelihood
from bayesgauge.core.design.likelihood.choice import likelihood_of
from bayesgauge.core.design.unweighted_means import UnweightedMeans

STUDIES = 100


def row(work, fast, general):
    fast_seconds, general_seconds = timed(fast, 3), timed(general, 3)
    gain = general_seconds / fast_seconds
    print(f"{work:52}{fast_seconds:10.3g}{general_seconds:10.3g}{gain:9.1f}×", flush=True)


def stack(make):
    return stack_of([bg.Study.from_array(make(seed)) for seed in range(STUDIES)])


def likelihoods():
    for name, readings in (
        ("One-way likelihood, 10×3", one_way(0)),
        ("Balanced likelihood, 10×3×3", crossed(0)),
        ("Unit-by-operator likelihood, 10×3×3 with gaps", crossed(0, missing=0.2)),
        ("  100×3×3 with gaps", crossed(0, 100, missing=0.2)),
    ):
        study = bg.Study.from_array(readings)
        cells, variances = study.data.cells, study.data.design.variances
        ratios = {variance: np.geomspace(0.01, 100, POINTS) for variance in variances}
        ratios["var_error"] = np.ones(POINTS)
        row(
            name,
            lambda study=study, ratios=ratios: likelihood_of(anova_of(study)).integrate(ratios),
            lambda cells=cells, ratios=ratios: BlockLikelihood(
                Anova.of_cells(cells), cells
            ).integrate(ratios),
        )


def one_way_with_a_gap(seed):
    readings = one_way(seed)
    readings[0, 0] = np.nan
    return readings


def maxima():
    for name, anova in (
        ("REML by pooling, 100 crossed studies", stack(crossed)),
        ("REML by the one-way profile, 100 studies with a gap", stack(one_way_with_a_gap)),
    ):
        row(
            name,
            lambda anova=anova: reml(anova),
            lambda anova=anova: [
                search_for_maximum(anova[i], [], restricted=True) for i in range(STUDIES)
            ],
        )


def posteriors():
    def median(posterior, anova):
        return lambda: posterior(anova, bg.Prior()).quantiles("rho", [0.5])

    for name, fast, anova in (
        ("Quadrature, 100 one-way studies", exact_posterior, stack(one_way)),
        ("Stacked posteriors, 100 crossed studies", BalancedPosteriors, stack(crossed)),
    ):
        row(name, median(fast, anova), median(ImportancePosterior, anova))

    anova = stack(crossed)[0]
    sampler = ImportanceSampler(anova, likelihood_of(anova), bg.Prior(), [])
    row("Points without weights, 10×3×3", sampler.try_without_weights, sampler.with_weights)


def sums_of_squares():
    cells = stack(crossed).cells

    def by(decomposition):
        return lambda: decomposition(cells.arrangement).sums_of_squares(cells.means)

    row("Sums of squares by sweeps, 100 crossed studies", by(Sweeps), by(UnweightedMeans))


if __name__ == "__main__":
    print(f"{'':52}{'fast, s':>10}{'general':>10}{'gain':>10}")
    for bench in (likelihoods, maxima, posteriors, sums_of_squares):
        bench()
