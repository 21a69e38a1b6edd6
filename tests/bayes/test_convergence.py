import numpy as np
import pytest

from bayesgauge.bayes.compat import arviz
from bayesgauge.bayes.convergence import convergence

RNG = np.random.default_rng(0)
CHAINS = {
    "mixed": RNG.standard_cauchy((4, 300)),
    "wandering, with ties": RNG.normal(size=(4, 300)).cumsum(axis=1).round(),
    "of unequal spread": RNG.normal(size=(2, 300)) * [[1], [5]],
    "odd": RNG.normal(size=(3, 51)),
    "shortest": RNG.normal(size=(2, 5)),
}


@pytest.mark.parametrize("name", CHAINS)
def test_the_measures_are_arviz_s_own(name):
    draws, az = CHAINS[name], arviz()
    expected = float(az.rhat(draws)), float(az.ess(draws, method="bulk"))
    assert convergence(draws) == pytest.approx(expected)


def test_what_cannot_be_told_is_nan():
    assert np.isnan(convergence(CHAINS["mixed"][:1]).r_hat)
    assert np.isnan(convergence(np.where(CHAINS["odd"] > 2, np.nan, 1.0))).all()
