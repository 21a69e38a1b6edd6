"""A look inside a workbook's file, for what calamine would choke on or pass over."""

import html
import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator

from bayesgauge.core.errors import InputError
from bayesgauge.io.formats.cells import Unseen, check_size, column_index

MAX_UNPACKED = 1024**3
MAX_SHEET_CELLS = 30_000_000
# Real sheets pack about 10 to 1. A part this large that packs this well is padding.
_PADDED_SIZE, _PADDED_RATIO = 64 * 1024**2, 200

_ADDRESS = re.compile(rb"""\br\s*=\s*["']([A-Za-z]*)(\d+)["']""")
_ERROR_CELL = re.compile(rb'<(?:\w+:)?c\b([^>]*\bt="e"[^>]*)(?<!/)>(.*?)</(?:\w+:)?c>', re.DOTALL)
_ODS_TAG = re.compile(
    rb"<table:(table|table-row|table-column|table-cell|covered-table-cell)(\s[^>]*)?/?>"
)
_ODS_REPEAT = re.compile(rb"""-repeated\s*=\s*["'](\d+)""")
_FORMULA_CELL = re.compile(
    rb"<(?:\w+:)?c\s([^>]*)(?<!/)>\s*<(?:\w+:)?f\b(.*?)</(?:\w+:)?c>", re.DOTALL
)
_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col)\s([^>]*\bhidden=["'](?:1|true)["'][^>]*)>""")
# The records of an xls file that begin a worksheet, hold an error, hold a formula that gave one,
# describe a row, or describe a run of columns. See [MS-XLS].
_XLS_RECORD = re.compile(
    rb"\x09\x08\x10\x00\x00\x06\x10\x00|\x05\x02\x08\x00(....)..(.)\x01"
    rb"|\x06\x00..(....)..\x02\x00(.)...\xff\xff"
    rb"|\x08\x02\x10\x00(?P<row>.{13})\x01|\x7d\x00\x0c\x00(?P<columns>.{9})",
    re.DOTALL,
)
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}


def inspect_archive(content: bytes, place: str) -> dict[str, Unseen]:
    """Refuse a workbook that would fill the memory, and find what its values do not show.

    Calamine allocates the whole rectangle that a sheet's cells span, and reads errors as blanks. It
    loads an ods file's sheets all at once, but an xlsx file's one by one, and so each has its
    `span`.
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
        by_path, by_name, stale = {}, {}, _awaits_calculation(archive)
        for part in parts:
            # Reading to the end checks the declared size, through the checksum.
            pieces = _pieces(archive, part)
            if part.filename == "content.xml":
                by_name = _scan_ods(pieces, place)
            elif (found := _scan_xlsx(pieces, stale)) != Unseen():
                by_path[part.filename] = found
        if not by_path:
            return by_name
        return {name: by_path.get(path, Unseen()) for name, path in _sheet_paths(archive).items()}


def _awaits_calculation(archive: zipfile.ZipFile) -> bool | None:
    """Whether the workbook's writer left its formulas for Excel to work out. None if unknown."""
    parts = archive.namelist()
    book = archive.read("xl/workbook.xml") if "xl/workbook.xml" in parts else b""
    if re.search(rb"""fullCalcOnLoad=["'](1|true)""", book):
        return True
    return False if "xl/calcChain.xml" in parts else None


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


def _cell(attributes: bytes) -> tuple[int, int] | None:
    address = _ADDRESS.search(attributes)
    return (int(address[2]) - 1, column_index(address[1][:8].decode())) if address else None


def _scan_xlsx(pieces: Iterator[bytes], stale: bool | None) -> Unseen:
    unseen, rows, columns, is_sheet = Unseen(), 0, 0, False
    results: dict[tuple[int, int], bytes | None] = {}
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
            columns = max(columns, 1, *(column_index(each[:8].decode()) + 1 for each in letters))
            unseen.span = rows, columns
        for attributes, body in _ERROR_CELL.findall(piece) if b't="e"' in piece else ():
            if (cell := _cell(attributes)) and (text := re.search(rb"v>([^<]+)<", body)):
                unseen.errors[cell] = text[1].decode(errors="replace")
        for attributes, body in _FORMULA_CELL.findall(piece) if b"f>" in piece else ():
            if (cell := _cell(attributes)) and b't="str"' not in attributes:
                result = re.search(rb"<(?:\w+:)?v>([^<]+)<", body)
                results[cell] = result[1] if result else None
        for tag, attributes in _HIDDEN.findall(piece) if b"hidden" in piece else ():
            if ends := sorted(map(int, re.findall(rb"""\b(?:r|min|max)=["'](\d+)""", attributes))):
                hidden = unseen.hidden_rows if tag == b"row" else unseen.hidden_columns
                hidden.append(range(ends[0] - 1, ends[-1]))
    # Libraries that cannot calculate store nothing for a formula, or store 0.
    nothing = (None, b"0", b"0.0")
    if stale is None:
        stale = all(result in nothing for result in results.values())
    unseen.uncalculated = [c for c, x in results.items() if x is None or (stale and x in nothing)]
    return unseen


def _scan_ods(pieces: Iterator[bytes], place: str) -> dict[str, Unseen]:
    sheets: dict[str, Unseen] = {}
    unseen = Unseen()
    row = column = rows = columns = earlier = 0
    for piece in pieces:
        for tag, attributes in _ODS_TAG.findall(piece):
            repeat = _ODS_REPEAT.search(attributes)
            count = int(repeat[1]) if repeat else 1
            hidden = b'visibility="collapse"' in attributes or b'visibility="filter"' in attributes
            if tag == b"table":
                earlier += rows * columns
                row = column = rows = columns = 0
                name = re.search(r'table:name="([^"]*)"', attributes.decode(errors="replace"))
                unseen = sheets[html.unescape(name[1]) if name else ""] = Unseen()
            elif tag == b"table-column":
                unseen.hidden_columns += [range(column, column + count)] if hidden else []
                column += count
            elif tag == b"table-row":
                unseen.hidden_rows += [range(row, row + count)] if hidden else []
                row, column = row + count, 0
            else:
                column += count
                if b"value" in attributes or b"formula" in attributes:
                    rows, columns = row, max(columns, column)
                    check_size(place, rows, columns, MAX_SHEET_CELLS - earlier)
                if b'value-type="error"' in attributes:
                    unseen.errors[row - 1, column - count] = "#ERROR!"
                elif b"formula=" in attributes and b"value" not in attributes:
                    unseen.uncalculated.append((row - 1, column - count))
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


def inspect_xls(content: bytes) -> list[Unseen]:
    """Each worksheet's error cells, and its hidden rows and columns."""
    sheets = [Unseen()]
    for record in _XLS_RECORD.finditer(content):
        address, code = record[1] or record[3], record[2] or record[4]
        if record["row"]:
            row, options = struct.unpack("<H10xB", record["row"])
            sheets[-1].hidden_rows += [range(row, row + 1)] if options & 0x20 else []
        elif record["columns"]:
            first, last, options = struct.unpack("<HH4xB", record["columns"])
            sheets[-1].hidden_columns += [range(first, last + 1)] if options & 0x01 else []
        elif not address:
            sheets.append(Unseen())
        elif code[0] in _XLS_ERRORS:
            row, column = struct.unpack("<HH", address)
            sheets[-1].errors[row, column] = _XLS_ERRORS[code[0]]
    return sheets[1:]
