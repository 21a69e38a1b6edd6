"""Rows that hold statistics of the readings, where no word that we know says so.

A row that has its labels like every other is data, whatever its numbers. Any other must be set
apart by more than a coincidence: by an odd label, or by numbers unlike the readings. Repeats tie
often, and so a row of them often equals the median or the rounded mean of those before it.
"""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from bayesgauge.core.numerics.arrays import Array
from bayesgauge.io.formats.cells import WORDS, is_filled, kind_of
from bayesgauge.io.table import computed
from bayesgauge.io.table.columns import Column
from bayesgauge.io.table.rows import shape_of
from bayesgauge.io.table.table import Table

_MOST_STATISTICS, _FEWEST_READINGS, _MOST_DECIMALS = 6, 5, 12
_LABELLING = ("unit", "sample", "lot", "trial", "operator", "order", "date")


def statistic_rows(table: Table) -> dict[int, str]:
    """The statistic that each such row holds, by index."""
    readings = _reading_columns(table) if len(table.rows) <= table.GLANCE else []
    if not readings:
        return {}
    derived = computed.computed_columns(table, readings)
    lines = table.glance([c for c in readings if c not in derived][: computed.MOST_CELLS])
    if np.nanmax(np.abs(lines), initial=0) > 1e100:
        return {}
    before = [c for c in _filled(table)[:4] if c.position < readings[0].position]
    before = [c for c in before if c.kind != "date" and c.role != "characteristic"]
    anywhere = [c for c in _filled(table) if c not in readings and _labels_rows(c)]
    labels = before or anywhere
    odd_labels = [_odd_labels(column.text.to_pylist()) for column in labels]
    odd = [next(filter(None, row), "") for row in zip(*odd_labels, strict=True)]
    odd = odd or [""] * len(lines)

    may_be = _may_be_statistics(labels, odd)
    at_the_end = _of_whole_series(lines)
    return {
        **_of_rows_above(lines, odd, may_be),
        **(at_the_end if all(may_be[index] for index in at_the_end) else {}),
        **dict.fromkeys(_unlabelled_block(table, [*before, *anywhere], lines), "statistics"),
    }


def _filled(table: Table) -> list[Column]:
    return [column for column in table.columns if column.kind != "empty" and not column.aside]


def _reading_columns(table: Table) -> list[Column]:
    columns = _filled(table)
    numeric = [c for c in columns if c.numeric and c.role in ("", "value", "time", "factor")]
    if real := [column for column in numeric if column.kind == "real"]:
        return real
    # Among whole numbers, the readings are those after the last label.
    leading = [c.position for c in columns[:4] if c is not columns[-1] and _labels_rows(c)]
    return [column for column in numeric if column.position > max(leading, default=0)]


def _labels_rows(column: Column) -> bool:
    is_worded = WORDS in map(kind_of, column.sample)
    like_labels = column.role in _LABELLING or column.numbers_rows or is_worded
    return like_labels and bool(is_filled(column.text).mean() > 0.5)


def _odd_labels(cells: list[str]) -> list[str]:
    """Each cell that is unlike the first two, and "" for the others."""
    usual = {shape_of(cell) for cell in cells[:2]}
    return [
        "" if shape_of(cell) in usual else shape_of(cell) + cell.strip("0123456789") + "."
        for cell in cells
    ]


def _may_be_statistics(labels: list[Column], odd: list[str]) -> list[bool]:
    """False for each row whose labels show that it is data.

    Among words such as "Red" and "Blue", a word of a last row may be "Mean" in another language.
    """
    if not labels:
        return [True] * len(odd)
    cells = labels[0].text.to_pylist()
    may_be = list(map(bool, odd))
    for index in range(max(len(cells) - computed.LAST, 0), len(cells)):
        may_be[index] |= cells.count(cells[index]) == 1 and not cells[index][-1:].isdecimal()
    return may_be


def _of_rows_above(lines: Array, odd: list[str], may_be: list[bool]) -> dict[int, str]:
    """Rows that are statistics of the two or more just above them, as each operator's mean is."""
    is_wide, near_end = lines.shape[1] > 2, len(lines) - computed.LAST
    limits = [
        computed.ODD
        if label and is_wide
        else computed.SUSPECTED
        if label or index >= near_end
        else computed.UNSUSPECTED
        for index, label in enumerate(odd)
    ]
    if sum(map(bool, odd)) > computed.MOST_SUSPECTS:
        return {}
    suspects = [
        possible and (limit > computed.UNSUSPECTED or (is_wide and index < computed.MOST_SUSPECTS))
        for index, (possible, limit) in enumerate(zip(may_be, limits, strict=True))
    ]
    # In a table with a reading a row, only all the rows of one label together can tell.
    groups = [label if label and not is_wide else f"row {i}" for i, label in enumerate(odd)]
    matches = computed.find_statistics(lines, suspects, limits, groups)
    readings = np.delete(lines, list(matches), axis=0)

    def is_set_apart(index: int) -> bool:
        statistic, chance = matches[index]
        sure_mean = statistic == "mean" and chance <= computed.UNSUSPECTED
        return bool(odd[index]) or sure_mean or _is_unlike(lines[index], readings)

    statistics: dict[int, str] = {}
    for run in _runs(list(matches)):
        # The last of the readings may itself be their maximum, or their median.
        while run and not is_set_apart(run[0]) and matches[run[0]].statistic != "mean":
            run = run[1:]
        if any(map(is_set_apart, run)):
            statistics |= {index: matches[index].statistic for index in run}
    return statistics


def _runs(indices: list[int]) -> Iterator[list[int]]:
    for _, run in groupby(enumerate(indices), key=lambda pair: pair[1] - pair[0]):
        yield [index for _, index in run]


def _of_whole_series(lines: Array) -> dict[int, str]:
    """Last rows that are each another statistic of all the rows before them."""
    values = lines[:, ~np.isnan(lines[-1])]
    for count in range(_MOST_STATISTICS, 0, -1) if values.size else ():
        readings, last_rows = values[:-count], values[-count:]
        if np.count_nonzero(~np.isnan(readings), axis=0).min() < _FEWEST_READINGS:
            continue
        statistics = _statistics(readings)
        named = [_statistic_in(row, statistics) for row in last_rows]
        if not all(named) or len(set(named)) < count or named[0] in computed.ONE_OF_THEM:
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


def _unlabelled_block(table: Table, labels: list[Column], lines: Array) -> list[int]:
    """The last rows, if they lack a label that all those above have, and are otherwise apart.

    That is by an empty row, or by having more decimals than any reading, as cell means do.
    """
    for column in labels:
        has_label = is_filled(column.text)
        start = int(has_label.argmin())
        if start < 4 or has_label[start:].any():
            continue
        after_gap = table.rows[start] > table.rows[start - 1] + 1 and start < len(lines) - 1
        if after_gap or decimals_in(lines[start:]) > decimals_in(lines[:start]):
            return list(range(start, len(lines)))
    return []


def _is_unlike(row: Array, readings: Array) -> bool:
    """Whether a row has more decimals than any reading, or lies far from them all."""
    known = ~np.isnan(row) & ~np.isnan(readings).all(axis=0)
    row, readings = row[known], readings[:, known]
    if not row.size:
        return False
    high, low = np.nanmax(readings, axis=0), np.nanmin(readings, axis=0)
    reach = 3 * np.maximum(high - low, 10.0 ** -decimals_in(readings))
    far = (row > high + reach) | (row < low - reach)
    return bool(2 * far.sum() > far.size or decimals_in(row) > decimals_in(readings))


def decimals_in(values: Array) -> int:
    """The fewest decimal places in which all the values can be written."""
    known = values[~np.isnan(values)]
    places = range(_MOST_DECIMALS)
    return next((n for n in places if (np.round(known, n) == known).all()), _MOST_DECIMALS)
