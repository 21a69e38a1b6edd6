"""Text as an engineer writes it. What stands in quotation marks is the user's, and stays."""

import re
from collections.abc import Callable
from decimal import Decimal

from markupsafe import Markup, escape

from bayesgauge.core.text import printable

_QUOTED = re.compile(r'("[^"]*")')
_EXPONENT = re.compile(r"(?<![\w.])(\d(?:\.\d+)?)e([-+]\d\d+)(?![\w.]\w)")
_SYMBOL = re.compile(r"(σ²?|θ)_(uo|rep|[uεtgo])\b(?!:\w)|\b(n)(0)\b")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_ZEROS = 9


def _unquoted(text: str, change: Callable[[str], str]) -> str:
    pieces = _QUOTED.split(text)
    return "".join(piece if i % 2 else change(piece) for i, piece in enumerate(pieces))


def written_out(text: str) -> str:
    """Numbers without an e.

    >>> written_out('2.1e-05 to 3.0e+12 for "1e-05"')
    '0.000021 to 3.0×10¹² for "1e-05"'
    """

    def spell(number: re.Match[str]) -> str:
        if abs(power := int(number[2])) <= _MOST_ZEROS:
            return format(Decimal(number[0]), "f")
        return f"{number[1]}×10{str(power).translate(_RAISED)}"

    return _unquoted(text, lambda piece: _EXPONENT.sub(spell, piece))


def of_parts(note: str) -> str:
    """One of the reader's notes, which saved results hold too, with "part" for "unit"."""
    unit = re.compile(r"\b([Uu])nit(?=s?\b)(?!s? of measurement)")
    return _unquoted(
        note, lambda piece: unit.sub(lambda u: "Part" if u[1] == "U" else "part", piece)
    )


def as_html(text: str) -> Markup:
    """One of our sentences or cells, escaped, with real subscripts and numbers written out."""
    pieces = _QUOTED.split(written_out(printable(text)))
    return Markup("").join(
        piece if i % 2 else Markup(_SYMBOL.sub(r"\1\3<sub>\2\4</sub>", str(escape(piece))))
        for i, piece in enumerate(pieces)
    )


def as_mathtext(label: str) -> str:
    """One of our labels with real subscripts, for Matplotlib."""
    return _SYMBOL.sub(r"\1\3$_{\\mathrm{\2\4}}$", label)
