"""Reading one study, or all the studies in a file."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import pyarrow as pa

from bayesgauge.core.errors import InputError, choice
from bayesgauge.core.study import Source, Study
from bayesgauge.io import notices
from bayesgauge.io.build import Group, build, find_groups, trim_statistics
from bayesgauge.io.families import Family
from bayesgauge.io.layout import LAYOUTS, Plan, Request, make_plan
from bayesgauge.io.names import quoted
from bayesgauge.io.opening import Readable
from bayesgauge.io.sheets import Saved, interpret
from bayesgauge.io.table import Table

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
    plan, base = _plan(source, Saved(sheet, where, sep, decimal, encoding, header, rows), request)
    if len(plan.characteristics) > 1:
        found = quoted((_characteristic(family) for family in plan.characteristics), 40)
        raise plan.table.error(
            f"there are {len(plan.characteristics)} characteristics: {found}. Choose one with "
            "--value, or read them all with read_studies."
        )
    for column in plan.by:
        raise plan.table.error(
            f"{quoted([column.label])} names {column.levels.size} characteristics: "
            f"{quoted(column.levels.labels[:1000].to_pylist(), 40)}. Choose one with "
            f"--where {quoted([column.label + '=...'])}, or read them all with read_studies."
        )
    [group] = find_groups(plan)
    return build(plan, plan.characteristics[0], group, name or _stem(base), base)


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
    plan, base = _plan(source, Saved(sheet, where, sep, decimal, encoding, header, rows), request)
    groups = []
    for group in find_groups(plan):
        groups.append(group)
        if len(groups) * len(plan.characteristics) > MAX_STUDIES:
            raise plan.table.error(f"there are over {MAX_STUDIES:,} studies. Check --by.")
    lone = len(groups) * len(plan.characteristics) == 1
    studies: dict[str, Study | InputError] = {}
    for family in plan.characteristics:
        for group in groups:
            wanted = name or _stem(base) if lone else _name(plan, family, group, name)
            called, count = wanted, 1
            while called in studies:
                count += 1
                called = f"{wanted} ({count})"
            try:
                studies[called] = build(plan, family, group, called, base)
            except InputError as error:
                # A fresh error, so that no traceback keeps the whole table in memory.
                studies[called] = InputError(str(error))
    return studies


def several(columns: Columns | None) -> tuple[str | int, ...]:
    if isinstance(columns, Iterable) and not isinstance(columns, str):
        return tuple(columns)
    return () if columns is None else (columns,)


def _plan(source: Readable, saved: Saved, request: Request) -> tuple[Plan, Source]:
    if request.layout is not None:
        choice("--layout", request.layout, LAYOUTS)

    def understand(table: Table) -> Plan:
        return make_plan(table, request)

    plan, base = interpret(source, saved, understand)
    notes = trim_statistics(plan) if saved.rows is None else []
    pa.default_memory_pool().release_unused()
    return plan, replace(base, notes=(*base.notes, *notes, *notices.left_out(plan.uses)))


def _stem(source: Source) -> str:
    return Path(source.path).stem or "study"


def _characteristic(family: Family) -> str:
    return family.characteristic if len(family.columns) > 1 else family.name


def _name(plan: Plan, family: Family, group: Group, prefix: str | None) -> str:
    measured = [label for c, label in group.where.items() if c.role == "characteristic"]
    if len(plan.characteristics) > 1:
        measured.append(_characteristic(family))
    rest = [f"{c.label}={label}" for c, label in group.where.items() if c.role != "characteristic"]
    return ", ".join(([prefix] if prefix else []) + measured + rest)
