"""The conditional posterior of the error variance, at each node of a grid of ρ.

The coordinates are x = log ρ and s = log(σ²_e/MS_e), and μ is integrated out. Under a scale-free
prior, the joint posterior has the log density

    log_factor(x) − shape · s − rate(x) · e⁻ˢ,

so that eˢ given x is inverse gamma (`Conjugate`). Any other prior multiplies this by a function of
s, and the product is integrated numerically (`Tabulated`).

A doubted piece of history either still holds or has changed, so the posterior is a mixture. Each
combination of the two is a component of it: the posterior given just the pieces that hold. Each
component gets a grid of its own width. Arrays have the axes (study, component, x).
"""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesgauge.bayes.densities import LOG_CHANGED, weigh_evidence
from bayesgauge.bayes.exact.one_way.cumulative import Cumulative
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.design.likelihood.one_way import kernel
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.lookup import log_chi2_above, t_below
from bayesgauge.core.numerics.roots import solve_increasing

MOST_SPLIT = 4
"""The most doubted pieces of history that are split into components, each doubling their number."""
_MOST_FINENESS = 8.0

# The nodes of s lie at mode + _SINH_SCALE · sd · sinh(t), with t evenly spaced. They run from 11 sd
# below the mode to 25 above it, where the tail is the heavier.
_SINH_SCALE = 2.5
_FIRST_T, _LAST_T = -2.2, 3.0
_T_STEPS = 48

_MODE_BRACKET = 200  # how far in s a prior may move the mode from that of the inverse gamma
_LEAST_CURVATURE = 1e-2  # so that the sd of s is at most 10, however flat its peak
_DIFFERENCE_STEP = 1e-3


class Target:
    """The posterior to be integrated: a one-dimensional stack of studies, a prior and history.

    Attributes:
        stats, history: As given, with axes added for the component and for x.
        log_prior: The prior's log densities for log σ²_u, log σ²_e and log ρ, which add up.
        split: The indices of the doubted pieces that are split into components. They are those
            with the most degrees of freedom.
        mixed: The indices of any other doubted pieces. Each keeps its mixture likelihood within
            every component, which calls for finer grids.
        components: The number of components.
        held: For each piece, 1 where it is part of the inverse gamma and else 0, shaped
            (component, 1). That is everywhere for an undoubted piece, and nowhere for a mixed one.
        fineness: How many times narrower the mixed pieces can make the posterior of s. Grids are
            refined by this factor.
    """

    def __init__(self, stats: Stats, prior: Prior, history: Sequence[Evidence]) -> None:
        self.stats = stats[:, None, None]
        self.history = [piece[:, None, None] for piece in history]
        self.log_prior = prior.for_one_way(self.stats, self.stats.ms_error)

        doubted = [i for i, piece in enumerate(history) if piece.doubt > 0]
        doubted.sort(key=lambda i: -history[i].effective_df)
        self.split, self.mixed = doubted[:MOST_SPLIT], doubted[MOST_SPLIT:]
        self._conjugate = not prior.proper and not self.mixed

        combinations = np.array(list(itertools.product([1.0, 0.0], repeat=len(self.split))))
        self.components = len(combinations)
        self.held = [
            np.full((self.components, 1), 0.0 if piece.doubt else 1.0) for piece in history
        ]
        for column, i in enumerate(self.split):
            self.held[i] = combinations[:, column, None]

        # The SD of s goes as 1/√df. The study's error always counts towards that df, and so does
        # undoubted history about σ²_e alone.
        certain_df = stats.df_error + sum(
            piece.effective_df for piece in history if piece.doubt == 0 and piece.c == 0
        )
        mixed_df = sum(history[i].effective_df for i in self.mixed)
        self.fineness = min(float(np.sqrt(1 + mixed_df / certain_df)), _MOST_FINENESS)

    def given(self, x: Array) -> "Conjugate":
        """Return the conditional posterior of s at each value of `x`."""
        return Conjugate(self, x) if self._conjugate else Tabulated(self, x)


class Conjugate:
    """The posterior of s given x in closed form, where eˢ is inverse gamma.

    Attributes:
        shape, rate: The parameters of the inverse gamma distribution.
        log_factor: The terms of the joint log density that do not depend on s.
        mode, sd: The mode of s, and the SD of the normal (Laplace) approximation there.
        mu_mean, mu_weight: Given x and s, μ is normal with the mean `mu_mean`, measured from
            `Stats.origin`, and the variance σ²_e/`mu_weight`.
    """

    def __init__(self, target: Target, x: Array) -> None:
        self.target, self.x, self.rho = target, x, np.exp(x)
        likelihood = kernel(
            target.stats, self.rho, restricted=True, history=target.history, held=target.held
        )
        self.shape = likelihood.df / 2
        self.rate = likelihood.ss / (2 * target.stats.ms_error)
        self.log_factor = target.log_prior.ratio(x) - likelihood.log_det / 2
        for i in target.split:
            self.log_factor = self.log_factor + self._log_mixture_weight(i)
        self.mu_mean = np.broadcast_to(likelihood.mean, x.shape)
        self.mu_weight = likelihood.weight
        self.mode = np.log(self.rate / self.shape)
        self.sd = np.broadcast_to(self.shape**-0.5, x.shape)

    def _log_mixture_weight(self, index: int) -> Array:
        """Return the constants of a split piece that `kernel` omits, and that weigh components.

        They are the prior probability that the piece holds, or that it has changed, and the
        normalising constant of its likelihood in that case.
        """
        piece, ms_error = self.target.history[index], self.target.stats.ms_error
        half_df = piece.effective_df / 2
        log_scale = half_df * np.log(half_df * piece.mean_square / ms_error)
        if_held = np.log1p(-piece.doubt) + log_scale - special.gammaln(half_df)
        if_changed = np.log(piece.doubt) + LOG_CHANGED
        return np.asarray(np.where(self.target.held[index], if_held, if_changed))

    @cached_property
    def log_marginal(self) -> Array:
        """The log posterior density of x and the component, up to a constant for each study.

        Integrating s out leaves the factor Γ(shape)/rate^shape.
        """
        # Only the differences of log Γ between components matter, and they lose fewer digits.
        log_gamma = special.gammaln(self.shape)
        return np.asarray(
            self.log_factor - self.shape * np.log(self.rate) + (log_gamma - log_gamma.min())
        )

    @property
    def rough_log_marginal(self) -> Array:
        """An approximation to `log_marginal` that is cheap, and good enough to place the grid."""
        return self.log_marginal

    def cdf(self, s: Array, stride: int) -> tuple[Array, Array]:
        """Return the distribution function and the density of s, at every `stride`-th x."""
        # mode − s is distributed as log(χ²/df), with df = 2 · shape.
        return log_chi2_above(2 * self.shape, self.mode[..., ::stride] - s)

    def mu_cdf(self, deviation: Array, stride: int) -> tuple[Array, Array]:
        """Return the distribution function and the density of μ's scaled deviation, likewise.

        The deviation is (μ − mu_mean) √(mu_weight/MS_e). That is e^(s/2) times a standard normal
        variable, which here makes it a multiple of Student's t.
        """
        scale = np.exp(self.mode[..., ::stride] / 2)
        below, density = t_below(2 * self.shape, deviation / scale)
        return below, density / scale

    def holds(self, index: int) -> Array:
        """Return the probability that a piece of history holds, given x and the component."""
        return self.target.held[index]

    def draw(
        self, study: int, component: Array, position: Array, rng: np.random.Generator
    ) -> Array:
        """Draw s once for each pair of a component and a position on its grid of x.

        A position counts steps from the first node, and need not be whole.
        """
        shape = self._shape_of(component)
        mode = _interpolate(self.mode[study], component, position)
        return np.asarray(mode + np.log(shape / rng.standard_gamma(shape)))

    def quantile(self, study: int, component: Array, position: Array, probability: Array) -> Array:
        """Return the quantile of s at a `probability` for each such pair."""
        shape = self._shape_of(component)
        mode = _interpolate(self.mode[study], component, position)
        return np.asarray(mode + np.log(shape / special.gammainccinv(shape, probability)))

    def _shape_of(self, component: Array) -> Array:
        return np.asarray(np.broadcast_to(self.shape, (self.target.components, 1))[component, 0])


class _Table(NamedTuple):
    """The posterior of s given x, on a grid of s for each x."""

    s: Array
    """The nodes, shaped (s, study, component, x)."""
    log_integral: Array
    """The log of the joint density's integral over s, up to a constant."""
    distribution: Cumulative
    """The distribution over the nodes, which are on its last axis."""


class Tabulated(Conjugate):
    """The posterior of s given x by numerical integration, for a proper prior or mixed pieces.

    The inverse gamma density is multiplied by the priors of the two variances and by the
    likelihoods of the mixed pieces. `mode` and `sd`, which place the nodes, ignore the latter.
    """

    def __init__(self, target: Target, x: Array) -> None:
        super().__init__(target, x)
        self.mode = solve_increasing(
            self._gradient_and_curvature,
            lower=self.mode - _MODE_BRACKET,
            upper=self.mode + _MODE_BRACKET,
            start=self.mode,
            tolerance=0.01 * self.sd,
        )
        _, curvature = self._gradient_and_curvature(self.mode)
        self.sd = np.maximum(curvature, _LEAST_CURVATURE) ** -0.5

    def _log_variance_priors(self, s: Array) -> Array:
        log_prior = self.target.log_prior
        return np.asarray(log_prior.unit(s + self.x) + log_prior.error(s))

    def _log_density(self, s: Array) -> Array:
        """Return the joint log density of x and s, without the mixed pieces."""
        return np.asarray(
            self.log_factor - self.shape * s - self.rate * np.exp(-s) + self._log_variance_priors(s)
        )

    def _gradient_and_curvature(self, s: Array) -> tuple[Array, Array]:
        """Return the first two derivatives in s of minus `_log_density`.

        Those of the inverse gamma are exact, and those of the priors are central differences.
        """
        step = _DIFFERENCE_STEP
        behind, here, ahead = self._log_variance_priors(np.stack([s - step, s, s + step]))
        rate_term = self.rate * np.exp(-s)
        gradient = self.shape - rate_term - (ahead - behind) / (2 * step)
        curvature = rate_term - (ahead - 2 * here + behind) / step**2
        return gradient, curvature

    def _weigh_piece(self, index: int, s: Array) -> tuple[Array, Array]:
        """Return a piece's log likelihood at `s`, and the probability there that it holds."""
        piece, ms_error = self.target.history[index], self.target.stats.ms_error
        # The piece is about the variance c σ²_u + σ²_e = MS_e eˢ (1 + cρ).
        return weigh_evidence(piece, s + np.log(ms_error) + np.log1p(piece.c * self.rho))

    @cached_property
    def _table(self) -> _Table:
        nodes = 1 + round(_T_STEPS * self.target.fineness)
        t = np.linspace(_FIRST_T, _LAST_T, nodes)[:, None, None, None]
        s = self.mode + _SINH_SCALE * self.sd * np.sinh(t)
        # The second term is the Jacobian ds/dt, up to a constant.
        log_density = self._log_density(s) + np.log(self.sd * np.cosh(t))
        for i in self.target.mixed:
            log_likelihood, _ = self._weigh_piece(i, s)
            log_density += log_likelihood
        peak = log_density.max(axis=0)
        density = np.ascontiguousarray(np.moveaxis(np.exp(log_density - peak), 0, -1))
        return _Table(s, peak + np.log(density.sum(axis=-1)), Cumulative(density))

    @cached_property
    def log_marginal(self) -> Array:
        return self._table.log_integral

    @cached_property
    def rough_log_marginal(self) -> Array:
        """Laplace's approximation, unless mixed pieces may give s several modes."""
        if self.target.mixed:
            return self.log_marginal
        return np.asarray(self._log_density(self.mode) + np.log(self.sd))

    def cdf(self, s: Array, stride: int) -> tuple[Array, Array]:
        distribution = self._table.distribution
        step = (_LAST_T - _FIRST_T) / (distribution.nodes - 1)
        scale = _SINH_SCALE * self.sd[..., ::stride]
        sinh_t = (s - self.mode[..., ::stride]) / scale
        position = (np.arcsinh(sinh_t) - _FIRST_T) / step
        below, density_per_step = distribution.at(position, distribution.rows[..., ::stride])
        return below, density_per_step / (step * scale * np.hypot(1, sinh_t))

    def mu_cdf(self, deviation: Array, stride: int) -> tuple[Array, Array]:
        # This is a scale mixture of normals. It is smooth in s, so every other node will do.
        mass = self._table.distribution.density[..., ::stride, ::2]
        mass = mass / mass.sum(axis=-1, keepdims=True)
        inverse_sd = np.exp(-np.moveaxis(self._table.s, 0, -1)[..., ::stride, ::2] / 2)
        z = deviation[..., None] * inverse_sd
        density = (mass * inverse_sd * np.exp(-z * z / 2)).sum(axis=-1) / np.sqrt(2 * np.pi)
        return (mass * special.ndtr(z)).sum(axis=-1), density

    def holds(self, index: int) -> Array:
        if index not in self.target.mixed:
            return super().holds(index)
        _, given_s = self._weigh_piece(index, self._table.s)
        mass = self._table.distribution.density
        return np.asarray((np.moveaxis(given_s, 0, -1) * mass).sum(axis=-1))

    def draw(
        self, study: int, component: Array, position: Array, rng: np.random.Generator
    ) -> Array:
        return self.quantile(study, component, position, rng.random(position.size))

    def quantile(self, study: int, component: Array, position: Array, probability: Array) -> Array:
        # t comes from the table of the nearest x. Its mode and sd are those of x itself.
        distribution = self._table.distribution
        nearest = distribution.rows[study, component, np.rint(position).astype(int)]
        steps = distribution.invert(probability, nearest)
        t = _FIRST_T + (_LAST_T - _FIRST_T) * steps / (distribution.nodes - 1)
        mode = _interpolate(self.mode[study], component, position)
        sd = _interpolate(self.sd[study], component, position)
        return np.asarray(mode + _SINH_SCALE * sd * np.sinh(t))


def _interpolate(values: Array, component: Array, position: Array) -> Array:
    """Interpolate `values`, shaped (component, x), linearly at each component and position."""
    flat_position = component * values.shape[-1] + position
    return np.asarray(np.interp(flat_position, np.arange(values.size), values.ravel()))
