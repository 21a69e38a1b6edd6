"""From probabilities and intervals to classes, and a verdict that admits doubt."""

import math
from typing import NamedTuple

import numpy as np

from bayesgauge.analysis.assessment import Decision, RuleOutcome, Withheld
from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.table import Interval, ResultTable, SideBySide
from bayesgauge.bayes.posterior import BaseDistributions
from bayesgauge.core.design.parameters import PARAMETERS, Parameters
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.rules import PROBABLE_ERROR, UNDECIDED, Rule, distinct_categories


def class_probabilities(
    posterior: BaseDistributions, parameters: Parameters, rule: Rule, ptr_factor: Array
) -> Array:
    """The posterior probability of each class, best first, shape (classes, studies)."""
    row = PARAMETERS[rule.parameter]
    cuts = np.array(rule.cuts, dtype=float)[:, None] / (ptr_factor if row.needs_limits else 1)
    below = posterior.cdf(parameters.base(rule.parameter), rule.to_base(cuts))
    better = 1 - below if row.base == "rho" else below
    return np.asarray(np.maximum(np.diff(better, axis=0, prepend=0, append=1), 0))


def decide(
    table: ResultTable, chances: dict[str, Array], settings: Settings, withheld: list[Withheld]
) -> Decision:
    """Every rule's outcome. Without `chances`, the confidence intervals decide."""
    outcomes = {
        name: _apply(rule, table, chances.get(name), settings.certainty)
        for name, rule in settings.rules.items()
        if name in table.parameters
    }
    if Withheld.MISLEADS in withheld:
        outcomes = {name: x._replace(verdict=UNDECIDED) for name, x in outcomes.items()}
    if not withheld and outcomes[settings.rule].likeliest is None:
        withheld = [Withheld.UNDEFINED]
    snr = table.side_by_side("snr")
    sd, median_sd = (table.estimate("sd_error", name) for name in (table.estimator, "bayes"))
    ndc = distinct_categories([snr.estimate, *snr.confidence, snr.median, *snr.credible]).tolist()
    return Decision(
        rule=settings.rule,
        outcomes=outcomes,
        withheld=withheld,
        ndc=SideBySide(ndc[0], Interval(*ndc[1:3]), ndc[3], Interval(*ndc[4:])),
        probable_error=(PROBABLE_ERROR * sd, PROBABLE_ERROR * median_sd),
    )


class Settled(NamedTuple):
    """The classes between which the gauge lies, each end with the required certainty."""

    at_best: str
    at_worst: str


def settled(outcome: RuleOutcome, certainty: float) -> Settled:
    """Without probabilities, the ends are those of the confidence interval."""
    classes, chances = outcome.rule.classes, np.array(list(outcome.probabilities.values()))
    if np.isnan(chances).any():
        reached = outcome.supported or classes
        return Settled(reached[0], reached[-1])
    ruled_out = (
        np.count_nonzero(1 - x.cumsum()[:-1] >= certainty) for x in (chances, chances[::-1])
    )
    best, worst = ruled_out
    return Settled(classes[best], classes[-1 - worst])


def at_worst(decision: Decision, certainty: float) -> str | None:
    """The best class such that the gauge is in it, or in a better one. None without a verdict."""
    return None if decision.withheld else settled(decision.head, certainty).at_worst


def _apply(
    rule: Rule, table: ResultTable, probabilities: Array | None, certainty: float
) -> RuleOutcome:
    ends = table.confidence(rule.parameter)
    reached = [] if math.isnan(ends.low) else sorted(map(rule.classify, ends))
    supported = list(rule.classes[reached[0] : reached[1] + 1]) if reached else []
    chances = [math.nan] * len(rule.classes) if probabilities is None else probabilities.tolist()
    if math.isnan(chances[0]):
        estimate = table.estimate(rule.parameter, table.estimator)
        likeliest = None if math.isnan(estimate) else rule.classes[rule.classify(estimate)]
        sure = supported == [likeliest]
    else:
        likeliest, sure = rule.classes[chances.index(max(chances))], max(chances) >= certainty
    by_class = dict(zip(rule.classes, chances, strict=True))
    verdict = likeliest if likeliest and sure else UNDECIDED
    return RuleOutcome(rule, by_class, supported, likeliest, verdict)
