"""From a grid to its table: names for the columns, and only the rows that are data."""

import re
from collections import Counter

import numpy as np
import pyarrow.compute as pc

from bayesgauge.core import findings
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics import Array
from bayesgauge.core.text import quoted, row_numbers
from bayesgauge.io import names
from bayesgauge.io.formats.cells import (
    NUMBER,
    WORDS,
    CellGrid,
    flags,
    is_filled,
    kind_of,
    only_between,
    whole_number,
)
from bayesgauge.io.table.bounds import Bounds, find_bounds
from bayesgauge.io.table.columns import Column
from bayesgauge.io.table.rows import is_rule
from bayesgauge.io.table.summaries import summary_rows, summary_word
from bayesgauge.io.table.table import Table


def extract(
    grid: CellGrid, header: int | None, rows: tuple[int, int | None] | None, decimal: str | None
) -> Table:
    """The table in `grid`. If `rows` is given, every row in that range is data."""
    bounds = find_bounds(grid, header, rows)
    if bounds.stop <= bounds.start:
        raise InputError(f"{grid.place} has no data below its header. Check --header.")
    columns, filled = _columns(grid, bounds)
    first = bounds.start + 1 - grid.header_rows
    numbers = np.arange(first, first + len(filled), dtype=np.int32)
    table = Table(grid.place, columns, numbers, grid.sep, decimal, list(grid.notes))
    _note_margins(table, grid, bounds)
    keep = filled > 0
    if rows is None and columns:
        keep &= ~_interruptions(table, grid, bounds, filled)
        summary, labels = summary_rows(columns)
        if len(columns) == 1 and (below := summary[:-1] & keep[1:] & ~summary[1:]).any():
            advice = "a statistic seems to follow. Choose the readings with --rows."
            raise table.cell_error(columns[0], int(below.argmax()), advice)
        if summary.any():
            keep &= ~summary
            table.notes.append(
                f"Left out {row_numbers(numbers[summary])}, not readings: {quoted(labels, 6)}."
            )
    if not keep.any():
        raise InputError(f"{grid.place} has no rows of readings. Check it, or give --rows.")
    _check_fields(table, grid, bounds, keep)
    return table if keep.all() else table.keep(keep)


def _columns(grid: CellGrid, bounds: Bounds) -> tuple[list[Column], Array]:
    """The columns that have a name or a cell, and how many cells each row has."""
    blank = [""] * len(grid.columns)
    headers, groups, measures = (
        blank if row is None else grid.row(row)
        for row in (bounds.header, bounds.groups, bounds.measures)
    )
    if _lacks_corner(grid, bounds, headers):
        headers = ["", *headers[:-1]]
        grid.ragged[bounds.header or 0] = grid.width
    columns: list[Column] = []
    filled = np.zeros(bounds.stop - bounds.start, np.int16)
    group = ""
    for j, whole in enumerate(grid.columns):
        text = whole[bounds.start : bounds.stop]
        present = is_filled(text)
        name = " ".join(headers[j].removeprefix("# ").split()) if j == 0 else headers[j]
        if not (name or present.any()):
            group = ""
            continue
        filled += present
        group = " ".join(groups[j].split()) or group
        stored = grid.stored[j][bounds.start : bounds.stop] if j in grid.stored else None
        column = Column(text, j + 1, " ".join(name.split()), group, stored=stored)
        if not name and groups[j]:
            column.name, column.group = group, ""
        if not columns and names.role(column.name or group) in ("unit", "sample", "trial"):
            group = ""
        suffixes = (measures[j], names.split_suffix(name)[1], names.split_suffix(group)[1])
        column.measured_in = next((s.strip("()[] ") for s in suffixes if names.is_measure(s)), "")
        columns.append(column)
    if bounds.header is not None:
        _spread_merged(columns)
    _label(columns, grid.aliases)
    return columns, filled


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


def _spread_merged(columns: list[Column]) -> None:
    """Give a header that was merged across several columns of numbers to each of them."""
    for left, column in zip(columns, columns[1:], strict=False):  # noqa: RUF007
        beside = column.position == left.position + 1 and left.role in ("", "value", "trial")
        if not column.name and left.name and beside and column.numeric and left.numeric:
            numbered = names.stem_of(left.name)[1] is not None and not left.role
            if not (numbered and names.names_trials(names.stem_of(left.name)[0])):
                column.name, column.measured_in = left.name, left.measured_in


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


def _note_margins(table: Table, grid: CellGrid, bounds: Bounds) -> None:
    top = min(row for row in (bounds.groups, bounds.header, bounds.start) if row is not None)
    shown = list(range(min(len(grid.columns), 20)))
    if bounds.header is None:
        table.notes.append("There is no header, so columns go by their numbers.")
    for start, stop, side in ((0, top, "above"), (bounds.stop, grid.height, "below")):
        block = grid.block(start, min(stop, start + 2000), shown) if stop > start else []
        text = [start + i + 1 - grid.header_rows for i, row in enumerate(block) if not is_rule(row)]
        if text and text[0] > 0:
            last = text[-1] if len(block) == stop - start else stop - grid.header_rows
            span = f"row {last}" if last == text[0] else f"rows {text[0]} to {last}"
            table.notes.append(f"Left out {span}, {side} the table.")


def _interruptions(table: Table, grid: CellGrid, bounds: Bounds, filled: Array) -> Array:
    """Rows among the data that are comments, rules, section titles or the header again."""
    first = table.columns[0]
    dropped = np.zeros(len(filled), bool)
    titles = np.zeros_like(dropped)
    if only_between(first.text, "0", "9"):
        return dropped
    for opening in ("# ", "--", "==", "//"):
        if (found := flags(pc.starts_with(first.text, opening))).any():
            pattern = r"^(# \D|// |[-=]{4,}$)"
            dropped[found] = flags(pc.match_substring_regex(first.text.filter(found), pattern))
    named = [c for c in table.columns if c.numeric and kind_of(c.name) == WORDS][:2]
    if named:
        titles = np.all([flags(pc.equal(c.text, c.name)) for c in named], axis=0)
    if first.name and len(table.columns) > 1 and not named:
        titles = flags(pc.equal(first.text, first.name))
    lone = _section_titles(table, filled, dropped)
    dropped[list(lone)] = True
    headings = [cell for cell in lone.values() if not cell.startswith("#")]
    dropped |= titles
    if dropped.any():
        table.notes.append(f"Left out {row_numbers(table.rows[dropped])}: text among the data.")
    if any(names.mentions(cell, "operator") for cell in headings):
        table.warnings.append(findings.OperatorsInSections(headings))
        table.operator_titles = _title_above(grid, bounds)
        table.operator_titles |= {int(table.rows[i]): x for i, x in lone.items() if x in headings}
    elif headings or titles.any():
        table.warnings.append(findings.GroupsInSections(table.rows[dropped].tolist()))
    return dropped


def _title_above(grid: CellGrid, bounds: Bounds) -> dict[int, str]:
    """The first section's title, if it stands alone above the header and names an operator."""
    top = min(row for row in (bounds.groups, bounds.header, bounds.start) if row is not None)
    rows = grid.block(max(top - 2, 0), top, list(range(min(len(grid.columns), 20)))) if top else []
    lone = [row[0] for row in rows if not any(row[1:]) and names.mentions(row[0], "operator")]
    return {0: lone[-1]} if lone else {}


def _section_titles(table: Table, filled: Array, dropped: Array) -> dict[int, str]:
    """Rows that hold only a text in the first column, and are not a unit with no readings."""
    first, found = table.columns[0], {}
    lone = np.flatnonzero((filled == 1) & is_filled(first.text) & ~dropped)
    if len(table.columns) < 2 or not lone.size:
        return {}
    for index, cell in zip(lone.tolist(), first.text.take(lone).to_pylist(), strict=True):
        if kind_of(cell) != WORDS:
            continue
        # A title stands after a gap, and labels that were seen before come round again under it.
        opens = 0 < index < len(filled) - 1 and not filled[index - 1] and filled[index + 1] > 1
        if opens and len(lone) < 1000 and first.role not in ("operator", "characteristic"):
            earlier = first.text[:index]
            again = (
                first.text[index + 1].as_py() and earlier.index(first.text[index + 1]).as_py() >= 0
            )
            opens = bool(again) and earlier.index(cell).as_py() < 0
        else:
            opens = False
        if opens and summary_word(cell) == "sure":
            advice = "seems to head a table of statistics. Choose the readings with --rows."
            raise table.cell_error(first, index, f"{quoted([cell])} {advice}")
        aside = first.numeric or names.mentions(cell, "operator") or cell.startswith("#")
        if opens or (aside and first.role != "operator"):
            found[index] = cell
    return found


def _check_fields(table: Table, grid: CellGrid, bounds: Bounds, keep: Array) -> None:
    """Refuse lines of a text file whose fields cannot be lined up with the columns."""
    if not grid.sep:
        return
    odd = {i: n for i, n in grid.ragged.items() if bounds.start <= i < bounds.stop}
    odd = {i: n for i, n in odd.items() if keep[i - bounds.start]}
    last = grid.height - 1
    if grid.cut and list(odd) == [last] and odd[last] < grid.width:
        raise InputError(
            f"{grid.place} ends in the middle of row {last + 1}, so it seems to be truncated. "
            "Export it again, or complete that row."
        )
    if grid.sep == " ":
        table.short = [i + 1 for i, count in odd.items() if count < grid.width]
    allowed = grid.width if bounds.header is None else grid.fields(bounds.header)
    if bounds.groups is not None:
        allowed = max(allowed, grid.fields(bounds.groups))
    long = [i for i, count in odd.items() if count > allowed]
    if bounds.header is None and grid.sep != " " and len(long) > len(keep) / 10:
        return  # units with different numbers of readings
    if grid.width > allowed:
        long += (np.flatnonzero(keep[:200]) + bounds.start).tolist()
    for index in sorted(long):
        cells = grid.row(index)[: grid.fields(index)]
        spilled = any(kind_of(cell) == NUMBER for cell in cells[allowed:])
        # With a last column that is often empty, a decimal comma spills nothing but that.
        shifted = len(cells) > grid.width and grid.sep == "," and _splits_a_number(table, cells)
        if spilled or shifted:
            cause = {",": "a decimal comma", " ": "a space in a label"}.get(
                grid.sep, "a lost header"
            )
            raise InputError(
                f"{grid.place}, row {index + 1}: {quoted([grid.sep.join(cells)])} has "
                f"{len(cells)} fields, where {allowed} are expected. Look for {cause}; correct "
                "the row or the header, or give --sep."
            )


def _splits_a_number(table: Table, cells: list[str]) -> bool:
    pairs = (cells[c.position - 1 : c.position + 1] for c in table.columns if c.kind == "real")
    return any(re.fullmatch(r"-?\d+,\d+", ",".join(pair)) for pair in pairs)


def parse_rows(rows: object) -> tuple[int, int | None] | None:
    """The option "5-34" or "5-" as numbers."""
    if rows is None:
        return None
    found = (
        re.fullmatch(r"\s*(\d{1,9})\s*-\s*(\d{0,9})\s*", rows) if isinstance(rows, str) else None
    )
    if not found or int(found[1]) < 1 or (found[2] and int(found[2]) < int(found[1])):
        raise InputError(f'--rows must be a range such as "5-34" or "5-", not {rows!r}.')
    return int(found[1]), int(found[2]) if found[2] else None
