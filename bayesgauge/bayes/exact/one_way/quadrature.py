"""The posterior of the normal model by quadrature, for a stack of studies at once.

μ integrates out. What is left is an even grid in x = log ρ, sized to each posterior, with the
distribution of log σ²_e at each node (see `conditional`). The trapezoidal rule converges
geometrically on such smooth densities, so a hundred or so nodes give about five digits.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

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

_DROP = 20.0  # the grid ends where the log density is this far below its peak
_SCOUTS = 65
_MOST_STEPS = 12_000


class Quadrature:
    """Quantiles, probabilities and independent draws. Results end in the axis of studies."""

    def __init__(self, stats: Stats, prior: Prior, history: Sequence[Evidence] = ()) -> None:
        self.stats = stats
        self._target = Target(stats, prior, history)
        self._rows, self._stride = _place_grid(self._target)
        x, log_mass = self._rows.x, self._rows.log_mass
        self._first, self._step = x[..., 0], x[..., 1] - x[..., 0]
        peak = log_mass.max(axis=-1)
        density = np.exp(log_mass - peak[..., None])
        self._ratio = Cumulative(density)
        self._share = special.softmax(peak + np.log(density.sum(axis=-1) * self._step), axis=-1)
        self._shifts = _log_over_var_error(self._coarse(x))
        # Sums over x need fewer nodes than its running integral does.
        coarse = density[..., :: self._stride]
        self._mass = coarse / coarse.sum(axis=-1, keepdims=True) * self._share[..., None]

    def cdf(self, base: str, value: ArrayLike) -> Array:
        """P(base ≤ value), for a variance or ρ. `value` broadcasts with the axis of studies."""
        scaled = np.asarray(value, dtype=float) / (1 if base == "rho" else self.stats.ms_error)
        scaled = scaled + np.zeros(self.stats.shape)
        if (unknown := np.isnan(scaled)).all():
            return np.asarray(scaled)
        log_value = np.log(np.fmin(np.fmax(scaled, 1e-200), 1e200))
        return np.where(unknown, np.nan, self._distribution(base)(log_value)[0].clip(0, 1))

    def quantiles(self, base: str, probabilities: ArrayLike) -> Array:
        """The quantiles of one of `parameters.BASES`, shape (probabilities, studies)."""
        distribution, (centre, spread) = self._distribution(base), self._moments(base)
        wanted = special.ndtri(np.asarray(probabilities, dtype=float))[:, None]
        finite = wanted.clip(-6, 6)

        def miss(value: Array) -> tuple[Array, Array]:
            # On the normal scale these distribution functions are nearly straight lines.
            below, density = distribution(value)
            z = special.ndtri(below.clip(1e-15, 1 - 1e-15))
            return z - finite, density * np.sqrt(2 * np.pi) * np.exp(z * z / 2)

        reach = 60 * spread + 1
        start = centre + finite * spread
        found = solve_increasing(miss, centre - reach, centre + reach, start, 1e-4 * spread)
        found = np.where(np.isfinite(wanted), found, wanted)
        if base == "mu":
            middle, width = self._location
            return np.asarray(self.stats.origin + middle + width * np.sinh(found))
        return np.asarray(np.exp(found) * (1 if base == "rho" else self.stats.ms_error))

    def margin_cdf(self, base: str, limit: OneLimit, margin: Array) -> Array:
        """With μ = its conditional mean + σ_e Z/√weight, a bound on σ_e for each node of Z."""
        rows, stats = self._rows, self._target.stats
        means = np.moveaxis(stats.origin + self._coarse(rows.mean), 0, -1)
        room = np.moveaxis(limit.room(means), -1, 0) / np.sqrt(stats.ms_error)
        precision = np.sqrt(self._coarse(rows.weight))
        # The doubt about σ_e smooths the sum over Z by so much, which sets the step that it needs.
        blur = np.abs(room) * precision * self._coarse(np.exp(-rows.mode / 2) * rows.sd / 2)
        step = float(np.clip(self._average(blur).min(), 0.2, 1))
        below = np.zeros(())
        for z, weight in zip(*normal_nodes(step), strict=True):
            needed = margin[..., None, None] + z / precision
            # Is room/σ_e ≤ needed? If their signs differ, that does not depend on σ_e.
            s = 2 * np.log(np.abs(room) + 1e-300) - 2 * np.log(np.abs(needed) + 1e-300)
            small = rows.cdf(s, self._stride)[0]
            inside = np.where(needed > 0, 1 - small, 0)
            beyond = np.where(needed < 0, small, 1)
            below = below + weight * self._average(np.where(room > 0, inside, beyond))
        return below

    def holds(self) -> Array:
        """The probability that each piece of history still holds, shape (pieces, studies)."""
        mass = self._ratio.density * self._share[..., None]
        pieces = range(len(self._target.history))
        chances = [(mass * self._rows.holds(i)).sum(axis=(-2, -1)) for i in pieces]
        return np.clip(np.reshape(chances, (len(pieces), *self.stats.shape)), 0, 1)

    def draw(self, study: int, size: int, rng: np.random.Generator) -> dict[str, Array]:
        """Independent draws of mu, var_unit and var_error for one of the studies."""
        stats = self.stats[study]
        component = rng.choice(self._target.components, size, p=self._share[study])
        place = self._ratio.invert(rng.random(size), self._ratio.rows[study, component])
        rho = np.exp(self._first[study, component] + place * self._step[study, component])
        var_error = stats.ms_error * np.exp(self._rows.draw(study, component, place, rng))
        variances = {"var_unit": rho * var_error, "var_error": var_error}
        return (
            OneWayLikelihood(stats).draw_effects(variances, rng.standard_normal((1, size)))
            | variances
        )

    def as_draws(self, study: int, shape: tuple[int, int], rng: np.random.Generator) -> Draws:
        values = self.draw(study, shape[0] * shape[1], rng)
        calm = {"diverging": np.zeros(shape, dtype=bool)}
        return Draws({name: x.reshape(shape) for name, x in values.items()}, calm)

    def precision(self, study: int) -> None:
        """Its error is too small to speak of."""

    def _average(self, values: Array) -> Array:
        return np.asarray((self._mass * values).sum(axis=(-2, -1)))

    def _coarse(self, values: Array) -> Array:
        return values[..., :: self._stride]

    @cached_property
    def _location(self) -> tuple[Array, Array]:
        """The centre and typical spread of μ. Its tails can be Cauchy, hence the sinh elsewhere."""
        rows = self._rows
        log_variance = self._average(self._coarse(rows.mode - np.log(rows.weight)))
        width = np.exp(log_variance / 2) * np.sqrt(self.stats.ms_error)
        return self._average(self._coarse(rows.mean)), 4 * width

    def _moments(self, base: str) -> tuple[Array, Array]:
        """The mean and SD of `base` on its working scale, or a guess at them."""
        if base == "mu":
            return np.zeros(self.stats.shape), np.full(self.stats.shape, 0.28)
        middle, within = self._coarse(self._rows.x), np.zeros(())
        if base != "rho":
            middle = self._coarse(self._rows.mode) + self._shifts[base]
            within = self._coarse(self._rows.sd)
        centre = self._average(middle)
        return centre, np.sqrt(self._average((middle - centre[:, None, None]) ** 2 + within**2))

    def _distribution(self, base: str) -> Callable[[Array], tuple[Array, Array]]:
        """The distribution function and density of `base`, on a working scale."""
        rows, stride = self._rows, self._stride
        if base == "mu":
            middle, width = (part[:, None, None] for part in self._location)
            precision = np.sqrt(self._coarse(rows.weight) / self._target.stats.ms_error)

            def of_mean(value: Array) -> tuple[Array, Array]:
                t = value[..., None, None]
                u = (middle + width * np.sinh(t) - self._coarse(rows.mean)) * precision
                below, density = rows.noise_cdf(u, stride)
                return self._average(below), self._average(density * precision * width * np.cosh(t))

            return of_mean

        def of_ratio(value: Array) -> tuple[Array, Array]:
            place = (value[..., None] - self._first) / self._step
            below, density = self._ratio.at(place, self._ratio.rows)
            return (self._share * below).sum(-1), (self._share * density / self._step).sum(-1)

        def of_variance(value: Array) -> tuple[Array, Array]:
            below, density = rows.cdf(value[..., None, None] - self._shifts[base], stride)
            return self._average(below), self._average(density)

        return of_ratio if base == "rho" else of_variance


def block_size(stats: Stats, proper: bool, history: Sequence[Evidence] = ()) -> int:
    """How many studies to integrate at once, so that memory is bounded."""
    doubted = sum(piece.doubt > 0 for piece in history)
    most = 8 if proper or doubted > MOST_SPLIT else 256 // 2**doubted
    lopsided = 1 + int(np.sqrt(stats.readings) / stats.units) // 4  # these need the finest grids
    return max(1, most // stats.sizes.size // lopsided)


def _log_over_var_error(x: Array) -> dict[str, Array]:
    return {"var_error": np.zeros(()), "var_unit": x, "var_total": np.logaddexp(0, x)}


def _place_grid(target: Target) -> tuple[Conjugate, int]:
    """The final grid, and the stride at which sums over it may skip nodes."""
    stats = target.stats
    guess = np.log(np.maximum(stats.ms_unit / stats.ms_error, 1) / stats.n0)
    x = guess + np.sinh(np.linspace(-5.5, 5.5, _SCOUTS)) + np.zeros((target.components, 1))
    for zoom in range(12):
        rows = target.at(x)
        first, last = _support(rows.rough_log_mass)
        low, high = np.take_along_axis(x, first, -1), np.take_along_axis(x, last, -1)
        if zoom and (last - first).min() > _SCOUTS // 3:
            break
        x = low + (high - low) * np.linspace(0, 1, _SCOUTS)

    # The step must resolve the density of x, and must not let the conditional distribution of
    # any variance jump by more than its own width from one node to the next.
    log_mass = rows.rough_log_mass
    step = rows.x[..., 1:2] - rows.x[..., :1]
    depth = (log_mass.max(axis=(-2, -1), keepdims=True) - log_mass)[..., 1:-1]
    bend = np.sqrt(np.abs(np.diff(log_mass, 2)) * (depth < 6))
    shifts = _log_over_var_error(rows.x).values()
    jump = np.max([np.abs(np.diff(rows.mode + shift))[..., 1:] for shift in shifts], axis=0)
    shear = jump / rows.sd[..., 1:-1] * (depth < 12) * target.fineness
    span = (high - low) / step
    fine = (span * np.maximum(bend / 0.25, step / 0.3)).max()
    coarse = (span * np.maximum(np.maximum(bend / 0.75, step / 0.6), shear / 1.2)).max()
    most = _MOST_STEPS / np.sqrt(target.components) / target.fineness
    steps = int(np.clip(coarse, 24, most))
    stride = int(np.clip(np.ceil(fine / steps), 1, max(1, most // steps)))
    return target.at(low + (high - low) * np.linspace(0, 1, steps * stride + 1)), stride


def _support(log_mass: Array) -> tuple[Array, Array]:
    """The nodes just outside all that matters, allowing for a narrow peak between two nodes."""
    hope = log_mass.copy()
    left, middle, right = log_mass[..., :-2], log_mass[..., 1:-1], log_mass[..., 2:]
    hope[..., 1:-1] += np.where(
        (middle > left) & (middle > right), (2 * middle - left - right) / 4, 0
    )
    matters = hope >= log_mass.max(axis=-1, keepdims=True) - _DROP
    end = log_mass.shape[-1] - 1
    first = matters.argmax(axis=-1, keepdims=True)
    last = end - matters[..., ::-1].argmax(axis=-1, keepdims=True)
    return np.maximum(first - 1, 0), np.minimum(last + 1, end)
