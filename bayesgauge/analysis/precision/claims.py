"""Holding a maker's claims to a study."""

import itertools
import math

import numpy as np

from bayesgauge.analysis.precision.assessment import Verification
from bayesgauge.analysis.table import ResultTable
from bayesgauge.bayes.posterior import Posterior
from bayesgauge.classical.laboratory import df_from_claims, verification_factor
from bayesgauge.core import factor_findings
from bayesgauge.core.data.claims import Claims
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.terms import ERROR, combine
from bayesgauge.core.errors import InputError
from bayesgauge.core.findings import Finding

_CLEARLY = 3  # standard errors of the mean
_FAR_OFF = 5  # a claim so many times above or below its estimate is likelier a slip than true


def has_cv(anova: Anova) -> bool:
    """Whether one study's mean is clearly positive, as it must be to divide an SD by it."""
    skeleton = anova.skeleton
    variance = combine(skeleton.coefficients(skeleton.variance_of_mean), anova.raised_ms)
    return bool(anova.mean > _CLEARLY * np.sqrt(variance))


def check_claims(anova: Anova, claims: Claims) -> None:
    """Refuse claims that contradict each other, or that this study cannot test."""
    mean = float(anova.mean)
    if any(claim.relative for claim in claims.values()) and not has_cv(anova):
        raise InputError(
            f"The mean, {mean:.3g}, is not clearly above 0, so the results have no CV. Give the "
            "claim as an SD, without the % sign."
        )
    for (inner, smaller), (outer, larger) in itertools.pairwise(claims.items()):
        if larger.sd(mean) < smaller.sd(mean):
            raise InputError(
                f"The claim for {outer} is below that for {inner}, which is part of it. Check "
                "the two, and that each CV has its % sign."
            )
    if "error" in claims and anova.design.in_error:
        raise InputError(
            "No result was repeated under the same conditions, so this study cannot test the claim "
            "for repeatability. Leave that claim out, or measure replicates."
        )
    # A claim that a study cannot test would be verified all too easily.
    if "total" in claims and "within_lab" in claims and anova.design.site is None:
        raise InputError(
            "This study has one site, so it can test the claim for within_lab and not that for "
            "total. Leave that out, or name the column of sites (--site)."
        )


def verify(
    anova: Anova,
    table: ResultTable,
    df_of_sums: dict[str, float],
    posterior: Posterior | None,
    claims: Claims,
    samples: int,
) -> dict[str, Verification]:
    """`anova` and `posterior` are those of one study."""
    mean, design, verifications = float(anova.mean), anova.design, {}
    for name, claim in claims.items():
        is_error_alone = design.sums.get(name, (ERROR,)) == (ERROR,)
        df_from_data = not is_error_alone and ("error" not in claims or len(design.terms) > 2)
        df = df_of_sums[name]
        if not (is_error_alone or df_from_data):
            df = df_from_claims(anova.skeleton, claim.sd(mean) / claims["error"].sd(mean))
        probability = math.nan
        if posterior is not None:
            probability = float(posterior.cdf(f"var_{name}", [claim.sd(mean) ** 2])[0])
        verifications[name] = Verification(
            claim=claim,
            estimate=table.estimate(f"sd_{name}", table.estimator) * claim.per_sd(mean),
            limit=claim.value * verification_factor(df, samples),
            df=df,
            df_from_data=df_from_data,
            samples=samples,
            probability=probability,
        )
    return verifications


def far_off(verifications: dict[str, Verification]) -> list[Finding]:
    """A warning for the claim that is furthest from its estimate, as a CV taken for an SD is."""
    times = {name: each.claim.value / each.estimate for name, each in verifications.items()}
    worst = max(times, key=lambda name: abs(math.log(times[name])), default=None)
    if worst is None or 1 / _FAR_OFF < times[worst] < _FAR_OFF:
        return []
    return [factor_findings.ClaimFarOff(worst, times[worst], verifications[worst].claim.relative)]
