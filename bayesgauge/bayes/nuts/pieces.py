"""Priors and history as parts of a PyMC model. Call these inside a `pm.Model` block."""

from collections.abc import Mapping, Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.bayes.compat import Tensor
from bayesgauge.bayes.densities import log_doubted, log_held
from bayesgauge.bayes.priors import Prior, as_prior, require_proper
from bayesgauge.bayes.sd_priors import HalfCauchy, HalfNormal, HalfT, InverseGamma, LogNormal
from bayesgauge.bayes.tabulated_prior import TabulatedPrior
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.study import Study, anova_of
from bayesgauge.core.design.terms import ERROR, INTERACTION, OPERATOR, UNIT, Term
from bayesgauge.core.errors import choice

TABLE_SCORES = np.linspace(-8.0, 8.0, 8001)
"""The normal scores at which a distribution's quantiles are tabulated for `through_table`."""


def history_log_likelihoods(
    history: Sequence[Evidence], terms: Sequence[Term], variances: Tensor
) -> Tensor:
    """That of each piece, as `densities.weigh_evidence` has it. `variances` are of the `terms`."""

    def of_pieces(name: str, values: ArrayLike) -> Tensor:
        return pm.Data(f"history_{name}", np.asarray(values, dtype=float))

    multipliers = [[piece.multiplier(term) for term in terms] for piece in history]
    about = (of_pieces("multipliers", multipliers) * variances).sum(axis=1)
    half_df = of_pieces("half_df", [round(piece.effective_df / 2, 9) for piece in history])
    mean_square = of_pieces("mean_square", [float(piece.mean_square) for piece in history])
    log_half_chi2 = pt.log(half_df * mean_square) - pt.log(about)

    doubt = np.array([piece.doubt for piece in history])
    log_odds_of_holding = of_pieces("log_odds", -special.logit(np.maximum(doubt, 1e-300)))
    if_doubted = pt.softplus(log_doubted(log_half_chi2, half_df, log_odds_of_holding, pt))
    return pt.switch(
        of_pieces("doubt", doubt) > 0, if_doubted, log_held(log_half_chi2, half_df, pt)
    )


def through_table(z: Tensor, table: Tensor) -> tuple[Tensor, Tensor]:
    """A rising function of z, and the log of its slope.

    `table` has its values at even steps over the range of `TABLE_SCORES`. It is straight between
    them, and on beyond the ends.
    """
    steps, reach = table.shape[0] - 1, float(TABLE_SCORES[-1])
    position = (z / reach + 1) / 2 * steps
    knot = pt.clip(pt.floor(position).astype("int64"), 0, steps - 1)
    rise = table[knot + 1] - table[knot]
    return table[knot] + (position - knot) * rise, pt.log(rise * steps / (2 * reach))


def prior_variable(prior: str | Prior, name: str, study: Study) -> Tensor:
    """The standard deviation `name`, such as "sd_unit", as a variable under its prior.

    It is in the units of the readings. The prior's numbers enter as `pm.Data`, so that one
    compiled model serves the next study.
    """
    scaled = as_prior(prior).scaled_to(anova_of(study))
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
            variance = pm.InverseGamma(name.replace("sd", "var", 1), alpha=alpha, beta=beta)
            return pm.Deterministic(name, pt.sqrt(variance))
    assert isinstance(sd, TabulatedPrior)
    quantiles = data("log_quantiles", sd.log_quantiles(TABLE_SCORES))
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
    given = {UNIT: sd_unit, ERROR: sd_error, OPERATOR: sd_operator, INTERACTION: sd_interaction}
    add_history(history, {term: sd for term, sd in given.items() if sd is not None})


def add_history(history: Sequence[Evidence], sds: Mapping[Term, Tensor]) -> None:
    """`history_potential` for any terms."""
    if history:
        variances = pt.stack(list(sds.values())) ** 2
        pm.Potential("history", history_log_likelihoods(history, list(sds), variances).sum())
