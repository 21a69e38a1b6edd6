"""Studies of standards are fitted as a stack, and then each is assessed."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from bayesgauge.analysis.assessment import HistoryEffect, Withheld
from bayesgauge.analysis.checks.repeats import LEVEL
from bayesgauge.analysis.fitting.engine import EXACT_DRAWS, Fit, vouch
from bayesgauge.analysis.settings import Settings, Stream
from bayesgauge.analysis.standards import bayes_fit
from bayesgauge.analysis.standards.assessment import (
    BAYES,
    CLASSICAL,
    STUDY_ONLY,
    BiasAtStandard,
    LeastTolerance,
    StandardsAssessment,
    StandardsProblem,
    StandardsTable,
)
from bayesgauge.analysis.standards.bayes_fit import STANDARD_BIAS, Chances
from bayesgauge.analysis.standards.checks import check_history, check_stack
from bayesgauge.analysis.standards.classical_fit import ClassicalFit, fit_classical
from bayesgauge.analysis.standards.decision import criteria_of, decide
from bayesgauge.analysis.standards.next_step import next_step
from bayesgauge.analysis.standards.problem import summaries_of
from bayesgauge.analysis.table import Interval, SideBySide
from bayesgauge.bayes.draws import Diagnostics, Draws
from bayesgauge.bayes.priors import Prior
from bayesgauge.bayes.standards import sampling
from bayesgauge.bayes.standards.error_sd import error_sd_posterior, scaled_prior
from bayesgauge.bayes.standards.posterior import StandardsPosterior
from bayesgauge.classical.standards import indices
from bayesgauge.classical.standards.indices import Estimate
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.findings import Finding, Notice
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.standards import findings
from bayesgauge.core.standards.requirement import COARSEST_STEP, Requirement
from bayesgauge.core.standards.summaries import Summaries
from bayesgauge.core.versions import versions

_PRIOR_CONFLICT_LEVEL = 0.998  # a prior may not put σ outside the confidence interval at this level


@dataclass(frozen=True, eq=False)
class Method:
    """How every study of a run is analysed. `announce` is told what is going on."""

    settings: Settings
    requirement: Requirement
    prior: Prior
    announce: Callable[[str], None] | None = None

    def needs_stack_of_one(self, problem: StandardsProblem) -> bool:
        return bool(problem.evidence) or self.prior.has_own_scale or self.settings.engine == "pymc"

    def posterior(self, summaries: Summaries, history: Sequence[Evidence]) -> StandardsPosterior:
        error_sd = error_sd_posterior(summaries.sd, summaries.df, self.prior, history)
        return StandardsPosterior(summaries, error_sd)


@dataclass(frozen=True, eq=False)
class _BayesianFit:
    """The Bayesian results of a stack. Without a posterior, the numbers are NaN.

    Attributes:
        estimates: By the column of the table, and then by parameter.
        effective_df: The degrees of freedom that would make σ as sure as its posterior is.
        draws: Those of NUTS, if it was used.
    """

    chances: Chances
    chance_without_history: Array
    certain_tolerance: Array
    effective_df: Array
    holds: list[float]
    estimates: dict[str, dict[str, Estimate]] = field(default_factory=dict)
    diagnostics: Diagnostics | None = None
    draws: Draws | None = None
    findings: Sequence[Finding | Notice] = ()
    converged: bool = True


def assess(
    problems: Sequence[StandardsProblem], method: Method
) -> tuple[list[StandardsAssessment], Draws | None]:
    """Assess problems that share a `stack_key`. The draws of NUTS come back too, if it was used."""
    settings, requirement = method.settings, method.requirement
    summaries = summaries_of(problems)
    tolerance = None if problems[0].tolerance is None else np.array([x.tolerance for x in problems])
    classical = fit_classical(problems, summaries, tolerance, requirement, settings.ci_prob)
    bayesian = _fit_bayesian(problems[0], summaries, tolerance, method)
    tables = _tables({CLASSICAL: classical.estimates, **bayesian.estimates})
    doubts = check_stack(problems, summaries, requirement)
    assessments = [
        _assess_one(problem, i, tables[i], doubts[i], classical, bayesian, method)
        for i, problem in enumerate(problems)
    ]
    return assessments, bayesian.draws


def _fit_bayesian(
    first: StandardsProblem, summaries: Summaries, tolerance: Array | None, method: Method
) -> _BayesianFit:
    """Probabilities always come from the exact posterior, so that no verdict hangs on the seed."""
    settings, requirement, history = method.settings, method.requirement, first.evidence
    if settings.engine == "none" or first.repeatability.tied:
        undefined = np.full(summaries.sd.shape, np.nan)
        no_chances = Chances({}, undefined)
        return _BayesianFit(no_chances, undefined, undefined, undefined, [math.nan] * len(history))

    exact = method.posterior(summaries, history)
    doubts = _prior_conflict(exact) if method.prior.has_own_scale else []
    draws, converged = None, True
    if settings.engine == "pymc":
        draws, vouched = _sample(exact, history, method)
        sd, biases = draws.values["sd_error"], draws.values.get("bias")
        drawn = bayes_fit.parameters_of_draws(sd, biases, summaries, first.tolerance, requirement)
        estimates = {BAYES: bayes_fit.estimates_of_draws(drawn, settings.ci_prob)}
        diagnostics, converged = vouched.diagnostics, Withheld.NOT_CONVERGED not in vouched.withheld
        doubts += vouched.findings
    else:
        chains, length = settings.chains, settings.draws or EXACT_DRAWS
        diagnostics = Diagnostics(
            chains=chains, draws=length, divergences=0, r_hat=None, ess_bulk=chains * length
        )
        estimates = {
            BAYES: bayes_fit.exact_estimates(exact, tolerance, requirement, settings.ci_prob)
        }

    chances = without_history = bayes_fit.chances(exact, tolerance, requirement)
    if history:
        alone = method.posterior(summaries, ())
        without_history = bayes_fit.chances(alone, tolerance, requirement)
        estimates[STUDY_ONLY] = bayes_fit.exact_estimates(
            alone, tolerance, requirement, settings.ci_prob
        )
    # log σ has a variance of about 1/(2 df).
    sd_of_log = np.log(exact.error_sd.at_score(1.0) / exact.error_sd.at_score(-1.0)) / 2
    return _BayesianFit(
        chances=chances,
        chance_without_history=without_history.of_all,
        certain_tolerance=bayes_fit.certain_tolerance(exact, requirement, settings.certainty),
        effective_df=1 / (2 * sd_of_log**2),
        holds=[float(exact.error_sd.holds(piece)[0]) for piece in history],
        estimates=estimates,
        diagnostics=diagnostics,
        draws=draws,
        findings=doubts,
        converged=converged,
    )


def _sample(
    exact: StandardsPosterior, history: Sequence[Evidence], method: Method
) -> tuple[Draws, Fit]:
    settings, announce = method.settings, method.announce or (lambda _: None)
    announce("Building the model")
    prior = scaled_prior(method.prior, float(exact.summaries.sd[0]))
    model = sampling.build_model(exact.summaries, prior, history)
    from bayesgauge.bayes.nuts.sampler import Sampler  # loads nutpie

    sampler = Sampler(settings.draws, settings.tune, settings.chains, announce, built_in=True)
    marginals = sampling.for_comparison(exact)
    draws = sampling.sample(model, sampler, settings.seed(Stream.SAMPLING), marginals)
    return draws, vouch(draws, marginals)


def _prior_conflict(posterior: StandardsPosterior) -> list[Finding | Notice]:
    """A finding if a prior with its own scale puts σ where the readings rule it out."""
    median = float(posterior.error_sd.at_score(0.0)[0])
    _, low, high = (x.item() for x in indices.sd_error(posterior.summaries, _PRIOR_CONFLICT_LEVEL))
    return [] if low <= median <= high else [findings.PriorAtOdds(median, (low, high))]


def _tables(columns: Mapping[str, Mapping[str, Estimate]]) -> list[StandardsTable]:
    """A table for each study, from each school's estimates by parameter."""
    parameters, schools = list(columns[CLASSICAL]), list(columns)
    by_school = np.array([[column[name] for name in parameters] for column in columns.values()])
    by_study = by_school.transpose(3, 1, 0, 2)  # study, parameter, school, (value, low, high)
    return [StandardsTable(parameters, schools, schools, x[..., 0], x[..., 1:]) for x in by_study]


def _assess_one(
    problem: StandardsProblem,
    study: int,
    table: StandardsTable,
    doubts: Sequence[Finding],
    classical: ClassicalFit,
    bayesian: _BayesianFit,
    method: Method,
) -> StandardsAssessment:
    """`study` is the problem's place in the stack."""
    settings, requirement, tests = method.settings, method.requirement, classical.tests[study]
    bent = "lack_of_fit" in tests and tests["lack_of_fit"].p_value <= LEVEL
    warnings = [  # in the order in which they are shown
        *problem.study.warnings,
        *problem.findings,
        *bayesian.findings,
        *check_history(problem, bayesian.holds),
        *doubts,
        *([findings.NotLinear(tests["lack_of_fit"].p_value)] if bent else []),
    ]
    chances = {name: x.item(study) for name, x in bayesian.chances.by_parameter.items()}
    decision = decide(
        problem,
        criteria_of(table, requirement, chances),
        zero_bias_plausible=classical.zero_bias_plausible[study],
        probability=bayesian.chances.of_all.item(study),
        probability_without_history=bayesian.chance_without_history.item(study),
        certainty=settings.certainty,
        warnings=warnings,
        converged=bayesian.converged,
    )
    step = next_step(
        problem,
        table,
        decision,
        warnings,
        requirement=requirement,
        certainty=settings.certainty,
        bias_off_line=classical.bias_left[study],
        effective_df=bayesian.effective_df.item(study),
    )
    certain = bayesian.certain_tolerance.item(study)
    return StandardsAssessment(
        study=problem.study,
        resolution=problem.repeatability.step,
        repeatability=problem.repeatability,
        evidence=problem.evidence,
        prior=scaled_prior(method.prior, problem.repeatability.sd) if table.bayesian else None,
        settings=settings,
        requirement=requirement,
        table=table,
        anova=classical.anova[study],
        tests=tests,
        standards=_bias_at_standards(problem, study, classical, bayesian),
        line=classical.lines[study] if classical.lines else None,
        least_tolerance=_least_tolerance(problem, table, requirement, certain),
        history=HistoryEffect(bayesian.holds, _narrowing(table), worth={}),
        decision=decision,
        next_step=step,
        diagnostics=bayesian.diagnostics,
        findings=warnings,
        versions=versions(),
    )


def _narrowing(table: StandardsTable) -> dict[str, float]:
    """By parameter, the share by which history shortened the credible interval."""
    if STUDY_ONLY not in table.methods:
        return {}
    widths = table.intervals[..., 1] - table.intervals[..., 0]
    with_history, alone = (widths[:, table.methods.index(x)] for x in (BAYES, STUDY_ONLY))
    return dict(zip(table.parameters, (1 - with_history / alone).tolist(), strict=True))


def _least_tolerance(
    problem: StandardsProblem, table: StandardsTable, requirement: Requirement, certain: float
) -> LeastTolerance:
    sd, step = problem.repeatability.sd, problem.repeatability.step
    worst = table.estimate("worst_bias", CLASSICAL) if problem.study.has_references else math.nan
    return LeastTolerance(
        by_cg=requirement.least_tolerance(0.0, sd),
        by_cgk=requirement.least_tolerance(worst, sd),
        by_step=(step or math.nan) / COARSEST_STEP,
        certain=certain,
    )


def _bias_at_standards(
    problem: StandardsProblem, study: int, classical: ClassicalFit, bayesian: _BayesianFit
) -> list[BiasAtStandard]:
    own = classical.own_biases
    if own is None:
        return []
    undefined = Estimate(*np.full((3, *own.sd.shape), np.nan)) if not bayesian.estimates else None
    posterior = undefined or bayesian.estimates[BAYES][STANDARD_BIAS]
    rows = []
    for i, reference in enumerate(problem.study.references.tolist()):
        estimate, *confidence = (x.item(i, study) for x in own.bias)
        median, *credible = (x.item(i, study) for x in posterior)
        bias = SideBySide(estimate, Interval(*confidence), median, Interval(*credible))
        readings = problem.study.data.sizes.item(i)
        sd, p_value = own.sd.item(i, study), own.p_value.item(i, study)
        rows.append(BiasAtStandard(reference, readings, sd, bias, p_value))
    return rows
