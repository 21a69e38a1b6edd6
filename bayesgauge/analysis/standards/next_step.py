"""What to do after a study of standards: adjust the gauge, steady it, or read the standard more."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

from bayesgauge.analysis.standards.assessment import (
    ACCEPTABLE,
    BAYES,
    CLASSICAL,
    UNACCEPTABLE,
    Action,
    MoreReadings,
    Reason,
    StandardsDecision,
    StandardsNextStep,
    StandardsProblem,
    StandardsTable,
)
from bayesgauge.core.findings import Finding, Notice
from bayesgauge.core.standards import findings
from bayesgauge.core.standards.requirement import Requirement

_TARGET = 0.8  # the chance of a verdict that further readings should give
_ROUND_NUMBERS = (5, 10, 15, 20, 25, 30, 40, 50, 75, 100, 150, 200, 300, 500, 1000, 2000, 5000)
# An addition is practical up to three times the study's size, or 200 readings if that is more.
_MOST_TIMES_THE_STUDY, _READINGS_ALWAYS_ALLOWED = 3, 200
_NORMAL = NormalDist()
_SEE_WARNINGS = {
    Reason.FAR_FROM_REFERENCE,
    Reason.SUSPECT_HISTORY,
    Reason.CONTRADICTS_READINGS,
    Reason.NOT_CONVERGED,
    Reason.ENGINES_DISAGREE,
}


class _Doubt(NamedTuple):
    """The posterior variance of the margin by which the gauge clears a bar, by its source.

    Attributes:
        of_sd: From σ, which is known as if from `df` degrees of freedom.
        of_mean: From the mean of a standard's `readings`.
        shared: From the error that those share, which no more of them would lessen.
    """

    of_sd: float
    df: float
    of_mean: float
    readings: float
    shared: float

    def share_left(self, more_of_each: float, standards: int) -> float:
        """What is left of that variance after so many more readings of each standard."""
        of_sd = self.of_sd * self.df / (self.df + standards * more_of_each)
        of_mean = self.of_mean * self.readings / (self.readings + more_of_each)
        return (of_sd + of_mean + self.shared) / (self.of_sd + self.of_mean + self.shared)


def next_step(
    problem: StandardsProblem,
    table: StandardsTable,
    decision: StandardsDecision,
    warnings: Sequence[Finding | Notice],
    *,
    requirement: Requirement,
    certainty: float,
    bias_off_line: float,
    effective_df: float,
) -> StandardsNextStep:
    """Choose the first thing to do, and work out what it would take.

    `bias_off_line` is the worst bias that a change of zero and span would leave. `effective_df` is
    what the posterior of σ is worth, history included.
    """
    sd, tolerance = problem.repeatability.sd, problem.tolerance or math.nan
    has_references = problem.study.has_references
    worst = table.estimate("worst_bias", CLASSICAL) if has_references else 0.0
    # Adjusting a gauge for a bias that may be noise would add to its error.
    is_clear = has_references and (
        decision.zero_bias_plausible is False or table.interval("worst_bias", CLASSICAL).low > 0
    )
    bias_left = bias_off_line if is_clear else worst
    room_left = requirement.room_share * tolerance - bias_left
    cgk_adjusted = room_left / (requirement.half_spread * sd)
    sd_needed = room_left / (requirement.half_spread * requirement.min_cg)

    more, certificate_limits = None, False
    open_question = decision.verdict not in (ACCEPTABLE, UNACCEPTABLE) and not decision.withheld
    if open_question and not math.isnan(decision.probability):
        doubt = _doubt(problem, table, decision, requirement, effective_df)
        more = _more_readings(problem, doubt, decision.probability, certainty)
        mostly_shared = doubt.shared > doubt.of_sd + doubt.of_mean
        certificate_limits = mostly_shared and more.assurance < _TARGET
    action = _action(problem, decision, warnings, is_clear, more, certificate_limits)
    sd_needed = sd_needed if sd_needed > 0 else math.nan
    return StandardsNextStep(action, is_clear, bias_left, cgk_adjusted, sd_needed, more)


def assurance(probability: float, share_left: float, certainty: float) -> float:
    """The chance that further data, which leave this share of the variance, give a verdict.

    This is a normal preposterior analysis. Let the margin's posterior mean be z of its SDs above 0,
    so that `probability` is Φ(z). With a share f of the variance left, the next posterior's z is
    normal, with the mean z/√f and the variance (1 − f)/f. A verdict needs Φ(|z|) ≥ `certainty`.
    """
    z, needed = _NORMAL.inv_cdf(probability), _NORMAL.inv_cdf(certainty) * math.sqrt(share_left)
    spread = math.sqrt(max(1 - share_left, 1e-12))
    return _NORMAL.cdf((z - needed) / spread) + _NORMAL.cdf((-z - needed) / spread)


def _doubt(
    problem: StandardsProblem,
    table: StandardsTable,
    decision: StandardsDecision,
    requirement: Requirement,
    effective_df: float,
) -> _Doubt:
    """That of the bar which is least sure to be reached. σ has a variance of about σ²/(2 df)."""
    study, variance = problem.study, table.estimate("sd_error", BAYES) ** 2
    bars = [name for name in decision.criteria if name != "cg"]
    weakest = min(bars, key=lambda name: decision.criteria[name].probability)
    per_sd = requirement.min_cg * requirement.half_spread if weakest == "cgk" else 0.0
    readings = study.readings / study.standards
    of_sd = per_sd**2 * variance / (2 * effective_df)
    return _Doubt(of_sd, effective_df, variance / readings, readings, problem.shared_sd**2)


def _more_readings(
    problem: StandardsProblem, doubt: _Doubt, probability: float, certainty: float
) -> MoreReadings:
    standards = problem.study.standards
    most = max(_MOST_TIMES_THE_STUDY * problem.study.readings, _READINGS_ALWAYS_ALLOWED)
    practical = [count for count in _ROUND_NUMBERS if count * standards <= most]
    for count in practical or _ROUND_NUMBERS[:1]:
        chance = assurance(probability, doubt.share_left(count, standards), certainty)
        if chance >= _TARGET:
            break
    return MoreReadings(count, chance, _TARGET)


def _action(
    problem: StandardsProblem,
    decision: StandardsDecision,
    warnings: Sequence[Finding | Notice],
    bias_is_clear: bool,
    more: MoreReadings | None,
    certificate_limits: bool,
) -> Action:
    criteria = decision.criteria
    if _SEE_WARNINGS.intersection(decision.withheld):
        return Action.SEE_WARNINGS
    fails_cg = "cg" in criteria and not criteria["cg"].met
    # A finer step does not help a gauge that fails by noise of its own.
    noisy = fails_cg and not problem.repeatability.rounding_sd
    too_coarse = any(isinstance(x, findings.StepTooCoarse) for x in warnings)
    if problem.repeatability.tied or (too_coarse and not noisy):
        return Action.FINER_STEP
    if decision.verdict == ACCEPTABLE:
        return Action.NOTHING
    if not criteria:
        if not problem.study.has_references:
            return Action.GIVE_REFERENCE
        return Action.ADJUST_BIAS if bias_is_clear else Action.GIVE_TOLERANCE
    if fails_cg:
        return Action.IMPROVE_REPEATABILITY
    if not problem.study.has_references:
        return Action.GIVE_REFERENCE
    # A gauge that passes by custom needs only proof, if a practical number of readings gives it.
    provable = more is not None and more.assurance >= _TARGET and decision.customary == "pass"
    if bias_is_clear and not provable:
        return Action.ADJUST_BIAS
    if certificate_limits:
        rounding_is_more = problem.repeatability.rounding_sd > problem.reference_sd
        return Action.FINER_STEP if rounding_is_more else Action.BETTER_STANDARD
    if decision.verdict == UNACCEPTABLE and "cg" in criteria:
        return Action.IMPROVE_REPEATABILITY
    return Action.MORE_READINGS
