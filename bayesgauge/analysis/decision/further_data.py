"""The ways to extend a study, and the least of each that would settle a question."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.core.data.study import anova_of
from bayesgauge.core.design.skeleton import Skeleton
from bayesgauge.core.design.terms import OPERATOR, READING, Design, Term

AMOUNTS = (1, 2, 3, 5, 8, 12, 20, 30, 50, 80, 120, 200, 300, 500, 1000)
_PLURALS = {"unit": "parts", "operator": "operators", READING: "trials"}


class Addition(NamedTuple):
    """So many more of a kind, and the new parts and readings that they take.

    The kinds are "trials" in every cell, more levels of a factor ("parts", "operators", or such as
    "levels of tester"), and "production" parts. Each of those is read once, and any further
    readings are repeats.
    """

    kind: str
    amount: int
    parts: int
    readings: int

    @property
    def operators(self) -> int:
        return self.amount if self.kind == "operators" else 0


def kind_of(factor: str) -> str:
    """The kind of addition that gives a factor more levels."""
    return _PLURALS.get(factor, f"levels of {factor}")


def additions(assessment: Assessment, amount: int) -> Iterator[Addition]:
    """Each way to extend the study. A nested factor gets `amount` more levels in each parent."""
    anova = anova_of(assessment.study)
    design, skeleton, cells = anova.design, anova.skeleton, anova.cell_counts.filled
    # A new cell is read as often as the others were, and so that repeats stay repeats.
    trials = 1 if design.in_error else max(round(skeleton.readings / cells), 2)
    for factor in design.factors:
        term = design.term_of(factor)
        # Other operators would change the question, and a fixed factor has no other levels.
        if term in design.fixable and (term != OPERATOR or assessment.settings.fixed_operators):
            continue
        levels = amount * _levels_of_parent(skeleton, factor)
        units = design.by_name["unit"]
        parts = levels * _within(skeleton, units.factors, term) if units.contains(term) else 0
        new_cells = levels * _within(skeleton, design.factors, term)
        yield Addition(kind_of(factor), levels, parts, new_cells * trials)
    if not design.in_error:  # or else repeats would make it another design
        yield Addition(kind_of(READING), amount, 0, amount * cells)
    if amount > 1:
        yield Addition("production", amount, amount, amount)


def extended_factor(design: Design, addition: Addition) -> str | None:
    """The factor that gains levels. None for production parts, which are no part of the study."""
    return {kind_of(factor): factor for factor in (*design.factors, READING)}.get(addition.kind)


def levels_after(skeleton: Skeleton, factor: str, addition: Addition) -> dict[str, int]:
    """By term, the levels that the study would have once `factor` has gained its own."""
    design, levels = skeleton.design, dict(skeleton.levels)
    extended = design.term_of(factor)
    for term in design.containing(extended)[1:]:
        levels[term.name] += addition.amount * _within(skeleton, term.factors, extended)
    return levels | {"error": skeleton.readings + addition.readings}


def _levels_of_parent(skeleton: Skeleton, factor: str) -> int:
    """The levels of what a factor is nested in, or 1 if it is nested in nothing."""
    design = skeleton.design
    parents = design.term_of(factor).factors - {factor}
    return math.prod(_levels_in_each_parent(skeleton, parent) for parent in parents)


def _levels_in_each_parent(skeleton: Skeleton, factor: str) -> int:
    levels = skeleton.levels[skeleton.design.term_of(factor).name]
    return max(levels // _levels_of_parent(skeleton, factor), 1)


def _within(skeleton: Skeleton, factors: Iterable[str], term: Term) -> int:
    """The combinations of `factors` at a new level of `term`, which has no gaps."""
    others = set(factors) - term.factors
    return math.prod(_levels_in_each_parent(skeleton, factor) for factor in others)


class Prospect(NamedTuple):
    """An addition, and its *assurance*: the probability that it would bring an answer."""

    addition: Addition
    assurance: float


def least_of_each(
    assessment: Assessment,
    assurance: Callable[[Addition], float],
    target: float,
    allowed: Callable[[Addition], bool],
) -> list[Prospect]:
    """Of each kind of addition, the least that reaches `target`, or else the most allowed."""
    by_kind: dict[str, list[Addition]] = {}
    for amount in AMOUNTS:
        for addition in filter(allowed, additions(assessment, amount)):
            by_kind.setdefault(addition.kind, []).append(addition)
    return [least(rising, assurance, target) for rising in by_kind.values()]


def least(
    rising: Sequence[Addition], assurance: Callable[[Addition], float], target: float
) -> Prospect:
    """The first addition whose assurance reaches `target`, or else the last, by bisection."""
    too_small, enough, chance = -1, len(rising) - 1, assurance(rising[-1])
    while chance >= target and enough - too_small > 1:
        middle = (too_small + enough) // 2
        chance_of_middle = assurance(rising[middle])
        if chance_of_middle >= target:
            enough, chance = middle, chance_of_middle
        else:
            too_small = middle
    return Prospect(rising[enough], chance)
