"""The options of a command, as the command line and the page both hand them over."""

from collections.abc import Iterable
from typing import Any, TypeAlias

from bayesgauge.core.errors import InputError

Options: TypeAlias = dict[str, Any]
"""The values of a command's flags, by keyword. A flag that can be repeated has a sequence."""


def take(values: Options, *names: str) -> Options:
    """Remove and return those of `names` that are present."""
    return {name: values.pop(name) for name in names if name in values}


def pairs(flag: str, items: Iterable[str]) -> dict[str, str]:
    by_name = {}
    for item in items:
        name, equals, value = item.partition("=")
        if not equals or name in by_name:
            raise InputError(f"{flag} takes NAME=VALUE, with each name once, not {item!r}.")
        by_name[name] = value
    return by_name


def numbers(flag: str, text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError as error:
        raise InputError(f"{flag} takes numbers with commas between them, not {text!r}.") from error
