"""Coordinates for the two variances in which NUTS does well. They change its speed, not its target.

One coordinate sets the level, log(c σ²_u + σ²_e): the variance that the sharpest piece of history
is about, or else σ²_e. The other sets what is left of log ρ once the level is known.

Doubted history makes the level a narrow spike on a broad slab, and no one step size suits both. So
the level is then sampled through the normal score of that history's own error, which is N(0, 1)
before the study. The spike becomes a plateau, however large the baseline.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesgauge.core.history import Evidence
from bayesgauge.core.numerics import Array
from bayesgauge.core.stats import Stats

REACH = 8.0
_KNOTS = 8001


class Coordinates(NamedTuple):
    """log ρ = `log_rho` + `rest` · z_ratio + `slope` · (level − `level`).

    `levels` holds the level at even steps of z_level from −REACH to REACH. If `absorbed` is the
    index of a piece of history, z_level ~ N(0, 1) stands in for that piece's likelihood.
    """

    c: float
    level: float
    log_rho: float
    rest: float
    slope: float
    levels: Array
    absorbed: int | None


def choose(
    stats: Stats, f_ratio: float, history: Sequence[Evidence], squares: Array
) -> Coordinates:
    """`f_ratio` and the history's mean `squares` are in units of the error variance."""
    rho = max(f_ratio - 1, 1) / stats.n0
    gains = [p.effective_df / (stats.df_unit if p.c else stats.df_error) for p in history]
    sharpest = int(np.argmax(gains)) if history else None
    c = 0.0 if sharpest is None else history[sharpest].c
    # The variances of log σ²_u and log σ²_e, and the share of the level that is σ²_u.
    unit = min(2 / stats.df_unit * (1 + 1 / (rho * stats.n0)) ** 2, 1)
    error, share = 2 / stats.df_error, c * rho / (1 + c * rho)
    spread = share**2 * unit + (1 - share) ** 2 * error
    slope = (share * unit - (1 - share) * error) / spread
    level, rest = np.log1p(c * rho), np.sqrt(unit + error - slope**2 * spread)
    levels, absorbed = level + np.sqrt(spread) * np.array([-REACH, REACH]), None
    if sharpest is not None and history[sharpest].doubt and gains[sharpest] > 1:
        through_history = np.log(squares[sharpest]) - _error_quantiles(history[sharpest])
        # Further out, the spike holds no mass and the table would not reach the slab.
        if through_history[_KNOTS * 13 // 16] < level < through_history[_KNOTS * 3 // 16]:
            levels, absorbed = through_history, sharpest
    return Coordinates(c, level, np.log(rho), rest, slope, levels, absorbed)


def _error_quantiles(piece: Evidence) -> Array:
    """log(m/v) under the mixture of χ²(ν)/ν and F(ν, 2), at even steps of its normal score."""
    half, doubt = piece.effective_df / 2, piece.doubt
    width = min(half**-0.5, 1)
    errors = width * np.sinh(np.linspace(-1, 1, _KNOTS) * np.arcsinh(100 / width))
    x = half * np.exp(errors)
    log_changed = -half * np.log1p(1 / x)
    below = (1 - doubt) * special.gammainc(half, x) + doubt * np.exp(log_changed)
    above = (1 - doubt) * special.gammaincc(half, x) - doubt * np.expm1(log_changed)
    scores = np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))
    finite = np.isfinite(scores)
    return np.asarray(np.interp(np.linspace(-REACH, REACH, _KNOTS), scores[finite], errors[finite]))
