"""A true value for each unit, in coordinates that suit NUTS at any ρ.

    t_i ~ Normal(μ, σ_u),    y_ij ~ Normal(t_i, σ_e)

Its posterior is the same as that of `one_way.py`, which is faster.
"""

from collections.abc import Sequence

import pymc as pm

import bayesgauge as bg


def build(study: bg.Study, prior: bg.Prior, history: Sequence[bg.Evidence]) -> pm.Model:
    scaffold = bg.Scaffold(study, prior, history)
    with pm.Model(coords=scaffold.coords) as model:
        var_unit, var_error = scaffold.variances()
        mu = scaffold.mean(var_unit, var_error)
        true_value = scaffold.true_values(mu, var_unit, var_error)
        pm.Normal(
            "y",
            mu=true_value[pm.Data("unit_index", scaffold.unit)],
            sigma=pm.math.sqrt(var_error),
            observed=pm.Data("readings", scaffold.readings),
        )
    return model
