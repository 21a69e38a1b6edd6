"""Who could have taken the readings, once the units are known."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayesgauge.core import file_findings
from bayesgauge.io import names
from bayesgauge.io.layout import structure
from bayesgauge.io.layout.clues import Clue, Weighed
from bayesgauge.io.layout.column_sets import ColumnSet, find_column_sets, header_blocks, tag
from bayesgauge.io.layout.description import UNIT_ROWS, Layout
from bayesgauge.io.layout.uses import Use, label_role
from bayesgauge.io.table.columns import Column, combine, pair_counts

_MOST_UNNAMED = 10  # labels, for a column to be taken for operators without a name that says so
_FAR_APART = 3**2  # a ratio of variances


def list_operators(layout: Layout) -> list[Weighed]:
    table, stated = layout.table, layout.design != "auto"
    if layout.design is None or layout.operator:
        return [Weighed(layout, [Clue.STATED])]
    if named := [column for column in layout.labels if label_role(column) == "operator"]:
        return [Weighed(replace(layout, operator=c), [Clue.OPERATORS_NAMED]) for c in named]
    called_so = [
        c for c, role in layout.spare.items() if c.role == "operator" and role.use is not Use.CELL
    ]
    if table.operator_titles or called_so:
        return [Weighed(layout, [Clue.OPERATORS_NAMED])]
    if in_headers := _from_blocks(layout, stated) or _from_headers(layout, stated):
        return in_headers
    if layout.request.has_factors:  # Whoever names the factors would have named this one too.
        return [Weighed(layout, [])]
    found = [] if any(f.operators for f in layout.characteristics) else [*_from_structure(layout)]
    return found if found and stated else [*found, Weighed(layout, [])]


def blocks_in(layout: Layout, columns: list[Column]) -> list[list[Column]]:
    """As `header_blocks`. But "Part 1, Part 1, Part 2, Part 2" has a part's trials side by side."""
    blocks = header_blocks(columns)
    is_side_by_side = bool(blocks) and blocks[1][0].position < blocks[0][1].position
    return [] if layout.transposed and is_side_by_side else blocks


def _from_blocks(layout: Layout, stated: bool) -> list[Weighed]:
    """Blocks under the same headers are probably operators, but nothing says so."""
    by_set = [blocks_in(layout, column_set.columns) for column_set in layout.characteristics]
    if not all(by_set):
        return []
    if not stated and not by_set[1:] and _are_far_apart(layout, by_set[0]):
        raise layout.table.question(
            "the same headers come again, over readings of something else.",
            [{"layout": layout.shape, "value": [c.option for c in block]} for block in by_set[0]],
        )
    whose = {
        column: f"block {number}"
        for blocks in by_set
        for number, block in enumerate(blocks, 1)
        for column in block
    }
    assumed = [file_findings.BlocksAssumed(len(by_set[0]))]
    crossed = replace(layout, operator_of=whose, warnings=[*layout.warnings, *assumed])
    return (
        [Weighed(crossed, [Clue.STATED])] if stated else [Weighed(crossed, []), Weighed(layout, [])]
    )


def _are_far_apart(layout: Layout, blocks: list[list[Column]]) -> bool:
    """Whether the blocks differ far more than the readings within one, as no operators do."""
    by_block = [layout.table.glance(block).ravel() for block in blocks]
    which = np.repeat(np.arange(len(blocks)), [values.size for values in by_block])
    between, within, _ = structure.between_and_within(np.concatenate(by_block), which)
    return between > _FAR_APART * within


def _from_headers(layout: Layout, stated: bool) -> list[Weighed]:
    """Each set of columns, or each column, may be one operator's: "Ann 1", "Ann 2", "Bo 1"."""
    table, columns = layout.table, sorted(layout.readings, key=lambda column: column.position)
    sets = find_column_sets(columns) or [ColumnSet(column.label, [column]) for column in columns]
    whose = {c: bare_name(found.characteristic) for found in sets for c in found.columns}
    first, *others = (found.operators for found in layout.characteristics)
    if len(first) > 1 and others.count(first) * len(first) + len(first) == len(sets):
        return []  # one word tells the operators apart, and every characteristic has them all
    if layout.transposed or not 2 <= len(sets) <= _MOST_UNNAMED or len(whose) < len(columns):
        return []
    if not stated and not structure.alike(table, columns):
        return []
    trials = [ColumnSet("trial", columns)]
    joined = replace(layout, shape=UNIT_ROWS, characteristics=trials, operator_of=whose)
    if stated or all(tag(column, "operator") for column in columns):
        return [Weighed(joined, [Clue.STATED if stated else Clue.OPERATORS_NAMED])]
    if len(layout.characteristics) > 1 and structure.repeats_agree(table, columns, layout.cells):
        return [Weighed(joined, [Clue.AGREE_BY_PART]), Weighed(layout, [])]
    perhaps = [file_findings.PerhapsOperators([found.characteristic for found in sets])]
    return (
        [Weighed(replace(layout, warnings=[*layout.warnings, *perhaps]), [])]
        if len(columns) > len(sets)
        else []
    )


def _from_structure(layout: Layout) -> Iterator[Weighed]:
    """Columns of unknown name whose few labels cross the units, with repeats under each."""
    units, in_rows = layout.cells, layout.shape != UNIT_ROWS
    others = [column for column in layout.labels if label_role(column) != "trial"]
    for column in layout.labels:
        if label_role(column) or column.levels.size > _MOST_UNNAMED or column.codes.min() < 0:
            continue
        sizes = pair_counts(units, column.codes)
        repeats = not in_rows or sizes.max() > 1
        crossing = sizes.size > 0.8 * (units.max() + 1) * column.levels.size
        if layout.design == "auto" and not (repeats and crossing):
            continue
        cells = (combine(units, other.codes) for other in others if other is not column)
        once = any(pair_counts(codes, column.codes).max() == 1 for codes in cells)
        counting = [Clue.COUNTS_TRIALS] if in_rows and once and structure.counts_up(column) else []
        assumed = [file_findings.OperatorsAssumed(column.label, column.levels.labels.to_pylist())]
        yield Weighed(
            replace(layout, operator=column, warnings=[*layout.warnings, *assumed]),
            [Clue.CROSSES, *counting],
        )


def bare_name(title: str) -> str:
    """A name without the word for operator before it."""
    first, *rest = re.split(r"[\s:_=#-]+", title.strip(), maxsplit=1)
    return rest[0] if rest and rest[0] and names.mentions(first, "operator") else title
