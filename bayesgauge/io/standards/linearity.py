"""Finding the linearity studies in a table: references in a column, in a row, or as the headers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bayesgauge.core.errors import Answer, InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.standards.study import StandardsStudy, linearity_study
from bayesgauge.core.text import quoted
from bayesgauge.io import names, notices
from bayesgauge.io.build import read_numbers
from bayesgauge.io.layout.column_sets import find_column_sets, value_columns
from bayesgauge.io.layout.uses import Use, Uses, first_uses
from bayesgauge.io.standard_names import mentions_nominal, mentions_reference, number_in
from bayesgauge.io.standards import series
from bayesgauge.io.standards.columns import are_trials, reading_columns
from bayesgauge.io.standards.series import Group, Planned, Wanted
from bayesgauge.io.table.columns import Column, varies_within
from bayesgauge.io.table.statistic_rows import decimals_in
from bayesgauge.io.table.table import Table

_COINCIDENCE = 0.002  # the chance that a row of readings is as round as references often are
_NEAR = 0.25  # readings follow references if they lie within this share of the references' range


def plan_linearity(table: Table, wanted: Wanted) -> list[Planned]:
    """Every study that the table holds."""
    series.refuse_short_lines(table)
    uses = first_uses(table)
    by = series.dividing_columns(table, uses, wanted.by)
    if isinstance(wanted.reference, tuple):
        columns = reading_columns(table, uses, wanted.value, by)
        return _plan_listed(table, uses, by, columns, np.array(wanted.reference))
    if wanted.reference is not None:
        reference: Column | None = table.find(wanted.reference, "--reference")
    else:
        reference = _named_reference(table, uses, by, wanted)
    if reference is None and (across := _references_across(table, uses, by, wanted)):
        return across
    reference = reference or _unnamed_reference(table, uses, by, wanted)

    columns = reading_columns(table, uses, wanted.value, [*by, reference])
    if reference in columns:
        raise table.error(
            f"{quoted([reference.label])} cannot hold both the references and the readings. Check "
            "--reference and --value."
        )
    if not wanted.value and len(columns) > 1:
        columns = _readings_of(table, reference, columns)
    one_row_each = reference.levels.size == len(table.rows)
    together = len(columns) == 1 or one_row_each or are_trials(columns) or not table.has_header
    sets = [columns] if together else [[column] for column in columns]
    spare = {c: role for c, role in uses.items() if c not in (*columns, *by, reference)}
    reader = _LinearityReader(table, spare)
    return [
        Planned(
            ", ".join(filter(None, [each[0].label if len(sets) > 1 else "", group.name])),
            partial(reader.read_down, reference, each, group),
        )
        for each in sets
        for group in series.groups_of(table, by)
    ]


@dataclass(frozen=True, eq=False)
class _LinearityReader:
    """A table whose columns have their roles. `spare` are those that have none."""

    table: Table
    spare: Uses

    def read_down(self, reference: Column, columns: list[Column], group: Group) -> StandardsStudy:
        """A study whose references are in a column. One given once counts for the rows below it."""
        table = self.table
        read_numbers(table, [reference], group.rows)  # which names any bad cell
        ours, theirs = columns[0].measured_in, reference.measured_in
        if ours and theirs and not names.same_measure(ours, theirs):
            raise table.error(
                f"the references are in {theirs}, and the readings in {ours}. Convert one of them."
            )
        stated = _filled_down(table.numbers(reference).values, reference.codes)[group.rows]
        origin, values = read_numbers(table, columns, group.rows)
        orphans = np.isnan(stated) & ~np.isnan(values).reshape(stated.size, -1).all(axis=1)
        if orphans.any():
            index = int(np.arange(len(table.rows))[group.rows][orphans.argmax()])
            advice = "Fill it in or delete the row, or choose the rows of data with --rows."
            raise table.cell_error(reference, index, f"the reading has no reference. {advice}")
        listed = quoted((column.label for column in columns), 6)
        note = f"References are in {quoted([reference.label])}, and readings in {listed}."
        study = self.read(np.repeat(stated, len(columns)), origin, values, columns, group, note)
        options = study.source.options | {"reference": reference.option}
        return replace(study, source=replace(study.source, options=options))

    def read_across(
        self, stated: Array, columns: list[Column], group: Group, note: str
    ) -> StandardsStudy:
        """A study whose references, `stated`, broadcast against its rows and columns."""
        origin, values = read_numbers(self.table, columns, group.rows)
        shape = (values.size // len(columns), len(columns))
        return self.read(
            np.broadcast_to(stated, shape).ravel(), origin, values, columns, group, note
        )

    def read(
        self,
        references: Array,
        origin: float,
        values: Array,
        columns: list[Column],
        group: Group,
        note: str,
    ) -> StandardsStudy:
        try:
            study = linearity_study(values, references, origin)
        except InputError as error:
            raise self.table.error(f"{error} ({note.rstrip('.')}.)") from error
        residuals = np.full(values.size, np.nan)
        residuals[~np.isnan(values)] = study.data.residuals
        labels = series.repeating_labels(self.table, self.spare)
        pooled = series.pooled_groups(labels, group.rows, residuals[:: len(columns)])
        notes = [note, *notices.left_out(self.spare)]
        return series.from_table(study, self.table, columns, notes, group, pooled)


def _plan_across(
    table: Table, uses: Uses, by: list[Column], columns: list[Column], stated: Array, note: str
) -> list[Planned]:
    spare = {column: role for column, role in uses.items() if column not in (*columns, *by)}
    reader = _LinearityReader(table, spare)
    return [
        Planned(group.name, partial(reader.read_across, stated, columns, group, note))
        for group in series.groups_of(table, by)
    ]


def _plan_listed(
    table: Table, uses: Uses, by: list[Column], columns: list[Column], stated: Array
) -> list[Planned]:
    """The user has listed the references: one for each column of readings, or for each row."""
    listed = quoted((column.label for column in columns), 6)
    values = table.glance(columns)
    fits_columns, fits_rows = stated.size == len(columns), stated.size == len(table.rows) and not by
    if fits_columns and not (fits_rows and _follow(values, stated[: len(values), None])):
        return _plan_across(table, uses, by, columns, stated, f"Each of {listed} is a standard.")
    if fits_rows:
        return _plan_across(table, uses, by, columns, stated[:, None], f"Readings are in {listed}.")
    raise table.error(
        f"there are {stated.size} references, for {len(table.rows)} rows of {listed}. Give one for "
        "each column of readings, or for each row."
    )


def _named_reference(table: Table, uses: Uses, by: list[Column], wanted: Wanted) -> Column | None:
    """The column whose header says so. If several do, it is the one that the readings follow."""
    taken = [*by, *value_columns(table, wanted.value)]
    numeric = [
        column
        for column, role in uses.items()
        if column.numeric and column not in taken and role.use is not Use.COPY
    ]
    unnumbered = [column for column in numeric if number_in(column.name) is None]
    for mentions in (mentions_reference, mentions_nominal):
        named = [column for column in unnumbered if mentions(column.name)]
        followed = [
            c for c in named if _followers(table, c, [x for x in numeric if x not in named])
        ]
        if mentions is mentions_nominal and len(named) == 1:
            others = _other_values_of_standards(table, named[0], unnumbered)
            followed = [*others, *named] if others else followed
        if len(followed or named) > 1:
            answers: list[Answer] = [{"reference": column.option} for column in followed or named]
            listed = quoted(column.label for column in followed or named)
            raise table.question(f"any of {listed} could hold the references.", answers)
        if followed or (named and not all(column.numbers_rows for column in named)):
            return (followed or named)[0]
    return None


def _other_values_of_standards(
    table: Table, nominal: Column, columns: list[Column]
) -> list[Column]:
    """Beside a nominal size, these may be what the certificates say, under any name."""
    sets = [each.columns for each in find_column_sets(table.columns)]
    is_wide = nominal.levels.size == len(table.rows)
    if is_wide and not sets:  # so the readings cannot be told from such a column
        return []
    sizes = _filled_down(table.glance([nominal])[:, 0], nominal.codes[: table.GLANCE])
    return [
        column
        for column in columns
        if column is not nominal and not any(column in each for each in sets)
        if column.role != "summary" and not varies_within(nominal.codes, column.codes)
        if _follow(_filled_down(table.glance([column])[:, 0], column.codes[: table.GLANCE]), sizes)
    ]


def _references_across(table: Table, uses: Uses, by: list[Column], wanted: Wanted) -> list[Planned]:
    """The studies of a table with a column for each standard, if this is one."""
    columns = value_columns(table, wanted.value) or [
        column
        for column, role in uses.items()
        if column.numeric and column not in by and role.use not in (Use.SUMMARY, Use.SIDE)
    ]
    row = series.side_row(table, mentions_reference) or series.side_row(table, mentions_nominal)
    if row:
        label, cells = row
        columns = [column for column in columns if cells[column.position] not in ("", label)]
        stated = np.array(
            [series.number_in_cell(table, label, c, cells[c.position]) for c in columns]
        )
        note = f"Each column is a standard, with its reference in the row {quoted([label])}."
        return _plan_across(table, uses, by, columns, stated, note) if columns else []

    if not table.has_header:
        return _references_in_first_row(table, uses, by, columns)
    in_headers = {column: number_in(column.name) for column in columns}
    columns = [column for column in columns if in_headers[column] is not None]
    stated = np.array([in_headers[column] for column in columns], dtype=float)
    if len(columns) < 2 or not _follow(table.glance(columns), stated):
        return []
    headers = quoted((column.name for column in columns), 6)
    note = f"Each column is a standard, with its reference in its header: {headers}."
    return _plan_across(table, uses, by, columns, stated, note)


def _references_in_first_row(
    table: Table, uses: Uses, by: list[Column], columns: list[Column]
) -> list[Planned]:
    """Bare numbers over columns of readings. Taking readings for references would hide any bias.

    So the user is asked, unless the first row is written too differently to be one of readings.
    """
    columns = [
        c for c in columns if uses[c].use is Use.READINGS or c.text[0].as_py()[-1:].isalpha()
    ]
    stated = np.array([number_in(column.text[0].as_py()) for column in columns], dtype=float)
    if len(columns) < 2 or len(table.rows) < 3 or by or np.isnan(stated).any():
        return []
    readings = table.glance(columns)[1:]
    if not _follow(readings, stated):
        return []
    first, readings = int(table.rows[0]), readings[~np.isnan(readings)]
    ours, theirs = decimals_in(stated), decimals_in(readings)
    as_round = max(np.mean(readings.round(ours) == readings), 10.0 ** (ours - theirs))
    if ours <= theirs and as_round ** len(columns) > _COINCIDENCE:
        doubt = f"no references are named, but row {first} could be them."
        raise table.question(doubt, [{"header": first}])
    below = table.keep(table.rows > first)
    kept = dict(zip(table.columns, below.columns, strict=True))
    note = f"Each column is a standard, with its reference in row {first}."
    its_uses = {kept[column]: role for column, role in uses.items()}
    return _plan_across(below, its_uses, [], [kept[column] for column in columns], stated, note)


def _unnamed_reference(table: Table, uses: Uses, by: list[Column], wanted: Wanted) -> Column:
    """The one column that repeats its values, and that another column's readings follow."""
    values = value_columns(table, wanted.value)
    numeric = [
        c for c, role in uses.items() if c.numeric and c not in by and role.use is not Use.SIDE
    ]
    candidates = [
        column
        for column in numeric
        if column not in values
        and column.role not in ("trial", "order", "value", "operator", "unit")
        and 1 < column.levels.size <= len(table.rows) / 2
        and _followers(table, column, values or numeric)
    ]
    if len(candidates) == 1:
        return candidates[0]
    answers: list[Answer] = [{"reference": column.option} for column in candidates]
    if candidates:
        listed = quoted(column.label for column in candidates)
        raise table.question(f"any of {listed} could hold the references.", answers)
    listed = quoted((column.label for column in table.columns), 40)
    raise table.error(
        "a linearity study needs each standard's known value: in a column (--reference), in a row "
        f'called "Reference", or as the header of its readings. The columns are {listed}.'
    )


def _readings_of(table: Table, reference: Column, columns: list[Column]) -> list[Column]:
    """Leave out other numbers, such as each reading's bias, a target or the speed of the line."""
    if are_trials(columns):
        return columns
    return _followers(table, reference, columns) or columns


def _followers(table: Table, reference: Column, columns: Sequence[Column]) -> list[Column]:
    """The columns that lie near the references. If any vary within a standard, those alone."""
    stated = table.glance([reference])[:, 0]
    stated = _filled_down(stated, reference.codes[: stated.size])
    near = [c for c in columns if c is not reference and _follow(table.glance([c])[:, 0], stated)]
    repeats = reference.levels.size < len(table.rows)
    varying = [c for c in near if repeats and varies_within(reference.codes, c.codes)]
    return varying or [column for column in near if not repeats or column.role == "value"]


def _follow(readings: Array, references: Array) -> bool:
    """Whether nearly all readings lie near their references, for the range that those span."""
    with np.errstate(over="ignore", invalid="ignore"):
        distances = np.abs(readings - references)
        distances = distances[~np.isnan(distances)]
        spread = np.fmax.reduce(references.ravel()) - np.fmin.reduce(references.ravel())
    return bool(distances.size and np.mean(distances < _NEAR * spread) > 0.9)


def _filled_down(values: Array, codes: Array) -> Array:
    """Give each empty cell the value of its label, if the column is written once for each block."""
    given = ~np.isnan(values) & (codes >= 0)
    by_code = np.full(codes.max() + 2, np.nan)  # the last is for −1, which is no label
    by_code[codes[given]] = values[given]
    return np.where(np.isnan(values), by_code[codes], values)
