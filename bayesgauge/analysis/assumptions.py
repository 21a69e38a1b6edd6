"""Checks of the normal model's assumptions.

There are seven tests, each at a level of about 1%, so a clean study seldom raises any.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesgauge.core.findings import Notice
from bayesgauge.core.numerics import Array
from bayesgauge.core.study import Readings, Study
from bayesgauge.report.numbers import significant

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

    def variances(self) -> Array:
        """Each unit's variance over the pooled one."""
        squares = np.add.reduceat(self.residuals**2, self.starts)
        return np.asarray(squares / (self.sizes - 1) / (squares.sum() / (self.sizes - 1).sum()))


def check_assumptions(study: Study, resolution: float | None, model: str) -> list[Notice]:
    """A notice for each assumption in doubt, apart from those that `model` does not make."""
    data = study.data
    if data is None:
        return []
    sd = float(np.sqrt(study.stats.ms_error))
    coarse = resolution is not None and resolution > _COARSE * sd
    notices = _outlying_units(study, data)
    if coarse and model != "rounded":
        notices.append(
            Notice(
                "coarse-resolution",
                f"The readings come in steps of {resolution:g}, which is coarse beside their "
                f"repeatability (σ_ε about {significant(sd, 2)}), so σ_ε is distorted. Record more "
                "digits, or use the rounded model (--model rounded).",
            )
        )
    if sd == 0:
        return notices
    # Rounding alone makes residuals look lumpy and unequal, and explains up to one step.
    outliers = _outliers(study, data, resolution or 0.0)
    if outliers.size and model != "student-t":
        listed = "; ".join(data.describe(i) for i in outliers[:5])
        notices.append(
            Notice(
                "outlying-readings",
                f"Far from the other readings of the same unit: {listed}"
                f"{f', and {outliers.size - 5} more' if outliers.size > 5 else ''}. This inflates "
                "σ_ε. Check the record, or use the student-t model (--model student-t).",
            )
        )
    # One outlier would set off every test below, so its unit sits them out.
    repeats = _repeats(data, without=data.unit[outliers[:1]])
    if repeats.residuals.size - repeats.sizes.size >= 3 and repeats.residuals.any():
        notices += _drift(repeats)
        if not coarse and repeats.sizes.size >= 2:
            notices += _shape(repeats, model) + _size_dependence(repeats)
    return notices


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


def _outliers(study: Study, data: Readings, step: float) -> Array:
    """Readings with a significant externally studentised residual (Bonferroni), worst first."""
    stats = study.stats
    if stats.df_error < 3:
        return np.empty(0, dtype=int)
    df = stats.df_error - 1
    t = special.stdtrit(df, _LEVEL / 2 / stats.readings)
    # The t statistic is monotone in the share of SS_e that the one reading accounts for.
    reach = np.sqrt(stats.ss_error * t**2 / (t**2 + df) * (1 - 1 / data.sizes))
    reach = np.maximum(reach, step)[data.unit]
    found = np.flatnonzero(np.abs(data.residuals) > reach)
    return np.asarray(
        found[np.argsort(-np.abs(data.residuals[found]) / reach[found], kind="stable")]
    )


def _outlying_units(study: Study, data: Readings) -> list[Notice]:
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
    message = (
        f'Unit "{data.labels[worst]}" lies far from the others. It widens σ_u, which flatters the '
        "gauge. If it is not an ordinary part, leave it out; if it is, add production readings "
        "(--baseline)."
    )
    return [Notice("outlying-units", message)]


def _drift(repeats: _Repeats) -> list[Notice]:
    """The t test of a common slope over trials, within units."""
    sizes, residuals = repeats.sizes, repeats.residuals
    time = repeats.trial - np.repeat(np.add.reduceat(repeats.trial, repeats.starts) / sizes, sizes)
    if not time.any():
        return []
    slope = time @ residuals / (time @ time)
    explained = min(slope**2 * (time @ time) / (residuals @ residuals), 1)
    if special.betaincc(0.5, (residuals.size - sizes.size - 1) / 2, explained) > _LEVEL:
        return []
    if explained < 0.005:
        return []
    message = (
        f"Readings {'rise' if slope > 0 else 'fall'} by about {significant(abs(slope), 2)} from one "
        f"trial to the next, which is {explained:.0%} of the error variance. Look for warm-up, "
        "wear "
        "or a change in the parts, and repeat the study in random order. No model here removes it."
    )
    return [Notice("drift", message)]


def _size_dependence(repeats: _Repeats) -> list[Notice]:
    """The score test of an error variance that changes with the unit's mean."""
    df = repeats.sizes - 1
    size = repeats.means - df @ repeats.means / df.sum()
    if repeats.sizes.size < 4 or not size.any():
        return []
    z = df @ ((repeats.variances() - 1) * size) / np.sqrt(2 * df @ size**2)
    if abs(z) < max(-special.ndtri(_LEVEL / 2), 0.1 * np.sqrt(df.sum() / 2)):
        return []
    message = (
        f"The error {'grows' if z > 0 else 'shrinks'} with the size of the reading, so one σ_ε "
        "does not describe the whole range. Analyse a narrower range"
        f"{', or the logarithms of the readings' if z > 0 else ''}."
    )
    return [Notice("error-varies-with-size", message)]


def _shape(repeats: _Repeats, model: str) -> list[Notice]:
    sizes = repeats.sizes
    limits = _simulated(tuple(sizes)) if sizes.sum() <= _MOST_SIMULATED else _large_sample(sizes)
    skewed, heavy, unequal = _shape_statistics(repeats.residuals, sizes) > limits
    notices = []
    if skewed or (heavy and model != "student-t"):
        fault = "skewed" if skewed else "heavier in the tails than a normal"
        remedy = "a transformation" if skewed else "the student-t model (--model student-t)"
        message = (
            f"The errors are {fault}, so the intervals for σ_ε may be too narrow. Look at the "
            f"residual plot, and try {remedy}."
        )
        notices.append(Notice("non-normal-errors", message))
    if unequal and model != "student-t":
        message = (
            "Some units repeat much less well than others (the worst has "
            f"{np.sqrt(repeats.variances().max()):.1f} times the pooled σ_ε). Check their form and "
            "fixturing on the range chart; the student-t model (--model student-t) tolerates a few."
        )
        notices.append(Notice("unequal-repeatability", message))
    return notices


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
