"""The ways to extend a study, and the least of each that would settle a question."""

from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.core.data.study import sufficient
from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.mean_squares import Sufficient, design_of
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.design.terms import CROSSED_WITHOUT_REPEATS, NESTED

AMOUNTS = (1, 2, 3, 5, 8, 12, 20, 30, 50, 80, 120, 200, 300, 500, 1000)
Step = TypeVar("Step")


class Addition(NamedTuple):
    """So many more of a kind, and the new parts and readings that they take."""

    kind: Literal["parts", "operators", "trials", "production"]
    amount: int
    parts: int
    readings: int

    @property
    def operators(self) -> int:
        return self.amount if self.kind == "operators" else 0


def additions(found: Assessment, amount: int) -> Iterator[Addition]:
    """Each way to extend the study. In a nested one, each operator gets `amount` more parts."""
    data = sufficient(found.study)
    design, trials, operators = design_of(data), _trials(data), found.study.operators
    nested = design == NESTED
    parts = amount * operators if nested else amount
    yield Addition("parts", parts, parts, amount * operators * trials)
    if design.has_operators and not found.settings.fixed_operators:
        new_cells = amount * (data.units // operators if nested else data.units)
        yield Addition("operators", amount, new_cells if nested else 0, new_cells * trials)
    if design != CROSSED_WITHOUT_REPEATS:
        yield Addition("trials", amount, 0, amount * _cells(data))
    if amount > 1:
        yield Addition("production", amount, amount, amount)


def sizes_after(data: Sufficient, addition: Addition) -> Sufficient:
    """A study with the sizes that this one would have, and with no readings to speak of."""
    trials = _trials(data)
    if isinstance(data, Stats):
        sizes, counts = data.sizes + addition.amount, data.counts
        if addition.kind == "parts":
            sizes, counts = np.append(data.sizes, trials), np.append(counts, addition.parts)
        nothing = np.zeros(sizes.size)
        return Stats(sizes, counts, nothing, nothing, np.zeros(()), np.zeros(()))
    if addition.kind == "trials":
        sizes = data.sizes + addition.amount * data.filled
    else:
        more = [(0, addition.parts), (0, addition.operators)]
        sizes = np.pad(data.sizes, more, constant_values=0 if data.design == NESTED else trials)
        if data.design == NESTED:  # the new parts go in turn to any new operators, or else to all
            readers = np.arange(data.operators if addition.operators else 0, sizes.shape[1])
            sizes[np.arange(data.units, len(sizes)), np.resize(readers, addition.parts)] = trials
    return Cells(sizes, np.zeros(sizes.shape), 0.0, 0.0)


def _cells(data: Sufficient) -> int:
    return data.units if isinstance(data, Stats) else int(data.filled.sum())


def _trials(data: Sufficient) -> int:
    """How often a new cell is read: as the others were."""
    if design_of(data) == CROSSED_WITHOUT_REPEATS:
        return 1
    return max(round(data.readings / _cells(data)), 2)


class Prospect(NamedTuple):
    addition: Addition
    assurance: float


def least_of_each(
    found: Assessment,
    assurance: Callable[[Addition], float],
    target: float,
    allowed: Callable[[Addition], bool],
) -> list[Prospect]:
    """Of each kind of addition, the least that reaches `target`, or else the most allowed."""
    kinds: dict[str, list[Addition]] = {}
    for addition in filter(allowed, (x for amount in AMOUNTS for x in additions(found, amount))):
        kinds.setdefault(addition.kind, []).append(addition)
    return [Prospect(*least(ladder, assurance, target)) for ladder in kinds.values()]


def least(
    ladder: Sequence[Step], assurance: Callable[[Step], float], target: float
) -> tuple[Step, float]:
    """The first step whose assurance reaches `target`, or else the last, by bisection."""
    low, high, chance = -1, len(ladder) - 1, assurance(ladder[-1])
    while chance >= target and high - low > 1:
        middle = (low + high) // 2
        if (tried := assurance(ladder[middle])) >= target:
            high, chance = middle, tried
        else:
            low = middle
    return ladder[high], chance
