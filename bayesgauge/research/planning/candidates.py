"""The designs that `plan` chooses among: one-way ones, or crossed ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bayesgauge.core.design.grid import MOST_OPERATORS
from bayesgauge.core.errors import InputError, integer
from bayesgauge.research.planning.search import Shape
from bayesgauge.research.plans import Plan

_USUAL = Shape(operators=3, trials=3).with_units(10)
_MOST_REPLICATES = 50
_OPERATORS = (*range(2, 16), 17, 20, 25, 30, 40, 50, 70, MOST_OPERATORS)
_TRIALS = (2, 3, 4, 5, 7, 10)


@dataclass(frozen=True)
class Candidates:
    """What to search, and how.

    Attributes:
        shapes: The numbers of operators and trials to try, from the least.
        most_units: The most units that a design may have, whatever the budget.
        shortlist: If the criteria are slow, a rough pass first keeps only so many shapes.
        slack: With a target, how many times the cheapest design's cost another may cost.
        usual: A design that is listed whatever its rank, for comparison.
        record: What the result says of the options that only these candidates have.
    """

    shapes: Sequence[Shape]
    most_units: float = float("inf")
    shortlist: int | None = None
    slack: float = 1.0
    usual: Plan | None = None
    record: Mapping[str, object] = field(default_factory=dict)


def candidates_for(
    operator_share: float | None, operators: int | None, fixed_operators: bool, cost_operator: float
) -> Candidates:
    """The arguments are those of `plan`. The designs are crossed if operators have a share."""
    if operator_share is None:
        if operators not in (None, 1) or fixed_operators or cost_operator:
            raise InputError(
                "To plan with operators, give their share of the gauge's variance, as "
                "--operator-share 0.5 (operator_share). An earlier study gives it, as "
                "var_operator over var_gauge."
            )
        return Candidates([Shape(1, trials) for trials in range(2, _MOST_REPLICATES + 1)])
    counts = _numbers_of_operators(operators, fixed_operators)
    return Candidates(
        [Shape(count, trials) for trials in _TRIALS for count in counts],
        most_units=5000,
        shortlist=10,
        slack=1.3,
        usual=_USUAL,
        record={
            "operator_share": operator_share,
            "operators": operators,
            "fixed_operators": fixed_operators,
            "cost_operator": cost_operator,
        },
    )


def _numbers_of_operators(given: int | None, fixed: bool) -> tuple[int, ...]:
    """The numbers to try. To choose how many "these operators" are would change the question."""
    if given is None:
        return (_USUAL.operators,) if fixed else _OPERATORS
    return (integer("operators", given, at_least=2, at_most=MOST_OPERATORS),)
