"""Where the weighted points are put. A proposal changes their precision, and not their target.

Variances are drawn in turn, from the error up. Each comes from a mixture of sources, and each
source is a distribution for log(a·v + b), where b is made of the variances drawn before.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesgauge.core.design.mean_squares import MeanSquare, combine, rising
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import SCORES, log_inverse_chi2, quantile_table

HAZARDS = -special.log_ndtr(-SCORES)
LEAST_SHARE = 1e-3  # of the mean square below it, to which a source's own is raised


class Source(NamedTuple):
    """`quantiles` are those of log(Σ multiplier · variance), at the normal scores `SCORES`."""

    multipliers: Mapping[str, float]
    quantiles: Array

    @classmethod
    def of_mean_square(cls, multipliers: Mapping[str, float], ms: float, df: float) -> "Source":
        return cls(multipliers, np.log(ms) + log_inverse_chi2(df))

    @classmethod
    def about(cls, multipliers: Mapping[str, float], centre: float, spread: float) -> "Source":
        """A logistic distribution, whose tails are safely heavy."""
        return cls(multipliers, centre + spread * (HAZARDS + special.log_ndtr(SCORES)))

    def hazard(self, t: Array) -> tuple[Array, Array]:
        """−log P(above t) and its slope. It is straight between quantiles, and beyond the last."""
        slopes = np.diff(HAZARDS) / np.diff(self.quantiles)
        cell = np.clip(np.searchsorted(self.quantiles, t) - 1, 0, slopes.size - 1)
        beyond = np.maximum(t - self.quantiles[cell], 0)
        return HAZARDS[cell] + slopes[cell] * beyond, slopes[cell] * (t >= self.quantiles[0])

    def at_hazard(self, hazard: Array) -> Array:
        last = (self.quantiles[-1] - self.quantiles[-2]) / (HAZARDS[-1] - HAZARDS[-2])
        inside = np.interp(hazard, HAZARDS, self.quantiles)
        return np.asarray(inside + last * np.maximum(hazard - HAZARDS[-1], 0))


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
        floors = [combine(s.multipliers, below) + np.full(u.size, 1e-300) for s in self.sources]
        starts = [s.hazard(np.log(b))[0] for s, b in zip(self.sources, floors, strict=True)]
        variance = np.empty(u.size)
        ceiling = self.sources[0].quantiles[SCORES.size // 2] + 60  # no mass lies so far out
        for i, source in enumerate(self.sources):
            mine = which == i
            t = source.at_hazard(starts[i][mine] - np.log1p(-within[mine]))
            excess = np.maximum(
                np.exp(np.minimum(t, ceiling)) - floors[i][mine], 1e-15 * floors[i][mine]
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


def sources_of_study(table: Mapping[str, MeanSquare], trust: float) -> dict[str, Source]:
    """For each row, its mean square's own distribution times the chance that those above exceed it.

    That is the posterior of a balanced study under the reference prior, so that there every point
    has the same weight. `trust` scales the degrees of freedom.
    """
    squares = {
        name: float(max(table[name].ms, LEAST_SHARE * floor))
        for name, floor in rising(table).items()
    }
    own = [np.log(squares[name]) + log_inverse_chi2(trust * row.df) for name, row in table.items()]
    grid = np.unique(
        [*own, np.log(np.geomspace(min(squares.values()), max(squares.values()), SCORES.size))]
    )
    grid = grid[np.append(True, np.diff(grid) > 1e-9)]
    log_room, found = dict.fromkeys(table, 0 * grid), {}
    for name, row in reversed(list(table.items())):
        distance = grid - np.log(squares[name])
        log_density = log_room[name] - trust * row.df / 2 * (distance + np.exp(-distance))
        found[name] = Source(row.expectation, quantile_table(grid, log_density, SCORES)[0])
        if row.below:
            cells = np.logaddexp(log_density[1:], log_density[:-1]) + np.log(np.diff(grid))
            beyond = np.logaddexp.accumulate(cells[::-1])[::-1]
            log_room[row.below] = log_room[row.below] + np.append(beyond, beyond[-1])
    return found
