"""ArviZ's rank-normalised R-hat and bulk ESS (Vehtari et al. 2021), from one ranking of the draws.

Left to itself, ArviZ ranks them anew for each measure, which takes a tenth of a quick fit.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayesgauge.bayes import compat
from bayesgauge.core.numerics.arrays import Array


class Convergence(NamedTuple):
    """NaN where a measure cannot be told."""

    r_hat: float
    ess_bulk: float


def convergence(draws: Array) -> Convergence:
    """Of one variable, with the axes (chain, draw)."""
    az, (chains, length) = compat.arviz(), draws.shape
    if np.isnan(draws).any():
        return Convergence(np.nan, np.nan)
    if length % 2:  # each chain is split in two
        draws = np.delete(draws, length // 2, axis=1)
    with np.errstate(all="ignore"):
        bulk, tails = _normal_scores(draws), _normal_scores(np.abs(draws - np.median(draws)))
        r_hat = max(az.rhat(x, method="split") for x in (bulk, tails)) if chains > 1 else np.nan
        return Convergence(float(r_hat), float(az.ess(bulk, method="mean")))


def _normal_scores(values: Array) -> Array:
    """Blom's, with tied values sharing their mean rank."""
    _, which, ties = np.unique(values, return_inverse=True, return_counts=True)
    ranks = ties.cumsum() - (ties - 1) / 2
    scores = special.ndtri((ranks - 3 / 8) / (values.size + 1 / 4))
    return np.asarray(scores[which].reshape(values.shape))
