"""Readings rounded to the gauge's resolution δ: y_ij means that t_i + e_ij lay within y_ij ± δ/2.

Here `sd_error` is the error before rounding. A recorded reading errs by about √(σ²_e + δ²/12).

When repeats tie, t_i is boxed in by walls as sharp as σ_e, and NUTS cannot follow them. So each
unit is sampled through the unrounded value of one of its readings, and t_i is drawn given that.
"""

from collections.abc import Sequence

import numpy as np
import pymc as pm
from scipy import special

import bayesgauge as bg


def build(
    study: bg.Study, prior: bg.Prior, history: Sequence[bg.Evidence], resolution: float
) -> pm.Model:
    scaffold = bg.Scaffold(study, prior, history)
    unit, y = scaffold.unit, scaffold.readings
    by_typicality = np.argsort(np.abs(study.require_data().residuals), kind="stable")
    anchor = by_typicality[np.unique(unit[by_typicality], return_index=True)[1]]
    others = np.setdiff1d(np.arange(y.size), anchor)
    with pm.Model(coords=scaffold.coords) as model:
        var_unit, var_error = scaffold.variances()
        mu = scaffold.mean(var_unit, var_error)
        step = pm.Data("step", resolution / scaffold.scale)
        var_total = var_unit + var_error

        place = pm.math.sigmoid(pm.Logistic("z_place", 0, 1, dims="unit"))  # uniform on (0, 1)
        unrounded = pm.Data("anchors", y[anchor]) + step * (place - 0.5)
        spread = pm.Normal.dist(mu, pm.math.sqrt(var_total))
        pm.Potential("anchor_readings", pm.logp(spread, unrounded).sum())

        icc = var_unit / var_total
        noise = pm.math.sqrt(icc * var_error) * pm.Normal("z_unit", dims="unit")
        true_value = scaffold.record_true_values(mu + icc * (unrounded - mu) + noise)

        # The probability of each other reading's cell, taken in the lower tail to keep its digits.
        distance = abs(pm.Data("readings", y[others]) - true_value[pm.Data("of", unit[others])])
        error = pm.Normal.dist(0, pm.math.sqrt(var_error))
        near, far = (pm.logcdf(error, side * step / 2 - distance) for side in (1, -1))
        pm.Potential("other_readings", (near + pm.math.log1mexp(far - near)).sum())
    return model


def log_likelihood(study: bg.Study, draws: dict[str, np.ndarray], resolution: float) -> np.ndarray:
    """A cell's probability over its width: a density, so that it compares with other models."""
    data, sd = study.require_data(), np.sqrt(draws["var_error"])[..., None]
    distance = np.abs(data.values - draws["true_value"][..., data.unit])
    near, far = (special.log_ndtr((side * resolution / 2 - distance) / sd) for side in (1, -1))
    return np.asarray(near + np.log(-np.expm1(far - near) / resolution))


def replicate(
    study: bg.Study, draws: dict[str, np.ndarray], rng: np.random.Generator, resolution: float
) -> pm.Model:
    data, sd = study.require_data(), np.sqrt(draws["var_error"])[..., None]
    unrounded = rng.normal(draws["true_value"][..., data.unit], sd)
    return np.asarray(data.values + resolution * np.rint((unrounded - data.values) / resolution))
