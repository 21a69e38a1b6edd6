"""The tables against scipy.stats, between their nodes and beyond their ends."""

import numpy as np
import pytest
from scipy import stats

from bayesgauge.core.numerics.lookup import log_chi2_above, t_below

DFS = [1, 2, 2.7, 29, 1999, 2001, 1e5]
SCORES = np.random.default_rng(0).normal(size=4000) * np.repeat([1, 3, 20, 1e3], 1000)


@pytest.mark.parametrize("df", DFS)
def test_chi2(df):
    x = np.minimum(SCORES * np.sqrt(2 / df), 50)
    chi2, found = np.maximum(df * np.exp(x), 1e-300), log_chi2_above(df, x)
    np.testing.assert_allclose(found.probability, stats.chi2.sf(chi2, df), rtol=0, atol=1e-9)
    density = stats.chi2.pdf(chi2, df) * chi2
    np.testing.assert_allclose(found.density, density, rtol=0, atol=1e-6 * density.max())


@pytest.mark.parametrize("df", DFS)
def test_t(df):
    x = np.concatenate([SCORES, [-1e12, 1e12]])
    found = t_below(df, x)
    np.testing.assert_allclose(found.probability, stats.t.cdf(x, df), rtol=0, atol=1e-9)
    np.testing.assert_allclose(found.density, stats.t.pdf(x, df), rtol=0, atol=1e-6)


def test_degrees_of_freedom_broadcast():
    df, x = np.array([[3], [40]]), np.linspace(-4, 4, 30).reshape(3, 2, 5)
    np.testing.assert_allclose(t_below(df, x).probability, stats.t.cdf(x, df), atol=1e-9)


def test_the_ends_and_nan():
    found = log_chi2_above(5, np.array([-np.inf, np.inf, np.nan])).probability
    np.testing.assert_array_equal(found, [1, 0, np.nan])
