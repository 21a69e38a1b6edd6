"""The limits and the reference that a form states plainly. Limits are never used unasked."""

import re
from collections import defaultdict
from itertools import takewhile

from bayesgauge.io import names
from bayesgauge.io.formats.cells import CellGrid
from bayesgauge.io.standard_names import stated_named
from bayesgauge.io.table.columns import Column

_DEPTH, _BREADTH = 60, 40
_PLAIN_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_IN_ONE_CELL = re.compile(rf"(\D+?)\s*[:=]\s*({_PLAIN_NUMBER})\s*[^\d\s]*")
# Alone, these are as likely to be statistics or characteristics.
_TOO_LOOSE = {"min", "max", "minimum", "maximum", "low", "high", "lo", "hi", "width", "lie"}


def stated_limits(grid: CellGrid, columns: list[Column]) -> dict[str, str]:
    """Each of "lsl", "usl" and "tolerance" for which the grid has one number, and no other."""
    found: dict[str, set[str]] = defaultdict(set)
    shown = list(range(min(len(grid.columns), _BREADTH)))
    rows = grid.block(0, _DEPTH, shown) + grid.block(
        max(_DEPTH, grid.height - _DEPTH), grid.height, shown
    )
    for row in rows:
        cells = [cell for cell in row if cell]
        for j, cell in enumerate(cells):
            if cell[0].isdecimal():
                continue
            if (both := _IN_ONE_CELL.fullmatch(cell)) and (side := _side(both[1])):
                found[side].add(both[2])
            elif side := _side(cell):
                found[side].update(takewhile(_is_number, cells[j + 1 :]))
    for column in columns[:_BREADTH]:
        if side := _side(column.name):
            found[side].update(column.sample)
    return {
        side: value.replace(",", ".").lstrip("+")
        for side, values in found.items()
        for value in values
        if len(values) == 1 and _is_number(value)
    }


def stated_reference(grid: CellGrid, first_row: int) -> str:
    """The one number above the table that follows a label such as "Reference", or ""."""
    shown, values = list(range(min(len(grid.columns), _BREADTH))), set()
    for row in grid.block(0, min(first_row, _DEPTH), shown) if first_row else ():
        cells = [cell for cell in row if cell]
        for j, cell in enumerate(cells):
            if (both := _IN_ONE_CELL.fullmatch(cell)) and stated_named(both[1]) == "reference":
                values.add(both[2])
            elif stated_named(cell) == "reference":
                values.update(takewhile(_is_number, cells[j + 1 :]))
    return values.pop().replace(",", ".") if len(values) == 1 else ""


def _is_number(cell: str) -> bool:
    return re.fullmatch(_PLAIN_NUMBER, cell) is not None


def _side(label: str) -> str:
    side = names.limit_named(label) if len(label) < 40 else ""
    return "" if side == "deviation" or names.key(label) in _TOO_LOOSE else side
