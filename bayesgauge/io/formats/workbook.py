"""The sheets of xlsx, xls and ods workbooks as grids."""

import io
from collections.abc import Sequence
from datetime import time, timedelta
from typing import Any

import pyarrow as pa

from bayesgauge.core.errors import InputError
from bayesgauge.core.text import one_line, quoted
from bayesgauge.io.formats.archive import MAX_SHEET_CELLS, inspect_archive, inspect_xls
from bayesgauge.io.formats.cells import CellGrid, Unseen, as_text, check_size
from bayesgauge.io.names import matches

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLE))


def spell(value: object) -> str:
    """A stored value as the text that a CSV file would hold. A duration is in seconds."""
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    return str(value).strip()


def read_sheets(content: bytes, place: str, sheet: str | int | None) -> dict[str, CellGrid]:
    """The sheet asked for, or else every visible sheet."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        unseen = inspect_archive(content, place) if content.startswith(_ZIP) else {}
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            names = [
                entry.name
                for entry in book.sheets_metadata
                if entry.typ == SheetTypeEnum.WorkSheet
                and entry.visible == SheetVisibleEnum.Visible
            ]
            if content.startswith(_OLE):
                sheets = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
                unseen = dict(zip(sheets, inspect_xls(content), strict=False))
            if sheet is not None or not names:
                names = [_named(book.sheet_names, 1 if sheet is None else sheet, place)]
            grids = {}
            for name in names:
                several = len(book.sheet_names) > 1
                called = f"{place}, sheet {quoted([name])}" if several else place
                check_size(called, *unseen.get(name, Unseen()).span, MAX_SHEET_CELLS)
                cells = book.get_sheet_by_name(name)
                last_row, last_column = cells.end or (0, 0)
                check_size(called, last_row + 1, last_column + 1, MAX_SHEET_CELLS)
                rows = cells.to_python(skip_empty_area=False)
                grids[name] = _grid(rows, unseen.get(name, Unseen()), called)
            return grids
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        raise InputError(
            f"{place} is truncated, damaged, protected by a password or not a workbook "
            f"({one_line(str(error))}). Save it again as xlsx or CSV."
        ) from error


def _named(names: list[str], sheet: str | int, place: str) -> str:
    found = matches(str(sheet), names)
    if len(found) == 1 and not isinstance(sheet, int):
        return names[found[0]]
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    if len(found) == 1:
        return names[found[0]]
    raise InputError(
        f"{place} has no sheet {quoted([str(sheet)])}. Give --sheet one of {quoted(names)}."
    )


def _grid(rows: list[list[Any]], unseen: Unseen, place: str) -> CellGrid:
    for (i, j), text in unseen.errors.items():
        if i < len(rows) and j < len(rows[i]) and rows[i][j] in ("", 0):
            rows[i][j] = text
    grid = CellGrid(place, [], unseen=unseen)
    for j, stored in enumerate(zip(*rows, strict=True)):
        values = _with_durations(stored)
        grid.columns.append(as_text([spell(value) for value in values]))
        grid.stored[j] = pa.chunked_array(
            [[type(value) in (int, float, timedelta) for value in values]]
        )
    return grid


def _with_durations(values: Sequence[object]) -> Sequence[object]:
    """The format mm:ss gives times of day. If none is an hour or more, they are durations."""
    if time not in map(type, values) or any(type(x) is time and x.hour for x in values):
        return values
    return [
        timedelta(minutes=x.minute, seconds=x.second, microseconds=x.microsecond)
        if isinstance(x, time)
        else x
        for x in values
    ]
