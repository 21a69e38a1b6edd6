"""A gauge study: readings of labelled units, and where they came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.data.assembly import check_spread, checked_readings
from bayesgauge.core.data.readings import Factor, Readings
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.design.terms import DESIGN_NAMES, ONE_WAY, Design
from bayesgauge.core.errors import InputError, choice, integer, number
from bayesgauge.core.findings import Notice
from bayesgauge.core.numerics.arrays import Array, usual_float_errors
from bayesgauge.core.text import for_print
from bayesgauge.core.user_arrays import as_numbers

if TYPE_CHECKING:
    import pandas as pd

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


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Several units, each read one or more times with the same gauge.

    Make one with `bayesgauge.read_study` or one of the `from_` methods.

    Attributes:
        stats: The sufficient statistics of the one-way model, which pools any operators.
        data: The readings, or None for a study given as an ANOVA table.
        name: What the output calls it.
        source: How it was read.
        warnings: What the reader wants the user to know.
        cautions: The codes of those warnings which say that %R&R would mislead.
    """

    stats: Stats
    data: Readings | None = None
    name: str = "study"
    source: Source = field(default_factory=Source)
    warnings: tuple[Notice, ...] = ()
    cautions: tuple[str, ...] = ()

    @cached_property
    def _anova(self) -> Anova:
        """The one place where a one-way study is given its fast paths."""
        if self.data is None or self.data.design.terms == ONE_WAY.terms:
            return Anova.of_stats(self.stats)
        return Anova.of_cells(self.data.cells)

    @property
    def units(self) -> int:
        """How many there are. In a precision study, its groups of replicates stand for them."""
        return self.stats.units

    @property
    def readings(self) -> int:
        return self.stats.readings

    @property
    def balanced(self) -> bool:
        return self._anova.balanced

    @property
    def design(self) -> str:
        """One of "one-way", "crossed", "nested", "expanded" and "precision"."""
        return design_of(self).name

    @property
    def sds(self) -> list[str]:
        """The names of the standard deviations in its design, such as "sd_unit"."""
        return [term.sd for term in reversed(design_of(self).terms)]

    @property
    def operators(self) -> int:
        """How many there are: 1 in a one-way study."""
        return max(len(self.data.operator_labels), 1) if self.data else 1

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
        design, levels = design_of(self), self._anova.skeleton.levels
        counts = [
            f"{levels[design.term_of(name).name]} "
            + (f"levels of {name}" if name in design.further_factors else f"{name}s")
            for name in design.factors
        ]
        kind = [self.design] if design.name != ONE_WAY.name else []
        size = ", ".join([*counts, *kind, f"{self.readings} readings"])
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
        cls,
        readings: ArrayLike,
        labels: Sequence[object] | None = None,
        *,
        name: str = "study",
        operators: Sequence[object] | None = None,
        design: str = "auto",
    ) -> "Study":
        """A study from readings with the axes (unit, trial), or (unit, operator, trial).

        NaN means not measured, and rows of two axes may be ragged. `labels` and `operators` name
        the units and the operators. Give `design="nested"` if each operator has other units.

        >>> Study.from_array([[5.1, 5.2], [6.3, 6.1], [4.0, float("nan")]])
        <Study 'study': 3 units, 5 readings, unbalanced>
        >>> Study.from_array([[[5.1, 5.2], [5.3, 5.5]], [[6.3, 6.1], [6.4, 6.3]]])
        <Study 'study': 2 units, 2 operators, crossed, 8 readings, balanced>
        """
        table = _as_table(readings)
        if table.ndim == 2 and (operators is not None or design in ("crossed", "nested")):
            raise InputError("A study with operators needs three axes: unit, operator and trial.")
        if table.ndim == 3 and choice("The design", design, DESIGN_NAMES) == "one-way":
            raise InputError("A one-way study has two axes. Reshape the array, to pool operators.")
        block = table[:, None] if table.ndim == 2 else table
        unit, operator, trial = np.indices(block.shape).reshape(3, -1)
        factors = {"unit": Factor(unit, _labels("labels", labels, len(block), "rows"))}
        if table.ndim == 3:
            people = _labels("operators", operators, block.shape[1], "operators")
            factors["operator"] = Factor(operator, people)
        source = Source(unit="row", missing=int(np.count_nonzero(np.isnan(table))))
        study = assemble(block.ravel(), factors, design, trial=trial, source=source)
        return replace(study, name=name)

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
        check_spread(float(np.sqrt(stats.ms_total)))
        return cls(
            stats,
            name=name,
            source=Source(notes=(_NO_MEAN,), options={"mean": None}) if mean is None else Source(),
        )


def anova_of(study: Study) -> Anova:
    """All that the normal model of the study's own design needs."""
    return study._anova


def design_of(study: Study) -> Design:
    return study.data.design if study.data else ONE_WAY


def stack_of(studies: Sequence[Study]) -> Anova:
    """The ANOVA tables of studies that share an `Anova.stack_key`."""
    tables = [anova_of(study) for study in studies]
    return type(tables[0]).stack(tables)


def assemble(
    values: Array,
    factors: Mapping[str, Factor],
    design: Design | str = "auto",
    *,
    origin: float = 0.0,
    trial: Array | None = None,
    source: Source | None = None,
) -> Study:
    """A study from raw readings. The arguments are those of `checked_readings`."""
    data = checked_readings(values, factors, design, origin=origin, trial=trial)
    stats = Stats.from_unit_means(data.sizes, data.unit_means, data.ss_within_units, data.origin)
    return Study(stats, data, source=source or Source())


def _labels(name: str, given: Sequence[object] | None, count: int, what: str) -> Array:
    if given is None:
        return np.fromiter(map(str, range(1, count + 1)), object, count)
    labels = [str(label) for label in given]
    if len(labels) != count or len(set(labels)) != count:
        raise InputError(f"{name} must name each of the {count} {what} once.")
    if what == "operators" and not all(label.strip() for label in labels):
        raise InputError("An operator's label is blank. Give each operator a name.")
    return np.array(labels, dtype=object)


def _as_table(readings: ArrayLike) -> Array:
    if isinstance(readings, (list, tuple)):
        rows = [as_numbers("The readings", row) for row in readings]
        if all(row.ndim == 1 for row in rows):
            table = np.full((len(rows), max(map(len, rows), default=0)), np.nan)
            for padded, row in zip(table, rows, strict=True):
                padded[: row.size] = row
            return table
    table = as_numbers("The readings", readings)
    if table.ndim not in (2, 3):
        raise InputError(
            f"The readings have {table.ndim} dimensions, not 2 or 3. Give a row of numbers per "
            "unit, with NaN where a reading is missing."
        )
    return table
