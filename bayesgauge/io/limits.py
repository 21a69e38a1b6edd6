"""The small table of specification limits for each characteristic."""

import math
from collections.abc import Callable

import numpy as np

from bayesgauge.core.data.limits import Limits
from bayesgauge.core.errors import InputError
from bayesgauge.core.standards.study import Stated
from bayesgauge.core.text import quoted
from bayesgauge.io import names
from bayesgauge.io.formats.cells import CellGrid, is_filled
from bayesgauge.io.formats.opening import Readable, open_source
from bayesgauge.io.standard_names import stated_named
from bayesgauge.io.table.columns import Column
from bayesgauge.io.table.table import Table

_EXAMPLE = 'Give it the columns "characteristic", "lsl" and "usl", or "tolerance".'


def read_limits(source: Readable) -> dict[str, Limits]:
    r"""Read a table with a row per characteristic: its name, and lsl, usl or tolerance.

    The tolerance is the whole width between the limits. Any of the three may be blank.

    >>> import io
    >>> read_limits(io.StringIO("Feature;LSL;USL\nBore;24,5;25,5\n"))["Bore"].usl
    25.5
    """
    return read_limits_and_measure(source)[0]


def read_limits_and_measure(source: Readable) -> tuple[dict[str, Limits], str]:
    """The limits, and the unit of measurement in their headers, if they give one."""
    stated, measure = _read(source, names.limit_named)
    return {name: row.limits for name, row in stated.items()}, measure


def read_stated(source: Readable) -> tuple[dict[str, Stated], str]:
    r"""The same table for studies of standards, which may also have any of three more columns.

    They are "reference", "reference_sd" and "resolution".

    >>> import io
    >>> read_stated(io.StringIO("Feature,Reference,Tolerance\nBore,25.002,0.1\n"))[0]["Bore"][1]
    25.002
    """
    return _read(source, lambda header: names.limit_named(header) or stated_named(header))


def _read(source: Readable, field_named: Callable[[str], str]) -> tuple[dict[str, Stated], str]:
    """`field_named` tells what a header gives, or returns "" for one that is not wanted."""
    grids = list(open_source(source).grids.values())
    tables = [table for grid in grids if (table := _table(grid, field_named))]
    if not tables:
        raise InputError(f"{grids[0].place} is not a table of limits. {_EXAMPLE}")
    if len(tables) > 1:
        raise tables[1].error("this is a second table of limits. Keep only one in the workbook.")
    suffixes = (names.split_suffix(c.name)[1] for c in tables[0].columns if field_named(c.name))
    return _rows(tables[0], field_named), next(filter(names.is_measure, suffixes), "")


def _table(grid: CellGrid, field_named: Callable[[str], str]) -> Table | None:
    """The rows under the first header that names a limit, or None."""
    head = grid.block(0, 100, list(range(min(len(grid.columns), 100))))
    for index, row in enumerate(head):
        if any(map(field_named, row)) and sum(map(bool, row)) > 1 and not _is_setting(row):
            columns = [
                Column(text[index + 1 :], j + 1, name, label=name or f"column {j + 1}")
                for j, (name, text) in enumerate(zip(row, grid.columns, strict=False))
            ]
            for j, stored in grid.stored.items():
                if j < len(columns):
                    columns[j].stored = stored[index + 1 :]
            if any(i > index and count > len(row) for i, count in grid.ragged.items()) or any(
                not c.name and c.numeric and c.position > grid.fields(index) for c in columns
            ):
                raise InputError(
                    f"{grid.place} has rows with more fields than its header. Look for a decimal "
                    "comma, and save the table with semicolons."
                )
            for i, count in grid.ragged.items():
                if grid.sep == " " and i > index and 1 < count < grid.fields(index):
                    raise InputError(
                        f"{grid.place}, row {i + 1}: a limit is missing, and spaces do not show "
                        "which. Write NA for it."
                    )
            rows = np.arange(index + 1, grid.height) + 1 - grid.header_rows
            return Table(grid.place, columns, rows, grid.sep)
    return None


def _is_setting(row: tuple[str, ...]) -> bool:
    return any(cell[:1].isdecimal() for cell in row)


def _rows(table: Table, field_named: Callable[[str], str]) -> dict[str, Stated]:
    fields: dict[str, Column] = {}
    for column in table.columns:
        field = field_named(column.name)
        if field and fields.setdefault(field, column) is not column and field != "deviation":
            both = quoted([fields[field].name, column.name])
            raise table.error(f"{both} both give the {field}. Keep one.")
    deviation = fields.pop("deviation", None)
    if deviation and not set(fields) - set(Stated._fields):
        raise table.error(
            f"{quoted([deviation.name])} may be a distance from the nominal value, or a limit. "
            f"{_EXAMPLE}"
        )
    others = [c for c in table.columns if not field_named(c.name) and is_filled(c.text).any()]
    named = [c for c in others if c.role == "characteristic" or names.key(c.name) == "name"]
    others = named or [c for c in others if c.kind == "text"] or others
    if not others:
        raise table.error(f"no column names the characteristics. {_EXAMPLE}")

    centres = ("nominal", "nom", "target")
    nominal = next((c for c in table.columns if set(names.words(c.name)) & set(centres)), None)
    limits: dict[str, Stated] = {}
    for index, name in enumerate(others[0].text.to_pylist()):
        given = {}
        for field, column in fields.items():
            numbers = table.numbers(column)
            if numbers.bad[index]:
                raise table.bad_cell(column, index)
            if not math.isnan(numbers.values[index]):
                given[field] = float(numbers.values[index])
        centre = table.numbers(nominal).values[index] if nominal else math.nan
        if centre < given.get("lsl", -math.inf) or centre > given.get("usl", math.inf):
            message = "the nominal value is outside the limits. Give limits, not distances from it."
            raise table.cell_error(others[0], index, message)
        if not name and given:
            raise table.cell_error(others[0], index, "these limits have no name. Fill it in.")
        try:
            of_standard = [given.pop(field, None) for field in Stated._fields[1:]]
            row = Stated(Limits(**given), *of_standard).checked()
        except InputError as error:
            raise table.cell_error(others[0], index, f"{quoted([name])}: {error}") from error
        if name and limits.setdefault(name, row) != row:
            message = f"{quoted([name])} has other limits further up. Keep one row."
            raise table.cell_error(others[0], index, message)
    if all(row == Stated() for row in limits.values()):
        raise table.error("there are no limits under the header. Fill them in.")
    return limits
