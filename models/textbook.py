"""The hierarchical model as a textbook has it. Copy this file to start a model of your own.

    true_value_i = μ + u_i ~ Normal(μ, σ_u),    y_ijk ~ Normal(true_value_i + o_j + (uo)_ij, σ_e)

It is in the units of the readings, and needs a proper prior, such as "half-t". The prior on μ is
so wide that the posterior is that of the default model, which samples better.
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
        sd = {name: bg.prior_variable(prior, name, study) for name in study.sds}
        bg.history_potential(history, **sd)

        expected = pm.Normal("true_value", mu, sd["sd_unit"], dims="unit")[unit]
        if "sd_operator" in sd:
            model.add_coord("operator", data.operator_labels)
            operator = pm.Data("operator_index", data.operator, dims="reading")
            expected += pm.Normal("operator_bias", 0, sd["sd_operator"], dims="operator")[operator]
        if "sd_interaction" in sd:
            cell = ("unit", "operator")
            effects = sd["sd_interaction"] * pm.Normal("z_interaction", dims=cell)
            expected += pm.Deterministic("interaction", effects, dims=cell)[unit, operator]
        pm.Normal("y", expected, sd["sd_error"], observed=readings, dims="reading")
    return model
