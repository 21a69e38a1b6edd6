"""The likelihood of the one-way model, which both schools start from."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.data.history import Evidence
from bayesgauge.core.design.cell_likelihood import CellLikelihood
from bayesgauge.core.design.mean_squares import Sufficient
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
        extra = piece.effective_df * (1 if held is None else held[i])
        df = df + extra
        ss = ss + extra * piece.mean_square / (1 + piece.c * ratio)
        log_det = log_det + extra * np.log1p(piece.c * ratio)
    return Kernel(df, ss, log_det, unit.mean, unit.weight)


def log_likelihood(stats: Stats, mu: ArrayLike, var_unit: ArrayLike, var_error: ArrayLike) -> Array:
    """The log density of all the readings, constants included. The arguments broadcast."""
    variance = np.asarray(var_error, dtype=float)
    at = kernel(stats, np.asarray(var_unit) / variance, restricted=False)
    ss = at.ss + at.weight * (np.asarray(mu) - stats.origin - at.mean) ** 2
    return np.asarray(-(at.df * np.log(2 * np.pi * variance) + ss / variance + at.log_det) / 2)


class OneWayLikelihood(NamedTuple):
    """A one-way study, in the form that `CellLikelihood` gives one with operators."""

    stats: Stats
    normals: int = 1

    def restricted(self, variances: Mapping[str, Array]) -> Array:
        error = variances["var_error"]
        at = kernel(self.stats, variances["var_unit"] / error, restricted=True)
        return np.asarray(-(at.df * np.log(error) + at.ss / error + at.log_det) / 2)

    def effects(self, variances: Mapping[str, Array], normals: Array) -> dict[str, Array]:
        """μ given the variances, under its flat prior."""
        unit = self.stats.weighted(variances["var_unit"] / variances["var_error"])
        offset = unit.mean + np.sqrt(variances["var_error"] / unit.weight) * normals[0]
        return {"mu": self.stats.origin + offset}


def likelihood_of(data: Sufficient) -> OneWayLikelihood | CellLikelihood:
    return OneWayLikelihood(data) if isinstance(data, Stats) else CellLikelihood(data)
