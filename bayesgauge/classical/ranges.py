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
    """Estimate the variance components by the average-and-range method.

    The last axes of `values` are (unit, operator, trial), of lengths p, o and r. Any before them
    hold different studies. In the manual's symbols, the components are the squares of

        EV = R̄/d2(r),   PV = R_p/d2*(p),   AV = √max(0, (X̄_diff/d2*(o))² − EV²/(pr)),

    where R̄ is the mean range within cells, and R_p and X̄_diff are the ranges of the units' and the
    operators' means. The method is blind to an interaction, and so counts it as 0.
    """
    units, operators, trials = values.shape[-3:]
    cell_means = values.mean(axis=-1)
    mean_range = np.ptp(values, axis=-1).mean(axis=(-2, -1))
    d2, _ = range_constants(trials)
    var_error = (mean_range / d2) ** 2
    components = {
        "var_error": var_error,
        "var_unit": _variance_from_range(cell_means.mean(axis=-1)),
    }
    if operators > 1:
        between_operators = _variance_from_range(cell_means.mean(axis=-2))
        components["var_operator"] = np.maximum(between_operators - var_error / (units * trials), 0)
        components["var_interaction"] = np.zeros_like(var_error)
    return components


def _variance_from_range(values: Array) -> Array:
    """Estimate a variance from one range along the last axis, by d2* = √(d2² + d3²)."""
    return np.asarray(np.ptp(values, axis=-1) / np.hypot(*range_constants(values.shape[-1]))) ** 2


@cache
def range_constants(n: int) -> tuple[float, float]:
    """Return d2 and d3: the mean and the SD of the range W of n standard normal variables.

    W is at most w when one variable is the least, at x, and the rest lie within w above it:

        P(W ≤ w) = ∫ n φ(x) (Φ(x + w) − Φ(x))ⁿ⁻¹ dx.

    Then E[W] = ∫ P(W > w) dw and E[W²] = ∫ 2w P(W > w) dw. All are Gauss–Legendre sums.
    """
    if n < 2:
        return np.nan, np.nan
    nodes, weights = gauss_legendre(128)
    reach = 6 + np.sqrt(2 * np.log(n))  # the extremes of n lie near ±√(2 log n)
    # x runs over ±reach along the first axis, and w from 0 to 2 · reach along the second.
    x, w = reach * (2 * nodes[:, None] - 1), 2 * reach * nodes
    weights = 2 * reach * weights
    within = special.ndtr(x + w) - special.ndtr(x)
    integrand = n * np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi) * within ** (n - 1)
    weighted_tail = weights * (1 - weights @ integrand)
    mean = weighted_tail.sum()
    return float(mean), float(np.sqrt(2 * w @ weighted_tail - mean**2))
