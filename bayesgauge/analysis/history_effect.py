"""What the history did to the result, and whether it still fits the study."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from scipy import special

from bayesgauge.analysis.table import ResultTable
from bayesgauge.core.findings import Notice
from bayesgauge.core.history import Evidence
from bayesgauge.core.numerics import Array, equivalent_df
from bayesgauge.core.parameters import HEADLINE
from bayesgauge.core.stats import Stats
from bayesgauge.core.study import Study
from bayesgauge.report.numbers import chance, significant, to_uncertainty

_LEVEL = 0.02


def review(
    study: Study, history: Sequence[Evidence], holds: Array, table: ResultTable, ci_prob: float
) -> tuple[dict[str, Any], list[Notice]]:
    stats = study.stats
    pieces = [asdict(piece) | {"holds": float(p)} for piece, p in zip(history, holds, strict=True)]
    summary: dict[str, Any] = {"pieces": pieces, "narrowing": {}, "worth": {}}
    if not history:
        return summary, []
    pair = (
        ("bayes-study-only", "bayes") if "bayes" in table.methods else ("profile", "joint-profile")
    )
    for name in HEADLINE:
        if name in table.parameters:
            before, after = (np.diff(table.interval(name, method))[0] for method in pair)
            summary["narrowing"][name] = float(1 - after / before) if before > 0 else np.nan
    for key, name, df in (
        ("units", "var_total", stats.df_unit),
        ("readings", "var_error", stats.df_error),
    ):
        ends = np.array([table.interval(name, method) for method in pair])
        with np.errstate(divide="ignore", invalid="ignore"):
            before, after = equivalent_df(ends[:, 1] / ends[:, 0], ci_prob)
        summary["worth"][key] = max(round(df * (after / before - 1)), 0)
    notices = []
    for piece, p in zip(history, holds, strict=True):
        notices += _spread(stats, piece, float(p)) + (
            _mean(stats, piece) if study.mean is not None else []
        )
    return summary, notices


def _spread(stats: Stats, piece: Evidence, holds: float) -> list[Notice]:
    """An F test of the piece against the study's own estimate of the same variance."""
    m, within = float(piece.mean_square), float(stats.ms_error)
    if within == 0:
        return []
    if piece.c and special.fdtr(piece.df, stats.df_error, m / within) < _LEVEL:
        message = (
            f"The {piece.label} varies less (SD {significant(m**0.5)}) than the gauge does on a single "
            f"part (σ_ε {significant(within**0.5)}), which cannot be. Check that it was read with this "
            "gauge, in the same units, and not averaged or sorted."
        )
        return [Notice("baseline-too-tight", message)]
    share = piece.c / stats.n0
    parts = np.array([share * max(float(stats.ms_unit), within), (1 - share) * within])
    df = parts.sum() ** 2 / (parts**2 / [stats.df_unit, stats.df_error]).sum()
    below = special.fdtr(piece.df, df, m / parts.sum())
    if min(below, 1 - below) > _LEVEL / 2 and not holds < min(0.5, (1 - piece.doubt) / 1.5):
        return []
    what = "spread of the parts" if piece.c else "repeatability"
    ratio = (m / parts.sum()) ** 0.5
    effect = "It is counted in full all the same, so the results that use it may be wrong."
    if piece.doubt and not np.isnan(holds):
        # F(ν, 2) is never flat in v, so doubt weakens a piece of history but cannot silence it.
        effect = (
            f"The probability that it still holds is {chance(holds)}, but it pulls the Bayesian "
            f"results towards it {'a little ' if ratio > 1 else ''}even so."
        )
    message = (
        f"The {what} in the {piece.label} is at odds with this study: its SD is {significant(ratio, 2)} "
        f"times the study's. {effect} Find out what has changed, or leave it out."
    )
    return [Notice("history-conflict", message)]


def _mean(stats: Stats, piece: Evidence) -> list[Notice]:
    if piece.mean is None or not piece.c:
        return []
    theirs = float(piece.mean_square) / piece.c / (piece.df + 1)
    error = np.sqrt(max(float(stats.ms_unit), float(stats.ms_error)) / stats.readings + theirs)
    ours = float(stats.mean)
    if special.stdtr(min(stats.df_unit, piece.df), -abs(ours - piece.mean) / error) > _LEVEL / 4:
        return []
    message = (
        f"The mean has moved: {to_uncertainty(piece.mean, error)} in the {piece.label}, and "
        f"{to_uncertainty(ours, error)} in this study. The variances do not use it, but the risks of "
        "misclassification use a baseline's mean. Check the gauge's calibration and the process."
    )
    return [Notice("mean-moved", message)]
