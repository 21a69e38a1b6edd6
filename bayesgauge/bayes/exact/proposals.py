"""Where the weighted points are put. A proposal changes their precision, and not their target.

Variances are drawn in turn, from the error up. Each comes from a mixture of sources, and each
source is a distribution for log(a·v + b), where b is made of the variances drawn before.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesgauge.core.numerics import Array

_SCORES = np.linspace(-7, 7, 561)
_HAZARDS = -special.log_ndtr(-_SCORES)


class Source(NamedTuple):
    """`quantiles` are those of log(Σ multiplier · variance), at the normal scores `_SCORES`."""

    multipliers: Mapping[str, float]
    quantiles: Array

    @classmethod
    def of_mean_square(cls, multipliers: Mapping[str, float], ms: float, df: float) -> "Source":
        return cls(multipliers, np.log(ms) + _log_inverse_chi2(df))

    @classmethod
    def about(cls, multipliers: Mapping[str, float], centre: float, spread: float) -> "Source":
        """A logistic distribution, whose tails are safely heavy."""
        return cls(multipliers, centre + spread * (_HAZARDS + special.log_ndtr(_SCORES)))

    def hazard(self, t: Array) -> tuple[Array, Array]:
        """−log P(above t) and its slope. It is straight between quantiles, and beyond the last."""
        slopes = np.diff(_HAZARDS) / np.diff(self.quantiles)
        cell = np.clip(np.searchsorted(self.quantiles, t) - 1, 0, slopes.size - 1)
        beyond = np.maximum(t - self.quantiles[cell], 0)
        return _HAZARDS[cell] + slopes[cell] * beyond, slopes[cell] * (t >= self.quantiles[0])

    def at_hazard(self, hazard: Array) -> Array:
        last = (self.quantiles[-1] - self.quantiles[-2]) / (_HAZARDS[-1] - _HAZARDS[-2])
        inside = np.interp(hazard, _HAZARDS, self.quantiles)
        return np.asarray(inside + last * np.maximum(hazard - _HAZARDS[-1], 0))


class Mixture(NamedTuple):
    """The sources of one variance, and the share of the points that each gets."""

    name: str
    sources: list[Source]
    shares: Array

    def draw(self, below: Mapping[str, Array], u: Array, warp: float) -> tuple[Array, Array]:
        """The variance at each u, and each source's share of the density of its logarithm.

        A `warp` above 1 puts more points near 0, where a proper prior can have much of its mass.
        """
        edges = np.concatenate([[0], self.shares.cumsum()])
        which = np.minimum(np.searchsorted(edges, u, side="right") - 1, len(self.sources) - 1)
        within = np.clip((u - edges[which]) / self.shares[which], 1e-9, 1 - 1e-12) ** warp
        floors = [
            sum((s.multipliers.get(k, 0) * x for k, x in below.items()), 1e-300 + 0 * u)
            for s in self.sources
        ]
        starts = [s.hazard(np.log(b))[0] for s, b in zip(self.sources, floors, strict=True)]
        variance = np.empty(u.size)
        for i, source in enumerate(self.sources):
            mine = which == i
            t = source.at_hazard(starts[i][mine] - np.log1p(-within[mine]))
            excess = np.maximum(
                np.exp(np.minimum(t, 600)) - floors[i][mine], 1e-15 * floors[i][mine]
            )
            variance[mine] = excess / source.multipliers[self.name]
        densities = np.empty((len(self.sources), u.size))
        for i, source in enumerate(self.sources):
            own = source.multipliers[self.name] * variance
            hazard, slope = source.hazard(np.log(own + floors[i]))
            passed = np.maximum(hazard - starts[i], 1e-15)
            warped = (-np.expm1(-passed)) ** (1 / warp - 1) / warp
            densities[i] = (
                self.shares[i] * slope * np.exp(-passed) * warped * own / (own + floors[i])
            )
        return variance, densities


@lru_cache(maxsize=256)
def _log_inverse_chi2(df: float) -> Array:
    half = max(df, 0.5) / 2
    upper = special.gammainccinv(half, special.ndtr(_SCORES))
    lower = special.gammaincinv(half, special.ndtr(-_SCORES))
    return np.asarray(np.log(half / np.where(_SCORES < 0, upper, lower)))
