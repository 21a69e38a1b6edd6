"""Which character separates the fields of a text file."""

import csv
import re
from collections import Counter

from bayesgauge.core.errors import InputError
from bayesgauge.io.formats.cells import NUMBER, kind_of
from bayesgauge.io.names import split_suffix

_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "comma": ",", "semicolon": ";"}
# Separates nothing, for a file of one column.
NONE = "\x1f"


def checked(sep: object) -> str:
    char = _NAMES.get(sep.lower(), sep) if isinstance(sep, str) else ""
    if len(char) != 1 or not char.isascii() or char.isalnum() or char in '"\n\r\0':
        raise InputError(f'--sep must be one character such as ";", or tab or space, not {sep!r}.')
    return char


def split(line: str, sep: str) -> list[str]:
    if '"' not in line:
        return line.split() if sep == " " else line.split(sep)
    if sep == " ":
        line = " ".join(line.split())
    try:
        return next(csv.reader([line], delimiter=sep, skipinitialspace=sep != " "), [])
    except csv.Error:
        return line.split(sep)


def usual_width(lines: list[str], sep: str) -> int:
    """The number of fields on most of the lines that hold numbers."""
    rows = [split(line, sep) for line in lines if line.strip()]
    widths: Counter[int] = Counter()
    for row in rows:
        widths[len(row)] += sum(kind_of(cell.strip()) == NUMBER for cell in row[:40])
    return max(widths, key=lambda width: (widths[width], width), default=1)


def guess(lines: list[str], decimal: str | None) -> str:
    """The separator that leaves the most digits in cells that are numbers."""
    lines = [line[:600] for line in lines if line.strip()]
    lines = lines if len(lines) <= 300 else lines[:150] + lines[-150:]
    digits = {sep: _digits(lines, sep) for sep in "\t;|, "}
    best = max("\t;|,", key=digits.__getitem__)
    single = lines if _spaced_thousands(lines) else [x for x in lines if " " not in x.strip()]
    alone = sum(len(line.strip()) for line in single if kind_of(line.strip()) == NUMBER)
    if best == "," and digits[","] and _commas_are_decimal(lines, decimal):
        if digits[" "] > digits[","] and not _spaced_thousands(lines):
            return " "
        if alone > digits[","]:
            return NONE
    if digits[best] > max(alone, digits[" "]) / 4 or (digits[best] and _widespread(lines, best)):
        return best
    if digits[" "] > alone:
        return " "
    return NONE if alone else max("\t;|,", key=lambda sep: sum(sep in line for line in lines))


def _digits(lines: list[str], sep: str) -> int:
    rows = (split(line, sep) for line in lines if sep in line or (sep == " " and "\t" in line))
    cells = (cell.strip() for row in rows if len(row) > 1 for cell in row)
    return sum(sum(map(str.isdecimal, cell)) for cell in cells if kind_of(cell) == NUMBER)


def _widespread(lines: list[str], sep: str) -> bool:
    return sum(sep in line for line in lines) > len(lines) / 2


def _spaced_thousands(lines: list[str]) -> bool:
    """Whether the file is one column of numbers such as 1 234,5, under a header of one word."""
    named = bool(lines) and len(split_suffix(lines[0])[0].split()) == 1
    return named and all(kind_of(line.strip()) == NUMBER for line in lines[1:])


def _commas_are_decimal(lines: list[str], decimal: str | None) -> bool:
    """Whether every comma in the data lies inside a number, and the header has none."""
    inside = [bool(re.search(r"\d,\d", line)) for line in lines]
    if not any(inside):
        return False
    first = inside.index(True)
    data = [line for line, found in zip(lines, inside, strict=True) if found]
    if any(kind_of(word) != NUMBER for line in data for word in line.split() if "," in word):
        return False
    above = [line for line in lines[:first] if kind_of(line.strip()) != NUMBER]
    if decimal is not None:
        return decimal == ","
    if above:
        return "," not in re.sub(r'"[^"]*"|, ', "", above[-1]) and not above[-1].startswith("#")
    # Bare lines such as 1,55 are two fields, unless other lines show them to be one number.
    whole = any("," not in line and kind_of(line.strip()) == NUMBER for line in lines)
    return whole or any(len(line.split()) > 1 for line in data)
