"""Priors and history as parts of a PyMC model. Call these inside a `pm.Model` block."""

from collections.abc import Mapping, Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.bayes.compat import Tensor
from bayesgauge.bayes.densities import log_doubted, log_held
from bayesgauge.bayes.nuts.coordinates import REACH
from bayesgauge.bayes.priors import Prior, as_prior, require_proper
from bayesgauge.bayes.sd_priors import HalfCauchy, HalfNormal, HalfT, InverseGamma, LogNormal
from bayesgauge.bayes.tabulated_prior import TabulatedPrior
from bayesgauge.core.data.history import Evidence
from bayesgauge.core.data.study import Study, sufficient
from bayesgauge.core.errors import choice


def history_terms(history: Sequence[Evidence], variances: Mapping[str, Tensor]) -> Tensor:
    """The log likelihood of each piece of history, as `densities.weigh_evidence` has it."""
    rows = [(p.c, p.effective_df, p.mean_square, p.doubt) for p in history]
    c, df, mean_square, doubt = np.array(rows, dtype=float).T
    half_df = pm.Data("history_half_df", np.round(df / 2, 9))
    variance = pm.Data("history_c", c) * variances["var_unit"] + variances["var_error"]
    for name in sorted({"var_operator", "var_interaction"}.intersection(variances)):
        multipliers = np.array([piece.multipliers[name] for piece in history], dtype=float)
        variance += pm.Data(f"history_{name}", multipliers) * variances[name]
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


def prior_variable(prior: str | Prior, name: str, study: Study) -> Tensor:
    """The standard deviation `name`, such as "sd_unit", as a variable under its prior.

    It is in the units of the readings. The prior's numbers enter as `pm.Data`, so that one
    compiled model serves the next study.
    """
    scaled = as_prior(prior).scaled_to(sufficient(study))
    require_proper(scaled, "This model")
    sd = scaled.sds[choice("The standard deviation", name, scaled.sds)]

    def data(key: str, value: ArrayLike) -> Tensor:
        return pm.Data(f"{name}_{key}", value)

    match sd:
        case HalfNormal(scale):
            return pm.HalfNormal(name, sigma=data("scale", scale))
        case HalfT(scale, nu):
            return pm.HalfStudentT(name, nu=data("nu", nu), sigma=data("scale", scale))
        case HalfCauchy(scale):
            return pm.HalfCauchy(name, beta=data("scale", scale))
        case LogNormal(median, sigma):
            return pm.LogNormal(name, mu=data("mu", np.log(median)), sigma=data("sigma", sigma))
        case InverseGamma(scale, nu):
            alpha, beta = data("alpha", nu / 2), data("beta", nu * scale**2 / 2)
            variance = pm.InverseGamma(name.replace("sd", "var"), alpha=alpha, beta=beta)
            return pm.Deterministic(name, pt.sqrt(variance))
    assert isinstance(sd, TabulatedPrior)
    quantiles = data("log_quantiles", sd.log_quantiles(np.linspace(-REACH, REACH, 8001)))
    return pm.Deterministic(name, pt.exp(through_table(pm.Normal(f"z_{name}"), quantiles)[0]))


def history_potential(
    history: Sequence[Evidence],
    *,
    sd_unit: Tensor,
    sd_error: Tensor,
    sd_operator: Tensor = None,
    sd_interaction: Tensor = None,
) -> None:
    """Add the likelihood of any history, given standard deviations in the units of the readings."""
    sds = {
        "unit": sd_unit,
        "error": sd_error,
        "operator": sd_operator,
        "interaction": sd_interaction,
    }
    if history:
        variances = {f"var_{source}": sd**2 for source, sd in sds.items() if sd is not None}
        pm.Potential("history", history_terms(history, variances).sum())
