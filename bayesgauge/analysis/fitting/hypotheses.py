"""The tests, each beside the posterior probability of its null hypothesis."""

import numpy as np

from bayesgauge.analysis.assessment import HypothesisTest
from bayesgauge.analysis.settings import Settings
from bayesgauge.bayes.posterior import Posterior
from bayesgauge.classical.operators.intervals import confidence_below
from bayesgauge.classical.significance import Outcome, f_test, rho_test, sd_error_test
from bayesgauge.core.design.squares import MeanSquares, Stack, table_of
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.rules import RULES

NEGLIGIBLE_ICC = 0.01
"""Stands in for σ²_u = 0, to which a continuous prior gives no probability."""
NEGLIGIBLE_SHARE = 0.01
"""Of the gauge's variance. It stands in likewise for σ²_o = 0 and for σ²_uo = 0."""


def hypothesis_tests(
    data: Stack, posterior: Posterior | None, settings: Settings, ptr_factor: Array
) -> list[dict[str, HypothesisTest]]:
    """The tests of each study. A threshold not given is where its rule turns unacceptable."""
    ones, table = np.ones(ptr_factor.shape), table_of(data)
    rho0 = ones * settings.rho0
    sd0 = ones * (settings.max_sd_error or settings.rules["ptr"].cuts[1] / ptr_factor)
    negligible = RULES["icc"].to_base(ones * NEGLIGIBLE_ICC)
    with np.errstate(divide="ignore", invalid="ignore"):
        if isinstance(data, MeanSquares):
            of_units = f_test(table, "unit")
            of_rho = Outcome(np.array(np.nan), confidence_below(data, settings.rho0))
        else:
            of_units, of_rho = rho_test(data, 0.0), rho_test(data, rho0)
        tests = {
            "unit_variance": (0 * ones, of_units, "rho", negligible),
            "sd_error": (sd0, sd_error_test(data, sd0), "var_error", sd0**2),
            "rho": (rho0, of_rho, "rho", rho0),
        }
    for source in ("operator", "interaction"):
        if source in table:
            tests[source] = (
                0 * ones,
                f_test(table, source),
                f"{source}_of_gauge",
                ones * NEGLIGIBLE_SHARE,
            )
    found: list[dict[str, HypothesisTest]] = [{} for _ in ones]
    for name, (threshold, outcome, base, limit) in tests.items():
        probability = posterior.cdf(base, limit) if posterior else np.nan * ones
        statistic, p_value = (np.where(table["error"].ss > 0, x * ones, np.nan) for x in outcome)
        rows = np.column_stack([threshold, statistic, p_value, probability]).tolist()
        for i in np.flatnonzero(~np.isnan(threshold)):
            found[i][name] = HypothesisTest(*rows[i])
    return found
