"""The tests, each beside the posterior probability of its null hypothesis."""

from typing import NamedTuple

import numpy as np

from bayesgauge.analysis.assessment import HypothesisTest
from bayesgauge.analysis.settings import Settings
from bayesgauge.bayes.posterior import Posterior
from bayesgauge.classical.methods import methods_of
from bayesgauge.classical.significance import Outcome, f_test, sd_error_test
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.rules import RULES

NEGLIGIBLE_ICC = 0.01
"""Stands in for σ²_u = 0, to which a continuous prior gives no probability."""
NEGLIGIBLE_SHARE = 0.01
"""Of the gauge's variance, or a precision study's total. It stands in for 0 in any other term."""


class _Null(NamedTuple):
    """A null hypothesis: its classical test, and for the posterior that `base` ≤ `at_most`."""

    threshold: Array
    outcome: Outcome
    base: str
    at_most: Array


def hypothesis_tests(
    anova: Anova, posterior: Posterior | None, settings: Settings, ptr_factor: Array
) -> list[dict[str, HypothesisTest]]:
    """The tests of each study. A threshold not given is where its rule turns unacceptable."""
    design, zeros, ones = anova.design, np.zeros(anova.shape), np.ones(anova.shape)
    if design.is_precision:
        nulls, terms, whole = {}, design.terms[1:], "total"
    else:
        nulls, terms, whole = (
            _of_gauge(anova, settings, ptr_factor),
            design.reproducibility,
            "gauge",
        )
    for term in reversed(terms):
        share = f"{term.name}_of_{whole}"
        nulls[term.name] = _Null(zeros, f_test(anova, term.name), share, ones * NEGLIGIBLE_SHARE)

    repeats_vary = anova.ss["error"] > 0
    by_study: list[dict[str, HypothesisTest]] = [{} for _ in ones]
    for name, null in nulls.items():
        probability = posterior.cdf(null.base, null.at_most) if posterior else np.nan * ones
        statistic, p_value = (np.where(repeats_vary, x * ones, np.nan) for x in null.outcome)
        rows = np.column_stack([null.threshold, statistic, p_value, probability]).tolist()
        for study in np.flatnonzero(~np.isnan(null.threshold)):
            by_study[study][name] = HypothesisTest(*rows[study])
    return by_study


def _of_gauge(anova: Anova, settings: Settings, ptr_factor: Array) -> dict[str, _Null]:
    zeros, ones = np.zeros(anova.shape), np.ones(anova.shape)
    rho0 = ones * settings.rho0
    sd0 = ones * (settings.max_sd_error or settings.rules["ptr"].cuts[1] / ptr_factor)
    negligible_rho = RULES["icc"].to_base(ones * NEGLIGIBLE_ICC)
    with np.errstate(divide="ignore", invalid="ignore"):
        of_rho = methods_of(anova.design).rho_test(anova, settings.rho0)
        return {
            "unit_variance": _Null(zeros, f_test(anova, "unit"), "rho", negligible_rho),
            "sd_error": _Null(sd0, sd_error_test(anova, sd0), "var_error", sd0**2),
            "rho": _Null(rho0, of_rho, "rho", rho0),
        }
