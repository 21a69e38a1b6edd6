"""The fast path for ML and REML in a balanced study whose rows form a tree: pooling.

The restricted deviance is Σ (df log θ + SS/θ) over the rows. No variance is negative just when each
θ is at least the one below it. Under such an order, the likeliest θ are the isotonic regression of
the mean squares, weighted by their degrees of freedom (Thompson 1962). That pools rows which are
out of order.
"""

from collections.abc import Mapping

import numpy as np

from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.skeleton import Coefficients
from bayesgauge.core.design.terms import combine
from bayesgauge.core.numerics.arrays import Array

_MOST_ROUNDS, _TOLERANCE = 500, 1e-12


def pooled_mean_squares(anova: Anova, *, restricted: bool) -> dict[str, Array]:
    """The likeliest expected mean squares, by term.

    The full likelihood adds log τ to the deviance, where τ = Σ k θ is the variance of the mean.
    That has the same slope as adding k θ/τ to each row's degrees of freedom. If τ is a single row,
    as in a one-way or nested study, that row simply gains 1. Otherwise the two steps are taken in
    turn.
    """
    skeleton = anova.skeleton
    of_mean = {} if restricted else skeleton.coefficients(skeleton.variance_of_mean)
    if len(of_mean) < 2:
        return _isotonic(anova, {name: df + (name in of_mean) for name, df in skeleton.df.items()})

    # A tiny study can have several modes, which differ in the row that accounts for τ. So there
    # is a start at which each row that adds to τ has all of it, and one at which all θ are equal.
    starts = [{name: 1.0} for name, k in of_mean.items() if k > 0]
    starts.append({name: k / sum(of_mean.values()) for name, k in of_mean.items()})
    modes = [_mode_from(start, anova, of_mean) for start in starts]
    likeliest = np.argmin([_deviance(theta, anova, of_mean) for theta in modes], axis=0)
    return {name: np.choose(likeliest, [theta[name] for theta in modes]) for name in skeleton.df}


def _mode_from(
    gains: Mapping[str, float | Array], anova: Anova, of_mean: Coefficients
) -> dict[str, Array]:
    """`gains` are what the rows' degrees of freedom gain at first."""
    for _ in range(_MOST_ROUNDS):
        # An interaction can lose its only degree of freedom, so a trace is left to divide by.
        df = {x: np.maximum(n + gains.get(x, 0), 1e-12) for x, n in anova.skeleton.df.items()}
        theta, before = _isotonic(anova, df), gains
        tau = combine(of_mean, theta)
        gains = {
            name: k * theta[name] / np.where(tau > 0, tau, np.inf) for name, k in of_mean.items()
        }
        if all(np.all(abs(gains[name] - before.get(name, 0)) <= _TOLERANCE) for name in gains):
            break
    return theta


def _deviance(theta: Mapping[str, Array], anova: Anova, of_mean: Coefficients) -> Array:
    """That of the full likelihood. A row whose θ is 0 is so at every mode, and is left out."""
    deviance = np.log(np.maximum(combine(of_mean, theta), 1e-300))
    for name, row in anova.rows.items():
        positive = np.where(theta[name] > 0, theta[name], 1)
        deviance = deviance + row.df * np.log(positive) + row.ss / positive
    return np.asarray(deviance)


def _isotonic(anova: Anova, df: Mapping[str, float | Array]) -> dict[str, Array]:
    """By the min-max formula: a row takes the least mean square of any pool that rises from it,
    unless the row below it has ended up higher than that.

    A *pool* is a connected set of rows. Their number can double with each row, but few need be
    tried. A row above belongs to the least pool just if that pool's mean square exceeds the row's
    *threshold*: the highest of the least mean squares of the rows on the way up to it. So the
    candidates are, for each threshold, the rows whose own is no higher.
    """
    row_below = anova.skeleton.row_below or {}
    least: dict[str, Array] = {}
    thresholds_above: dict[str, dict[str, Array]] = {name: {} for name in anova.design.by_name}
    for name in reversed(anova.design.by_name):
        thresholds = thresholds_above[name]
        least[name] = np.asarray(anova.ss[name] / df[name])
        for highest in thresholds.values():
            pooled_ss, pooled_df = anova.ss[name], df[name]
            for row, threshold in thresholds.items():
                joins = threshold <= highest
                pooled_ss = pooled_ss + np.where(joins, anova.ss[row], 0)
                pooled_df = pooled_df + np.where(joins, df[row], 0)
            least[name] = np.minimum(least[name], pooled_ss / pooled_df)
        if name in row_below:
            from_below = {row: np.maximum(x, least[name]) for row, x in thresholds.items()}
            thresholds_above[row_below[name]] |= {name: least[name], **from_below}

    theta: dict[str, Array] = {}
    for name in anova.design.by_name:
        below = row_below.get(name)
        theta[name] = np.maximum(least[name], theta[below]) if below else least[name]
    return theta
