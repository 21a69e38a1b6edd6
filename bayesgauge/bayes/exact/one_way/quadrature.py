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
from bayesgauge.bayes.exact.one_way.conditional import MOST_SPLIT, Conjugate, Target
from bayesgauge.bayes.exact.one_way.cumulative import Cumulative
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.limits import OneLimit
from bayesgauge.core.design.likelihood.one_way import OneWayLikelihood
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.integration import normal_nodes
from bayesgauge.core.numerics.roots import solve_increasing

# A trial grid finds where the posterior of x lies. The first spans ±sinh(5.5), or about ±120.
_TRIAL_NODES = 65
_TRIAL_REACH = 5.5
_MOST_TRIALS = 12
_NEGLIGIBLE = 20.0  # the grid ends where the log density is this far below its peak
_FEWEST_STEPS, _MOST_STEPS = 24, 12_000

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
        self._conditional, self._stride = _place_grid(self._target)
        x, log_density = self._conditional.x, self._conditional.log_marginal
        self._x_first, self._x_step = x[..., 0], x[..., 1] - x[..., 0]
        peak = log_density.max(axis=-1)
        density = np.exp(log_density - peak[..., None])
        self._x_distribution = Cumulative(density)
        log_integral = peak + np.log(density.sum(axis=-1) * self._x_step)
        self._component_weights = special.softmax(log_integral, axis=-1)
        self._offsets = _log_over_var_error(self._coarse(x))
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
        stats = self.stats[study]
        component = rng.choice(self._target.components, size, p=self._component_weights[study])
        rows = self._x_distribution.rows[study, component]
        position = self._x_distribution.invert(rng.random(size), rows)
        rho = np.exp(self._x_first[study, component] + position * self._x_step[study, component])
        var_error = stats.ms_error * np.exp(self._conditional.draw(study, component, position, rng))
        variances = {"var_unit": rho * var_error, "var_error": var_error}
        mean = OneWayLikelihood(stats).draw_effects(variances, rng.standard_normal((1, size)))
        return mean | variances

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


def _log_over_var_error(x: Array) -> dict[str, Array]:
    """Return the log of each variance over σ²_e, at x = log ρ."""
    return {"var_error": np.zeros(()), "var_unit": x, "var_total": np.logaddexp(0, x)}


def _place_grid(target: Target) -> tuple[Conjugate, int]:
    """Return the conditional posterior on the final grid of x, and the stride of its coarse nodes.

    Each study and component has a range of its own, but all have the same number of nodes.
    """
    trial, low, high = _find_range(target)
    coarse_needed, fine_needed = _steps_needed(trial, high - low)
    most = _MOST_STEPS / np.sqrt(target.components) / target.fineness
    coarse_steps = int(np.clip(coarse_needed, _FEWEST_STEPS, most))
    stride = int(np.clip(np.ceil(fine_needed / coarse_steps), 1, max(1, most // coarse_steps)))
    x = low + (high - low) * np.linspace(0, 1, coarse_steps * stride + 1)
    return target.given(x), stride


def _find_range(target: Target) -> tuple[Conjugate, Array, Array]:
    """Narrow a trial grid of x until every posterior fills over a third of it.

    Returns the conditional posterior on the last trial grid, and the lowest and highest x that
    matter, each shaped (study, component, 1).
    """
    stats = target.stats
    guess = np.log(np.maximum(stats.ms_unit / stats.ms_error, 1) / stats.n0)
    offsets = np.sinh(np.linspace(-_TRIAL_REACH, _TRIAL_REACH, _TRIAL_NODES))
    x = guess + offsets + np.zeros((target.components, 1))
    for attempt in range(_MOST_TRIALS):
        trial = target.given(x)
        first, last = _support(trial.rough_log_marginal)
        low, high = np.take_along_axis(x, first, -1), np.take_along_axis(x, last, -1)
        # The first grid is uneven, so it cannot be the one from which steps are judged.
        if attempt > 0 and (last - first).min() > _TRIAL_NODES // 3:
            break
        x = low + (high - low) * np.linspace(0, 1, _TRIAL_NODES)
    return trial, low, high


def _steps_needed(trial: Conjugate, width: Array) -> tuple[float, float]:
    """Return how many coarse steps, and how many fine ones, must span a range of x of this `width`.

    Three measures of a step are taken on the even `trial` grid, and each has an upper limit:

                                                            coarse   fine
        its length in x                                      0.6     0.3
        its length in local SDs of x                         0.75    0.25
        how far it moves a log variance, in SDs given x      1.2

    The local SD is 1/√|curvature| of the log density. The last limit makes the conditional
    distributions at neighbouring nodes overlap, so that their average is smooth.
    """
    log_density = trial.rough_log_marginal
    step = trial.x[..., 1:2] - trial.x[..., :1]
    # Nodes far below the highest peak, in log density, carry too little mass to set the step.
    below_peak = (log_density.max(axis=(-2, -1), keepdims=True) - log_density)[..., 1:-1]
    step_in_sds = np.sqrt(np.abs(np.diff(log_density, 2)) * (below_peak < 6))

    offsets = _log_over_var_error(trial.x).values()
    shift = np.max([np.abs(np.diff(trial.mode + offset))[..., 1:] for offset in offsets], axis=0)
    shift_in_sds = shift / trial.sd[..., 1:-1] * (below_peak < 12) * trial.target.fineness

    # These say into how many parts a trial step must be cut.
    coarse_parts = np.maximum(np.maximum(step_in_sds / 0.75, step / 0.6), shift_in_sds / 1.2)
    fine_parts = np.maximum(step_in_sds / 0.25, step / 0.3)
    trial_steps = width / step
    return (trial_steps * coarse_parts).max(), (trial_steps * fine_parts).max()


def _support(log_density: Array) -> tuple[Array, Array]:
    """Return the indices of the two nodes just outside all the density that is not negligible."""
    # A narrow peak may hide beside a local maximum. A parabola through three nodes exceeds the
    # middle one by at most an eighth of their second difference, and twice that is allowed for.
    left, middle, right = log_density[..., :-2], log_density[..., 1:-1], log_density[..., 2:]
    local_maximum = (middle > left) & (middle > right)
    upper_bound = log_density.copy()
    upper_bound[..., 1:-1] += np.where(local_maximum, (2 * middle - left - right) / 4, 0)

    matters = upper_bound >= log_density.max(axis=-1, keepdims=True) - _NEGLIGIBLE
    end = log_density.shape[-1] - 1
    first = matters.argmax(axis=-1, keepdims=True)
    last = end - matters[..., ::-1].argmax(axis=-1, keepdims=True)
    return np.maximum(first - 1, 0), np.minimum(last + 1, end)
