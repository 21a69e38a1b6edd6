"""Users' text and lists of names, made fit for a message."""

import sys
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import groupby, islice

_IN_ASCII = {"σ": "sigma", "ρ": "rho", "μ": "mu", "ε": "e", "²": "^2", "∞": "inf", "∝": "~"}
_IN_ASCII |= {"≤": "<=", "×": "x", "±": "+/-", "–": "-", "−": "-", "─": "-"}


def printable(text: object) -> str:
    """`text` with control and direction-changing characters spelled out, as in \\x1b."""

    def shown(character: str) -> str:
        hidden = unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")
        turning = "\u202a" <= character <= "\u202e" or "\u2066" <= character <= "\u2069"
        return ascii(character)[1:-1] if hidden or turning else character

    plain = str(text)
    return plain if plain.isprintable() else "".join(map(shown, plain))


def listing(words: Sequence[str], conjunction: str = "and") -> str:
    return (
        f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)
    )


def quoted(names: Iterable[str], most: int = 12) -> str:
    """Names for a message, on one line and cut short if they are many."""
    names = list(names)
    shown = ", ".join(f'"{one_line(name)}"' for name in names[:most])
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")


def one_line(text: str, most: int = 60) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 1] + "…"


def row_numbers(numbers: Collection[object]) -> str:
    shown = ", ".join(map(str, islice(numbers, 6)))
    more = f" and {len(numbers) - 6} more" if len(numbers) > 6 else ""
    return f"row {shown}" if len(numbers) == 1 else f"rows {shown}{more}"


def row_ranges(numbers: Iterable[int]) -> str:
    """Rising numbers as the option --rows takes them.

    >>> row_ranges([2, 3, 4, 7, 9, 10])
    '2-4,7,9-10'
    """
    runs = groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0])
    spans = [[number for _, number in run] for _, run in runs]
    return ",".join(f"{span[0]}-{span[-1]}" if span[1:] else str(span[0]) for span in spans)


def as_flags(options: Mapping[str, object]) -> list[str]:
    """Keyword arguments as the words of a command."""
    words = []
    for name, given in options.items():
        values = [f"{k}={x}" for k, x in given.items()] if isinstance(given, Mapping) else given
        for value in values if isinstance(values, (list, tuple)) else [values]:
            words += [] if value is None else [f"--{name}", str(value)]
    return words


def encodable(text: str, encoding: str | None) -> str:
    """`text` for a stream with this encoding: a symbol that it lacks is spelled out."""

    def spelled(character: str) -> str:
        try:
            character.encode(encoding or "utf-8")
        except UnicodeEncodeError:
            return _IN_ASCII.get(character, ascii(character)[1:-1])
        return character

    return text if text.isascii() else "".join(map(spelled, text))


def for_print(text: str) -> str:
    """`text` as standard output can take it."""
    return encodable(text, getattr(sys.stdout, "encoding", None))
