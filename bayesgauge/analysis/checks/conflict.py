"""Whether each piece of history agrees with the study."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from bayesgauge.analysis.assessment import Problem
from bayesgauge.classical.combinations import satterthwaite_df
from bayesgauge.core import findings
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.study import anova_of
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.design.terms import combine
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array

_LEVEL = 0.02  # of the two-sided test of a piece's spread


def check_against_study(problem: Problem, holds: Array | None) -> Iterator[Finding]:
    """`holds` is the posterior probability of each piece, if there is a posterior."""
    for i, piece in enumerate(problem.evidence):
        anova = anova_of(problem.study)
        yield from _spread(anova, piece, np.nan if holds is None else holds[i])
        if problem.study.mean is not None:
            yield from _mean(problem.study.stats, anova, piece)
        # Today's error includes terms that the piece's error may not.
        if any(piece.multiplier(term) != 1 for term in problem.design.in_error):
            yield findings.HistoryLacksInteraction(piece.label)


def _spread(anova: Anova, piece: Evidence, holds: float) -> Iterator[Finding]:
    """An F test of the piece against the study's own estimate of the same sum of variances."""
    skeleton, theirs, ms_error = anova.skeleton, float(piece.mean_square), float(anova.ms["error"])
    if ms_error == 0:
        return
    if piece.c and special.fdtr(piece.df, skeleton.df["error"], theirs / ms_error) < _LEVEL:
        yield findings.BaselineTooTight(piece.label, theirs**0.5, ms_error**0.5)
        return
    coefficients = skeleton.coefficients(piece.multipliers(anova.design))
    ratio = theirs / float(combine(coefficients, anova.raised_ms))
    our_df = satterthwaite_df(coefficients, anova.raised_ms, skeleton.df)
    below = special.fdtr(piece.df, our_df, ratio)
    # The posterior objects too, if it has cut the piece's chance by a third, and to under a half.
    posterior_objects = holds < min(0.5, (1 - piece.doubt) / 1.5)
    if min(below, 1 - below) <= _LEVEL / 2 or posterior_objects:
        yield findings.HistoryConflict(
            piece.label,
            about_parts=piece.c > 0,
            sd_ratio=ratio**0.5,
            holds=holds if piece.doubt else np.nan,
            about_operators=piece.term_name not in (None, "error", "unit"),
        )


def _mean(pooled: Stats, anova: Anova, piece: Evidence) -> Iterator[Finding]:
    """A t test, at half the level, of whether the parts behind a piece have the study's mean."""
    if piece.mean is None or not piece.c:
        return
    of_theirs = float(piece.mean_square) / piece.c / (piece.df + 1)
    for term in anova.design.fixable:  # other operators, say, may have read its parts
        of_theirs += float(anova.ms[term.name]) / pooled.readings
    of_ours = max(float(pooled.ms_unit), float(pooled.ms_error)) / pooled.readings
    standard_error, ours = np.sqrt(of_ours + of_theirs), float(pooled.mean)
    one_tail = special.stdtr(
        min(pooled.df_unit, piece.df), -abs(ours - piece.mean) / standard_error
    )
    if one_tail <= _LEVEL / 4:
        yield findings.MeanMoved(piece.label, piece.mean, ours, standard_error)
