"""A posterior known by its draws, from our sampler or from anywhere."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.bayes.convergence import convergence
from bayesgauge.bayes.densities import weigh_evidence
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.limits import OneLimit
from bayesgauge.core.design.parameters import parameters_of
from bayesgauge.core.design.terms import ONE_WAY, Design
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array

MAX_R_HAT = 1.01
MIN_ESS = 1000


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """The worst of each measure over μ and the variances. None where it cannot be told.

    `numerical_error` is that of a probability from weighted points.
    """

    chains: int
    draws: int
    thinned: int = 1
    divergences: int | None
    r_hat: float | None
    ess_bulk: float | None
    agrees_with_exact: bool | None = None
    gap_from_exact: float | None = None
    numerical_error: float | None = None

    @property
    def mixed(self) -> bool:
        return self.r_hat is not None and self.r_hat <= MAX_R_HAT

    @property
    def enough(self) -> bool:
        return (self.ess_bulk or 0) >= MIN_ESS

    @property
    def meet_standard(self) -> bool:
        return self.mixed and self.enough and not self.divergences


@dataclass(frozen=True, eq=False)
class Draws:
    """Draws for one study: a `Posterior` for a stack of one.

    Attributes:
        values: Arrays that start with the axes (chain, draw), in the units of the readings.
        sample_stats: The sampler's statistics, under ArviZ's names.
        dims: The names of any further axes of each variable.
        coords: Their labels.
        thinned: One draw was kept out of this many.
        history: The evidence that they were drawn with.
    """

    values: dict[str, Array]
    sample_stats: dict[str, Array] = field(default_factory=dict)
    dims: dict[str, list[str]] = field(default_factory=dict)
    coords: dict[str, Sequence[object] | None] = field(default_factory=dict)
    thinned: int = 1
    history: Sequence[Evidence] = ()
    design: Design = ONE_WAY

    @cached_property
    def bases(self) -> dict[str, Array]:
        names = ["mu", *(term.bias for term in self.design.fixable), *self.design.variances]
        drawn = {name: self.values[name] for name in names if name in self.values}
        return parameters_of(self.design).with_bases(drawn)

    def cdf(self, base: str, value: ArrayLike) -> Array:
        limit = np.asarray(value, dtype=float) + np.zeros(1)
        if base not in self.bases:
            return np.full(limit.shape, np.nan)
        below = np.searchsorted(self._sorted[base], limit, side="right") / self.bases[base].size
        return np.where(np.isnan(limit), np.nan, below)

    def quantiles(self, base: str, probabilities: ArrayLike) -> Array:
        p = np.asarray(probabilities, dtype=float)[:, None]
        if base not in self.bases:
            return np.full(p.shape, np.nan)
        ordered = self._sorted[base]
        return np.asarray(np.interp(p, np.linspace(0, 1, ordered.size), ordered))

    def holds(self) -> Array:
        chances = [
            weigh_evidence(piece, np.log(piece.variance(self.design, self.bases)))[1].mean()
            for piece in self.history
        ]
        return np.reshape(chances, (-1, 1))

    def margin_cdf(self, base: str, limit: OneLimit, margin: Array) -> Array:
        if base not in self.bases:
            return np.full(margin.shape, np.nan)
        ordered = np.sort(limit.room(self.bases["mu"]) / np.sqrt(self.bases[base]), None)
        return np.asarray(np.searchsorted(ordered, margin, side="right") / ordered.size)

    def as_draws(self, study: int, shape: tuple[int, int], rng: np.random.Generator) -> "Draws":
        return self

    @cached_property
    def _sorted(self) -> dict[str, Array]:
        return {name: np.sort(values, axis=None) for name, values in self.bases.items()}

    @cached_property
    def diagnostics(self) -> Diagnostics:
        names = ("mu", *self.design.variances)
        monitored = [self.values[name] for name in names if name in self.values]
        diverging = self.sample_stats.get("diverging")
        chains, draws = monitored[0].shape
        by_variable = list(map(convergence, monitored))
        r_hat = np.max([measures.r_hat for measures in by_variable])
        ess = np.min([measures.ess_bulk for measures in by_variable])
        return Diagnostics(
            chains=chains,
            draws=draws,
            thinned=self.thinned,
            divergences=None if diverging is None else int(diverging.sum()),
            r_hat=float(r_hat) if np.isfinite(r_hat) else None,
            ess_bulk=float(ess) if np.isfinite(ess) else None,
        )


def with_variances(values: Mapping[str, Array], origin: str, design: Design) -> dict[str, Array]:
    """`values` with the design's variances, from the standard deviations if need be."""
    completed = dict(values)
    for term in reversed(design.terms):
        variance, sd = term.variance, term.sd
        draws = values.get(variance, values.get(sd))
        if draws is None:
            raise InputError(
                f"{origin} has neither {variance} nor {sd}; it has {', '.join(values)}. "
                f"Say which is which, as in var_names={{'{sd}': ...}}."
            )
        if draws.ndim != 2 or not np.isfinite(draws).all() or (draws < 0).any():
            raise InputError(
                f"In {origin.lower()}, {variance} or {sd} must be one finite, non-negative number "
                "for each chain and draw. Check that the right variable is named."
            )
        completed.setdefault(variance, draws**2)
    return completed
