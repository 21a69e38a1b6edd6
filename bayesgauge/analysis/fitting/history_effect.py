"""What the history did to the result, and whether it still fits the study."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import special

from bayesgauge.analysis.assessment import HistoryEffect, Problem
from bayesgauge.analysis.table import ResultTable
from bayesgauge.core import findings
from bayesgauge.core.data.history import Evidence
from bayesgauge.core.data.study import sufficient
from bayesgauge.core.design.mean_squares import MeanSquare, coefficients, mean_squares, rising
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.design.terms import CROSSED_WITHOUT_REPEATS
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import equivalent_df

_LEVEL = 0.02


def history_effect(
    problem: Problem, table: ResultTable, holds: Array | None, ci_prob: float
) -> HistoryEffect:
    if not problem.evidence:
        return HistoryEffect([], {}, {})
    pair = ("bayes-study-only", "bayes") if table.bayesian else ("profile", "joint-profile")
    narrowing, worth = {}, {}
    for name in table.headline:
        before, after = (high - low for low, high in (table.interval(name, how) for how in pair))
        narrowing[name] = float(1 - after / before) if 0 < before < np.inf else np.nan
    rows = mean_squares(sufficient(problem.study))
    of_units = "var_unit" if problem.design.has_operators else "var_total"
    counted = {"units": (of_units, rows["unit"].df), "readings": ("var_error", rows["error"].df)}
    for key, (name, df) in counted.items():
        low, high = np.array([table.interval(name, method) for method in pair]).T
        if np.isnan(low).any():
            continue
        with np.errstate(divide="ignore", invalid="ignore"):
            before, after = equivalent_df(high / low, ci_prob)
        worth[key] = max(round(df * (after / before - 1)), 0)
    chances = [np.nan] * len(problem.evidence) if holds is None else holds.tolist()
    return HistoryEffect(chances, narrowing, worth)


def check_against_study(problem: Problem, holds: Array | None) -> Iterator[Finding]:
    for i, piece in enumerate(problem.evidence):
        rows = mean_squares(sufficient(problem.study))
        yield from _spread(rows, piece, np.nan if holds is None else holds[i])
        if problem.study.mean is not None:
            yield from _mean(problem.study.stats, rows, piece)
        if problem.design == CROSSED_WITHOUT_REPEATS and piece.multipliers["var_interaction"] != 1:
            yield findings.HistoryLacksInteraction(piece.label)


def _spread(rows: Mapping[str, MeanSquare], piece: Evidence, holds: float) -> Iterator[Finding]:
    """An F test of the piece against the study's own estimate of the same variance."""
    m, within = float(piece.mean_square), float(rows["error"].ms)
    if within == 0:
        return
    if piece.c and special.fdtr(piece.df, rows["error"].df, m / within) < _LEVEL:
        yield findings.BaselineTooTight(piece.label, m**0.5, within**0.5)
        return
    terms = coefficients(rows, piece.multipliers)
    parts = np.array([c * rising(rows)[source] for source, c in terms.items()])
    df = parts.sum() ** 2 / (parts**2 / [rows[source].df for source in terms]).sum()
    below = special.fdtr(piece.df, df, m / parts.sum())
    if min(below, 1 - below) <= _LEVEL / 2 or holds < min(0.5, (1 - piece.doubt) / 1.5):
        ratio = (m / parts.sum()) ** 0.5
        yield findings.HistoryConflict(
            piece.label,
            piece.c > 0,
            ratio,
            holds if piece.doubt else np.nan,
            about_operators=piece.kind in ("previous-operator", "previous-interaction"),
        )


def _mean(stats: Stats, rows: Mapping[str, MeanSquare], piece: Evidence) -> Iterator[Finding]:
    if piece.mean is None or not piece.c:
        return
    theirs = float(piece.mean_square) / piece.c / (piece.df + 1)
    if "operator" in rows:  # other operators may have read its parts
        theirs += float(rows["operator"].ms) / stats.readings
    error = np.sqrt(max(float(stats.ms_unit), float(stats.ms_error)) / stats.readings + theirs)
    ours = float(stats.mean)
    if special.stdtr(min(stats.df_unit, piece.df), -abs(ours - piece.mean) / error) <= _LEVEL / 4:
        yield findings.MeanMoved(piece.label, piece.mean, ours, error)
