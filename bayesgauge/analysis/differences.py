"""What a result says in words: its warnings, and where the two schools part."""

from collections.abc import Sequence

from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.table import ResultTable
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.findings import Notice
from bayesgauge.core.history import Evidence
from bayesgauge.core.limits import Limits
from bayesgauge.core.stats import Stats
from bayesgauge.report.numbers import significant, span

FEW_UNITS = 10


def result_notices(
    stats: Stats, table: ResultTable, limits: Limits, history: Sequence[Evidence]
) -> list[Notice]:
    notices = []
    if table.estimate("var_unit", "reml") == 0:
        anova = significant(table.estimate("var_unit", "anova"))
        message = (
            f"σ²_u is estimated at 0 (the ANOVA value is {anova}): the units differ no more than "
            "repeats of one unit do. Either the gauge cannot tell these parts apart, or they do "
            "not span the process; check how they were chosen."
        )
        notices.append(Notice("boundary", message))
    if table.confidence("rho")[1] == 0:
        message = (
            "Both confidence limits for ρ are 0, which is no sign of certainty: the unit means "
            "agree more closely than the model allows. Check for mixed-up labels or drift."
        )
        notices.append(Notice("empty-interval", message))
    if stats.units < FEW_UNITS and not any(piece.c for piece in history) and stats.ms_error > 0:
        low, high = table.confidence("pct_rr")
        extent = f": %R&R lies anywhere from {span((low, high))}" if low < high else ""
        message = (
            f"Only {stats.units} units{extent}. Measure {FEW_UNITS} or more, or add production "
            "readings (--baseline)."
        )
        notices.append(Notice("few-units", message))
    mean = float(stats.mean)
    if (limits.lsl is not None and mean <= limits.lsl) or (
        limits.usl is not None and mean >= limits.usl
    ):
        message = (
            f"The mean of the readings, {mean:.6g}, is not within the limits, so a one-sided PTR "
            "is undefined and the risks describe a process off target. Check the limits and their "
            "units."
        )
        notices.append(Notice("mean-outside-limits", message))
    return notices


def differences(
    stats: Stats,
    table: ResultTable,
    prior: Prior | None,
    history: Sequence[Evidence],
    settings: Settings,
) -> list[str]:
    """Why the posterior is not the classical result, one sentence for each cause present."""
    if "bayes" not in table.methods or stats.ms_error == 0:
        return []
    classical, bayes = table.confidence("pct_rr"), table.interval("pct_rr", "bayes")
    alone = table.interval("pct_rr", "bayes-study-only") if history else bayes

    def apart(one: Sequence[float], other: Sequence[float]) -> bool:
        gap = max(abs(a - b) for a, b in zip(one, other, strict=True))
        return gap > 0.06 * (other[1] - other[0])

    reasons = []
    if table.confidence("rho")[0] == 0:
        reasons.append(
            "The boundary: the data allow σ²_u = 0. The classical results are cut off there, while "
            "the posterior spreads over positive values only, so its σ²_u and ρ are higher."
        )
    if prior is None or not settings.normal:
        reasons.append(
            "The model: the posterior comes from another model or prior, while the classical "
            "results assume normal errors and exact readings."
        )
    elif prior != Prior():
        moved = f"makes the interval for %R&R {span(alone)}, in place of {span(classical)}"
        effect = moved if apart(classical, alone) else "changes little here"
        reasons.append(f"The prior: {prior.name} {effect}.")
    if history:
        reasons.append(
            f"The history: with it the credible interval for %R&R is {span(bayes)}, and without it "
            f"{span(alone)}. The plain classical columns use the study alone; the joint ones use "
            "the history, without doubting it."
        )
    estimate, median = (table.estimate("var_unit", how) for how in ("reml", "bayes"))
    if stats.units < FEW_UNITS and not history and estimate > 0 and median > 1.05 * estimate:
        reasons.append(
            f"Few units: with {stats.units}, the posterior of σ²_u is skewed, and its median is "
            f"{median / estimate - 1:.0%} above the REML estimate."
        )
    if settings.ci_kind == "hdi":
        reasons.append(
            "The kind of interval: credible ones are the shortest, classical ones equal-tailed."
        )
    plain = prior == Prior() and settings.normal and not history and settings.ci_kind == "eti"
    if plain and not apart(classical, bayes):
        reasons.insert(
            0, "The intervals for %R&R agree: the reference prior adds nothing of its own."
        )
    return reasons
