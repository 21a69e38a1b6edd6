"""Checks of the results: those that are degenerate, and those that look surer than they are."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from scipy import special

from bayesgauge.analysis.assessment import Problem, Withheld
from bayesgauge.analysis.fitting.engine import Engine
from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.table import ResultTable
from bayesgauge.classical.methods import BUILT_IN, ESTIMATORS, INTERVALS
from bayesgauge.classical.operators.intervals import confidence_below
from bayesgauge.classical.significance import rho_pivot
from bayesgauge.core import findings
from bayesgauge.core.data.study import sufficient
from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.mean_squares import Sufficient, combine, design_of, mean_squares
from bayesgauge.core.design.squares import squares_of
from bayesgauge.core.findings import Finding

FEW_UNITS = 10
_CONFLICT = 0.001  # in either tail


class Caution(NamedTuple):
    finding: Finding
    withholds: Withheld | None


def check_results(problem: Problem, table: ResultTable) -> Iterator[Finding]:
    stats, limits, mean = problem.study.stats, problem.limits, float(problem.study.stats.mean)
    if table.estimator != table.wanted:
        yield findings.EstimatorReplaced(table.wanted, problem.study.balanced)
    if problem.design.has_operators and (names := sorted({*ESTIMATORS, *INTERVALS} - BUILT_IN)):
        yield findings.MethodsSkipped(names)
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
        return _conflict(sufficient(problem.study), table, "draws")
    if not engine.model.built_in:
        return _conflict(sufficient(problem.study), table, "model")
    if engine.normal and problem.prior.has_own_scale:
        return _conflict(sufficient(problem.study), table, "prior")
    return None


def _rounding(problem: Problem, settings: Settings, table: ResultTable, step: float) -> Caution:
    """The rounded model leaves rounding out of σ_ε, but whoever uses the gauge suffers it too."""
    stats, rule = problem.study.stats, settings.rules[settings.rule]
    variances = {name: table.estimate(name, "bayes") for name in ("var_unit", "var_error")}
    variances["var_error"] += step**2 / 12
    factor = problem.limits.ptr_factor(float(stats.mean))
    recorded = {k: float(x) for k, x in problem.design.derive(variances, factor).items()}
    unrounded = table.estimate(rule.parameter, "bayes")
    worse = rule.classify(recorded[rule.parameter]) > rule.classify(unrounded)
    tied = bool(stats.ss_error == 0)
    finding = findings.RoundingExcluded(step, recorded["sd_error"], recorded["pct_rr"], tied)
    return Caution(finding, Withheld.ROUNDING if worse else None)


def _conflict(
    data: Sufficient, table: ResultTable, suspect: Literal["draws", "model", "prior"]
) -> Caution | None:
    """Whether the posterior without history sits where the readings say that it cannot."""
    error = mean_squares(data)["error"]
    if error.ss == 0:
        return None
    column = "bayes-study-only" if "bayes-study-only" in table.estimators else "bayes"
    var_error, rho = (table.estimate(name, column) for name in ("var_error", "rho"))
    chi2 = error.df * table.estimate("var_error", "reml") / var_error
    below = {"sd_error": special.chdtr(error.df, chi2), "pct_rr": _confidence_above(data, rho)}
    at_odds = [name for name, p in below.items() if not _CONFLICT < p < 1 - _CONFLICT]
    medians = {name: table.estimate(name, column) for name in design_of(data).components}
    at_odds += _too_small(data, medians)
    if not at_odds:
        return None
    name = at_odds[0]
    median = table.estimate(name, column)
    finding = findings.PosteriorConflict(name, median, table.confidence(name), suspect)
    # A user's own model may mean to depart from the normal one.
    return Caution(finding, None if suspect == "model" else Withheld.CONTRADICTS_READINGS)


def _too_small(data: Sufficient, variances: Mapping[str, float]) -> list[str]:
    """The operators' SDs at which their mean squares would seldom be so large.

    The interval for %R&R is too wide to show that, when the operators are few.
    """
    return [
        f"sd_{source}"
        for source, row in mean_squares(data).items()
        if source in ("operator", "interaction")
        and special.chdtrc(row.df, row.ss / combine(row.expectation, variances)) < _CONFLICT
    ]


def _confidence_above(data: Sufficient, rho: float) -> float:
    """The confidence that ρ is above `rho`. No posterior can follow the readings below 0."""
    if isinstance(data, Cells):
        above, positive = (1 - confidence_below(squares_of(data), x)[0] for x in (rho, 0))
        return float(above / positive) if positive > 0.05 else 0.5
    pivot = max(float(rho_pivot(data, rho)), 1 / (1 + data.n0 * rho))
    return float(special.fdtr(data.df_unit, data.df_error, pivot))
