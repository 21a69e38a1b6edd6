"""`Anova`: what every estimator, interval, test and exact posterior starts from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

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


@dataclass(frozen=True, eq=False)
class Anova:
    """The ANOVA table of one study, or of a *stack* of studies that share a skeleton.

    A stack's arrays have one leading axis, of studies. So one function of an `Anova` serves a
    study, a batch and a simulation.

    A balanced study says all that it can in its table. Any other needs more for its likelihood,
    which is in `cells`, or for a one-way study in the far smaller `one_way`.

    Attributes:
        ss: Each term's sum of squares.
        mean: The mean of the readings.
        one_way: The statistics that the fast paths for one-way studies work on.
        cells: Those of any other design, unless only its table was simulated.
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
        return cls(cells.decomposition.skeleton, cells.sums_of_squares, mean, cells=cells)

    @classmethod
    def of_stats(cls, stats: Stats) -> "Anova":
        """The usual one-way table, in which each unit's mean counts by its number of readings."""
        skeleton = _one_way_skeleton(stats.design, stats.n0)
        squares = {"error": stats.ss_error, "unit": stats.ss_unit}
        return cls(skeleton, squares, stats.mean, one_way=stats)

    @classmethod
    def of_table(cls, skeleton: Skeleton, ss: Mapping[str, Array], mean: Array) -> "Anova":
        """Studies that are known by their tables alone, and so are analysed as balanced ones."""
        if skeleton.design.terms != ONE_WAY.terms:
            return cls(replace(skeleton, balanced=True), ss, mean)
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
    def stack(cls, studies: Sequence["Anova"]) -> "Anova":
        """Join single studies whose `stack_key` is the same."""
        if one_way := [study.one_way for study in studies if study.one_way]:
            return cls.of_stats(Stats.stack(one_way))
        first = studies[0]
        squares = {name: np.array([study.ss[name] for study in studies]) for name in first.ss}
        cells = Cells.stack([study.cells for study in studies if study.cells])
        return cls(first.skeleton, squares, np.array([x.mean for x in studies]), cells=cells)

    @property
    def stack_key(self) -> object:
        if self.one_way:
            return self.one_way.design
        return self.cells.arrangement if self.cells else self.skeleton

    def __getitem__(self, studies: Index) -> "Anova":
        """Some studies of a stack. A single index gives one study, without the leading axis."""
        return Anova(
            self.skeleton,
            ss={name: np.asarray(squares[studies]) for name, squares in self.ss.items()},
            mean=np.asarray(self.mean[studies]),
            one_way=None if self.one_way is None else self.one_way[studies],
            cells=None if self.cells is None else self.cells[studies],
            values=None if self.values is None else self.values[studies],
        )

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
        ss_total = self.cells.ss_total if self.cells else sum(self.ss.values())
        return np.asarray(ss_total / (self.skeleton.readings - 1))

    @cached_property
    def raised_ms(self) -> dict[str, Array]:
        """The mean squares, each raised where it would make its own variance negative."""
        raised: dict[str, Array] = {}
        for name, denominator in self.skeleton.denominators.items():
            raised[name] = np.maximum(self.ms[name], combine(denominator, raised))
        return raised

    @cached_property
    def unweighted(self) -> "Anova":
        """The table of unweighted means. Only an unbalanced one-way table is not that already."""
        stats = self.one_way
        if stats is None or stats.balanced:
            return self
        replicates = self.skeleton.replicates
        mean = (stats.counts * stats.means).sum(axis=-1) / stats.units
        squares = stats.ss_means + stats.counts * (stats.means - mean[..., None]) ** 2
        return Anova(
            _one_way_skeleton(stats.design, replicates),
            ss={"error": stats.ss_error, "unit": replicates * squares.sum(axis=-1)},
            mean=stats.origin + mean,
        )

    def effects(self, term: Term) -> Array:
        """The estimated effects of a main effect's levels, on a last axis.

        For a table without cells they are made up, in even steps that give its sum of squares. In
        a balanced study no variance's posterior depends on more than that.
        """
        if self.cells is not None:
            return self.cells.effects(term)
        steps = np.linspace(-1, 1, self.skeleton.levels[term.name])
        squares = self.ss[term.name] / self.skeleton.expected[term.name][term.variance]
        return np.asarray(steps * np.sqrt(squares[..., None] / (steps @ steps)))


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
