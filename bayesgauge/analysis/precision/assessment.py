"""All that comes out of a precision study. Undefined numbers are NaN."""

from dataclasses import dataclass
from typing import NamedTuple

from bayesgauge.analysis.assessment import Analysis
from bayesgauge.core.data.claims import Claim

VERIFIED, NOT_VERIFIED = "verified", "not verified"


class Verification(NamedTuple):
    """One claim, held to the study as in CLSI EP15.

    Attributes:
        estimate, limit: In the claim's own units. The estimate may be as large as the limit.
        df: Those that the limit rests on.
        df_from_data: They had to be estimated, since the claims or the design do not give them.
        samples: How many samples share the risk of failing a true claim.
        probability: The posterior probability that the true SD is within the claim.
    """

    claim: Claim
    estimate: float
    limit: float
    df: float
    df_from_data: bool
    samples: int
    probability: float

    @property
    def verified(self) -> bool:
        """That the claim is not refuted, which is less than that it is shown to hold."""
        return self.estimate <= self.limit


class Laboratory(NamedTuple):
    """One laboratory's results. See `classical.laboratory.Mandel`."""

    label: str
    mean: float
    sd: float
    h: float
    k: float
    k_critical: float


class Interlaboratory(NamedTuple):
    """The limits r and R, and each laboratory beside the others."""

    repeatability_limit: float
    reproducibility_limit: float
    h_critical: float
    laboratories: list[Laboratory]


@dataclass(frozen=True, eq=False, kw_only=True)
class PrecisionAssessment(Analysis):
    """One sample's precision study, analysed both ways.

    Attributes:
        df: Satterthwaite's degrees of freedom, by the name of each sum.
        claims: By the same names, for the sums that have a claim.
        interlaboratory: None unless the study has sites.
    """

    df: dict[str, float]
    claims: dict[str, Verification]
    interlaboratory: Interlaboratory | None

    @property
    def mean(self) -> float:
        return float(self.study.stats.mean)

    @property
    def verdict(self) -> str | None:
        """With no claim there is none."""
        if not self.claims:
            return None
        return VERIFIED if all(each.verified for each in self.claims.values()) else NOT_VERIFIED
