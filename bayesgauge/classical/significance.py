"""The tests of a gauge study. In a one-way study all are exact, balanced or not."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.core.design.mean_squares import MeanSquare
from bayesgauge.core.design.squares import Stack, table_of
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.numerics.arrays import Array


class Outcome(NamedTuple):
    statistic: Array
    p_value: Array


def rho_pivot(stats: Stats, rho: ArrayLike) -> Array:
    """F(d1, d2) at the true ρ. In a balanced study, MS_u/MS_e/(1 + rρ)."""
    return np.asarray(stats.weighted(rho).ss_unit / stats.df_unit / stats.ms_error)


def rho_test(stats: Stats, rho0: ArrayLike) -> Outcome:
    """H0: ρ ≤ ρ0. With ρ0 = 0 this is the ANOVA test of σ²_u = 0."""
    statistic = rho_pivot(stats, rho0)
    return Outcome(statistic, special.fdtrc(stats.df_unit, stats.df_error, statistic))


def f_test(table: Mapping[str, MeanSquare], source: str) -> Outcome:
    """H0: the source's variance is 0. With operators it is approximate, unless balanced."""
    row = table[source]
    below = table[row.below or source]
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = row.ms / below.ms
    return Outcome(statistic, special.fdtrc(row.df, below.df, statistic))


def sd_error_test(data: Stack, sd0: ArrayLike) -> Outcome:
    """H0: σ_e ≤ σ0."""
    error = table_of(data)["error"]
    statistic = error.ss / np.square(sd0)
    return Outcome(statistic, special.chdtrc(error.df, statistic))
