"""Rows of statistics under series of repeat readings.

Repeats of one standard tie often, so a row of them often equals the median, the maximum or the
rounded mean of the few rows before it. `computed_rows` would take it for that statistic. Here a
row without a label of words must be a statistic of the whole series, and unlike a reading.
"""

import numpy as np

from bayesgauge.core.numerics.arrays import Array
from bayesgauge.io.formats.cells import WORDS, kind_of
from bayesgauge.io.table.computed import computed_rows
from bayesgauge.io.table.table import Table

_MOST_STATISTICS, _FEWEST_READINGS, _MOST_COLUMNS = 6, 5, 40
_MOST_DECIMALS = 12
_AMONG_THE_READINGS = {"median", "maximum", "minimum"}


def statistics_under_series(table: Table, chosen: bool) -> dict[int, str]:
    """The statistic that each such row holds, by index. Rows that were `chosen` are readings."""
    if chosen or len(table.rows) > table.GLANCE:
        return {}
    labels = table.columns[0].text
    labelled = {
        index: statistic
        for index, statistic in computed_rows(table, chosen).items()
        if kind_of(labels[index].as_py()) == WORDS and statistic not in _AMONG_THE_READINGS
    }
    return _at_the_end(table) | labelled


def _at_the_end(table: Table) -> dict[int, str]:
    numeric = [c for c in table.columns if c.numeric and not c.aside][:_MOST_COLUMNS]
    if not numeric:
        return {}
    values = table.glance(numeric)
    values = values[:, ~np.isnan(values[-1]) & (np.abs(np.nan_to_num(values)).max(axis=0) < 1e100)]
    for count in range(_MOST_STATISTICS, 0, -1):
        readings, last_rows = values[:-count], values[-count:]
        if (
            not values.size
            or np.count_nonzero(~np.isnan(readings), axis=0).min() < _FEWEST_READINGS
        ):
            continue
        statistics = _statistics(readings)
        named = [_statistic_in(row, statistics) for row in last_rows]
        # The last of the readings may itself be their maximum, or their median.
        if not all(named) or len(set(named)) < count or named[0] in _AMONG_THE_READINGS:
            continue
        if any(_is_unlike(row, readings) for row in last_rows):
            return dict(enumerate(named, len(readings)))
    return {}


def _statistics(readings: Array) -> dict[str, Array]:
    high, low = np.nanmax(readings, axis=0), np.nanmin(readings, axis=0)
    return {
        "mean": np.nanmean(readings, axis=0),
        "standard deviation": np.nanstd(readings, axis=0, ddof=1),
        "range": high - low,
        "sum": np.nansum(readings, axis=0),
        "count": np.count_nonzero(~np.isnan(readings), axis=0),
        "maximum": high,
        "minimum": low,
        "median": np.nanmedian(readings, axis=0),
    }


def _statistic_in(row: Array, statistics: dict[str, Array]) -> str:
    """The first of the statistics that the row equals to its last digit, or ""."""
    slack = 0.51 * 10.0 ** -decimals_in(row) + 1e-12 * np.abs(row)
    return next((name for name, x in statistics.items() if (np.abs(row - x) <= slack).all()), "")


def _is_unlike(row: Array, readings: Array) -> bool:
    """Whether a row has more decimals than any reading, or lies far from them all."""
    high, low = np.nanmax(readings, axis=0), np.nanmin(readings, axis=0)
    reach = 3 * np.maximum(high - low, 10.0 ** -decimals_in(readings))
    far = (row > high + reach) | (row < low - reach)
    return bool(far.all() or decimals_in(row) > decimals_in(readings) > 0)


def decimals_in(values: Array) -> int:
    """The fewest decimal places in which all the values can be written."""
    known = values[~np.isnan(values)]
    places = range(_MOST_DECIMALS)
    return next((n for n in places if (np.round(known, n) == known).all()), _MOST_DECIMALS)
