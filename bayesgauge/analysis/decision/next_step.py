"""What to do next: the source of variation to work on, and the data that would decide.

These functions compute afresh on every call. What shows or saves their results asks
`analysis.deferred`, which keeps them in the assessment.
"""

import math

import numpy as np

from bayesgauge.analysis.assessment import (
    Assessment,
    LargestComponent,
    MoreData,
    NextStep,
    Reduction,
)
from bayesgauge.analysis.decision.further_data import Addition, Prospect, least_of_each
from bayesgauge.analysis.decision.futures import Futures, TooSharp
from bayesgauge.analysis.decision.verdict import settled
from bayesgauge.core.data.study import design_of
from bayesgauge.core.design.parameters import parameters_of
from bayesgauge.core.findings import RangesMissInteraction
from bayesgauge.core.rules import UNDECIDED

# Further data should have this chance of giving a clear answer.
_TARGET = 0.8
# So many future studies, each with a posterior of so many points, give that chance to about 0.05.
_FUTURES = 100
_POINTS = 512
# An addition is practical up to three times the study's size, or 200 readings if that is more.
_MOST_TIMES_THE_STUDY = 3
_READINGS_ALWAYS_ALLOWED = 200
# A plant could hardly be asked to find more operators than this, or more testers or fixtures.
_MOST_LEVELS = 8
_PLENTIFUL = ("parts", "trials", "production")


def next_step(assessment: Assessment) -> NextStep:
    """Work out all of the next step that needs no search."""
    return NextStep(
        largest=largest_source(assessment),
        reduction=reduction_needed(assessment),
        needs_crossing=bool(design_of(assessment.study).above_units),
    )


def largest_source(assessment: Assessment) -> LargestComponent | None:
    """Find the largest of the gauge's variance components, by the classical estimates.

    Returns None if the gauge's variance is estimated at zero, or is undefined.
    """
    design = design_of(assessment.study)
    table, estimator = assessment.table, _estimator_to_advise_by(assessment)
    variances = {name: table.estimate(name, estimator) for name in design.variances}
    gauge = design.multipliers("gauge")
    gauge_variance = sum(variances[name] for name in gauge)
    if not gauge_variance > 0:
        return None
    largest = max(gauge, key=lambda name: variances[name])
    without_it = parameters_of(design).derive(variances | {largest: 0.0})
    return LargestComponent(
        name=largest.removeprefix("var_"),
        share=variances[largest] / gauge_variance,
        pct_rr_without=float(without_it["pct_rr"]),
    )


def _estimator_to_advise_by(assessment: Assessment) -> str:
    """The one that heads the result, unless that is average and range and misses an interaction."""
    missed = any(finding.code == RangesMissInteraction.code for finding in assessment.findings)
    return "aiag" if missed else assessment.table.estimator


def reduction_needed(assessment: Assessment) -> Reduction | None:
    """Find how far the gauge's SD must fall for the estimate of %R&R to reach the next class.

    With the parts as they are, that SD is proportional to 1/√ρ. Returns None if the estimate is
    in the best class already, or is 100, which no reduction would move.
    """
    rule = assessment.settings.rules["pct_rr"]
    estimate = assessment.table.side_by_side("pct_rr").estimate
    if not rule.cuts[0] < estimate < 100:
        return None
    cut = rule.cuts[rule.classify(estimate) - 1]
    rho_now, rho_needed = rule.to_base(estimate), rule.to_base(cut)
    return Reduction(pct_rr=cut, share_of_sd=1 - math.sqrt(rho_now / rho_needed))


def ptr_without(assessment: Assessment, component: LargestComponent) -> float:
    """What PTR would be if the component were zero. PTR is proportional to the gauge's SD."""
    estimate = assessment.table.estimate("ptr", _estimator_to_advise_by(assessment))
    return estimate * math.sqrt(1 - component.share)


def ptr_reduction_needed(assessment: Assessment) -> tuple[float, float] | None:
    """Return the next better cut of PTR, and the share of its SD that the gauge must lose for it.

    Returns None if the estimate is in the best class already.
    """
    rule = assessment.settings.rules["ptr"]
    estimate = assessment.table.side_by_side("ptr").estimate
    if not estimate > rule.cuts[0]:
        return None
    cut = rule.cuts[rule.classify(estimate) - 1]
    return cut, 1 - cut / estimate


def more_data(assessment: Assessment) -> MoreData | None:
    """Search for the further data that would settle an undecided study. It takes up to a second.

    Each candidate is scored by its assurance: the share of simulated future studies that would
    put the gauge on one side of the cut with the required certainty.

    Returns None if the study is decided, if its verdict is withheld, or if its futures cannot be
    simulated, as they cannot without the normal model's posterior.
    """
    decision = assessment.decision
    if decision.verdict != UNDECIDED or decision.withheld:
        return None
    if not assessment.integrable or assessment.prior is None:
        return None

    # Whether the gauge is unacceptable comes before whether it is better than marginal.
    certainty = assessment.settings.certainty
    worst_class = decision.head.rule.classes[-1]
    may_be_unacceptable = settled(decision.head, certainty).at_worst == worst_class
    cut = 1 if may_be_unacceptable else 0

    futures = Futures(assessment, _FUTURES, _POINTS)
    most_readings = max(_MOST_TIMES_THE_STUDY * assessment.study.readings, _READINGS_ALWAYS_ALLOWED)

    def assurance(addition: Addition) -> float:
        better = futures.chances(addition)[cut]
        return float(np.mean(np.maximum(better, 1 - better) >= certainty))

    def practical(addition: Addition) -> bool:
        too_many = addition.kind not in _PLENTIFUL and addition.amount > _MOST_LEVELS
        return addition.readings <= most_readings and not too_many

    try:
        prospects = least_of_each(assessment, assurance, _TARGET, practical)
    except TooSharp:
        return None
    return MoreData(cut=cut, prospect=min(prospects, key=_preference), target=_TARGET)


def _preference(prospect: Prospect) -> tuple[float, int]:
    """Sort by assurance as far as the target, and then by the fewest readings."""
    return -min(prospect.assurance, _TARGET), prospect.addition.readings
