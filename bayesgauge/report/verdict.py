"""The words for a decision, for the tests, and for why the two schools differ."""

import math

from bayesgauge.analysis.assessment import Assessment, Decision, Difference, Withheld
from bayesgauge.analysis.hypotheses import NEGLIGIBLE_ICC, NEGLIGIBLE_SHARE
from bayesgauge.analysis.settings import Settings
from bayesgauge.core.parameters import PARAMETERS
from bayesgauge.core.rules import UNDECIDED
from bayesgauge.core.text import listing
from bayesgauge.report.numbers import chance, percent, significant, span
from bayesgauge.report.wording import word
from bayesgauge.storage.records import Sentences

_WITHHELD = {
    Withheld.UNDEFINED: "{parameter} is undefined for this study",
    Withheld.NOT_CONVERGED: "the sampler did not converge",
    Withheld.ENGINES_DISAGREE: "the draws disagree with the exact posterior",
    Withheld.CONTRADICTS_READINGS: "the posterior contradicts the readings",
    Withheld.SUSPECT_HISTORY: "it would rest on history that has a warning against it",
    Withheld.NESTED_PRIOR: (
        "in a nested study the posterior can be too harsh, and here the confidence interval allows "
        "a better class"
    ),
    Withheld.MISLEADS: (
        "%R&R would mislead here, as the first warning explains (--force-verdict overrules that)"
    ),
    Withheld.ROUNDING: "rounding puts the recorded readings in a worse class than σ_ε alone",
}
_NULLS = {
    "unit_variance": "σ²_u = {}",
    "sd_error": "σ_ε ≤ {}",
    "rho": "ρ ≤ {}",
    "operator": "σ²_o = {}",
    "interaction": "σ²_uo = {}",
}
STAND_IN = f"ICC ≤ {NEGLIGIBLE_ICC}"
_STAND_INS = {
    "unit_variance": STAND_IN,
    "operator": f"σ²_o ≤ {NEGLIGIBLE_SHARE} σ²_g",
    "interaction": f"σ²_uo ≤ {NEGLIGIBLE_SHARE} σ²_g",
}
WHO = {"any": "any operator", "these": "these operators"}


def sentences(found: Assessment) -> Sentences:
    nulls = {
        name: _NULLS[name].format(significant(t.threshold, 4)) for name, t in found.tests.items()
    }
    return Sentences(
        verdict=verdict_sentence(found),
        disagreement=_disagreement(found.decision),
        differences=[difference(found, cause) for cause in found.differences],
        warnings=[word(finding) for finding in found.findings],
        nulls={k: (null, _STAND_INS.get(k, null)) for k, null in nulls.items()},
    )


def verdict_sentence(found: Assessment) -> str:
    who = "these" if found.settings.fixed_operators else "any"
    return _verdict(found.decision, found.settings, who if found.by_operators else None)


def other_question(found: Assessment) -> list[str]:
    """With operators, the answer to the question that does not head the verdict."""
    who = "any" if found.settings.fixed_operators else "these"
    if not found.by_operators:
        return []
    if found.by_operators[who].withheld:
        return [] if found.decision.withheld else [f"For {WHO[who]} there is no verdict."]
    return [_verdict(found.by_operators[who], found.settings, who)]


def _verdict(decision: Decision, settings: Settings, who: str | None) -> str:
    rule, chances, supported, likeliest, verdict = decision.head
    if decision.withheld or likeliest is None:
        label = PARAMETERS[rule.parameter].label
        reasons = [
            reason if isinstance(reason, str) else _WITHHELD[reason].format(parameter=label)
            for reason in decision.withheld
        ]
        return f"No verdict, because {listing(reasons)}."
    best, worst = rule.cuts
    near, far = ("below", "above") if best < worst else ("above", "below")
    bands = (f"{near} {best:g}", f"{min(rule.cuts):g} to {max(rule.cuts):g}", f"{far} {worst:g}")
    named = {kind: f"{kind} ({band})" for kind, band in zip(rule.classes, bands, strict=True)}
    by = f"For {WHO[who]}, by {rule.label} the" if who else f"By {rule.label} the"
    if math.isnan(chances[likeliest]):
        interval = f"the {percent(settings.ci_prob)} confidence interval"
        if verdict == UNDECIDED:
            return f"{by} study cannot tell: {interval} allows {listing(supported, 'or')}."
        return f"{by} gauge is {named[verdict]} throughout {interval}."
    if verdict != UNDECIDED:
        return f"{by} gauge is {named[verdict]}, with probability {chance(chances[verdict])}."
    ranked = sorted(chances, key=lambda kind: -chances[kind])
    rivals = [kind for i, kind in enumerate(ranked) if i < 2 or chances[kind] >= 0.01]
    options = [f"{named[kind]} with probability {chance(chances[kind])}" for kind in rivals]
    certainty = f"{percent(settings.certainty)} certainty"
    return f"{by} study cannot tell with {certainty}: the gauge is {listing(options, 'or')}."


def _disagreement(decision: Decision) -> list[str]:
    """Why other rules lean another way than the one that heads the verdict."""
    head, reasons = decision.head, []

    def differing(*names: str) -> str:
        others = [decision.outcomes[name] for name in names if name in decision.outcomes]
        others = [other for other in others if other.likeliest not in (None, head.likeliest)]
        return listing([f"{other.rule.label} leans to {other.likeliest}" for other in others])

    ratios, by_ptr = differing("pct_rr", "discrimination", "snr"), decision.rule == "ptr"
    if head.likeliest and not by_ptr and ratios:
        reasons.append(
            f"{ratios}. These rules judge the same ratio ρ as {head.rule.label}, which heads the "
            "verdict, and only draw their lines in other places."
        )
    if head.likeliest and (words := ratios if by_ptr else differing("ptr")):
        reasons.append(
            f"{words}. PTR sets the gauge's error against the tolerance, which matters for "
            "accepting parts; the other rules set it against the spread of the parts, which "
            "matters for controlling the process."
        )
    return reasons


def difference(found: Assessment, cause: Difference | str) -> str:
    pct_rr, prior = found.table.side_by_side("pct_rr"), found.prior.name if found.prior else ""
    alone = span(found.table.interval("pct_rr", "bayes-study-only" if found.evidence else "bayes"))
    match cause:
        case Difference.NONE:
            return "The intervals for %R&R agree: the reference prior adds nothing of its own."
        case Difference.BOUNDARY:
            return (
                "The boundary: the data allow σ²_u = 0. The classical results are cut off there, "
                "while the posterior spreads over positive values only, so its σ²_u and ρ are "
                "higher."
            )
        case Difference.MODEL:
            return (
                "The model: the posterior comes from another model or prior, while the classical "
                "results assume normal errors and exact readings."
            )
        case Difference.PRIOR:
            change = f"{alone}, in place of {span(pct_rr.confidence)}"
            return f"The prior: {prior} makes the interval for %R&R {change}."
        case Difference.MILD_PRIOR:
            return f"The prior: {prior} changes little here."
        case Difference.HISTORY:
            return (
                f"The history: with it the credible interval for %R&R is {span(pct_rr.credible)}, "
                f"and without it {alone}. The plain classical columns use the study alone; the "
                "joint ones use the history, without doubting it."
            )
        case Difference.FEW_UNITS:
            unit = found.table.side_by_side("var_unit")
            return (
                f"Few units: with {found.study.units}, the posterior of σ²_u is skewed, and its "
                f"median is {unit.median / unit.estimate - 1:.0%} above the "
                f"{found.table.estimator.upper()} estimate."
            )
        case Difference.FEW_OPERATORS:
            return (
                f"Few operators: {found.study.operators} say little about operators in general, so "
                "the intervals for any operator are wide, and the posterior's median for the gauge "
                "lies above the estimate."
            )
        case Difference.NESTED:
            return (
                "The study is nested, so the operators' bias is barely told from the differences "
                "between their parts. The classical estimate of it is often cut to 0. The "
                "posterior keeps it open, and so can put %R&R far higher."
            )
        case Difference.KIND_OF_INTERVAL:
            return (
                "The kind of interval: credible ones are the shortest, classical ones equal-tailed."
            )
    return cause
