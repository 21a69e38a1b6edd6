"""What goes into an analysis, and all that comes out of it. Undefined numbers are NaN."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import TYPE_CHECKING, Final, Literal, NamedTuple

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

if TYPE_CHECKING:  # These modules import this one, so only the type checker may import them.
    from bayesgauge.analysis.decision.further_data import Prospect
    from bayesgauge.analysis.groups.charts import Bias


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
    """A classical test against `threshold`, beside the posterior probability of its null."""

    threshold: float
    statistic: float
    p_value: float
    posterior_probability: float


class Withheld(Enum):
    """A reason to give no verdict. `storage/codes.py` has the code under which each is saved."""

    UNDEFINED = auto()
    NOT_CONVERGED = auto()
    ENGINES_DISAGREE = auto()
    CONTRADICTS_READINGS = auto()
    SUSPECT_HISTORY = auto()
    ROUNDING = auto()
    NESTED_PRIOR = auto()
    MISLEADS = auto()
    NOT_RECORDED = auto()  # A file of format 2 does not say why, for the other question.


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
    FEW_LEVELS = auto()


class RuleOutcome(NamedTuple):
    """What one rule makes of the gauge.

    Attributes:
        probabilities: The posterior probability of each class, best first.
        supported: The classes that the confidence interval reaches.
        likeliest: The most probable class, or without a posterior that of the estimate.
        verdict: That class if it is certain enough, and otherwise "undecided".
    """

    rule: Rule
    probabilities: dict[str, float]
    supported: list[str]
    likeliest: str | None
    verdict: str


class Decision(NamedTuple):
    """Every rule's outcome, and the verdict that follows.

    Attributes:
        rule: The key of the outcome that heads the verdict.
        withheld: The reasons to give no verdict, if there are any. A reason is text only if it
            comes from a file of format 1 or 2, in words that have no code.
        ndc: The number of distinct categories.
        probable_error: The classical estimate, and the posterior median.
    """

    rule: str
    outcomes: dict[str, RuleOutcome]
    withheld: Sequence[Withheld | str]
    ndc: SideBySide
    probable_error: tuple[float, float]

    @property
    def head(self) -> RuleOutcome:
        return self.outcomes[self.rule]

    @property
    def verdict(self) -> str:
        return UNDECIDED if self.withheld else self.head.verdict


class Risk(NamedTuple):
    """The probability of one kind of misclassification, by each school."""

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
    """What the history did to the results.

    Attributes:
        holds: For each piece, the posterior probability that it still applies.
        narrowing: By parameter, the share by which it shortened the interval.
        worth: How many more "units" and "readings" would have done as much.
    """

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


class LargestComponent(NamedTuple):
    """The largest of the gauge's variance components.

    Attributes:
        name: Its term, such as "operator" or "error".
        share: Its share of the gauge's variance, from 0 to 1.
        pct_rr_without: What %R&R would be if it were zero.
    """

    name: str
    share: float
    pct_rr_without: float


class Reduction(NamedTuple):
    """The estimate of %R&R would come down to `pct_rr` if the gauge lost `share_of_sd`."""

    pct_rr: float
    share_of_sd: float


class NextStep(NamedTuple):
    """What would improve the gauge, or the study.

    Attributes:
        largest: The component to work on. It is None if the gauge shows no variance.
        reduction: What would reach the next better class, if anything would.
        needs_crossing: Whether operators must measure the same parts before more data can help.
    """

    largest: LargestComponent | None
    reduction: Reduction | None
    needs_crossing: bool


class MoreData(NamedTuple):
    """The further data to suggest for an undecided study.

    Attributes:
        cut: The index, among the cuts of the rule that heads the verdict, of the one in question.
        prospect: The cheapest addition that reaches `target`, or else the one that comes nearest.
        target: The chance of a clear answer that was aimed for.
    """

    cut: int
    prospect: "Prospect"
    target: float


class Pending(Enum):
    """Marks what has not been worked out, where None would mean that there is nothing."""

    PENDING = auto()


PENDING: Final = Pending.PENDING


@dataclass(eq=False)
class Deferred:
    """The results that most callers never ask for, and so should not wait for.

    Each is filled in once, by `analysis.deferred` or from a saved file. Read them through that
    module, which never returns `PENDING`.
    """

    next_step: NextStep | Pending = PENDING
    more_data: MoreData | Pending | None = PENDING
    biases: "list[Bias] | Pending" = PENDING


class Saved(NamedTuple):
    """The format of the file that a result was loaded from, and the sentences in that file."""

    format: int
    verdict: str
    disagreement: list[str]
    differences: list[str]


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    """The variance components of one study, estimated both ways, whatever the study is for.

    Attributes:
        prior: As used, with its scales. None if there is no posterior, or it brought its own.
        diagnostics: None if there is no posterior.
    """

    study: Study
    evidence: Sequence[Evidence]
    prior: Prior | None
    resolution: float | None
    settings: Settings
    table: ResultTable
    tests: dict[str, HypothesisTest]
    history: HistoryEffect
    diagnostics: Diagnostics | None
    findings: Sequence[Finding | Notice]
    versions: dict[str, str]


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment(Analysis):
    """A gauge study's analysis, and what follows from it for the gauge.

    Attributes:
        risks_or_recipe: What `risks` returns, or a function that works it out when it is asked for.
        differences: Why the schools differ. One is text only if an old file's words have no code.
        densities: By the posterior's column in `table`, and "these" for the study's own levels.
        by_operators: If there are operators or fixed factors, the decisions for "any" levels of
            them and for "these".
        saved: What the file said, if this was loaded from one.
        deferred: The next step and the biases. A copy made by `dataclasses.replace` starts
            without them, since they may not hold for what was replaced.
    """

    limits: Limits
    decision: Decision
    risks_or_recipe: Risks | Callable[[], Risks] | None
    sensitivity: dict[str, UnderPrior]
    differences: Sequence[Difference | str]
    densities: dict[str, Density]
    by_operators: dict[str, Decision] = field(default_factory=dict)
    saved: Saved | None = None
    deferred: Deferred = field(default_factory=Deferred, init=False)

    @cached_property
    def risks(self) -> Risks | None:
        """The risks of misclassification, if there are limits."""
        return self.risks_or_recipe() if callable(self.risks_or_recipe) else self.risks_or_recipe

    def judged(self, parameter: str) -> str:
        """Name the row of the table that stands for `parameter` in the verdict."""
        for_these = f"{parameter}_fixed"
        if self.settings.fixed_operators and for_these in self.table.parameters:
            return for_these
        return parameter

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
