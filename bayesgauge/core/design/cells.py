"""The sufficient statistics of a study with operators."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.design.terms import CROSSED, CROSSED_WITHOUT_REPEATS, NESTED, Design
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import quoted

MOST_OPERATORS = 100


@dataclass(frozen=True, eq=False)
class Cells:
    """A cell holds the readings of one unit by one operator. Arrays have the axes (unit, operator).

    Attributes:
        sizes: The readings in each cell, which may be none.
        means: Their mean, measured from `origin`; 0 in an empty cell.
        ss_within: The sum of squares of the readings about their cell means.
    """

    sizes: Array
    means: Array
    ss_within: float
    origin: float

    @cached_property
    def filled(self) -> Array:
        return self.sizes > 0

    @property
    def units(self) -> int:
        return len(self.sizes)

    @property
    def operators(self) -> int:
        return int(self.sizes.shape[1])

    @cached_property
    def readings(self) -> int:
        return int(self.sizes.sum())

    @cached_property
    def df_within(self) -> int:
        return self.readings - int(self.filled.sum())

    @cached_property
    def design(self) -> Design:
        if self.filled.sum(axis=1).max() == 1:
            return NESTED
        return CROSSED if self.df_within else CROSSED_WITHOUT_REPEATS

    @cached_property
    def balanced(self) -> bool:
        each = self.filled.sum(axis=0)
        complete = each.min() == each.max() if self.design == NESTED else self.filled.all()
        return bool(complete and self.sizes[self.filled].min() == self.sizes.max())

    @cached_property
    def centre(self) -> float:
        """The mean of all readings, measured from `origin`."""
        return float((self.sizes * self.means).sum() / self.readings)

    @cached_property
    def ms_total(self) -> Array:
        """The sample variance of all readings."""
        between = (self.sizes * (self.means - self.centre) ** 2).sum()
        return np.asarray((between + self.ss_within) / (self.readings - 1))

    @cached_property
    def operator_effects(self) -> Array:
        """How far each operator reads above their mean, by least squares on the cell means.

        In a nested study they include the differences between the operators' units.
        """
        if self.design == NESTED:
            effects = self.means.sum(axis=0) / self.filled.sum(axis=0)
            return np.asarray(effects - effects.mean())
        deviations = self.filled * (self.means - self.unit_means()[:, None])
        # Adding 1 throughout makes the singular equations solvable, with effects that sum to 0.
        return np.linalg.solve(self.information + 1, deviations.sum(axis=0))

    @cached_property
    def information(self) -> Array:
        """The normal equations of the operator effects, with the units' effects taken out."""
        shares = self.filled / self.filled.sum(axis=1, keepdims=True)
        return np.asarray(np.diag(self.filled.sum(axis=0)) - self.filled.T @ shares)

    def unit_means(self, less: ArrayLike = 0.0) -> Array:
        """The mean of each unit's cell means, once each operator's effect in `less` is removed."""
        return np.asarray((self.filled * (self.means - less)).sum(axis=1) / self.filled.sum(axis=1))

    @cached_property
    def interactions(self) -> Array:
        """What is left of each cell mean, when unit and operator are taken out."""
        adjusted = self.means - self.operator_effects
        return np.asarray(
            self.filled * (adjusted - self.unit_means(self.operator_effects)[:, None])
        )

    def check(self, operators: Array) -> None:
        """Refuse a design that cannot separate its components. `operators` are their labels."""
        if self.design == NESTED:
            if self.df_within and self.units > self.operators:
                return
            lacking = "each operator has one unit" if self.df_within else "no unit is read twice"
            raise InputError(
                f"The study is nested and {lacking}, so its components cannot be separated. Each "
                "operator needs at least 2 units, each read at least twice."
            )
        linked = np.arange(self.operators) == 0
        for _ in range(self.operators):
            linked = self.filled[self.filled[:, linked].any(axis=1)].any(axis=0)
        if not linked.all():
            raise InputError(
                f"The operators {quoted(operators[linked], 4)} share no units with "
                f"{quoted(operators[~linked], 4)}, so the study is neither crossed nor nested. "
                "Have them read some of the same units, or analyse each group apart (--by, "
                "--where)."
            )
        if self.filled.sum() < self.units + self.operators:
            raise InputError(
                "Too few units are read by more than one operator, so the operators' bias cannot "
                "be separated from the other components. Have each read at least 2 of the same "
                "units."
            )
