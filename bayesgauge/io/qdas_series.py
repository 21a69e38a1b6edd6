"""The characteristics of a Q-DAS file as series of readings, for a baseline or a Type 1 study."""

from collections.abc import Sequence
from dataclasses import fields
from typing import NamedTuple

from bayesgauge.core.data.study import Source
from bayesgauge.core.errors import InputError
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.standards import findings
from bayesgauge.core.text import quoted
from bayesgauge.io import names
from bayesgauge.io.formats.opening import OpenedQdas
from bayesgauge.io.formats.qdas import Characteristic
from bayesgauge.io.table.sheets import FileOptions


class QdasSeries(NamedTuple):
    """Valid readings, each being `origin` plus one of `offsets`."""

    origin: float
    offsets: Array
    source: Source
    warnings: list[Finding]


def choose_characteristics(
    file: OpenedQdas, wanted: Sequence[str | int], saved: FileOptions
) -> list[Characteristic]:
    """Those that are `wanted`, by name or else by position from 1. By default, all of them."""
    for option in fields(saved):
        if option.name != "encoding" and getattr(saved, option.name) not in (None, {}):
            raise InputError(
                f"{file.place} is a Q-DAS file, and no table. Leave out --{option.name}."
            )
    known = [characteristic.name for characteristic in file.characteristics]
    places = []
    for name in map(str, wanted):
        matching = names.matches(name, known)
        if not matching and name.isdecimal() and 1 <= int(name) <= len(known):
            matching = [int(name) - 1]
        if len(matching) != 1:
            raise InputError(
                f"{file.place} has no single characteristic {quoted([name])}. Give --value one of "
                f"{quoted(known, 40)}."
            )
        places += matching
    return [file.characteristics[i] for i in dict.fromkeys(places)] or file.characteristics


def series_of(file: OpenedQdas, characteristic: Characteristic, saved: FileOptions) -> QdasSeries:
    measured = characteristic.measured()
    source = Source(
        path=file.path,
        sha256=file.sha256,
        unit="row",
        values=(characteristic.name,),
        measured_in=characteristic.measured_in,
        notes=(f"Read {quoted([characteristic.name])} from a Q-DAS file.", *file.notes),
        missing=measured.empty,
        options={"value": characteristic.name}
        | ({"encoding": saved.encoding} if saved.encoding else {}),
    )
    warnings: list[Finding] = []
    if measured.excluded:
        warnings.append(
            findings.ValuesExcluded(measured.excluded.total(), sorted(measured.excluded))
        )
    return QdasSeries(measured.origin, measured.offsets, source, warnings)
