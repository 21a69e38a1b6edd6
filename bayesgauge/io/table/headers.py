"""The columns of a grid, named by a header of one row or several."""

import re
from collections import Counter
from itertools import pairwise, takewhile

import numpy as np

from bayesgauge.core.numerics.arrays import Array
from bayesgauge.io import names
from bayesgauge.io.formats.cells import NUMBER, WORDS, CellGrid, is_filled, kind_of, whole_number
from bayesgauge.io.table.bounds import Bounds
from bayesgauge.io.table.columns import Column


def named_columns(grid: CellGrid, bounds: Bounds, aside: set[int]) -> tuple[list[Column], Array]:
    """The columns that have a name or a cell, and how many of the main table's each row fills."""
    blank = [""] * len(grid.columns)
    headers, measures, corner = (
        blank if row is None else grid.row(row)
        for row in (bounds.header, bounds.measures, bounds.corner)
    )
    groups = blank if bounds.groups is None else _groups(grid, bounds, headers)
    for j in range(len(corner) - corner.count("")):
        headers[j], groups[j] = corner[j], ""
    if _lacks_corner(grid, bounds, headers):
        headers = ["", *headers[:-1]]
        grid.ragged[bounds.header or 0] = grid.width
    columns: list[Column] = []
    filled = np.zeros(bounds.stop - bounds.start, np.int16)
    group, beyond_gap = "", False
    for j, whole in enumerate(grid.columns):
        text = whole[bounds.start : bounds.stop]
        present = is_filled(text)
        name = " ".join(headers[j].removeprefix("# ").split()) if j == 0 else headers[j]
        if not (name or present.any()):
            group, beyond_gap = "", bool(columns) and bounds.header is not None
            continue
        beyond_gap = beyond_gap and not name and not groups[j]
        apart = j in aside or beyond_gap
        filled += present & (not apart)
        group = " ".join(groups[j].split()) or group
        stored = grid.stored[j][bounds.start : bounds.stop] if j in grid.stored else None
        column = Column(text, j + 1, " ".join(name.split()), group, stored=stored, aside=apart)
        if not name and groups[j]:
            column.name, column.group = group, ""
        if not columns and names.role(column.name or group) in ("unit", "sample", "trial"):
            group = ""
        suffixes = (measures[j], names.split_suffix(name)[1], names.split_suffix(group)[1])
        column.measured_in = next((s.strip("()[] ") for s in suffixes if names.is_measure(s)), "")
        columns.append(column)
    if bounds.header is not None:
        _move_title_of_numbers(columns)
        _spread_merged(columns)
    _label(columns, grid.aliases)
    _restore_repeats(columns)
    return columns, filled


def _groups(grid: CellGrid, bounds: Bounds, headers: list[str]) -> list[str]:
    """The row above the header, with any rows above that which it takes to tell columns apart."""
    top = bounds.groups or 0
    groups = _said_whose(grid.row(top))
    while top > 0:
        pairs = [pair for pair in zip(_spread(groups), headers, strict=True) if all(pair)]
        above = _said_whose(grid.row(top - 1))
        if len(set(pairs)) == len(pairs) or len(set(above[1:]) - {""}) < 2:
            break
        if any(kind_of(cell) == NUMBER or cell.endswith(":") for cell in above):
            break
        spans = zip(_spread(["", *above[1:]]), _spread(["", *groups[1:]]), strict=True)
        groups, top = [" ".join(filter(None, pair)) for pair in spans], top - 1
    bounds.groups = top
    return groups


def _spread(cells: list[str]) -> list[str]:
    spread = cells[:1]
    for cell in cells[1:]:
        spread.append(cell or spread[-1])
    return spread


def _said_whose(cells: list[str]) -> list[str]:
    """A row such as "Operator, A, B", with the word put before each name."""
    title, *rest = cells
    named = set(rest) - {""}
    if names.role(title) != "operator" or len(named) < 2 or any(map(names.role, named)):
        return cells
    return ["", *(cell and f"{title} {cell}" for cell in rest)]


def _lacks_corner(grid: CellGrid, bounds: Bounds, headers: list[str]) -> bool:
    """Whether the header has no field over the row names, as R and pandas print tables."""
    if bounds.header is None or not grid.sep or grid.fields(bounds.header) != grid.width - 1:
        return False
    first, second = (c[bounds.start : bounds.stop][:500].to_pylist() for c in grid.columns[:2])
    first = [cell for cell in first if cell]
    if len(set(first)) < len(first):
        return False
    if names.role(headers[0]) in ("unit", "sample") and len(set(second)) > 0.6 * len(second):
        return False
    worded = all(kind_of(cell) == WORDS for cell in first)
    counted = first in ([str(i + k) for i in range(len(first))] for k in (0, 1))
    return counted or (worded and grid.sep != ",")


def _move_title_of_numbers(columns: list[Column]) -> None:
    """In a form's header "Part no., , , 1, 2, 3", the word is for the numbers to its right.

    That is so if its own column only numbers the lines, while an unnamed one counts the trials.
    """
    unnamed = list(takewhile(lambda column: not column.name, columns[1:]))
    numbered = list(takewhile(lambda c: c.name.isdecimal(), columns[1 + len(unnamed) :]))
    if not unnamed or len(numbered) < 2 or not names.names_units(columns[0].name):
        return
    lines = [cell for cell in columns[0].sample if kind_of(cell) == NUMBER]
    counts_trials = any(min(c.sample.count("1"), c.sample.count("2")) > 1 for c in unnamed)
    if counts_trials and len(set(lines)) == len(lines) > len(columns[0].sample) / 2:
        for column in numbered:
            column.group = columns[0].name
        columns[0].name = ""


def _spread_merged(columns: list[Column]) -> None:
    """Give a header that was merged across several columns of numbers to each of them."""
    given = [names.stem_of(column.name) for column in columns]
    for j, (left, column) in enumerate(pairwise(columns)):
        beside = column.position == left.position + 1 and left.role in ("", "value", "trial")
        if not column.name and left.name and beside and column.numeric and left.numeric:
            stem, number = names.stem_of(left.name)
            # After "Gap 1" and "Gap 2", or after "Trial 3", a blank is something else.
            in_series = j > 0 and given[j - 1][0] == given[j][0] == stem
            if number is None or left.role or not (in_series or names.names_trials(stem)):
                column.name, column.measured_in = left.name, left.measured_in


def _restore_repeats(columns: list[Column]) -> None:
    """pandas writes the repeated headers "T1, T2, T1, T2" as "T1, T2, T1.1, T2.1".

    They get their names back, and keep those labels.
    """
    given = {column.name for column in columns}
    marked = {c: found[1] for c in columns if (found := re.fullmatch(r"(.+)\.[1-9]", c.name))}
    repeats = {column: name for column, name in marked.items() if name in given}
    if len(set(repeats.values())) > 1 and len(repeats) == len(marked):
        for column, name in repeats.items():
            column.name = name


def _label(columns: list[Column], aliases: dict[int, str]) -> None:
    uses = Counter(column.name for column in columns)
    for column in columns:
        needs_group = uses[column.name] > 1 or whole_number(column.name) is not None
        column.label = f"{column.group} {column.name}".strip() if needs_group else column.name
    uses = Counter(column.label for column in columns)
    for column in columns:
        if not column.name:
            column.label = aliases.get(column.position - 1, f"column {column.position}")
        elif uses[column.label] > 1:
            column.label += f" (column {column.position})"
