"""What goes into the analysis of a study of standards, and all that comes out of it.

Undefined numbers are NaN.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Literal, NamedTuple

from bayesgauge.analysis.assessment import Analysis
from bayesgauge.analysis.table import Interval, ResultTable, SideBySide
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.findings import Finding, Notice
from bayesgauge.core.standards.requirement import Requirement, width_of
from bayesgauge.core.standards.study import StandardsStudy

CLASSICAL, BAYES, STUDY_ONLY = "classical", "bayes", "bayes-study-only"
ACCEPTABLE, UNACCEPTABLE = "acceptable", "unacceptable"


@dataclass(frozen=True, eq=False)
class StandardsTable(ResultTable):
    """There is one classical estimate and one classical interval for each parameter."""

    wanted: str = CLASSICAL

    @cached_property
    def headline(self) -> list[str]:
        return self.parameters

    @cached_property
    def estimator(self) -> str:
        return CLASSICAL

    def _headline_interval(self, parameter: str) -> tuple[str, Interval]:
        return CLASSICAL, self.interval(parameter, CLASSICAL)


class Repeatability(NamedTuple):
    """The SD that the analysis works from, and the gauge's step.

    Attributes:
        recorded_sd: That of the readings, pooled within standards.
        sd: The same, or step/√12 if that is more.
        step: None if none was given and the readings show none.
        step_from: "given", "readings", or "digits" if the readings tie and it had to be assumed.
        rounding_sd: The SD of a rounding error that repeats do not average out, or 0.
    """

    recorded_sd: float
    sd: float
    step: float | None
    step_from: Literal["given", "readings", "digits"]
    rounding_sd: float

    @property
    def tied(self) -> bool:
        return self.recorded_sd == 0


@dataclass(frozen=True, eq=False)
class StandardsProblem:
    """A study with all that is particular to it, checked and ready."""

    study: StandardsStudy
    limits: Limits
    reference_sd: float
    repeatability: Repeatability
    evidence: Sequence[Evidence]
    findings: Sequence[Finding | Notice]

    @property
    def tolerance(self) -> float | None:
        return width_of(self.limits)

    @property
    def shared_sd(self) -> float:
        """The SD of the error that all the readings of one standard share."""
        return math.hypot(self.reference_sd, self.repeatability.rounding_sd)


class Reason(StrEnum):
    """Why there is no verdict. The values are saved."""

    NO_REQUIREMENT = "no-requirement"
    NO_REFERENCE = "no-reference"
    READINGS_TIE = "readings-tie"
    STEP_TOO_COARSE = "step-too-coarse"
    FAR_FROM_REFERENCE = "far-from-reference"
    WORST_BIAS_LEANS = "worst-bias-leans"
    SUSPECT_HISTORY = "suspect-history"
    CONTRADICTS_READINGS = "contradicts-readings"
    NOT_CONVERGED = "not-converged"
    ENGINES_DISAGREE = "engines-disagree"


class Criterion(NamedTuple):
    """One bar that the gauge must reach.

    Attributes:
        bar: The least that Cg or Cgk may be, or the most that the worst bias may be.
        met: Whether the classical estimate reaches it.
        confirmed: True if the whole confidence interval does, False if none of it does.
        probability: The posterior probability that the true value does.
    """

    bar: float
    met: bool
    confirmed: bool | None
    probability: float


class StandardsDecision(NamedTuple):
    """The customary word, and beside it a verdict that admits doubt.

    Attributes:
        criteria: By parameter: "cg", "cgk" and "worst_bias", as far as they apply.
        zero_bias_plausible: AIAG's rule: whether 0 is in the confidence interval of the bias, or
            in the confidence band of the line. None if that cannot be told.
        customary: Whether the estimates meet every criterion or, if there is none, AIAG's rule.
            None if that cannot be told.
        probability: The posterior probability that the gauge meets every criterion. It is NaN
            without a reference, since Cg alone makes no gauge acceptable.
        verdict: "acceptable", "unacceptable" or "undecided".
        withheld: The reasons to give no verdict, if there are any.
    """

    criteria: dict[str, Criterion]
    zero_bias_plausible: bool | None
    customary: Literal["pass", "fail"] | None
    probability: float
    verdict: str
    withheld: Sequence[Reason]


class Action(StrEnum):
    """What to do first. The values are saved."""

    NOTHING = "nothing"
    SEE_WARNINGS = "see-warnings"
    GIVE_REFERENCE = "give-reference"
    GIVE_TOLERANCE = "give-tolerance"
    FINER_STEP = "finer-step"
    ADJUST_BIAS = "adjust-bias"
    IMPROVE_REPEATABILITY = "improve-repeatability"
    BETTER_STANDARD = "better-standard"
    MORE_READINGS = "more-readings"


class MoreReadings(NamedTuple):
    """So many more `of_each` standard would give a verdict with the probability `assurance`."""

    of_each: int
    assurance: float
    target: float


class StandardsNextStep(NamedTuple):
    """What would improve the gauge, or the study.

    Attributes:
        bias_is_clear: Whether the readings show a bias that is worth removing.
        bias_left: The worst bias that a change of zero, and of span if there are several
            standards, would leave. It is the worst bias as it is, unless that is clear.
        cgk_adjusted: Cgk with that bias left.
        sd_needed: The σ at which that Cgk, or without a reference Cg, would be on the bar.
        more_readings: For an undecided study: the fewest that reach the target, or else the most
            that are practical.
    """

    action: Action
    bias_is_clear: bool
    bias_left: float
    cgk_adjusted: float
    sd_needed: float
    more_readings: MoreReadings | None


class LeastTolerance(NamedTuple):
    """The smallest tolerance that the gauge could serve.

    Attributes:
        by_cg, by_cgk: That at which the estimate would be on the bar.
        by_step: That of which the gauge's step would be 5%.
        certain: That at which the gauge would reach the bar with the required certainty.
    """

    by_cg: float
    by_cgk: float
    by_step: float
    certain: float


class BiasAtStandard(NamedTuple):
    """The confidence interval and the p-value rest on this standard's own `sd`."""

    reference: float
    readings: int
    sd: float
    bias: SideBySide
    p_value: float


class SumOfSquares(NamedTuple):
    df: int
    ss: float


class FittedLine(NamedTuple):
    """What a linearity study has beyond its table.

    Attributes:
        mean_bias: Over all the readings.
        residual_sd: That of the regression, which holds any lack of fit.
        band: The line's confidence band, at even steps from the least reference to the greatest.
    """

    mean_bias: float
    r_squared: float
    residual_sd: float
    band: list[Interval]


@dataclass(frozen=True, eq=False, kw_only=True)
class StandardsAssessment(Analysis):
    """One study of standards, analysed both ways.

    Attributes:
        anova: By row: "error", and with several standards "line" and "lack_of_fit".
        tests: By name: "bias"; or "mean_bias", "slope", "intercept" and "lack_of_fit".
        standards: A row for each standard of a linearity study.
    """

    study: StandardsStudy
    repeatability: Repeatability
    requirement: Requirement
    table: StandardsTable
    anova: dict[str, SumOfSquares]
    standards: list[BiasAtStandard]
    line: FittedLine | None
    least_tolerance: LeastTolerance
    decision: StandardsDecision
    next_step: StandardsNextStep

    @property
    def limits(self) -> Limits:
        return self.study.stated.limits

    @property
    def reference_sd(self) -> float:
        return self.study.stated.reference_sd or 0.0

    @property
    def tolerance(self) -> float | None:
        return width_of(self.limits)

    @property
    def step_share(self) -> float:
        """The gauge's step as a share of the tolerance."""
        return (self.repeatability.step or math.nan) / (self.tolerance or math.nan)
