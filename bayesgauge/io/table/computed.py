"""Columns, or other lines, that are computed from their neighbours, whatever they are called.

A line is taken for a statistic if it equals one to its last digit, and a reading is unlikely to
do so by chance. With a coarse gauge a reading often equals the rounded mean of the others.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from bayesgauge.core.numerics.arrays import Array
from bayesgauge.io import names
from bayesgauge.io.table.columns import Column
from bayesgauge.io.table.table import Table

# The chance of a coincidence that we accept: for a line whose label sets it apart from numbered
# ones, for one that only its place sets apart, and for one among many like it.
ODD, SUSPECTED, UNSUSPECTED = 1.0, 1e-3, 1e-7
_NAMELESS = 1e-2  # for the columns of a table with no header, among which statistics are common
MOST_CELLS = 40  # of a line that are compared
MOST_SUSPECTS = 200
ONE_OF_THEM = ("median", "maximum", "minimum")
LAST = 4  # lines at the end, where statistics usually stand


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
            limits.append(ODD)
        else:
            limits.append(SUSPECTED if alone and j >= len(columns) - LAST else UNSUSPECTED)
    suspects = [len(columns) <= MOST_SUSPECTS / 4 or limit > UNSUSPECTED for limit in limits]
    lines = table.glance(columns)[:MOST_CELLS].T
    found = find_statistics(lines, suspects, limits, [str(j) for j in range(len(columns))])
    rest = [j for j in range(len(columns)) if j not in found]
    if len(rest) > 2 and limits[rest[0]] >= _NAMELESS:  # a mean may also stand first
        first = _match(lines[rest[:0:-1]], lines[rest[0]])
        found |= {rest[0]: first} if first and first.chance < _NAMELESS else {}
    return {columns[j]: match.statistic for j, match in found.items()}


def find_statistics(
    lines: Array, suspects: list[bool], limits: list[float], groups: list[str]
) -> dict[int, Match]:
    """The lines that are statistics of those before. A group stands or falls together."""
    readings: list[int] = []
    matches: dict[int, Match] = {}
    for i, line in enumerate(lines):
        match = _match(lines[readings], line) if suspects[i] else None
        if match and (match.chance < 1 or limits[i] == ODD or i - 1 in matches):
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
            found[i] = match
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
                max(chance, (1 / (run + 1)) ** int(hit.sum())) if name in ONE_OF_THEM else chance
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
