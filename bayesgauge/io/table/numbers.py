"""Columns of text as numbers: decimal marks, thousands separators and exact offsets."""

import math
import re
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesgauge.core.numerics.arrays import Array
from bayesgauge.io.formats.cells import MISSING_MARKS, SPACES, Text, by_chunk, flags, swap_marks

OTHER_MARK = {".": ",", ",": "."}
# A number such as 1,234, whose mark may be decimal or may separate thousands.
EITHER = r"^[-+−]?[1-9]\d{0,2}[.,]\d{3}(\s*[^\d\s.,eEdD]\D*)?$"

_EITHER = re.compile(EITHER)
_MISSING = pa.array(sorted(MISSING_MARKS))
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_RESPELL = str.maketrans(
    dict(zip("−–－＋．，’０１２３４５６７８９", "---+.,'0123456789", strict=True))
    | dict.fromkeys(SPACES, " ")
)
_NOTHING = pa.scalar(None, pa.string())


class Numbers(NamedTuple):
    """A column's numbers, with NaN where a cell is missing or bad.

    `plain` spells them with a decimal mark and no other ornament, to every digit given.
    """

    values: Array
    plain: Text
    bad: Array


def shown_mark(cell: str) -> str:
    """The decimal mark that a number shows beyond doubt, or ""."""
    marks = [char for char in cell if char in ".,"]
    if not marks or _EITHER.match(cell):
        return ""
    return OTHER_MARK[marks[-1]] if marks.count(marks[-1]) > 1 else marks[-1]


def parse(text: Text, decimal: str, suffix: str = "") -> Numbers:
    """Read `text` with the given decimal mark, and `suffix` allowed after each number."""
    if not suffix and (values := _cast(text, decimal)) is not None:
        return _finite(values, text, np.zeros(len(text), bool))
    absent = pc.is_in(text, _MISSING)
    text = pc.if_else(absent, "nan", text)
    if suffix:
        text = pc.replace_substring_regex(text, rf"[{SPACES}]*\Q{suffix}\E$", "")
    if (values := _cast(text, decimal)) is not None:
        return _finite(values, text, np.zeros(len(text), bool))
    plain, doubtful = _respell(pc.if_else(absent, _NOTHING, text), decimal)
    valid = pc.match_substring_regex(plain, _PLAIN)
    bad = ~flags(valid.fill_null(True))
    plain = pc.if_else(valid, plain, _NOTHING)
    values = pc.cast(plain, pa.float64()).to_numpy()
    # Among readings near 25,013 a lone 25.012 is a slip of the hand, not twenty-five thousand.
    sure = np.abs(values[~doubtful & ~np.isnan(values)])
    if doubtful.any() and sure.size:
        bad |= doubtful & (np.abs(values) > 30 * sure.max())
    return _finite(values, plain, bad)


def _cast(text: Text, decimal: str) -> Array | None:
    """The numbers, if every cell is one with no more than a sign, a mark and an exponent."""

    def numbers(chunk: pa.Array) -> Array:
        return np.asarray((chunk if decimal == "." else swap_marks(chunk)).cast(pa.float64()))

    try:
        return by_chunk(numbers, text, float)
    except pa.ArrowInvalid:
        return None


def _finite(values: Array, plain: Text, bad: Array) -> Numbers:
    bad |= np.isinf(values)
    return Numbers(np.where(bad, np.nan, values) if bad.any() else values, plain, bad)


def _respell(text: Text, decimal: str) -> tuple[Text, Array]:
    """Plain spellings, and which of them rest on taking a lone mark to separate thousands."""
    if not pc.all(pc.string_is_ascii(text)).as_py():
        for old, new in _RESPELL.items():
            if pc.any(pc.match_substring(text, chr(old))).as_py():
                text = pc.replace_substring(text, chr(old), str(new))
    other = OTHER_MARK[decimal]
    groups = rf"[1-9]\d{{0,2}}([{other}' ]\d{{3}})+|[1-9]\d?(,\d\d)+,\d{{3}}"
    grouped = pc.match_substring_regex(text, rf"^[-+]?({groups})([{decimal}]\d*)?$")
    doubtful = np.zeros(len(text), bool)
    if pc.any(grouped).as_py():
        lone = pc.match_substring_regex(text, rf"^[-+]?\d+[{other}]\d{{3}}$")
        doubtful = flags(lone.fill_null(False))
        bare = text
        for mark in (other, "'", " "):
            bare = pc.replace_substring(bare, mark, "")
        text = pc.if_else(grouped, bare, text)
    if decimal == ",":
        # A point that is left over must not pass for a decimal mark.
        text = pc.replace_substring(pc.replace_substring(text, ".", "!"), ",", ".")
    # Fortran writes 1.5D+03.
    return pc.replace_substring_regex(text, r"^([-+]?\d*\.\d+)[dD]([-+]\d+)$", r"\1e\2"), doubtful


def looks_grouped(text: Text, marked: Text) -> bool:
    """Whether the `marked` numbers, such as 1.002, sit among ones such as 987: as thousands."""
    unsigned = pc.ascii_ltrim(text, "-")
    bare = unsigned.filter(pc.ascii_is_decimal(unsigned))
    if not len(bare) or pc.max(pc.binary_length(bare)).as_py() > 3:
        return False
    leading = pc.replace_substring_regex(marked[:1000], r"^\D*(\d+).*", r"\1")
    low, high = (np.median(np.abs(pc.cast(x, pa.float64()).to_numpy())) for x in (leading, bare))
    return bool(high > 30 * low)


def shares_leading_digits(values: Array) -> bool:
    """Whether rounding to floats has cost these readings digits that their variation needs."""
    if not values.size:
        return False
    low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
    return high - low < 1e-3 * abs(low) and 1e-18 < abs(low) < 1e30


def exact_offsets(values: Array, plain: Text) -> tuple[float, Array]:
    """An origin, and each reading's distance from it, subtracted in decimal arithmetic."""
    first = int(np.argmax(~np.isnan(values)))
    origin = float(values[first])
    digits = math.floor(math.log10(abs(origin) * 1.01)) + 1
    if 0 <= digits <= 15 and pc.max(pc.binary_length(plain)).as_py() <= 15:
        # A float holds 15 digits faithfully, so the decimal readings can be had from the floats.
        scale = 10.0 ** (15 - digits)
        counts = np.rint(values * scale)
        counts -= counts[first]
        counts /= scale
        return origin, counts
    plain = pc.replace_substring(pc.if_else(np.isnan(values), _NOTHING, plain), ",", ".")
    kind = pa.decimal128(37, min(36 - digits, 37))
    start = pc.cast(pa.array([format(Decimal(plain[first].as_py()), "f")]), kind, safe=False)[0]
    offsets = [
        pc.cast(pc.subtract(pc.cast(chunk, kind, safe=False), start), pa.float64())
        for chunk in plain.chunks
    ]
    return origin, np.asarray(pa.chunked_array(offsets).to_numpy())
