"""The one pipeline: problems are fitted as a stack, and then each is assessed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesgauge.analysis.assessment import (
    Assessment,
    Decision,
    Problem,
    UnderPrior,
    Withheld,
)
from bayesgauge.analysis.checks.assumptions import check_assumptions
from bayesgauge.analysis.checks.results import check_certainty, check_results
from bayesgauge.analysis.decision.risk import assess_risks
from bayesgauge.analysis.decision.verdict import class_probabilities, decide
from bayesgauge.analysis.fitting.classical import ClassicalFit, fit_classical
from bayesgauge.analysis.fitting.differences import differences
from bayesgauge.analysis.fitting.engine import Engine, Fit
from bayesgauge.analysis.fitting.history_effect import check_against_study, history_effect
from bayesgauge.analysis.fitting.hypotheses import hypothesis_tests
from bayesgauge.analysis.groups.charts import pct_rr_densities
from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.table import ResultTable
from bayesgauge.bayes.posterior import AgainstOneLimit, summarise
from bayesgauge.bayes.priors import PRIORS, Prior
from bayesgauge.core import findings
from bayesgauge.core.data.limits import one_limit
from bayesgauge.core.data.study import stack_of, sufficient
from bayesgauge.core.design.parameters import PARAMETERS
from bayesgauge.core.design.terms import NESTED, Bounds, Design
from bayesgauge.core.findings import Finding, Notice
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.versions import versions

_SUSPECT_HISTORY = (
    findings.HistoryConflict,
    findings.HistoryOtherColumn,
    findings.BaselineTooTight,
    findings.BaselineOutlier,
    findings.HistoryLacksInteraction,
)


class _Summary(NamedTuple):
    """One posterior of each study in a stack, with its class probabilities by rule."""

    medians: dict[str, Array]
    intervals: Bounds
    classes: dict[str, Array]

    def classes_of(self, study: int) -> dict[str, Array]:
        return {name: chances[:, study] for name, chances in self.classes.items()}


class _Question(NamedTuple):
    """A stack's results for any operator, or for these. A one-way study has only the first."""

    summaries: dict[str, _Summary]
    tables: list[ResultTable]
    leans_on_prior: bool

    def decide(
        self, study: int, settings: Settings, withheld: list[Withheld], suspect: bool
    ) -> Decision:
        """A verdict that the study alone does not reach cannot rest on `suspect` history."""
        classes = self.summaries["bayes"].classes_of(study) if self.summaries else {}
        if suspect and "bayes-study-only" in self.summaries:
            chances = classes[settings.rule]
            without = self.summaries["bayes-study-only"].classes_of(study)[settings.rule]
            if chances.max() >= settings.certainty > without[chances.argmax()]:
                withheld = [*withheld, Withheld.SUSPECT_HISTORY]
        decision = decide(self.tables[study], classes, settings, withheld)
        allowed = decision.head.supported
        if self.leans_on_prior and decision.verdict in allowed[1:]:
            return decision._replace(withheld=[Withheld.NESTED_PRIOR])
        return decision


class _Stack:
    """Problems that share a design, a prior and a kind of limits."""

    def __init__(self, problems: Sequence[Problem], settings: Settings) -> None:
        self.problems, self.settings, self.design = problems, settings, problems[0].design
        self.data = stack_of([problem.study for problem in problems])
        self.means = self.data.mean
        self.factors = np.array(
            [p.limits.ptr_factor(float(p.study.stats.mean)) for p in problems], float
        )
        self.limit = one_limit([problem.limits for problem in problems])

    def ask(self, classical: ClassicalFit, fits: Mapping[str, Fit], fixed: bool) -> _Question:
        design = replace(self.design, fixed=fixed)
        columns = classical.columns(design, self.factors)
        summaries = {name: self._summarise(fit, design) for name, fit in fits.items()}
        for name, summary in summaries.items():
            columns.estimates[name], columns.intervals[name] = summary.medians, summary.intervals
        with_limits = [problem.limits.given for problem in self.problems]
        # Our priors put σ_o on the scale of what the study can detect, which in a nested study is
        # that of the units. That would often condemn a good gauge.
        leans_on_prior = self.design == NESTED and self.problems[0].prior.sd_operator is None
        return _Question(
            summaries, columns.tables(with_limits, self.settings.estimator), leans_on_prior
        )

    def _summarise(self, fit: Fit, design: Design) -> _Summary:
        settings, factors, smooth = self.settings, self.factors, fit.for_probabilities
        names, level = design.parameters(with_limits=True), (settings.ci_prob, settings.ci_kind)
        medians, intervals = summarise(fit.posterior, design, names, *level, factors)
        classes = {
            name: class_probabilities(smooth, design, rule, factors)
            for name, rule in settings.rules.items()
        }
        if self.limit:
            against = AgainstOneLimit(fit.posterior, self.limit, self.means)
            names = [name for name in names if PARAMETERS[name].needs_limits]
            joint = summarise(against, design, names, *level, factors)
            medians, intervals = medians | joint[0], intervals | joint[1]
            against = AgainstOneLimit(smooth, self.limit, self.means)
            classes["ptr"] = class_probabilities(against, design, settings.rules["ptr"], factors)
        return _Summary(medians, intervals, classes)


def assess(problems: Sequence[Problem], engine: Engine) -> tuple[list[Assessment], Fit | None]:
    """Assess problems that share a design, a prior and a kind of limits.

    History and PyMC need a stack of one. The fit comes back too, for its draws.
    """
    first, settings, stack = problems[0], engine.settings, _Stack(problems, engine.settings)
    classical = fit_classical(problems, stack.data, settings)
    fits: dict[str, Fit] = {}
    if settings.engine != "none":
        fits["bayes"] = engine.fit(first, stack.data)
        if first.evidence:
            fits["bayes-study-only"] = engine.fit(
                replace(first, evidence=[]), stack.data, quadrature=True
            )
    fit = fits.get("bayes")
    questions = {"any": stack.ask(classical, fits, fixed=False)}
    if stack.design.has_operators:
        questions["these"] = stack.ask(classical, fits, fixed=True)
    head = "these" if settings.fixed_operators and "these" in questions else "any"
    tests = hypothesis_tests(
        stack.data, fit.for_probabilities if fit else None, settings, stack.factors
    )
    densities = {name: pct_rr_densities(each.for_probabilities) for name, each in fits.items()}
    if fit and "these" in questions and engine.given is None:
        densities["these"] = pct_rr_densities(fit.for_probabilities, "rho_fixed")

    under_priors = {}
    for name in PRIORS if settings.sensitivity else ():
        if Prior(name).proper or stack.data.ss_error.all():
            other = engine.fit(replace(first, prior=Prior(name)), stack.data, quadrature=True)
            under_priors[name] = (
                other,
                stack.ask(classical, {"bayes": other}, head == "these"),
            )

    doubts = check_assumptions(problems, engine.model)

    def assess_one(i: int, problem: Problem, table: ResultTable) -> Assessment:
        holds = fit.for_probabilities.holds()[:, i] if fit and problem.evidence else None
        own = fit and fit.of_study(i)
        found, withheld = _check(problem, engine, table, own, holds, doubts[i])
        suspect = any(isinstance(finding, _SUSPECT_HISTORY) for finding in found)
        reasons = [*withheld, *(own.withheld if own else ())]
        decisions = {name: x.decide(i, settings, reasons, suspect) for name, x in questions.items()}
        if Withheld.SUSPECT_HISTORY in decisions[head].withheld:
            withheld.append(Withheld.SUSPECT_HISTORY)
        sensitivity = {}
        for name, (other, question) in under_priors.items():
            decision = question.decide(
                i, settings, [*withheld, *other.of_study(i).withheld], suspect=False
            )
            text = Prior(name).scaled_to(sufficient(problem.study)).text_for(problem.design)
            sensitivity[name] = _under_prior(text, question.tables[i], decision)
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
            decision=decisions[head],
            by_operators=decisions if "these" in decisions else {},
            risks=assess_risks(problem, engine, table, fit, i) if problem.limits.given else None,
            history=history_effect(problem, table, holds, settings.ci_prob),
            sensitivity=sensitivity,
            differences=differences(problem, engine, table, prior),
            diagnostics=own.diagnostics if own else None,
            findings=found,
            densities={name: each[i] for name, each in densities.items()},
            versions=versions(),
        )

    pairs = zip(problems, questions["any"].tables, strict=True)
    return [assess_one(i, problem, table) for i, (problem, table) in enumerate(pairs)], fit


def _check(
    problem: Problem,
    engine: Engine,
    table: ResultTable,
    fit: Fit | None,
    holds: Array | None,
    assumptions: Sequence[Finding],
) -> tuple[list[Finding | Notice], list[Withheld]]:
    """Every finding, in the order shown, and the reasons in the results to withhold a verdict."""
    caution = check_certainty(problem, engine, table)
    found = [
        *problem.study.warnings,
        *problem.findings,
        *(fit.findings if fit else ()),
        *check_against_study(problem, holds),
        *check_results(problem, table),
        *assumptions,
        *([caution.finding] if caution else []),
    ]
    withheld = [caution.withholds] if caution and caution.withholds else []
    if problem.study.cautions and not engine.settings.force_verdict:
        withheld.append(Withheld.MISLEADS)
    return found, withheld


def _under_prior(prior: str, table: ResultTable, decision: Decision) -> UnderPrior:
    shown = [*table.headline, "sd_error"]
    medians = {name: table.estimate(name, "bayes") for name in shown}
    intervals = {name: table.interval(name, "bayes") for name in shown}
    return UnderPrior(prior, medians, intervals, decision.head.probabilities, decision.verdict)
