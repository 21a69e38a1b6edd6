"""Checks of the results: those that are degenerate, and those that look surer than they are."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from scipy import special

from bayesgauge.analysis.assessment import Problem, Withheld
from bayesgauge.analysis.engine import Engine
from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.table import ResultTable
from bayesgauge.classical.significance import rho_pivot
from bayesgauge.core import findings
from bayesgauge.core.findings import Finding
from bayesgauge.core.parameters import derive
from bayesgauge.core.stats import Stats

FEW_UNITS = 10
_CONFLICT = 0.001  # in either tail


class Caution(NamedTuple):
    finding: Finding
    withholds: Withheld | None


def check_results(problem: Problem, table: ResultTable) -> Iterator[Finding]:
    stats, limits, mean = problem.study.stats, problem.limits, float(problem.study.stats.mean)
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


def check_certainty(problem: Problem, engine: Engine, table: ResultTable) -> Caution | None:
    if engine.model.rounding and problem.resolution:
        return _rounding(problem, engine.settings, table, problem.resolution)
    if engine.given is not None:
        return _conflict(problem.study.stats, table, "draws")
    if not engine.model.built_in:
        return _conflict(problem.study.stats, table, "model")
    if engine.normal and problem.prior.has_own_scale:
        return _conflict(problem.study.stats, table, "prior")
    return None


def _rounding(problem: Problem, settings: Settings, table: ResultTable, step: float) -> Caution:
    """The rounded model leaves rounding out of σ_ε, but whoever uses the gauge suffers it too."""
    stats, rule = problem.study.stats, settings.rules[settings.rule]
    variances = {name: table.estimate(name, "bayes") for name in ("var_unit", "var_error")}
    variances["var_error"] += step**2 / 12
    factor = problem.limits.ptr_factor(float(stats.mean))
    recorded = {
        k: float(x) for k, x in derive(problem.design.with_bases(variances), factor).items()
    }
    unrounded = table.estimate(rule.parameter, "bayes")
    worse = rule.classify(recorded[rule.parameter]) > rule.classify(unrounded)
    tied = bool(stats.ss_error == 0)
    finding = findings.RoundingExcluded(step, recorded["sd_error"], recorded["pct_rr"], tied)
    return Caution(finding, Withheld.ROUNDING if worse else None)


def _conflict(
    stats: Stats, table: ResultTable, suspect: Literal["draws", "model", "prior"]
) -> Caution | None:
    """Whether the posterior without history sits where the readings say that it cannot."""
    if stats.ss_error == 0:
        return None
    column = "bayes-study-only" if "bayes-study-only" in table.estimators else "bayes"
    var_error, rho = (table.estimate(name, column) for name in ("var_error", "rho"))
    # At the boundary, judge against F = 1: no posterior can follow the readings below it.
    pivot = max(float(rho_pivot(stats, rho)), 1 / (1 + stats.n0 * rho))
    chi2 = stats.df_error * table.estimate("var_error", "reml") / var_error
    below = {
        "sd_error": special.chdtr(stats.df_error, chi2),
        "pct_rr": special.fdtr(stats.df_unit, stats.df_error, pivot),
    }
    for name, probability in below.items():
        if not _CONFLICT < probability < 1 - _CONFLICT:
            median = table.estimate(name, column)
            finding = findings.PosteriorConflict(name, median, table.confidence(name), suspect)
            # A user's own model may mean to depart from the normal one.
            return Caution(finding, None if suspect == "model" else Withheld.CONTRADICTS_READINGS)
    return None
