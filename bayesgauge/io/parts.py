"""What in a file shows that its units are parts. That it can be parsed so shows nothing."""

import string
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesgauge.core.data.study import Study, anova_of, design_of
from bayesgauge.core.design.terms import combine
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.io import names
from bayesgauge.io.layout import structure
from bayesgauge.io.layout.clues import MANY_UNITS
from bayesgauge.io.layout.description import LONG, UNIT_ROWS, Layout
from bayesgauge.io.layout.uses import Use, label_role

_LIKELY, _CERTAIN = 0.05, 0.01  # p-values
_PLAIN = 0.75  # at a %R&R over 76, parts differ no more than a laboratory's runs do


class Spread(NamedTuple):
    """How much the units differ: the estimate of σ²_u over what it is tested against, and p."""

    ratio: float
    p_value: float

    @property
    def is_plain(self) -> bool:
        """Whether they differ by about as much as the repeats do, or by more."""
        return self.ratio >= _PLAIN

    @property
    def is_certain(self) -> bool:
        return self.p_value < _CERTAIN


class Backing(IntEnum):
    """How well a file backs one way to read it as a gauge study."""

    NONE = 0
    SHAPE = 1  # It can be read so, and nothing speaks against that but the lack of a sign of parts.
    NAMES = 2  # The headers say so, but the parts do not differ.
    READINGS = 3  # The repeats of a part agree, and the parts differ.
    BOTH = 4


def spread_of_parts(study: Study) -> Spread:
    """Differences between operators must not hide those between parts, so they are taken out."""
    stats = study.stats
    pooled = _spread(stats.ms_unit, stats.ms_error, stats.n0, stats.df_unit, stats.df_error)
    if study.design == "one-way" or (pooled.is_plain and pooled.is_certain):
        return pooled
    anova = anova_of(study)
    row, below = anova.rows["unit"], anova.skeleton.denominators["unit"]
    floor = np.maximum(combine(below, anova.ms), anova.ms["error"])
    df_floor = min(anova.rows[name].df for name in below)
    return _spread(row.ms, floor, row.expected["var_unit"], row.df, df_floor)


def _spread(ms: Array, floor: Array, each: float, df: int, df_floor: int) -> Spread:
    """The units' mean square is about `floor` + `each` · σ²_u."""
    above, below = float(ms), float(floor)
    if below <= 0:
        return Spread(float("inf"), 0.0) if above > 0 else Spread(0.0, 1.0)
    return Spread((above / below - 1) / each, float(special.fdtrc(df, df_floor, above / below)))


def are_named(layout: Layout) -> bool:
    """Whether a header or the labels call the units parts or samples, or their readings trials."""
    if layout.transposed:
        headers = [text for column in layout.readings[:50] for text in (column.name, column.group)]
        return any(names.names_units(names.stem_of(text)[0]) for text in headers)
    if layout.unit:
        return label_role(layout.unit) in ("unit", "sample", "lot")
    return layout.shape == UNIT_ROWS and all(x.plainly_trials for x in layout.characteristics)


def operators_are_named(layout: Layout) -> bool:
    if layout.operator:
        return label_role(layout.operator) == "operator"
    return any(each.operators for each in layout.characteristics)


def backing(layout: Layout, study: Study) -> Backing:
    if study.cautions:
        return Backing.NONE
    spread = spread_of_parts(study)
    differ = spread.is_plain and spread.p_value < _LIKELY
    if _has_named_columns(layout):
        return Backing.SHAPE if differ else Backing.NONE
    is_named = are_named(layout) or _has_named_design(layout)
    are_lots = layout.unit is not None and label_role(layout.unit) == "lot"
    if (are_lots or not is_named) and _has_finer_labels(layout, study.units):
        return Backing.NONE  # Lots and operators differ too, and there are few of them.
    has_repeats = not design_of(study).in_error
    if not (is_named and has_repeats) and _splits_trials(layout):
        return Backing.SHAPE
    if is_named:
        return Backing.BOTH if differ else Backing.NAMES
    return Backing.READINGS if differ else Backing.SHAPE


def _has_finer_labels(layout: Layout, units: int) -> bool:
    """Whether the units are few, and another column has more labels."""
    others = [*filter(None, [layout.operator]), *layout.groupings]
    others += layout.labels if layout.shape == UNIT_ROWS else []
    return units < MANY_UNITS and any(column.levels.size > units for column in others)


def _splits_trials(layout: Layout) -> bool:
    """Whether its characteristics are mostly a numbered set of columns at one level, as trials."""
    read = set(layout.readings) if layout.shape == LONG else set()
    sets = (each.columns for each in layout.sets if read.issuperset(each.columns))
    return any(2 * len(x) > len(read) and structure.alike(layout.table, x) for x in sets)


def _has_named_design(layout: Layout) -> bool:
    """Whether the file names who read the units, or has a column that numbers their cells."""
    return operators_are_named(layout) or bool(layout.operator and layout.spare_for(Use.CELL))


def _has_named_columns(layout: Layout) -> bool:
    """Whether a few columns that are taken together each have a name, as characteristics do."""
    is_one_block = layout.shape != LONG and len(layout.characteristics) == 1
    if not is_one_block or not layout.table.has_header or layout.operator_of:
        return False
    if are_named(layout) or (not layout.transposed and len(layout.table.rows) >= MANY_UNITS):
        return False
    headers = [column.name for column in layout.readings]
    are_lettered = "".join(headers).upper() == string.ascii_uppercase[: len(headers)]
    are_numbered = all(any(map(str.isdecimal, name)) for name in headers)
    return not (are_lettered or are_numbered or len(headers) >= MANY_UNITS)
