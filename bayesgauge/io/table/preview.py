"""The first rows of a file as the reader sees them, for a user who must settle a question."""

from contextlib import suppress
from typing import NamedTuple

from bayesgauge.core.errors import InputError
from bayesgauge.io.formats.cells import CellGrid, column_letters
from bayesgauge.io.formats.opening import Readable, open_source
from bayesgauge.io.table.sheets import FileOptions, find_table, numbers_in
from bayesgauge.io.table.table import Table

_ROWS = 6


class Preview(NamedTuple):
    """`rows` are by their number in the file, which has `height` in all."""

    header: list[str]
    rows: dict[int, list[str]]
    height: int


def preview_of(table: Table) -> Preview:
    cells = zip(*(column.text[:_ROWS].to_pylist() for column in table.columns), strict=True)
    rows = dict(zip(table.rows[:_ROWS].tolist(), map(list, cells), strict=True))
    return Preview([column.label for column in table.columns], rows, len(table.rows))


def first_rows(source: Readable, saved: FileOptions) -> Preview:
    """Those of the table or, if that cannot be found, of the fullest sheet."""
    with suppress(InputError):
        return find_table(source, saved, preview_of)[0]
    opened = open_source(source, saved.sheet, saved.sep, None, saved.encoding)
    return _raw(max(opened.grids.values(), key=numbers_in))


def _raw(grid: CellGrid) -> Preview:
    filled = [i for i in range(min(grid.height, 200)) if any(grid.row(i))]
    rows = {i + 1 - grid.header_rows: grid.row(i) for i in filled[: 2 * _ROWS]}
    return Preview(list(map(column_letters, range(len(grid.columns)))), rows, grid.height)
