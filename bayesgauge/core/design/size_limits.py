"""The largest designs that are analysed. Beyond them a study is refused before any work is done.

"Limits" in docs/speed.md has what a study takes near each.
"""

import math

from bayesgauge.core.design.arrangement import Arrangement
from bayesgauge.core.design.grid import MOST_OPERATORS, fits_grid
from bayesgauge.core.design.likelihood.blocks import Blocking, cheapest_blocking
from bayesgauge.core.errors import InputError

MOST_FACTORS = 12
"""The parts and the operators count among them."""
MOST_TERMS = 100
"""The error counts among them. The default terms of `MOST_FACTORS` crossed factors are 80."""

# The table sets each term against each other, cell by cell, so its memory goes with cells × terms².
# That is a byte or so each if the study is balanced, and 40 with gaps: 2 GB at these limits.
_MOST_FOR_TABLE, _MOST_FOR_TABLE_WITH_GAPS = 2e9, 5e7
# With gaps, the likelihood is worked out at some 60,000 points. This is a few minutes in all.
_MOST_OPERATIONS_AT_A_POINT = 6e7
_MOST_NUMBERS_IN_COLUMNS = 5e7  # cells × the columns of the likelihood: 400 MB for each copy

_REMEDIES = "give fewer terms (--terms), leave a factor out, or analyse its levels apart (--by)"


def check_factors(count: int) -> None:
    if count > MOST_FACTORS:
        raise InputError(
            f"There are {count} factors, and the most is {MOST_FACTORS}. Leave out those that "
            "matter least, or analyse the levels of one apart (--by)."
        )


def check_term_count(count: int) -> None:
    if count > MOST_TERMS:
        raise InputError(
            f"There are {count:,} terms, and the most is {MOST_TERMS}. Leave out the interactions "
            "of three or more factors (--terms)."
        )


def check_levels(arrangement: Arrangement) -> None:
    """Refuse too many terms or levels, and a study whose analysis would take too much."""
    check_term_count(len(arrangement.design.terms))
    _check_fixable(arrangement)
    if fits_grid(arrangement.design):  # units and operators alone have paths that take any size
        return
    _check_table(arrangement, _MOST_FOR_TABLE, "")
    if not arrangement.balanced:
        _check_table(arrangement, _MOST_FOR_TABLE_WITH_GAPS, " and gaps")
        _check_likelihood(arrangement)


def _check_fixable(arrangement: Arrangement) -> None:
    for term in arrangement.design.fixable:
        if (count := arrangement.level_counts[term.name]) > MOST_OPERATORS:
            raise InputError(
                f'"{term.name}" has {count:,} levels, and the most for the operators or a fixed '
                f"factor is {MOST_OPERATORS}. Check that the right column was named."
            )


def _check_table(arrangement: Arrangement, most: float, and_gaps: str) -> None:
    terms = len(arrangement.design.terms)
    if arrangement.cells > (most_cells := int(most / terms**2)):
        raise InputError(
            f"The study has {arrangement.cells:,} cells (combinations of levels), and the most "
            f"with {terms} terms{and_gaps} is {most_cells:,}. To make it smaller, {_REMEDIES}."
        )


def share_of_most_work(blocking: Blocking) -> float:
    """What a likelihood with these blocks takes, over the most that is allowed."""
    return max(
        blocking.operations / _MOST_OPERATIONS_AT_A_POINT,
        blocking.blocks.codes.size * blocking.columns / _MOST_NUMBERS_IN_COLUMNS,
    )


def _check_likelihood(arrangement: Arrangement) -> None:
    blocking = cheapest_blocking(arrangement)
    times_too_much = share_of_most_work(blocking)
    if times_too_much <= 1:
        return
    counts = arrangement.level_counts
    largest = max(blocking.shared or blocking.local, key=lambda term: counts[term.name])
    raise InputError(
        "The study has gaps, and too many levels that cross each other: it would take up to "
        f'{math.ceil(times_too_much):,} times the most work that is allowed. "{largest.name}" '
        f"alone has {counts[largest.name]:,}. Take the missing readings, or {_REMEDIES}."
    )
