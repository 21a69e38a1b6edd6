"""Delimited and whitespace-separated text as a grid."""

import re
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesgauge.core.errors import InputError
from bayesgauge.core.text import one_line
from bayesgauge.io.formats import separators
from bayesgauge.io.formats.cells import (
    NUMBER,
    CellGrid,
    Text,
    as_text,
    check_size,
    flags,
    kind_of,
    only_between,
)
from bayesgauge.io.formats.decoding import to_utf8

_BLOCK = 1 << 22
_SEP_LINE = re.compile(rb'"?sep=(.)"?[;,\t ]*\n', re.IGNORECASE)


def read_text(
    content: bytes, place: str, sep: str | None, decimal: str | None, encoding: str | None
) -> CellGrid:
    content, notes = to_utf8(content, place, encoding)
    if not content or content.isspace():
        raise InputError(f"{place} is empty. Save or export the data again.")
    if declared := _SEP_LINE.match(content):
        sep = sep or declared[1].decode(errors="replace")
        content = content[declared.end() - 1 :]
    cut = not content.endswith(b"\n")
    data = np.frombuffer(content, np.uint8)
    blocks = range(0, len(data), _BLOCK)
    height = cut + sum(int(np.count_nonzero(data[i : i + _BLOCK] == 10)) for i in blocks)
    check_size(place, height, 1)
    lines = content[: _BLOCK // 4].decode(errors="ignore").split("\n", 1000)[:1000]
    sep = separators.guess(lines, decimal) if sep is None else separators.checked(sep)
    width = separators.usual_width(lines, sep)
    check_size(place, height, width)
    if sep == " ":
        content = _single_spaces(_quote_headers(content, lines, width))
    elif b'"' in content and b' "' in content:
        content = re.sub(rb'(^|%s) +"' % re.escape(sep.encode()), rb'\1"', content, flags=re.M)

    del data
    # Arrow needs a line end to find the first row, and it shows an open quotation mark.
    ended = content + b"\n" if cut and (height == 1 or b'"' in content) else content
    columns, odd = _split(ended, place, sep, width)
    check_size(place, height, max(map(len, odd.values()), default=0))
    grid = CellGrid(place, _merge(columns, odd), sep=sep, width=width, cut=cut, notes=notes)
    grid.ragged = {index: len(fields) for index, fields in odd.items()}
    if b'"' in content:
        _check_quotes(grid)
    for j, column in enumerate(grid.columns):
        grid.columns[j] = pc.utf8_trim_whitespace(column) if _padded(column) else column
    return grid


def _padded(column: Text) -> bool:
    """Whether any cell may hold a space, which is quicker to rule out than to trim."""
    return not only_between(column, "!", "~")


def _split(
    content: bytes, place: str, sep: str, width: int
) -> tuple[list[Text], dict[int, list[str]]]:
    """The columns of the lines that have `width` fields, and the other lines by row index."""
    from pyarrow import csv

    odd: dict[int, list[str]] = {}

    def set_aside(row: csv.InvalidRow) -> str:
        odd[row.number - 1] = separators.split(row.text, sep) if sep != " " else _words(row.text)
        return "skip"

    names = [str(j) for j in range(width)]

    def read(threads: bool) -> pa.Table:
        return csv.read_csv(
            pa.BufferReader(content),
            csv.ReadOptions(column_names=names, use_threads=threads, block_size=_BLOCK),
            csv.ParseOptions(
                delimiter=sep,
                newlines_in_values=b'"' in content,
                ignore_empty_lines=False,
                invalid_row_handler=None if threads else set_aside,
            ),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )

    # Odd lines are numbered only when read by one thread, so threads serve a regular file alone.
    if len(content) > _BLOCK:
        with suppress(pa.ArrowException):
            return list(read(threads=True).columns), odd
    try:
        table = read(threads=False)
    except pa.ArrowException as error:
        raise InputError(
            f"{place} has a line of over {_BLOCK >> 20} MiB, or a quotation mark that is never "
            "closed. Check that it is a table, and complete."
        ) from error
    return list(table.columns), odd


def _words(line: str) -> list[str]:
    return [line] if line.count('"') % 2 and "\n" in line else separators.split(line, " ")


def _merge(columns: list[Text], odd: dict[int, list[str]]) -> list[Text]:
    """Put the odd lines back in their places, padded with empty cells."""
    if not odd:
        return columns
    even = len(columns[0])
    width = max(map(len, odd.values()))
    padding = pa.chunked_array([pa.repeat("", even)]) if width > len(columns) else None
    columns = columns + [padding] * (width - len(columns))
    places = np.fromiter(odd, dtype=np.int64)
    before = places - np.arange(len(odd))
    # Titles and notes make a few runs of odd lines, which can be spliced in without copying.
    runs = np.flatnonzero(np.diff(before, prepend=-1, append=even + 1)).tolist()
    order = None
    if len(runs) > 20:
        order = np.insert(np.arange(even), before, even + np.arange(len(odd)))
    merged = []
    for j, column in enumerate(columns):
        extra = as_text([fields[j] if j < len(fields) else "" for fields in odd.values()])
        if order is not None:
            merged.append(pa.chunked_array(column.chunks + extra.chunks).take(order))
            continue
        chunks, done = [], 0
        for start, stop in zip(runs, runs[1:], strict=False):  # noqa: RUF007
            chunks += column[done : before[start]].chunks + extra[start:stop].chunks
            done = before[start]
        chunks += column[done:].chunks
        merged.append(pa.chunked_array([c for c in chunks if len(c)], pa.string()))
    return merged


def _check_quotes(grid: CellGrid) -> None:
    """Refuse a stray quotation mark, which would swallow the rows after it."""
    for column in grid.columns:
        if not _padded(column):
            continue
        for index in np.flatnonzero(flags(pc.match_substring(column, "\n"))):
            first, *rest = column[index].as_py().split("\n")
            swallowed = any(
                len(fields := line.split(grid.sep)) >= grid.width
                and any(kind_of(cell.strip()) == NUMBER for cell in fields)
                for line in rest
            )
            if swallowed or (index == grid.height - 1 and grid.cut and rest == [""]):
                raise InputError(
                    f"{grid.place}, row {index + 1}: the quotation mark before "
                    f'"{one_line(first)}" is not closed. Remove it, or check that the file is '
                    "complete."
                )


def _single_spaces(content: bytes) -> bytes:
    data = np.frombuffer(content.replace(b"\t", b" "), np.uint8)
    drop = data == 32
    drop[1:] &= (data[:-1] == 32) | (data[:-1] == 10)
    return bytes(data[~drop].data).replace(b" \n", b"\n").rstrip(b" ")


def _quote_headers(content: bytes, lines: list[str], width: int) -> bytes:
    """Keep names such as "Trial 1" or "Bore (mm)" whole in the line above the data."""
    rows = [line.split() for line in lines]
    for i, row in enumerate(rows):
        below = next((r for r in rows[i + 1 : i + 4] if any(map(str.isalnum, "".join(r)))), [])
        if len(row) <= width or len(below) != width or '"' in lines[i]:
            continue
        if NUMBER not in map(kind_of, below) or kind_of(row[0]) == NUMBER:
            continue
        line = re.sub(r"^\s*(#+|\w+:)\s", "", lines[i]).strip()
        glued = r"\s+(?!\s|[(\[#]|(?:\d{1,3}|[Nn]o\.?|[Nn]r\.?|ID|[Nn]umber)(?:\s|$))"
        for names in (line.split(), re.split(r"\s{2,}|\t", line), re.split(glued, line)):
            if len(names) == width and NUMBER not in map(kind_of, names):
                pieces = content.split(b"\n", i + 1)
                pieces[i] = " ".join(f'"{name}"' for name in names).encode()
                return b"\n".join(pieces)
        if len(below) == width and all(kind_of(cell) == NUMBER for cell in below[1:]):
            break
    return content
