"""Tests of the repeats: for drift, for their shape, and for a variance that follows the size.

Each takes studies whose readings are arranged alike, and gives its findings by the study's place.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np
from scipy import special

from bayesgauge.core import findings
from bayesgauge.core.data.readings import Readings
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array

LEVEL = 0.01
_MOST_READINGS = 200_000  # more would only detect departures too small to matter
_MOST_SIMULATED = 600

ByStudy: TypeAlias = dict[int, Finding]


@dataclass(frozen=True, eq=False)
class Repeats:
    """Units read more than once, with their readings side by side.

    `means` and `residuals` have a row for each of the `studies`.
    """

    studies: Array
    sizes: Array
    trial: Array
    means: Array
    residuals: Array

    @classmethod
    def of(cls, readings: Sequence[Readings], studies: Sequence[int], without: Array) -> "Repeats":
        """Of those `studies` that have enough varying repeats to test, `without` some units."""
        first = readings[0]
        chosen = first.sizes > 1
        chosen[without] = False
        if first.unit.size > _MOST_READINGS:
            chosen &= np.cumsum(first.sizes * chosen) - first.sizes < _MOST_READINGS
        rows = np.flatnonzero(chosen[first.unit])
        # Sorting by size lets studies of one design share a simulated null distribution.
        rows = rows[np.lexsort((first.unit[rows], first.sizes[first.unit[rows]]))]
        units = np.flatnonzero(chosen)
        units = units[np.argsort(first.sizes[units], kind="stable")]
        trial = np.arange(rows.size) if first.trial is None else first.trial[rows]
        means = np.array([readings[i].unit_means[units] for i in studies])
        residuals = np.array([readings[i].residuals[rows] for i in studies])
        kept = residuals.any(axis=1) & (rows.size - units.size >= 3)
        return cls(np.array(studies)[kept], first.sizes[units], trial, means[kept], residuals[kept])

    @cached_property
    def starts(self) -> Array:
        return np.asarray(self.sizes.cumsum() - self.sizes)

    @cached_property
    def variances(self) -> Array:
        """Each unit's variance over the pooled one."""
        squares, df = np.add.reduceat(self.residuals**2, self.starts, axis=1), self.sizes - 1
        return np.asarray(squares / df / (squares.sum(axis=1, keepdims=True) / df.sum()))

    def where(self, fails: Array) -> list[tuple[int, int]]:
        """The row, and the study, of each that `fails`."""
        return list(zip(np.flatnonzero(fails).tolist(), self.studies[fails].tolist(), strict=True))


def drift(repeats: Repeats, level: float, operator: str | None = None) -> ByStudy:
    """The t test of a common slope over trials, within units."""
    if not repeats.studies.size:
        return {}
    sizes, residuals = repeats.sizes, repeats.residuals
    time = repeats.trial - np.repeat(np.add.reduceat(repeats.trial, repeats.starts) / sizes, sizes)
    if not time.any():
        return {}
    slope = residuals @ time / (time @ time)
    explained = np.minimum(slope**2 * (time @ time) / (residuals**2).sum(axis=1), 1)
    p_value = special.betaincc(0.5, (time.size - sizes.size - 1) / 2, explained)
    return {
        study: findings.Drift(slope[row], explained[row], operator)
        for row, study in repeats.where((p_value <= level) & (explained >= 0.005))
    }


def size_dependence(repeats: Repeats) -> ByStudy:
    """The score test of an error variance that changes with the unit's mean."""
    if not repeats.studies.size or repeats.sizes.size < 4:
        return {}
    df = repeats.sizes - 1
    size = repeats.means - (repeats.means @ df)[:, None] / df.sum()
    score, standard_error = ((repeats.variances - 1) * size) @ df, np.sqrt(2 * size**2 @ df)
    limit = max(-special.ndtri(LEVEL / 2), 0.1 * np.sqrt(df.sum() / 2))
    return {
        study: findings.ErrorVariesWithSize(grows=bool(score[row] > 0))
        for row, study in repeats.where(np.abs(score) > limit * standard_error)
    }


def shape(repeats: Repeats, robust: bool) -> list[ByStudy]:
    """Errors that are not normal, and then units that repeat unequally."""
    sizes = repeats.sizes
    if not repeats.studies.size or sizes.size < 2:
        return []
    limits = _simulated(tuple(sizes)) if sizes.sum() <= _MOST_SIMULATED else _large_sample(sizes)
    skewed, heavy, unequal = _shape_statistics(repeats.residuals, sizes) > limits[:, None]
    not_normal: ByStudy = {
        study: findings.NonNormalErrors(bool(skewed[row]))
        for row, study in repeats.where(skewed if robust else skewed | heavy)
    }
    not_equal: ByStudy = {
        study: findings.UnequalRepeatability(np.sqrt(repeats.variances[row].max()))
        for row, study in repeats.where(unequal)
    }
    return [not_normal] if robust else [not_normal, not_equal]


def _shape_statistics(residuals: Array, sizes: Array) -> Array:
    """|Skewness|, kurtosis, and the dispersion of the units' variances, along the last axis."""
    df = sizes - 1
    z = residuals * np.repeat(np.sqrt(sizes / df), sizes)
    z = z / np.sqrt((z * z).mean(axis=-1, keepdims=True))
    squares = z * z
    variances = np.add.reduceat(squares, sizes.cumsum() - sizes, axis=-1) / sizes
    dispersion = (df * (variances - 1) ** 2).mean(axis=-1) / 2
    return np.array([np.abs((squares * z).mean(axis=-1)), (squares**2).mean(axis=-1), dispersion])


@lru_cache(maxsize=256)
def _simulated(design: tuple[int, ...]) -> Array:
    """Critical values for a small study, whose residuals are too dependent for textbook tables."""
    sizes = np.array(design)
    errors = np.random.default_rng(0).standard_normal((2000, sizes.sum()))
    means = np.add.reduceat(errors, sizes.cumsum() - sizes, axis=-1) / sizes
    null = _shape_statistics(errors - np.repeat(means, sizes, axis=-1), sizes)
    return np.asarray(np.quantile(null, 1 - LEVEL, axis=-1) + 1e-6)


def _large_sample(sizes: Array) -> Array:
    """Three standard errors, but never less than a departure that would matter."""
    df, total = sizes - 1.0, sizes.sum()
    skewness = np.sqrt(6 * (sizes * (1 - 1 / df**2)).sum()) / total
    kurtosis = np.sqrt(24 * (sizes * (1 + 1 / df**3)).sum()) / total
    dispersion = np.sqrt((2 + 12 / df).sum()) / sizes.size
    floors = [0.2, 0.5, max(0.02 * df.mean(), 0.1)]
    return np.asarray(
        np.add([0, 3, 1], np.maximum(3 * np.array([skewness, kurtosis, dispersion]), floors))
    )
