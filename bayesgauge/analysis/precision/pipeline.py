"""From one sample's precision study to its assessment."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from bayesgauge.analysis.assessment import Problem
from bayesgauge.analysis.checks.assumptions import check_assumptions
from bayesgauge.analysis.checks.conflict import check_against_study
from bayesgauge.analysis.checks.results import check_certainty
from bayesgauge.analysis.fitting.classical import fit_classical
from bayesgauge.analysis.fitting.engine import Engine, Fit
from bayesgauge.analysis.fitting.history_effect import history_effect
from bayesgauge.analysis.fitting.hypotheses import hypothesis_tests
from bayesgauge.analysis.precision.assessment import (
    Interlaboratory,
    Laboratory,
    PrecisionAssessment,
)
from bayesgauge.analysis.precision.claims import check_claims, far_off, has_cv, verify
from bayesgauge.analysis.table import ResultTable
from bayesgauge.bayes.posterior import summarise
from bayesgauge.classical.combinations import satterthwaite_df
from bayesgauge.classical.intervals import as_if_none_negative
from bayesgauge.classical.laboratory import LIMIT_FACTOR, mandel
from bayesgauge.core import factor_findings
from bayesgauge.core.data.claims import SUMS, Claims
from bayesgauge.core.data.study import Study, anova_of, design_of
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.parameters import parameters_of
from bayesgauge.core.findings import Finding
from bayesgauge.core.versions import versions

ESTIMATOR = "anova"
"""It heads every precision study, since it is what laboratories check against."""

_NO_LIMITS = np.array([np.nan])


def assess_precision(
    problem: Problem, engine: Engine, claims: Claims, samples: int
) -> tuple[PrecisionAssessment, Fit | None]:
    """`samples` is how many are held to claims together. The fit comes back too, for its draws."""
    study, settings, anova = problem.study, engine.settings, anova_of(problem.study)
    check_claims(anova, claims)
    fits: dict[str, Fit] = {}
    if settings.engine != "none":
        fits["bayes"] = engine.fit(problem, anova[None]).of_study(0)
        if problem.evidence:
            without_history = replace(problem, evidence=[])
            fits["bayes-study-only"] = engine.fit(without_history, anova[None], never_sample=True)
    fit = fits.get("bayes")
    posterior = fit.for_probabilities if fit else None
    holds = posterior.holds()[:, 0] if posterior and problem.evidence else None

    table, df = _table(problem, engine, fits), _df_of_sums(anova)
    interlaboratory = _interlaboratory(study, table)
    caution = check_certainty(problem, engine, table)
    # A posterior that could not carry a gauge's verdict gives a claim no probability.
    is_sound = not (fit and fit.withheld) and not (caution and caution.withholds)
    verifications = verify(anova, table, df, posterior if is_sound else None, claims, samples)
    warnings = [  # in the order in which they are shown
        *far_off(verifications),
        *study.warnings,
        *problem.findings,
        *(fit.findings if fit else ()),
        *check_against_study(problem, holds),
        *([] if has_cv(anova) else [factor_findings.MeanNearZero(float(anova.mean))]),
        *_inconsistent(interlaboratory),
        *check_assumptions([problem], engine.model)[0],
        *([caution.finding] if caution else []),
    ]
    assessment = PrecisionAssessment(
        study=study,
        evidence=problem.evidence,
        prior=engine.prior_used(problem),
        resolution=problem.resolution,
        settings=replace(settings, estimator=ESTIMATOR),
        table=table,
        tests=hypothesis_tests(anova[None], posterior, settings, _NO_LIMITS)[0],
        history=history_effect(problem, table, holds, settings.ci_prob),
        diagnostics=fit.diagnostics if fit else None,
        findings=warnings,
        versions=versions(),
        df=df,
        claims=verifications,
        interlaboratory=interlaboratory,
    )
    return assessment, fit


def _table(problem: Problem, engine: Engine, fits: dict[str, Fit]) -> ResultTable:
    settings, anova = engine.settings, anova_of(problem.study)
    parameters = parameters_of(problem.design)
    columns = fit_classical([problem], anova[None], settings).columns(parameters, _NO_LIMITS)
    names = parameters.names(with_limits=False)
    for column, fit in fits.items():
        columns.estimates[column], columns.intervals[column] = summarise(
            fit.posterior, parameters, names, settings.ci_prob
        )
    (table,) = columns.tables([False], ESTIMATOR)
    return _with_cvs(table, _cv_factor(anova))


def _cv_factor(anova: Anova) -> float:
    """What turns an SD into a CV in percent, with the mean taken as known. NaN if nothing does."""
    return 100 / float(anova.mean) if has_cv(anova) else np.nan


def _with_cvs(table: ResultTable, factor: float) -> ResultTable:
    sds = [name for name in table.parameters if name.startswith("sd_")]
    rows = [table.parameters.index(name) for name in sds]
    return replace(
        table,
        parameters=[*table.parameters, *(name.replace("sd_", "cv_", 1) for name in sds)],
        estimates=np.concatenate([table.estimates, factor * table.estimates[rows]]),
        intervals=np.concatenate([table.intervals, factor * table.intervals[rows]]),
    )


def with_cv_draws(groups: dict[str, xr.Dataset], problem: Problem) -> dict[str, xr.Dataset]:
    """ArviZ's groups, with a CV beside each SD of the posterior if the sample has CVs."""
    factor, posterior = _cv_factor(anova_of(problem.study)), groups["posterior"]
    sds = [str(name) for name in posterior if str(name).startswith("sd_") and factor > 0]
    cvs = {name.replace("sd_", "cv_", 1): factor * posterior[name] for name in sds}
    return groups | {"posterior": posterior.assign(cvs)}


def _df_of_sums(anova: Anova) -> dict[str, float]:
    skeleton, ms = anova.skeleton, as_if_none_negative(anova).ms
    return {
        name: float(satterthwaite_df(skeleton.sums[f"var_{name}"], ms, skeleton.df))
        for name in SUMS
    }


def _interlaboratory(study: Study, table: ResultTable) -> Interlaboratory | None:
    site, data = design_of(study).site, study.require_data()
    if site is None:
        return None
    r, big_r = (LIMIT_FACTOR * table.estimate(sd, ESTIMATOR) for sd in ("sd_error", "sd_total"))
    if len(site.factors) > 1:  # Laboratories that are nested in something are not all alike.
        return Interlaboratory(r, big_r, np.nan, [])
    of_each = mandel(data, site)
    numbers = np.column_stack(
        [of_each.means, of_each.sds, of_each.h, of_each.k, of_each.k_critical]
    )
    laboratories = [
        Laboratory(label, *row)
        for label, row in zip(data.factors[site.name].labels, numbers.tolist(), strict=True)
    ]
    return Interlaboratory(r, big_r, of_each.h_critical, laboratories)


def _inconsistent(study: Interlaboratory | None) -> Iterator[Finding]:
    """A laboratory is named, and never dropped."""
    if study is None:
        return
    for each in study.laboratories:
        if abs(each.h) > study.h_critical:
            yield factor_findings.LaboratoryApart(each.label, each.h, study.h_critical)
        if each.k > each.k_critical:
            yield factor_findings.LaboratoryRepeatsBadly(each.label, each.k, each.k_critical)
