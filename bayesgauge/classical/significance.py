"""Tests that any design has. All are exact in a one-way study, and in a balanced two-factor one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.classical.combinations import satterthwaite_df
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.terms import combine
from bayesgauge.core.numerics.arrays import Array


class Outcome(NamedTuple):
    statistic: Array
    p_value: Array


class FRatio(NamedTuple):
    statistic: Array
    df: int
    df_below: Array


def f_ratio(anova: Anova, term: str) -> FRatio:
    """A term's mean square over what would have the same expectation if its variance were 0.

    Where that is a sum of several mean squares, it gets Satterthwaite's degrees of freedom, and
    the ratio is NaN if the sum is negative.
    """
    skeleton = anova.skeleton
    denominator = skeleton.denominators[term]
    with np.errstate(divide="ignore", invalid="ignore"):
        below = combine(denominator, anova.ms)
        statistic = np.asarray(anova.ms[term] / np.where(below >= 0, below, np.nan))
        df_below = satterthwaite_df(denominator, anova.ms, skeleton.df)
    return FRatio(statistic, skeleton.df[term], df_below)


def f_test(anova: Anova, term: str) -> Outcome:
    """H0: the variance of this term is 0."""
    statistic, df, df_below = f_ratio(anova, term)
    return Outcome(statistic, special.fdtrc(df, df_below, statistic))


def sd_error_test(anova: Anova, sd0: ArrayLike) -> Outcome:
    """H0: σ_e ≤ σ0."""
    error = anova.rows["error"]
    statistic = error.ss / np.square(sd0)
    return Outcome(statistic, special.chdtrc(error.df, statistic))
