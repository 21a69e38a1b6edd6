"""How cells fall among the rows. None of this depends on the language of the headers."""

import re
from functools import reduce

import numpy as np
from scipy import special

from bayesgauge.core.numerics.arrays import Array
from bayesgauge.io import names
from bayesgauge.io.table.columns import Column, combine, pair_counts, sizes_of
from bayesgauge.io.table.table import Table

_JUDGEMENTS = {"true", "false", "wahr", "falsch", "pass", "passed", "fail", "failed", "ok", "nok"}
_JUDGEMENTS |= {"ng", "io", "nio", "i.o.", "n.i.o.", "go", "nogo", "no-go", "accept", "reject"}
_FEW_LOST = 0.85  # the share of its rows that a study still has


def is_regular(column: Column) -> bool:
    """Whether numbers fall as labels do: in blocks, equally often, or counted from 1."""
    codes, counts = column.codes, column.counts
    in_blocks = np.count_nonzero(np.diff(codes)) + 1 == len(counts) <= 0.6 * len(codes)
    even = counts.min() > 1 and counts.max() <= 1.25 * counts.min()
    return bool(in_blocks or even or (column.numbers_rows and counts.max() <= 2 * counts.min()))


def is_count(column: Column) -> bool:
    """Whether whole numbers run from 1, each once or all about equally often."""
    distinct, size = len(set(column.sample)), len(column.sample)
    if column.kind != "whole" or distinct < 2 or size < (5 if distinct == size else 8):
        return False
    return column.numbers_rows and bool(column.counts.max() <= 1.5 * column.counts.min())


def counts_in_cycles(column: Column) -> bool:
    """Whether the rows run 1, 2, 3, 1, 2, 3 or 1, 1, 2, 2, 3, 3 throughout, as no readings do."""
    codes = column.codes[: Table.GLANCE]
    run = int(np.argmax(codes != codes[0]))
    in_order = column.integers is not None and (np.diff(column.integers) == 1).all()
    cycles = np.arange(codes.size) // max(run, 1) % column.levels.size
    return bool(in_order and np.array_equal(codes, cycles) and column.counts.min() > 1)


def counts_within(column: Column, units: Array) -> bool:
    """Whether its numbers are 1, 2, 3, and every unit has each equally often, but for lost rows."""
    if not column.numbers_rows or column.levels.size < 2:
        return False
    counts = pair_counts(units, column.codes)
    if_complete = counts.max() * len(sizes_of(units)) * column.levels.size
    return bool(counts.size > 7 and counts.sum() >= _FEW_LOST * if_complete)


def is_flag(table: Table, column: Column, readings: list[Column]) -> bool:
    """Whether its labels are pass and fail, or follow from where one column's readings lie.

    The levels of a real factor can be as cleanly apart, but they come equally often, or there is a
    wide gap between them.
    """
    if not 2 <= len(set(column.sample)) <= 3 or len(table.rows) < 8:
        return False
    if {cell.casefold() for cell in column.sample} <= _JUDGEMENTS:
        return True
    codes = column.codes[: table.GLANCE]
    if codes.min() < 0 or column.counts.min() == column.counts.max():
        return False
    for values in table.glance(readings[:20]).T:
        order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
        changes = np.flatnonzero(np.diff(codes[order]))
        gaps = np.diff(values[order])
        if 1 <= changes.size <= 2 and gaps[changes].max() < np.delete(gaps, changes).max(initial=0):
            return True
    return False


def cell_labels(columns: list[Column]) -> list[Column]:
    """Those such as "OP" beside "O" and "P", which have a label for each pair of their labels."""
    by_name = {"".join(names.words(column.name)): column for column in columns if column.name}
    return [
        column
        for name, column in by_name.items()
        for end in range(1, len(name))
        if (one := by_name.get(name[:end])) and (other := by_name.get(name[end:]))
        if column.levels.size > max(one.levels.size, other.levels.size)
        and np.array_equal(column.codes, combine(one.codes, other.codes))
    ]


def climbs(table: Table, column: Column, evenly: bool) -> bool:
    """Whether it goes up by 1 from row to row, or else `evenly` as a clock does."""
    steps = np.diff(table.glance([column])[:, 0])
    if not evenly:
        return bool(steps.size > 3 and np.mean(steps == 1) > 0.8 and np.mean(steps < 0) < 0.01)
    # Readings in rising order would take small steps within a unit, and large ones between.
    return bool(steps.size > 10 and steps.min() > 0 and steps.mean() < 2 * np.quantile(steps, 0.25))


def counts_up(column: Column) -> bool:
    """Whether its labels are 1, 2, 3, alone or each with the same word."""
    labels = column.levels.labels[:100].to_pylist()
    numbers = {int(n) for label in labels for n in re.findall(r"\d{1,9}", label)}
    one_word = len({re.sub(r"\d+", "", label) for label in labels}) == 1
    return one_word and numbers == set(range(1, len(labels) + 1))


def once_each(*columns: Column) -> bool:
    """Whether no two rows have the same labels in these columns."""
    return bool(np.bincount(reduce(combine, (column.codes for column in columns))).max() == 1)


def crosses(column: Column, units: Array, least: int = 4) -> bool:
    """Whether every unit has much the same labels, as with trials or probes but not readings."""
    sizes = sizes_of(units[: Table.GLANCE * 40])
    if len(set(column.sample)) > max(sizes.max(), len(column.sample) / 2) or len(sizes) < 2:
        return False
    levels, sizes = column.levels, sizes_of(units)
    if not 2 <= levels.size <= sizes.max():
        return False
    counts = pair_counts(units, levels.codes)
    if counts.max() == 1 and column.numbers_rows:
        return True
    even = np.mean(counts == np.median(counts)) > 0.85
    enough = column.numbers_rows or len(sizes) >= least
    return bool(enough and even and len(counts) >= 0.9 * levels.size * len(sizes))


def stands_apart(table: Table, column: Column, others: list[Column]) -> bool | None:
    """Whether whole numbers label the rows, given the readings beside them. None if unclear."""
    own, rest = (x[~np.isnan(x)] for x in (table.glance([column]), table.glance(others[:50])))
    if column.kind != "whole" or not own.size or not rest.size:
        return False
    span = float(np.ptp(rest))
    gap = np.median(np.maximum(rest.min() - own, own - rest.max()))
    counted = column.numbers_rows and (np.diff(own) == 1).all()
    if gap > max(3 * span, 0.1 * abs(rest.max())) or (counted and (own.size > 4 or gap > 0)):
        return True
    if all(other.kind == "real" for other in others):
        return bool(gap > span / 2 or (column.numbers_rows and own.size > 2))
    return None if (counted or gap > span / 2) and not column.name else bool(counted)


def between_and_within(values: Array, groups: Array) -> tuple[float, float, float]:
    """The variance of the groups' means, that within the groups, and the F test's p-value."""
    known = ~np.isnan(values) & (groups >= 0)
    values, groups = values[known], np.unique(groups[known], return_inverse=True)[1]
    sizes = np.bincount(groups)
    if not 1 < sizes.size < values.size or np.abs(values).max() > 1e100:
        return 0.0, 0.0, 1.0
    values = values - values[0]
    means = np.bincount(groups, values) / sizes
    within = float(np.square(values - means[groups]).sum()) / (values.size - sizes.size)
    between = float(sizes @ np.square(means - values.mean())) / (sizes.size - 1)
    f = between / within if within else np.inf if between else 0.0
    p = special.fdtrc(sizes.size - 1, values.size - sizes.size, f)
    return float(means.var(ddof=1)), within, float(p)


def repeats_agree(table: Table, columns: list[Column], units: Array) -> bool:
    """Whether readings with one label agree beyond any chance. By how much does not count."""
    values = table.glance(columns)
    groups = np.repeat(units[: len(values)], len(columns))
    return between_and_within(values.ravel(), groups)[2] < 1e-6


def units_differ(table: Table, column: Column, units: Array) -> bool:
    """Whether there is any sign that they do, at the 5% level."""
    values = table.glance([column])[:, 0]
    return between_and_within(values, units[: len(values)])[2] < 0.05


def alike(table: Table, columns: list[Column]) -> bool:
    """Whether the columns lie at one level, as trials of one thing would."""
    values = table.glance(columns[:200])
    between, within, p = between_and_within(values.ravel(), np.indices(values.shape)[1].ravel())
    return p > 0.01 or between < within / 2


def agree_like_repeats(table: Table, columns: list[Column], units: Array) -> bool:
    """Whether the columns differ from each other no more than a unit's rows do."""
    values = table.glance(columns[:200])
    down = np.mean([between_and_within(x, units[: len(x)])[1] for x in values.T])
    across = between_and_within(values.ravel(), np.indices(values.shape)[0].ravel())[1]
    rows, groups = len(values), np.unique(units[: len(values)]).size
    chance = special.fdtri(values.size - rows, max(rows - groups, 1) * len(values.T), 0.999)
    return bool(across < max(2.5, min(chance, 10)) * down)
