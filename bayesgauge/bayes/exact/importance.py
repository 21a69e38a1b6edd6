"""The `Posterior` of any design, prior and history, from the importance sampler's points."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.bayes.densities import weigh_evidence
from bayesgauge.bayes.draws import MIN_ESS, Draws
from bayesgauge.bayes.exact.sampler import POINTS, ImportanceSampler, effective_sample_size
from bayesgauge.bayes.posterior import PosteriorPoints, Precision
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.limits import OneLimit
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.grid import fits_grid
from bayesgauge.core.design.likelihood.choice import likelihood_of
from bayesgauge.core.design.parameters import parameters_of
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.points import even_normals

# Of points with equal weights, those of these ranks describe the distribution as well as all do.
# They lie closest in the tails.
_RANKS = np.unique(np.rint((POINTS - 1) * np.sin(np.linspace(0, np.pi / 2, 1024)) ** 2).astype(int))
_BATCHES = 8  # of the points, each of which is evenly spread
# The least effective sample size of sound points is `MIN_ESS`, since in many dimensions a low one
# can hide mass that no point has found. The few of units and operators alone need only this.
_LEAST_SOUND_SIZE_ON_GRID = 100
_ENOUGH_FOR_POINTS = 3000  # an effective sample size, beyond which `as_points` gives no more


class _Distribution(NamedTuple):
    """Values in rising order, and for each the weight below it plus half of its own."""

    values: Array
    probabilities: Array

    @classmethod
    def of(cls, values: Array, weights: Array | None) -> "_Distribution":
        if weights is None:
            return cls(np.sort(values)[_RANKS], (_RANKS + 0.5) / POINTS)
        order = np.flatnonzero(weights > 0)
        order = order[np.argsort(values[order])]
        return cls(values[order], weights[order].cumsum() - weights[order] / 2)

    def cdf(self, value: Array) -> Array:
        return np.asarray(np.interp(value, self.values, self.probabilities, left=0, right=1))

    def quantiles(self, probabilities: ArrayLike) -> Array:
        return np.asarray(np.interp(np.asarray(probabilities), self.probabilities, self.values))


class _OneStudy:
    """The weighted points of one study, with μ and any biases drawn at each."""

    def __init__(self, anova: Anova, prior: Prior, history: Sequence[Evidence]) -> None:
        self._design, self._history, self._likelihood = anova.design, history, likelihood_of(anova)
        self._points = ImportanceSampler(anova, self._likelihood, prior, history).sample()
        variances = self._points.variances
        effects = self._likelihood.draw_effects(variances, self._points.normals)
        self._bases = parameters_of(anova.design).with_bases(variances | effects)
        self._distributions: dict[str, _Distribution] = {}

    @property
    def _weights(self) -> Array:
        return np.full(POINTS, 1 / POINTS) if self._points.weights is None else self._points.weights

    def distribution(self, base: str) -> _Distribution:
        if base not in self._distributions:
            self._distributions[base] = _Distribution.of(self._bases[base], self._points.weights)
        return self._distributions[base]

    def distribution_of_margin(self, base: str, limit: OneLimit) -> _Distribution:
        margins = limit.room(self._bases["mu"]) / np.sqrt(self._bases[base])
        return _Distribution.of(margins, self._points.weights)

    def holds(self) -> list[float]:
        chances = []
        for piece in self._history:
            variance = piece.variance(self._design, self._points.variances)
            chances.append(float(self._weights @ weigh_evidence(piece, np.log(variance))[1]))
        return chances

    @cached_property
    def precision(self) -> Precision:
        """The error is by batch means, at the quantiles that a verdict hangs on.

        That overstates it, since all of the points together are more even than any one batch.
        With further terms, one that ρ hardly feels can be the worst served, so each counts too.
        """
        weights, errors, on_grid = self._weights, [], fits_grid(self._design)
        further = [] if on_grid else ["var_total", *self._design.variances]
        for base in {"rho", "rho_fixed", *further}.intersection(self._bases):
            for p in (0.05, 0.5, 0.95):
                below = self._bases[base] <= self.distribution(base).quantiles(p)
                by_batch = (weights * (below - p)).reshape(_BATCHES, -1).sum(axis=1)
                errors.append(float(np.sqrt(_BATCHES / (_BATCHES - 1) * by_batch @ by_batch)))
        size = float(effective_sample_size(weights))
        least_size = _LEAST_SOUND_SIZE_ON_GRID if on_grid else MIN_ESS
        return Precision(size, max(errors), sound=size >= least_size)

    def as_points(self) -> PosteriorPoints:
        """The first quarter or half of the points, if that is enough, since it is evenly spread."""
        for count in (POINTS // 4, POINTS // 2, POINTS):
            kept = np.flatnonzero(self._weights[:count] > 0)
            weights = self._weights[kept] / self._weights[kept].sum()
            if kept.size and effective_sample_size(weights) >= _ENOUGH_FOR_POINTS:
                break
        dimensions_used = len(self._design.terms) + self._likelihood.normals_needed
        spare_normal = even_normals(POINTS, dimensions_used + 1)[-1]
        bases = {name: values[kept] for name, values in self._bases.items()}
        return PosteriorPoints(bases, weights, spare_normal[kept])

    def resample(self, shape: tuple[int, int], rng: np.random.Generator) -> Draws:
        """Independent draws: points picked by their weights, each with new effects."""
        picked = rng.choice(POINTS, shape[0] * shape[1], p=self._weights)
        variances = {name: values[picked] for name, values in self._points.variances.items()}
        normals = rng.standard_normal((self._likelihood.normals_needed, picked.size))
        flat = variances | self._likelihood.draw_effects(variances, normals)
        by_chain = {
            name: values.reshape(*shape, *values.shape[1:]) for name, values in flat.items()
        }
        return Draws(by_chain, {"diverging": np.zeros(shape, dtype=bool)}, design=self._design)


class ImportancePosterior:
    """The `ExactPosterior` of each study in a stack."""

    def __init__(self, anova: Anova, prior: Prior, history: Sequence[Evidence] = ()) -> None:
        self._studies = [
            _OneStudy(anova[i], prior, [piece[i] for piece in history])
            for i in range(anova.shape[0])
        ]

    def cdf(self, base: str, value: ArrayLike) -> Array:
        return self._by_study(value, lambda i, x: self._studies[i].distribution(base).cdf(x))

    def quantiles(self, base: str, probabilities: ArrayLike) -> Array:
        by_study = [study.distribution(base).quantiles(probabilities) for study in self._studies]
        return np.stack(by_study, axis=-1)

    def margin_cdf(self, base: str, limit: OneLimit, margin: Array) -> Array:
        limits = np.broadcast_to(limit.value, len(self._studies))

        def of_study(i: int, its_margin: Array) -> Array:
            its_limit = OneLimit(limits[i], limit.side)
            return self._studies[i].distribution_of_margin(base, its_limit).cdf(its_margin)

        return self._by_study(margin, of_study)

    def holds(self) -> Array:
        return np.clip([study.holds() for study in self._studies], 0, 1).T

    def as_draws(self, study: int, shape: tuple[int, int], rng: np.random.Generator) -> Draws:
        return self._studies[study].resample(shape, rng)

    def as_points(self, study: int) -> PosteriorPoints:
        return self._studies[study].as_points()

    def precision(self, study: int) -> Precision:
        return self._studies[study].precision

    def _by_study(self, value: ArrayLike, function: Callable[[int, Array], Array]) -> Array:
        """`function` of each study's index and its part of `value`. NaN stays NaN."""
        values = np.asarray(value, dtype=float) + np.zeros(len(self._studies))
        results = [function(i, values[..., i]) for i in range(len(self._studies))]
        return np.where(np.isnan(values), np.nan, np.stack(results, axis=-1))
