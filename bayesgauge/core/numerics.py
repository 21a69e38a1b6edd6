"""Root finding, quadrature and distribution functions, on arrays.

Everything here comes from `scipy.special`: importing `scipy.stats` would double start-up time.
"""

from collections.abc import Callable, Mapping
from functools import cache, lru_cache, wraps
from types import EllipsisType
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

Array: TypeAlias = NDArray[Any]
Index: TypeAlias = (
    int | slice | Array | EllipsisType | tuple[int | slice | EllipsisType | None, ...] | None
)

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def usual_float_errors(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For public functions: run under NumPy's and SciPy's defaults, whatever the caller has set.

    Tail probabilities underflow as a matter of course, and must not raise.
    """

    @wraps(function)
    def guarded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with np.errstate(all="warn", under="ignore"), special.errstate(all="ignore"):
            return function(*args, **kwargs)

    return guarded


def solve_increasing(
    function: Callable[[Array], tuple[Array, Array]],
    lower: ArrayLike,
    upper: ArrayLike,
    start: ArrayLike,
    tolerance: ArrayLike = 1e-10,
) -> Array:
    """Find many roots at once by Newton's method, bisecting wherever that is the faster way.

    `function` returns its value and slope, and changes sign from − to + between `lower` and
    `upper`. Where it does not, the result is the nearer end. A root stops moving once found, so
    it does not depend on the others in the array.

    SciPy's elementwise solver takes no slope and spends about a millisecond a call on
    bookkeeping, and a comparison makes dozens of calls.
    """
    low, high = np.asarray(lower, dtype=float), np.asarray(upper, dtype=float)
    x = np.minimum(np.maximum(start, low), high)
    last = before_last = 2 * (high - low)
    moving = np.ones(x.shape, dtype=bool)
    for _ in range(200):
        value, slope = function(x)
        low = np.where(value < 0, x, low)
        high = np.where(value > 0, x, high)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            newton = np.where(value == 0, x, x - value / slope)
        useful = (newton >= low) & (newton <= high) & (2 * np.abs(newton - x) <= before_last)
        moved = np.where(moving, np.where(useful, newton, (low + high) / 2), x)
        before_last, last = last, np.abs(moved - x)
        moving, x = last > tolerance, moved
        if not moving.any():
            break
    return np.asarray(x)


def with_slope(
    function: Callable[[Array], Array], step: ArrayLike = 1e-6
) -> Callable[[Array], tuple[Array, Array]]:
    """Give `function` a finite-difference slope. It must accept an extra leading axis."""

    def both(x: Array) -> tuple[Array, Array]:
        here, ahead = function(np.array([x, x + step]))
        with np.errstate(invalid="ignore"):
            return here, (ahead - here) / step

    return both


def chi2_quantile(p: ArrayLike, df: ArrayLike) -> Array:
    return np.asarray(2 * special.gammaincinv(np.divide(df, 2), p))


def f_quantile(p: ArrayLike, df1: ArrayLike, df2: ArrayLike) -> Array:
    return np.asarray(special.fdtri(df1, df2, p))


def tails(ci_prob: float) -> tuple[float, float]:
    """The probabilities below the two ends of an equal-tailed interval."""
    return (1 - ci_prob) / 2, (1 + ci_prob) / 2


@usual_float_errors
def equivalent_df(ratio: ArrayLike, ci_prob: float) -> Array:
    """The degrees of freedom at which a χ² interval for a variance has upper/lower = `ratio`."""
    below, above = tails(ci_prob)

    def too_narrow(log_df: Array) -> Array:
        df = np.exp(log_df)
        width = np.log(chi2_quantile(above, df) / chi2_quantile(below, df))
        return np.asarray(np.log(np.log(ratio) / width))

    start = np.full(np.shape(ratio), 2.0)
    return np.asarray(np.exp(solve_increasing(with_slope(too_narrow), -2.0, 25.0, start)))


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


def quantile_table(grid: Array, log_density: Array, scores: Array) -> tuple[Array, float]:
    """A tabulated density's quantiles at these normal scores, and the log of its integral."""
    density = np.exp(log_density - log_density.max())
    cells = np.diff(grid) * (density[1:] + density[:-1]) / 2
    # Summing from each end keeps the digits of both tails.
    below = np.concatenate([[0], cells.cumsum()]) / cells.sum()
    above = np.concatenate([cells[::-1].cumsum()[::-1], [0]]) / cells.sum()
    known = np.where(below < 0.5, special.ndtri(below), -special.ndtri(above)).clip(-40, 40)
    return np.interp(scores, known, grid), float(log_density.max() + np.log(cells.sum()))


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


@lru_cache(maxsize=32)
def even_points(count: int, dimensions: int) -> Array:
    """Fixed points that fill the unit cube evenly, shape (dimensions, count).

    They are the lattice sequence of Cools, Kuo and Nuyens (2006), so `count` should be a power of
    2, and each eighth of them is even too. Sobol's points would need the slow `scipy.stats`.
    """
    steps = np.array([1, 182667, 469891, 498753, 110447, 446247, 250185, 118627])[:dimensions, None]
    bits = np.arange(count.bit_length() - 1)
    mirrored = ((np.arange(count)[:, None] >> bits) & 1) @ (1 << bits[::-1])
    points = (steps * mirrored % count + 0.5) / count
    rest = np.random.default_rng(0).random((dimensions - len(points), count))
    return np.concatenate([points, rest])


SCORES = np.linspace(-7, 7, 561)


@lru_cache(maxsize=256)
def log_inverse_chi2(df: float) -> Array:
    """The quantiles of log(df/χ²) at the normal scores `SCORES`, to interpolate in."""
    half = max(df, 0.5) / 2
    upper = special.gammainccinv(half, special.ndtr(SCORES))
    lower = special.gammaincinv(half, special.ndtr(-SCORES))
    return np.asarray(np.log(half / np.where(SCORES < 0, upper, lower)))


@lru_cache(maxsize=32)
def even_normals(count: int, dimensions: int) -> Array:
    """`even_points` as standard normal variables."""
    return np.asarray(special.ndtri(even_points(count, dimensions)))


def in_blocks(
    function: Callable[[slice], Mapping[str, Any]], count: int, size: int
) -> dict[str, Array]:
    """Apply `function` to `size` studies at a time, and join its results on their last axis."""
    found = [function(slice(start, start + size)) for start in range(0, count, size)]
    return {name: np.concatenate([part[name] for part in found], axis=-1) for name in found[0]}
