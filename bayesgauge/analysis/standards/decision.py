"""The customary pass or fail, and a verdict that admits doubt."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal

from bayesgauge.analysis.standards.assessment import (
    ACCEPTABLE,
    CLASSICAL,
    UNACCEPTABLE,
    Criterion,
    Reason,
    StandardsDecision,
    StandardsProblem,
    StandardsTable,
)
from bayesgauge.core import findings as general
from bayesgauge.core.findings import Finding, Notice
from bayesgauge.core.rules import UNDECIDED
from bayesgauge.core.standards import findings
from bayesgauge.core.standards.requirement import Requirement

_SUSPECT_HISTORY = (general.HistoryConflict, general.HistoryOtherColumn)
_WITHHOLDING: dict[type, Reason] = {
    findings.FarFromReference: Reason.FAR_FROM_REFERENCE,
    findings.ReadingsTie: Reason.READINGS_TIE,
    findings.PriorAtOdds: Reason.CONTRADICTS_READINGS,
    general.EnginesDisagree: Reason.ENGINES_DISAGREE,
}


def criteria_of(
    table: StandardsTable, requirement: Requirement, chances: Mapping[str, float]
) -> dict[str, Criterion]:
    """Hold each parameter that has a bar to it. A value exactly on the bar reaches it."""
    bars = {"cg": requirement.min_cg, "cgk": requirement.min_cg, "worst_bias": requirement.max_bias}
    criteria = {}
    for name, bar in bars.items():
        if bar is None or name not in table.parameters:
            continue
        more_is_better = -1 if name == "worst_bias" else 1
        values = table.estimate(name, CLASSICAL), *table.interval(name, CLASSICAL)
        # Rounding error must not fail a bias of 0.3 − 0.2 against a limit of 0.1.
        met, low_met, high_met = (more_is_better * (x - bar) >= -1e-9 * bar for x in values)
        confirmed = low_met if low_met == high_met and not math.isnan(values[1]) else None
        criteria[name] = Criterion(bar, met, confirmed, chances.get(name, math.nan))
    return criteria


def decide(
    problem: StandardsProblem,
    criteria: dict[str, Criterion],
    *,
    zero_bias_plausible: bool | None,
    probability: float,
    probability_without_history: float,
    certainty: float,
    warnings: Sequence[Finding | Notice],
    converged: bool,
) -> StandardsDecision:
    """The verdict needs `certainty` or, without a posterior, the whole confidence interval."""
    study = problem.study
    verdict = _verdict(criteria, probability, certainty)
    withheld = [_WITHHOLDING[type(x)] for x in warnings if type(x) in _WITHHOLDING]
    if not criteria:
        withheld.append(Reason.NO_REQUIREMENT)
    if not converged:
        withheld.append(Reason.NOT_CONVERGED)
    if verdict != UNDECIDED and any(isinstance(x, _SUSPECT_HISTORY) for x in warnings):
        alone = _verdict(criteria, probability_without_history, certainty)
        withheld += [] if alone == verdict else [Reason.SUSPECT_HISTORY]

    # Cg alone, or a step that is too coarse, can condemn a gauge but cannot approve it.
    if verdict != UNACCEPTABLE and not study.has_references:
        withheld.append(Reason.NO_REFERENCE)
    if verdict != UNACCEPTABLE and any(isinstance(x, findings.StepTooCoarse) for x in warnings):
        withheld.append(Reason.STEP_TOO_COARSE)
    # Under flat priors the worst of several biases leans high where all are near 0, which would
    # condemn good gauges. The confidence interval allows for there being several.
    if verdict == UNACCEPTABLE and study.standards > 1 and not _ruled_out(criteria, certainty):
        withheld.append(Reason.WORST_BIAS_LEANS)

    return StandardsDecision(
        criteria=criteria,
        zero_bias_plausible=zero_bias_plausible,
        customary=_customary(problem, criteria, zero_bias_plausible),
        probability=probability if study.has_references else math.nan,
        verdict=UNDECIDED if withheld else verdict,
        withheld=withheld,
    )


def _verdict(criteria: Mapping[str, Criterion], probability: float, certainty: float) -> str:
    if math.isnan(probability):
        confirmed = {criterion.confirmed for criterion in criteria.values()}
        shown_good, shown_bad = confirmed == {True}, False in confirmed
    else:
        shown_good, shown_bad = probability >= certainty, 1 - probability >= certainty
    return ACCEPTABLE if shown_good else UNACCEPTABLE if shown_bad else UNDECIDED


def _ruled_out(criteria: Mapping[str, Criterion], certainty: float) -> bool:
    """Whether a failure is shown by a confidence interval, or by Cg, which no bias enters."""
    by_cg = "cg" in criteria and 1 - criteria["cg"].probability >= certainty
    return by_cg or any(criterion.confirmed is False for criterion in criteria.values())


def _customary(
    problem: StandardsProblem, criteria: Mapping[str, Criterion], zero_bias_plausible: bool | None
) -> Literal["pass", "fail"] | None:
    if problem.repeatability.step_from == "digits":  # the indices rest on a guess
        return None
    if not criteria:
        return None if zero_bias_plausible is None else "pass" if zero_bias_plausible else "fail"
    if not all(criterion.met for criterion in criteria.values()):
        return "fail"
    return "pass" if problem.study.has_references else None
