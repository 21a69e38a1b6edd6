"""Reading a stored JSON object key by key, so that no key goes unnoticed."""

import math
from typing import Any, TypeVar

from bayesgauge.analysis.table import Interval

Default = TypeVar("Default")


class Damaged(ValueError):
    """A saved result holds what no release wrote, or lacks what every release did."""


class Fields:
    """One JSON object of a saved result, which remembers the keys that have been read.

    Asking for a key that is missing raises `Damaged`. So does `finish`, if this object, or any
    that was reached through it, has a key that nobody asked for.

    Args:
        stored: The object, as the json module gives it.
        where: What an error calls it.
        complete: Whether the format always writes every key, as format 3 does.
    """

    def __init__(self, stored: object, where: str, *, complete: bool) -> None:
        if not isinstance(stored, dict):
            raise Damaged(f"{where} is not a JSON object")
        self._stored: dict[str, Any] = stored
        self._where = where
        self._complete = complete
        self._unread = set(stored)
        self._children: dict[str, list[Fields]] = {}

    def __contains__(self, key: str) -> bool:
        return key in self._stored

    def __getitem__(self, key: str) -> Any:
        if key not in self._stored:
            raise Damaged(f'{self._where} lacks "{key}"')
        self._unread.discard(key)
        return self._stored[key]

    def labels(self) -> list[str]:
        """List the keys, for an object whose keys are data, such as the names of the rules."""
        return list(self._stored)

    def if_written(self, key: str, default: Default) -> Any | Default:
        """Read a key that formats 1 and 2 may leave out, and a complete format may not."""
        return self[key] if self._complete or key in self else default

    def skip(self, *keys: str) -> None:
        """Pass over keys that must be there, but only repeat what others say."""
        for key in keys:
            self[key]

    def skip_if_written(self, *keys: str) -> None:
        """Do as `skip` does, for keys that formats 1 and 2 may leave out."""
        for key in keys:
            self.if_written(key, None)

    def number(self, key: str) -> float:
        """Read a number. One that was undefined was stored as null, and comes back as NaN."""
        return _number(self[key])

    def number_list(self, key: str) -> list[float]:
        return [_number(value) for value in self[key]]

    def numbers_by_label(self, key: str) -> dict[str, float]:
        return {label: _number(value) for label, value in self[key].items()}

    def interval(self, key: str) -> Interval:
        low, high = self.number_list(key)
        return Interval(low=low, high=high)

    def child(self, key: str) -> "Fields":
        """Read an object within this one. Asking again gives the same `Fields`."""
        if key not in self._children:
            self._children[key] = [self._within(self[key], key)]
        return self._children[key][0]

    def child_or_none(self, key: str) -> "Fields | None":
        """Read an object that may be null."""
        return None if self[key] is None else self.child(key)

    def children(self, key: str) -> list["Fields"]:
        """Read a list of objects."""
        if key not in self._children:
            self._children[key] = [self._within(item, key) for item in self[key]]
        return self._children[key]

    def children_by_label(self, key: str) -> dict[str, "Fields"]:
        """Read an object that maps labels to objects."""
        parent = self.child(key)
        return {label: parent.child(label) for label in parent.labels()}

    def finish(self) -> None:
        """Refuse any key that has not been read, here or further in."""
        if self._unread:
            raise Damaged(f'{self._where} has the unknown key "{min(self._unread)}"')
        for children in self._children.values():
            for child in children:
                child.finish()

    def _within(self, stored: object, key: str) -> "Fields":
        return Fields(stored, f"{self._where}.{key}", complete=self._complete)


def _number(value: object) -> float:
    if value is None:
        return math.nan
    if not isinstance(value, (int, float)):
        raise Damaged(f"{value!r} is not a number")
    return value
