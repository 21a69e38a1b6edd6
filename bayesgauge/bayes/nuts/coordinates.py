"""Coordinates for the two variances in which NUTS does well. They change its speed, not its target.

One coordinate sets the level, log(c σ²_u + σ²_e): the variance that the sharpest piece of history
is about, or else σ²_e. The other sets what is left of log ρ once the level is known.

Doubted history makes the level a narrow spike on a broad slab, and no one step size suits both. So
the level is then sampled through its normal score under a stand-in for its posterior: a logistic
density about the study's estimate, times the history. The spike becomes a plateau, however sharp.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesgauge.bayes.compat import Tensor
from bayesgauge.bayes.densities import NUMPY, Namespace, weigh_evidence
from bayesgauge.core.data.history import Evidence
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import quantile_table

REACH = 8.0
_KNOTS = 8001


class Coordinates(NamedTuple):
    """log ρ = `log_rho` + `rest` · z_ratio + `slope` · (level − `level`).

    The level has a standard error of about `spread`.
    """

    c: float
    level: float
    log_rho: float
    rest: float
    slope: float
    spread: float


class StandIn(NamedTuple):
    """`levels` is the level at even steps of its normal score z, from −REACH to REACH.

    There, the likelihood of the absorbed pieces times d level/dz is
    exp(`log_size` − z²/2) over the logistic density with this `scale`.
    """

    levels: Array
    scale: float
    log_size: float


def choose(stats: Stats, f_ratio: float, history: Sequence[Evidence]) -> Coordinates:
    """Variances are in units of the error mean square."""
    rho = max(f_ratio - 1, 1) / stats.n0
    gains = [p.effective_df / (stats.df_unit if p.c else stats.df_error) for p in history]
    c = history[int(np.argmax(gains))].c if history else 0.0
    # The variances of log σ²_u and log σ²_e, and the share of the level that is σ²_u.
    unit = min(2 / stats.df_unit * (1 + 1 / (rho * stats.n0)) ** 2, 1)
    error, share = 2 / stats.df_error, c * rho / (1 + c * rho)
    variance = share**2 * unit + (1 - share) ** 2 * error
    slope = (share * unit - (1 - share) * error) / variance
    rest = np.sqrt(unit + error - slope**2 * variance)
    return Coordinates(c, np.log1p(c * rho), np.log(rho), rest, slope, np.sqrt(variance))


def stand_in(centre: float, spread: float, pieces: Sequence[Evidence]) -> StandIn:
    """The stand-in for a level near `centre`, given the `pieces` of history that are about it."""
    scale = 0.8 * spread
    spikes = [(np.log(piece.mean_square), np.sqrt(2 / piece.effective_df)) for piece in pieces]
    stretch = np.sinh(np.linspace(-1, 1, 4001) * np.arcsinh(60))
    grid = np.unique([middle + width * stretch for middle, width in [(centre, scale), *spikes]])
    log_density = log_logistic(grid - centre, scale)
    log_density += sum(weigh_evidence(piece, grid)[0] for piece in pieces)
    levels, log_total = quantile_table(grid, log_density, np.linspace(-REACH, REACH, _KNOTS))
    return StandIn(levels, scale, log_total - np.log(2 * np.pi) / 2)


def log_logistic(distance: Tensor, scale: Tensor, xp: Namespace = NUMPY) -> Tensor:
    return distance / scale - 2 * xp.softplus(distance / scale) - xp.log(scale)
