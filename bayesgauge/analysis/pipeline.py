"""The pipeline of gauge studies: problems are fitted as a stack, and then each is assessed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from bayesgauge.analysis.assessment import (
    Assessment,
    Density,
    HypothesisTest,
    Problem,
    Risks,
    UnderPrior,
    Withheld,
)
from bayesgauge.analysis.checks.assumptions import check_assumptions
from bayesgauge.analysis.checks.conflict import check_against_study
from bayesgauge.analysis.checks.results import check_certainty, check_results
from bayesgauge.analysis.decision.risk import assess_risks, put_off_risks
from bayesgauge.analysis.fitting.answers import Answers, Stack
from bayesgauge.analysis.fitting.classical import fit_classical
from bayesgauge.analysis.fitting.differences import differences
from bayesgauge.analysis.fitting.engine import Engine, Fit
from bayesgauge.analysis.fitting.history_effect import history_effect
from bayesgauge.analysis.fitting.hypotheses import hypothesis_tests
from bayesgauge.analysis.groups.charts import pct_rr_densities
from bayesgauge.bayes.priors import PRIORS, Prior
from bayesgauge.core import findings
from bayesgauge.core.data.study import anova_of
from bayesgauge.core.findings import Finding
from bayesgauge.core.versions import versions

_SUSPECT_HISTORY = (
    findings.HistoryConflict,
    findings.HistoryOtherColumn,
    findings.BaselineTooTight,
    findings.BaselineOutlier,
    findings.HistoryLacksInteraction,
)


@dataclass(frozen=True, eq=False)
class _Fitted:
    """All that is worked out for a whole stack at once. Lists have an entry for each study.

    Attributes:
        fit: The posterior, unless there is none.
        answers: For "any" levels of the fixable terms and, if there are such terms, for "these".
        heading: The key of the answers that head the verdict.
        under_priors: For the sensitivity table, by the name of each prior.
    """

    fit: Fit | None
    answers: dict[str, Answers]
    heading: str
    tests: list[dict[str, HypothesisTest]]
    densities: dict[str, list[Density]]
    under_priors: dict[str, tuple[Fit, Answers]]
    assumptions: list[list[Finding]]


def assess(
    problems: Sequence[Problem], engine: Engine, *, defer_risks: bool = False
) -> tuple[list[Assessment], Fit | None]:
    """Assess problems that share an `Anova.stack_key`, a prior and a kind of limits.

    History and PyMC need a stack of one. The fit comes back too, for its draws.

    The risks cost many times all the rest, and a batch's ranking does not show them. So with
    `defer_risks` they wait until they are first read. That changes no number.
    """
    fitted = _fit(problems, engine)
    assessments = [
        _assess_one(problem, study, fitted, engine, defer_risks)
        for study, problem in enumerate(problems)
    ]
    return assessments, fitted.fit


def _fit(problems: Sequence[Problem], engine: Engine) -> _Fitted:
    first, settings, stack = problems[0], engine.settings, Stack(problems, engine.settings)
    anova = stack.anova
    classical = fit_classical(problems, anova, settings)
    fits: dict[str, Fit] = {}
    if settings.engine != "none":
        fits["bayes"] = engine.fit(first, anova)
        if first.evidence:
            without_history = replace(first, evidence=[])
            fits["bayes-study-only"] = engine.fit(without_history, anova, never_sample=True)
    fit = fits.get("bayes")

    answers = {"any": stack.answers(classical, fits, first.prior, fixed=False)}
    densities = {name: pct_rr_densities(each.for_probabilities) for name, each in fits.items()}
    if anova.design.fixable:
        answers["these"] = stack.answers(classical, fits, first.prior, fixed=True)
        if fit and engine.given is None:
            densities["these"] = pct_rr_densities(fit.for_probabilities, "rho_fixed")
    heading = "these" if settings.fixed_operators and "these" in answers else "any"

    under_priors = {}
    for name in PRIORS if settings.sensitivity else ():
        if name == "flat-sd" and not Prior(name).terms_flat_in_sd(anova.design):
            continue  # it is then the reference prior
        # A scale-free prior has no posterior where the repeats all tie.
        if Prior(name).proper or anova.ss["error"].all():
            other = engine.fit(replace(first, prior=Prior(name)), anova, never_sample=True)
            its_answers = stack.answers(
                classical, {"bayes": other}, Prior(name), fixed=heading == "these"
            )
            under_priors[name] = other, its_answers

    posterior = fit.for_probabilities if fit else None
    return _Fitted(
        fit=fit,
        answers=answers,
        heading=heading,
        tests=hypothesis_tests(anova, posterior, settings, stack.ptr_factors),
        densities=densities,
        under_priors=under_priors,
        assumptions=check_assumptions(problems, engine.model),
    )


def _assess_one(
    problem: Problem, study: int, fitted: _Fitted, engine: Engine, defer_risks: bool
) -> Assessment:
    """`study` is the problem's place in the stack."""
    settings, table = engine.settings, fitted.answers["any"].tables[study]
    fit = fitted.fit.of_study(study) if fitted.fit else None
    holds = fit.for_probabilities.holds()[:, study] if fit and problem.evidence else None
    caution = check_certainty(problem, engine, table)
    warnings = [  # in the order in which they are shown
        *problem.study.warnings,
        *problem.findings,
        *(fit.findings if fit else ()),
        *check_against_study(problem, holds),
        *check_results(problem, table),
        *fitted.assumptions[study],
        *([caution.finding] if caution else []),
    ]

    # These reasons to withhold a verdict hold under any prior. Each fit adds its own.
    withheld = [caution.withholds] if caution and caution.withholds else []
    if problem.study.cautions and not settings.force_verdict:
        withheld.append(Withheld.MISLEADS)
    suspect_history = any(isinstance(warning, _SUSPECT_HISTORY) for warning in warnings)
    decisions = {
        whom: answers.decide(study, [*withheld, *(fit.withheld if fit else ())], suspect_history)
        for whom, answers in fitted.answers.items()
    }
    decision = decisions[fitted.heading]
    if Withheld.SUSPECT_HISTORY in decision.withheld:
        withheld.append(Withheld.SUSPECT_HISTORY)

    risks: Risks | Callable[[], Risks] | None = None
    if problem.limits.given and defer_risks:
        risks = put_off_risks(problem, engine, table, fit, study)
    elif problem.limits.given:
        risks = assess_risks(problem, engine, table, fit, study)

    prior = engine.prior_used(problem)
    return Assessment(
        study=problem.study,
        limits=problem.limits,
        evidence=problem.evidence,
        prior=prior,
        resolution=problem.resolution,
        settings=settings,
        table=table,
        tests=fitted.tests[study],
        decision=decision,
        by_operators=decisions if "these" in decisions else {},
        risks_or_recipe=risks,
        history=history_effect(problem, table, holds, settings.ci_prob),
        sensitivity=_sensitivity(problem, study, fitted, withheld),
        differences=differences(problem, engine, table, prior),
        diagnostics=fit.diagnostics if fit else None,
        findings=warnings,
        densities={name: by_study[study] for name, by_study in fitted.densities.items()},
        versions=versions(),
    )


def _sensitivity(
    problem: Problem, study: int, fitted: _Fitted, withheld: Sequence[Withheld]
) -> dict[str, UnderPrior]:
    rows = {}
    for name, (fit, answers) in fitted.under_priors.items():
        table = answers.tables[study]
        decision = answers.decide(study, [*withheld, *fit.of_study(study).withheld])
        shown = [*table.headline, "sd_error"]
        rows[name] = UnderPrior(
            prior=Prior(name).scaled_to(anova_of(problem.study)).text_for(problem.design),
            medians={parameter: table.estimate(parameter, "bayes") for parameter in shown},
            intervals={parameter: table.interval(parameter, "bayes") for parameter in shown},
            probabilities=decision.head.probabilities,
            verdict=decision.verdict,
        )
    return rows
