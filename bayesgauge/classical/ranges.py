"""The average-and-range method of AIAG's manual, with its constants computed."""

from functools import cache

import numpy as np
from scipy import special

from bayesgauge.core.numerics import Array, gauss_legendre
from bayesgauge.core.study import Study

_MOST_UNITS = 1000  # the range of more says next to nothing


def average_range(study: Study) -> dict[str, float]:
    """Empty unless the study is balanced, has its readings and repeats, and is not nested.

    The method is blind to an interaction, and so counts it as 0.
    """
    data = study.data
    if data is None or study.units > _MOST_UNITS or not study.balanced:
        return {}
    if study.design == "nested" or data.by_cell.sizes[0] < 2:
        return {}
    by_cell = data.offsets[np.argsort(data.by_cell.unit, kind="stable")].reshape(
        -1, data.by_cell.sizes[0]
    )
    error = (np.ptp(by_cell, axis=1).mean() / range_constants(by_cell.shape[1])[0]) ** 2
    found = {"mu": float(study.stats.mean), "var_error": error}
    found["var_unit"] = _variance_from_range(data.unit_means)
    if data.cells:
        between = _variance_from_range(data.cells.operator_effects)
        found["var_operator"] = max(between - error * study.operators / study.readings, 0)
        found["var_interaction"] = 0.0
    return found


def _variance_from_range(values: Array) -> float:
    """From a single range, by d2* = √(d2² + d3²)."""
    return float(np.ptp(values) / np.hypot(*range_constants(values.size))) ** 2


@cache
def range_constants(n: int) -> tuple[float, float]:
    """d2 and d3: the mean and standard deviation of the range of n standard normal variables."""
    if n < 2:
        return np.nan, np.nan
    nodes, weights = gauss_legendre(128)
    reach = 6 + np.sqrt(2 * np.log(n))
    lowest, width = reach * (2 * nodes[:, None] - 1), 2 * reach * nodes
    inside = special.ndtr(lowest + width) - special.ndtr(lowest)
    density = n * np.exp(-(lowest**2) / 2) / np.sqrt(2 * np.pi) * inside ** (n - 1)
    beyond = 2 * reach * weights * (1 - 2 * reach * weights @ density)
    mean = beyond.sum()
    return float(mean), float(np.sqrt(2 * width @ beyond - mean**2))
