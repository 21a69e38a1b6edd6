"""How bad input is refused."""

import math
import shlex
from collections.abc import Collection, Sequence
from typing import SupportsFloat, SupportsInt, TypeAlias, cast

from bayesgauge.core.text import as_flags


class InputError(ValueError):
    """The data or an option cannot be used. The message names the cause and the remedy."""


Answer: TypeAlias = dict[str, str | int | list[str]]
"""Options of the reader, by keyword."""


class Question(InputError):
    """A file can be read in several ways. Each of `answers` chooses one."""

    def __init__(self, doubt: str, answers: Sequence[Answer] = ()) -> None:
        self.doubt, self.answers = doubt, list(answers)
        ways = ", or ".join(shlex.join(as_flags(answer)) for answer in answers)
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
    try:
        timed = getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M")
        masked = getattr(value, "mask", False)
        x = (
            math.nan
            if isinstance(value, (bool, str)) or timed or masked
            else float(cast(SupportsFloat, value))
        )
    except (TypeError, ValueError, OverflowError):
        x = math.nan
    if not math.isfinite(x):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    rules = {
        f"above {above}": above is None or x > above,
        f"at least {at_least}": at_least is None or x >= at_least,
        f"below {below}": below is None or x < below,
        f"at most {at_most}": at_most is None or x <= at_most,
    }
    if not all(rules.values()):
        wanted = " and ".join(rule for rule in rules if not rule.endswith("None"))
        raise InputError(f"{name} must be {wanted}, not {x:g}.")
    return x


def integer(name: str, value: object, *, at_least: int, at_most: int | None = None) -> int:
    """Return `value` as a whole number within the given bounds."""
    x = number(name, value, at_least=at_least, at_most=at_most)
    if not x.is_integer():
        raise InputError(f"{name} must be a whole number, not {x:g}.")
    return int(cast(SupportsInt, value))
