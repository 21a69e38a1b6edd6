"""Warnings, each as a code and its numbers. `report.wording` puts them into words.

Those about a file are in `file_findings`, and those about further factors in `factor_findings`.
docs/warnings.md explains each code, and `bayesgauge explain` prints from it. Several
findings share a code when they share a remedy.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, dataclass_transform


@dataclass(frozen=True)
class Notice:
    """A warning in words, as users get it. Each code has a section in docs/warnings.md."""

    code: str
    message: str


@dataclass_transform(frozen_default=True)
class Finding:
    """Each subclass is a frozen dataclass.

    `withholds` is for the reader's findings alone. It makes one a caution of the study, which stops
    a verdict on %R&R. The analysis gives its own reasons as `Withheld`.
    """

    code: ClassVar[str]
    withholds: ClassVar[bool]

    def __init_subclass__(cls, code: str, withholds: bool = False) -> None:
        cls.code, cls.withholds = code, withholds
        dataclass(frozen=True)(cls)


class Reading(NamedTuple):
    """What leads a user to one reading. Trials count from 1."""

    value: float
    unit: str
    trial: int

    def __str__(self) -> str:
        return f'{self.value:.15g} for part "{self.unit}", trial {self.trial}'


# The model's assumptions


class OutlyingReadings(Finding, code="outlying-readings"):
    worst: list[Reading]
    count: int
    can_be_modelled: bool = True


class OutlyingUnit(Finding, code="outlying-units"):
    unit: str


class NonNormalErrors(Finding, code="non-normal-errors"):
    skewed: bool
    can_be_modelled: bool = True


class UnequalRepeatability(Finding, code="unequal-repeatability"):
    worst_sd_ratio: float
    can_be_modelled: bool = True


class ErrorVariesWithSize(Finding, code="error-varies-with-size"):
    grows: bool


class Drift(Finding, code="drift"):
    slope: float
    share_of_variance: float
    operator: str | None = None


class CoarseResolution(Finding, code="coarse-resolution"):
    resolution: float
    sd_error: float
    can_be_modelled: bool = True


# The operators


class OperatorBiased(Finding, code="operator-biased"):
    """`operator` reads so much `above` the mean of the `others`."""

    operator: str
    above: float
    others: list[str]


class OperatorRepeatsBadly(Finding, code="operator-repeats-badly"):
    operator: str
    sd_ratio: float


class OperatorsDisagree(Finding, code="operators-disagree"):
    unit: str


class PerhapsNested(Finding, code="perhaps-nested"):
    pass


class NoRepeats(Finding, code="no-repeats"):
    pass


class HistoryLacksInteraction(Finding, code="no-repeats"):
    label: str


# The study


class EstimatorReplaced(Finding, code="estimator-replaced"):
    name: str
    balanced: bool


class RangesMissInteraction(Finding, code="interaction-missed"):
    """The interaction has this `share` of the gauge's variance. The others are values of %R&R."""

    share: float
    by_ranges: float
    by_anova: float


class MethodsSkipped(Finding, code="one-way-only"):
    names: list[str]


class FewUnits(Finding, code="few-units"):
    units: int
    enough: int
    pct_rr: tuple[float, float]


class Boundary(Finding, code="boundary"):
    anova_estimate: float


class EmptyInterval(Finding, code="empty-interval"):
    pass


class MeanOutsideLimits(Finding, code="mean-outside-limits"):
    mean: float


class LimitsMissing(Finding, code="limits-missing"):
    pass


# History. `label` is that of the piece.


class HistoryConflict(Finding, code="history-conflict"):
    """`holds` is NaN if the piece is counted whatever the study says."""

    label: str
    about_parts: bool
    sd_ratio: float
    holds: float
    about_operators: bool = False


class HistoryOtherColumn(Finding, code="history-other-column"):
    label: str
    theirs: str
    ours: str


class BaselineOutlier(Finding, code="baseline-outlier"):
    label: str
    count: int
    worst: float
    sd_with: float
    sd_without: float


class BaselineTooTight(Finding, code="baseline-too-tight"):
    label: str
    sd: float
    sd_error: float


class MeanMoved(Finding, code="mean-moved"):
    label: str
    theirs: float
    ours: float
    standard_error: float


class HistoryFile(Finding, code="history-file"):
    """The reader's `doubt` about the file of a piece of history, which was given as that `kind`."""

    label: str
    kind: Literal["baseline", "previous"]
    doubt: Finding | Notice


class HistoryRepeated(Finding, code="history-repeated"):
    labels: list[str]


# The posterior. A model's `describe` function adds warnings of its own, as Notices.


class SamplingShort(Finding, code="sampling-short"):
    """Each measure that misses the standard, and None for the others. A missing R-hat is NaN."""

    divergences: int | None
    r_hat: float | None
    ess_bulk: float | None
    exact_available: bool


class PointsTooFew(Finding, code="sampling-short"):
    """The exact engine's weighted points are as good as only so many independent draws."""

    effective_sample_size: float
    error: float


class EnginesDisagree(Finding, code="engines-disagree"):
    monte_carlo_errors: float


class PosteriorConflict(Finding, code="posterior-conflict"):
    parameter: str
    median: float
    confidence: tuple[float, float]
    suspect: Literal["draws", "model", "prior"]


class DrawsTrimmed(Finding, code="draws-trimmed"):
    kept: int
    units: int
    called: str = "parts"


class VariablesNotFinite(Finding, code="variable-not-finite"):
    names: list[str]


class VariablesRenamed(Finding, code="variable-renamed"):
    names: list[str]
    new_names: list[str]


class RoundingExcluded(Finding, code="rounding-excluded"):
    """`sd_error` and `pct_rr` are those of the readings as recorded."""

    resolution: float
    sd_error: float
    pct_rr: float
    all_tied: bool


class PriorReplaced(Finding, code="prior-replaced"):
    name: str
    half_normal_scale: float
