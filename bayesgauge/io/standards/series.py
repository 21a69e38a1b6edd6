"""What the readers of Type 1 and linearity tables share: groups of rows, and a study's source."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from bayesgauge.core.data.study import Keywords, Source
from bayesgauge.core.errors import InputError
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.standards import findings
from bayesgauge.core.standards.study import StandardsStudy
from bayesgauge.core.text import quoted
from bayesgauge.io import names, notices
from bayesgauge.io.formats.cells import WORDS, as_text, kind_of, whole_number
from bayesgauge.io.groups import find_groups
from bayesgauge.io.layout.description import Layout, Request
from bayesgauge.io.layout.structure import between_and_within
from bayesgauge.io.layout.uses import Use, Uses
from bayesgauge.io.standard_names import mentions_reference
from bayesgauge.io.study import MAX_STUDIES
from bayesgauge.io.table.columns import Column
from bayesgauge.io.table.table import Table

Studies: TypeAlias = dict[str, StandardsStudy | InputError]
"""By name, in the file's order. A study that cannot be read is its error."""

_GROUPS_LEVEL = 1e-3  # of the F test that readings differ between the labels of a column


@dataclass(frozen=True)
class Wanted:
    """What the user has said of the table. `reference` is a column, or the standards' values."""

    value: tuple[str | int, ...] = ()
    by: tuple[str | int, ...] = ()
    layout: str | None = None
    reference: str | int | tuple[float, ...] | None = None

    @property
    def options(self) -> Keywords:
        """As the keyword arguments that say it."""
        listed = {k: list(x) if isinstance(x, tuple) else x for k, x in vars(self).items()}
        return {name: given for name, given in listed.items() if given not in (None, [])}


class Group(NamedTuple):
    """The rows that have the same labels in some columns."""

    where: dict[Column, str]
    rows: Array | slice

    @property
    def name(self) -> str:
        return ", ".join(
            label if column.role == "characteristic" else f"{column.label}={label}"
            for column, label in self.where.items()
        )


class Planned(NamedTuple):
    """A study that has been found, but not yet read. `name` is "" if the table gives it none."""

    name: str
    read: Callable[[], StandardsStudy]


def groups_of(table: Table, by: Sequence[Column]) -> Iterator[Group]:
    layout = Layout(table, Request(), uses={}, sets=[], by=list(by))
    return (Group(group.where, group.rows) for group in find_groups(layout))


def dividing_columns(table: Table, uses: Uses, by: Sequence[str | int]) -> list[Column]:
    """The columns that the user named, and any that name several characteristics."""
    named = [table.find(name, "--by") for name in by]
    characteristics = [
        column
        for column, role in uses.items()
        if role.use is Use.LABEL and column.role == "characteristic" and column.varies
    ]
    return list(dict.fromkeys([*characteristics, *named]))


def read_planned(planned: Sequence[Planned], base: Source, name: str | None) -> Studies:
    """Read each study, and give it a name of its own and what the whole file shares."""
    if len(planned) > MAX_STUDIES:
        raise InputError(f"There are over {MAX_STUDIES:,} studies. Check --by and --layout.")
    studies: Studies = {}
    for plan in planned:
        if len(planned) == 1:
            wanted = name or Path(base.path).stem or "study"
        else:
            wanted = ", ".join(filter(None, [name, plan.name]))
        called, count = wanted, 1
        while called in studies:
            count += 1
            called = f"{wanted} ({count})"
        try:
            study = plan.read()
        except InputError as error:
            studies[called] = copy(error)  # so that no traceback keeps the whole table in memory
            continue
        source = replace(
            study.source,
            path=base.path,
            sha256=base.sha256,
            notes=tuple(dict.fromkeys([*study.source.notes, *base.notes])),
            options=_joined(base.options, study.source.options),
        )
        studies[called] = replace(study, name=called, source=source)
    return studies


def _joined(of_file: Keywords, of_study: Keywords) -> Keywords:
    """The options that select one study from its file."""
    where = of_file.get("where", {}) | of_study.get("where", {})
    return {k: x for k, x in (of_file | of_study | {"where": where}).items() if x != {}}


def from_table(
    study: StandardsStudy,
    table: Table,
    columns: Sequence[Column],
    notes: Iterable[str],
    group: Group,
    warnings: Iterable[Finding] = (),
) -> StandardsStudy:
    """The study, with how it was read from these columns of the table."""
    remarks = [table.decimal_notes[c.label] for c in columns if c.label in table.decimal_notes][:1]
    units = {column.measured_in or column.suffix for column in columns} - {""}
    if len({unit.casefold() for unit in units}) > 1:
        raise table.error(
            f"the readings are in different units ({quoted(sorted(units))}). Convert them, or "
            "choose among them with --value."
        )
    where = {column.label: label for column, label in group.where.items()}
    of_rows = [f"Only the rows where {quoted([c])} is {quoted([x])}." for c, x in where.items()]
    source = replace(
        study.source,
        values=tuple(column.label for column in columns),
        measured_in=min(units, default=""),
        notes=(*notes, *of_rows, *(remark for remark in remarks if isinstance(remark, str))),
        options={"value": [column.option for column in columns], "where": where},
    )
    doubts = [*table.warnings, *warnings, *(x for x in remarks if isinstance(x, Finding))]
    return replace(study, source=source, doubts=tuple(doubts))


def repeating_labels(table: Table, spare: Uses) -> list[Column]:
    """The spare columns that put the rows into groups."""
    return [
        column
        for column, role in spare.items()
        if role.use is Use.LABEL and 1 < column.levels.size <= len(table.rows) / 2
    ]


def pooled_groups(labels: Sequence[Column], rows: Array | slice, errors: Array) -> list[Finding]:
    """A warning for each column of labels between which the `errors`, one a row, differ."""
    return [
        findings.StandardInGroups(column.label, notices.option_for(column))
        for column in labels
        if column.role != "trial"
        and between_and_within(errors, column.codes[rows])[2] < _GROUPS_LEVEL
    ]


def refuse_short_lines(table: Table) -> None:
    if table.short and len(table.columns) > 1:
        raise InputError(
            f"{table.place}, row {table.short[0]}: a field is missing, and spaces do not show "
            "which. Write NA for a missing reading."
        )


def without_side_rows(table: Table) -> Table:
    """Set aside rows such as "Reference" or "LSL" among trials that are numbered."""
    if len(table.columns) < 2 or len(table.rows) > table.GLANCE:
        return table
    labels = table.columns[0].text.to_pylist()
    worded = np.array([kind_of(x) == WORDS and not any(map(str.isdecimal, x)) for x in labels])
    if not worded.any() or 2 * worded.sum() > len(labels):
        return table
    # Among labels such as "D1" a word may be a characteristic's name. Among 1, 2, 3 it is not.
    counted = all(whole_number(x) is not None for x in np.array(labels)[~worded].tolist())
    known = [names.role(x) in ("spec", "summary") or mentions_reference(x) for x in labels]
    aside = worded & (np.array(known) | (counted and table.columns[0].role != "characteristic"))
    if not aside.any():
        return table
    which = quoted(dict.fromkeys(np.array(labels)[aside].tolist()), 6)
    table.leave_out(aside, f"labelled {which}", any_label=True)
    return table.keep(~aside)


def side_row(table: Table, is_wanted: Callable[[str], bool]) -> tuple[str, dict[int, str]] | None:
    """The one row that was left out of the table under such a label, and its cells by position."""
    rows = [(label, cells) for label, cells in table.side_rows.items() if is_wanted(label)]
    return rows[0] if len(rows) == 1 else None


def number_in_cell(table: Table, label: str, column: Column, text: str) -> float:
    """A cell of a side row as a number, with the decimal mark that the file uses. NaN if empty."""
    cell = replace(column, text=as_text([text]), stored=None, label=f"{label} of {column.label}")
    numbers = table.numbers(cell)
    if numbers.bad[0]:
        raise table.error(
            f"{quoted([text])}, the {quoted([label])} of {quoted([column.label])}, is not a "
            "number. Correct it."
        )
    return float(numbers.values[0])
