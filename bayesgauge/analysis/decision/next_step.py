"""What to do next: the source of variation to work on, and the data that would decide."""

import math
from typing import NamedTuple

import numpy as np

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.analysis.decision.further_data import Addition, Prospect, least_of_each
from bayesgauge.analysis.decision.futures import Futures, TooSharp
from bayesgauge.analysis.decision.verdict import settled
from bayesgauge.core.data.study import sufficient
from bayesgauge.core.design.mean_squares import design_of
from bayesgauge.core.rules import UNDECIDED

TARGET = 0.8  # the chance of an answer that further data should have
_FUTURES, _POINTS = 100, 512  # which make that chance good to about 0.05
_MOST_TIMES, _ALWAYS_ALLOWED = 3, 200  # the study's size, and readings
_MOST_OPERATORS = 8  # that a plant could be asked to add


class LargestComponent(NamedTuple):
    """The gauge's largest component, its share of the gauge's variance, and the %R&R without it."""

    name: str
    share: float
    pct_rr_without: float


class MoreData(NamedTuple):
    """The cheapest data to settle which side of the rule's `cut` the gauge is on; or the best."""

    cut: int
    prospect: Prospect


def largest_source(assessment: Assessment) -> LargestComponent | None:
    design, table = design_of(sufficient(assessment.study)), assessment.table
    variances = {name: table.estimate(name, table.estimator) for name in design.components}
    gauge = sum(variances[name] for name in design.gauge)
    if not gauge > 0:
        return None
    largest = max(design.gauge, key=variances.__getitem__)
    without = float(design.derive(variances | {largest: 0.0})["pct_rr"])
    return LargestComponent(largest.removeprefix("var_"), variances[largest] / gauge, without)


def reduction_needed(assessment: Assessment) -> tuple[float, float] | None:
    """The next better cut of %R&R, and the share by which the gauge's SD must fall to reach it."""
    rule, estimate = (
        assessment.settings.rules["pct_rr"],
        assessment.table.side_by_side("pct_rr").estimate,
    )
    if not rule.cuts[0] < estimate < 100:
        return None
    cut = rule.cuts[rule.classify(estimate) - 1]
    return cut, 1 - math.sqrt(rule.to_base(estimate) / rule.to_base(cut))


def more_data(assessment: Assessment) -> MoreData | None:
    """None unless the study is undecided, and its futures can be worked out."""
    decision, certainty = assessment.decision, assessment.settings.certainty
    if (
        decision.verdict != UNDECIDED
        or decision.withheld
        or not (assessment.integrable and assessment.prior)
    ):
        return None
    # Whether the gauge is unacceptable comes before whether it is more than marginal.
    cut = int(settled(decision.head, certainty).at_worst == decision.head.rule.classes[-1])
    futures = Futures(assessment, _FUTURES, _POINTS)

    def assurance(addition: Addition) -> float:
        better = futures.chances(addition)[cut]
        return float(np.mean(np.maximum(better, 1 - better) >= certainty))

    def practical(addition: Addition) -> bool:
        most = max(_MOST_TIMES * assessment.study.readings, _ALWAYS_ALLOWED)
        return addition.readings <= most and addition.operators <= _MOST_OPERATORS

    try:
        prospects = least_of_each(assessment, assurance, TARGET, practical)
    except TooSharp:
        return None
    best = min(prospects, key=lambda x: (-min(x.assurance, TARGET), x.addition.readings))
    return MoreData(cut, best)
