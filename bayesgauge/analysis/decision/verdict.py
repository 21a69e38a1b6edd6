"""From probabilities and intervals to classes, and a verdict that admits doubt."""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from bayesgauge.analysis.assessment import Assessment, Decision, RuleOutcome, Withheld
from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.table import Interval, ResultTable, SideBySide
from bayesgauge.bayes.posterior import BaseDistributions
from bayesgauge.core.design.parameters import PARAMETERS, Parameters
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.rules import CLASSES, PROBABLE_ERROR, UNDECIDED, Rule, distinct_categories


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
    """Apply every rule whose parameter is in the table, and add ndc and the probable error.

    `chances` holds the posterior probabilities of each rule's classes. For a rule without them,
    the confidence interval decides. `withheld` lists any reasons to give no verdict.
    """
    outcomes = {
        name: _apply(rule, table, chances.get(name), settings.certainty)
        for name, rule in settings.rules.items()
        if name in table.parameters
    }
    if Withheld.MISLEADS in withheld:
        outcomes = {name: outcome._replace(verdict=UNDECIDED) for name, outcome in outcomes.items()}
    if not withheld and outcomes[settings.rule].likeliest is None:
        withheld = [Withheld.UNDEFINED]
    classical_sd = table.estimate("sd_error", table.estimator)
    median_sd = table.estimate("sd_error", "bayes")
    return Decision(
        rule=settings.rule,
        outcomes=outcomes,
        withheld=withheld,
        ndc=_ndc(table.side_by_side("snr")),
        probable_error=(PROBABLE_ERROR * classical_sd, PROBABLE_ERROR * median_sd),
    )


def _ndc(snr: SideBySide) -> SideBySide:
    """Turn the estimates and intervals of the SNR into numbers of distinct categories."""
    estimate, low, high, median, credible_low, credible_high = distinct_categories(
        [snr.estimate, *snr.confidence, snr.median, *snr.credible]
    ).tolist()
    return SideBySide(estimate, Interval(low, high), median, Interval(credible_low, credible_high))


class Settled(NamedTuple):
    """The classes between which the gauge lies, each end with the required certainty."""

    at_best: str
    at_worst: str


def settled(outcome: RuleOutcome, certainty: float) -> Settled:
    """Return the best and the worst class that are not ruled out.

    The classes at either end are ruled out while the rest have a posterior probability of at least
    `certainty`. Without a posterior, the classes are those that the confidence interval reaches.
    """
    classes = outcome.rule.classes
    probabilities = list(outcome.probabilities.values())
    if any(map(math.isnan, probabilities)):
        reached = outcome.supported or classes
        return Settled(reached[0], reached[-1])

    def ruled_out(from_one_end: list[float]) -> int:
        return sum(1 - left_out >= certainty for left_out in accumulate(from_one_end[:-1]))

    return Settled(classes[ruled_out(probabilities)], classes[-1 - ruled_out(probabilities[::-1])])


def at_worst(decision: Decision, certainty: float) -> str | None:
    """Return the worst class that the headline rule leaves open, or None if there is no verdict."""
    return None if decision.withheld else settled(decision.head, certainty).at_worst


def worse_by_tolerance(assessment: Assessment) -> str | None:
    """Return the class of PTR's estimate, if it is worse than the answer would lead one to think.

    A gauge can tell widely spread parts apart, and still be too coarse for narrow limits. The
    answer names two classes: that of %R&R's estimate, and the worst that the verdict leaves open.
    """
    settings, table = assessment.settings, assessment.table
    if settings.rule == "ptr" or "ptr" not in table.parameters or assessment.decision.withheld:
        return None
    by_tolerance = settings.rules["ptr"].classify(table.side_by_side("ptr").estimate)
    named = [settings.rules["pct_rr"].classify(table.side_by_side("pct_rr").estimate)]
    if (worst := at_worst(assessment.decision, settings.certainty)) in CLASSES:
        named.append(CLASSES.index(worst))
    return CLASSES[by_tolerance] if by_tolerance > min(named) else None


def _apply(
    rule: Rule, table: ResultTable, probabilities: Array | None, certainty: float
) -> RuleOutcome:
    """Class the gauge by one rule.

    The verdict is the likeliest class, if its posterior probability reaches `certainty`. Without
    a posterior it is the estimate's class, if the whole confidence interval lies in that class.
    Otherwise it is undecided.
    """
    supported = _classes_reached(rule, table.confidence(rule.parameter))
    chances = [math.nan] * len(rule.classes) if probabilities is None else probabilities.tolist()
    if math.isnan(chances[0]):
        estimate = table.estimate(rule.parameter, table.estimator)
        likeliest = None if math.isnan(estimate) else rule.classes[rule.classify(estimate)]
        decided = supported == [likeliest]
    else:
        likeliest = rule.classes[chances.index(max(chances))]
        decided = max(chances) >= certainty
    by_class = dict(zip(rule.classes, chances, strict=True))
    verdict = likeliest if likeliest and decided else UNDECIDED
    return RuleOutcome(rule, by_class, supported, likeliest, verdict)


def _classes_reached(rule: Rule, interval: Interval) -> list[str]:
    """Return the classes that an interval overlaps, best first. An undefined one overlaps none."""
    if math.isnan(interval.low):
        return []
    best, worst = sorted(map(rule.classify, interval))
    return list(rule.classes[best : worst + 1])
