"""The warnings that only a study of standards has. `report.standards.wording` has their words."""

from bayesgauge.core.findings import Finding, Reading

# What was given


class NoReference(Finding, code="no-reference"):
    pass


class OneLimitOnly(Finding, code="one-limit"):
    pass


class NotInLimitsTable(Finding, code="limits-missing"):
    pass


class FarFromReference(Finding, code="far-from-reference"):
    mean: float
    reference: float


class UncertainReference(Finding, code="uncertain-reference"):
    """The certificate's 95% range takes up this `share` of the room that Cgk has for bias."""

    reference_sd: float
    share: float


class FewReadings(Finding, code="few-readings"):
    readings: int
    usual: int
    of_each: bool


# The file


class StandardInGroups(Finding, code="groups-pooled"):
    """The readings differ between the labels of `column`, which `--by` calls `option`."""

    column: str
    option: str


class ValuesExcluded(Finding, code="values-excluded"):
    """A Q-DAS file marks `count` values as not valid, with these `attributes`."""

    count: int
    attributes: list[int]


# The gauge's step


class StepTooCoarse(Finding, code="coarse-resolution"):
    step: float
    share_of_tolerance: float


class StepHidesError(Finding, code="coarse-resolution"):
    """The readings vary by under half a step. If `sd_used` is greater, it stands for their SD."""

    step: float
    recorded_sd: float
    sd_used: float


class ReadingsTie(Finding, code="readings-tie"):
    step: float
    step_assumed: bool


# The model's assumptions


class WildReadings(Finding, code="outlying-readings"):
    """A reading's `unit` is its standard's value, or "" if there is only one standard."""

    worst: list[Reading]
    count: int


class StandardDrifts(Finding, code="drift"):
    """The readings of a standard move by `change` from its first to its last."""

    change: float
    share_of_variance: float


class RepeatabilityFollowsSize(Finding, code="error-varies-with-size"):
    grows: bool
    worst_reference: float
    worst_sd: float
    pooled_sd: float


class StandardRepeatsBadly(Finding, code="unequal-repeatability"):
    reference: float
    sd: float
    pooled_sd: float


class NotLinear(Finding, code="not-linear"):
    p_value: float


class PriorAtOdds(Finding, code="posterior-conflict"):
    median: float
    confidence: tuple[float, float]
