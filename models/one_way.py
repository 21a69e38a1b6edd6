"""The hierarchical one-way model, with the unit effects integrated out.

    y_ij = μ + u_i + e_ij,    u_i ~ Normal(0, σ_u),    e_ij ~ Normal(0, σ_e)

A unit read n times has a mean that is Normal(μ, √(σ²_u + σ²_e/n)). Units with the same n form a
group, known by its mean and its sum of squares, so a million units cost no more than ten.
"""

from collections.abc import Sequence

import pymc as pm

import bayesgauge as bg


def build(study: bg.Study, prior: bg.Prior, history: Sequence[bg.Evidence]) -> pm.Model:
    stats, scaffold = study.stats, bg.Scaffold(study, prior, history)
    several = stats.counts > 1
    with pm.Model() as model:
        var_unit, var_error = scaffold.variances()
        mu = scaffold.mean(var_unit, var_error)

        # A sum of squares on ν degrees of freedom about a variance v is Gamma(ν/2, rate 1/(2v)).
        pm.Gamma(
            "ss_error",
            alpha=pm.Data("df_error", float(stats.df_error)) / 2,
            beta=1 / (2 * var_error),
            observed=pm.Data("ss_error_data", scaffold.squares(stats.ss_error)),
        )
        pm.Gamma(
            "ss_unit_means",
            alpha=pm.Data("df_unit_means", stats.counts[several] - 1.0) / 2,
            beta=1 / (2 * (var_unit + var_error / pm.Data("ss_sizes", 1.0 * stats.sizes[several]))),
            observed=pm.Data("ss_unit_means_data", scaffold.squares(stats.ss_means[several])),
        )
        var_unit_mean = var_unit + var_error / pm.Data("sizes", 1.0 * stats.sizes)
        pm.Normal(
            "group_mean",
            mu=mu,
            sigma=pm.math.sqrt(var_unit_mean / pm.Data("counts", 1.0 * stats.counts)),
            observed=pm.Data("group_mean_data", scaffold.group_means),
        )
    return model
