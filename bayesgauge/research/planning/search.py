"""The search for the best designs, or for the cheapest that will do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bayesgauge.core.errors import number
from bayesgauge.research.planning.criteria import CRITERIA
from bayesgauge.research.scenarios import Plan

MOST_UNITS, MOST_UNITS_WITH_OPERATORS = 100_000, 5000


@dataclass(frozen=True)
class Costs:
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
    """`assess` gives the criteria of a design. Without a `target`, the budget is to be spent."""

    assess: Callable[[Plan], dict[str, float]]
    costs: Costs
    budget: float
    criterion: str
    target: float | None

    def ranked(self, shapes: Sequence[Shape], slack: float = 1.0) -> list[Plan]:
        """Best first. For a target, a design may cost `slack` times the cheapest before it."""
        designs = self._largest(shapes) if self.target is None else self._smallest(shapes, slack)
        return sorted(designs, key=self._merit)

    def _merit(self, plan: Plan) -> tuple[float, float, float]:
        found = self.assess(plan)
        score = round(CRITERIA[self.criterion] * found[self.criterion], 9)
        return self.costs.of_plan(plan) if self.target else 0, score, found["width"]

    def _most_units(self, shape: Shape, budget: float) -> float:
        left = budget - self.costs.of(0, 0, shape.operators)
        units = left / self.costs.of(1, shape.operators * shape.trials) + 1e-9
        return units if shape.operators == 1 else min(units, MOST_UNITS_WITH_OPERATORS)

    def _largest(self, shapes: Sequence[Shape]) -> list[Plan]:
        """Of designs with the same units and operators, only the one with the most trials."""
        found = {}
        for shape in sorted(shapes):
            if (units := int(self._most_units(shape, self.budget))) >= 2:
                found[units, shape.operators] = shape.with_units(units)
        return list(found.values())

    def _meets(self, plan: Plan) -> bool:
        sign = CRITERIA[self.criterion]
        return sign * self.assess(plan)[self.criterion] <= sign * (self.target or 0)

    def _smallest(self, shapes: Sequence[Shape], slack: float) -> list[Plan]:
        """For each shape, the fewest units that do, unless a cheaper design is known."""
        designs, budget = [], self.budget
        for shape in shapes:
            low, high = 1, int(min(self._most_units(shape, budget), MOST_UNITS))
            if high < 2 or not self._meets(shape.with_units(high)):
                continue
            while high - low > 1:
                middle = min(max(round((low * high) ** 0.5), low + 1), high - 1)
                low, high = (
                    (low, middle) if self._meets(shape.with_units(middle)) else (middle, high)
                )
            designs.append(shape.with_units(high))
            budget = min(budget, slack * self.costs.of_plan(designs[-1]))
        return designs
