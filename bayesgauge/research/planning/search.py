"""The search for the best designs, or for the cheapest that will do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bayesgauge.core.errors import number
from bayesgauge.research.planning.criteria import CRITERIA
from bayesgauge.research.plans import Plan

MOST_UNITS = 100_000
"""The search for a design that meets a target goes no further than this."""


@dataclass(frozen=True)
class Costs:
    """What each unit, each reading and each operator adds to the cost of a study."""

    unit: float
    reading: float
    operator: float

    @classmethod
    def checked(cls, unit: float, reading: float, operator: float) -> "Costs":
        return cls(
            number("cost_unit", unit, at_least=0),
            number("cost_reading", reading, above=0),
            number("cost_operator", operator, at_least=0),
        )

    def of(self, units: int, readings: int, operators: int = 0) -> float:
        return float(units * self.unit + readings * self.reading + operators * self.operator)

    def of_plan(self, plan: Plan) -> float:
        return self.of(plan.units, plan.readings, plan.operators)


class Shape(NamedTuple):
    """A balanced design, but for its number of units."""

    operators: int
    trials: int

    @classmethod
    def of(cls, plan: Plan) -> "Shape":
        return cls(plan.operators, round(plan.replicates))

    def with_units(self, units: int) -> Plan:
        return Plan.usual(((units, self.trials),), self.operators)


@dataclass(frozen=True)
class Search:
    """A search among balanced designs that cost no more than a budget.

    Attributes:
        assess: Gives the values of the criteria for a design.
        costs, budget: What designs cost, and the most that one may.
        criterion: The name in `CRITERIA` by which designs are judged.
        target: The value of the criterion to meet, as cheaply as possible. Without one, the
            budget is spent on the best value.
        most_units: The most that a design may have, whatever the budget.
    """

    assess: Callable[[Plan], dict[str, float]]
    costs: Costs
    budget: float
    criterion: str
    target: float | None
    most_units: float

    def ranked(self, shapes: Sequence[Shape], slack: float = 1.0) -> list[Plan]:
        """Return at most one design of each shape, best first.

        With a target, a shape is dropped if it costs over `slack` times the cheapest before it.
        """
        designs = self._largest(shapes) if self.target is None else self._smallest(shapes, slack)
        return sorted(designs, key=self._sort_key)

    def _sort_key(self, plan: Plan) -> tuple[float, float, float]:
        """Order by cost if there is a target, then by the criterion, then by interval width."""
        criteria = self.assess(plan)
        cost = self.costs.of_plan(plan) if self.target else 0
        # Rounding lets designs tie that differ only by numerical error, as when power is 1.
        loss = round(CRITERIA[self.criterion] * criteria[self.criterion], 9)
        return cost, loss, criteria["width"]

    def _affordable_units(self, shape: Shape, budget: float) -> float:
        """Return how many units of this shape the budget buys, before rounding down."""
        left = budget - self.costs.of(units=0, readings=0, operators=shape.operators)
        per_unit = self.costs.of(units=1, readings=shape.operators * shape.trials)
        units = left / per_unit + 1e-9  # so that an exact fit is not rounded down
        return min(units, self.most_units)

    def _largest(self, shapes: Sequence[Shape]) -> list[Plan]:
        """Return the design of each shape with the most units that the budget buys.

        Of designs with the same units and operators, only the one with the most trials is kept.
        """
        designs = {}
        for shape in sorted(shapes):
            units = int(self._affordable_units(shape, self.budget))
            if units >= 2:
                designs[units, shape.operators] = shape.with_units(units)
        return list(designs.values())

    def _meets_target(self, plan: Plan) -> bool:
        sign = CRITERIA[self.criterion]
        return sign * self.assess(plan)[self.criterion] <= sign * (self.target or 0)

    def _smallest(self, shapes: Sequence[Shape], slack: float) -> list[Plan]:
        """Return the design of each shape with the fewest units that meet the target.

        The budget shrinks as cheaper designs turn up, which spares the search of dearer shapes.
        """
        designs, budget = [], self.budget
        for shape in shapes:
            affordable = int(min(self._affordable_units(shape, budget), MOST_UNITS))
            if affordable < 2 or not self._meets_target(shape.with_units(affordable)):
                continue
            design = shape.with_units(self._fewest_units(shape, enough=affordable))
            designs.append(design)
            budget = min(budget, slack * self.costs.of_plan(design))
        return designs

    def _fewest_units(self, shape: Shape, enough: int) -> int:
        """Bisect, on a log scale, for the fewest units that meet the target, as `enough` do."""
        too_few = 1
        while enough - too_few > 1:
            geometric_mean = round((too_few * enough) ** 0.5)
            middle = min(max(geometric_mean, too_few + 1), enough - 1)
            if self._meets_target(shape.with_units(middle)):
                enough = middle
            else:
                too_few = middle
        return enough
