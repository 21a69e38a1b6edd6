"""A look inside a workbook's file, for what calamine would choke on or pass over."""

import html
import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator

from bayesgauge.core.errors import InputError
from bayesgauge.io.formats.cells import check_size

MAX_UNPACKED = 1024**3
MAX_SHEET_CELLS = 30_000_000
# Real sheets pack about 10 to 1. A part this large that packs this well is padding.
_PADDED_SIZE, _PADDED_RATIO = 64 * 1024**2, 200

_ADDRESS = re.compile(rb"""\br\s*=\s*["']([A-Za-z]*)(\d+)["']""")
_ERROR_CELL = re.compile(rb'<(?:\w+:)?c\b([^>]*\bt="e"[^>]*)(?<!/)>(.*?)</(?:\w+:)?c>', re.DOTALL)
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^>]*)?/?>")
_ODS_REPEAT = re.compile(rb"""-repeated\s*=\s*["'](\d+)""")
# The records of an xls file that begin a worksheet, hold an error, or hold a formula that gave one.
_XLS_RECORD = re.compile(
    rb"\x09\x08\x10\x00\x00\x06\x10\x00|\x05\x02\x08\x00(....)..(.)\x01"
    rb"|\x06\x00..(....)..\x02\x00(.)...\xff\xff",
    re.DOTALL,
)
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}

# The text of cells such as #DIV/0!, by row and column index.
Errors = dict[tuple[int, int], str]


def inspect_archive(content: bytes, place: str) -> dict[str, Errors]:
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
            raise InputError(f"{place} is an xlsb workbook. Save it as xlsx or CSV.")
        errors, by_name = {}, {}
        for part in parts:
            # Reading to the end checks the declared size, through the checksum.
            pieces = _pieces(archive, part)
            if part.filename == "content.xml":
                by_name = _scan_ods(pieces, place)
            elif found := _scan_xlsx(pieces, place):
                errors[part.filename] = found
        if not errors:
            return by_name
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


def _scan_xlsx(pieces: Iterator[bytes], place: str) -> Errors:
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


def _scan_ods(pieces: Iterator[bytes], place: str) -> dict[str, Errors]:
    sheets: dict[str, Errors] = {}
    errors: Errors = {}
    row = column = rows = columns = earlier = 0
    for piece in pieces:
        for tag, attributes in _ODS_TAG.findall(piece):
            repeat = _ODS_REPEAT.search(attributes)
            count = int(repeat[1]) if repeat else 1
            if tag == b"table":
                earlier += rows * columns
                row = rows = columns = 0
                name = re.search(r'table:name="([^"]*)"', attributes.decode(errors="replace"))
                errors = sheets[html.unescape(name[1]) if name else ""] = {}
            elif tag == b"table-row":
                row, column = row + count, 0
            else:
                column += count
                if b"value" in attributes or b"formula" in attributes:
                    rows, columns = row, max(columns, column)
                    check_size(place, rows, columns, MAX_SHEET_CELLS - earlier)
                if b'value-type="error"' in attributes:
                    errors[row - 1, column - count] = "#ERROR!"
    return sheets


def _sheet_paths(archive: zipfile.ZipFile) -> dict[str, str]:
    def tags(part: str, tag: str) -> list[dict[str, str]]:
        found = re.findall(rf"<(?:\w+:)?{tag}\s([^>]*)>", archive.read(part).decode())
        return [dict(re.findall(r'(\w+)="([^"]*)"', attributes)) for attributes in found]

    links = {tag["Id"]: tag["Target"] for tag in tags("xl/_rels/workbook.xml.rels", "Relationship")}
    return {
        html.unescape(tag["name"]): posixpath.join("/xl", links[tag["id"]]).lstrip("/")
        for tag in tags("xl/workbook.xml", "sheet")
    }


def xls_errors(content: bytes) -> list[Errors]:
    """The error cells of each worksheet, in order."""
    sheets: list[Errors] = []
    for record in _XLS_RECORD.finditer(content):
        address, code = record[1] or record[3], record[2] or record[4]
        if not address:
            sheets.append({})
        elif sheets and code[0] in _XLS_ERRORS:
            row, column = struct.unpack("<HH", address)
            sheets[-1][row, column] = _XLS_ERRORS[code[0]]
    return sheets
