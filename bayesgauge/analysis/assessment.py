"""What goes into an analysis, and all that comes out of it. Undefined numbers are NaN."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Literal, NamedTuple

from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.table import Interval, ResultTable, SideBySide
from bayesgauge.bayes.draws import Diagnostics
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.data.study import Study, design_of
from bayesgauge.core.design.terms import Design
from bayesgauge.core.findings import Finding, Notice
from bayesgauge.core.rules import UNDECIDED, Rule


@dataclass(frozen=True, eq=False)
class Problem:
    """A study with all that is particular to it, checked and ready."""

    study: Study
    limits: Limits
    evidence: Sequence[Evidence]
    prior: Prior
    resolution: float | None
    findings: Sequence[Finding | Notice] = ()

    @property
    def design(self) -> Design:
        return design_of(self.study)


class HypothesisTest(NamedTuple):
    threshold: float
    statistic: float
    p_value: float
    posterior_probability: float


class Withheld(Enum):
    """A reason to give no verdict."""

    UNDEFINED = auto()
    NOT_CONVERGED = auto()
    ENGINES_DISAGREE = auto()
    CONTRADICTS_READINGS = auto()
    SUSPECT_HISTORY = auto()
    ROUNDING = auto()
    NESTED_PRIOR = auto()
    MISLEADS = auto()


class Difference(Enum):
    """Why the posterior is, or is not, the classical result."""

    NONE = auto()
    BOUNDARY = auto()
    MODEL = auto()
    PRIOR = auto()
    MILD_PRIOR = auto()
    HISTORY = auto()
    FEW_UNITS = auto()
    KIND_OF_INTERVAL = auto()
    FEW_OPERATORS = auto()
    NESTED = auto()


class RuleOutcome(NamedTuple):
    """`supported` holds the classes that the confidence interval reaches."""

    rule: Rule
    probabilities: dict[str, float]
    supported: list[str]
    likeliest: str | None
    verdict: str


class Decision(NamedTuple):
    """`rule` names the outcome that heads the verdict. A saved file gives its reasons as text."""

    rule: str
    outcomes: dict[str, RuleOutcome]
    withheld: Sequence[Withheld | str]
    ndc: SideBySide
    probable_error: tuple[float, float]  # the estimate and the median

    @property
    def head(self) -> RuleOutcome:
        return self.outcomes[self.rule]

    @property
    def verdict(self) -> str:
        return UNDECIDED if self.withheld else self.head.verdict


class Risk(NamedTuple):
    estimate: float
    median: float
    credible: Interval


class Risks(NamedTuple):
    """The risks of misclassifying a part, as they are and with a guard band inside the limits."""

    process_mean: Literal["study", "baseline", "centred"]
    unguarded: dict[str, Risk]
    guard_band: float
    guarded: dict[str, Risk]


class HistoryEffect(NamedTuple):
    """Whether each piece holds, how much intervals narrowed, and the gain in units and readings."""

    holds: list[float]
    narrowing: dict[str, float]
    worth: dict[str, int]


class UnderPrior(NamedTuple):
    """The main results under one named prior, which `prior` spells out with its scales."""

    prior: str
    medians: dict[str, float]
    intervals: dict[str, Interval]
    probabilities: dict[str, float]
    verdict: str


class Density(NamedTuple):
    """The posterior mass of %R&R in even bins over `range`."""

    range: Interval
    mass: list[float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment:
    """One study, analysed both ways.

    Attributes:
        prior: As used, with its scales. None if there is no posterior, or it brought its own.
        diagnostics: None if there is no posterior.
        differences: A saved file gives them as text.
        densities: By the posterior's column in `table`, and "these" for the study's operators.
        by_operators: If there are operators, the decisions for "any" and for "these".
        saved_words: The verdict and the rules' disagreement as a saved file worded them.
    """

    study: Study
    limits: Limits
    evidence: Sequence[Evidence]
    prior: Prior | None
    resolution: float | None
    settings: Settings
    table: ResultTable
    tests: dict[str, HypothesisTest]
    decision: Decision
    risks: Risks | None
    history: HistoryEffect
    sensitivity: dict[str, UnderPrior]
    differences: Sequence[Difference | str]
    diagnostics: Diagnostics | None
    findings: Sequence[Finding | Notice]
    densities: dict[str, Density]
    versions: dict[str, str]
    by_operators: dict[str, Decision] = field(default_factory=dict)
    saved_words: tuple[str, list[str]] | None = None

    def judged(self, parameter: str) -> str:
        """The row of the table that stands for `parameter` in the verdict."""
        fixed = self.settings.fixed_operators and f"{parameter}_fixed" in self.table.parameters
        return f"{parameter}_fixed" if fixed else parameter

    def decision_for(self, whom: str) -> Decision:
        """For "any" operator, or for "these". Without operators there is one decision for both."""
        return self.by_operators.get(whom, self.decision)

    @property
    def whom(self) -> str | None:
        """The key of `by_operators` that heads the verdict, if there are operators."""
        if not self.by_operators:
            return None
        return "these" if self.settings.fixed_operators else "any"

    @property
    def misleads(self) -> bool:
        """Whether the reader found that %R&R would mislead, and the user has not overruled it."""
        return bool(self.study.cautions) and not self.settings.force_verdict

    @property
    def integrable(self) -> bool:
        """Whether the posterior came from the exact engine, or was checked against it."""
        checked = self.diagnostics is not None and self.diagnostics.agrees_with_exact is not None
        return checked or self.settings.engine == "exact"
