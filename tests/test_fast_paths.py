"""Each fast path, against the general code that it stands in for.

Those of the likelihood are in core/design/test_likelihood.py, and those for balanced posteriors in
bayes/exact/test_equal_points.py.
"""

import numpy as np
import pytest
from known import crossed_readings

import bayesgauge as bg
from bayesgauge.bayes.exact.engine import exact_posterior
from bayesgauge.bayes.exact.importance import ImportancePosterior
from bayesgauge.bayes.exact.one_way.quadrature import Quadrature
from bayesgauge.classical import estimators
from bayesgauge.classical.maximum_likelihood import search_for_maximum
from bayesgauge.core.data.study import anova_of
from bayesgauge.core.design.anova import Anova

SDS = (1.5, 0.5, 0.4, 1)  # so that some components come out at 0


def study_of(kind, seed):
    missing = 0.25 if kind == "one-way, gaps" else 0
    if kind.startswith("one-way"):
        return bg.Study.from_array(crossed_readings((7, 1, 4), SDS, seed, missing)[:, 0])
    values = crossed_readings((5, 3, 1 if kind == "no repeats" else 2), SDS, seed)
    return bg.Study.from_array(values, design="nested" if kind == "nested" else "auto")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["one-way", "one-way, gaps", "crossed", "no repeats", "nested"])
@pytest.mark.parametrize("method", ["reml", "ml"])
def test_pooling_and_the_one_way_profile_find_the_maximum_that_the_search_does(kind, method):
    for seed in range(12):
        study = study_of(kind, seed)
        fast = getattr(estimators, method)(anova_of(study)[None])
        general = Anova.of_cells(study.data.cells)
        searched = search_for_maximum(general, [], restricted=method == "reml")
        assert {name: fast[name][0] for name in searched} == pytest.approx(searched, abs=1e-4)


@pytest.mark.parametrize("kind", ["one-way", "one-way, gaps"])
@pytest.mark.parametrize("prior", ["reference", "half-t", "uniform-icc"])
@pytest.mark.parametrize("history", [[], bg.Baseline(n=40, sd=2.2).evidence()], ids=["", "history"])
def test_quadrature_gives_the_posterior_that_the_importance_sampler_does(kind, prior, history):
    stack, levels = anova_of(study_of(kind, 0))[None], np.array([0.025, 0.5, 0.975])
    fast = exact_posterior(stack, bg.Prior(prior), history)
    assert isinstance(fast, Quadrature)
    general = ImportancePosterior(stack, bg.Prior(prior), history)
    for base in ("mu", "var_unit", "var_error", "var_total", "rho"):
        # The error that the sampler states is that of ρ. The docs promise 0.003 of any probability.
        error = 3 * general.precision(0).error if base == "rho" else 0.003
        below = general.cdf(base, fast.quantiles(base, levels))[:, 0]
        assert below == pytest.approx(levels, abs=error)
