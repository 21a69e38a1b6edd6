"""From probabilities and intervals to classes, and a verdict that admits doubt."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.table import ResultTable
from bayesgauge.bayes.posterior import Posterior
from bayesgauge.core.numerics import Array
from bayesgauge.core.parameters import PARAMETERS
from bayesgauge.core.rules import PROBABLE_ERROR, UNDECIDED, Rule, distinct_categories
from bayesgauge.core.text import listing
from bayesgauge.report.numbers import chance

NO_VERDICT = "No verdict, because"


def class_probabilities(posterior: Posterior, name: str, rule: Rule, ptr_factor: Array) -> Array:
    """The posterior probability of each class, best first, shape (classes, studies)."""
    row = PARAMETERS[name]
    cuts = np.array(rule.cuts, dtype=float)[:, None] / (ptr_factor if row.needs_limits else 1)
    below = posterior.cdf(row.base, rule.to_base(cuts))
    better = 1 - below if row.base == "rho" else below
    return np.asarray(np.maximum(np.diff(better, axis=0, prepend=0, append=1), 0))


def classify(value: float, rule: Rule) -> int:
    """The index of the class that `value` falls in."""
    sign = 1 if rule.cuts[0] < rule.cuts[1] else -1
    return sum(sign * value > sign * cut for cut in rule.cuts)


def decide(
    table: ResultTable, probabilities: dict[str, Array], settings: Settings, doubts: Sequence[str]
) -> dict[str, Any]:
    """Every rule's finding and the verdict. `doubts` are reasons to withhold any verdict."""
    rules = {
        name: _apply(name, rule, table, probabilities.get(name), settings.certainty)
        for name, rule in settings.rules.items()
        if name in table.parameters
    }
    head = rules[settings.rule]
    snr = [table.estimate("snr", "reml"), *table.confidence("snr")]
    snr += [table.estimate("snr", "bayes"), *table.interval("snr", "bayes")]
    ndc = distinct_categories(snr).tolist()
    return {
        "rule": settings.rule,
        "class": UNDECIDED if doubts else head["class"],
        "sentence": _sentence(settings.rule, head, settings, doubts),
        "disagreement": _disagreement(rules, settings.rule),
        "rules": rules,
        "ndc": {"estimate": ndc[0], "interval": ndc[1:3], "median": ndc[3], "credible": ndc[4:]},
        "probable_error": {
            "estimate": PROBABLE_ERROR * table.estimate("sd_error", "reml"),
            "median": PROBABLE_ERROR * table.estimate("sd_error", "bayes"),
        },
    }


def _apply(
    name: str, rule: Rule, table: ResultTable, probabilities: Array | None, certainty: float
) -> dict[str, Any]:
    ends = table.confidence(name)
    reached = [] if math.isnan(ends[0]) else sorted(classify(end, rule) for end in ends)
    supported = list(rule.classes[reached[0] : reached[1] + 1]) if reached else []
    chances = [math.nan] * len(rule.classes) if probabilities is None else probabilities.tolist()
    if math.isnan(chances[0]):
        estimate = table.estimate(name, "reml")
        likeliest = None if math.isnan(estimate) else rule.classes[classify(estimate, rule)]
        sure = len(supported) == 1
    else:
        likeliest, sure = rule.classes[chances.index(max(chances))], max(chances) >= certainty
    return {
        "label": rule.label,
        "cuts": list(rule.cuts),
        "probabilities": dict(zip(rule.classes, chances, strict=True)),
        "supported": supported,
        "likeliest": likeliest,
        "class": likeliest if sure else UNDECIDED,
    }


def _sentence(name: str, rule: dict[str, Any], settings: Settings, doubts: Sequence[str]) -> str:
    best, worst = rule["cuts"]
    near, far = ("below", "above") if best < worst else ("above", "below")
    ranges = (
        f"{near} {best:g}",
        f"{min(best, worst):g} to {max(best, worst):g}",
        f"{far} {worst:g}",
    )
    band = dict(zip(rule["probabilities"], ranges, strict=True))
    chances, found = rule["probabilities"], rule["class"]
    by = f"By {rule['label']}"
    if doubts:
        return f"{NO_VERDICT} {listing(doubts)}."
    if rule["likeliest"] is None:
        return f"{NO_VERDICT} {PARAMETERS[name].label} is undefined for this study."
    if math.isnan(chances[rule["likeliest"]]):
        interval = f"the {100 * settings.ci_prob:g}% confidence interval"
        if found == UNDECIDED:
            return (
                f"{by} the study cannot tell: {interval} allows {listing(rule['supported'], 'or')}."
            )
        return f"{by} the gauge is {found} ({band[found]}) throughout {interval}."
    if found != UNDECIDED:
        return (
            f"{by} the gauge is {found} ({band[found]}), with probability {chance(chances[found])}."
        )
    ranked = sorted(chances, key=lambda kind: -chances[kind])
    rivals = [kind for i, kind in enumerate(ranked) if i < 2 or chances[kind] >= 0.01]
    options = [f"{kind} ({band[kind]}) with probability {chance(chances[kind])}" for kind in rivals]
    return (
        f"{by} the study cannot tell with {100 * settings.certainty:g}% certainty: the gauge is "
        f"{listing(options, 'or')}."
    )


def _disagreement(rules: dict[str, dict[str, Any]], heading: str) -> list[str]:
    """Why other rules lean another way than the one that heads the verdict."""
    head, reasons = rules[heading], []

    def differing(names: Sequence[str]) -> str:
        found = [rules[name] for name in names if name in rules and rules[name]["likeliest"]]
        others = [rule for rule in found if rule["likeliest"] != head["likeliest"]]
        return listing([f"{rule['label']} leans to {rule['likeliest']}" for rule in others])

    ratios = ("pct_rr", "discrimination", "snr")
    if head["likeliest"] and heading != "ptr" and (words := differing(ratios)):
        reasons.append(
            f"{words}. These rules judge the same ratio ρ as {head['label']}, which heads the "
            "verdict, and only draw their lines in other places."
        )
    if head["likeliest"] and (words := differing(ratios if heading == "ptr" else ["ptr"])):
        reasons.append(
            f"{words}. PTR sets the gauge's error against the tolerance, which matters for "
            "accepting parts; the other rules set it against the spread of the parts, which "
            "matters for controlling the process."
        )
    return reasons
