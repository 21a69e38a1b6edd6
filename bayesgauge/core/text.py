"""Users' text and lists of names, made fit for a message."""

import sys
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import groupby, islice

_IN_ASCII = {"σ": "sigma", "ρ": "rho", "μ": "mu", "ε": "e", "²": "^2", "∞": "inf", "∝": "~"}
_IN_ASCII |= {"≤": "<=", "×": "x", "±": "+/-", "–": "-", "−": "-", "─": "-"}
_INVISIBLE = ("Cc", "Cs", "Zl", "Zp")  # Unicode's controls, surrogates, line and paragraph breaks
_MOST_ROWS_NAMED = 6
_FLAGS = {"factors": "factor"}  # those that are not spelled as their keywords are


def printable(text: object) -> str:
    """`text` with control and direction-changing characters spelled out, as in \\x1b."""

    def shown(character: str) -> str:
        hidden = unicodedata.category(character) in _INVISIBLE
        bidi_control = "\u202a" <= character <= "\u202e" or "\u2066" <= character <= "\u2069"
        return _escaped(character) if hidden or bidi_control else character

    plain = str(text)
    return plain if plain.isprintable() else "".join(map(shown, plain))


def listing(words: Sequence[str], conjunction: str = "and") -> str:
    """Join words as prose does: "a, b and c"."""
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"


def quoted(names: Iterable[str], most: int = 12) -> str:
    """Names for a message, on one line and cut short if they are many."""
    names = list(names)
    shown = ", ".join(f'"{one_line(name)}"' for name in names[:most])
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")


def one_line(text: str, most: int = 60) -> str:
    """Collapse white space, and cut the text to `most` characters."""
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 1] + "…"


def row_numbers(numbers: Collection[object]) -> str:
    """Name the first few rows for a message, and count the rest."""
    shown = ", ".join(map(str, islice(numbers, _MOST_ROWS_NAMED)))
    unnamed = len(numbers) - _MOST_ROWS_NAMED
    more = f" and {unnamed} more" if unnamed > 0 else ""
    return f"row {shown}" if len(numbers) == 1 else f"rows {shown}{more}"


def row_ranges(numbers: Iterable[int]) -> str:
    """Rising numbers as the option --rows takes them.

    >>> row_ranges([2, 3, 4, 7, 9, 10])
    '2-4,7,9-10'
    """
    # Within a run of consecutive numbers, each exceeds its index by the same amount.
    runs = groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0])
    spans = [[number for _, number in run] for _, run in runs]
    return ",".join(f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)


def as_flags(options: Mapping[str, object]) -> list[str]:
    """Write keyword arguments as the words of a command. A list or a mapping repeats its flag."""
    words = []
    for name, given in options.items():
        values: Sequence[object]
        if isinstance(given, Mapping):
            values = [f"{key}={value}" for key, value in given.items()]
        elif isinstance(given, (list, tuple)):
            values = given
        else:
            values = [given]
        for value in values:
            if value is not None:
                words += [f"--{_FLAGS.get(name, name)}", str(value)]
    return words


def encodable(text: str, encoding: str | None) -> str:
    """`text` for a stream with this encoding: a symbol that it lacks is spelled out."""

    def spelled(character: str) -> str:
        try:
            character.encode(encoding or "utf-8")
        except UnicodeEncodeError:
            return _IN_ASCII.get(character, _escaped(character))
        return character

    return text if text.isascii() else "".join(map(spelled, text))


def for_print(text: str) -> str:
    """`text` as standard output can take it."""
    return encodable(text, getattr(sys.stdout, "encoding", None))


def _escaped(character: str) -> str:
    """Return Python's escape sequence for a character, without the quotes around it."""
    return ascii(character)[1:-1]
