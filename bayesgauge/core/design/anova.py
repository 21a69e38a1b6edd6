"""`Anova`: what every estimator, interval, test and exact posterior starts from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.skeleton import Skeleton
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.design.terms import ONE_WAY, Design, Multipliers, Term, combine
from bayesgauge.core.numerics.arrays import Array, Index


class MeanSquare(NamedTuple):
    """A row of an ANOVA table, and the sum of variances that its mean square estimates."""

    df: int
    ss: Array
    expected: Multipliers

    @property
    def ms(self) -> Array:
        return np.asarray(self.ss / self.df)


class CellCounts(NamedTuple):
    """How many cells have readings and how many have none, and the readings in the former."""

    filled: int
    empty: int
    fewest_readings: int
    most_readings: int


@dataclass(frozen=True, eq=False)
class Anova:
    """The ANOVA table of one study, or of a *stack* of studies that share a skeleton.

    A stack's arrays have one leading axis, of studies. So one function of an `Anova` serves a
    study, a batch and a simulation.

    This class is the table alone, which is all that a balanced study has to say. A study with gaps
    needs more for its likelihood. `_OfCells` adds that for any design, and `_OfStats` a far smaller
    form of it for the fast paths of a one-way study.

    Attributes:
        ss: Each term's sum of squares.
        mean: The mean of the readings.
        one_way, cells: What those two add, for the code that chooses a fast path.
        values: For simulated studies, the readings if they were drawn: see `MeanSquares`.
    """

    skeleton: Skeleton
    ss: Mapping[str, Array]
    mean: Array
    one_way: Stats | None = None
    cells: Cells | None = None
    values: Array | None = field(default=None, repr=False)

    @classmethod
    def of_cells(cls, cells: Cells) -> "Anova":
        mean = np.asarray(cells.origin + cells.centre)
        return _OfCells(cells.decomposition.skeleton, cells.sums_of_squares, mean, cells=cells)

    @classmethod
    def of_stats(cls, stats: Stats) -> "Anova":
        """The usual one-way table, in which each unit's mean counts by its number of readings."""
        skeleton = _one_way_skeleton(stats.design, stats.n0)
        squares = {"error": stats.ss_error, "unit": stats.ss_unit}
        return _OfStats(skeleton, squares, stats.mean, one_way=stats)

    @classmethod
    def of_table(cls, skeleton: Skeleton, ss: Mapping[str, Array], mean: Array) -> "Anova":
        """Studies that are known by their tables alone, and so are analysed as balanced ones."""
        if skeleton.design.terms != ONE_WAY.terms:
            return Anova(replace(skeleton, balanced=True), ss, mean)
        size = skeleton.sizes["unit"]
        stats = Stats(
            sizes=np.array([size]),
            counts=np.array([skeleton.levels["unit"]]),
            means=np.zeros((*mean.shape, 1)),
            ss_means=ss["unit"][..., None] / size,
            ss_error=ss["error"],
            origin=mean,
        )
        return cls.of_stats(stats)

    @classmethod
    def stack(cls, studies: Sequence[Self]) -> "Anova":
        """Join single studies of this class, whose `stack_key` is the same."""
        first = studies[0]
        squares = {name: np.array([study.ss[name] for study in studies]) for name in first.ss}
        return Anova(first.skeleton, squares, np.array([study.mean for study in studies]))

    @property
    def stack_key(self) -> object:
        return self.skeleton

    def __getitem__(self, studies: Index) -> Self:
        """Some studies of a stack. A single index gives one study, without the leading axis."""
        return replace(
            self,
            ss={name: np.asarray(squares[studies]) for name, squares in self.ss.items()},
            mean=np.asarray(self.mean[studies]),
            values=None if self.values is None else self.values[studies],
            **self._details_of(studies),
        )

    def _details_of(self, studies: Index) -> dict[str, Any]:
        """The fields that a subclass adds, for some studies."""
        return {}

    def without_cells(self) -> "Anova":
        """The same, but cheap to copy: nothing in it grows with the number of cells."""
        return self

    @property
    def design(self) -> Design:
        return self.skeleton.design

    @property
    def balanced(self) -> bool:
        return self.skeleton.balanced

    @property
    def shape(self) -> tuple[int, ...]:
        """() for one study, and (studies,) for a stack."""
        return tuple(self.ss["error"].shape)

    @cached_property
    def rows(self) -> dict[str, MeanSquare]:
        """By the name of each term, from the error up."""
        df, expected = self.skeleton.df, self.skeleton.expected
        return {
            name: MeanSquare(df[name], self.ss[name], expected[name])
            for name in self.design.by_name
        }

    @cached_property
    def ms(self) -> dict[str, Array]:
        return {name: row.ms for name, row in self.rows.items()}

    @cached_property
    def ms_total(self) -> Array:
        """The sample variance of all readings."""
        return np.asarray(self.ss_total / (self.skeleton.readings - 1))

    @property
    def ss_total(self) -> Array:
        return np.asarray(sum(self.ss.values()))

    @property
    def least_squares_mean(self) -> Array:
        """The mean that counts every level of each main effect alike, whatever its gaps."""
        return self.mean

    @property
    def skew(self) -> Array:
        """Positive if the cell means reach further above their mean than below it."""
        return np.zeros(self.shape)

    @property
    def cell_counts(self) -> CellCounts:
        size = round(self.skeleton.replicates)
        return CellCounts(self.skeleton.readings // size, 0, size, size)

    @cached_property
    def raised_ms(self) -> dict[str, Array]:
        """The mean squares, each raised where it would make its own variance negative."""
        raised: dict[str, Array] = {}
        for name, denominator in self.skeleton.denominators.items():
            raised[name] = np.maximum(self.ms[name], combine(denominator, raised))
        return raised

    @property
    def unweighted(self) -> "Anova":
        """The table of unweighted means. Only an unbalanced one-way table is not that already."""
        return self

    def effects(self, term: Term) -> Array:
        """The estimated effects of a main effect's levels, on a last axis.

        For a table alone they are made up, in even steps that give its sum of squares. In a
        balanced study no variance's posterior depends on more than that.
        """
        steps = np.linspace(-1, 1, self.skeleton.levels[term.name])
        squares = self.ss[term.name] / self.skeleton.expected[term.name][term.variance]
        return np.asarray(steps * np.sqrt(squares[..., None] / (steps @ steps)))


@dataclass(frozen=True, eq=False)
class _OfCells(Anova):
    """A table of any design, with the cell means that it was made from."""

    cells: Cells = field(kw_only=True)

    @classmethod
    def stack(cls, studies: Sequence[Self]) -> Anova:
        table, cells = super().stack(studies), Cells.stack([study.cells for study in studies])
        return cls(table.skeleton, table.ss, table.mean, cells=cells)

    @property
    def stack_key(self) -> object:
        return self.cells.arrangement

    def _details_of(self, studies: Index) -> dict[str, Any]:
        return {"cells": self.cells[studies]}

    def without_cells(self) -> Anova:
        return Anova(self.skeleton, self.ss, self.mean)

    @property
    def ss_total(self) -> Array:
        """With gaps, the rows of the table do not add up to it."""
        return self.cells.ss_total

    @property
    def least_squares_mean(self) -> Array:
        return self.cells.least_squares_mean

    @property
    def skew(self) -> Array:
        return np.asarray(self.cells.deviations**3 @ self.cells.arrangement.sizes)

    @property
    def cell_counts(self) -> CellCounts:
        arrangement = self.cells.arrangement
        fewest, most = int(arrangement.sizes.min()), int(arrangement.sizes.max())
        return CellCounts(arrangement.cells, arrangement.empty_cells, fewest, most)

    def effects(self, term: Term) -> Array:
        return self.cells.effects(term)


@dataclass(frozen=True, eq=False)
class _OfStats(Anova):
    """A one-way table, with its `Stats`. Its cells are the units."""

    one_way: Stats = field(kw_only=True)

    @classmethod
    def stack(cls, studies: Sequence[Self]) -> Anova:
        return cls.of_stats(Stats.stack([study.one_way for study in studies]))

    @property
    def stack_key(self) -> object:
        return self.one_way.design

    def _details_of(self, studies: Index) -> dict[str, Any]:
        return {"one_way": self.one_way[studies]}

    @property
    def cell_counts(self) -> CellCounts:
        stats = self.one_way
        return CellCounts(stats.units, 0, int(stats.sizes.min()), int(stats.sizes.max()))

    @cached_property
    def unweighted(self) -> Anova:
        stats = self.one_way
        if stats.balanced:
            return self
        replicates = self.skeleton.replicates
        mean = (stats.counts * stats.means).sum(axis=-1) / stats.units
        squares = stats.ss_means + stats.counts * (stats.means - mean[..., None]) ** 2
        return Anova(
            _one_way_skeleton(stats.design, replicates),
            ss={"error": stats.ss_error, "unit": replicates * squares.sum(axis=-1)},
            mean=stats.origin + mean,
        )


@lru_cache(maxsize=256)
def _one_way_skeleton(groups: tuple[tuple[int, float], ...], multiplier: float) -> Skeleton:
    """`groups` are pairs of (units, readings each), and `multiplier` is that of σ²_u."""
    units = sum(count for count, _ in groups)
    readings = round(sum(count * size for count, size in groups))
    return Skeleton(
        design=ONE_WAY,
        levels={"error": readings, "unit": units},
        df={"error": readings - units, "unit": units - 1},
        expected={"error": {"var_error": 1.0}, "unit": {"var_error": 1.0, "var_unit": multiplier}},
        sizes={"error": 1.0, "unit": multiplier},
        replicates=units / sum(count / size for count, size in groups),
        balanced=len(groups) == 1,
    )
