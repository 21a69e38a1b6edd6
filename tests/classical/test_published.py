"""A published crossed study, so that the headline figures are held to outside values.

Houf and Berman (1988) had 3 operators read 10 power modules 3 times. The mean squares and the
estimates are those of the SAS/STAT manual's VARCOMP example. The 95% limits are those that the R
package gaugerr gives, after Burdick, Borror and Montgomery (2005).
"""

import numpy as np
import pytest
from known import estimate

import bayesgauge as bg

MEAN_SQUARES = {
    "unit": 437.328395,
    "operator": 19.633333,
    "interaction": 2.695062,
    "error": 0.511111,
}
DEGREES_OF_FREEDOM = {"unit": 9, "operator": 2, "interaction": 18, "error": 60}
ESTIMATES = {
    "var_unit": 48.29259,
    "var_operator": 0.56461,
    "var_interaction": 0.72798,
    "var_error": 0.51111,
    "var_gauge": 1.80370,
    "var_total": 50.09630,
}
LIMITS = {
    "var_unit": (22.694519, 161.639184),
    "var_operator": (0.0729615, 25.750770),
    "var_interaction": (0.3327254, 1.7927202),
    "var_error": (0.3681575, 0.7575430),
    "var_gauge": (1.2062256, 27.017239),
    "rho": (1.6916795, 105.608953),
    "pct_rr": (100 * 0.009380075**0.5, 100 * 0.3715152548**0.5),
}


@pytest.fixture(scope="module")
def result():
    """Readings made to have the published mean squares, which are all that the methods use."""
    noise = np.random.default_rng(0).standard_normal((10, 3, 3))
    cells = noise.mean(axis=2, keepdims=True)
    units, operators = cells.mean(axis=1, keepdims=True), cells.mean(axis=0, keepdims=True)
    deviations = {
        "unit": units - noise.mean(),
        "operator": operators - noise.mean(),
        "interaction": cells - units - operators + noise.mean(),
        "error": noise - cells,
    }
    readings = np.full(noise.shape, 35.8)
    for term, deviation in deviations.items():
        sum_of_squares = MEAN_SQUARES[term] * DEGREES_OF_FREEDOM[term]
        readings += deviation * np.sqrt(sum_of_squares / np.mean(deviation**2) / noise.size)
    return bg.compare(bg.Study.from_array(readings), engine="none", lsl=18, usl=58)


@pytest.mark.parametrize("estimator", ["anova", "aiag", "reml"])
def test_the_estimates_are_the_published_ones(result, estimator):
    for parameter, published in (ESTIMATES | {"ptr": 0.20145}).items():
        assert estimate(result, parameter, estimator) == pytest.approx(published, abs=1e-5)


@pytest.mark.parametrize("parameter", LIMITS)
def test_the_headline_interval_is_the_published_one(result, parameter):
    row = result.summary().loc[parameter]
    assert (row["lower"], row["upper"]) == pytest.approx(LIMITS[parameter], rel=2e-6)
