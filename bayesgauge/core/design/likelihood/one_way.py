"""The fast path for one-way studies, which needs only a `Stats`, and works on whole stacks."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.design.likelihood.protocol import Integrated
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.numerics.arrays import Array


class Kernel(NamedTuple):
    """−2 log L = df · log σ²_e + ss/σ²_e + log_det + a constant, at a fixed ρ and the best μ.

    Given ρ and σ²_e, that μ is `mean` (from `Stats.origin`), with variance σ²_e/`weight`.
    """

    df: Array
    ss: Array
    log_det: Array
    mean: Array
    weight: Array


def kernel(
    stats: Stats,
    rho: ArrayLike,
    *,
    restricted: bool,
    history: Sequence[Evidence] = (),
    held: Sequence[Array] | None = None,
) -> Kernel:
    """The likelihood as a function of σ²_e at each `rho`.

    The restricted likelihood is also what remains when a flat prior on μ is integrated out.
    A piece of `history` enters where its entry in `held` is true, which by default is everywhere.
    Mean squares and `held` broadcast with `stats`.
    """
    ratio = np.asarray(rho, dtype=float)
    unit = stats.weighted(ratio)
    df = np.asarray(stats.readings - restricted, dtype=float)
    ss = stats.ss_error + unit.ss_unit
    log_det = unit.log_det + np.log(unit.weight) if restricted else unit.log_det
    for i, piece in enumerate(history):
        piece_df = piece.effective_df * (1 if held is None else held[i])
        df = df + piece_df
        ss = ss + piece_df * piece.mean_square / (1 + piece.c * ratio)
        log_det = log_det + piece_df * np.log1p(piece.c * ratio)
    return Kernel(df, ss, log_det, unit.mean, unit.weight)


def log_likelihood(stats: Stats, mu: ArrayLike, var_unit: ArrayLike, var_error: ArrayLike) -> Array:
    """The log density of all the readings, constants included. The arguments broadcast."""
    variance = np.asarray(var_error, dtype=float)
    at = kernel(stats, np.asarray(var_unit) / variance, restricted=False)
    ss = at.ss + at.weight * (np.asarray(mu) - stats.origin - at.mean) ** 2
    return np.asarray(-(at.df * np.log(2 * np.pi * variance) + ss / variance + at.log_det) / 2)


class OneWayLikelihood:
    """The `Likelihood` of a one-way study."""

    normals_needed = 1

    def __init__(self, stats: Stats) -> None:
        self._stats, self.readings = stats, stats.readings

    def integrate(self, ratios: Mapping[str, Array]) -> Integrated:
        at = kernel(self._stats, ratios["var_unit"], restricted=True)
        mean = np.broadcast_to(self._stats.origin + at.mean, at.ss.shape)
        return Integrated(at.ss, at.log_det, mean, 1 / at.weight)

    def draw_effects(self, variances: Mapping[str, Array], normals: Array) -> dict[str, Array]:
        unit = self._stats.weighted(variances["var_unit"] / variances["var_error"])
        offset = unit.mean + np.sqrt(variances["var_error"] / unit.weight) * normals[0]
        return {"mu": self._stats.origin + offset}
