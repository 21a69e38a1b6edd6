"""What one cell holds, and the grid of cells that every format is read into."""

import itertools
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.io.names import is_measure

# A column of trimmed text in Arrow's memory, with "" for an empty cell.
Text: TypeAlias = Any

MAX_ROWS = 50_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 200_000_000

EMPTY, MISSING, NUMBER, WORDS = range(4)

_MARKS = ("na", "n/a", "n.a.", "n.a", "#n/a", "#nv", "nan", "null", "none", "missing", "<na>")
MISSING_MARKS = frozenset(
    {"", "-", "--", "---", "–", "—", "−", ".", "*", "?", "NaN", "N/a"}
    | {spell(mark) for mark in _MARKS for spell in (str.lower, str.upper, str.title)}
)
SPACES = " \u00a0\u202f\u2009"
_GROUPED = rf"(?:\d{{1,3}}(?:[.,'’{SPACES}]\d{{3}})+|\d\d?(?:,\d\d)+,\d{{3}})"
_FIGURES = rf"(?:{_GROUPED}(?:[.,]\d*)?|\d+(?:[.,]\d*)?|[.,]\d+)"
_NUMBER = re.compile(rf"([-+−–－]? ?{_FIGURES}(?:[eEdD][-+−]?\d+)?)(\s*)([^\d\s.,].{{0,5}})?")
_DATE = re.compile(
    r"\d{4}([-/.])\d\d?\1\d\d?(?!\d)|\d\d?([-/.])\d\d?\2(\d{4}|\d\d)(?!\d)|\d\d?:\d\d"
    r"|(\d\d?[- ])?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-. ]+\d",
    re.IGNORECASE,
)


def is_date(cell: str) -> bool:
    return _DATE.match(cell) is not None


def suffix_of(cell: str) -> str | None:
    """The unit of measurement after a number, "" for a bare number, None for anything else."""
    found = _NUMBER.fullmatch(cell)
    if not found or is_date(cell):
        return None
    if not found[3]:
        return ""
    # "12A" is a label, and "12 A" a current.
    apart = found[2] or len(found[3]) > 1 or not found[3].isalpha()
    return found[3] if apart and is_measure(found[3]) else None


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> int:
    """EMPTY, MISSING, NUMBER in any usual spelling, or WORDS."""
    if cell.removeprefix("-").replace(".", "", 1).isdecimal():
        return NUMBER
    if cell in MISSING_MARKS:
        return MISSING if cell else EMPTY
    return WORDS if suffix_of(cell) is None else NUMBER


def whole_number(cell: str) -> int | None:
    """The value of "7", "7.", "7,00" or "7E+00", but not of "7,000", which has two meanings."""
    found = re.fullmatch(r"(-?\d{1,30})(?:[.,](?:0{0,2}|0{4,}))?", cell)
    if not found and re.fullmatch(r"\d(?:[.,]\d{1,30})?[eE]\+\d\d?", cell):
        number = Decimal(cell.replace(",", "."))
        return int(number) if number == int(number) else None
    return int(found[1]) if found else None


def as_text(cells: list[str]) -> Text:
    return pa.chunked_array([pa.array(cells, pa.string())])


def flags(mask: pa.Array) -> Array:
    """An Arrow column of booleans as a NumPy one."""
    return np.asarray(mask.to_numpy(zero_copy_only=False), dtype=bool)


def by_chunk(function: Callable[[pa.Array], Array], text: Text, dtype: type) -> Array:
    """A number for each cell. Arrow and NumPy let other threads run, so a long column uses some."""
    chunks = list(filter(len, text.chunks))
    found: Array = np.empty(len(text), dtype)

    def fill(chunk: pa.Array, stop: int) -> None:
        found[stop - len(chunk) : stop] = function(chunk)

    stops = itertools.accumulate(map(len, chunks))
    with ThreadPoolExecutor(min(pa.cpu_count(), 8)) as pool:
        list((pool.map if len(text) > 100_000 else map)(fill, chunks, stops))
    return found


def is_filled(text: Text) -> Array:
    ends = map(_ends, filter(len, text.chunks))
    return np.concatenate([np.empty(0, bool), *(end[1:] != end[:-1] for end in ends)])


def _ends(chunk: pa.Array) -> Array:
    return np.frombuffer(chunk.buffers()[1], np.int32, len(chunk) + 1, 4 * chunk.offset)


def _bytes(chunk: pa.Array) -> Array:
    """The bytes of one chunk's cells, end to end and not copied."""
    data = chunk.buffers()[2]
    if not data or not len(chunk):
        return np.empty(0, np.uint8)
    ends = _ends(chunk)
    return np.frombuffer(data, np.uint8)[ends[0] : ends[-1]]


def only_between(text: Text, low: str, high: str) -> bool:
    """Whether every character lies in this ASCII range: a quick way to rule out slow work."""
    pieces = map(_bytes, text.chunks)
    return all(not p.size or (p.min() >= ord(low) and p.max() <= ord(high)) for p in pieces)


def ends_in_digit(text: Text) -> Array:
    found = [np.empty(0, bool)]
    for chunk in filter(len, text.chunks):
        ends = _ends(chunk)
        last = np.insert(_bytes(chunk), 0, 0)[ends[1:] - ends[0]]
        found.append((last >= ord("0")) & (last <= ord("9")) & (ends[1:] != ends[:-1]))
    return np.concatenate(found)


def swap_marks(chunk: pa.Array) -> pa.Array:
    """One chunk with its points and commas exchanged."""
    ends = _ends(chunk)
    data = _bytes(chunk).tobytes().translate(bytes.maketrans(b".,", b",."))
    return pa.StringArray.from_buffers(len(chunk), pa.py_buffer(ends - ends[0]), pa.py_buffer(data))


def check_size(place: str, rows: int, columns: int, cells: int = MAX_CELLS) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > cells:
        raise InputError(
            f"{place} is too large, at {rows:,} rows by {columns:,} columns. The limits are "
            f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {cells:,} cells. Split it, or delete "
            "what is not data."
        )


@dataclass
class Unseen:
    """What a sheet's values do not show, by row and column index.

    Attributes:
        errors: The text of cells such as #DIV/0!.
        uncalculated: Formulas whose result is not stored.
        span: How many rows and columns its cells reach over, if that was looked for.
    """

    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    uncalculated: list[tuple[int, int]] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    span: tuple[int, int] = (0, 0)


def column_index(letters: str) -> int:
    """0 for A, and 26 for AA."""
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(letters.upper()[::-1])) - 1


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


@dataclass
class CellGrid:
    """Every cell of a file or sheet, titles and notes included.

    Attributes:
        place: What messages call it.
        stored: By column, which cells were stored as numbers, and so have a decimal point.
        sep: The separator of a text file, " " for runs of spaces, else "".
        width: The number of fields on most lines of a text file.
        ragged: The number of fields on each other line, by row index.
        cut: Whether the text ends without a line end.
        header_rows: How many rows on top are known to be the header.
        aliases: What options call the columns that have no header, by index.
    """

    place: str
    columns: list[Text]
    stored: dict[int, pa.Array] = field(default_factory=dict)
    sep: str = ""
    width: int = 0
    ragged: dict[int, int] = field(default_factory=dict)
    cut: bool = False
    header_rows: int = 0
    aliases: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    unseen: Unseen = field(default_factory=Unseen)

    @property
    def height(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def fields(self, row: int) -> int:
        return self.ragged.get(row, self.width or len(self.columns))

    def row(self, index: int) -> list[str]:
        return [column[index].as_py() for column in self.columns]

    def block(self, start: int, stop: int, columns: list[int]) -> list[tuple[str, ...]]:
        return list(zip(*(self.columns[j][start:stop].to_pylist() for j in columns), strict=True))
