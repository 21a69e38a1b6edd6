"""Dividing a table's rows among its studies."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.io import notices
from bayesgauge.io.layout.description import Layout
from bayesgauge.io.table.columns import Column, combine, first_appearances
from bayesgauge.io.table.table import NO_LABEL


@dataclass
class Group:
    """The rows of one study, and what they share whichever characteristic is read."""

    where: dict[Column, str]
    rows: Array | slice
    units: Array
    labels: Array
    trials: Array | None
    warnings: list[Finding]


def find_groups(layout: Layout) -> Iterator[Group]:
    table = layout.table
    trials = _trials(layout.trial)
    shared = notices.similar_labels(layout.unit) if layout.unit else []
    for column in filter(None, [layout.operator, *layout.further]):
        shared += notices.similar_labels(column)
    for where, rows in _split(layout):
        if layout.unit is None:
            units = np.arange(len(table.rows[rows]))
            labels = (units + 1).astype(str).astype(object)
        elif isinstance(rows, slice):
            units, labels = layout.unit.codes, _objects(layout.unit.levels.labels)
        else:
            units, labels = _recoded(layout.unit, rows)
        warnings = notices.pooled_rows(layout, rows) + shared
        yield Group(where, rows, units, labels, None if trials is None else trials[rows], warnings)


def _split(layout: Layout) -> Iterator[tuple[dict[Column, str], Array | slice]]:
    if not layout.by:
        yield {}, slice(None)
        return
    codes = np.zeros(len(layout.table.rows), np.int32)
    for column in layout.by:
        codes = combine(codes, column.codes)
    order = np.argsort(codes, kind="stable")
    for rows in np.split(order, np.bincount(codes).cumsum()[:-1]):
        levels = {column: int(column.codes[rows[0]]) for column in layout.by}
        where = {c: c.levels.labels[i].as_py() if i >= 0 else NO_LABEL for c, i in levels.items()}
        yield where, rows


def _recoded(unit: Column, rows: Array) -> tuple[Array, Array]:
    """The units of these rows, numbered afresh in order of appearance."""
    old = unit.codes[rows]
    known = old[old >= 0]
    units = np.full(len(old), -1)
    if not known.size:
        return units, np.empty(0, object)
    units[old >= 0] = codes = combine(known, np.zeros_like(known))
    return units, _objects(unit.levels.labels.take(known[first_appearances(codes)]))


def _objects(labels: pa.Array) -> Array:
    return np.asarray(labels.to_numpy(zero_copy_only=False), dtype=object)


def _trials(column: Column | None) -> Array | None:
    """Each row's trial from 0, in the order of the numbers in the labels."""
    if column is None or column.codes.min() < 0:
        return None
    numbers = column.integers
    if numbers is None:
        found = [re.findall(r"\d{1,15}", label) for label in column.levels.labels.to_pylist()]
        if not all(len(each) == 1 for each in found):
            return column.codes
        numbers = np.array([int(each[0]) for each in found])
    return np.asarray(np.unique(numbers, return_inverse=True)[1].astype(np.int32)[column.codes])
