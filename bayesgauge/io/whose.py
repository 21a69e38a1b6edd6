"""Each reading's operator: from a column, from the headers, or from the titles of sections."""

import re
from typing import NamedTuple

import numpy as np

from bayesgauge.core.data.readings import Factor
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import quoted
from bayesgauge.io.layout.column_sets import tag
from bayesgauge.io.layout.description import Layout
from bayesgauge.io.layout.operators import bare_name
from bayesgauge.io.table.columns import Column


class Whose(NamedTuple):
    """A label for each row, or else for each column of readings, as codes. −1 is a blank."""

    codes: Array
    labels: Array
    across: bool
    note: str


def find_operators(layout: Layout, columns: list[Column], rows: Array | slice) -> Whose | None:
    if layout.design is None:
        return None
    table, found = layout.table, []
    if column := layout.operator:
        labels = np.array(column.levels.labels.to_pylist(), dtype=object)
        found.append(
            Whose(
                column.codes[rows],
                labels,
                False,
                f"Operators are in {quoted([column.label])}.",
            )
        )
    elif table.operator_titles:
        places = np.searchsorted(list(table.operator_titles), table.rows[rows]) - 1
        codes, labels = coded([bare_name(title) for title in table.operator_titles.values()])
        found.append(
            Whose(
                np.where(places < 0, -1, codes[places]),
                labels,
                False,
                "Operators are in the titles of the sections.",
            )
        )
    codes, labels = coded(
        [layout.operator_of.get(column) or _as_written(column) for column in columns]
    )
    if len(labels) > 1:
        found.append(Whose(codes, labels, True, "Operators are in the headers."))
    if len(found) > 1:
        raise table.error(
            "both the rows and the headers name operators. Choose one operator's columns with "
            "--value."
        )
    if not found and layout.design != "auto":
        raise table.error(
            f"a {layout.design} study has operators, and nothing names them. Give --operator."
        )
    return found[0] if found else None


def for_each_reading(
    layout: Layout, whose: Whose, columns: list[Column], rows: Array | slice, values: Array
) -> Factor:
    """`values` are the readings row by row. One that is there must have an operator."""
    height = values.size // len(columns)
    codes = np.tile(whose.codes, height) if whose.across else np.repeat(whose.codes, len(columns))
    orphans = (codes < 0) & ~np.isnan(values)
    if orphans.any():
        row, place = divmod(int(orphans.argmax()), len(columns))
        index = int(np.arange(len(layout.table.rows))[rows][row])
        problem = "the reading has no operator. Fill in who took it, or leave it out."
        raise layout.table.cell_error(layout.operator or columns[place], index, problem)
    return Factor(codes, whose.labels)


def coded(given: list[str]) -> tuple[Array, Array]:
    """Each label as an index into the distinct ones, or −1 if it is blank; and those."""
    labels = [label for label in dict.fromkeys(given) if label]
    codes = [labels.index(label) if label else -1 for label in given]
    return np.array(codes), np.array(labels, dtype=object)


def _as_written(column: Column) -> str:
    """The operator that a header names, in the header's own capitals."""
    who = tag(column, "operator")
    written = re.search(
        rf"(?<![^\W\d_]){re.escape(who)}(?![^\W\d_])",
        f"{column.group} {column.name}",
        re.IGNORECASE,
    )
    return written[0] if who and written else who.upper()
