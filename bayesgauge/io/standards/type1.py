"""Finding the Type 1 studies in a table: a column, a row or a group of rows for each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.standards.study import StandardsStudy, Stated, type1_study
from bayesgauge.core.text import as_flags, quoted, row_numbers
from bayesgauge.io import names, notices
from bayesgauge.io.build import STATED_LIMITS, read_numbers
from bayesgauge.io.layout.description import LONG, UNIT_COLUMNS, UNIT_ROWS
from bayesgauge.io.layout.uses import Role, Use, Uses, first_uses
from bayesgauge.io.standard_names import mentions_reference, number_in, stated_named
from bayesgauge.io.standards import series
from bayesgauge.io.standards.columns import are_trials, reading_columns, runs_down, series_layout
from bayesgauge.io.standards.series import Group, Planned, Wanted
from bayesgauge.io.table.columns import Column
from bayesgauge.io.table.table import Table


def plan_type1(table: Table, wanted: Wanted, header_given: bool) -> list[Planned]:
    """Every study that the table holds."""
    series.refuse_short_lines(table)
    uses = first_uses(table)
    by = series.dividing_columns(table, uses, wanted.by)
    references = [c for c in table.columns if _gives_reference(table, c)]
    if len(references) > 1:  # "Ref" beside a chart's "Ref + 0.1 T"
        references = [c for c in references if stated_named(c.name) == "reference"] or references
    if len(references) > 1:
        raise table.error(f"{quoted(c.label for c in references)} all give a reference. Keep one.")
    columns = reading_columns(table, uses, wanted.value, taken=[*by, *references])
    if len(table.columns) == 1 and not header_given:
        _refuse_reading_as_header(table, columns[0])
    spare = {c: role for c, role in uses.items() if c not in (*columns, *by, *references)}
    if len(columns) > 1 and are_trials(columns):  # whole numbers before them are then labels
        spare |= {
            c: Role(Use.LABEL, "it numbers the rows") for c in spare if _is_number_label(c, spare)
        }
    reader = _Type1Reader(table, columns, spare, by, references[0] if references else None)

    labelled = any(column.varies for column in reader.row_labels)
    layout = wanted.layout or series_layout(table, columns, labelled)
    if layout == UNIT_ROWS:
        return reader.plan_rows()
    reader = replace(reader, is_one_block=layout == LONG)
    sets = [columns] if layout == LONG else [[column] for column in columns]
    assert layout in (LONG, UNIT_COLUMNS)
    return [
        Planned(_name(each, group, len(sets)), partial(reader.read_columns, each, group))
        for each in sets
        for group in series.groups_of(table, by)
    ]


def _gives_reference(table: Table, column: Column) -> bool:
    """A column called "Master" may as well hold the readings of one, which would go up and down."""
    if not (column.numeric and mentions_reference(column.name)) or len(table.columns) == 1:
        return False
    if stated_named(column.name) != "reference":
        return not column.varies
    plainly = any(word.startswith("ref") for word in names.words(column.name))
    in_blocks = np.count_nonzero(np.diff(column.codes)) + 1 == column.levels.size
    others = [other for other in table.columns if other is not column and other.kind == "real"]
    return plainly or bool(others and in_blocks and (column.kind == "real" or not column.varies))


def _refuse_reading_as_header(table: Table, column: Column) -> None:
    """In a lone column, a first reading such as "about 25.01" looks just like a header."""
    number, values = number_in(column.name), table.glance([column])
    if number is None or mentions_reference(column.name) or np.isnan(values).all():
        return
    low, high = np.nanmin(values), np.nanmax(values)
    if (
        column.kind == "real"
        and not number.is_integer()
        and 2 * low - high <= number <= 2 * high - low
    ):
        row = int(table.rows[0]) - 1
        raise table.error(
            f"{quoted([column.name])}, in row {row}, could be the header or a reading that is not "
            f"a plain number. Correct it, or give --header {row}."
        )


def _is_number_label(column: Column, uses: Uses) -> bool:
    return uses[column].use is Use.READINGS and column.kind == "whole"


def _name(columns: Sequence[Column], group: Group, sets: int) -> str:
    return ", ".join(filter(None, [columns[0].label if sets > 1 else "", group.name]))


@dataclass(frozen=True, eq=False)
class _Type1Reader:
    """A table whose columns have their roles. `spare` are those that have none."""

    table: Table
    columns: list[Column]
    spare: Uses
    by: list[Column]
    reference: Column | None
    is_one_block: bool = False

    @cached_property
    def row_labels(self) -> list[Column]:
        """The columns that could name a row's characteristic."""
        labels = [
            c for c, role in self.spare.items() if role.use is Use.LABEL and c.role != "trial"
        ]
        return sorted([*self.by, *labels], key=lambda column: column.position)

    @cached_property
    def _notes(self) -> list[str]:
        """What is true of every study in the table."""
        notes = notices.left_out(self.spare)
        if self.table.limits:
            flags = " ".join(as_flags(self.table.limits))
            notes.append(f"{STATED_LIMITS}, which count only if given: {flags}.")
        elif any(names.limit_named(label) for label in self.table.side_rows):
            notes.append(f"{STATED_LIMITS}, which count only if given in a table (--limits).")
        return notes

    @cached_property
    def _groupings(self) -> list[Column]:
        return series.repeating_labels(self.table, self.spare)

    def read_columns(self, columns: list[Column], group: Group) -> StandardsStudy:
        """One study from one column, or from a block of several."""
        table = self.table
        self._refuse_several_parts(group)
        origin, values = read_numbers(table, columns, group.rows)
        listed = quoted((column.label for column in columns), 6)
        order = ", taken row by row" if len(columns) > 1 else ""
        in_order = values
        if runs_down(columns):
            order, in_order = ", one after another", values.reshape(-1, len(columns)).T.ravel()
        notes = [f"Readings are in {listed}{order}."]
        reference = self._reference_in_column(group.rows, notes)
        if reference is None and len(columns) == 1:
            reference = self._reference_in_row(columns[0], notes)
        elif reference is None:
            reference = self._reference_above(notes)
        study = self._study(in_order, origin, reference, listed)
        pooled = series.pooled_groups(self._groupings, group.rows, values[:: len(columns)])
        return series.from_table(study, table, columns, [*notes, *self._notes], group, pooled)

    def plan_rows(self) -> list[Planned]:
        """A study for each row. One that holds words alone, such as "Seen", is no study."""
        table = self.table
        read_numbers(table, self.columns, np.empty(0, int))  # asks about any doubtful decimal mark
        numbers = [table.numbers(column) for column in self.columns]
        values = np.column_stack([each.values for each in numbers])
        bad = np.column_stack([each.bad for each in numbers])
        varying = [column for column in self.row_labels if column.varies] or self.row_labels[:1]
        naming = _fewest_that_name(varying)
        cells = zip(*(column.text.to_pylist() for column in naming), strict=True)
        labels = [" / ".join(filter(None, row)) for row in cells] or [""] * len(values)
        worded = np.isnan(values).all(axis=1) & bad.any(axis=1)
        spare = {column: role for column, role in self.spare.items() if column not in naming}
        notes = [
            f"Each row is a characteristic, with readings in "
            f"{quoted((column.label for column in self.columns), 3)}.",
            *notices.left_out(spare),
        ]
        if worded.any():
            notes.append(f"Left out {row_numbers(table.rows[worded].tolist())}: no numbers.")
        uncalculated = {row for row, _ in table.uncalculated}

        def read(index: int) -> StandardsStudy:
            row = np.array([index])
            if bad[index].any() or table.rows[index] in uncalculated:
                read_numbers(table, self.columns, row)  # which names the cell
            its_notes = list(notes)
            reference = self._reference_in_column(row, its_notes)
            study = self._study(values[index], 0.0, reference, f"row {table.rows[index]}")
            study = series.from_table(study, table, self.columns, its_notes, Group({}, row))
            named = (labels[index],) if labels[index] else study.source.values
            options = study.source.options | {"layout": UNIT_ROWS, "rows": str(table.rows[index])}
            return replace(study, source=replace(study.source, values=named, options=options))

        return [
            Planned(labels[i] or f"row {table.rows[i]}", partial(read, i))
            for i in np.flatnonzero(~worded).tolist()
        ]

    def _study(
        self, values: Array, origin: float, reference: float | None, where: str
    ) -> StandardsStudy:
        try:
            study = type1_study(values, origin)
        except InputError as error:
            raise InputError(f"{self.table.place}, {where}: {error}") from error
        return study if reference is None else replace(study, stated=Stated(reference=reference))

    def _refuse_several_parts(self, group: Group) -> None:
        """Labels that never repeat only count the readings, whatever their header."""
        for column in self._groupings:
            labels = notices.labels_among(column, group.rows) if column.role == "unit" else []
            if 1 < len(labels) <= len(column.codes[group.rows]) / 2:
                raise self.table.error(
                    f"{quoted([column.label])} names {len(labels)} parts, and a Type 1 study is of "
                    f"one. For a study of each, give --by {notices.option_for(column)}. If they "
                    "are standards of known sizes, use linearity; if ordinary parts, rr."
                )

    def _reference_in_column(self, rows: Array | slice, notes: list[str]) -> float | None:
        if self.reference is None:
            return None
        column, numbers = self.reference, self.table.numbers(self.reference)
        if numbers.bad[rows].any():
            read_numbers(self.table, [column], rows)  # which names the cell
        stated = numbers.values[rows]
        distinct = np.unique(stated[~np.isnan(stated)])
        if distinct.size > 1:
            raise self.table.error(
                f"{quoted([column.label])} gives {distinct.size} references, and a Type 1 study "
                f"has one. Use linearity, or for a study of each give --by "
                f"{notices.option_for(column)}."
            )
        if not distinct.size:
            return None
        notes.append(f"The file gives a reference in {quoted([column.label])}.")
        return float(distinct[0])

    def _reference_in_row(self, column: Column, notes: list[str]) -> float | None:
        row = series.side_row(self.table, lambda label: stated_named(label) == "reference")
        if row is None:
            return self._reference_above(notes)
        label, cells = row
        reference = series.number_in_cell(self.table, label, column, cells[column.position])
        if math.isnan(reference):
            return None
        notes.append(f"The file gives a reference in the row {quoted([label])}.")
        return reference

    def _reference_above(self, notes: list[str]) -> float | None:
        """A form's own reference, which is taken only if the table is one series."""
        is_one_series = not self.by and (len(self.columns) == 1 or self.is_one_block)
        if not is_one_series or not self.table.reference:
            return None
        notes.append("The file states the reference beside its label.")
        return float(self.table.reference)


def _fewest_that_name(labels: list[Column]) -> list[Column]:
    """A column that names each row by itself, if there is one, and else all that hold words."""
    unique = [c for c in labels if c.kind == "text" and c.levels.size == len(c.codes)]
    unique.sort(key=lambda column: column.role != "characteristic")
    return unique[:1] or labels
