"""What the checks on the kind of a study look at."""

import numpy as np

from bayesgauge.core.numerics.arrays import Array
from bayesgauge.io.layout.description import Layout
from bayesgauge.io.table.columns import Column


class Sample:
    """A study's first readings, each with its unit, row and column."""

    SIZE = 20_000

    def __init__(
        self,
        layout: Layout,
        columns: list[Column],
        rows: Array | slice,
        units: Array,
        values: Array,
    ) -> None:
        """`units` and `values` run row by row."""
        present, width = np.flatnonzero(~np.isnan(values)), len(columns)
        self.layout, self.columns = layout, columns
        self.values, self.units, self.column = values[present], units[present], present % width
        self.row = present // width if isinstance(rows, slice) else rows[present // width]

    def labels(self, column: Column) -> Array:
        return np.asarray(column.codes[self.row])

    def unit_means(self) -> tuple[Array, Array]:
        """Each unit's mean, and the place of its first reading."""
        _, first, unit = np.unique(self.units, return_index=True, return_inverse=True)
        return np.bincount(unit, self.values) / np.bincount(unit), first
