"""The largest designs that are analysed. Beyond them a study is refused before any work is done."""

from bayesgauge.core.design.arrangement import Arrangement
from bayesgauge.core.design.grid import MOST_OPERATORS
from bayesgauge.core.errors import InputError

MOST_FACTORS = 12
"""The parts and the operators count among them."""


def check_factors(count: int) -> None:
    if count > MOST_FACTORS:
        raise InputError(
            f"There are {count} factors, and the most is {MOST_FACTORS}. Leave out those that "
            "matter least, or analyse the levels of one apart (--by)."
        )


def check_levels(arrangement: Arrangement) -> None:
    for term in arrangement.design.fixable:
        if (count := arrangement.level_counts[term.name]) > MOST_OPERATORS:
            raise InputError(
                f'"{term.name}" has {count:,} levels, and the most for the operators or a fixed '
                f"factor is {MOST_OPERATORS}. Check that the right column was named."
            )
