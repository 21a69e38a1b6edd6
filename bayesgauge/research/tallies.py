"""The sums that a simulation keeps. They add up across chunks, and `measures` makes sense of them.

Checkpoints hold these arrays, so their names and their layout must stay as they are.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from bayesgauge.analysis.settings import Settings
from bayesgauge.classical.one_way.intervals import rho_pivot
from bayesgauge.classical.significance import f_ratio
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import chi2_quantile, f_quantile
from bayesgauge.core.rules import RULES
from bayesgauge.research.contenders import Values
from bayesgauge.research.population import Studies
from bayesgauge.research.scenarios import Scenario

Sums: TypeAlias = dict[str, Array]


ESTIMATE, LOWER, UPPER = 0, -2, -1
"""Where a method's values have each. A posterior has all three, and its estimate is its median."""


class Attempt(NamedTuple):
    """A method's values, and the number of studies on which it failed."""

    values: Values
    failed: int


def point_sums(studies: Studies, parameters: list[str], attempts: Mapping[str, Attempt]) -> Array:
    """With the axes (sum, parameter, estimator).

    The sums are of studies tried, failed and defined, and of the errors to the powers 1 to 4.
    """
    (count,), sums = studies.anova.shape, np.zeros((7, len(parameters), len(attempts)))
    for column, (values, failed) in enumerate(attempts.values()):
        sums[1, :, column] = failed
        for name, estimates in values.items():
            errors = np.atleast_2d(estimates)[ESTIMATE] - studies.truth[name]
            errors = errors[~np.isnan(errors)]
            with np.errstate(over="ignore", invalid="ignore"):
                squares = errors * errors
                powers = [x.sum() for x in (errors, squares, squares * errors, squares * squares)]
            sums[:, parameters.index(name), column] = [count, failed, errors.size, *powers]
    return sums


def bound_sums(
    studies: Studies,
    parameters: list[str],
    attempts: Mapping[str, Attempt],
    counted: Mapping[str, Array],
) -> Array:
    """With the axes (sum, parameter, method). For some methods, only the `counted` studies count.

    The sums are of studies tried, failed and defined; of intervals wholly above the truth, and
    wholly below it; and of the widths and their squares.
    """
    (count,), sums = studies.anova.shape, np.zeros((7, len(parameters), len(attempts)))
    for column, (method, (values, failed)) in enumerate(attempts.items()):
        sums[1, :, column] = failed
        for name, limits in values.items():
            lower, upper, truth = limits[LOWER], limits[UPPER], studies.truth[name]
            with np.errstate(over="ignore", invalid="ignore"):
                defined = counted.get(method, True) & ~np.isnan(lower) & ~np.isnan(upper)
                widths = np.where(np.isinf(upper), np.inf, upper - lower)[defined]
                misses = [np.count_nonzero(defined & x) for x in (lower > truth, upper < truth)]
                of_defined = [widths.size, *misses, widths.sum(), (widths * widths).sum()]
            sums[:, parameters.index(name), column] = [count, failed, *of_defined]
    return sums


def passing_counts(parameters: list[str], attempts: Mapping[str, Attempt], end: int) -> Array:
    """How often a %R&R is defined, and how often it is at most 30: axes (2, parameter, method).

    `end` is `ESTIMATE`, `LOWER` or `UPPER`.
    """
    counts = np.zeros((2, len(parameters), len(attempts)))
    for column, (values, _) in enumerate(attempts.values()):
        for name in {"pct_rr", "pct_rr_fixed"}.intersection(values):
            pct_rr = np.atleast_2d(values[name])[end]
            defined, passing = ~np.isnan(pct_rr), pct_rr <= RULES["pct_rr"].cuts[1]
            counts[:, parameters.index(name), column] = defined.sum(), passing.sum()
    return counts


class _Rejections(NamedTuple):
    """How often a test rejects a null that is true, and the null that was asked for.

    NaN where there is no such null.
    """

    of_truth: float | np.integer
    of_null: float | np.integer


def rejection_counts(
    tests: Sequence[str], scenario: Scenario, anova: Anova, settings: Settings, alpha: float
) -> Array:
    """With the axes (2, test). See `_Rejections`."""

    def rejections(test: str) -> _Rejections:
        if test == "sd_error":
            return _of_sd_error(scenario, anova, settings.max_sd_error, alpha)
        if test == "rho":
            return _of_rho(scenario, anova, settings.rho0, alpha)
        return _of_variance(scenario, anova, "unit" if test == "unit_variance" else test, alpha)

    with np.errstate(divide="ignore", invalid="ignore"):
        return np.transpose([rejections(test) for test in tests])


# Each compares statistics with a critical value, which is far quicker than working out p-values.


def _of_variance(scenario: Scenario, anova: Anova, term: str, alpha: float) -> _Rejections:
    if term not in anova.rows:
        return _Rejections(np.nan, np.nan)
    statistic, df, df_below = f_ratio(anova, term)
    rejected = np.count_nonzero(statistic > f_quantile(1 - alpha, df, df_below))
    return _Rejections(np.nan if scenario.variances[f"var_{term}"] else rejected, rejected)


def _of_sd_error(scenario: Scenario, anova: Anova, sd0: float | None, alpha: float) -> _Rejections:
    error = anova.rows["error"]
    critical = chi2_quantile(1 - alpha, error.df)
    of_truth = np.count_nonzero(error.ss > critical * scenario.components["var_error"])
    return _Rejections(of_truth, np.count_nonzero(error.ss > critical * sd0**2) if sd0 else np.nan)


def _of_rho(scenario: Scenario, anova: Anova, rho0: float, alpha: float) -> _Rejections:
    stats, rho = anova.one_way, scenario.var_unit / scenario.var_error
    assert stats is not None, "only a one-way study has an exact test of ρ"
    critical = f_quantile(1 - alpha, stats.df_unit, stats.df_error)
    return _Rejections(*(np.count_nonzero(rho_pivot(stats, x) > critical) for x in (rho, rho0)))
