"""Checks of the normal model's assumptions.

There are seven tests, each at a level of about 1%, so a clean study seldom raises any.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesgauge.analysis.operator_checks import check_operators
from bayesgauge.bayes.models import Model
from bayesgauge.core import findings
from bayesgauge.core.findings import Finding
from bayesgauge.core.mean_squares import MeanSquare, mean_squares
from bayesgauge.core.numerics import Array
from bayesgauge.core.readings import Readings
from bayesgauge.core.study import Study, sufficient

_LEVEL = 0.01
_COARSE = 1.2  # the resolution, in standard deviations of the recorded error
_MOST_READINGS = 200_000  # more would only detect departures too small to matter
_MOST_SIMULATED = 600


class _Repeats(NamedTuple):
    """Units read more than once, with their readings side by side."""

    sizes: Array
    means: Array
    residuals: Array
    trial: Array

    @property
    def starts(self) -> Array:
        return np.asarray(self.sizes.cumsum() - self.sizes)

    @property
    def testable(self) -> bool:
        return bool(self.residuals.size - self.sizes.size >= 3 and self.residuals.any())

    def variances(self) -> Array:
        """Each unit's variance over the pooled one."""
        squares = np.add.reduceat(self.residuals**2, self.starts)
        return np.asarray(squares / (self.sizes - 1) / (squares.sum() / (self.sizes - 1).sum()))


def check_assumptions(study: Study, resolution: float | None, model: Model) -> Iterator[Finding]:
    """A finding for each assumption in doubt, apart from those that `model` does not make."""
    data = study.data
    if data is None:
        return
    error = mean_squares(sufficient(study))["error"]
    sd, step = float(np.sqrt(error.ms)), resolution or 0.0
    coarse = step > _COARSE * sd
    yield from _outlying_units(study, data)
    if coarse and not model.rounding:
        yield findings.CoarseResolution(step, sd, one_way=study.operators == 1)
    if sd == 0:
        return
    # With operators, it is the readings of a cell that are repeats.
    cells = data.by_cell
    # Rounding alone makes residuals look lumpy and unequal, and explains up to one step.
    outliers = _outliers(cells, error, step) if cells.sizes.max() > 1 else np.empty(0, dtype=int)
    if outliers.size and not model.robust:
        yield findings.OutlyingReadings([data.locate(i) for i in outliers[:5]], outliers.size)
    # One outlier would set off every test below, so its unit sits them out.
    without = cells.unit[outliers[:1]]
    of_operators = list(check_operators(data, without, _LEVEL))
    yield from of_operators
    repeats = _repeats(cells, without)
    if repeats.testable:
        yield from (
            _drift(repeats, _LEVEL)
            if data.operator is None
            else _drift_by_operator(data, repeats, without)
        )
        if not coarse and repeats.sizes.size >= 2:
            if not any(isinstance(found, findings.OperatorRepeatsBadly) for found in of_operators):
                yield from _shape(repeats, model.robust)
            yield from _size_dependence(repeats)


def _drift_by_operator(data: Readings, repeats: _Repeats, without: Array) -> list[Finding]:
    """A slope that the operators share, or else one of an operator's own."""
    found = _drift(repeats, _LEVEL / 2)
    for j, label in enumerate(() if found else data.operator_labels):
        others = data.by_cell.unit[data.operator != j]
        own = _repeats(data.by_cell, np.concatenate([without, others]))
        if own.testable:
            found += _drift(own, _LEVEL / 2 / len(data.operator_labels), label)
    return found


def _repeats(data: Readings, without: Array) -> _Repeats:
    chosen = data.sizes > 1
    chosen[without] = False
    if data.unit.size > _MOST_READINGS:
        chosen &= np.cumsum(data.sizes * chosen) - data.sizes < _MOST_READINGS
    rows = np.flatnonzero(chosen[data.unit])
    # Sorting by size lets studies of one design share a simulated null distribution.
    rows = rows[np.lexsort((data.unit[rows], data.sizes[data.unit[rows]]))]
    units = np.flatnonzero(chosen)
    units = units[np.argsort(data.sizes[units], kind="stable")]
    trial = np.arange(rows.size) if data.trial is None else data.trial[rows]
    return _Repeats(data.sizes[units], data.unit_means[units], data.residuals[rows], trial)


def _outliers(data: Readings, error: MeanSquare, step: float) -> Array:
    """Readings with a significant externally studentised residual (Bonferroni), worst first."""
    if error.df < 3:
        return np.empty(0, dtype=int)
    df = error.df - 1
    t = special.stdtrit(df, _LEVEL / 2 / data.unit.size)
    # The t statistic is monotone in the share of SS_e that the one reading accounts for.
    reach = np.sqrt(error.ss * t**2 / (t**2 + df) * (1 - 1 / data.sizes))
    reach = np.maximum(reach, step)[data.unit]
    found = np.flatnonzero(np.abs(data.residuals) > reach)
    return np.asarray(
        found[np.argsort(-np.abs(data.residuals[found]) / reach[found], kind="stable")]
    )


def _outlying_units(study: Study, data: Readings) -> list[Finding]:
    """Grubbs's test on the unit means, weighted by their precision."""
    stats, a = study.stats, study.units
    if a < 4 or stats.ss_unit == 0:
        return []
    var_unit = max(float(stats.ms_unit - stats.ms_error), 0) / stats.n0
    weights = 1 / (var_unit + stats.ms_error / data.sizes)
    squares = weights * (data.unit_means - weights @ data.unit_means / weights.sum()) ** 2
    shares = squares / (1 - weights / weights.sum()) / squares.sum()
    worst = int(shares.argmax())
    if a * special.betaincc(0.5, (a - 2) / 2, min(shares[worst], 1)) > _LEVEL:
        return []
    return [findings.OutlyingUnit(data.labels[worst])]


def _drift(repeats: _Repeats, level: float, operator: str | None = None) -> list[Finding]:
    """The t test of a common slope over trials, within units."""
    sizes, residuals = repeats.sizes, repeats.residuals
    time = repeats.trial - np.repeat(np.add.reduceat(repeats.trial, repeats.starts) / sizes, sizes)
    if not time.any():
        return []
    slope = time @ residuals / (time @ time)
    explained = min(slope**2 * (time @ time) / (residuals @ residuals), 1)
    if special.betaincc(0.5, (residuals.size - sizes.size - 1) / 2, explained) > level:
        return []
    return [findings.Drift(slope, explained, operator)] if explained >= 0.005 else []


def _size_dependence(repeats: _Repeats) -> list[Finding]:
    """The score test of an error variance that changes with the unit's mean."""
    df = repeats.sizes - 1
    size = repeats.means - df @ repeats.means / df.sum()
    if repeats.sizes.size < 4 or not size.any():
        return []
    z = df @ ((repeats.variances() - 1) * size) / np.sqrt(2 * df @ size**2)
    if abs(z) < max(-special.ndtri(_LEVEL / 2), 0.1 * np.sqrt(df.sum() / 2)):
        return []
    return [findings.ErrorVariesWithSize(grows=bool(z > 0))]


def _shape(repeats: _Repeats, robust: bool) -> Iterator[Finding]:
    sizes = repeats.sizes
    limits = _simulated(tuple(sizes)) if sizes.sum() <= _MOST_SIMULATED else _large_sample(sizes)
    skewed, heavy, unequal = _shape_statistics(repeats.residuals, sizes) > limits
    if skewed or (heavy and not robust):
        yield findings.NonNormalErrors(bool(skewed))
    if unequal and not robust:
        yield findings.UnequalRepeatability(np.sqrt(repeats.variances().max()))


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
    return np.asarray(np.quantile(null, 1 - _LEVEL, axis=-1) + 1e-6)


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
