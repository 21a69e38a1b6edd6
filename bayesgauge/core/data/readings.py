"""The readings of a study, one by one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bayesgauge.core.design.cells import Cells
from bayesgauge.core.findings import Reading
from bayesgauge.core.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Readings:
    """The readings one by one, in the order given.

    Attributes:
        origin: A value near the readings. Keeping it apart saves the varying digits of readings
            that share many leading ones.
        offsets: Each reading less `origin`.
        unit: Each reading's unit, as an index into `labels`.
        labels: The units' names, as text.
        trial: Each reading's place in the sequence of trials, from 0, if the data gave it.
        operator: Each reading's operator, as an index into `operator_labels`, if there are several.
    """

    origin: float
    offsets: Array
    unit: Array
    labels: Array
    trial: Array | None = None
    operator: Array | None = None
    operator_labels: Array = field(default_factory=lambda: np.empty(0, dtype=object))

    @property
    def values(self) -> Array:
        return self.origin + self.offsets

    @cached_property
    def sizes(self) -> Array:
        """Readings per unit."""
        return np.bincount(self.unit, minlength=len(self.labels))

    @cached_property
    def _centred(self) -> tuple[Array, Array]:
        # Going through one of each unit's own readings makes tied repeats differ by exactly 0.
        anchor = np.empty(len(self.labels))
        anchor[self.unit] = self.offsets
        residuals = self.offsets - anchor[self.unit]
        shift = np.bincount(self.unit, weights=residuals) / self.sizes
        residuals -= shift[self.unit]
        return anchor + shift, residuals

    @property
    def unit_means(self) -> Array:
        """Each unit's mean, less `origin`."""
        return self._centred[0]

    @property
    def residuals(self) -> Array:
        """Each reading less its unit's mean."""
        return self._centred[1]

    @cached_property
    def squares(self) -> Array:
        """Each unit's sum of squared residuals."""
        return np.bincount(self.unit, weights=np.square(self.residuals))

    @cached_property
    def by_cell(self) -> "Readings":
        """These readings with each filled cell as a unit, one operator's after another's."""
        if self.operator is None:
            return self
        numbers, cell = np.unique(self.operator * len(self.labels) + self.unit, return_inverse=True)
        operator, unit = np.divmod(numbers, len(self.labels))
        labels = self.labels[unit] + " / " + self.operator_labels[operator]
        return Readings(self.origin, self.offsets, cell, labels, self.trial)

    @cached_property
    def cells(self) -> Cells | None:
        if self.operator is None:
            return None
        shape = (len(self.labels), len(self.operator_labels))
        sizes, means = np.zeros(shape, dtype=int), np.zeros(shape)
        sizes[self.unit, self.operator] = self.by_cell.sizes[self.by_cell.unit]
        means[self.unit, self.operator] = self.by_cell.unit_means[self.by_cell.unit]
        return Cells(sizes, means, self.by_cell.ss_error(self.origin), self.origin)

    def ss_error(self, shift: float = 0.0) -> float:
        """`shift` was taken off the offsets after they were rounded to floats."""
        # Repeats such as 0.3 and 0.1 + 0.2 differ by rounding alone: that is a tie, not precision.
        largest = max(abs(self.offsets.min() + shift), abs(self.offsets.max() + shift))
        tied = math.sqrt((self.squares / self.sizes).max()) <= 2 * math.ulp(largest)
        return 0.0 if tied else float(self.squares.sum())

    def expected(self, draws: Mapping[str, Array]) -> Array:
        """What each reading would be without its error, for each draw of a model's effects."""
        found = draws["true_value"][..., self.unit]
        if self.operator is not None:
            found = found + draws["operator_bias"][..., self.operator]
            if "interaction" in draws:
                found += draws["interaction"][..., self.unit, self.operator]
        return found

    def locate(self, index: int) -> Reading:
        if self.operator is not None:
            return self.by_cell.locate(index)
        earlier = np.count_nonzero(self.unit[:index] == self.unit[index])
        trial = earlier if self.trial is None else self.trial[index]
        value, label = self.origin + self.offsets[index], self.labels[self.unit[index]]
        return Reading(float(value), label, int(trial) + 1)

    def describe(self, index: int) -> str:
        """Words that lead a user to one reading, for a model's warnings."""
        return str(self.locate(index))
