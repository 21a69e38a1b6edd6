"""What the history did to the result, and whether it still fits the study."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from bayesgauge.analysis.assessment import HistoryEffect, Problem
from bayesgauge.analysis.table import ResultTable
from bayesgauge.core import findings
from bayesgauge.core.findings import Finding
from bayesgauge.core.history import Evidence
from bayesgauge.core.numerics import Array, equivalent_df
from bayesgauge.core.stats import Stats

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
    stats = problem.study.stats
    counted = {"units": ("var_total", stats.df_unit), "readings": ("var_error", stats.df_error)}
    for key, (name, df) in counted.items():
        low, high = np.array([table.interval(name, method) for method in pair]).T
        with np.errstate(divide="ignore", invalid="ignore"):
            before, after = equivalent_df(high / low, ci_prob)
        worth[key] = max(round(df * (after / before - 1)), 0)
    chances = [np.nan] * len(problem.evidence) if holds is None else holds.tolist()
    return HistoryEffect(chances, narrowing, worth)


def check_against_study(problem: Problem, holds: Array | None) -> Iterator[Finding]:
    for i, piece in enumerate(problem.evidence):
        yield from _spread(problem.study.stats, piece, np.nan if holds is None else holds[i])
        if problem.study.mean is not None:
            yield from _mean(problem.study.stats, piece)


def _spread(stats: Stats, piece: Evidence, holds: float) -> Iterator[Finding]:
    """An F test of the piece against the study's own estimate of the same variance."""
    m, within = float(piece.mean_square), float(stats.ms_error)
    if within == 0:
        return
    if piece.c and special.fdtr(piece.df, stats.df_error, m / within) < _LEVEL:
        yield findings.BaselineTooTight(piece.label, m**0.5, within**0.5)
        return
    share = piece.c / stats.n0
    parts = np.array([share * max(float(stats.ms_unit), within), (1 - share) * within])
    df = parts.sum() ** 2 / (parts**2 / [stats.df_unit, stats.df_error]).sum()
    below = special.fdtr(piece.df, df, m / parts.sum())
    if min(below, 1 - below) <= _LEVEL / 2 or holds < min(0.5, (1 - piece.doubt) / 1.5):
        ratio = (m / parts.sum()) ** 0.5
        yield findings.HistoryConflict(
            piece.label, piece.c > 0, ratio, holds if piece.doubt else np.nan
        )


def _mean(stats: Stats, piece: Evidence) -> Iterator[Finding]:
    if piece.mean is None or not piece.c:
        return
    theirs = float(piece.mean_square) / piece.c / (piece.df + 1)
    error = np.sqrt(max(float(stats.ms_unit), float(stats.ms_error)) / stats.readings + theirs)
    ours = float(stats.mean)
    if special.stdtr(min(stats.df_unit, piece.df), -abs(ours - piece.mean) / error) <= _LEVEL / 4:
        yield findings.MeanMoved(piece.label, piece.mean, ours, error)
