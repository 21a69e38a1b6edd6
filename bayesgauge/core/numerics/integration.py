"""Nodes and weights for integrals in one dimension."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.core.numerics.arrays import Array

_NORMAL_REACH = 5.5  # standard deviations, beyond which lies a probability of 4e-8


@cache
def gauss_legendre(points: int) -> tuple[Array, Array]:
    """Return the Gauss–Legendre nodes and weights for the interval (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


def normal_nodes(step: float = 0.2) -> tuple[Array, Array]:
    """Return nodes and weights for E[f(Z)], with Z standard normal, by the trapezoidal rule.

    Nodes that are an even `step` apart follow a steep f better than Gauss–Hermite ones do.
    """
    each_side = _NORMAL_REACH // step
    nodes = step * np.arange(-each_side, each_side + 1)
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()


def chi2_nodes(df: ArrayLike, points: int, above: ArrayLike = 0.0) -> tuple[Array, Array]:
    """Return nodes and weights, along a new last axis, for E[f(V); V > above] with V ~ χ²(df).

    The rule is Gauss–Legendre in log x, where x = V/2 is Gamma(df/2). It leaves out a probability
    of 1e-10 in the lower tail and 1e-12 in the upper.
    """
    half_df = np.asarray(df, dtype=float)[..., None] / 2
    lowest, highest = special.gammaincinv(half_df, 1e-10), special.gammainccinv(half_df, 1e-12)
    start = np.log(np.clip(np.asarray(above)[..., None] / 2, lowest, highest))
    width = np.log(highest) - start
    nodes, weights = gauss_legendre(points)
    log_x = start + width * nodes
    x = np.exp(log_x)
    density = np.exp(half_df * log_x - x - special.gammaln(half_df))  # that of log x
    return 2 * x, width * weights * density
