"""`MeanSquares`: the ANOVA tables of any number of studies that share a design with operators."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias, cast

import numpy as np

from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.mean_squares import MeanSquare, mean_squares
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.design.terms import NESTED, Design
from bayesgauge.core.numerics.arrays import Array, Index


@dataclass(frozen=True, eq=False)
class MeanSquares:
    """What a method gets in `simulate`, for a plan with operators. Arrays have a value a study.

    The sources are "unit", "operator", "interaction" (if crossed, with repeats) and "error".
    `ms_unit`, `df_error` and the like are short for `ms["unit"]` and `df["error"]`.

    Attributes:
        mean: The mean of each study's readings.
        values: The readings, if they were drawn, with the axes (study, unit, operator, trial).
            NaN is a gap. In a nested study each operator has other units.
    """

    _like: Cells = field(repr=False)  # a study of the same sizes
    _table: Mapping[str, MeanSquare] = field(repr=False)
    mean: Array
    values: Array | None = field(default=None, repr=False)
    _cells: Array | None = field(default=None, repr=False)  # each study's, if it has been seen

    @property
    def design(self) -> str:
        """Either "crossed" or "nested"."""
        return self._like.design.name

    @property
    def units(self) -> int:
        return self._like.units

    @property
    def operators(self) -> int:
        return self._like.operators

    @property
    def replicates(self) -> float:
        """The readings in a cell, or their harmonic mean."""
        return float(1 / np.mean(1 / self._like.sizes[self._like.filled]))

    @property
    def balanced(self) -> bool:
        return self._like.balanced

    @property
    def shape(self) -> tuple[int, ...]:
        return self.mean.shape

    @property
    def ms(self) -> dict[str, Array]:
        return {source: row.ms for source, row in self._table.items()}

    @property
    def df(self) -> dict[str, int]:
        return {source: row.df for source, row in self._table.items()}

    @property
    def expected(self) -> dict[str, dict[str, float]]:
        """What each mean square estimates, as the multiplier of each variance."""
        return {source: dict(row.expectation) for source, row in self._table.items()}

    def __getattr__(self, name: str) -> Array:
        column, _, source = name.partition("_")
        if column not in ("ms", "ss", "df") or source not in self._table:
            raise AttributeError(f"MeanSquares has no {name}")
        return np.asarray(getattr(self._table[source], column))

    def __getitem__(self, index: Index) -> "MeanSquares":
        table = {source: row._replace(ss=row.ss[index]) for source, row in self._table.items()}
        values = None if self.values is None else self.values[index]
        cells = None if self._cells is None else self._cells[index]
        return replace(self, _table=table, mean=self.mean[index], values=values, _cells=cells)


Stack: TypeAlias = Stats | MeanSquares
"""Studies of one design, along one axis."""


def table_of(stack: Stack) -> Mapping[str, MeanSquare]:
    return mean_squares(stack) if isinstance(stack, Stats) else stack._table


def sizes_of(squares: MeanSquares) -> Cells:
    """Only the design and the sizes of these cells are those of every study."""
    return squares._like


def squares_of(*studies: Cells) -> MeanSquares:
    """A stack. Several studies must be balanced, and of the same design and sizes."""
    tables = list(map(mean_squares, studies))
    table = {
        k: row._replace(ss=np.array([x[k].ss for x in tables])) for k, row in tables[0].items()
    }
    means = np.array([cells.origin + cells.centre for cells in studies])
    return MeanSquares(studies[0], table, means, _cells=np.array(studies, dtype=object))


def balanced_squares(like: Cells, ss: Mapping[str, Array], mean: Array) -> MeanSquares:
    table = {source: row._replace(ss=ss[source]) for source, row in mean_squares(like).items()}
    return MeanSquares(like, table, mean)


def empty_cells(design: Design, units: int, operators: int, trials: int) -> Cells:
    """A balanced study's sizes. In a nested one, each operator has so many `units`."""
    nested = np.tile(np.eye(operators, dtype=int), (units, 1))
    sizes = trials * (nested if design == NESTED else np.ones((units, operators), int))
    return Cells(sizes, np.zeros(sizes.shape), 0.0, 0.0)


def cells_of(squares: MeanSquares, index: int) -> Cells:
    """One study. A balanced one says all that it can in its mean squares, so any like it serves."""
    like, table = squares._like, squares._table
    if squares._cells is not None:
        return cast(Cells, squares._cells[index])

    def pattern(contrast: Array, source: str) -> Array:
        size = np.sum(like.sizes * contrast**2)
        return np.asarray(like.filled * contrast * np.sqrt(table[source].ss[index] / size))

    units, operators = np.arange(like.units)[:, None], np.arange(like.operators)
    units = units // like.operators if like.design == NESTED else units
    down, across = units - units.mean(), operators - operators.mean()
    means = pattern(down, "unit") + pattern(across, "operator")
    if like.design != NESTED:
        means += pattern(down * across, "interaction" if "interaction" in table else "error")
    within = float(table["error"].ss[index]) if like.df_within else 0.0
    return Cells(like.sizes, means, within, float(squares.mean[index]))
