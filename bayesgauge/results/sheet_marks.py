"""The role of each column and row of a sheet, in a gauge study, a precision study or standards."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from bayesgauge.core.errors import InputError
from bayesgauge.core.standards.study import StandardsStudy
from bayesgauge.core.text import one_line
from bayesgauge.io.formats.cells import CellGrid
from bayesgauge.io.formats.opening import Readable
from bayesgauge.io.layout.description import UNIT_ROWS, Layout, Request
from bayesgauge.io.layout.uses import Role, Use, first_uses, label_role
from bayesgauge.io.precision.roles import find_roles
from bayesgauge.io.standard_names import mentions_reference, number_in
from bayesgauge.io.standards.series import without_side_rows
from bayesgauge.io.study import read_layout
from bayesgauge.io.table.columns import Column
from bayesgauge.io.table.sheets import FileOptions, find_table
from bayesgauge.io.table.table import Table
from bayesgauge.io.whose import find_operators

LEFT_OUT = "left-out"
_ROWS_SEARCHED = 200  # for the row of references
_COLUMNS_SEARCHED = 40  # for the header
_MOST_ROWS_ABOVE = 1000


class Mark(NamedTuple):
    """`role` is the option of the reader that would give it, or `LEFT_OUT`, or "" if it is open."""

    role: str
    note: str = ""


@dataclass(frozen=True, eq=False)
class Marks:
    """A table as it was understood.

    Attributes:
        sheet: The name of its sheet, or "" if the file is no workbook.
        rows: By row number, the marks of rows that give something other than readings.
        layout: The --layout that keeps the columns of readings together, if they are one study's.
    """

    table: Table
    sheet: str
    columns: dict[Column, Mark] = field(default_factory=dict)
    rows: dict[int, Mark] = field(default_factory=dict)
    layout: str = ""


def bare_table(source: Readable, saved: FileOptions) -> Marks:
    """The table alone, when the roles of its columns are not settled."""
    table, origin = find_table(source, saved, lambda table: table)
    return Marks(table, origin.options.get("sheet", ""))


def gauge_marks(source: Readable, saved: FileOptions, request: Request) -> Marks:
    chosen, origin = read_layout(source, saved, request)
    layout, table = chosen.layout, chosen.layout.table
    columns = _shared_marks(layout)
    fixed = {table.find(name, "--fixed") for name in request.fixed}
    columns |= {c: Mark("fixed" if c in fixed else "factors") for c in layout.further}
    for column, role in ((layout.unit, "unit"), (layout.operator, "operator")):
        if column:
            columns[column] = Mark(role)
    if layout.transposed:
        columns |= dict.fromkeys(layout.readings, Mark("value", "one part"))
    columns |= _operators_in_headers(layout)
    sections = table.operator_titles if layout.design and not layout.operator else {}
    rows = dict.fromkeys(sections, Mark("operator", "The operator of the rows below"))
    sheet = origin.options.get("sheet", "")
    return Marks(table, sheet, columns, rows, _layout_to_keep(layout))


def precision_marks(source: Readable, saved: FileOptions, request: Request) -> Marks:
    (layout, site), origin = find_table(source, saved, partial(find_roles, request=request))
    columns = _shared_marks(layout)
    columns |= dict.fromkeys(layout.named.columns, Mark("factors"))
    if isinstance(site, Column):
        columns[site] = Mark("site")
    # A column of dates is read as a copy without the times of day, at the same position.
    used = {column.position: mark for column, mark in columns.items() if mark.role != LEFT_OUT}
    unused = {column.position: mark for column, mark in columns.items() if mark.role == LEFT_OUT}
    by_position = unused | used
    columns = {column: by_position[column.position] for column in layout.table.columns}
    return Marks(layout.table, origin.options.get("sheet", ""), columns)


def standards_marks(
    source: Readable, saved: FileOptions, studies: Sequence[StandardsStudy]
) -> Marks:
    """The roles follow from the options with which each study says that it can be read again."""
    options = [study.source.options for study in studies]
    settled = {name: options[0].get(name) for name in ("sheet", "sep", "decimal")}
    table, _ = find_table(
        source,
        replace(saved, **settled),
        lambda table: table if saved.rows else without_side_rows(table),
    )
    values = {name for each in options for name in each["value"]}
    dividing = {name for each in options for name in each.get("where", {})} - {*(saved.where or {})}
    by_rows = options[0].get("layout") == UNIT_ROWS
    names = {part for study in studies for part in study.source.values[0].split(" / ")}
    columns = {}
    for column, role in first_uses(table).items():
        if column.option in values:
            columns[column] = Mark("value")
        elif column.option == options[0].get("reference") or _gives_type1_reference(
            column, studies
        ):
            columns[column] = Mark("reference")
        elif column.label in dividing or (by_rows and column.sample and {*column.sample} <= names):
            columns[column] = Mark("by")
        else:
            columns[column] = _left_out(role)
    rows = {}
    if by_rows:
        read = {int(each["rows"]) for each in options}
        rows = dict.fromkeys({*table.rows.tolist()} - read, Mark(LEFT_OUT, "it gives no study"))
    return Marks(table, settled["sheet"] or "", columns, rows, UNIT_ROWS if by_rows else "")


def reference_rows(
    grid: CellGrid, marks: Marks, studies: Sequence[StandardsStudy]
) -> dict[int, Mark]:
    """The row that gave the standards' values, if no column did."""
    if any(mark.role == "reference" for mark in marks.columns.values()):
        return {}
    references = {study.stated.reference for study in studies} - {None}
    if studies[0].design == "linearity":
        references = {value for study in studies for value in study.references.tolist()}
    table = marks.table
    outside = {*range(1, min(grid.height, _ROWS_SEARCHED) + 1), *table.left_out}
    candidates = sorted(outside - {*table.rows.tolist()})[:_ROWS_SEARCHED]
    if not table.has_header and studies[0].design == "linearity":
        candidates.append(int(table.rows[0]))
    readings = [c.position - 1 for c, mark in marks.columns.items() if mark.role == "value"]
    for number in candidates if references else []:
        [cells] = grid.block(number - 1, number, readings)
        if {number_in(cell) for cell in cells} - {None} == references:
            return {number: Mark("reference", "The references")}
    return {}


def header_rows(grid: CellGrid, table: Table) -> list[int]:
    """The rows above the data whose every cell is part of its column's header."""
    columns = table.columns[:_COLUMNS_SEARCHED]
    headers = [f"{column.group} {column.name} {column.measured_in}" for column in columns]
    stop = min(int(table.rows[0]) - 1, _MOST_ROWS_ABOVE)
    block = grid.block(0, stop, [column.position - 1 for column in columns])
    return [
        number
        for number, cells in enumerate(block, 1)
        if any(cells) and number not in table.left_out
        if all(one_line(cell, len(cell)) in text for cell, text in zip(cells, headers, strict=True))
    ]


def _shared_marks(layout: Layout) -> dict[Column, Mark]:
    columns = {column: _left_out(role) for column, role in layout.uses.items()}
    operators = [column for column in layout.labels if label_role(column) == "operator"]
    pooled = [column for column in (*layout.groupings, *operators) if column.varies]
    columns |= dict.fromkeys(pooled, Mark(LEFT_OUT, "the readings are pooled over its labels"))
    columns |= dict.fromkeys(layout.readings, Mark("value"))
    columns |= dict.fromkeys(layout.by, Mark("by"))
    if layout.trial:
        columns[layout.trial] = Mark("trial")
    return columns


def _left_out(role: Role) -> Mark:
    if role.use is Use.READINGS:
        return Mark(LEFT_OUT, "other columns are the readings")
    return Mark(LEFT_OUT, f"{role.use.value}: {role.why}")


def _operators_in_headers(layout: Layout) -> dict[Column, Mark]:
    marks = {}
    for characteristic in layout.characteristics:
        try:
            whose = find_operators(layout, characteristic.columns, slice(None))
        except InputError:  # The study itself reports that.
            continue
        if whose and whose.across:
            for column, code in zip(characteristic.columns, whose.codes, strict=True):
                if code >= 0:
                    marks[column] = Mark("value", f"operator {whose.labels[code]}")
    return marks


def _layout_to_keep(layout: Layout) -> str:
    if len(layout.characteristics) > 1 or len(layout.readings) == 1:
        return ""
    return layout.shape if layout.transposed else UNIT_ROWS


def _gives_type1_reference(column: Column, studies: Sequence[StandardsStudy]) -> bool:
    if not (column.numeric and mentions_reference(column.name)):
        return False
    return number_in(column.sample[0]) in {study.stated.reference for study in studies} - {None}
