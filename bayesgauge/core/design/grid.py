"""The cells of a study of units and operators alone, laid out as a table."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.terms import USUAL_DESIGNS, Design
from bayesgauge.core.numerics.arrays import Array

MOST_OPERATORS = 100


def fits_grid(design: Design) -> bool:
    """Whether it is one of the usual designs of units and operators, or of units alone."""
    return any(design.terms == usual.terms for usual in USUAL_DESIGNS)


@dataclass(frozen=True, eq=False)
class Grid:
    """One study. Arrays have the axes (unit, operator). `Scaffold.cells` gives users one.

    Attributes:
        sizes: The readings in each cell, which may be none.
        means: Their mean, or 0 in an empty cell.
        ss_within: The sum of squares of the readings about their cell means.
    """

    sizes: Array
    means: Array
    ss_within: float

    @classmethod
    def of(cls, cells: Cells) -> "Grid":
        """Its means are measured from `cells.origin`. Without operators it has one column."""
        unit = cells.arrangement.codes["unit"]
        operator = cells.arrangement.codes.get("operator", np.zeros_like(unit))
        shape = (unit.max() + 1, operator.max() + 1)
        sizes, means = np.zeros(shape, dtype=int), np.zeros(shape)
        sizes[unit, operator] = cells.arrangement.sizes
        means[unit, operator] = cells.means
        return cls(sizes, means, float(cells.ss_within))

    @cached_property
    def filled(self) -> Array:
        return self.sizes > 0

    @property
    def units(self) -> int:
        return len(self.sizes)

    @property
    def operators(self) -> int:
        return int(self.sizes.shape[1])

    @property
    def readings(self) -> int:
        return int(self.sizes.sum())

    @property
    def df_within(self) -> int:
        return self.readings - int(self.filled.sum())

    def unit_means(self, less: ArrayLike = 0.0) -> Array:
        """The mean of each unit's cell means, once each operator's effect in `less` is removed."""
        return np.asarray((self.filled * (self.means - less)).sum(axis=1) / self.filled.sum(axis=1))
