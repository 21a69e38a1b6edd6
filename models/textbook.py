"""The hierarchical model as a textbook has it. Copy this file to start a model of your own.

    true_value_i = μ + u_i ~ Normal(μ, σ_u),    y_ij ~ Normal(true_value_i, σ_e)

It is in the units of the readings, and needs a proper prior, such as "half-t". The prior on μ is
so wide that the posterior is that of `one_way.py`, which samples better.
"""

from collections.abc import Sequence

import pymc as pm

import bayesgauge as bg


def build(study: bg.Study, prior: bg.Prior, history: Sequence[bg.Evidence]) -> pm.Model:
    data = study.require_data()
    with pm.Model(coords={"unit": data.labels, "reading": range(study.readings)}) as model:
        # Whatever comes from the study is pm.Data, so that one compiled model serves the next.
        unit = pm.Data("unit_index", data.unit, dims="reading")
        readings = pm.Data("readings", data.values, dims="reading")
        centre, spread = pm.Data("centre", data.values.mean()), pm.Data("spread", data.values.std())

        mu = pm.Normal("mu", centre, 50 * spread)
        sd_unit = bg.prior_variable(prior, "sd_unit", study)
        sd_error = bg.prior_variable(prior, "sd_error", study)
        bg.history_potential(history, sd_unit=sd_unit, sd_error=sd_error)

        true_value = pm.Normal("true_value", mu, sd_unit, dims="unit")
        pm.Normal("y", true_value[unit], sd_error, observed=readings, dims="reading")
    return model
