"""From a grid to its table: names for the columns, and only the rows that are data."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from bayesgauge.core import file_findings
from bayesgauge.core.errors import InputError
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import quoted, row_numbers, row_ranges
from bayesgauge.io import names
from bayesgauge.io.formats.cells import (
    NUMBER,
    WORDS,
    CellGrid,
    flags,
    is_filled,
    kind_of,
    only_between,
)
from bayesgauge.io.table.bounds import Bounds, find_bounds
from bayesgauge.io.table.headers import named_columns
from bayesgauge.io.table.rows import is_rule
from bayesgauge.io.table.selection import Rows, side_columns
from bayesgauge.io.table.stacked import refuse_stacked_tables
from bayesgauge.io.table.stated_limits import stated_limits, stated_reference
from bayesgauge.io.table.statistic_rows import statistic_rows
from bayesgauge.io.table.summaries import names_trials, summary_rows, summary_word
from bayesgauge.io.table.table import Table


def extract(grid: CellGrid, header: int | None, rows: Rows | None, decimal: str | None) -> Table:
    """The table in `grid`. If `rows` is given, each of them is data, whatever it seems to be."""
    aside = side_columns(grid)
    bounds = find_bounds(grid, header, rows, aside)
    if bounds.stop <= bounds.start:
        raise InputError(f"{grid.place} has no data below its header. Check --header.")
    if rows is None:
        refuse_stacked_tables(grid, bounds, aside, header_given=header is not None)
    columns, filled = named_columns(grid, bounds, aside)
    first = bounds.start + 1 - grid.header_rows
    numbers = np.arange(first, first + len(filled), dtype=np.int32)
    table = Table(grid.place, columns, numbers, grid.sep, decimal, list(grid.notes))
    table.uncalculated = [(i + 1, j + 1) for i, j in grid.unseen.uncalculated]
    table.limits = stated_limits(grid, columns)
    _note_margins(table, grid, bounds)
    keep = filled > 0
    main = replace(table, columns=[column for column in columns if not column.aside])
    if rows is not None:
        keep &= rows.among(numbers)
    elif main.columns:
        keep &= ~_interruptions(main, grid, bounds, filled)
        table.operator_titles = main.operator_titles
        summary, labels = summary_rows(main.columns)
        if len(columns) == 1 and (below := summary[:-1] & keep[1:] & ~summary[1:]).any():
            advice = "a statistic seems to follow. Choose the readings with --rows."
            raise table.cell_error(columns[0], int(below.argmax()), advice)
        if summary.any():
            table.leave_out(summary, f"labelled {quoted(labels, 6)}", among=keep)
            keep &= ~summary
    if not keep.any():
        raise InputError(f"{grid.place} has no rows of readings. Check it, or give --rows.")
    _check_fields(table, grid, bounds, keep)
    table.reference = stated_reference(grid, bounds.start + int(keep.argmax()))
    table = table if keep.all() else table.keep(keep)
    if rows is None:
        table = _without_statistics(table)
    else:
        table.warnings += _statistics_among(table)
    table.warnings += _hidden(table, grid)
    return table


def _without_statistics(table: Table) -> Table:
    statistics = statistic_rows(table)
    if not statistics:
        return table
    keep = ~np.isin(np.arange(len(table.rows)), list(statistics))
    what = f"statistics of the rows above ({', '.join(dict.fromkeys(statistics.values()))})"
    what = what.removesuffix(" (statistics)")
    first = table.columns[0]
    of_units = first.role in ("unit", "sample", "lot") and not names_trials(first)
    label = first.text[next(iter(statistics))].as_py()
    if of_units and len(statistics) == 1 and kind_of(label) == WORDS:  # it may yet be a unit
        raise table.question(
            f"{row_numbers(table.rows[~keep])} seems to hold {what}.",
            [{"rows": row_ranges(rows.tolist())} for rows in (table.rows[keep], table.rows)],
        )
    table.leave_out(~keep, what)
    return table.keep(keep)


def _statistics_among(table: Table) -> list[Finding]:
    """A warning if rows that the user chose seem to be no readings."""
    suspects = np.isin(np.arange(len(table.rows)), list(statistic_rows(table)))
    if main := [column for column in table.columns if not column.aside]:
        suspects |= summary_rows(main)[0]
    if not suspects.any():
        return []
    others = row_ranges(table.rows[~suspects].tolist())
    return [file_findings.StatisticsRead(table.rows[suspects].tolist(), others)]


def _hidden(table: Table, grid: CellGrid) -> list[Finding]:
    """A warning if the table has cells that a person who looks at the sheet does not see."""
    unseen = grid.unseen
    hidden = {i + 1 for span in unseen.hidden_rows for i in span[: grid.height]}
    rows = np.isin(table.rows, list(hidden)) if hidden else np.zeros(1, bool)
    columns = [
        column.label
        for column in table.columns
        if any(column.position - 1 in span for span in unseen.hidden_columns) and column.sample
    ]
    if not rows.any():
        return [file_findings.HiddenCells([], columns, "")] if columns else []
    visible = row_ranges(table.rows[~rows].tolist())
    return [file_findings.HiddenCells(table.rows[rows].tolist(), columns, visible)]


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
            table.left_out |= dict.fromkeys(text, f"{side} the table")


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
        table.left_out.update(dict.fromkeys(table.rows[dropped].tolist(), "text among the data"))
    if any(names.mentions(cell, "operator") for cell in headings):
        table.warnings.append(file_findings.OperatorsInSections(headings))
        table.operator_titles = _title_above(grid, bounds)
        table.operator_titles |= {int(table.rows[i]): x for i, x in lone.items() if x in headings}
    elif headings or titles.any():
        table.warnings.append(file_findings.GroupsInSections(table.rows[dropped].tolist()))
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
        if opens and len(lone) < 1000:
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
