"""Each closed form against brute-force simulation or the paper's tables."""

import numpy as np
import pytest
from known import binomial_error, stack
from scipy import stats

from bayesgauge import InputError, Stats, theory
from bayesgauge.classical.methods import ESTIMATORS
from bayesgauge.classical.one_way.intervals import rho_test
from bayesgauge.classical.significance import sd_error_test
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.parameters import parameters_of
from bayesgauge.core.design.terms import ONE_WAY

COUNT = 200_000


@pytest.fixture(scope="module")
def studies():
    return stack([4] * 7, 0.6, 2, COUNT)


@pytest.mark.parametrize("estimator", ["anova", "nanova", "ml"])
@pytest.mark.parametrize(
    ("parameter", "truth"), [("var_unit", 0.6), ("var_error", 2), ("rho", 0.3)]
)
def test_moments(studies, estimator, parameter, truth):
    x = parameters_of(ONE_WAY).with_bases(ESTIMATORS[estimator](Anova.of_stats(studies)))[parameter]
    found = theory.moments(parameter, estimator, 7, 4, 0.6, 2)
    terms = {
        "expectation": x,
        "bias": x - truth,
        "relative_bias": x / truth - 1,
        "variance": (x - x.mean()) ** 2,
        "mse": (x - truth) ** 2,
    }
    for name, values in terms.items():
        assert getattr(found, name) == pytest.approx(values.mean(), abs=4 * stats.sem(values))
    assert found.relative_se == pytest.approx(x.std() / truth, rel=0.02)


def test_a_moment_that_does_not_exist_is_infinite():
    found = theory.moments("rho", "ml", [2, 3, 4, 5], 2, 1.0)
    assert np.isinf(found.expectation).tolist() == [True, False, False, False]
    assert np.isinf(found.se).tolist() == np.isinf(found.mse).tolist() == [True, True, True, False]


def test_the_best_design_for_rho_depends_on_rho():
    se = theory.moments("rho", "ml", [30, 20], [2, 3], [[4], [25]]).se
    assert se.argmin(axis=1).tolist() == [1, 0]
    assert se[1] == pytest.approx([10.27, 10.34], abs=0.005)


@pytest.mark.parametrize("estimator", ["anova", "nanova", "ml"])
def test_probabilities_of_small_estimates(studies, estimator):
    x, c = ESTIMATORS[estimator](Anova.of_stats(studies))["var_unit"], np.array([-0.2, 0, 0.01, 1])
    tolerance = binomial_error(0.5, COUNT)
    assert theory.prob_boundary(7, 4, 0.3, estimator) == pytest.approx(
        (x <= 0).mean(), abs=tolerance
    )
    assert theory.prob_var_unit_below(c, 7, 4, 0.6, 2, estimator) == pytest.approx(
        (x[:, None] < c).mean(axis=0), abs=tolerance
    )
    assert theory.prob_negative(7, 4, 0.3) == pytest.approx(
        (studies.ms_unit < studies.ms_error).mean(), abs=tolerance
    )


def test_table_4():
    # Lashkari and Chenouri (2025), from 500,000 replications, printed to 3 digits or 1e-5.
    printed = np.array(
        [
            [2.15e-2, 1.18e-2, 5.36e-3, 3.72e-3, 5.27e-3, 1.25e-2],
            [6.55e-3, 2.26e-3, 4.20e-4, 4.0e-5, 8.0e-5, 1.90e-4],
            [7.90e-4, 9.0e-5, 0, 0, 0, 0],
        ]
    )
    found = theory.prob_var_unit_below(
        0.01, [6, 8, 12, 24, 32, 48], [16, 12, 8, 4, 3, 2], 0.5, [[1], [0.5], [0.1]]
    )
    assert (np.abs(found - printed) <= binomial_error(found, 500_000) + 5e-6).all()


@pytest.mark.slow
@pytest.mark.parametrize("sizes", [[4] * 7, [1, 1, 2, 2, 5, 12]])
def test_power(sizes):
    studies, tolerance = stack(sizes, 3, 2, COUNT), binomial_error(0.5, COUNT)
    rejected = [(rho_test(studies, rho0).p_value < 0.1).mean() for rho0 in (0, 0.5)]
    assert theory.power_unbalanced(sizes, 1.5, [0, 0.5], 0.1) == pytest.approx(
        rejected, abs=tolerance
    )
    if len(set(sizes)) == 1:
        found = [theory.power_unit_variance(7, 4, 1.5, 0.1), theory.power_rho(7, 4, 1.5, 0.5, 0.1)]
        assert found == pytest.approx(rejected, abs=tolerance)
    spread = theory.power_sd_error(len(sizes), np.mean(sizes), 2**0.5, 1.1, 0.1)
    assert spread == pytest.approx(
        (sd_error_test(Anova.of_stats(studies), 1.1).p_value < 0.1).mean(), abs=tolerance
    )


def ml_estimates(a, r, count):
    rng = np.random.default_rng(0)
    between, within = (rng.chisquare(df, count) / df for df in (a - 1, a * (r - 1)))
    return parameters_of(ONE_WAY).with_bases(
        ESTIMATORS["ml"](Anova.of_stats(Stats.from_anova(a, r, (2 + 8 * r) * between, 2 * within)))
    )


def test_limiting_variances():
    fit = ml_estimates(100_000, 2, COUNT)
    # The paper's Theorem 2(b) gives 41 here.
    assert theory.limiting_variance_rho(2, 4) == pytest.approx(
        100_000 * fit["rho"].var(), rel=0.015
    )
    assert theory.limiting_covariance(2, 8, 2) == pytest.approx(
        100_000 * np.cov(fit["var_error"], fit["var_unit"]), rel=0.015, abs=0.3
    )


@pytest.mark.parametrize(
    ("growing", "a", "r"), [("units", 10**6, 3), ("replicates", 5, 10**6), ("both", 10**6, 10**4)]
)
@pytest.mark.parametrize("parameter", ["var_unit", "var_error", "rho"])
def test_limiting_distributions(growing, a, r, parameter):
    law = theory.limiting_distribution(parameter, growing, a, r, 8, 2)
    assert stats.kstest(ml_estimates(a, r, 20_000)[parameter], law.cdf).pvalue > 1e-3


@pytest.mark.parametrize("arguments", [(1, 3, 1), (5, 2.5, 1), (5, 2, [1, -1]), (5, 2, "x")])
def test_impossible_arguments_are_refused(arguments):
    with pytest.raises(InputError):
        theory.prob_negative(*arguments)
