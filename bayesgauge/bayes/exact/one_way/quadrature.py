"""The posterior of the one-way normal model by quadrature, for a stack of studies at once.

μ integrates out in closed form, which leaves x = log ρ and s = log(σ²_e/MS_e). The marginal density
of x is tabulated on an even grid, sized to each posterior, and `conditional` gives the distribution
of s at each node. The distribution function of a variance or of μ is then the average of its
conditional one over the nodes. The trapezoidal rule converges geometrically on such smooth
densities, so a hundred or so nodes give about five digits.

A "base" is one of `parameters.BASES`, of which every other parameter is a monotone function. Each
is handled on a working scale, where it is roughly normal: log ρ, the log of a variance over MS_e,
and for μ, whose tails can be Cauchy's, asinh((μ − centre)/scale).

Arrays over the grid have the axes (study, component, x). The components are those of the mixture
that doubted history makes of the posterior; without it there is one.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.bayes.draws import Draws
from bayesgauge.bayes.exact.one_way.conditional import MOST_SPLIT, Target
from bayesgauge.bayes.exact.one_way.cumulative import Cumulative
from bayesgauge.bayes.exact.one_way.grid import log_over_var_error, place_grid
from bayesgauge.bayes.posterior import PosteriorPoints
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.limits import OneLimit
from bayesgauge.core.design.likelihood.one_way import OneWayLikelihood
from bayesgauge.core.design.parameters import parameters_of
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.design.terms import ONE_WAY
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.integration import normal_nodes
from bayesgauge.core.numerics.points import even_points
from bayesgauge.core.numerics.roots import solve_increasing

_POINTS = 4096  # of `as_points`

# The working scale of μ is nearly linear within this many of its typical SDs. Its SD on that scale
# is then a little over the reciprocal.
_MU_SCALE = 4
_MU_WORKING_SD = 0.28

_TINY = 1e-300  # keeps a logarithm finite


class Quadrature:
    """The posteriors of a stack of one-way studies: quantiles, probabilities and independent draws.

    The last axis of each result is that of the studies. The distribution function of x uses every
    node of the grid. An average over x needs fewer, and uses every `_stride`-th: the coarse nodes.
    """

    def __init__(self, stats: Stats, prior: Prior, history: Sequence[Evidence] = ()) -> None:
        self.stats = stats
        self._target = Target(stats, prior, history)
        self._conditional, self._stride = place_grid(self._target)
        x, log_density = self._conditional.x, self._conditional.log_marginal
        self._x_first, self._x_step = x[..., 0], x[..., 1] - x[..., 0]
        peak = log_density.max(axis=-1)
        density = np.exp(log_density - peak[..., None])
        self._x_distribution = Cumulative(density)
        log_integral = peak + np.log(density.sum(axis=-1) * self._x_step)
        self._component_weights = special.softmax(log_integral, axis=-1)
        self._offsets = log_over_var_error(self._coarse(x))
        coarse = self._coarse(density)
        self._node_weights = (
            coarse / coarse.sum(axis=-1, keepdims=True) * self._component_weights[..., None]
        )

    def cdf(self, base: str, value: ArrayLike) -> Array:
        """Return P(base ≤ value), for a variance or ρ. `value` broadcasts with the studies."""
        scaled = np.asarray(value, dtype=float) / self._unit_of(base)
        scaled = scaled + np.zeros(self.stats.shape)
        undefined = np.isnan(scaled)
        if undefined.all():
            return np.asarray(scaled)
        # 0, ∞ and NaN all get a finite logarithm, since fmin and fmax ignore NaN.
        log_value = np.log(np.fmin(np.fmax(scaled, 1e-200), 1e200))
        below, _ = self._distribution(base)(log_value)
        return np.where(undefined, np.nan, below.clip(0, 1))

    def quantiles(self, base: str, probabilities: ArrayLike) -> Array:
        """Return the quantiles of a base, shaped (probability, study).

        They are found by Newton's method, from the quantiles of a normal approximation. It is
        applied to the probit of the distribution function, which is nearly a straight line.
        """
        distribution = self._distribution(base)
        mean, sd = self._working_moments(base)
        scores = special.ndtri(np.asarray(probabilities, dtype=float))[:, None]
        finite_scores = scores.clip(-6, 6)  # the grid holds no tail much below 1e-9

        def probit_error(value: Array) -> tuple[Array, Array]:
            below, density = distribution(value)
            z = special.ndtri(below.clip(1e-15, 1 - 1e-15))
            return z - finite_scores, density * np.sqrt(2 * np.pi) * np.exp(z * z / 2)

        bracket = 60 * sd + 1  # generous, since the tails are far heavier than normal ones
        start = mean + finite_scores * sd
        working = solve_increasing(probit_error, mean - bracket, mean + bracket, start, 1e-4 * sd)
        working = np.where(np.isfinite(scores), working, scores)  # probabilities of 0 and 1
        if base == "mu":
            centre, scale = self._mu_centre_and_scale
            return np.asarray(self.stats.origin + centre + scale * np.sinh(working))
        return np.asarray(np.exp(working) * self._unit_of(base))

    def margin_cdf(self, base: str, limit: OneLimit, margin: Array) -> Array:
        """Return the probability that μ lies at most `margin` times σ_e inside a lone limit.

        Given x and σ_e, μ is normal with the variance σ²_e/w. Let d be the distance of its mean
        inside the limit, and Z a standard normal variable. Then the event is

            d/σ_e ≤ margin + Z/√w,

        which for each node of Z is a bound on σ_e. `base` is unused: the gauge's variance is σ²_e.
        """
        conditional, stats = self._conditional, self._target.stats
        # `OneLimit.room` wants the studies on the last axis.
        means = np.moveaxis(stats.origin + self._coarse(conditional.mu_mean), 0, -1)
        distance = np.moveaxis(limit.room(means), -1, 0) / np.sqrt(stats.ms_error)
        root_weight = np.sqrt(self._coarse(conditional.mu_weight))

        # As a function of Z, the probability rises over about one SD of d √w/σ_e. The nodes of Z
        # must be that close. The SD of e^(−s/2) comes from the delta method.
        sd_of_inverse = self._coarse(np.exp(-conditional.mode / 2) * conditional.sd / 2)
        rise_width = np.abs(distance) * root_weight * sd_of_inverse
        z_step = float(np.clip(self._average(rise_width).min(), 0.2, 1))

        probability = np.zeros(())
        for z, weight in zip(*normal_nodes(z_step), strict=True):
            bound = margin[..., None, None] + z / root_weight
            # At this s, |d|/σ_e = |bound|. If their signs differ, σ_e does not matter.
            s = 2 * np.log(np.abs(distance) + _TINY) - 2 * np.log(np.abs(bound) + _TINY)
            below_s, _ = conditional.cdf(s, self._stride)
            if_inside = np.where(bound > 0, 1 - below_s, 0)
            if_beyond = np.where(bound < 0, below_s, 1)
            given_z = self._average(np.where(distance > 0, if_inside, if_beyond))
            probability = probability + weight * given_z
        return probability

    def holds(self) -> Array:
        """Return the probability that each piece of history still holds, shaped (piece, study)."""
        mass = self._x_distribution.density * self._component_weights[..., None]
        pieces = len(self._target.history)
        held = [(mass * self._conditional.holds(i)).sum(axis=(-2, -1)) for i in range(pieces)]
        return np.clip(np.reshape(held, (pieces, *self.stats.shape)), 0, 1)

    def draw(self, study: int, size: int, rng: np.random.Generator) -> dict[str, Array]:
        """Return independent draws of mu, var_unit and var_error for one of the studies.

        The component is drawn first, then x by inversion, then s given x, and μ given both.
        """
        component = rng.choice(self._target.components, size, p=self._component_weights[study])
        rows = self._x_distribution.rows[study, component]
        position = self._x_distribution.invert(rng.random(size), rows)
        s = self._conditional.draw(study, component, position, rng)
        return self._values_at(study, component, position, s, rng.standard_normal(size))

    def as_points(self, study: int) -> PosteriorPoints:
        """Return points of equal weight, made as `draw` makes its draws but from a lattice."""
        for_x, for_s, for_mu, for_component, spare = even_points(_POINTS, 5)
        component = np.searchsorted(self._component_weights[study].cumsum()[:-1], for_component)
        position = self._x_distribution.invert(for_x, self._x_distribution.rows[study, component])
        s = self._conditional.quantile(study, component, position, for_s)
        values = self._values_at(study, component, position, s, special.ndtri(for_mu))
        bases = parameters_of(ONE_WAY).with_bases(values)
        return PosteriorPoints(bases, np.full(_POINTS, 1 / _POINTS), special.ndtri(spare))

    def _values_at(
        self, study: int, component: Array, position: Array, s: Array, normal_for_mu: Array
    ) -> dict[str, Array]:
        """Return mu, var_unit and var_error, from positions on the grid of x and values of s."""
        stats = self.stats[study]
        rho = np.exp(self._x_first[study, component] + position * self._x_step[study, component])
        var_error = stats.ms_error * np.exp(s)
        variances = {"var_unit": rho * var_error, "var_error": var_error}
        return OneWayLikelihood(stats).draw_effects(variances, normal_for_mu[None]) | variances

    def as_draws(self, study: int, shape: tuple[int, int], rng: np.random.Generator) -> Draws:
        """Return independent draws in the form of a sampler's output, shaped (chain, draw)."""
        chains, length = shape
        values = self.draw(study, chains * length, rng)
        sample_stats = {"diverging": np.zeros(shape, dtype=bool)}
        return Draws({name: x.reshape(shape) for name, x in values.items()}, sample_stats)

    def precision(self, study: int) -> None:
        """Return nothing, since the error of the quadrature is too small to speak of."""

    def _coarse(self, values: Array) -> Array:
        """Keep the values at the coarse nodes of x."""
        return values[..., :: self._stride]

    def _average(self, values: Array) -> Array:
        """Return the posterior mean of values at the coarse nodes, over x and the components."""
        return np.asarray((self._node_weights * values).sum(axis=(-2, -1)))

    def _unit_of(self, base: str) -> Array | int:
        """Return what a variance or ρ is divided by before its logarithm is taken."""
        return 1 if base == "rho" else self.stats.ms_error

    @cached_property
    def _mu_centre_and_scale(self) -> tuple[Array, Array]:
        """The constants of μ's working scale. The centre is measured from `Stats.origin`."""
        conditional = self._conditional
        log_variance = self._average(self._coarse(conditional.mode - np.log(conditional.mu_weight)))
        typical_sd = np.exp(log_variance / 2) * np.sqrt(self.stats.ms_error)
        return self._average(self._coarse(conditional.mu_mean)), _MU_SCALE * typical_sd

    def _working_moments(self, base: str) -> tuple[Array, Array]:
        """Return a rough mean and SD of `base` on its working scale, to start a search from."""
        if base == "mu":
            return np.zeros(self.stats.shape), np.full(self.stats.shape, _MU_WORKING_SD)
        if base == "rho":
            mean_given_x, sd_given_x = self._coarse(self._conditional.x), np.zeros(())
        else:
            mean_given_x = self._coarse(self._conditional.mode) + self._offsets[base]
            sd_given_x = self._coarse(self._conditional.sd)
        mean = self._average(mean_given_x)
        variance = self._average((mean_given_x - mean[:, None, None]) ** 2 + sd_given_x**2)
        return mean, np.sqrt(variance)

    def _distribution(self, base: str) -> Callable[[Array], tuple[Array, Array]]:
        """Return a function from values on the working scale to their probability and density."""
        if base == "mu":
            weight = self._coarse(self._conditional.mu_weight)
            return partial(self._mu_cdf, np.sqrt(weight / self._target.stats.ms_error))
        if base == "rho":
            return self._rho_cdf
        return partial(self._variance_cdf, self._offsets[base])

    def _mu_cdf(self, inverse_se: Array, value: Array) -> tuple[Array, Array]:
        """`inverse_se` is the reciprocal of μ's SD at each coarse node, were σ²_e equal to MS_e."""
        centre, scale = (part[:, None, None] for part in self._mu_centre_and_scale)
        t = value[..., None, None]
        mean_given_x = self._coarse(self._conditional.mu_mean)
        deviation = (centre + scale * np.sinh(t) - mean_given_x) * inverse_se
        below, density = self._conditional.mu_cdf(deviation, self._stride)
        return self._average(below), self._average(density * inverse_se * scale * np.cosh(t))

    def _rho_cdf(self, value: Array) -> tuple[Array, Array]:
        position = (value[..., None] - self._x_first) / self._x_step
        below, density = self._x_distribution.at(position, self._x_distribution.rows)
        weights = self._component_weights
        return (weights * below).sum(axis=-1), (weights * density / self._x_step).sum(axis=-1)

    def _variance_cdf(self, offset: Array, value: Array) -> tuple[Array, Array]:
        """On its working scale a variance is s + `offset`, where the offset depends on x alone."""
        below, density = self._conditional.cdf(value[..., None, None] - offset, self._stride)
        return self._average(below), self._average(density)


def block_size(stats: Stats, proper: bool, history: Sequence[Evidence] = ()) -> int:
    """Return how many studies to integrate at once, so that memory is bounded.

    `proper` says whether the prior is. The memory for a study grows with its components, with its
    number of different unit sizes, and with its nodes.
    """
    doubted = sum(piece.doubt > 0 for piece in history)
    needs_grid_of_s = proper or doubted > MOST_SPLIT
    studies = 8 if needs_grid_of_s else 256 // 2**doubted
    # Many readings of few units leave s narrow and x wide, which takes the most nodes.
    node_factor = 1 + int(np.sqrt(stats.readings) / stats.units) // 4
    return max(1, studies // stats.sizes.size // node_factor)
