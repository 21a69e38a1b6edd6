"""The rows or the block of cells that the user picks, and side tables that nobody picked."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.io import names
from bayesgauge.io.formats.cells import NUMBER, CellGrid, column_index, kind_of
from bayesgauge.io.table.rows import Row
from bayesgauge.io.table.summaries import summary_word

_OPEN_END = 10**9
_MOST_RECOUNTED = 5000  # lines
_DEPTH, _BREADTH = 300, 200  # where side tables are looked for


class Rows(NamedTuple):
    """Ranges of row numbers, each with its first and last."""

    spans: list[tuple[int, int]]

    @property
    def first(self) -> int:
        return min(first for first, _ in self.spans)

    @property
    def last(self) -> int:
        return max(last for _, last in self.spans)

    def among(self, numbers: Array) -> Array:
        return np.any([(first <= numbers) & (numbers <= last) for first, last in self.spans], 0)


def parse_rows(given: str | Sequence[str] | None) -> Rows | None:
    """The option "5-34", "5-" or "5-7,10-12,15", or a list of such."""
    if given is None:
        return None
    text = ",".join(map(str, given)) if isinstance(given, (list, tuple)) else given
    spans = []
    for piece in text.split(",") if isinstance(text, str) else [""]:
        found = re.fullmatch(r"\s*(\d{1,9})\s*(-)?\s*(\d{1,9})?\s*", piece)
        first = int(found[1]) if found and (found[2] or not found[3]) else 0
        last = int(found[3] or _OPEN_END) if found and found[2] else first
        if not 1 <= first <= last:
            raise InputError(
                f'--rows must be ranges such as "5-34", "5-" or "5-7,10-12", not {given!r}.'
            )
        spans.append((first, last))
    return Rows(spans)


def crop(grid: CellGrid, block: object) -> CellGrid:
    """The grid with every cell outside a block such as "B18:L33" emptied."""
    corner = r"\$?([A-Za-z]{1,3})\$?([1-9]\d{0,8})"
    found = re.fullmatch(f"{corner}:{corner}", block.strip()) if isinstance(block, str) else None
    if not found:
        raise InputError(f'--range must be a block of cells such as "B18:L33", not {block!r}.')
    if grid.header_rows:
        raise InputError("A DataFrame has no cell addresses. Select its rows and columns first.")
    left, right = sorted(map(column_index, (found[1], found[3])))
    top, bottom = sorted(map(int, (found[2], found[4])))
    if top > grid.height or left >= len(grid.columns):
        raise InputError(f"{grid.place} has no cells in {block}. Check --range.")
    bottom = min(bottom, grid.height)
    empty = pa.chunked_array([pa.repeat("", bottom)])
    columns = [
        pa.chunked_array([*empty[: top - 1].chunks, *text[top - 1 : bottom].chunks], pa.string())
        if j >= left
        else empty
        for j, text in enumerate(grid.columns[: right + 1])
    ]
    # The lines of another table may have more fields, or fewer, than most of the file's.
    has_fields = grid.width and bottom - top < _MOST_RECOUNTED
    fields = {i: min(grid.fields(i), len(columns)) for i in range(top - 1, bottom) if has_fields}
    width = Counter(fields.values()).most_common(1)[0][0] if fields else grid.width
    ragged = {i: min(n, len(columns)) for i, n in grid.ragged.items() if top <= i + 1 <= bottom}
    return replace(
        grid,
        columns=columns,
        stored={j: flags[:bottom] for j, flags in grid.stored.items()},
        width=min(width, len(columns)),
        ragged={i: n for i, n in (ragged | fields).items() if n != min(width, len(columns))},
        cut=grid.cut and bottom == grid.height,
    )


def side_columns(grid: CellGrid) -> set[int]:
    """The columns of tables that stand beside the main one, with an empty column between."""
    if not 3 <= len(grid.columns) <= _BREADTH:
        return set()
    cells = [tuple(column[:_DEPTH].to_pylist()) for column in grid.columns]
    numbers = np.array([[kind_of(cell) == NUMBER for cell in column] for column in cells])
    if not numbers.any():
        return set()
    # The longest run of numbers in any column shows which rows the main table has.
    runs = (
        [i for i, _ in run]
        for column in numbers.tolist()
        for is_number, run in groupby(enumerate(column), key=lambda pair: pair[1])
        if is_number
    )
    rows = max(runs, key=len)
    with_header = slice(max(rows[0] - 1, 0), rows[-1] + 1)
    parts = groupby(range(len(cells)), key=lambda j: any(cells[j][with_header]))
    blocks = [list(block) for filled, block in parts if filled]
    # Of the blocks that fill those rows, the main one is headed most like a study.
    tall = [block for block in blocks if numbers[block][:, rows].any(axis=0).mean() > 0.8]
    header = [column[with_header.start] for column in cells]
    main = max(tall, key=lambda x: (_like_a_study([header[j] for j in x]), numbers[x].sum()))
    titles = {_stem(cells[j][with_header.start]) for j in main}
    found = set()
    for block in blocks:
        own = {_stem(cells[j][with_header.start]) for j in block}
        same_again = own <= titles and own != {""}
        only_labels = block < main and (len(block) == 1 or not numbers[block].any())
        if block is not main and not same_again and not only_labels:
            found |= set(block) if _is_apart([cells[j] for j in block], rows) else set()
    return found


def _stem(header: str) -> str:
    return names.key(names.stem_of(header)[0])


def _like_a_study(headers: list[str]) -> bool:
    """Whether they name trials, or parts and their readings, more than they name statistics."""
    roles = [names.role(names.stem_of(header)[0]) for header in headers]
    of_study = sum(role in ("unit", "sample", "trial", "operator", "value") for role in roles)
    return of_study > max(1, roles.count("summary"))


def _is_apart(columns: list[Row], rows: list[int]) -> bool:
    """Whether a block does not run alongside these rows, or is a table in its own right.

    Such a table numbers its own rows, or lists statistics by name.
    """
    used = [i for i in rows if any(column[i] for column in columns)]
    if len(used) < 0.6 * len(rows) or used[-1] - used[0] + 1 < 0.8 * len(rows):
        return True
    labels = [columns[0][i] for i in used]
    has_numbers = any(kind_of(column[used[-1]]) == NUMBER for column in columns[1:])
    counts = sum(label == str(i) for i, label in enumerate(labels, 1)) > len(labels) / 2
    if has_numbers and (counts or any(summary_word(label) == "sure" for label in labels)):
        return True
    return any(sum(summary_word(cell) == "sure" for cell in set(c)) > 1 for c in columns)
