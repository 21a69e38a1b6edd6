"""Reading every study of standards in a file, a frame or an array."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesgauge.core.data.limits import Limits
from bayesgauge.core.data.study import Source
from bayesgauge.core.errors import InputError, choice
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.standards.study import (
    StandardsDesign,
    StandardsStudy,
    Stated,
    linearity_study,
    type1_study,
)
from bayesgauge.core.text import quoted
from bayesgauge.core.user_arrays import as_numbers, checked
from bayesgauge.io import kinds
from bayesgauge.io.formats.opening import OpenedQdas, Readable, open_qdas, rereadable
from bayesgauge.io.formats.qdas import Characteristic
from bayesgauge.io.layout.description import LAYOUTS
from bayesgauge.io.qdas_series import choose_characteristics, series_of
from bayesgauge.io.standards.linearity import plan_linearity
from bayesgauge.io.standards.series import Planned, Studies, Wanted, read_planned, without_side_rows
from bayesgauge.io.standards.type1 import plan_type1
from bayesgauge.io.table.sheets import FileOptions, find_table
from bayesgauge.io.table.table import Table


class _DecimalCommas(Exception):
    """What was split into two columns is one column of numbers with decimal commas."""


def read_standards(
    design: StandardsDesign,
    source: Readable,
    saved: FileOptions,
    wanted: Wanted,
    name: str | None = None,
) -> Studies:
    r"""Read the studies of this `design` in a file or a frame. Among several, `name` is a prefix.

    >>> import io
    >>> text = io.StringIO("Bore,Length\n25.01,80.2\n25.02,80.1\n25.01,80.3\n")
    >>> list(read_standards("type1", text, FileOptions(), Wanted()))
    ['Bore', 'Length']
    """
    if wanted.layout is not None:
        choice("--layout", wanted.layout, LAYOUTS)
    source = rereadable(source)
    if design == "type1" and (file := open_qdas(source, saved.encoding)):
        if wanted.by or wanted.layout:
            raise InputError(f"{file.place} is a Q-DAS file. Leave out --by and --layout.")
        chosen = choose_characteristics(file, wanted.value, saved)
        planned = [Planned(x.name, partial(_from_qdas, file, x, saved)) for x in chosen]
        return read_planned(planned, Source(file.path, file.sha256), name)

    def understand(table: Table) -> list[Planned]:
        if saved.sep is None:
            _refuse_split_numbers(table, saved.decimal)
        table = table if saved.rows else without_side_rows(table)
        if design == "linearity":
            return plan_linearity(table, wanted)
        return plan_type1(
            table, wanted, saved.header is not None or isinstance(source, pd.DataFrame)
        )

    try:
        planned, base = find_table(source, saved, understand)
    except _DecimalCommas:
        saved = replace(saved, sep=";", decimal=",")
        planned, base = find_table(source, saved, understand)
        note = (
            'Each line was read as one number with a decimal comma. If it is two, give --sep ",".'
        )
        base = replace(base, notes=(*base.notes, note))
    if not planned:
        raise InputError("No row of the table holds readings. Check --value and --layout.")
    return read_planned(planned, replace(base, options=base.options | wanted.options), name)


def _refuse_split_numbers(table: Table, decimal: str | None) -> None:
    try:
        kinds.refuse_split_numbers(table)
    except InputError:
        if len(table.columns) == 2 and decimal not in (".", "point"):
            raise _DecimalCommas from None
        raise


def type1_of_array(readings: ArrayLike, name: str | None = None) -> Studies:
    """One study from a series of readings, or one from each column of a table of them."""
    values = as_numbers("The readings", readings)
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(
            "Give the readings as a list of numbers, or as a table with a column for each "
            "characteristic."
        )
    if values.ndim == 1 or 1 in values.shape:
        return read_planned([Planned("", partial(type1_study, values.ravel()))], Source(), name)
    planned = [
        Planned(f"column {position}", partial(type1_study, column))
        for position, column in enumerate(values.T, 1)
    ]
    return read_planned(planned, Source(), name)


def linearity_of_array(readings: ArrayLike, reference: object, name: str | None = None) -> Studies:
    """A study from readings and a reference for each; or for each row or column of a table."""
    if not is_listed(reference):
        raise InputError(
            "An array of readings needs the standards' values as a list, as in reference=[2, 4]: "
            "one for each reading, or for each row of readings."
        )
    values, stated = as_numbers("The readings", readings), references_of(reference)
    references = _one_for_each(values, stated)
    read = partial(linearity_study, values.ravel(), references.ravel())
    return read_planned([Planned("", read)], Source(), name)


def is_listed(reference: object) -> bool:
    """Whether `reference` gives the standards' values, and is not the name of their column."""
    return isinstance(reference, Iterable) and not isinstance(reference, str)


def references_of(reference: object) -> Array:
    return checked("reference", as_numbers("The references", reference))


def _one_for_each(values: Array, stated: Array) -> Array:
    """If a table is square, its standards lie the way in which the readings are nearer to them."""
    if stated.shape == values.shape:
        return stated
    ways = []
    if values.ndim == 2 and stated.ndim == 1:
        ways = [
            x for x in (stated[:, None], stated[None, :]) if x.size == values.shape[x.shape[0] == 1]
        ]
    if not ways:
        raise InputError(
            f"There are {stated.size} references for readings of shape {values.shape}. Give one "
            "for each reading, or for each row of readings."
        )
    nearest = min(ways, key=lambda references: float(np.nansum(np.abs(values - references))))
    return np.broadcast_to(nearest, values.shape)


def _from_qdas(
    file: OpenedQdas, characteristic: Characteristic, saved: FileOptions
) -> StandardsStudy:
    series = series_of(file, characteristic, saved)
    reference, resolution = characteristic.reference, characteristic.resolution
    limits = characteristic.limits
    try:
        study = type1_study(series.offsets, series.origin)
        stated = Stated(Limits(*limits), reference, resolution=resolution).checked()
    except InputError as error:
        raise InputError(f"{file.place}, {quoted([characteristic.name])}: {error}") from error
    return replace(study, source=series.source, doubts=tuple(series.warnings), stated=stated)
