"""Checks of the results: those that are degenerate, and those that look surer than they are."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from scipy import special

from bayesgauge.analysis.assessment import Problem, Withheld
from bayesgauge.analysis.fitting.engine import Engine
from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.table import ResultTable
from bayesgauge.classical.methods import methods_of
from bayesgauge.core import findings
from bayesgauge.core.data.study import anova_of
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.parameters import parameters_of
from bayesgauge.core.design.terms import combine
from bayesgauge.core.findings import Finding

FEW_UNITS = 10
_LEAST_INTERACTION = 0.1  # of the gauge's variance
_CONFLICT = 0.001  # the level, in either tail, at which a posterior contradicts the readings


class Caution(NamedTuple):
    finding: Finding
    withholds: Withheld | None


def check_results(problem: Problem, table: ResultTable) -> Iterator[Finding]:
    stats, limits, mean = problem.study.stats, problem.limits, float(problem.study.stats.mean)
    if table.estimator != table.wanted:
        yield findings.EstimatorReplaced(table.wanted, problem.study.balanced)
    yield from _missed_by_ranges(table)
    if skipped := methods_of(problem.design).skipped:
        yield findings.MethodsSkipped(list(skipped))
    if table.estimate("var_unit", "reml") == 0:
        yield findings.Boundary(table.estimate("var_unit", "anova"))
    if table.confidence("rho").high == 0:
        yield findings.EmptyInterval()
    about_parts = any(piece.c for piece in problem.evidence)
    if stats.units < FEW_UNITS and not about_parts and stats.ms_error > 0:
        yield findings.FewUnits(stats.units, FEW_UNITS, table.confidence("pct_rr"))
    too_low = limits.lsl is not None and mean <= limits.lsl
    if too_low or (limits.usl is not None and mean >= limits.usl):
        yield findings.MeanOutsideLimits(mean)


def _missed_by_ranges(table: ResultTable) -> Iterator[Finding]:
    """AIAG's ANOVA keeps an interaction only if it is significant. It must be sizeable too."""
    if table.estimator != "average-range" or "var_interaction" not in table.parameters:
        return
    share = table.estimate("var_interaction", "aiag") / table.estimate("var_gauge", "aiag")
    if share > _LEAST_INTERACTION:
        by_ranges, by_anova = (table.estimate("pct_rr", x) for x in ("average-range", "aiag"))
        yield findings.RangesMissInteraction(share, by_ranges, by_anova)


def check_certainty(problem: Problem, engine: Engine, table: ResultTable) -> Caution | None:
    if engine.model.rounding and problem.resolution:
        return _rounding(problem, engine.settings, table, problem.resolution)
    if engine.given is not None:
        return _conflict(anova_of(problem.study), table, "draws")
    if not engine.model.built_in:
        return _conflict(anova_of(problem.study), table, "model")
    if engine.normal and problem.prior.has_own_scale:
        return _conflict(anova_of(problem.study), table, "prior")
    return None


def _rounding(problem: Problem, settings: Settings, table: ResultTable, step: float) -> Caution:
    """The rounded model leaves rounding out of σ_ε, but whoever uses the gauge suffers it too."""
    stats, rule = problem.study.stats, settings.rules[settings.rule]
    variances = {name: table.estimate(name, "bayes") for name in ("var_unit", "var_error")}
    variances["var_error"] += step**2 / 12  # that of a uniform error, one step wide
    factor = problem.limits.ptr_factor(float(stats.mean))
    recorded = {
        k: float(x) for k, x in parameters_of(problem.design).derive(variances, factor).items()
    }
    unrounded = table.estimate(rule.parameter, "bayes")
    worse = rule.classify(recorded[rule.parameter]) > rule.classify(unrounded)
    tied = bool(stats.ss_error == 0)
    finding = findings.RoundingExcluded(step, recorded["sd_error"], recorded["pct_rr"], tied)
    return Caution(finding, Withheld.ROUNDING if worse else None)


def _conflict(
    anova: Anova, table: ResultTable, suspect: Literal["draws", "model", "prior"]
) -> Caution | None:
    """Whether the posterior without history sits where the readings say that it cannot."""
    error = anova.rows["error"]
    if error.ss == 0:
        return None
    column = "bayes-study-only" if "bayes-study-only" in table.estimators else "bayes"
    medians = {name: table.estimate(name, column) for name in anova.design.variances}
    # For each, the confidence that the truth lies above the posterior's median, or above its ρ.
    chi2 = error.df * table.estimate("var_error", "reml") / medians["var_error"]
    confidence = {"sd_error": special.chdtr(error.df, chi2)}
    if "rho" in table.parameters:
        rho = table.estimate("rho", column)
        confidence["pct_rr"] = methods_of(anova.design).confidence_above(anova[None], rho)
    at_odds = [name for name, p in confidence.items() if not _CONFLICT < p < 1 - _CONFLICT]
    at_odds += _too_small(anova, medians)
    if not at_odds:
        return None
    name = at_odds[0]
    median = table.estimate(name, column)
    finding = findings.PosteriorConflict(name, median, table.confidence(name), suspect)
    # A user's own model may mean to depart from the normal one.
    return Caution(finding, None if suspect == "model" else Withheld.CONTRADICTS_READINGS)


def _too_small(anova: Anova, variances: Mapping[str, float]) -> list[str]:
    """The SDs of terms other than the units' at which their mean squares would seldom be so large.

    The interval for %R&R is too wide to show that, when the operators are few.
    """
    too_small = []
    for term in [each for each in anova.design.terms[1:] if each.name != "unit"]:
        row = anova.rows[term.name]
        if special.chdtrc(row.df, row.ss / combine(row.expected, variances)) < _CONFLICT:
            too_small.append(term.sd)
    return too_small
