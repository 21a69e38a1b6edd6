"""The Q-DAS ASCII transfer format (.dfq, also called AQDEF), as far as measured values go.

A line is a K-field, such as "K2002/1 Bore", or a row of values without keys. After the key come the
characteristic's number, where 0 means all, and for a value perhaps its own number. Without a
number, the content lists the characteristics in order. The byte 0x0F separates characteristics,
and in a row of values 0x14 separates a value from its attribute, its time and so on.

The meanings of the fields were checked against the tables of the libraries qdas-parser and
aqdef-tools. The first needs Python 3.13, and the second is in Java, so neither can serve here.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import quoted

_BETWEEN_CHARACTERISTICS, _BETWEEN_FIELDS = "\x0f", "\x14"
_K_FIELD = re.compile(r"K(\d{4,5})((?:/\d{1,9})*)(?:[ \t](.*))?")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,4})?")

_VALUE, _ATTRIBUTE, _CHARACTERISTIC_COUNT, _PART_NUMBER = 1, 2, 100, 1001
_NUMBER_OF_CHARACTERISTIC, _NAME, _KIND, _UNIT = 2001, 2002, 2004, 2142
_NOMINAL, _REFERENCE, _RESOLUTION = 2101, 2213, 2404
_STUDY_TYPE, _PARTS, _OPERATORS, _TRIALS = 2202, 2205, 2220, 2221
_NO_VALUE = (255, 256)  # the attributes of an empty field, and of a filler
_MEASURED_KINDS = ("", "0", "2")  # the others are counts and ratings
_STUDY_NAMES = {2: "a Type 2 study", 3: "a Type 3 study", 94: "a linearity study"}

HOW_TO_EXPORT = (
    "In qs-STAT or solara, export its table of values as xlsx or CSV, with the part and operator "
    "of each."
)


class _LimitKeys(NamedTuple):
    """The fields of one limit: itself, its distance from the nominal value, and its type."""

    limit: int
    allowance: int
    type: int


_LOWER, _UPPER = _LimitKeys(2110, 2112, 2120), _LimitKeys(2111, 2113, 2121)


class _Value(NamedTuple):
    line: int
    text: str
    attribute: str = ""


class Measured(NamedTuple):
    """The valid values of a characteristic, each being `origin` plus one of `offsets`.

    `excluded` counts the values that the file marks as not valid, by their attribute.
    """

    origin: float
    offsets: Array
    empty: int
    excluded: Counter[int]


@dataclass
class Characteristic:
    """One characteristic of a file. Its fields are parsed when asked for.

    So a fault in one characteristic does not stop the others from being read.
    """

    place: str
    name: str = ""
    part: str = ""
    fields: dict[int, str] = field(default_factory=dict)
    values: dict[int, _Value] = field(default_factory=dict)
    latest: int = 0  # the number of the value that an attribute without a number is about

    @property
    def measured_in(self) -> str:
        return self.fields.get(_UNIT, "")

    @property
    def is_measured(self) -> bool:
        return self.fields.get(_KIND, "") in _MEASURED_KINDS

    @property
    def is_type1(self) -> bool:
        return self._number(_STUDY_TYPE) == 1

    @property
    def reference(self) -> float | None:
        return _as_float(self._number(_REFERENCE))

    @property
    def resolution(self) -> float | None:
        return _as_float(self._number(_RESOLUTION)) or None

    @property
    def limits(self) -> tuple[float | None, float | None]:
        """The lower and the upper. A natural boundary, such as 0 for a runout, is a limit."""
        lower, upper = self._limit(_LOWER), self._limit(_UPPER)
        return (None, None) if lower == upper == 0 else (lower, upper)

    def measured(self) -> Measured:
        """Refuses a study of several parts or operators, whose order the file does not state."""
        self._refuse_other_studies()
        valid, empty, excluded = [], 0, Counter[int]()
        for _, value in sorted(self.values.items()):
            attribute = int(self._parse(value.attribute or "0", f"line {value.line}, attribute"))
            if not value.text or attribute in _NO_VALUE:
                empty += 1
            elif attribute:
                excluded[attribute] += 1
            else:
                valid.append(self._parse(value.text, f"line {value.line}"))
        # Subtracting in decimal keeps the last digits of values that share many leading ones.
        origin = valid[0] if valid else Decimal(0)
        return Measured(
            float(origin), np.array([float(x - origin) for x in valid]), empty, excluded
        )

    def _refuse_other_studies(self) -> None:
        study_type, parts, operators, trials = (
            int(self._number(key) or 0) for key in (_STUDY_TYPE, _PARTS, _OPERATORS, _TRIALS)
        )
        if study_type > 1:
            what = _STUDY_NAMES.get(study_type, f"a study of type {study_type} (K2202)")
        elif not study_type and (operators > 1 or min(parts, trials) > 1):
            what = "a study of several parts or operators"
        else:
            return
        raise _unknown_order(self.place, f"{quoted([self.name])} is {what}")

    def _limit(self, keys: _LimitKeys) -> float | None:
        if self._number(keys.type) == 0:  # "no limit", whatever number stands in its field
            return None
        limit = self._number(keys.limit)
        if limit is not None:
            return float(limit)
        nominal, allowance = self._number(_NOMINAL), self._number(keys.allowance)
        return None if nominal is None or allowance is None else float(nominal + allowance)

    def _number(self, key: int) -> Decimal | None:
        text = self.fields.get(key)
        return self._parse(text, f"K{key} of {quoted([self.name])}") if text else None

    def _parse(self, text: str, where: str) -> Decimal:
        number = Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None
        if number is None or number.adjusted() > 99:
            raise InputError(
                f"{self.place}, {where}: {quoted([text])} is not a number that can be used. "
                "Correct it, or export the file again."
            )
        return number


def read_qdas(text: str, place: str) -> list[Characteristic]:
    """The characteristics that have values, in the file's order, each with a name of its own."""
    reader = _Reader(place)
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if line.strip():
            reader.read_line(number, line.strip(" \t"))
    _check_last_line(lines, place)
    characteristics = reader.finish()
    if not characteristics:
        raise InputError(
            f"{place} is a Q-DAS file without measured values. If they are in a .dfx file beside "
            "it, join the two into one, with this one first."
        )
    return characteristics


class _Reader:
    """What the lines so far have said, by the number of the characteristic. 0 stands for all."""

    def __init__(self, place: str) -> None:
        self._place, self._part = place, ""
        self._by_number: dict[int, Characteristic] = defaultdict(
            lambda: Characteristic(place, part=self._part)
        )

    def read_line(self, line: int, text: str) -> None:
        keyed = _K_FIELD.fullmatch(text)
        if not keyed:
            self._read_row(line, text)
            return
        key, content = int(keyed[1]), keyed[3] or ""
        indices = [int(index) for index in keyed[2].split("/")[1:]]
        if key == _CHARACTERISTIC_COUNT and self._by_number:
            raise InputError(
                f"{self._place}, line {line}: a second Q-DAS file begins here. Save each by itself."
            )
        if key == _PART_NUMBER:
            self._part = content.strip()
        elif key in (_VALUE, _ATTRIBUTE):
            if len(indices) > 2:
                raise _unknown_order(self._place, f"line {line} numbers parts, trials or operators")
            self._read_value_field(line, key, indices, content)
        elif 2000 <= key < 3000:
            for number, item in _items(indices, content):
                self._by_number[number].fields[key] = item

    def finish(self) -> list[Characteristic]:
        shared = self._by_number[0].fields
        kept = {n: x for n, x in sorted(self._by_number.items()) if n and x.values}
        for number, characteristic in kept.items():
            if not characteristic.fields:
                line = next(iter(characteristic.values.values())).line
                raise InputError(
                    f"{self._place}, line {line}: there is a value for characteristic {number}, "
                    "which the file does not describe. Export the file again."
                )
            fields = characteristic.fields = shared | characteristic.fields
            called = fields.get(_NAME) or fields.get(_NUMBER_OF_CHARACTERISTIC)
            characteristic.name = called or f"characteristic {number}"
        uses = Counter(x.name for x in kept.values())
        uses_in_part = Counter((x.name, x.part) for x in kept.values())
        for number, x in kept.items():
            if uses[x.name] > 1:
                x.name += f" ({x.part if uses_in_part[x.name, x.part] == 1 and x.part else number})"
        return [x for x in kept.values() if x.is_measured]

    def _read_row(self, line: int, text: str) -> None:
        for number, portion in enumerate(text.split(_BETWEEN_CHARACTERISTICS), 1):
            value, attribute, *_ = [*portion.split(_BETWEEN_FIELDS), ""]
            if portion.strip() or number in self._by_number:
                self._add(number, _Value(line, value.strip(), attribute.strip()))

    def _read_value_field(self, line: int, key: int, indices: list[int], content: str) -> None:
        value_number = indices[1] if len(indices) > 1 else 0
        for number, item in _items(indices, content):
            if key == _VALUE:
                if not number:
                    raise InputError(
                        f"{self._place}, line {line}: the value belongs to no characteristic. "
                        "Export the file again."
                    )
                self._add(number, _Value(line, item), value_number)
                continue
            for each in [self._by_number[number]] if number else self._by_number.values():
                about = value_number or each.latest
                if about in each.values:
                    each.values[about] = each.values[about]._replace(attribute=item)
                elif number and item not in ("", "0"):
                    raise InputError(
                        f"{self._place}, line {line}: the attribute comes before its value, so "
                        "it is not clear which value it excludes. Export the file again."
                    )

    def _add(self, number: int, value: _Value, value_number: int = 0) -> None:
        characteristic = self._by_number[number]
        characteristic.latest = value_number or characteristic.latest + 1
        if characteristic.values.setdefault(characteristic.latest, value) is not value:
            raise InputError(
                f"{self._place}, line {value.line}: value {characteristic.latest} of "
                f"characteristic {number} is given twice. Export the file again."
            )


def _items(indices: list[int], content: str) -> Iterator[tuple[int, str]]:
    """Each characteristic's number, and what a K-field says of it."""
    if indices:
        yield indices[0], content.strip()
        return
    for number, item in enumerate(content.split(_BETWEEN_CHARACTERISTICS), 1):
        if item.strip():
            yield number, item.strip()


def _check_last_line(lines: list[str], place: str) -> None:
    """A last row with no line end, and fewer fields than the row before, may have lost digits."""
    if len(lines) < 2 or not lines[-1].strip() or _K_FIELD.fullmatch(lines[-1].strip()):
        return
    if lines[-1].count(_BETWEEN_FIELDS) < lines[-2].count(_BETWEEN_FIELDS):
        raise InputError(
            f"{place} ends in the middle of line {len(lines)}, so it seems to be truncated. "
            "Export it again."
        )


def _unknown_order(place: str, evidence: str) -> InputError:
    return InputError(
        f"{place}: {evidence}, and such a Q-DAS file cannot be read here, since the order of its "
        f"values is not known. {HOW_TO_EXPORT}"
    )


def _as_float(number: Decimal | None) -> float | None:
    return None if number is None else float(number)
