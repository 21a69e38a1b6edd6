"""The average-and-range method of AIAG's manual, with its constants computed."""

from functools import cache

import numpy as np
from scipy import special

from bayesgauge.core.data.study import Study, anova_of
from bayesgauge.core.design.skeleton import Skeleton
from bayesgauge.core.design.terms import CROSSED, ONE_WAY
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.integration import gauss_legendre

_MOST_UNITS = 1000  # the range of more says next to nothing


def suits_ranges(skeleton: Skeleton) -> bool:
    """Whether a study is balanced, and each operator reads every unit more than once."""
    return skeleton.design.terms in (ONE_WAY.terms, CROSSED.terms) and skeleton.balanced


def as_block(study: Study) -> Array | None:
    """The readings by (unit, operator, trial), if the method can be used on them."""
    data = study.data
    if data is None or study.units > _MOST_UNITS or not suits_ranges(anova_of(study).skeleton):
        return None
    order = np.argsort(data.by_cell.unit, kind="stable")
    return data.offsets[order].reshape(study.operators, study.units, -1).swapaxes(0, 1)


def from_ranges(values: Array) -> dict[str, Array]:
    """The components of balanced studies, whose last axes are (unit, operator, trial).

    The method is blind to an interaction, and so counts it as 0.
    """
    units, operators, trials = values.shape[-3:]
    means = values.mean(axis=-1)
    error = (np.ptp(values, axis=-1).mean(axis=(-2, -1)) / range_constants(trials)[0]) ** 2
    found = {"var_error": error, "var_unit": _variance_from_range(means.mean(axis=-1))}
    if operators > 1:
        between = _variance_from_range(means.mean(axis=-2))
        found["var_operator"] = np.maximum(between - error / (units * trials), 0)
        found["var_interaction"] = np.zeros_like(error)
    return found


def _variance_from_range(values: Array) -> Array:
    """From a single range, by d2* = √(d2² + d3²)."""
    return np.asarray(np.ptp(values, axis=-1) / np.hypot(*range_constants(values.shape[-1]))) ** 2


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
