"""The sufficient statistics of a one-way study, for one study or a stack of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.numerics.arrays import Array, Index
from bayesgauge.core.user_arrays import as_numbers


class Weighted(NamedTuple):
    """The unit means weighted by w_i = n_i/(1 + n_i ρ), their precision in units of 1/σ²_e."""

    weight: Array
    """Σ w_i"""
    mean: Array
    """ȳ_w = Σ w_i ȳ_i / Σ w_i, measured from `Stats.origin`"""
    ss_unit: Array
    """Σ w_i (ȳ_i − ȳ_w)²"""
    log_det: Array
    """Σ log(1 + n_i ρ)"""


@dataclass(frozen=True, eq=False)
class Stats:
    """All that the normal model needs to know about a study.

    Units read the same number of times form a group, and each group is reduced to one mean and
    one sum of squares. Leading axes hold different studies of the same design, so a function of
    `Stats` serves one study or a million.

    Attributes:
        sizes: Readings per unit in each group, shape (k,).
        counts: Units in each group, shape (k,).
        means: Mean of the group's unit means, measured from `origin`, shape (..., k).
        ss_means: Sum of squares of the group's unit means about `means`, shape (..., k).
        ss_error: Sum of squares of the readings about their unit means, shape (...).
        origin: What to add to `means` to get back to the readings, shape (...).
    """

    sizes: Array
    counts: Array
    means: Array
    ss_means: Array
    ss_error: Array
    origin: Array

    @classmethod
    def from_anova(
        cls,
        units: int,
        replicates: int,
        ms_unit: ArrayLike,
        ms_error: ArrayLike,
        mean: ArrayLike = 0.0,
    ) -> "Stats":
        """Balanced studies from their mean squares, which broadcast."""
        between, within, centre = np.broadcast_arrays(
            *(as_numbers("Mean squares", x) for x in (ms_unit, ms_error, mean))
        )
        return cls(
            sizes=np.array([replicates]),
            counts=np.array([units]),
            means=np.broadcast_to(0.0, (*between.shape, 1)),
            ss_means=(between * ((units - 1) / replicates))[..., None],
            ss_error=np.asarray(within * (units * (replicates - 1))),
            origin=centre,
        )

    @classmethod
    def from_unit_means(
        cls, sizes: Array, unit_means: Array, ss_error: ArrayLike, origin: ArrayLike = 0.0
    ) -> "Stats":
        """Studies from each unit's size, shape (a,), and mean, shape (..., a)."""
        unit_means = as_numbers("unit_means", unit_means)
        starts, counts = np.zeros(1, dtype=int), np.array([sizes.size])
        if np.count_nonzero(sizes != sizes[0]):
            order = np.argsort(sizes, kind="stable")
            sizes, unit_means = sizes[order], unit_means[..., order]
            starts = np.flatnonzero(np.diff(sizes, prepend=-1))
            counts = np.diff(starts, append=sizes.size)
        means = np.add.reduceat(unit_means, starts, axis=-1) / counts
        deviations = unit_means - means.repeat(counts, axis=-1)
        within = as_numbers("ss_error", ss_error)
        return cls(
            sizes=sizes[starts],
            counts=counts,
            means=means,
            ss_means=np.add.reduceat(deviations**2, starts, axis=-1),
            ss_error=within,
            origin=np.full(within.shape, origin, dtype=float),
        )

    @classmethod
    def stack(cls, studies: Sequence["Stats"]) -> "Stats":
        """Join studies of the same design along a new first axis."""
        fields = ("means", "ss_means", "ss_error", "origin")
        stacked = (np.array([getattr(study, name) for study in studies]) for name in fields)
        return cls(studies[0].sizes, studies[0].counts, *stacked)

    def __getitem__(self, index: Index) -> "Stats":
        """Index the leading axes as NumPy would: `stats[..., None]` adds an axis for a grid."""
        leading = index if isinstance(index, tuple) else (index,)
        grouped = (*leading, slice(None))
        return Stats(
            self.sizes,
            self.counts,
            self.means[grouped],
            self.ss_means[grouped],
            np.asarray(self.ss_error[leading]),
            np.asarray(self.origin[leading]),
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """The leading axes: () for one study."""
        return tuple(self.ss_error.shape)

    @property
    def design(self) -> tuple[tuple[int, int], ...]:
        """Pairs of (units, readings each). Studies of equal design can be stacked."""
        return tuple(zip(self.counts.tolist(), self.sizes.tolist(), strict=True))

    @cached_property
    def units(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def readings(self) -> int:
        return round(float(self.counts @ self.sizes))

    @property
    def balanced(self) -> bool:
        return self.sizes.size == 1

    @property
    def df_unit(self) -> int:
        return self.units - 1

    @property
    def df_error(self) -> int:
        return self.readings - self.units

    @cached_property
    def n0(self) -> float:
        """The multiplier in E[MS_u] = σ²_e + n0 σ²_u: the readings per unit, if balanced."""
        squares = float(self.counts @ self.sizes.astype(float) ** 2)
        return (self.readings - squares / self.readings) / self.df_unit

    @cached_property
    def _unweighted(self) -> Weighted:
        return self.weighted(0.0)

    @cached_property
    def mean(self) -> Array:
        """The mean of all readings."""
        return np.asarray(self.origin + self._unweighted.mean)

    @property
    def ss_unit(self) -> Array:
        return self._unweighted.ss_unit

    @cached_property
    def ms_unit(self) -> Array:
        return np.asarray(self.ss_unit / self.df_unit)

    @cached_property
    def ms_error(self) -> Array:
        return np.asarray(self.ss_error / self.df_error)

    @cached_property
    def ms_total(self) -> Array:
        """The sample variance of all readings."""
        return np.asarray((self.ss_unit + self.ss_error) / (self.readings - 1))

    def weighted(self, rho: ArrayLike) -> Weighted:
        """Generalised least squares at the ratio `rho`, which broadcasts with the leading axes."""
        ratio = np.asarray(rho, dtype=float)
        if self.balanced:
            inflation = ratio * self.sizes[0]
            w = self.sizes[0] / (1 + inflation)
            return Weighted(
                w * self.units,
                self.means[..., 0],
                w * self.ss_means[..., 0],
                self.units * np.log1p(inflation),
            )
        inflation = ratio[..., None] * self.sizes
        w = self.sizes / (1 + inflation)
        weight = (w * self.counts).sum(axis=-1)
        mean = (w * self.counts * self.means).sum(axis=-1) / weight
        squares = self.ss_means + self.counts * (self.means - mean[..., None]) ** 2
        log_det = (self.counts * np.log1p(inflation)).sum(axis=-1)
        return Weighted(weight, mean, (w * squares).sum(axis=-1), log_det)
