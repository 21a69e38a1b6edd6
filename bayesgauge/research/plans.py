"""The sizes of a study to be, and how users write them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from bayesgauge.core.design.grid import MOST_OPERATORS
from bayesgauge.core.design.skeleton import Skeleton
from bayesgauge.core.design.terms import DESIGN_NAMES, ERROR, Design, Term, usual_design
from bayesgauge.core.errors import InputError, choice, integer
from bayesgauge.research.factors import PlannedFactors

PlanLike: TypeAlias = str | Sequence[int]
Plans: TypeAlias = PlanLike | Iterable[PlanLike]

MOST_READINGS = 1_000_000
"""In a plan whose factors are named."""


@dataclass(frozen=True)
class Plan:
    """The sizes of a study to be. A nested factor's levels are counted within each parent.

    Attributes:
        groups: Pairs of (levels of the design's first factor, readings in each of their cells),
            with the fewest readings first. A balanced plan has one.
        further: The levels of each further factor, in the design's order.
        named: The factors in the order in which the plan is written, if the user named them.
    """

    design: Design
    groups: tuple[tuple[int, int], ...]
    further: tuple[int, ...] = ()
    named: tuple[str, ...] = ()

    @classmethod
    def usual(
        cls, groups: tuple[tuple[int, int], ...], operators: int = 1, nested: bool = False
    ) -> "Plan":
        """A plan of units, and of any operators."""
        repeats = groups[-1][1] > 1
        design = usual_design(operators=operators, shared_units=not nested, repeats=repeats)
        return cls(design, groups, (operators,)[: len(design.factors) - 1])

    @classmethod
    def parse(cls, written: PlanLike, design: str = "auto") -> "Plan":
        """From "10x3", "10x3x2", "8x3+2x1" or a tuple such as (10, 3)."""
        groups = _split(written) if isinstance(written, str) else [written]
        shapes = {np.shape(group) for group in groups}
        if shapes not in ({(2,)}, {(3,)}) or len({tuple(group)[1:-1] for group in groups}) > 1:
            raise InputError(
                f"{written!r} is not a plan. Write units x readings, as in 10x3 or (10, 3); units "
                "x operators x trials, as in 10x3x2; or 8x3+2x1 for an unbalanced one. For any "
                "other, name its factors or its terms."
            )
        units_by_size: dict[int, int] = defaultdict(int)
        for units, *_, size in groups:
            size = integer("A plan's readings per unit", size, at_least=1)
            units_by_size[size] += integer("A plan's units", units, at_least=1)
        people = tuple(groups[0])[1] if shapes == {(3,)} else 1
        operators = integer("A plan's operators", people, at_least=1, at_most=MOST_OPERATORS)
        merged = tuple((units_by_size[size], size) for size in sorted(units_by_size))
        plan = cls.usual(merged, operators, nested=design == "nested")
        if choice("The design", design, DESIGN_NAMES) not in ("auto", plan.design.name):
            raise InputError(
                f"{written!r} is not a {design} plan. Write 10x3 for one-way, or 10x3x2."
            )
        if plan.counts["unit"] < 2 or plan.readings == plan.units:
            raise InputError(
                f"The plan {plan} needs at least 2 units, and some read more than once."
            )
        return plan

    @classmethod
    def of_factors(cls, written: PlanLike, factors: PlannedFactors) -> "Plan":
        """From the levels of each of the `factors` and then the trials, as in "10x3x2x2"."""
        order = factors.order
        groups = _split(written) if isinstance(written, str) else [written]
        if any(np.shape(group) != (len(order) + 1,) for group in groups):
            example = "x".join(["5", *"2" * len(order)])
            raise InputError(
                f"{written!r} is not a plan for these factors. Write {' x '.join(order)} x trials, "
                f"as in {example}."
            )
        first_by_trials: dict[int, int] = defaultdict(int)
        for first, *_, trials in groups:
            trials = integer("A plan's trials", trials, at_least=1)
            first_by_trials[trials] += integer(f"A plan's levels of {order[0]}", first, at_least=1)
        design = factors.design(repeats=max(first_by_trials) > 1)
        others_differ = len({tuple(group)[1:-1] for group in groups}) > 1
        if len(groups) > 1 and (others_differ or order[0] != design.factors[0]):
            raise InputError(
                f"The groups of {written!r} may differ only in their trials, and in their levels "
                f"of {design.factors[0]}, which must come first. For other gaps, use missing."
            )

        levels = [sum(first_by_trials.values()), *tuple(groups[0])[1:-1]]
        fixable = [term.name for term in design.fixable]
        counts = {}
        for name, count in zip(order, levels, strict=True):
            counts[name] = integer(f"A plan's levels of {name}", count, at_least=2)
            if name in fixable:
                integer(f"A plan's levels of {name}", count, at_least=2, at_most=MOST_OPERATORS)
        first, *further = (counts[name] for name in design.factors)
        merged = tuple(
            (count if len(groups) > 1 else first, trials)
            for trials, count in sorted(first_by_trials.items())
        )
        plan = cls(design, merged, tuple(further), order)
        if plan.readings > MOST_READINGS:
            raise InputError(
                f"The plan {plan} has {plan.readings:,} readings, and the most is "
                f"{MOST_READINGS:,}. Take fewer levels or trials."
            )
        return plan

    @property
    def counts(self) -> dict[str, int]:
        """The levels of each factor. These are the axes of its readings, before that of trials."""
        first = sum(count for count, _ in self.groups)
        return dict(zip(self.design.factors, (first, *self.further), strict=True))

    def levels(self, term: Term) -> int:
        if term == ERROR:
            return self.readings
        return math.prod(self.counts[factor] for factor in term.factors)

    @property
    def units(self) -> int:
        return self.levels(self.design.term_of(self.design.factors[0]))

    @property
    def operators(self) -> int:
        """In all, be they nested in another factor or not."""
        return self.levels(self.design.term_of("operator")) if "operator" in self.counts else 1

    @property
    def readings(self) -> int:
        return math.prod(self.further) * sum(count * size for count, size in self.groups)

    @property
    def most_trials(self) -> int:
        return self.groups[-1][1]

    @property
    def replicates(self) -> float:
        """The mean number of readings in a cell."""
        return self.readings / math.prod(self.counts.values())

    @property
    def skeleton(self) -> Skeleton:
        """That of a balanced plan."""
        levels = {term.name: self.levels(term) for term in self.design.terms}
        return Skeleton.of_balanced(self.design, levels, self.most_trials)

    def __str__(self) -> str:
        groups = []
        for count, trials in reversed(self.groups):
            counts = self.counts | {self.design.factors[0]: count}
            groups.append([*(counts[name] for name in self.named or counts), trials])
        return "+".join("x".join(map(str, sizes)) for sizes in groups)


def _split(written: str) -> list[Sequence[int]]:
    """The sizes of each group. One that is not all whole numbers has none."""
    groups = [re.split("[xX×]", group) for group in written.split("+")]
    return [
        [int(size) for size in sizes] if all(size.strip().isdecimal() for size in sizes) else []
        for sizes in groups
    ]


def plan_coordinates(plans: Sequence[Plan]) -> dict[str, object]:
    of_gauge = "unit" in plans[0].design.factors
    sizes = ("units", "replicates", "operators") if of_gauge else ("replicates",)
    along = {name: ("plan", [getattr(plan, name) for plan in plans]) for name in sizes}
    return {"plan": list(map(str, plans)), **along}
