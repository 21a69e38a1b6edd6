"""`MeanSquares`: users' view of an `Anova`."""

from dataclasses import dataclass, field

import numpy as np

from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.numerics.arrays import Array, Index


@dataclass(frozen=True, eq=False)
class MeanSquares:
    """What a method gets in `simulate`, for any plan but a one-way. Arrays have a value a study.

    The sources are the design's terms, such as "unit", "interaction", "unit:tester" and "error".
    `ms_unit`, `df_error` and the like are short for `ms["unit"]` and `df["error"]`.

    Attributes:
        mean: The mean of each study's readings.
        values: The readings, if they were drawn, with an axis for the studies, one for each of the
            `factors`, and one for the trials. NaN is a gap. A nested factor has other levels
            within each outer level, as each operator of a nested study has other units.
    """

    _anova: Anova = field(repr=False)
    mean: Array
    values: Array | None = field(default=None, repr=False)

    @property
    def design(self) -> str:
        """The name of the design, such as "crossed" or "nested"."""
        return self._anova.design.name

    @property
    def factors(self) -> tuple[str, ...]:
        """Their names, in the order of the axes of `values`."""
        return self._anova.design.factors

    @property
    def units(self) -> int:
        return self._anova.skeleton.levels.get("unit", 1)

    @property
    def operators(self) -> int:
        return self._anova.skeleton.levels.get("operator", 1)

    @property
    def replicates(self) -> float:
        """The readings in a cell, or their harmonic mean."""
        return float(self._anova.skeleton.replicates)

    @property
    def balanced(self) -> bool:
        return self._anova.balanced

    @property
    def shape(self) -> tuple[int, ...]:
        return self.mean.shape

    @property
    def ms(self) -> dict[str, Array]:
        return {name: row.ms for name, row in self._anova.rows.items()}

    @property
    def df(self) -> dict[str, int]:
        return {name: row.df for name, row in self._anova.rows.items()}

    @property
    def expected(self) -> dict[str, dict[str, float]]:
        """What each mean square estimates, as the multiplier of each variance."""
        return {name: dict(row.expected) for name, row in self._anova.rows.items()}

    def __getattr__(self, name: str) -> Array:
        column, _, term = name.partition("_")
        if column not in ("ms", "ss", "df") or term not in self._anova.rows:
            raise AttributeError(f"MeanSquares has no {name}")
        return np.asarray(getattr(self._anova.rows[term], column))

    def __getitem__(self, index: Index) -> "MeanSquares":
        return as_mean_squares(self._anova[index])


def as_mean_squares(anova: Anova) -> MeanSquares:
    return MeanSquares(anova, anova.mean, anova.values)


def as_users_see_it(anova: Anova) -> Stats | MeanSquares:
    """What a user's own estimator or interval method is given."""
    return anova.one_way or as_mean_squares(anova)
