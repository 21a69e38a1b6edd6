"""The findings of studies with further factors, and of precision studies. See `findings`."""

from bayesgauge.core.file_findings import Grouping
from bayesgauge.core.findings import Finding

# The design


class FactorsConstant(Finding, code="terms-dropped"):
    """These columns have one level, in all or within each level of what they are nested in."""

    columns: list[str]


class InteractionsDropped(Finding, code="terms-dropped"):
    names: list[str]


class TermsInError(Finding, code="no-repeats"):
    """Nothing was repeated under the same conditions, so the error holds these terms."""

    names: list[str]


class ConditionsPooled(Finding, code="groups-pooled"):
    """In a precision study, columns that were left out and that divide the replicates."""

    groupings: list[Grouping]


class ReplicatesAssumed(Finding, code="layout-assumed"):
    columns: list[str]


class SamplesAssumed(Finding, code="layout-assumed"):
    names: list[str]


# One level of a factor


class LevelBiased(Finding, code="level-biased"):
    """`level` reads so much `above` the mean of the factor's other levels."""

    factor: str
    level: str
    above: float


class LevelRepeatsBadly(Finding, code="level-repeats-badly"):
    factor: str
    level: str
    sd_ratio: float


# Precision studies


class LaboratoryApart(Finding, code="laboratory-apart"):
    """Mandel's `h` is beyond its critical value."""

    laboratory: str
    h: float
    critical: float


class LaboratoryRepeatsBadly(Finding, code="laboratory-repeats-badly"):
    """Mandel's `k` is above its critical value."""

    laboratory: str
    k: float
    critical: float


class MeanNearZero(Finding, code="cv-undefined"):
    mean: float


class ClaimFarOff(Finding, code="claim-far-off"):
    """The claim for the sum `name` is so many `times` the estimate."""

    name: str
    times: float
    relative: bool


class ClaimsMissing(Finding, code="claims-missing"):
    pass
