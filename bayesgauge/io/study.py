"""Reading one study, or all the studies in a file."""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from bayesgauge.core.data.study import Source
from bayesgauge.core.design.terms import DESIGN_NAMES
from bayesgauge.core.errors import InputError, choice
from bayesgauge.core.file_findings import ReferenceStandards
from bayesgauge.core.text import quoted
from bayesgauge.io import kinds, notices
from bayesgauge.io.build import Read, build
from bayesgauge.io.formats.opening import Readable
from bayesgauge.io.groups import Group, find_groups
from bayesgauge.io.layout.choose import Choice, NoStudy, choose_layout
from bayesgauge.io.layout.column_sets import ColumnSet
from bayesgauge.io.layout.description import LAYOUTS, Layout, Request
from bayesgauge.io.layout.sections import with_sections_settled
from bayesgauge.io.table.sheets import FileOptions, find_table
from bayesgauge.io.table.table import Table

Columns: TypeAlias = str | int | Sequence[str | int]
Builder: TypeAlias = Callable[[Layout, ColumnSet, Group, str, Source], Read]
"""Makes the study of one characteristic in one group, as `build` does."""

MAX_STUDIES = 100_000


def read_one(source: Readable, saved: FileOptions, request: Request, name: str | None) -> Read:
    (layout, *_), base = read_layout(source, saved, request)
    if len(layout.characteristics) > 1:
        found = quoted((_characteristic(column_set) for column_set in layout.characteristics), 40)
        raise layout.table.error(
            f"there are {len(layout.characteristics)} characteristics: {found}. Choose one with "
            "--value, or read them all with read_studies."
        )
    for column in layout.by:
        raise layout.table.error(
            f"{quoted([column.label])} names {column.levels.size} characteristics: "
            f"{quoted(column.levels.labels[:1000].to_pylist(), 40)}. Choose one with "
            f"--where {quoted([column.label + '=...'])}, or read them all with read_studies."
        )
    [group] = find_groups(layout)
    return build(layout, layout.characteristics[0], group, name or _stem(base), base)


def read_all(
    source: Readable, saved: FileOptions, request: Request, name: str | None
) -> dict[str, Read | InputError]:
    chosen, base = read_layout(source, saved, request)
    return build_all(chosen.layout, base, name)


def build_all(
    layout: Layout, base: Source, name: str | None, build_one: Builder = build
) -> dict[str, Read | InputError]:
    groups = []
    for group in find_groups(layout):
        groups.append(group)
        if len(groups) * len(layout.characteristics) > MAX_STUDIES:
            raise layout.table.error(f"there are over {MAX_STUDIES:,} studies. Check --by.")
    lone = len(groups) * len(layout.characteristics) == 1
    studies: dict[str, Read | InputError] = {}
    for column_set in layout.characteristics:
        for group in groups:
            wanted = name or _stem(base) if lone else _name(layout, column_set, group, name)
            called, count = wanted, 1
            while called in studies:
                count += 1
                called = f"{wanted} ({count})"
            try:
                studies[called] = build_one(layout, column_set, group, called, base)
            except InputError as error:
                # A fresh error, so that no traceback keeps the whole table in memory.
                studies[called] = copy(error)
    return _with_shared_cautions(studies) if not layout.by else studies


def _with_shared_cautions(studies: dict[str, Read | InputError]) -> dict[str, Read | InputError]:
    """If one column shows that the units are standards, they are so for every column."""
    reads = {name: read for name, read in studies.items() if isinstance(read, Read)}
    findings = (finding for read in reads.values() for finding in read.findings)
    standards = next((x for x in findings if isinstance(x, ReferenceStandards)), None)
    if standards is None:
        return studies
    return studies | {
        name: read._replace(
            study=replace(read.study, cautions=(standards.code,)),
            findings=[standards, *(finding for finding in read.findings if not finding.withholds)],
        )
        for name, read in reads.items()
    }


def several(columns: Columns | None) -> tuple[str | int, ...]:
    if isinstance(columns, Iterable) and not isinstance(columns, str):
        return tuple(columns)
    return () if columns is None else (columns,)


def read_layout(source: Readable, saved: FileOptions, request: Request) -> tuple[Choice, Source]:
    if request.layout is not None:
        choice("--layout", request.layout, LAYOUTS)
    if request.design is not None:
        choice("--design", request.design, DESIGN_NAMES)
    if request.design == "one-way" and request.operator is not None:
        raise InputError("A one-way study has no operators. Leave out --operator or --design.")

    def understand(table: Table) -> Choice:
        if saved.sep is None:
            kinds.refuse_split_numbers(table)
        if request.unit is None:
            kinds.refuse_tables_side_by_side(table)
        try:
            chosen = choose_layout(table, request)
            trials = _only_trials(chosen.layout) if saved.rows is None else table
            chosen = chosen if trials is table else choose_layout(trials, request)
        except NoStudy:
            raise kinds.no_study(table, request) from None
        return chosen._replace(layout=with_sections_settled(chosen.layout))

    chosen, base = find_table(source, saved, understand)
    pa.default_memory_pool().release_unused()
    return chosen, replace(base, notes=(*base.notes, *notices.left_out(chosen.layout.spare)))


def _only_trials(layout: Layout) -> Table:
    """With a column a unit, a row such as "Nominal" among numbered trials is no trial."""
    table = layout.table
    labels = [layout.trial] if layout.trial else layout.labels[-1:]
    if not layout.transposed or not labels or len(table.rows) > table.GLANCE:
        return table
    cells = labels[0].text.to_pylist()
    numbered = np.array([not cell or any(map(str.isdecimal, cell)) for cell in cells])
    if numbered.all() or numbered.sum() < max(2, len(cells) / 2):
        return table
    odd = quoted(dict.fromkeys(np.array(cells)[~numbered]), 6)
    table.leave_out(~numbered, f"labelled {odd}", any_label=True)
    return table.keep(numbered)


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
