"""From a simulation's sums to its measures, each with its Monte Carlo error."""

from typing import NamedTuple

import numpy as np

from bayesgauge.core.numerics.arrays import Array
from bayesgauge.research.evaluation import ESTIMATOR_MEASURES, INTERVAL_MEASURES, labelled
from bayesgauge.research.scenarios import Measures
from bayesgauge.research.tallies import Sums


class _Measure(NamedTuple):
    """A simulation's estimate of something, and its Monte Carlo standard error."""

    value: Array
    mcse: Array


def measures(sums: Sums, count: int) -> Measures:
    """Return the measures of one scenario, from its `sums` over `count` simulated studies.

    The Monte Carlo standard error of each is under its name with "_mcse" added.
    """
    with np.errstate(all="ignore"):  # a measure of no studies is NaN
        of_estimators, estimates_failed = _of_estimators(sums["points"], count)
        of_intervals, intervals_failed = _of_intervals(sums["bounds"], count)
        passing = _passing(sums)
        rejections = _proportion(sums["tests"], count)

    results: Measures = {}
    for field, suffix in (("value", ""), ("mcse", "_mcse")):
        for names, dim, group in (
            (ESTIMATOR_MEASURES, "estimator", of_estimators),
            (INTERVAL_MEASURES, "method", of_intervals),
        ):
            values = np.array([getattr(measure, field) for measure in group])
            results |= labelled([name + suffix for name in names], dim, values)
        for name, (dim, measure) in passing.items():
            results[name + suffix] = (("parameter", dim), getattr(measure, field))
        size, power = getattr(rejections, field)
        results["size" + suffix] = (("test",), size)
        results["power" + suffix] = (("test",), power)
    return results | {
        "estimate_failed": (("estimator",), estimates_failed),
        "failed": (("method",), intervals_failed),
    }


def _of_estimators(sums: Array, count: int) -> tuple[list[_Measure], Array]:
    """Return the `ESTIMATOR_MEASURES`, and the number of studies on which each estimator failed.

    `sums` is shaped (sum, parameter, estimator). The standard errors of the SE and the RMSE come
    from those of their squares, by the delta method.
    """
    tried, failed, n, *power_sums = sums
    m1, m2, m3, m4 = power_sums / n  # the raw moments of the error, over the n that are defined
    variance = np.maximum(m2 - m1**2, 0) * n / (n - 1)
    central_m4 = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
    bias = _Measure(m1, np.sqrt(variance / n))
    se = _Measure(
        np.sqrt(variance), np.sqrt(np.maximum(central_m4 - variance**2, 0) / (4 * n * variance))
    )
    rmse = _Measure(np.sqrt(m2), np.sqrt(np.maximum(m4 - m2**2, 0) / (4 * n * m2)))
    return [bias, se, rmse, _undefined(tried, failed, n, count)], _by_method(failed)


def _of_intervals(sums: Array, count: int) -> tuple[list[_Measure], Array]:
    """Return the `INTERVAL_MEASURES`, and the number of studies on which each method failed.

    `sums` is shaped (sum, parameter, method).
    """
    tried, failed, n, too_high, too_low, widths, squared_widths = sums
    mean_width = widths / n
    width_mcse = np.sqrt(np.maximum(squared_widths / n - mean_width**2, 0) / (n - 1))
    return [
        _proportion(n - too_high - too_low, n),
        _proportion(too_high, n),
        _proportion(too_low, n),
        _Measure(mean_width, width_mcse),
        _undefined(tried, failed, n, count),
    ], _by_method(failed)


def _passing(sums: Sums) -> dict[str, tuple[str, _Measure]]:
    """Return how often %R&R passes or fails, each measure with the name of its methods' dimension.

    Only studies with operators have these sums.
    """
    shares = {}
    for name, dim, key in (
        ("estimate_passes", "estimator", "estimates passing"),
        ("passes", "method", "intervals passing"),
        ("fails", "method", "intervals not failing"),
    ):
        if key in sums:
            defined, hits = sums[key]
            share = _proportion(hits, defined)
            if name == "fails":  # what was counted is the complement
                share = _Measure(1 - share.value, share.mcse)
            shares[name] = (dim, share)
    return shares


def _undefined(tried: Array, failed: Array, defined: Array, count: int) -> _Measure:
    """Return the share of studies without a result, or NaN where a method lacks the parameter."""
    applies = (tried > 0) | (failed == count)
    return _proportion(np.where(applies, count - defined, np.nan), count)


def _proportion(hits: Array, trials: Array | int) -> _Measure:
    """Return a binomial proportion, with its standard error."""
    p = hits / trials
    return _Measure(p, np.sqrt(p * (1 - p) / trials))


def _by_method(failed: Array) -> Array:
    """A method fails on a whole study, so every parameter has the same count. Take the first's."""
    return np.asarray(failed[0].astype(int))
