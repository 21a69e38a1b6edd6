"""The readings of a study, one by one."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesgauge.core.design.arrangement import Arrangement
from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.levels import Levels
from bayesgauge.core.design.terms import Design, usual_design
from bayesgauge.core.findings import Reading
from bayesgauge.core.numerics.arrays import Array


class Factor(NamedTuple):
    """Each reading's level of one factor, as an index into the levels' `labels`, which are text."""

    codes: Array
    labels: Array

    def labels_of(self, rows: Array) -> Array:
        return np.asarray(self.labels[self.codes[rows]])

    def of_rows(self, rows: Array) -> "Factor":
        return Factor(self.codes[rows], self.labels)

    def without_unused_levels(self) -> "Factor":
        used = np.bincount(self.codes, minlength=len(self.labels)) > 0
        if used.all():
            return self
        return Factor((used.cumsum() - 1)[self.codes], self.labels[used])


@dataclass(frozen=True, eq=False)
class Readings:
    """The readings one by one, in the order given.

    `unit`, `labels`, `operator` and `operator_labels` are views of `factors`.

    Attributes:
        origin: A value near the readings. Keeping it apart saves the varying digits of readings
            that share many leading ones.
        offsets: Each reading less `origin`.
        factors: Each reading's level of each factor of the design. The labels of a nested factor
            may restart, but those of the units and the operators never do.
        trial: Each reading's place in the sequence of trials, from 0, if the data gave it.
        stated_design: None for a study of units and operators, whose readings show their design.
        shift: The part of `origin` that was taken off the readings after they had been rounded to
            floats. Their rounding errors are those of `offsets` plus this.
    """

    origin: float
    offsets: Array
    factors: Mapping[str, Factor]
    trial: Array | None = None
    stated_design: Design | None = None
    shift: float = 0.0

    @property
    def values(self) -> Array:
        return self.origin + self.offsets

    @cached_property
    def design(self) -> Design:
        if self.stated_design:
            return self.stated_design
        cells = len(self.by_cell.labels)
        return usual_design(
            operators=max(len(self.operator_labels), 1),
            shared_units=cells > len(self.labels),
            repeats=self.offsets.size > cells,
        )

    @property
    def unit(self) -> Array:
        """Each reading's unit, as an index into `labels`. Without units, cells stand for them."""
        return self._units.codes

    @property
    def labels(self) -> Array:
        return self._units.labels

    @property
    def _units(self) -> Factor:
        return self.factors.get("unit") or self.by_cell.factors["unit"]

    @property
    def operator(self) -> Array | None:
        """Each reading's operator, as an index into `operator_labels`, if there are several."""
        return self.factors["operator"].codes if "operator" in self.factors else None

    @property
    def operator_labels(self) -> Array:
        operators = self.factors.get("operator")
        return operators.labels if operators else np.empty(0, dtype=object)

    @cached_property
    def sizes(self) -> Array:
        """Readings per unit."""
        return np.bincount(self.unit, minlength=len(self.labels))

    @cached_property
    def _means_and_residuals(self) -> tuple[Array, Array]:
        # Going through one of each unit's own readings makes tied repeats differ by exactly 0.
        one_reading = np.empty(len(self.labels))
        one_reading[self.unit] = self.offsets
        residuals = self.offsets - one_reading[self.unit]
        to_mean = np.bincount(self.unit, weights=residuals) / self.sizes
        residuals -= to_mean[self.unit]
        return one_reading + to_mean, residuals

    @property
    def unit_means(self) -> Array:
        """Each unit's mean, less `origin`."""
        return self._means_and_residuals[0]

    @property
    def residuals(self) -> Array:
        """Each reading less its unit's mean."""
        return self._means_and_residuals[1]

    @cached_property
    def squares(self) -> Array:
        """Each unit's sum of squared residuals."""
        return np.bincount(self.unit, weights=np.square(self.residuals))

    @property
    def ss_within_units(self) -> float:
        """The sum of all squared residuals, or 0 if every unit's readings tie."""
        return self._ss_within(rounded_at=self.shift)

    def _ss_within(self, rounded_at: float) -> float:
        # Repeats such as 0.3 and 0.1 + 0.2 differ by rounding alone: that is a tie, not precision.
        largest = max(abs(self.offsets.min() + rounded_at), abs(self.offsets.max() + rounded_at))
        tied = math.sqrt((self.squares / self.sizes).max()) <= 2 * math.ulp(largest)
        return 0.0 if tied else float(self.squares.sum())

    @cached_property
    def _cell_of_reading(self) -> Levels:
        codes = [factor.codes for factor in self.factors.values()]
        return Levels.of_combinations(codes, self.offsets.size)

    @cached_property
    def by_cell(self) -> "Readings":
        """These readings with each cell as a unit, so that a unit's readings are pure repeats.

        With operators, one operator's cells come after another's.
        """
        if list(self.factors) == ["unit"]:
            return self
        first_rows = self._cell_of_reading.first_items
        cells = Factor(self._cell_of_reading.codes, self.label_of(self.factors, first_rows))
        return Readings(self.origin, self.offsets, {"unit": cells}, self.trial)

    def label_of(self, factors: Iterable[str], rows: Array) -> Array:
        """The levels that these rows have: "7 / Ann", or in a precision study "day 3, run 2"."""
        of_units = "unit" in self.factors
        labels, *further = (
            ("" if of_units else f"{name} ") + self.factors[name].labels_of(rows)
            for name in factors
        )
        for labels_of_next_factor in further:
            labels = labels + (" / " if of_units else ", ") + labels_of_next_factor
        return np.asarray(labels)

    @cached_property
    def cells(self) -> Cells:
        by_cell = self.by_cell
        if by_cell is self:  # which spares millions of readings a sort
            codes = {"unit": np.arange(len(self.labels))}
        else:
            first_rows = self._cell_of_reading.first_items
            codes = {name: factor.codes[first_rows] for name, factor in self.factors.items()}
        return Cells(
            Arrangement(self.design, codes, by_cell.sizes),
            means=by_cell.unit_means,
            ss_within=np.asarray(by_cell._ss_within(rounded_at=self.origin)),
            origin=np.asarray(self.origin),
        )

    def expected(self, draws: Mapping[str, Array]) -> Array:
        """What each reading would be without its error, for each draw of a model's effects.

        The draws have `true_value`, and with operators `operator_bias` and any `interaction`.
        """
        expected = draws["true_value"][..., self.unit]
        for term in self.design.reproducibility:
            codes = [self.factors[name].codes for name in self.design.factors_of(term)]
            if term in self.design.fixable:
                expected = expected + draws[term.bias][..., codes[0]]
            elif term.name in draws:
                expected = expected + draws[term.name][..., codes[0], codes[1]]
        return expected

    def locate(self, index: int) -> Reading:
        cell = self.by_cell.unit
        earlier_repeats = np.count_nonzero(cell[:index] == cell[index])
        trial = earlier_repeats if self.trial is None else self.trial[index]
        value, label = self.origin + self.offsets[index], self.by_cell.labels[cell[index]]
        return Reading(float(value), label, int(trial) + 1)

    def describe(self, index: int) -> str:
        """Words that lead a user to one reading, for a model's warnings."""
        return str(self.locate(index))
