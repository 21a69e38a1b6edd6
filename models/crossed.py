"""The crossed model, with the effects of the units and of the interaction integrated out.

    y_ijk = μ + u_i + o_j + (uo)_ij + e_ijk,    each effect normal, with a variance of its own

A cell holds the readings of one unit by one operator, and may be empty. Given the operators'
biases, units are independent, and the cell means of each share only its u_i. Without repeats
there is no interaction, since it cannot be told from the error.
"""

from collections.abc import Sequence

import pymc as pm
import pytensor.tensor as pt

import bayesgauge as bg


def build(study: bg.Study, prior: bg.Prior, history: Sequence[bg.Evidence]) -> pm.Model:
    scaffold = bg.Scaffold(study, prior, history)
    cells = scaffold.cells
    with pm.Model(coords=scaffold.coords) as model:
        variances = scaffold.components()
        mu, bias = scaffold.operator_effects(variances)

        if cells.df_within:
            pm.Gamma(
                "ss_error",
                alpha=pm.Data("df_error", float(cells.df_within)) / 2,
                beta=1 / (2 * variances["var_error"]),
                observed=pm.Data("ss_error_data", cells.ss_within),
            )

        # Each cell mean, less μ and its operator's bias, reads u_i with this variance.
        filled, sizes = pm.Data("filled", 1.0 * cells.filled), cells.sizes.clip(1.0)
        var_cell = variances.get("var_interaction", 0) + variances["var_error"] / pm.Data(
            "sizes", sizes
        )
        left, weight = pm.Data("cell_means", cells.means) - mu - bias, filled / var_cell

        # Their density is that of their weighted mean, times that of their scatter about it.
        precision = weight.sum(axis=1)
        unit_mean = (weight * left).sum(axis=1) / precision
        sd_unit_mean = pt.sqrt(variances["var_unit"] + 1 / precision)
        pm.Potential("unit_means", pm.logp(pm.Normal.dist(0, sd_unit_mean), unit_mean).sum())
        scatter = weight * (left - unit_mean[:, None]) ** 2 + filled * pt.log(var_cell)
        pm.Potential("scatter", -(scatter.sum() + pt.log(precision).sum()) / 2)
    return model
