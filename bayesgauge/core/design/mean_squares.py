"""The ANOVA table of any design, and what each of its mean squares estimates."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.design.terms import CROSSED, NESTED, ONE_WAY, Design
from bayesgauge.core.numerics.arrays import Array

Sufficient: TypeAlias = Stats | Cells
Multipliers: TypeAlias = dict[str, float]
"""A sum of variance components, as the multiplier of each."""


class MeanSquare(NamedTuple):
    """A row of an ANOVA table. Its F test is against the source `below`, if it has one."""

    df: int
    ss: Array
    expectation: Multipliers
    below: str | None = None

    @property
    def ms(self) -> Array:
        return np.asarray(self.ss / self.df)


def design_of(data: Sufficient) -> Design:
    return data.design if isinstance(data, Cells) else ONE_WAY


def mean_squares(data: Sufficient) -> dict[str, MeanSquare]:
    """The table by source, in the order of `Design.sources`."""
    if isinstance(data, Cells):
        return _of_cells(data)
    return _table(
        error=(data.df_error, data.ss_error, 1.0), unit=(data.df_unit, data.ss_unit, data.n0)
    )


@lru_cache(maxsize=64)
def _of_cells(cells: Cells) -> dict[str, MeanSquare]:
    """Cell means count alike, and the harmonic mean of the cells' sizes stands for the repeats.

    With empty cells, units and operators are each adjusted for the other. That is all exact in a
    balanced study, and approximate otherwise.
    """
    filled, means, p, o = cells.filled, cells.means, cells.units, cells.operators
    count, each = int(filled.sum()), filled.sum(axis=0)
    r = count / float((1 / cells.sizes[filled]).sum())
    about_operators = r * (filled * (means - means.sum(axis=0) / each) ** 2).sum()
    within = (cells.df_within, cells.ss_within, 1.0)
    if cells.design == NESTED:
        size = r * o / float((1 / each).sum())
        operator = (o - 1, size * (cells.operator_effects**2).sum(), size)
        return _table(error=within, unit=(p - o, about_operators, r), operator=operator)

    def explained(effects: Array, axis: int) -> float:
        """The sum of squares of a factor's effects within the levels of the other."""
        centre = (filled * effects).sum(axis, keepdims=True) / filled.sum(axis, keepdims=True)
        return r * float((filled * (effects - centre) ** 2).sum())

    left = (count - p - o + 1, r * (cells.interactions**2).sum(), r)
    operator = (o - 1, explained(cells.operator_effects, 1), r * (count - p) / (o - 1))
    by_unit = cells.unit_means(cells.operator_effects)[:, None]
    unit = (p - 1, explained(by_unit, 0), r * (count - o) / (p - 1))
    if cells.design == CROSSED:
        return _table(error=within, interaction=left, operator=operator, unit=unit, crossed=True)
    return _table(error=left, operator=operator, unit=unit, crossed=True)


def _table(crossed: bool = False, **rows: tuple[int, ArrayLike, float]) -> dict[str, MeanSquare]:
    """Each row is (df, sum of squares, the multiplier of its own variance), from the bottom up.

    A row stands on the one before it, except that crossed units stand beside the operators.
    """
    table: dict[str, MeanSquare] = {}
    below = None
    for source, (df, ss, multiplier) in rows.items():
        if crossed and source == "unit":
            below = table["operator"].below
        under = table[below].expectation if below else {}
        table[source] = MeanSquare(df, np.asarray(ss), under | {f"var_{source}": multiplier}, below)
        below = source
    return table


def reference_strata(data: Sufficient) -> dict[str, Multipliers]:
    """The expected mean squares that the reference prior is made of, from average sizes."""
    table = mean_squares(data)
    if isinstance(data, Stats):
        return {source: row.expectation for source, row in table.items()}
    levels = {"var_error": data.readings, "var_interaction": int(data.filled.sum())}
    levels |= {"var_operator": data.operators, "var_unit": data.units}
    return {
        source: {name: data.readings / levels[name] for name in row.expectation}
        for source, row in table.items()
    }


def combine(multipliers: Mapping[str, float], variances: Mapping[str, Array | float]) -> Array:
    """A component that only one of the two has counts as 0."""
    return np.asarray(
        sum(k * variances[name] for name, k in multipliers.items() if name in variances)
    )


def coefficients(
    table: Mapping[str, MeanSquare], multipliers: Mapping[str, float]
) -> dict[str, float]:
    """By source, the multiples of the mean squares that together estimate a sum of components."""
    left, found = dict(multipliers), {}
    for source, row in reversed(list(table.items())):
        own = f"var_{source}"
        found[source] = left.get(own, 0) / row.expectation[own]
        for name, multiplier in row.expectation.items():
            left[name] = left.get(name, 0) - found[source] * multiplier
    return {source: c for source, c in found.items() if abs(c) > 1e-13}


def rising(table: Mapping[str, MeanSquare]) -> dict[str, Array]:
    """The mean squares, each raised to the one below it if it is smaller."""
    found: dict[str, Array] = {}
    for source, row in table.items():
        found[source] = np.maximum(row.ms, found[row.below]) if row.below else row.ms
    return found
