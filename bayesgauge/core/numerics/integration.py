"""Nodes and weights for integrals in one dimension."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.core.numerics.arrays import Array


@cache
def gauss_legendre(points: int) -> tuple[Array, Array]:
    """Nodes and weights for the interval (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


def normal_nodes(step: float = 0.2) -> tuple[Array, Array]:
    """Even nodes and their weights for E[f(Z)], Z standard normal. They follow a steep f well."""
    nodes = step * np.arange(-(5.5 // step), 5.5 // step + 1)
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()


def chi2_nodes(df: ArrayLike, points: int, above: ArrayLike = 0.0) -> tuple[Array, Array]:
    """Nodes and weights, along a new last axis, for E[f(V); V > above] with V ~ χ²(df)."""
    half = np.asarray(df, dtype=float)[..., None] / 2
    first, last = special.gammaincinv(half, 1e-10), special.gammainccinv(half, 1e-12)
    start = np.log(np.clip(np.asarray(above)[..., None] / 2, first, last))
    width = np.log(last) - start
    nodes, weights = gauss_legendre(points)
    log_x = start + width * nodes
    x = np.exp(log_x)
    return 2 * x, width * weights * np.exp(half * log_x - x - special.gammaln(half))
