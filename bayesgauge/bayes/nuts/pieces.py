"""Priors and history as parts of a PyMC model. Call these inside a `pm.Model` block."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from bayesgauge.bayes.compat import Tensor
from bayesgauge.bayes.densities import log_doubted, log_held
from bayesgauge.bayes.nuts.coordinates import REACH
from bayesgauge.core.history import Evidence


def history_terms(history: Sequence[Evidence], var_unit: Tensor, var_error: Tensor) -> Tensor:
    """The log likelihood of each piece of history, as `densities.weigh_evidence` has it."""
    rows = [(p.c, p.effective_df, p.mean_square, p.doubt) for p in history]
    c, df, mean_square, doubt = np.array(rows, dtype=float).T
    half_df = pm.Data("history_half_df", np.round(df / 2, 9))
    variance = pm.Data("history_c", c) * var_unit + var_error
    z = pt.log(half_df * pm.Data("history_mean_square", mean_square)) - pt.log(variance)
    log_odds = pm.Data("history_log_odds", -special.logit(np.maximum(doubt, 1e-300)))
    doubted = pt.softplus(log_doubted(z, half_df, log_odds, pt))
    return pt.switch(pm.Data("history_doubt", doubt) > 0, doubted, log_held(z, half_df, pt))


def through_table(z: Tensor, table: Tensor) -> tuple[Tensor, Tensor]:
    """A function of z, tabulated at even steps over ±REACH and straight beyond; its log slope."""
    steps = table.shape[0] - 1
    place = (z / REACH + 1) / 2 * steps
    knot = pt.clip(pt.floor(place).astype("int64"), 0, steps - 1)
    rise = table[knot + 1] - table[knot]
    return table[knot] + (place - knot) * rise, pt.log(rise * steps / (2 * REACH))
