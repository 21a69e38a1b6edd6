"""A gauge that reads standards: a bias at each, and one repeatability.

    y_ij = x_i + b_i + c_i + e_ij,    c_i ~ Normal(0, u),    e_ij ~ Normal(0, σ_e)

x_i is the stated value of standard i, c_i the error of that statement, and b_i the gauge's bias
there, which has a flat prior. The readings enter by their sufficient statistics: each standard's
mean bias, and the SD pooled within standards. `type1` and `linearity` use this model.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray

import bayesgauge as bg


def build(
    *,
    sd: float,
    df: int,
    sizes: NDArray[np.float64],
    mean_biases: NDArray[np.float64] | None,
    reference_sd: float,
    log_prior: Callable[[Any], Any] | None = None,
    history: Sequence[bg.Evidence] = (),
) -> pm.Model:
    """Build the model of one study, in the units of its readings.

    Args:
        sd: The SD of the readings, pooled within standards.
        df: Its degrees of freedom.
        sizes: The number of readings of each standard.
        mean_biases: Each standard's mean reading less its stated value. None if there is no such
            value, and the model is then of σ_e alone.
        reference_sd: u, the standard uncertainty of a stated value.
        log_prior: The log density of log σ²_e. By default it is flat, so that p(σ²_e) ∝ 1/σ²_e.
        history: Evidence on σ_e.
    """
    with pm.Model(coords={"standard": range(len(sizes))}) as model:
        # NUTS samples the z variables, which the readings alone make about standard normal.
        half_df = pm.Data("df", float(df)) / 2
        log_ratio = pm.Flat("z_error") / pt.sqrt(half_df)  # log(σ²_e/sd²)
        log_variance = 2 * pt.log(pm.Data("sd", sd)) + log_ratio
        sd_error = pm.Deterministic("sd_error", pt.exp(log_variance / 2))
        if log_prior:
            pm.Potential("prior", log_prior(log_variance))
        bg.history_potential(history, sd_unit=pt.zeros_like(sd_error), sd_error=sd_error)

        # A mean square on ν degrees of freedom about v is Gamma(ν/2, rate ν/(2v)). In units of
        # sd², the one observed is 1.
        pm.Gamma("ms_error", alpha=half_df, beta=half_df * pt.exp(-log_ratio), observed=1.0)
        if mean_biases is None:
            return model

        observed = pm.Data("mean_bias_data", mean_biases, dims="standard")
        readings = pm.Data("sizes", sizes, dims="standard")
        from_repeats = sd_error**2 / readings
        standard_error = pt.sqrt(from_repeats + pm.Data("reference_sd", reference_sd) ** 2)
        z_bias = pm.Flat("z_bias", dims="standard")
        bias = pm.Deterministic("bias", observed + standard_error * z_bias, dims="standard")
        # The prior is flat in the bias and not in z, so the change of variable has a Jacobian.
        pm.Potential("bias_jacobian", pt.log(standard_error).sum())
        pm.Normal("mean_bias", bias, standard_error, observed=observed, dims="standard")
        pm.Deterministic("mu", (readings * bias).sum() / readings.sum())  # the mean bias
    return model
