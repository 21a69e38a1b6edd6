"""Rows and columns that are computed from their neighbours, in whatever language they are named.

A line is taken for a statistic if it equals one to its last digit, and a reading is unlikely to
do so by chance. With a coarse gauge a reading often equals the rounded mean of the others.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from bayesgauge.core.numerics.arrays import Array
from bayesgauge.io import names
from bayesgauge.io.formats.cells import WORDS, kind_of
from bayesgauge.io.table.columns import Column
from bayesgauge.io.table.rows import shape_of
from bayesgauge.io.table.table import Table

# The chance of a coincidence that we accept: for a line whose label sets it apart from numbered
# ones, for one that only its place sets apart, and for one among many like it.
_ODD, _SUSPECTED, _UNSUSPECTED = 1.0, 1e-3, 1e-7
_NAMELESS = 1e-2  # for the columns of a table with no header, among which statistics are common
_MOST_CELLS = 40  # of a line that are compared
_MOST_SUSPECTS = 200
_ONE_OF_THEM = ("median", "maximum", "minimum")
_LAST = 4  # lines at the end, where statistics usually stand


class Match(NamedTuple):
    statistic: str
    chance: float


def computed_columns(table: Table, columns: list[Column]) -> dict[Column, str]:
    """The statistic that each of these holds, if it is one of the columns before or after it."""
    if len(columns) < 3:
        return {}
    stems = [names.stem_of(column.name) for column in columns]
    counts = Counter(stem if len(stem) > 1 else "" for stem, _ in stems)  # letters are a series
    limits = []
    for j, (column, (stem, number)) in enumerate(zip(columns, stems, strict=True)):
        alone = number is None and (not column.name or (len(stem) > 1 and counts[stem] == 1))
        if not table.has_header:
            limits.append(_NAMELESS)
        elif alone and max(counts.values()) > 1:
            limits.append(_ODD)
        else:
            limits.append(_SUSPECTED if alone and j >= len(columns) - _LAST else _UNSUSPECTED)
    suspects = [len(columns) <= _MOST_SUSPECTS / 4 or limit > _UNSUSPECTED for limit in limits]
    lines = table.glance(columns)[:_MOST_CELLS].T
    found = _find(lines, suspects, limits, [str(j) for j in range(len(columns))])
    rest = [j for j in range(len(columns)) if j not in found]
    if len(rest) > 2 and limits[rest[0]] >= _NAMELESS:  # a mean may also stand first
        first = _match(lines[rest[:0:-1]], lines[rest[0]])
        found |= {rest[0]: first.statistic} if first and first.chance < _NAMELESS else {}
    return {columns[j]: statistic for j, statistic in found.items()}


def computed_rows(table: Table, chosen: bool) -> dict[int, str]:
    """Likewise for rows, by index. If the user has `chosen` them, their labels raise no doubt."""
    if len(table.rows) > table.GLANCE:
        return {}
    columns = [column for column in table.columns if column.kind != "empty" and not column.aside]
    numeric = [c for c in columns if c.numeric and c.role in ("", "value", "time", "factor")]
    readings = [column for column in numeric if column.kind == "real"]
    if not readings:  # among whole numbers, the readings are those after the last label
        leading = [c.position for c in columns[:4] if c is not columns[-1] and _is_label(c)]
        readings = [column for column in numeric if column.position > max(leading, default=0)]
    if not readings:
        return {}
    labels = [c for c in columns[:4] if c.position < readings[0].position and c.kind != "date"]
    cells = [column.text.to_pylist() for column in labels if column.role != "characteristic"]
    odd_labels = [_odd_labels(column) for column in cells]
    keys = [next(filter(None, row), "") for row in zip(*odd_labels, strict=True)]
    keys = keys or [""] * len(table.rows)
    odd = [bool(key) and len(readings) > 2 for key in keys]
    # A last row with a label of its own may be a statistic, whatever that label is like.
    for i in range(max(len(keys) - _LAST, 0), len(keys)):
        if not cells or (cells[0].count(cells[0][i]) == 1 and not cells[0][i][-1:].isdecimal()):
            keys[i] = keys[i] or f"row {i}"
    suspects = [bool(key) or (not cells and len(readings) > 2) for key in keys]
    if not any(suspects) or sum(map(bool, keys)) > _MOST_SUSPECTS:
        return {}
    derived = computed_columns(table, readings)
    lines = table.glance([column for column in readings if column not in derived][:_MOST_CELLS])
    limits = [
        _ODD if x else _SUSPECTED if key else _UNSUSPECTED for x, key in zip(odd, keys, strict=True)
    ]
    limits = [_UNSUSPECTED] * len(keys) if chosen else limits
    # In a table with a reading a row, only all the rows of one label together can tell.
    groups = [key if key and len(readings) < 3 else f"row {i}" for i, key in enumerate(keys)]
    return _find(
        lines, suspects[:_MOST_SUSPECTS] + list(map(bool, keys[_MOST_SUSPECTS:])), limits, groups
    )


def _is_label(column: Column) -> bool:
    return column.numbers_rows or WORDS in map(kind_of, column.sample)


def _odd_labels(cells: list[str]) -> list[str]:
    """Each cell that is unlike the first two, and "" for the others."""
    usual = {shape_of(cell) for cell in cells[:2]}
    return [
        "" if shape_of(cell) in usual else shape_of(cell) + cell.strip("0123456789") + "."
        for cell in cells
    ]


def _find(
    lines: Array, suspects: list[bool], limits: list[float], groups: list[str]
) -> dict[int, str]:
    """The lines that are statistics of those before. A group stands or falls together."""
    readings: list[int] = []
    matches: dict[int, Match] = {}
    for i, line in enumerate(lines):
        match = _match(lines[readings], line) if suspects[i] else None
        if match and (match.chance < 1 or limits[i] == _ODD or i - 1 in matches):
            matches[i] = match
        else:
            readings.append(i)
    # A mean, and the range that follows it, also vouch for each other.
    chances, start = {}, 0
    for i in matches:
        start = start if i - 1 in matches else i
        chances[i] = math.prod(matches[k].chance for k in matches if _joined(matches, start, k))
    found = {}
    for i, match in matches.items():
        members = [k for k, group in enumerate(groups) if group == groups[i]]
        whole = all(k in matches for k in members)
        if whole and math.prod(chances[k] for k in members) <= limits[i]:
            found[i] = match.statistic
    return found


def _joined(matches: dict[int, Match], start: int, index: int) -> bool:
    return index >= start and all(k in matches for k in range(start, index))


def _match(before: Array, line: Array) -> Match | None:
    """The statistic of the last two, three or more of the lines `before` that `line` holds."""
    known = ~np.isnan(line)
    if len(before) < 2 or not known.any():
        return None
    near, line = before[::-1, known], line[known]
    size = float(np.nanmax(np.abs(np.vstack([near, line]))))
    if size > 1e100:
        return None
    digits = next((d for d in range(12) if (np.round(line, d) == line).all()), 12)
    slack = 0.51 * 10.0**-digits + 1e-12 * size
    best = None
    for name, values in _running_statistics(near).items():
        hits = np.abs(values - line) <= slack
        # A form's other summaries cross this line, and need not agree with it.
        for run in map(int, np.flatnonzero(hits.mean(axis=1) >= 0.8) + 2):
            hit = hits[run - 2]
            chance = _chance(near[:run, hit], line[hit], slack) * line.size ** int((~hit).sum())
            # A reading often ties with the middle, the greatest or the least of a few others.
            chance = (
                max(chance, (1 / (run + 1)) ** int(hit.sum())) if name in _ONE_OF_THEM else chance
            )
            # Every other length of run was tried too.
            chance *= 1 if run == len(near) else min(len(near) - 1, run)
            if best is None or chance < best.chance:
                best = Match(name, chance)
    return best


def _running_statistics(near: Array) -> dict[str, Array]:
    """Each statistic of the first two lines, of the first three, and so on."""
    present = ~np.isnan(near)
    origin = np.nan_to_num(near[0])
    centred = np.where(present, near - origin, 0)
    count = np.where(present.cumsum(axis=0) > 1, present.cumsum(axis=0), np.nan)[1:]
    total, squares = centred.cumsum(axis=0)[1:], np.square(centred).cumsum(axis=0)[1:]
    high, low = np.fmax.accumulate(near)[1:], np.fmin.accumulate(near)[1:]
    return {
        "mean": origin + total / count,
        "range": high - low,
        "sum": origin * count + total,
        "standard deviation": np.sqrt(np.maximum(squares - total**2 / count, 0) / (count - 1)),
        "difference": near[:1] - near[1:2],
        "negative difference": near[1:2] - near[:1],
        "median": np.array([np.median(near[:k], axis=0) for k in range(2, min(len(near), 6) + 1)]),
        "maximum": high,
        "minimum": low,
    }


def _chance(run: Array, line: Array, slack: float) -> float:
    """Roughly how likely another line of readings is to match so well.

    Its first cell has the whole spread of the run to fall in. The others follow that one but for
    the gauge's error, which is what the run's rows and columns leave unexplained.
    """
    run = np.ma.masked_invalid(run)
    means = run.mean(axis=0)
    spreads = np.ma.filled(np.abs(line - means) + run.max(axis=0) - run.min(axis=0), 0)
    residuals = run - means - (run - means).mean(axis=1, keepdims=True)
    freedom = max((len(run) - 1) * (line.size - 1), 1)
    room = np.minimum(spreads, 2.5 * math.sqrt(float(np.square(residuals).sum()) / freedom))
    room[0] = spreads[0]
    return float(np.prod(2 * slack / np.maximum(room, 2 * slack)))
