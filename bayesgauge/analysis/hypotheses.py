"""The three tests, each beside the posterior probability of its null hypothesis."""

import numpy as np

from bayesgauge.analysis.assessment import HypothesisTest
from bayesgauge.analysis.settings import Settings
from bayesgauge.bayes.posterior import Posterior
from bayesgauge.classical.significance import rho_test, sd_error_test
from bayesgauge.core.numerics import Array
from bayesgauge.core.rules import RULES
from bayesgauge.core.stats import Stats

NEGLIGIBLE_ICC = 0.01
"""Stands in for σ²_u = 0, to which a continuous prior gives no probability."""


def hypothesis_tests(
    stats: Stats, posterior: Posterior | None, settings: Settings, ptr_factor: Array
) -> list[dict[str, HypothesisTest]]:
    """The tests of each study. A threshold not given is where its rule turns unacceptable."""
    ones = np.ones(stats.shape)
    rho0 = ones * settings.rho0
    sd0 = ones * (settings.max_sd_error or settings.rules["ptr"].cuts[1] / ptr_factor)
    negligible = RULES["icc"].to_base(ones * NEGLIGIBLE_ICC)
    with np.errstate(divide="ignore", invalid="ignore"):
        tests = {
            "unit_variance": (0 * ones, rho_test(stats, 0.0), "rho", negligible),
            "sd_error": (sd0, sd_error_test(stats, sd0), "var_error", sd0**2),
            "rho": (rho0, rho_test(stats, rho0), "rho", rho0),
        }
    found: list[dict[str, HypothesisTest]] = [{} for _ in ones]
    for name, (threshold, outcome, base, limit) in tests.items():
        probability = posterior.cdf(base, limit) if posterior else np.nan * ones
        statistic, p_value = np.where(stats.ss_error > 0, outcome, np.nan)
        rows = np.column_stack([threshold, statistic, p_value, probability]).tolist()
        for i in np.flatnonzero(~np.isnan(threshold)):
            found[i][name] = HypothesisTest(*rows[i])
    return found
