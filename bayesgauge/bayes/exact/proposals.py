"""The importance sampler's proposal distribution. It decides the precision, and not the target.

The variances are drawn in turn, from the error up. For each, something is known about a sum
c σ² + floor, where the floor is made of the variances drawn before it. The study's own mean square
is about such a sum, and so is a piece of history. A `Proposal` is a distribution for the log of
that sum. It is truncated at the floor, so that σ² comes out positive.

Distributions are held by their *cumulative hazard*, H(t) = −log P(above t). That keeps the digits
of the far upper tail, and makes truncation an addition: a draw above t0 is the t at which H is
H(t0) plus a standard exponential variable.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.terms import combine
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import SCORES, log_inverse_chi2, quantile_table

HAZARDS = -special.log_ndtr(-SCORES)
"""The cumulative hazard at the quantile of each normal score."""
LEAST_SHARE = 1e-3
"""A mean square far below its floor is proposed as if it were this share of that floor."""
_FARTHEST = 60.0  # above the median of a log expected mean square, beyond which no mass lies


class Proposal(NamedTuple):
    """A distribution for log(Σ multiplier · variance), by its `quantiles` at `SCORES`."""

    multipliers: Mapping[str, float]
    quantiles: Array

    @classmethod
    def of_mean_square(cls, multipliers: Mapping[str, float], ms: float, df: float) -> "Proposal":
        """The posterior of what a mean square estimates, if it stood alone: df · ms/χ²(df)."""
        return cls(multipliers, np.log(ms) + log_inverse_chi2(df))

    @classmethod
    def logistic(cls, multipliers: Mapping[str, float], centre: float, scale: float) -> "Proposal":
        """Its tails are safely heavy."""
        log_odds = HAZARDS + special.log_ndtr(SCORES)
        return cls(multipliers, centre + scale * log_odds)

    def hazard(self, t: Array) -> tuple[Array, Array]:
        """H(t) and its slope. H is straight between the quantiles, and on beyond the last."""
        slopes = np.diff(HAZARDS) / np.diff(self.quantiles)
        step = np.clip(np.searchsorted(self.quantiles, t) - 1, 0, slopes.size - 1)
        into_step = np.maximum(t - self.quantiles[step], 0)
        return HAZARDS[step] + slopes[step] * into_step, slopes[step] * (t >= self.quantiles[0])

    def at_hazard(self, hazard: Array) -> Array:
        """The inverse of H."""
        last_slope = (self.quantiles[-1] - self.quantiles[-2]) / (HAZARDS[-1] - HAZARDS[-2])
        within_table = np.interp(hazard, HAZARDS, self.quantiles)
        return np.asarray(within_table + last_slope * np.maximum(hazard - HAZARDS[-1], 0))


class Mixture(NamedTuple):
    """The proposals for one `variance`, and the share of the points that each gets.

    The first proposal is always that of the study's own mean square.
    """

    variance: str
    proposals: list[Proposal]
    shares: Array

    def draw(
        self, earlier: Mapping[str, Array], uniforms: Array, power: float
    ) -> tuple[Array, Array]:
        """The variance at each point, given the variances drawn `earlier`.

        A point's uniform variable first picks a proposal, and what is left of it then picks a
        quantile. That is raised to `power`: above 1, more points fall near σ² = 0, where a proper
        prior can have much of its mass. The quantile F = u^power has the density
        F^(1/power − 1)/power, which is a further factor of the proposal's.

        Returns the variances, and the proposal density of their logarithms, shaped (proposal,
        point). The mixture's density is its sum over the first axis.
        """
        edges = np.concatenate([[0], self.shares.cumsum()])
        picked = np.searchsorted(edges, uniforms, side="right") - 1
        picked = np.minimum(picked, len(self.proposals) - 1)
        within_share = (uniforms - edges[picked]) / self.shares[picked]
        exponentials = -np.log1p(-(np.clip(within_share, 1e-9, 1 - 1e-12) ** power))

        floors = [self._floor(proposal, earlier, uniforms.size) for proposal in self.proposals]
        at_floors = [
            x.hazard(np.log(floor))[0] for x, floor in zip(self.proposals, floors, strict=True)
        ]
        ceiling = self.proposals[0].quantiles[SCORES.size // 2] + _FARTHEST
        variances = np.empty(uniforms.size)
        for i, proposal in enumerate(self.proposals):
            its_points = picked == i
            floor = floors[i][its_points]
            log_sum = proposal.at_hazard(at_floors[i][its_points] + exponentials[its_points])
            above_floor = np.maximum(np.exp(np.minimum(log_sum, ceiling)) - floor, 1e-15 * floor)
            variances[its_points] = above_floor / proposal.multipliers[self.variance]

        # Any proposal might have drawn any point, so each one's density is needed at all of them.
        densities = np.empty((len(self.proposals), uniforms.size))
        for i, proposal in enumerate(self.proposals):
            above_floor = proposal.multipliers[self.variance] * variances
            hazard, slope = proposal.hazard(np.log(above_floor + floors[i]))
            exponential = np.maximum(hazard - at_floors[i], 1e-15)
            of_log_sum = slope * np.exp(-exponential)
            quantile = -np.expm1(-exponential)
            of_quantile = quantile ** (1 / power - 1) / power
            jacobian = above_floor / (above_floor + floors[i])  # d log(sum)/d log σ²
            densities[i] = self.shares[i] * of_log_sum * of_quantile * jacobian
        return variances, densities

    def _floor(self, proposal: Proposal, earlier: Mapping[str, Array], points: int) -> Array:
        """The rest of the proposal's sum. The error has none, so a trace keeps its log finite."""
        others = {name: c for name, c in proposal.multipliers.items() if name != self.variance}
        return np.asarray(combine(others, earlier) + np.full(points, 1e-300))


def proposals_of_study(anova: Anova, df_share: float) -> dict[str, Proposal]:
    """By term, a proposal for its expected mean square θ, from the study's own table.

    On its own, θ is SS/χ². But no variance is negative, so the rows above must have larger θ. The
    density is therefore multiplied by the probability that they do, worked out from the top down.
    If the rows form a tree, that is exactly the posterior of a balanced study under the reference
    prior. Otherwise it is near it, and the weights do the rest.

    Only `df_share` of each row's degrees of freedom count, which widens the proposals.
    """
    skeleton = anova.skeleton
    squares = {
        name: float(max(ms, LEAST_SHARE * anova.raised_ms[name])) for name, ms in anova.ms.items()
    }
    df = {name: df_share * count for name, count in skeleton.df.items()}

    # One grid of log θ for all rows: fine about each mean square, and filled in between them.
    about_each = [np.log(squares[name]) + log_inverse_chi2(df[name]) for name in squares]
    between = np.log(np.geomspace(min(squares.values()), max(squares.values()), SCORES.size))
    grid = np.unique([*about_each, between])
    grid = grid[np.append(True, np.diff(grid) > 1e-9)]

    log_chance_of_room_above = {name: np.zeros(grid.size) for name in squares}
    proposals = {}
    for name in reversed(squares):
        distance = grid - np.log(squares[name])
        log_density = log_chance_of_room_above[name] - df[name] / 2 * (distance + np.exp(-distance))
        quantiles = quantile_table(grid, log_density, SCORES)[0]
        proposals[name] = Proposal(skeleton.expected[name], quantiles)
        for below, coefficient in skeleton.denominators[name].items():
            if coefficient > 0:
                log_chance_of_room_above[below] += _log_mass_above(grid, log_density)
    return proposals


def _log_mass_above(grid: Array, log_density: Array) -> Array:
    """At each node, by the trapezoidal rule and up to a constant."""
    of_steps = np.logaddexp(log_density[1:], log_density[:-1]) + np.log(np.diff(grid))
    above = np.logaddexp.accumulate(of_steps[::-1])[::-1]
    return np.append(above, above[-1])
