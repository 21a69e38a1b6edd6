"""Whether chains have converged, by ArviZ's rank-normalised R-hat and bulk ESS.

Both are from Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), "Rank-normalization, folding,
and localization: an improved R-hat for assessing convergence of MCMC", Bayesian Analysis 16(2).
"""

from typing import NamedTuple

import numpy as np

from bayesgauge.bayes import compat
from bayesgauge.core.numerics.arrays import Array


class Convergence(NamedTuple):
    """R-hat and the bulk effective sample size. A measure that cannot be computed is NaN."""

    r_hat: float
    ess_bulk: float


def convergence(draws: Array) -> Convergence:
    """Measure the convergence of one variable, whose draws have the axes (chain, draw)."""
    az = compat.arviz()
    # ArviZ gives NaN for missing values and for the R-hat of one chain too, but logs a complaint.
    if np.isnan(draws).any():
        return Convergence(np.nan, np.nan)
    with np.errstate(all="ignore"):  # chains that never move have no variance to divide by
        r_hat = az.rhat(draws, method="rank") if len(draws) > 1 else np.nan
        ess_bulk = az.ess(draws, method="bulk")
    return Convergence(float(r_hat), float(ess_bulk))
