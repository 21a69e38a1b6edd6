"""How bad input is refused."""

import math
import operator
from collections.abc import Collection, Sequence
from typing import SupportsFloat, SupportsInt, TypeAlias, cast

from bayesgauge.core.shell import command_line
from bayesgauge.core.text import as_flags


class InputError(ValueError):
    """The data or an option cannot be used. The message names the cause and the remedy."""


class CellError(InputError):
    """The fault is in one cell, whose `row` and `column` count from 1."""

    def __init__(self, message: str, row: int = 0, column: int = 0) -> None:
        super().__init__(message)
        self.row, self.column = row, column


Answer: TypeAlias = dict[str, str | int | list[str]]
"""Options of the reader, by keyword."""


class Question(InputError):
    """A file can be read in several ways. Each of `answers` chooses one."""

    def __init__(self, doubt: str, answers: Sequence[Answer] = ()) -> None:
        self.doubt, self.answers = doubt, list(answers)
        ways = ", or ".join(command_line(as_flags(answer)) for answer in answers)
        super().__init__(f"{doubt} Give {ways}." if answers else doubt)


def choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} {value!r} is not known. Choose from: {', '.join(choices)}.")
    return value


def number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """Return `value` as a finite float within the given bounds."""
    x = _as_float(value)
    if not math.isfinite(x):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    bounds = (
        ("above", above, operator.gt),
        ("at least", at_least, operator.ge),
        ("below", below, operator.lt),
        ("at most", at_most, operator.le),
    )
    if any(bound is not None and not meets(x, bound) for _, bound, meets in bounds):
        wanted = " and ".join(f"{words} {bound}" for words, bound, _ in bounds if bound is not None)
        raise InputError(f"{name} must be {wanted}, not {x:g}.")
    return x


def _as_float(value: object) -> float:
    """Return `value` as a float, or NaN if it is no number, even where `float` would take it."""
    try:
        is_time = getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M")
        is_masked = getattr(value, "mask", False)
        if isinstance(value, (bool, str)) or is_time or is_masked:
            return math.nan
        return float(cast(SupportsFloat, value))
    except (TypeError, ValueError, OverflowError):
        return math.nan


def integer(name: str, value: object, *, at_least: int, at_most: int | None = None) -> int:
    """Return `value` as a whole number within the given bounds."""
    x = number(name, value, at_least=at_least, at_most=at_most)
    if not x.is_integer():
        raise InputError(f"{name} must be a whole number, not {x:g}.")
    return int(cast(SupportsInt, value))
