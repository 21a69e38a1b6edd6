"""What each column is for, judged by its name and by how its cells fall among the rows."""

import re

import numpy as np

from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics import Array
from bayesgauge.core.text import quoted
from bayesgauge.io import names
from bayesgauge.io.formats.cells import NUMBER, kind_of
from bayesgauge.io.table.columns import Column, combine, pair_counts, sizes_of, varies_within
from bayesgauge.io.table.summaries import summary_word
from bayesgauge.io.table.table import Table

Uses = dict[Column, str]

_LABELLING = ("sample", "lot", "trial", "operator", "order", "factor", "characteristic")


def first_uses(table: Table, columns: list[Column], wide: bool) -> Uses:
    """Each column's use as far as it shows without knowing the units: a role, or "" if open."""
    uses = {column: _use(table, column) for column in columns}
    stated = wide or "summary" in uses.values()
    letters = sum(len(column.name) == 1 for column in columns) > 3
    headers = {names.words(column.name) for column in table.columns} - {()}
    for column in columns:
        if uses[column] or not column.numeric:
            continue
        # "Bore mean" beside "Bore".
        parts = names.words(column.name)
        rest = tuple(word for word in parts if not names.mentions(word, "summary", "spec"))
        if rest != parts and rest in headers:
            uses[column] = "summary"
        if not stated:
            continue
        word = summary_word(column.name) and not (letters and len(column.name) == 1)
        if word or (wide and names.mentions(column.name, "summary", "spec")):
            uses[column] = "summary"
    return uses


def _use(table: Table, column: Column) -> str:
    role, kind = column.role, column.kind
    if kind in ("empty", "date"):
        return kind
    if kind == "text" and all(map(names.is_measure, column.sample)):
        spelled = any(len(cell) > 1 for cell in column.sample) or not column.varies
        if spelled and names.key(column.name) in ("unit", "units", "uom", "einheit"):
            return "measure"
    if not column.name and table.has_header and _is_aside(table, column):
        return "note"
    if role == "value":
        return ""
    if role == "time":
        return "date" if kind == "text" or _only_rises(table, column) else ""
    if role in _LABELLING and kind == "real":
        if role in ("sample", "lot") and _regular(column):
            return role
        return "date" if role == "order" else ""
    if not role and kind == "whole" and _is_stamp(table, column):
        return "date"
    if role in ("factor", "characteristic") and kind == "whole":
        return role if _regular(column) else ""
    return role


def _is_aside(table: Table, column: Column) -> bool:
    """Whether an unnamed column stands to the right of the table, beyond an empty one."""
    left = [c.position for c in table.columns if c.position < column.position]
    named = [c.position for c in table.columns if c.name and c.position < column.position]
    return bool(named) and sum(p >= named[-1] for p in left) < column.position - named[-1]


def _is_stamp(table: Table, column: Column) -> bool:
    """Whether it holds rising dates such as 20240131, or seconds or milliseconds since 1970."""
    stamp = r"20\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?|1[4-9]\d{8}(\d{3})?"
    return all(re.fullmatch(stamp, cell) for cell in column.sample) and _only_rises(table, column)


def _only_rises(table: Table, column: Column) -> bool:
    values = table.numbers(column).values
    return bool((np.diff(values[~np.isnan(values)]) >= 0).all())


def _regular(column: Column) -> bool:
    """Whether whole numbers fall as labels do: counted from 1, in blocks, or equally often."""
    if column.zero_padded or column.numbers_rows:
        return True
    if len(set(column.sample)) == len(column.sample) == len(column.text):
        return False
    codes, counts = column.levels.codes, column.counts
    in_blocks = np.count_nonzero(np.diff(codes)) + 1 == len(counts) <= 0.6 * len(codes)
    return bool(in_blocks or (counts.min() > 1 and counts.max() <= 1.25 * counts.min()))


def repeats(column: Column) -> bool:
    return bool(column.levels.size and column.counts.max() > 1)


def stands_apart(table: Table, column: Column, others: list[Column]) -> bool:
    """Whether a column of whole numbers labels the rows, given the readings beside it."""
    if column.kind != "whole" or not others:
        return False
    if column.zero_padded:
        return True
    own = table.numbers(column).values
    rest = np.concatenate([table.numbers(other).values[:5000] for other in others[:50]])
    own, rest = own[~np.isnan(own)], rest[~np.isnan(rest)]
    if not own.size or not rest.size:
        return False
    low, high = rest.min(), rest.max()
    gap = np.median(np.maximum(low - own, own - high))
    counts_up = own.size == len(column.text) and (np.diff(own) == 1).all() and column.numbers_rows
    fractions = all(other.kind == "real" for other in others)
    if gap > max(3 * (high - low), 0.1 * abs(high)) or (fractions and gap > (high - low) / 2):
        return True
    if (counts_up and (own.size > 4 or gap > 0)) or (
        fractions and column.numbers_rows and own.size > 2
    ):
        return True
    if (counts_up or gap > (high - low) / 2) and not column.name:
        raise table.error(
            f"column {column.position} could label the rows, or hold readings. Name the labels "
            "with --unit, or each column of readings with --value."
        )
    return bool(counts_up)


def named_unit(table: Table, uses: Uses, wide: bool) -> Column | None:
    """The column whose name says that it identifies the units."""
    for role in ("unit", "sample", "lot"):
        found = [c for c, use in uses.items() if use == role and c.varies]
        if role != "unit" and not wide:
            # "ID" or "Sample" may only count the rows.
            found = [c for c in found if repeats(c) or not c.numbers_rows]
        if not found:
            continue
        twins = [c for c in found[1:] if c.name == found[0].name]
        if any(not twin.text.equals(found[0].text) for twin in twins):
            raise table.error(
                f"there are several columns {quoted([found[0].name])}, as if tables stood side by "
                "side. Put them one below the other, or choose one with --unit and --value."
            )
        rivals = [c for c in found[1:] if not same_partition(c, found[0])]
        if role != "unit":
            rivals += [
                c
                for c, use in uses.items()
                if (use in ("", "factor", "date", "lot") and c is not found[0] and not wide)
                and (c.kind == "text" or (c.kind == "whole" and _regular(c)))
                and found[0].levels.size < c.levels.size <= len(table.rows) / 2
                and varies_within(found[0].levels.codes, c.levels.codes)
            ]
        if rivals:
            raise _which_unit(table, [found[0], *rivals])
        return found[0]
    return None


def unnamed_unit(table: Table, uses: Uses, readings: list[Column]) -> Column | None:
    """The column that identifies the units, judged by its cells. `readings` are known, if any."""
    wide = len(readings) > 1
    for role in ("", "factor", "order") if wide else ("", "factor"):
        open_ = [c for c, use in uses.items() if use == role and c.kind in ("text", "whole")]
        open_ = [c for c in open_ if c.role != "value" and c.varies and _mostly_labelled(c)]
        if wide:
            found = [c for c in open_ if c.kind == "text" or _labels_rows(table, c, readings)]
        else:
            open_ = [c for c in open_ if c.levels.size <= 0.8 * len(table.rows)]
            found = [c for c in open_ if c.kind == "text" or _regular(c)]
            if not found and (readings or any(c.kind == "real" for c in uses)):
                found = [c for c in open_ if c.levels.size <= 0.6 * len(table.rows)]
        if any(not same_partition(column, found[0]) for column in found[1:]):
            raise _which_unit(table, found)
        if found:
            return found[0]
    return None


def _labels_rows(table: Table, column: Column, readings: list[Column]) -> bool:
    return column.position < readings[0].position or stands_apart(table, column, readings)


def _mostly_labelled(column: Column) -> bool:
    return bool(2 * column.counts.sum() > len(column.text))


def same_partition(one: Column, other: Column) -> bool:
    return bool(np.array_equal(one.levels.codes, other.levels.codes))


def _which_unit(table: Table, columns: list[Column]) -> InputError:
    if not table.has_header:
        return which_way(table)
    return table.error(
        f"any of {quoted(c.label for c in columns)} could identify the units. Name the right one "
        "with --unit, and any that separates studies with --by."
    )


def which_way(table: Table) -> InputError:
    return table.error(
        "nothing shows which readings belong to the same unit. Give --layout unit-rows if each "
        "row is a unit, --layout unit-columns if each column is, or else --unit and --value."
    )


def settle(table: Table, uses: Uses, units: Array | None) -> None:
    """Decide the open columns, now that each row's unit is known. Those left open are readings."""
    repeated = units is not None and int(units.max()) + 1 < len(units)
    for column, use in uses.items():
        if use in ("unit", "sample", "lot") or (use == "" and column.kind == "text"):
            uses[column] = "label"
        elif use == "" and column.kind == "whole" and column.role != "value":
            if column.zero_padded:
                uses[column] = "label"
            elif _counts_rows(column):
                uses[column] = "order"
            elif repeated and units is not None and _crosses(column, units):
                uses[column] = "label"
    if not any(use == "" for use in uses.values()):
        _reconsider(uses)


def _reconsider(uses: Uses) -> None:
    """With no other readings in sight, look again at the columns that were set aside."""
    for column in uses:
        numbers = any(kind_of(cell) == NUMBER for cell in column.sample)
        mostly_bad = numbers and column.kind == "text" and not column.role
        if mostly_bad or (column.role == "value" and (numbers or column.kind == "text")):
            uses[column] = ""
            return
    if "summary" not in uses.values():
        uses.update({c: "" for c, use in uses.items() if use == "ambient" and c.numeric})


def _counts_rows(column: Column) -> bool:
    """Whether it numbers the rows, in any order, or counts up from any start."""
    if len(set(column.sample)) < len(column.sample) or len(column.text) < 5:
        return False
    values = column.integers
    if values is None or len(values) < 0.9 * len(column.text):
        return False
    return column.numbers_rows or bool((np.diff(values) == 1).mean() > 0.8)


def _crosses(column: Column, units: Array, least: int = 4) -> bool:
    """Whether every unit has much the same labels, as with trials or probes but not readings."""
    levels, sizes = column.levels, sizes_of(units)
    if not 2 <= levels.size <= sizes.max() or len(sizes) < 2:
        return False
    counts = pair_counts(units, levels.codes)
    if counts.max() == 1 and column.numbers_rows:
        return True
    if not column.numbers_rows and len(sizes) < least:
        return False
    even = np.mean(counts == np.median(counts)) > 0.85
    return bool(even and len(counts) >= 0.9 * levels.size * len(sizes))


def find_trial(uses: Uses, units: Array | None) -> Column | None:
    """The column that numbers the trials. One whose numbers come round again is a grouping."""
    others = [c for c, use in uses.items() if use in ("operator", "factor", "label")]
    found = []
    for column in [c for c, use in uses.items() if use == "trial" and c.varies]:
        if units is None:
            found.append(column)
            continue
        if not repeats(column):
            uses[column] = "order"
            continue
        cells = units
        for other in others if pair_counts(units, column.levels.codes).max() > 1 else ():
            if other.levels.size <= len(units) / 2:
                cells = combine(cells, other.levels.codes)
        if np.mean(pair_counts(cells, column.levels.codes) > 1) > 0.5:
            uses[column] = "factor"
        else:
            found.append(column)
    return found[0] if found else None


def groups_rows(column: Column, use: str, units: Array | None) -> bool:
    """Whether a column that is left out divides the readings of a unit into groups."""
    if use in ("note", "spec", "ambient", "other"):
        # A description or a nominal size may be all that tells two characteristics apart.
        few = 1 < len(set(column.sample)) <= len(column.sample) / 2
        return few and units is not None and _crosses(column, units, least=2)
    if use not in ("factor", "label") or not column.varies:
        return False
    if column.levels.size > len(column.text) / 2:
        return False
    if units is None:
        return True
    if not varies_within(units, column.levels.codes):
        return False
    # "Sample" 1, 2, 3 within each unit, or "Trial 1" under any header, numbers the repeats.
    stems = {names.stem_of(cell)[0] for cell in column.sample}
    counting = column.numbers_rows and (column.role == "sample" or not column.name)
    counting = counting or (len(stems) == 1 and names.names_trials(stems.pop()))
    return not (counting and pair_counts(units, column.levels.codes).max() == 1)
