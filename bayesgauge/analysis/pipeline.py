"""The one pipeline: problems are fitted as a stack, and then each is assessed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesgauge.analysis.assessment import (
    Assessment,
    Decision,
    Density,
    Problem,
    UnderPrior,
    Withheld,
)
from bayesgauge.analysis.assumptions import check_assumptions
from bayesgauge.analysis.charts import pct_rr_densities
from bayesgauge.analysis.decision import class_probabilities, decide
from bayesgauge.analysis.differences import differences
from bayesgauge.analysis.engine import Engine, Fit
from bayesgauge.analysis.history_effect import check_against_study, history_effect
from bayesgauge.analysis.hypotheses import hypothesis_tests
from bayesgauge.analysis.result_checks import check_certainty, check_results
from bayesgauge.analysis.risk import assess_risks
from bayesgauge.analysis.table import Columns, ResultTable, classical_columns, replace_ptr_intervals
from bayesgauge.bayes.posterior import AgainstOneLimit, summarise
from bayesgauge.bayes.priors import PRIORS, Prior
from bayesgauge.classical.intervals import Bounds, gpq_against_one_limit
from bayesgauge.core import findings
from bayesgauge.core.findings import Finding, Notice
from bayesgauge.core.limits import one_limit
from bayesgauge.core.numerics import Array
from bayesgauge.core.parameters import OF_LIMITS
from bayesgauge.core.stats import Stats
from bayesgauge.core.versions import versions

_SUSPECT_HISTORY = (
    findings.HistoryConflict,
    findings.HistoryOtherColumn,
    findings.BaselineTooTight,
    findings.BaselineOutlier,
)


class _Fitted(NamedTuple):
    """One posterior of each study in a stack, with its class probabilities by rule."""

    fit: Fit
    medians: dict[str, Array]
    intervals: Bounds
    classes: dict[str, Array]
    densities: list[Density]

    def classes_of(self, study: int) -> dict[str, Array]:
        return {name: chances[:, study] for name, chances in self.classes.items()}


def assess(problems: Sequence[Problem], engine: Engine) -> tuple[list[Assessment], Fit | None]:
    """Assess problems that share a design, a prior and a kind of limits.

    History and PyMC need a stack of one. The fit comes back too, for whoever wants its draws.
    """
    first, settings = problems[0], engine.settings
    stats = Stats.stack([problem.study.stats for problem in problems])
    factors = np.array([p.limits.ptr_factor(float(p.study.stats.mean)) for p in problems], float)
    limit = one_limit([problem.limits for problem in problems])
    with_limits = [problem.limits.given for problem in problems]

    def fitted(problem: Problem, quadrature: bool) -> _Fitted:
        fit = engine.fit(problem, stats, quadrature=quadrature)
        medians, intervals = summarise(fit.posterior, settings.ci_prob, settings.ci_kind, factors)
        smooth, rules = fit.for_probabilities, settings.rules.items()
        classes = {name: class_probabilities(smooth, rule, factors) for name, rule in rules}
        if limit:
            against = AgainstOneLimit(fit.posterior, limit, stats.mean)
            joint = summarise(against, settings.ci_prob, settings.ci_kind, factors, ["var_error"])
            for name in OF_LIMITS:
                medians[name], intervals[name] = joint[0][name], joint[1][name]
            against = AgainstOneLimit(smooth, limit, stats.mean)
            classes["ptr"] = class_probabilities(against, settings.rules["ptr"], factors)
        return _Fitted(fit, medians, intervals, classes, pct_rr_densities(smooth))

    columns = classical_columns(first.design, stats, first.evidence, settings.ci_prob, factors)
    if limit and stats.ss_error.all():
        bounds = gpq_against_one_limit(stats, limit, settings.ci_prob)
        replace_ptr_intervals(columns, bounds, factors)
    posteriors: dict[str, _Fitted] = {}
    if settings.engine != "none":
        posteriors["bayes"] = fitted(first, quadrature=False)
        if first.evidence:
            posteriors["bayes-study-only"] = fitted(replace(first, evidence=[]), quadrature=True)
    for name, posterior in posteriors.items():
        columns.estimates[name], columns.intervals[name] = posterior.medians, posterior.intervals
    fit = posteriors["bayes"].fit if posteriors else None
    tests = hypothesis_tests(stats, fit.for_probabilities if fit else None, settings, factors)

    under_priors = {}
    for name in PRIORS if settings.sensitivity else ():
        if Prior(name).proper or stats.ss_error.all():
            other = fitted(replace(first, prior=Prior(name)), quadrature=True)
            alone = Columns({"bayes": other.medians}, {"bayes": other.intervals})
            under_priors[name] = other, alone.tables(with_limits)

    def assess_one(i: int, problem: Problem, table: ResultTable) -> Assessment:
        holds = fit.for_probabilities.holds()[:, i] if fit and problem.evidence else None
        found, withheld = _check(problem, engine, table, fit, holds)
        classes = posteriors["bayes"].classes_of(i) if fit else {}
        if "bayes-study-only" in posteriors and any(isinstance(f, _SUSPECT_HISTORY) for f in found):
            # A verdict that the study alone does not reach cannot rest on suspect history.
            chances = classes[settings.rule]
            without = posteriors["bayes-study-only"].classes_of(i)[settings.rule]
            if chances.max() >= settings.certainty > without[chances.argmax()]:
                withheld.append(Withheld.SUSPECT_HISTORY)
        sensitivity = {}
        for name, (other, tables) in under_priors.items():
            reasons = [*withheld, *other.fit.withheld]
            decision = decide(tables[i], other.classes_of(i), settings, reasons)
            sensitivity[name] = _under_prior(Prior(name).scaled_to(stats[i]), tables[i], decision)
        prior = engine.prior_used(problem)
        return Assessment(
            study=problem.study,
            limits=problem.limits,
            evidence=problem.evidence,
            prior=prior,
            resolution=problem.resolution,
            settings=settings,
            table=table,
            tests=tests[i],
            decision=decide(table, classes, settings, [*withheld, *(fit.withheld if fit else ())]),
            risks=assess_risks(problem, engine, table, fit, i) if problem.limits.given else None,
            history=history_effect(problem, table, holds, settings.ci_prob),
            sensitivity=sensitivity,
            differences=differences(problem, engine, table, prior),
            diagnostics=fit.diagnostics if fit else None,
            findings=found,
            densities={name: posterior.densities[i] for name, posterior in posteriors.items()},
            versions=versions(),
        )

    pairs = zip(problems, columns.tables(with_limits), strict=True)
    return [assess_one(i, problem, table) for i, (problem, table) in enumerate(pairs)], fit


def _check(
    problem: Problem, engine: Engine, table: ResultTable, fit: Fit | None, holds: Array | None
) -> tuple[list[Finding | Notice], list[Withheld]]:
    """Every finding, in the order shown, and the reasons in the results to withhold a verdict."""
    caution = check_certainty(problem, engine, table)
    found = [
        *problem.study.warnings,
        *problem.findings,
        *(fit.findings if fit else ()),
        *check_against_study(problem, holds),
        *check_results(problem, table),
        *check_assumptions(problem.study, problem.resolution, engine.model),
        *([caution.finding] if caution else []),
    ]
    return found, [caution.withholds] if caution and caution.withholds else []


def _under_prior(prior: Prior, table: ResultTable, decision: Decision) -> UnderPrior:
    shown = [*table.headline, "sd_error"]
    medians = {name: table.estimate(name, "bayes") for name in shown}
    intervals = {name: table.interval(name, "bayes") for name in shown}
    return UnderPrior(prior.text, medians, intervals, decision.head.probabilities, decision.verdict)
