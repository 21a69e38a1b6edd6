"""The sheets of xlsx, xls and ods workbooks as grids."""

import html
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from bayesgauge.errors import InputError
from bayesgauge.io.cells import Grid, as_text, check_size
from bayesgauge.io.names import matches, one_line, quoted

MAX_UNPACKED = 1024**3
MAX_SHEET_CELLS = 30_000_000
# Real sheets pack about 10 to 1. A part this large that packs this well is padding.
_PADDED_SIZE, _PADDED_RATIO = 64 * 1024**2, 200

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ADDRESS = re.compile(rb"""\br\s*=\s*["']([A-Za-z]*)(\d+)["']""")
_ERROR_CELL = re.compile(rb'<(?:\w+:)?c\b([^>]*\bt="e"[^>]*)(?<!/)>(.*?)</(?:\w+:)?c>', re.DOTALL)
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^>]*)?/?>")
_ODS_REPEAT = re.compile(rb"""-repeated\s*=\s*["'](\d+)""")

# The text of cells such as #DIV/0!, by row and column index.
_Errors = dict[tuple[int, int], str]


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLE))


def spell(value: Any) -> str:
    """A stored value as the text that a CSV file would hold."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    return str(value).strip()


def read_sheets(content: bytes, place: str, sheet: str | int | None) -> dict[str, Grid]:
    """The sheet asked for, or else every visible sheet."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        errors = _inspect(content, place) if content.startswith(_ZIP) else {}
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            names = [
                entry.name
                for entry in book.sheets_metadata
                if entry.typ == SheetTypeEnum.WorkSheet
                and entry.visible == SheetVisibleEnum.Visible
            ]
            if sheet is not None or not names:
                names = [_named(book.sheet_names, 1 if sheet is None else sheet, place)]
            grids = {}
            for name in names:
                cells = book.get_sheet_by_name(name)
                several = len(book.sheet_names) > 1
                called = f"{place}, sheet {quoted([name])}" if several else place
                last_row, last_column = cells.end or (0, 0)
                check_size(called, last_row + 1, last_column + 1, MAX_SHEET_CELLS)
                rows = cells.to_python(skip_empty_area=False)
                grids[name] = _grid(rows, errors.get(name, {}), called)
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


def _grid(rows: list[list[Any]], errors: _Errors, place: str) -> Grid:
    for (i, j), text in errors.items():
        if i < len(rows) and j < len(rows[i]):
            rows[i][j] = text
    grid = Grid(place, [])
    for j, values in enumerate(zip(*rows, strict=True)):
        grid.columns.append(as_text([spell(value) for value in values]))
        grid.stored[j] = pa.chunked_array([[type(value) in (int, float) for value in values]])
    return grid


def _inspect(content: bytes, place: str) -> dict[str, _Errors]:
    """Refuse a workbook that would fill the memory, and find its error cells.

    Calamine allocates the whole rectangle that a sheet's cells span, and reads errors as blanks.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        if sum(part.file_size for part in parts) > MAX_UNPACKED or any(
            part.file_size > max(_PADDED_SIZE, _PADDED_RATIO * part.compress_size) for part in parts
        ):
            raise InputError(
                f"{place} unpacks to over {MAX_UNPACKED / 1024**3:g} GiB, or to over "
                f"{_PADDED_RATIO} times its size. Save the sheet with the data as CSV."
            )
        if "xl/workbook.bin" in archive.namelist():
            raise zlib.error("xlsb is not read")
        errors = {}
        for part in parts:
            # Reading to the end checks the declared size, through the checksum.
            pieces = _pieces(archive, part)
            if part.filename == "content.xml":
                _check_ods(pieces, place)
            elif found := _scan_xlsx(pieces, place):
                errors[part.filename] = found
        if not errors:
            return {}
        return {name: errors.get(path, {}) for name, path in _sheet_paths(archive).items()}


def _pieces(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    """A part in pieces that end where a row does, if there is one to end at."""
    with archive.open(part) as file:
        rest = b""
        while piece := file.read(1 << 22):
            piece = rest + piece
            end = piece.rfind(b"row>") + 4 if b"row>" in piece else len(piece)
            yield piece[:end]
            rest = piece[end:]
        yield rest


def _column_index(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(letters.upper()[::-1])) - 1


def _scan_xlsx(pieces: Iterator[bytes], place: str) -> _Errors:
    errors, rows, columns, is_sheet = {}, 0, 0, False
    for piece in pieces:
        is_sheet = is_sheet or b"sheetData" in piece
        if not is_sheet:
            continue
        # Cells that hold only formatting take no memory.
        held = re.sub(rb"<(?:\w+:)?(?:c|row)\s[^>]*/>", b"", piece)
        if addresses := _ADDRESS.findall(held):
            cells = [address for address in addresses if address[0]] or addresses
            letters, numbers = map(set, zip(*cells, strict=True))
            rows = max(rows, *map(int, numbers))
            columns = max(columns, 1, *(_column_index(each[:8]) + 1 for each in letters))
            check_size(place, rows, columns, MAX_SHEET_CELLS)
        for attributes, body in _ERROR_CELL.findall(piece) if b't="e"' in piece else ():
            address, text = _ADDRESS.search(attributes), re.search(rb"v>([^<]+)<", body)
            if address and text:
                cell = int(address[2]) - 1, _column_index(address[1])
                errors[cell] = text[1].decode(errors="replace")
    return errors


def _check_ods(pieces: Iterator[bytes], place: str) -> None:
    row = column = rows = columns = earlier = 0
    for piece in pieces:
        for tag, attributes in _ODS_TAG.findall(piece):
            repeat = _ODS_REPEAT.search(attributes)
            count = int(repeat[1]) if repeat else 1
            if tag == b"table":
                earlier += rows * columns
                row = rows = columns = 0
            elif tag == b"table-row":
                row, column = row + count, 0
            else:
                column += count
                if b"value" in attributes or b"formula" in attributes:
                    rows, columns = row, max(columns, column)
                    check_size(place, rows, columns, MAX_SHEET_CELLS - earlier)


def _sheet_paths(archive: zipfile.ZipFile) -> dict[str, str]:
    def tags(part: str, tag: str) -> list[dict[str, str]]:
        found = re.findall(rf"<(?:\w+:)?{tag}\s([^>]*)>", archive.read(part).decode())
        return [dict(re.findall(r'(\w+)="([^"]*)"', attributes)) for attributes in found]

    links = {tag["Id"]: tag["Target"] for tag in tags("xl/_rels/workbook.xml.rels", "Relationship")}
    return {
        html.unescape(tag["name"]): posixpath.join("/xl", links[tag["id"]]).lstrip("/")
        for tag in tags("xl/workbook.xml", "sheet")
    }
