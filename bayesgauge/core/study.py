"""A gauge study: readings of labelled units, and where they came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.arrays import as_numbers
from bayesgauge.core.errors import InputError, integer, number
from bayesgauge.core.findings import Notice, Reading
from bayesgauge.core.numerics import Array, usual_float_errors
from bayesgauge.core.stats import Stats
from bayesgauge.core.text import for_print

if TYPE_CHECKING:
    import pandas as pd

# Fourth powers of the spread must stay within the range of a float.
_SPREAD_RANGE = (1e-60, 1e60)
_NO_MEAN = "No mean was given, so μ is measured from the study's mean."

Keywords: TypeAlias = dict[str, Any]
"""A user's keyword arguments for the reader, which checks them."""


@dataclass(frozen=True)
class Source:
    """How a study was read, for the output to repeat back.

    Attributes:
        path: The file, or "" for data from memory or standard input.
        sha256: Checksum of the file's bytes.
        unit: What identified the units: a column's name, or "row" or "column".
        values: The columns that held the readings.
        measured_in: The unit of measurement, such as "mm", if a header gave one.
        notes: Sentences on what was chosen and what was left out.
        missing: Blank or NA readings that were dropped.
        options: The reader's keyword arguments that select this study from the file again.
    """

    path: str = ""
    sha256: str = ""
    unit: str = ""
    values: tuple[str, ...] = ()
    measured_in: str = ""
    notes: tuple[str, ...] = ()
    missing: int = 0
    options: Keywords = field(default_factory=dict)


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
    """

    origin: float
    offsets: Array
    unit: Array
    labels: Array
    trial: Array | None = None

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

    def locate(self, index: int) -> Reading:
        earlier = np.count_nonzero(self.unit[:index] == self.unit[index])
        trial = earlier if self.trial is None else self.trial[index]
        value, label = self.origin + self.offsets[index], self.labels[self.unit[index]]
        return Reading(float(value), label, int(trial) + 1)

    def describe(self, index: int) -> str:
        """Words that lead a user to one reading, for a model's warnings."""
        return str(self.locate(index))


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Several units, each read one or more times with the same gauge.

    Make one with `bayesgauge.read_study` or one of the `from_` methods.

    Attributes:
        stats: The sufficient statistics.
        data: The readings, or None for a study given as an ANOVA table.
        name: What the output calls it.
        source: How it was read.
        warnings: What the reader wants the user to know.
    """

    stats: Stats
    data: Readings | None = None
    name: str = "study"
    source: Source = field(default_factory=Source)
    warnings: tuple[Notice, ...] = ()

    @property
    def units(self) -> int:
        return self.stats.units

    @property
    def readings(self) -> int:
        return self.stats.readings

    @property
    def balanced(self) -> bool:
        return self.stats.balanced

    @property
    def mean(self) -> float | None:
        """The mean of the readings, unless the study is an ANOVA table that came without it."""
        return None if self.source.options.get("mean", True) is None else float(self.stats.mean)

    def require_data(self) -> Readings:
        """The readings, or an error if the study is only an ANOVA table."""
        if self.data is None:
            raise InputError(
                "This needs the readings one by one, and the study is only an ANOVA table. "
                "Give the readings, or keep to the one-way model."
            )
        return self.data

    def __repr__(self) -> str:
        shape = "balanced" if self.balanced else "unbalanced"
        size = f"{self.units} units, {self.readings} readings"
        return for_print(f"<Study {self.name!r}: {size}, {shape}>")

    @classmethod
    def from_frame(
        cls,
        frame: "pd.DataFrame",
        unit: str | None = None,
        value: str | Sequence[str] | None = None,
        **options: Any,
    ) -> "Study":
        """A study from a DataFrame, under the same layout rules and options as `read_study`."""
        from bayesgauge.results.reading import read_study  # which builds on this module

        return read_study(frame, unit=unit, value=value, **options)

    @classmethod
    @usual_float_errors
    def from_array(
        cls, readings: ArrayLike, labels: Sequence[object] | None = None, *, name: str = "study"
    ) -> "Study":
        """A study from a row of readings per unit. NaN means not measured; rows may be ragged.

        >>> Study.from_array([[5.1, 5.2], [6.3, 6.1], [4.0, float("nan")]])
        <Study 'study': 3 units, 5 readings, unbalanced>
        """
        table = _as_table(readings)
        rows, columns = table.shape
        names = [str(label) for label in (range(1, rows + 1) if labels is None else labels)]
        if len(names) != rows or len(set(names)) != rows:
            raise InputError(f"labels must name each of the {rows} rows once.")
        unit, trial = np.divmod(np.arange(table.size), max(columns, 1))
        source = Source(unit="row", missing=int(np.isnan(table).sum()))
        return replace(assemble(table.ravel(), unit, names, trial=trial, source=source), name=name)

    @classmethod
    @usual_float_errors
    def from_anova(
        cls,
        units: int,
        replicates: int,
        ms_unit: float,
        ms_error: float,
        mean: float | None = None,
        *,
        name: str = "study",
    ) -> "Study":
        """A balanced study from its ANOVA table. Checks and plots that need readings are skipped.

        Without `mean`, two limits count as a tolerance, and one limit is an error.

        >>> Study.from_anova(units=10, replicates=3, ms_unit=0.9, ms_error=0.01, mean=25.0)
        <Study 'study': 10 units, 30 readings, balanced>
        """
        stats = Stats.from_anova(
            integer("units", units, at_least=2),
            integer("replicates", replicates, at_least=2),
            number("ms_unit", ms_unit, at_least=0),
            number("ms_error", ms_error, at_least=0),
            0.0 if mean is None else number("mean", mean),
        )
        _check_spread(float(np.sqrt(stats.ms_total)))
        return cls(
            stats,
            name=name,
            source=Source(notes=(_NO_MEAN,), options={"mean": None}) if mean is None else Source(),
        )


def assemble(
    values: Array,
    unit: Array,
    labels: Sequence[str] | Array,
    *,
    origin: float = 0.0,
    trial: Array | None = None,
    source: Source | None = None,
) -> Study:
    """Validate readings, given less `origin` and with NaN for missing, and reduce them.

    `unit` indexes `labels`. Units left with no reading are dropped.
    """
    names = np.asarray(labels, dtype=object)
    infinite = np.flatnonzero(np.isinf(values))
    if infinite.size:
        raise InputError(
            f'A reading of unit "{names[unit[infinite[0]]]}" is infinite. '
            "Correct it, or mark it as missing."
        )
    present = ~np.isnan(values)
    if not present.all():
        values, unit = values[present], unit[present]
        trial = None if trial is None else trial[present]
    used = np.bincount(unit, minlength=len(names)) > 0
    if not used.all():
        unit, names = (used.cumsum() - 1)[unit], names[used]
    _check_design(len(names), values.size)

    low, high = float(values.min()), float(values.max())
    _check_spread(high - low)
    # Subtracting a reading is exact when the readings share their leading digits, and pointless
    # when they do not. The caller's own origin has done that job already.
    shift = float(values[0]) if origin == 0 and high - low < min(abs(low), abs(high)) else 0.0
    data = Readings(origin + shift, values - shift, unit, names, trial)
    ss_error = float(data.squares.sum())
    # Repeats such as 0.3 and 0.1 + 0.2 differ by rounding alone: that is a tie, not precision.
    if np.sqrt(data.squares / data.sizes).max() <= 2 * np.spacing(max(abs(low), abs(high))):
        ss_error = 0.0
    stats = Stats.from_unit_means(data.sizes, data.unit_means, ss_error, data.origin)
    return Study(stats, data, source=source or Source())


def require_varying_repeats(study: Study) -> None:
    """Refuse a study that holds no information on the gauge's error."""
    if study.stats.ss_error > 0:
        return
    if study.stats.ss_unit == 0:
        raise InputError(
            "Every reading is the same, so the study is constant and says nothing about the "
            "gauge. Check the column, and that the gauge's resolution is fine enough."
        )
    raise InputError(
        "The repeats of a unit never differ, so the gauge's error is hidden by its resolution "
        "and cannot be estimated. Record more digits, or use the rounded model "
        "(--model rounded) for an upper bound."
    )


def _check_design(units: int, readings: int) -> None:
    if units == 0:
        raise InputError("There are no readings. Check that the right column was chosen.")
    if units == 1:
        raise InputError(
            "There is only one unit, so the variation between units cannot be estimated. "
            "Measure at least 2 units; 10 or more is usual."
        )
    if readings == units:
        raise InputError(
            "No unit was read more than once, and without repeats the gauge's error cannot be "
            "told from the differences between units. Read some units at least twice, or check "
            "that the right column identifies the unit."
        )


def _check_spread(spread: float) -> None:
    if spread != 0 and not _SPREAD_RANGE[0] < spread < _SPREAD_RANGE[1]:
        raise InputError(
            f"The readings vary by {spread:.3g}, which is too extreme to compute with. Check for "
            "a placeholder among them, or express them in other units."
        )


def _as_table(readings: ArrayLike) -> Array:
    if isinstance(readings, (list, tuple)):
        rows = [as_numbers("The readings", row) for row in readings]
        if all(row.ndim == 1 for row in rows):
            table = np.full((len(rows), max(map(len, rows), default=0)), np.nan)
            for padded, row in zip(table, rows, strict=True):
                padded[: row.size] = row
            return table
    table = as_numbers("The readings", readings)
    if table.ndim != 2:
        raise InputError(
            f"The readings have {table.ndim} dimensions, not 2. Give one row of numbers per unit, "
            "with NaN where a reading is missing."
        )
    return table
