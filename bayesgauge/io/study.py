"""Reading one study, or all the studies in a file."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import pyarrow as pa

from bayesgauge.core.errors import InputError, choice
from bayesgauge.core.study import Source, Study
from bayesgauge.io.build import Group, build, find_groups, trim_statistics
from bayesgauge.io.formats.opening import Readable
from bayesgauge.io.layout import notices
from bayesgauge.io.layout.choose import LAYOUTS, Layout, Request, choose_layout
from bayesgauge.io.layout.column_sets import ColumnSet
from bayesgauge.io.names import quoted
from bayesgauge.io.table.sheets import FileOptions, find_table
from bayesgauge.io.table.table import Table

Columns: TypeAlias = str | int | Sequence[str | int]

MAX_STUDIES = 100_000


def read_study(
    source: Readable,
    *,
    unit: str | int | None = None,
    value: Columns | None = None,
    sheet: str | int | None = None,
    where: Mapping[Any, object] | None = None,
    layout: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    rows: str | None = None,
    trial: str | int | None = None,
    name: str | None = None,
) -> Study:
    r"""Read a gauge study from a file as it was saved. Each option overrides a guess.

    Columns are named by their header or, where no header matches, by their position from 1.
    `Study.source` says what was chosen and what was left out.

    Args:
        source: A path, "-" for standard input, an open file or a DataFrame.
        unit: The column that identifies the units, or "row" if each row is its own.
        value: The column of readings, or several that are trials of one characteristic.
        sheet: A workbook's sheet, by name or by number from 1.
        where: Keep only the rows where these columns have these values.
        layout: "long" (a row per reading), "unit-rows" or "unit-columns".
        sep: The separator of a text file: one character, "tab" or "space".
        decimal: The decimal mark, "." or ",".
        encoding: The encoding of a text file.
        header: The header's row number, or 0 if there is none.
        rows: The rows that are data, as "5-34" or "5-". None of them is taken for a summary.
        trial: The column that numbers the trials.
        name: What the output calls the study; by default the file's name.

    Raises:
        InputError: If the file is bad, can be read in two ways, or holds several studies.

    >>> import io
    >>> read_study(io.StringIO("Part;Trial 1;Trial 2\nA;5,1;5,2\nB;6,3;6,1\n"))
    <Study 'study': 2 units, 4 readings, balanced>
    """
    request = Request(unit, several(value), (), trial, layout, one=True)
    chosen, base = _read_layout(
        source, FileOptions(sheet, where, sep, decimal, encoding, header, rows), request
    )
    if len(chosen.characteristics) > 1:
        found = quoted((_characteristic(column_set) for column_set in chosen.characteristics), 40)
        raise chosen.table.error(
            f"there are {len(chosen.characteristics)} characteristics: {found}. Choose one with "
            "--value, or read them all with read_studies."
        )
    for column in chosen.by:
        raise chosen.table.error(
            f"{quoted([column.label])} names {column.levels.size} characteristics: "
            f"{quoted(column.levels.labels[:1000].to_pylist(), 40)}. Choose one with "
            f"--where {quoted([column.label + '=...'])}, or read them all with read_studies."
        )
    [group] = find_groups(chosen)
    return build(chosen, chosen.characteristics[0], group, name or _stem(base), base)


def read_studies(
    source: Readable,
    *,
    by: Columns | None = None,
    unit: str | int | None = None,
    value: Columns | None = None,
    sheet: str | int | None = None,
    where: Mapping[Any, object] | None = None,
    layout: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    rows: str | None = None,
    trial: str | int | None = None,
    name: str | None = None,
) -> dict[str, Study | InputError]:
    r"""Read a study for each characteristic in a file, and for each group of the columns `by`.

    The options are those of `read_study`, but several `value` columns are separate
    characteristics unless they are plainly trials or `layout` is "unit-rows". With no `value`,
    every numeric characteristic is read. Among several studies, `name` is a prefix.

    Returns:
        The studies by name, in the file's order. One that cannot be read is its `InputError`.

    >>> import io
    >>> list(read_studies(io.StringIO("Part,Bore,Length\nA,5.1,80\nA,5.2,81\nB,6.3,85\nB,6.1,83")))
    ['Bore', 'Length']
    """
    request = Request(unit, several(value), several(by), trial, layout)
    chosen, base = _read_layout(
        source, FileOptions(sheet, where, sep, decimal, encoding, header, rows), request
    )
    groups = []
    for group in find_groups(chosen):
        groups.append(group)
        if len(groups) * len(chosen.characteristics) > MAX_STUDIES:
            raise chosen.table.error(f"there are over {MAX_STUDIES:,} studies. Check --by.")
    lone = len(groups) * len(chosen.characteristics) == 1
    studies: dict[str, Study | InputError] = {}
    for column_set in chosen.characteristics:
        for group in groups:
            wanted = name or _stem(base) if lone else _name(chosen, column_set, group, name)
            called, count = wanted, 1
            while called in studies:
                count += 1
                called = f"{wanted} ({count})"
            try:
                studies[called] = build(chosen, column_set, group, called, base)
            except InputError as error:
                # A fresh error, so that no traceback keeps the whole table in memory.
                studies[called] = InputError(str(error))
    return studies


def several(columns: Columns | None) -> tuple[str | int, ...]:
    if isinstance(columns, Iterable) and not isinstance(columns, str):
        return tuple(columns)
    return () if columns is None else (columns,)


def _read_layout(source: Readable, saved: FileOptions, request: Request) -> tuple[Layout, Source]:
    if request.layout is not None:
        choice("--layout", request.layout, LAYOUTS)

    def understand(table: Table) -> Layout:
        return choose_layout(table, request)

    layout, base = find_table(source, saved, understand)
    notes = trim_statistics(layout) if saved.rows is None else []
    pa.default_memory_pool().release_unused()
    return layout, replace(base, notes=(*base.notes, *notes, *notices.left_out(layout.uses)))


def _stem(source: Source) -> str:
    return Path(source.path).stem or "study"


def _characteristic(column_set: ColumnSet) -> str:
    return column_set.characteristic if len(column_set.columns) > 1 else column_set.name


def _name(layout: Layout, column_set: ColumnSet, group: Group, prefix: str | None) -> str:
    measured = [label for c, label in group.where.items() if c.role == "characteristic"]
    if len(layout.characteristics) > 1:
        measured.append(_characteristic(column_set))
    rest = [f"{c.label}={label}" for c, label in group.where.items() if c.role != "characteristic"]
    return ", ".join(([prefix] if prefix else []) + measured + rest)
