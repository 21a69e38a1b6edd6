"""The posterior of s = log(σ²_e/MS_e) at fixed values of x = log ρ.

Arrays have the axes (study, component, x). A doubted piece of history either holds or has changed,
and each combination is a component: the posterior given just the pieces that hold. Each gets a
grid of its own width.
"""

import itertools
from collections.abc import Sequence
from functools import cached_property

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

# The sharpest pieces of history are split into components. Any more stay mixtures on finer grids.
MOST_SPLIT = 4
# Nodes for s lie at mode + _REACH · sd · sinh(t), from 11 sd below the mode to 25 above.
_REACH, _FIRST, _LAST, _STEPS = 2.5, -2.2, 3.0, 48


class Target:
    """A one-dimensional stack of studies, with their prior and history."""

    def __init__(self, stats: Stats, prior: Prior, history: Sequence[Evidence]) -> None:
        self.stats = stats[:, None, None]
        self.history = [piece[:, None, None] for piece in history]
        self.terms = prior.for_one_way(self.stats, self.stats.ms_error)
        self.proper = prior.proper
        doubted = [i for i, piece in enumerate(history) if piece.doubt > 0]
        doubted.sort(key=lambda i: -history[i].effective_df)
        self.split, self.mixed = doubted[:MOST_SPLIT], doubted[MOST_SPLIT:]
        combinations = np.array(list(itertools.product([1.0, 0.0], repeat=len(self.split))))
        self.held = [np.full((len(combinations), 1), float(not p.doubt)) for p in history]
        for column, i in enumerate(self.split):
            self.held[i] = combinations[:, column, None]
        self.components = len(combinations)
        # Mixed pieces can make the posterior this many times sharper than its smooth stand-in.
        known = stats.df_error + sum(p.effective_df for p in history if not p.doubt and not p.c)
        unsplit = sum(history[i].effective_df for i in self.mixed)
        self.fineness = min(float(np.sqrt(1 + unsplit / known)), 8.0)

    def at(self, x: Array) -> "Conjugate":
        general = self.proper or self.mixed
        return Tabulated(self, x) if general else Conjugate(self, x)


class Conjugate:
    """Under a scale-free prior and known history, σ²_e given ρ is inverse gamma."""

    def __init__(self, target: Target, x: Array) -> None:
        self.target, self.x, self.rho = target, x, np.exp(x)
        at = kernel(
            target.stats, self.rho, restricted=True, history=target.history, held=target.held
        )
        self.shape, self.rate = at.df / 2, at.ss / (2 * target.stats.ms_error)
        self.base = target.terms.ratio(x) - at.log_det / 2
        for i in target.split:
            piece, half = target.history[i], target.history[i].effective_df / 2
            size = half * np.log(half * piece.mean_square / target.stats.ms_error)
            held = np.log1p(-piece.doubt) + size - special.gammaln(half)
            changed = np.log(piece.doubt) + LOG_CHANGED
            self.base = self.base + np.where(target.held[i], held, changed)
        self.mean, self.weight = np.broadcast_to(at.mean, x.shape), at.weight
        self.mode, self.sd = (
            np.log(self.rate / self.shape),
            np.broadcast_to(self.shape**-0.5, x.shape),
        )

    @cached_property
    def log_mass(self) -> Array:
        """The log posterior density of x, up to a constant."""
        # The last term differs only between components, and is kept small for precision.
        size = special.gammaln(self.shape)
        return np.asarray(self.base - self.shape * np.log(self.rate) + (size - size.min()))

    @property
    def rough_log_mass(self) -> Array:
        """A cheap stand-in for `log_mass`, good enough to place the grid."""
        return self.log_mass

    def cdf(self, s: Array, stride: int) -> tuple[Array, Array]:
        """The distribution function and density of s at every `stride`-th x."""
        return log_chi2_above(2 * self.shape, self.mode[..., ::stride] - s)

    def noise_cdf(self, u: Array, stride: int) -> tuple[Array, Array]:
        """The same for e^(s/2) times a standard normal variable."""
        scale = np.exp(self.mode[..., ::stride] / 2)
        below, density = t_below(2 * self.shape, u / scale)
        return below, density / scale

    def holds(self, piece: int) -> Array:
        """The probability, given x and the component, that a piece of history holds."""
        return self.target.held[piece]

    def draw(self, study: int, component: Array, place: Array, rng: np.random.Generator) -> Array:
        """Draws of s at places along the grid of x, which count steps from its first node."""
        shape = np.broadcast_to(self.shape, (self.target.components, 1))[component, 0]
        mode = _interpolate(self.mode[study], component, place)
        return np.asarray(mode + np.log(shape / rng.standard_gamma(shape)))


class Tabulated(Conjugate):
    """In general, the inverse gamma is multiplied by priors and by the pieces that stay mixed."""

    def __init__(self, target: Target, x: Array) -> None:
        super().__init__(target, x)
        slack = 0.01 * self.sd
        self.mode = solve_increasing(
            self._descent, self.mode - 200, self.mode + 200, self.mode, slack
        )
        self.sd = np.maximum(self._descent(self.mode)[1], 1e-2) ** -0.5

    def _smooth(self, s: Array) -> Array:
        """What multiplies the inverse gamma, with every mixed piece taken as changed."""
        return np.asarray(self.target.terms.unit(s + self.x) + self.target.terms.error(s))

    def _descent(self, s: Array, step: float = 1e-3) -> tuple[Array, Array]:
        behind, here, ahead = self._smooth(np.stack([s - step, s, s + step]))
        pull = self.rate * np.exp(-s)
        slope = self.shape - pull - (ahead - behind) / (2 * step)
        return slope, pull - (ahead - 2 * here + behind) / step**2

    def _log_density(self, s: Array) -> Array:
        return np.asarray(self.base - self.shape * s - self.rate * np.exp(-s) + self._smooth(s))

    def _weigh(self, i: int, s: Array) -> tuple[Array, Array]:
        piece, scale = self.target.history[i], self.target.stats.ms_error
        return weigh_evidence(piece, s + np.log(scale) + np.log1p(piece.c * self.rho))

    @cached_property
    def _table(self) -> tuple[Array, Array, Cumulative]:
        """The nodes of s (on a new first axis), the log of the integral, and the distributions."""
        t = np.linspace(_FIRST, _LAST, 1 + round(_STEPS * self.target.fineness))
        stretch = t[:, None, None, None]
        s = self.mode + _REACH * self.sd * np.sinh(stretch)
        log_density = self._log_density(s) + np.log(self.sd * np.cosh(stretch))
        for i in self.target.mixed:
            log_density += self._weigh(i, s)[0]
        peak = log_density.max(axis=0)
        density = np.ascontiguousarray(np.moveaxis(np.exp(log_density - peak), 0, -1))
        return s, peak + np.log(density.sum(axis=-1)), Cumulative(density)

    @cached_property
    def log_mass(self) -> Array:
        return self._table[1]

    @cached_property
    def rough_log_mass(self) -> Array:
        if self.target.mixed:
            return self.log_mass
        return np.asarray(self._log_density(self.mode) + np.log(self.sd))

    def cdf(self, s: Array, stride: int) -> tuple[Array, Array]:
        table = self._table[2]
        step, width = (_LAST - _FIRST) / (table.nodes - 1), _REACH * self.sd[..., ::stride]
        u = (s - self.mode[..., ::stride]) / width
        below, density = table.at((np.arcsinh(u) - _FIRST) / step, table.rows[..., ::stride])
        return below, density / (step * width * np.hypot(1, u))

    def noise_cdf(self, u: Array, stride: int) -> tuple[Array, Array]:
        s, _, table = self._table
        mass = table.density[..., ::stride, ::2]
        mass = mass / mass.sum(axis=-1, keepdims=True)
        inverse_sd = np.exp(-np.moveaxis(s, 0, -1)[..., ::stride, ::2] / 2)
        z = u[..., None] * inverse_sd
        density = (mass * inverse_sd * np.exp(-z * z / 2)).sum(axis=-1) / np.sqrt(2 * np.pi)
        return (mass * special.ndtr(z)).sum(axis=-1), density

    def holds(self, piece: int) -> Array:
        if piece not in self.target.mixed:
            return super().holds(piece)
        s, _, table = self._table
        chance = np.moveaxis(self._weigh(piece, s)[1], 0, -1)
        return np.asarray((chance * table.density).sum(axis=-1))

    def draw(self, study: int, component: Array, place: Array, rng: np.random.Generator) -> Array:
        table = self._table[2]
        rows = table.rows[study, component, np.rint(place).astype(int)]
        t = _FIRST + (_LAST - _FIRST) * table.invert(rng.random(place.size), rows) / (
            table.nodes - 1
        )
        mode, sd = (_interpolate(grid[study], component, place) for grid in (self.mode, self.sd))
        return np.asarray(mode + _REACH * sd * np.sinh(t))


def _interpolate(grid: Array, component: Array, place: Array) -> Array:
    return np.asarray(
        np.interp(component * grid.shape[-1] + place, np.arange(grid.size), grid.ravel())
    )
