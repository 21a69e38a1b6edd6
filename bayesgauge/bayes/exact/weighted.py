"""The posterior of the normal model as weighted points, for any design and any prior.

The points are fixed, so no result depends on a seed. Each is weighted by the true likelihood,
prior and history over the density that it was drawn from (see `proposals`). If few points carry
the weight, the proposal is moved towards them and they are drawn again.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.bayes.densities import weigh_evidence
from bayesgauge.bayes.draws import Draws
from bayesgauge.bayes.exact.proposals import LEAST_SHARE, Mixture, Source, sources_of_study
from bayesgauge.bayes.exact.strata import draw_strata
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.data.history import Evidence
from bayesgauge.core.data.limits import OneLimit
from bayesgauge.core.design.likelihood import likelihood_of
from bayesgauge.core.design.mean_squares import Sufficient, combine, design_of, mean_squares, rising
from bayesgauge.core.design.squares import Stack, cells_of
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.points import even_normals, even_points

POINTS = 16_384
_ENOUGH = 0.25  # of the points' worth
_ROUNDS = 10
_EQUAL = np.full(POINTS, 1 / POINTS)
_RANKS = np.unique(np.rint((POINTS - 1) * np.sin(np.linspace(0, np.pi / 2, 1024)) ** 2).astype(int))
_MIDDLES = (_RANKS + 0.5) / POINTS


class Precision(NamedTuple):
    """How many independent draws the points are as good as, and the error of a probability."""

    worth: float
    error: float


class _Points(NamedTuple):
    variances: dict[str, Array]
    weights: Array
    log_weights: Array
    densities: dict[str, Array]

    @property
    def worth(self) -> float:
        """The number of independent draws that the weights are as good as (Kish)."""
        return float(1 / (self.weights @ self.weights))


class WeightedPosterior:
    """The `Posterior` of each study in a stack."""

    def __init__(self, stats: Stack, prior: Prior, history: Sequence[Evidence] = ()) -> None:
        self.stats, count = stats, stats.shape[0]
        each = [stats[i] if isinstance(stats, Stats) else cells_of(stats, i) for i in range(count)]
        self._studies = [
            _Study(data, prior, [piece[i] for piece in history]) for i, data in enumerate(each)
        ]

    def _each(self, value: ArrayLike, function: Callable[["_Study", Array, int], Array]) -> Array:
        values = np.asarray(value, dtype=float) + np.zeros(len(self._studies))
        found = [function(study, values[..., i], i) for i, study in enumerate(self._studies)]
        return np.where(np.isnan(values), np.nan, np.stack(found, axis=-1))

    def cdf(self, base: str, value: ArrayLike) -> Array:
        return self._each(value, lambda study, x, _: np.interp(x, *study.ladder(base), 0, 1))

    def quantiles(self, base: str, probabilities: ArrayLike) -> Array:
        p = np.asarray(probabilities, dtype=float)[:, None]
        return self._each(p, lambda study, x, _: np.interp(x, *study.ladder(base)[::-1]))

    def margin_cdf(self, base: str, limit: OneLimit, margin: Array) -> Array:
        def below(study: _Study, x: Array, i: int) -> Array:
            room = OneLimit(limit.value[i % limit.value.size], limit.side).room(study.bases["mu"])
            margins = room / np.sqrt(study.bases[base])
            return np.interp(x, *_ladder(margins, study.points.weights), 0, 1)

        return self._each(margin, below)

    def holds(self) -> Array:
        return np.clip([study.holds() for study in self._studies], 0, 1).T

    def as_draws(self, study: int, shape: tuple[int, int], rng: np.random.Generator) -> Draws:
        return self._studies[study].resample(shape, rng)

    def precision(self, study: int) -> Precision:
        return self._studies[study].precision


class _Study:
    def __init__(self, data: Sufficient, prior: Prior, history: Sequence[Evidence]) -> None:
        self.data, self.prior, self.history = data, prior, history
        self.design, self.likelihood = design_of(data), likelihood_of(data)
        own = sources_of_study(mean_squares(data), trust=1 if data.balanced else 0.8)
        plain = data.balanced and prior == Prior() and not history
        self.points = (self._equal(own) if plain else None) or self._weighted(own)
        dimensions = len(self.design.sources)
        normals = even_normals(POINTS, dimensions + self.likelihood.normals)[dimensions:]
        effects = self.likelihood.effects(self.points.variances, normals)
        self.bases = self.design.with_bases(self.points.variances | effects)
        self._ladders: dict[str, tuple[Array, Array]] = {}

    def ladder(self, base: str) -> tuple[Array, Array]:
        if base not in self._ladders:
            self._ladders[base] = _ladder(self.bases[base], self.points.weights)
        return self._ladders[base]

    def _equal(self, own: dict[str, Source]) -> _Points | None:
        """Points that need no weights, since the sources are the posterior. They seldom fail."""
        table = mean_squares(self.data)
        if any(table[name].ms < LEAST_SHARE * floor for name, floor in rising(table).items()):
            return None
        variances, _, beyond = draw_strata(table, own, {}, POINTS)
        return None if np.count_nonzero(beyond) > 2 else _Points(variances, _EQUAL, 0 * _EQUAL, {})

    def _weighted(self, own: dict[str, Source]) -> _Points:
        mixtures = [self._first_guess(source, own[source]) for source in self.design.sources]
        points = best = self._draw(mixtures)
        for _ in range(_ROUNDS):
            if best.worth > _ENOUGH * POINTS:
                break
            mixtures = [_improve(mixture, points) for mixture in mixtures]
            points = self._draw(mixtures)
            best = max(best, points, key=lambda tried: tried.worth)
        return best

    def _first_guess(self, source: str, own_source: Source) -> Mixture:
        """The study's own mean square, each piece of history that ends here, and a user's prior."""
        name, sources = f"var_{source}", [own_source]
        for piece in self.history:
            if piece.top(self.design) == source:
                sources.append(
                    Source.of_mean_square(
                        piece.multipliers, float(piece.mean_square), piece.effective_df
                    )
                )
        if own := self.prior.sds.get(f"sd_{source}"):
            draws = own.draw(np.random.default_rng(0), (500,))
            low, middle, high = 2 * np.log(np.quantile(draws, [0.2, 0.5, 0.8]))
            sources.append(Source.about({name: 1}, middle, (high - low) / 2))
        shares = np.array([len(sources), *[1] * (len(sources) - 1)])
        return Mixture(name, sources, shares / shares.sum())

    @cached_property
    def precision(self) -> Precision:
        """The error comes from the scatter between eighths of the points, which overstates it."""
        weights, errors = self.points.weights, []
        for base in {"rho", "rho_fixed"}.intersection(self.bases):
            for p in (0.05, 0.5, 0.95):
                below = self.bases[base] <= np.interp(p, *self.ladder(base)[::-1])
                parts = (weights * (below - p)).reshape(8, -1).sum(axis=1)
                errors.append(float(np.sqrt(8 / 7 * parts @ parts)))
        return Precision(self.points.worth, max(errors))

    def _draw(self, mixtures: list[Mixture]) -> _Points:
        variances: dict[str, Array] = {}
        densities = {}
        warp = 1.5 if self.prior.proper else 1.0
        with np.errstate(all="ignore"):  # far from the mass, a point is allowed to overflow
            for mixture, u in zip(mixtures, even_points(POINTS, len(mixtures)), strict=True):
                variances[mixture.name], densities[mixture.name] = mixture.draw(variances, u, warp)
            log_weights = self.likelihood.restricted(variances) + self.prior.log_density(
                self.data, variances
            )
            log_weights -= sum(np.log(density.sum(axis=0)) for density in densities.values())
            for piece in self.history:
                log_weights += weigh_evidence(piece, np.log(piece.variance(variances)))[0]
        log_weights = np.where(np.isfinite(log_weights), log_weights, -np.inf)
        if np.isinf(log_weights).all():
            raise InputError("The prior rules out all that the readings allow. Check its units.")
        return _Points(variances, special.softmax(log_weights), log_weights, densities)

    def holds(self) -> list[float]:
        logs = [np.log(piece.variance(self.points.variances)) for piece in self.history]
        chances = (weigh_evidence(piece, x)[1] for piece, x in zip(self.history, logs, strict=True))
        return [float(self.points.weights @ chance) for chance in chances]

    def resample(self, shape: tuple[int, int], rng: np.random.Generator) -> Draws:
        chosen = rng.choice(POINTS, shape[0] * shape[1], p=self.points.weights)
        variances = {name: x[chosen] for name, x in self.points.variances.items()}
        normals = rng.standard_normal((self.likelihood.normals, chosen.size))
        values = variances | self.likelihood.effects(variances, normals)
        calm = {"diverging": np.zeros(shape, dtype=bool)}
        values = {name: x.reshape(*shape, *x.shape[1:]) for name, x in values.items()}
        return Draws(values, calm, design=self.design)


def _ladder(values: Array, weights: Array) -> tuple[Array, Array]:
    """The values in order, and the weight below the middle of each."""
    if weights is _EQUAL:  # then some of them do as well, if they lie closer in the tails
        return np.sort(values)[_RANKS], _MIDDLES
    order = np.flatnonzero(weights > 0)
    order = order[np.argsort(values[order])]
    return values[order], weights[order].cumsum() - weights[order] / 2


def _improve(mixture: Mixture, points: _Points) -> Mixture:
    """Add two sources that follow the weighted points, and favour the sources that served."""
    weights, power = points.weights, 1.0
    while weights @ weights > 1 / 100 and power > 1e-12:  # too few to learn from: temper them
        power /= 2
        weights = special.softmax(power * points.log_weights)
    used, densities = weights > 0, points.densities[mixture.name]
    weights = weights[used]
    served = densities[:, used] / densities[:, used].sum(axis=0) @ weights
    fitted = []
    for multipliers in (mixture.sources[0].multipliers, {mixture.name: 1.0}):
        t = np.log(combine(multipliers, points.variances)[used])
        centre = float(weights @ t)
        fitted.append(
            Source.about(
                multipliers, centre, 0.6 * float(weights @ (t - centre) ** 2) ** 0.5 + 1e-9
            )
        )
    shares = np.concatenate([served + 0.05 / served.size, [0.25, 0.25]])
    return Mixture(mixture.name, [*mixture.sources, *fitted], shares / shares.sum())
