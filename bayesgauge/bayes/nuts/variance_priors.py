"""The variances of a model, under their prior and history. Call these in a `pm.Model` block.

Variances and history are in units of `scale`². See `coordinates` and `strata` for how NUTS moves.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesgauge.bayes.compat import Tensor
from bayesgauge.bayes.densities import LogDensity
from bayesgauge.bayes.nuts.coordinates import REACH, choose, log_logistic, stand_in
from bayesgauge.bayes.nuts.pieces import history_terms, through_table
from bayesgauge.bayes.nuts.strata import Strata
from bayesgauge.bayes.priors import Prior
from bayesgauge.bayes.sd_priors import Parametric
from bayesgauge.core.data.history import Evidence
from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.stats import Stats


class _Level:
    """The level, through its normal score under a stand-in that takes in the `absorbed` history."""

    def __init__(
        self, centre: float, spread: float, history: Sequence[Evidence], absorbed: list[bool]
    ) -> None:
        self._history, self._absorbed = history, np.array(absorbed)
        levels, self._z = centre + spread * np.array([-REACH, REACH]), pm.Flat("z_level")
        if history:
            self._guess = stand_in(centre, spread, list(itertools.compress(history, absorbed)))
            levels = self._guess.levels
        self.value, self._log_slope = through_table(self._z, pm.Data("levels", levels))

    def add_history(self, centre: Tensor, variances: Mapping[str, Tensor]) -> None:
        if not self._history:
            return
        z, each = self._z, history_terms(self._history, variances)
        scale, log_size = (
            pm.Data("stand_in", self._guess.scale),
            pm.Data("log_size", self._guess.log_size),
        )
        smooth = log_size - z**2 / 2 - log_logistic(self.value - centre, scale, pt)
        smooth += pt.switch(pm.Data("absorbed", 1.0 * self._absorbed) > 0, 0, each).sum()
        # Beyond its table the stand-in does not hold, and the plain Jacobian does.
        pm.Potential("history", pt.switch(abs(z) < REACH, smooth, each.sum() + self._log_slope))


def one_way(
    stats: Stats, prior: Prior, history: Sequence[Evidence], scale: float, f_ratio: float
) -> dict[str, Tensor]:
    chosen = choose(stats, f_ratio, history)
    guide = pm.Data("guide", np.array(chosen[:5], dtype=float))
    c, level_centre, rho_centre, rest, slope = (guide[i] for i in range(5))
    level = _Level(chosen.level, chosen.spread, history, [piece.c == chosen.c for piece in history])
    log_rho = rho_centre + rest * pm.Flat("z_ratio") + slope * (level.value - level_centre)
    log_error = level.value - pt.log1p(c * pt.exp(log_rho))
    found = {"var_unit": pt.exp(log_rho + log_error), "var_error": pt.exp(log_error)}
    logs = pt.stack([log_rho + log_error, log_error, log_rho])
    pm.Potential("prior", _log_density(prior.terms(stats, scale**2), logs))
    level.add_history(level_centre, found)
    return found


def with_operators(
    cells: Cells, prior: Prior, history: Sequence[Evidence], scale: float
) -> dict[str, Tensor]:
    strata, names = Strata(cells, history), cells.design.components
    absorbed = [
        [piece.multipliers[name] for name in names] == list(strata.about) for piece in history
    ]
    level = _Level(strata.level, strata.spread, history, absorbed)
    centre = pm.Data("level_centre", strata.level)
    logs = strata.log_variances(level.value, centre)
    found = {name: pt.exp(logs)[i] for i, name in enumerate(names)}

    if prior.proper:
        sds = prior.scaled_to(cells).sds
        terms = [
            cast(Parametric, sds[f"sd_{source}"]).density_form() for source in cells.design.sources
        ]
        terms = [term._replace(centre=term.centre - 2 * np.log(scale)) for term in terms]
        sums, powers = np.ones((2, len(names))), np.zeros(2)
    else:
        terms, (sums, powers) = [LogDensity(linear=1.0)] * len(names), prior.scale_free_form(cells)
    log_sums = pt.log((pm.Data("prior_sums", sums) * pt.exp(logs)).sum(axis=1))
    pm.Potential(
        "prior", _log_density(terms, logs) - (pm.Data("prior_powers", powers) * log_sums).sum()
    )
    level.add_history(centre, found)
    return found


def _log_density(terms: Sequence[LogDensity], logs: Tensor) -> Tensor:
    table = np.array([term._replace(centre=np.round(term.centre, 6)) for term in terms], float)
    density = LogDensity(
        *(pm.Data(f"prior_{name}", table[:, i]) for i, name in enumerate(LogDensity._fields))
    )
    return density(logs, pt).sum()
