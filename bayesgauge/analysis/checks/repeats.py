"""Tests of the repeat readings: for drift, for their shape, and for a variance that follows size.

Each test takes a batch of studies whose readings are arranged alike, and returns its findings by
the index of the study. A large study can detect departures too small to matter, so each test also
asks for a least size of effect.

The readings come from `Readings.by_cell`, so a "unit" here is a cell: one part as one operator read
it. Only within a cell are readings pure repeats.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import special

from bayesgauge.core import findings
from bayesgauge.core.data.readings import Readings
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array

LEVEL = 0.01
"""The significance level of a check of the model's assumptions."""

_MOST_READINGS = 200_000  # more would only detect departures too small to matter
_FEWEST_DF = 3  # within units, for any test
_FEWEST_UNITS_FOR_TREND = 4
_LEAST_DRIFT = 0.005  # as a share of the sum of squares within units
_LEAST_TREND = 0.1  # the relative change in the error variance, per SD of the units' means
_MOST_SIMULATED = 600  # readings; a larger study gets large-sample critical values
_SIMULATED_STUDIES = 2000

ByStudy: TypeAlias = dict[int, Finding]


@dataclass(frozen=True, eq=False)
class Repeats:
    """The units that were read more than once, in each of a batch of studies.

    Units are sorted by their number of readings, and the readings of a unit are adjacent.

    Attributes:
        studies: The index of each study in the batch, shaped (study,).
        sizes: The number of readings of each unit, shaped (unit,).
        trial: The trial of each reading, or else its place in order, shaped (reading,).
        means: The mean of each unit, shaped (study, unit).
        residuals: Each reading less the mean of its unit, shaped (study, reading).
    """

    studies: Array
    sizes: Array
    trial: Array
    means: Array
    residuals: Array

    @classmethod
    def of(cls, readings: Sequence[Readings], studies: Sequence[int], without: Array) -> "Repeats":
        """Gather the repeats of `studies`, which index `readings`, leaving out the units `without`.

        A study is dropped if its repeats are too few to test, or all tie.
        """
        layout = readings[0]
        chosen = layout.sizes > 1
        chosen[without] = False
        if layout.unit.size > _MOST_READINGS:
            readings_before = np.cumsum(layout.sizes * chosen) - layout.sizes
            chosen &= readings_before < _MOST_READINGS
        # Sorting by size lets studies of one design share a simulated null distribution.
        units = np.flatnonzero(chosen)
        units = units[np.argsort(layout.sizes[units], kind="stable")]
        rows = np.flatnonzero(chosen[layout.unit])
        unit_of_row = layout.unit[rows]
        rows = rows[np.lexsort((unit_of_row, layout.sizes[unit_of_row]))]

        trial = np.arange(rows.size) if layout.trial is None else layout.trial[rows]
        means = np.array([readings[i].unit_means[units] for i in studies])
        residuals = np.array([readings[i].residuals[rows] for i in studies])
        kept = residuals.any(axis=1) & (rows.size - units.size >= _FEWEST_DF)
        return cls(
            np.array(studies)[kept], layout.sizes[units], trial, means[kept], residuals[kept]
        )

    @cached_property
    def starts(self) -> Array:
        """The index of each unit's first reading."""
        return np.asarray(self.sizes.cumsum() - self.sizes)

    @cached_property
    def variances(self) -> Array:
        """Each unit's variance divided by the pooled variance, shaped (study, unit)."""
        squares, df = np.add.reduceat(self.residuals**2, self.starts, axis=1), self.sizes - 1
        return np.asarray(squares / df / (squares.sum(axis=1, keepdims=True) / df.sum()))

    def where(self, fails: Array) -> list[tuple[int, int]]:
        """Return the row, and the index in the batch, of each study that `fails`."""
        return list(zip(np.flatnonzero(fails).tolist(), self.studies[fails].tolist(), strict=True))


def drift(repeats: Repeats, level: float, operator: str | None = None) -> ByStudy:
    """Test for a slope over the trials that is common to all units, by the two-sided t test.

    The residuals are regressed on the trial, centred within each unit. Without drift, R² is
    Beta(1/2, df/2), with df = readings − units − 1. `operator` only labels the findings.
    """
    if not repeats.studies.size:
        return {}
    sizes, residuals = repeats.sizes, repeats.residuals
    mean_trial = np.add.reduceat(repeats.trial, repeats.starts) / sizes
    time = repeats.trial - np.repeat(mean_trial, sizes)
    if not time.any():
        return {}
    ss_time = time @ time
    slope = residuals @ time / ss_time
    r_squared = np.minimum(slope**2 * ss_time / (residuals**2).sum(axis=1), 1)
    p_value = special.betaincc(0.5, (time.size - sizes.size - 1) / 2, r_squared)
    return {
        study: findings.Drift(slope[row], r_squared[row], operator)
        for row, study in repeats.where((p_value <= level) & (r_squared >= _LEAST_DRIFT))
    }


def size_dependence(repeats: Repeats) -> ByStudy:
    """Test for an error variance that changes with the unit's mean, by the two-sided score test.

    Let unit i have ν_i degrees of freedom, a variance v_i times the pooled one, and a mean x_i,
    centred with the weights ν_i. The score for a slope of the log variance on x is proportional to
    Σ ν_i (v_i − 1) x_i, which has the variance 2 Σ ν_i x_i² if there is none.
    """
    if not repeats.studies.size or repeats.sizes.size < _FEWEST_UNITS_FOR_TREND:
        return {}
    df = repeats.sizes - 1
    centred_means = repeats.means - (repeats.means @ df)[:, None] / df.sum()
    score = ((repeats.variances - 1) * centred_means) @ df
    standard_error = np.sqrt(2 * centred_means**2 @ df)
    critical_z = max(-special.ndtri(LEVEL / 2), _LEAST_TREND * np.sqrt(df.sum() / 2))
    return {
        study: findings.ErrorVariesWithSize(grows=bool(score[row] > 0))
        for row, study in repeats.where(np.abs(score) > critical_z * standard_error)
    }


def shape(repeats: Repeats, robust: bool) -> list[ByStudy]:
    """Test for errors that are not normal, and for units that repeat unequally, in that order.

    A `robust` model allows for heavy tails, which unequal variances resemble. Then only skewness
    is tested.
    """
    sizes = repeats.sizes
    if not repeats.studies.size or sizes.size < 2:
        return []
    if sizes.sum() <= _MOST_SIMULATED:
        critical = _simulated_critical_values(tuple(sizes))
    else:
        critical = _large_sample_critical_values(sizes)
    observed = _shape_statistics(repeats.residuals, sizes)
    skewed = observed.skewness > critical.skewness
    heavy_tailed = observed.kurtosis > critical.kurtosis
    not_normal: ByStudy = {
        study: findings.NonNormalErrors(bool(skewed[row]))
        for row, study in repeats.where(skewed if robust else skewed | heavy_tailed)
    }
    if robust:
        return [not_normal]
    not_equal: ByStudy = {
        study: findings.UnequalRepeatability(np.sqrt(repeats.variances[row].max()))
        for row, study in repeats.where(observed.dispersion > critical.dispersion)
    }
    return [not_normal, not_equal]


class _ShapeStatistics(NamedTuple):
    """Three statistics of the residuals, or their critical values."""

    skewness: Array
    """Its absolute value, near 0 for normal errors."""
    kurtosis: Array
    """Near 3 for normal errors."""
    dispersion: Array
    """The mean over units of ν_i (v_i − 1)²/2, where v_i is the unit's variance over the common
    one, on ν_i degrees of freedom. It is near 1 for normal errors of equal variance."""


def _shape_statistics(residuals: Array, sizes: Array) -> _ShapeStatistics:
    """Return the statistics of each study, from residuals shaped (study, reading)."""
    df = sizes - 1
    # A residual's variance is (n − 1)/n times the error's, in a unit of n readings.
    z = residuals * np.repeat(np.sqrt(sizes / df), sizes)
    z = z / np.sqrt((z * z).mean(axis=-1, keepdims=True))
    squares = z * z
    variances = np.add.reduceat(squares, sizes.cumsum() - sizes, axis=-1) / sizes
    return _ShapeStatistics(
        skewness=np.abs((squares * z).mean(axis=-1)),
        kurtosis=(squares**2).mean(axis=-1),
        dispersion=(df * (variances - 1) ** 2).mean(axis=-1) / 2,
    )


@lru_cache(maxsize=256)
def _simulated_critical_values(unit_sizes: tuple[int, ...]) -> _ShapeStatistics:
    """Simulate the null distributions, since few residuals are too dependent for textbook tables.

    The seed is fixed, so that a study always gets the same warnings.
    """
    sizes = np.array(unit_sizes)
    errors = np.random.default_rng(0).standard_normal((_SIMULATED_STUDIES, sizes.sum()))
    means = np.add.reduceat(errors, sizes.cumsum() - sizes, axis=-1) / sizes
    null = _shape_statistics(errors - np.repeat(means, sizes, axis=-1), sizes)
    # With two readings of each unit the skewness is always 0, and rounding must not exceed it.
    return _ShapeStatistics(*(np.quantile(null, 1 - LEVEL, axis=-1) + 1e-6))


def _large_sample_critical_values(sizes: Array) -> _ShapeStatistics:
    """Allow each statistic three standard errors, or a departure that would matter if that is more.

    The standard errors are the usual √(6/N) and √(24/N), corrected for the correlation of −1/ν
    between the residuals of a unit with ν degrees of freedom.
    """
    df, readings = sizes - 1.0, sizes.sum()
    se_skewness = np.sqrt(6 * (sizes * (1 - 1 / df**2)).sum()) / readings
    se_kurtosis = np.sqrt(24 * (sizes * (1 + 1 / df**3)).sum()) / readings
    se_dispersion = np.sqrt((2 + 12 / df).sum()) / sizes.size
    # True variances with a coefficient of variation c add about ν c²/2, and c = 0.2 would matter.
    least_dispersion = max(0.02 * df.mean(), 0.1)
    return _ShapeStatistics(
        skewness=np.maximum(3 * se_skewness, 0.2),
        kurtosis=3 + np.maximum(3 * se_kurtosis, 0.5),
        dispersion=1 + np.maximum(3 * se_dispersion, least_dispersion),
    )
