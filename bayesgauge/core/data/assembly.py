"""From raw readings and their labels to `Readings`, refusing what cannot be analysed."""

from collections.abc import Mapping

import numpy as np

from bayesgauge.core.data.readings import Factor, Readings
from bayesgauge.core.design.grid import MOST_OPERATORS, Grid
from bayesgauge.core.design.levels import Levels
from bayesgauge.core.design.skeleton import Skeleton
from bayesgauge.core.design.specification import FoundDesign, Specification, find_design
from bayesgauge.core.design.terms import NESTED, Design
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import quoted

# Fourth powers of the spread must stay within the range of a float.
_SPREAD_RANGE = (1e-60, 1e60)


def checked_readings(
    values: Array,
    factors: Mapping[str, Factor],
    design: Design | str,
    *,
    origin: float = 0.0,
    trial: Array | None = None,
) -> Readings:
    """Drop missing readings and unused levels, and check that the rest make a study.

    Args:
        values: The readings less `origin`, with NaN for a missing one.
        factors: Each reading's level of each factor.
        design: A `Design` with some or all of those factors. Or, for units and operators, one of
        `DESIGN_NAMES`.
        trial: Each reading's place in the sequence of trials, if that is known.
    """
    present = np.isfinite(values)
    if not present.all():
        _refuse_infinite(values, factors)
        values, trial = values[present], None if trial is None else trial[present]
        factors = {name: factor.of_rows(present) for name, factor in factors.items()}
    factors = {name: factor.without_unused_levels() for name, factor in factors.items()}
    if isinstance(design, str):
        factors = _of_usual_design(factors, design)
    elif set(factors) >= set(design.factors):
        counted = ("unit", "operator") if "unit" in factors else ()
        factors = {
            name: _told_apart(factors, name, design) if name in counted else factors[name]
            for name in design.factors
        }
    else:
        raise ValueError(f"The factors {sorted(factors)} are not the design's, {design.factors}")
    _check_size(factors, values.size)

    low, high = float(values.min()), float(values.max())
    check_spread(high - low)
    # Subtracting a reading is exact when the readings share their leading digits, and pointless
    # when they do not. The caller's own origin has done that job already.
    shift = float(values[0]) if origin == 0 and high - low < min(abs(low), abs(high)) else 0.0
    stated = None if isinstance(design, str) else design
    data = Readings(origin + shift, values - shift, factors, trial, stated, shift)
    if stated:
        _check_separable(data.cells.decomposition.skeleton)
    elif data.operator is not None:
        _check_operators(data)
    return data


def design_of_readings(
    values: Array, factors: Mapping[str, Factor], stated: Specification
) -> FoundDesign:
    """The design of the readings that are there. The arguments are those of `checked_readings`."""
    present = ~np.isnan(values)
    factors = {name: x.of_rows(present).without_unused_levels() for name, x in factors.items()}
    _check_size(factors, int(present.sum()))
    return find_design(stated, {name: factor.codes for name, factor in factors.items()})


def _refuse_infinite(values: Array, factors: Mapping[str, Factor]) -> None:
    infinite = np.flatnonzero(np.isinf(values))
    if infinite.size:
        name, (codes, labels) = next(iter(factors.items()))
        raise InputError(
            f'A reading of {name} "{labels[codes[infinite[0]]]}" is infinite. '
            "Correct it, or mark it as missing."
        )


def _of_usual_design(factors: Mapping[str, Factor], stated: str) -> dict[str, Factor]:
    """A lone operator is no factor. In a study stated to be nested, labels may restart."""
    units, operators = factors["unit"], factors.get("operator")
    if operators is None or len(operators.labels) < 2:
        return {"unit": units}
    if len(operators.labels) > MOST_OPERATORS:
        raise InputError(
            f"There are {len(operators.labels):,} operators, and the most is {MOST_OPERATORS}. "
            "Check that the right column names them."
        )
    distinct_units = _told_apart(factors, "unit", NESTED)
    some_label_is_shared = len(distinct_units.labels) > len(units.labels)
    if stated == "crossed" and not some_label_is_shared:
        raise InputError(
            "No two operators read the same unit, so the study is not crossed. Give --design "
            "nested, or check that a unit has the same label for every operator."
        )
    return {"unit": distinct_units if stated == "nested" else units, "operator": operators}


def _told_apart(factors: Mapping[str, Factor], name: str, design: Design) -> Factor:
    """A factor whose labels restart within what it is nested in, relabelled as "1 (A)", "1 (B)".

    Any other factor comes back as it is.
    """
    own = factors[name]
    parents = [factors[other] for other in design.factors_of(design.term_of(name)) if other != name]
    if not parents:
        return own
    levels = Levels.of_combinations([factor.codes for factor in (own, *parents)], own.codes.size)
    if levels.count == len(own.labels):
        return own
    labels = own.labels_of(levels.first_items)
    for parent in parents:
        labels = labels + " (" + parent.labels_of(levels.first_items) + ")"
    return Factor(levels.codes, labels)


def _check_size(factors: Mapping[str, Factor], readings: int) -> None:
    if readings == 0:
        raise InputError("There are no readings. Check that the right column was chosen.")
    if "unit" not in factors:
        return
    units = len(factors["unit"].labels)
    if units == 1:
        raise InputError(
            "There is only one unit, so the variation between units cannot be estimated. "
            "Measure at least 2 units; 10 or more is usual."
        )
    if readings == units:
        raise InputError(
            "No unit was read more than once, and without repeats the gauge's error cannot be "
            "told from the differences between units. Read some units at least twice, or check "
            "that the right column identifies the unit."
        )


def check_spread(spread: float) -> None:
    if spread != 0 and not _SPREAD_RANGE[0] < spread < _SPREAD_RANGE[1]:
        raise InputError(
            f"The readings vary by {spread:.3g}, which is too extreme to compute with. Check for "
            "a placeholder among them, or express them in other units."
        )


def _check_separable(skeleton: Skeleton) -> None:
    for name, df in skeleton.df.items():
        if df < 1:
            raise InputError(
                f'The term "{name}" has no degrees of freedom of its own, so it cannot be told '
                "from the others. Leave a term out, or take more readings."
            )


def _check_operators(data: Readings) -> None:
    """`_check_separable` for a study of units and operators, in words that say what to do."""
    grid, labels = Grid.of(data.cells), data.operator_labels
    if data.design is NESTED:
        if grid.df_within and grid.units > grid.operators:
            return
        lacking = "each operator has one unit" if grid.df_within else "no unit is read twice"
        raise InputError(
            f"The study is nested and {lacking}, so its components cannot be separated. Each "
            "operator needs at least 2 units, each read at least twice."
        )
    # Spread out from the first operator, to all who share a unit with one who has been reached.
    linked = np.arange(grid.operators) == 0
    for _ in range(grid.operators):
        their_units = grid.filled[:, linked].any(axis=1)
        linked = grid.filled[their_units].any(axis=0)
    if not linked.all():
        raise InputError(
            f"The operators {quoted(labels[linked], 4)} share no units with "
            f"{quoted(labels[~linked], 4)}, so the study is neither crossed nor nested. Have them "
            "read some of the same units, or analyse each group apart (--by, --where)."
        )
    if grid.filled.sum() < grid.units + grid.operators:
        raise InputError(
            "Too few units are read by more than one operator, so the operators' bias cannot be "
            "separated from the other components. Have each read at least 2 of the same units."
        )
