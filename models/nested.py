"""The nested model, in which each operator has other units. Their effects are integrated out.

    y_ijk = μ + o_j + u_ij + e_ijk,    each effect normal, with a variance of its own

A unit read n times has a mean that is Normal(μ + o_j, √(σ²_u + σ²_e/n)).
"""

from collections.abc import Sequence

import pymc as pm

import bayesgauge as bg


def build(study: bg.Study, prior: bg.Prior, history: Sequence[bg.Evidence]) -> pm.Model:
    scaffold = bg.Scaffold(study, prior, history)
    cells = scaffold.cells  # with the axes (unit, operator), and one cell filled in each row
    with pm.Model(coords=scaffold.coords) as model:
        variances = scaffold.components()
        mu, bias = scaffold.operator_effects(variances)

        pm.Gamma(
            "ss_error",
            alpha=pm.Data("df_error", float(cells.df_within)) / 2,
            beta=1 / (2 * variances["var_error"]),
            observed=pm.Data("ss_error_data", cells.ss_within),
        )
        sizes = pm.Data("sizes", cells.sizes.sum(axis=1, dtype=float))
        pm.Normal(
            "unit_mean",
            mu=mu + bias[pm.Data("operator_of_unit", cells.sizes.argmax(axis=1))],
            sigma=pm.math.sqrt(variances["var_unit"] + variances["var_error"] / sizes),
            observed=pm.Data("unit_mean_data", cells.means.sum(axis=1)),
        )
    return model
