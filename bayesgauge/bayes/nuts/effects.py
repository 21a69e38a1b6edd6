"""Random effects in coordinates without a funnel. All is in standard units.

The centred form of an effect has a funnel where its variance is small, and the non-centred form
where it is large. So each effect is sampled as a distance from where normal theory expects it,
given the variances. The Jacobians make that a change of coordinates and nothing more.
"""

from collections.abc import Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesgauge.bayes.compat import Tensor
from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.likelihood.contrasts import helmert_contrasts
from bayesgauge.core.design.terms import Term


def normal_effects(
    name: str, variance: Tensor, estimate: Tensor, precision: Tensor, **shape: object
) -> Tensor:
    """Effects that are Normal(0, √variance), of which the readings give a rough `estimate`.

    If that estimate has the given `precision`, each effect over its prior SD has a normal posterior
    with the variance 1/(1 + variance · precision). NUTS moves in the standard score under that.
    """
    posterior_variance = 1 / (1 + variance * precision)
    posterior_mean = pt.sqrt(variance) * precision * posterior_variance * estimate
    over_sd = posterior_mean + pt.sqrt(posterior_variance) * pm.Flat(f"z_{name}", **shape)
    pm.Potential(f"{name}_prior", (pt.log(posterior_variance) - over_sd**2).sum() / 2)
    return pt.sqrt(variance) * over_sd


def mean_and_biases(
    cells: Cells, term: Term, variances: Mapping[str, Tensor]
) -> tuple[Tensor, Tensor]:
    """μ under a flat prior, and the bias of each level of a main effect, such as the operators."""
    skeleton, levels = cells.decomposition.skeleton, cells.arrangement.level_counts[term.name]

    def weighted_sum(name: str, multipliers: Mapping[str, float]) -> Tensor:
        return sum(pm.Data(f"{name}_{key}", c) * variances[key] for key, c in multipliers.items())

    # Contrasts that the study estimates independently, and then the bias that all levels share,
    # of which it says nothing.
    helmert = helmert_contrasts(levels)
    information = helmert.T @ cells.decomposition.information(term) @ helmert
    cells_behind, rotation = np.linalg.eigh(information)
    basis = np.column_stack([helmert @ rotation, np.full(levels, levels**-0.5)])

    floor = weighted_sum("floor", skeleton.floors[term.name])
    precision = (
        pm.Data("contrast_readings", np.append(cells_behind * skeleton.replicates, 0)) / floor
    )
    estimate = pm.Data("contrasts", cells.effects(term) @ basis)
    variance = variances[term.variance]
    contrasts = normal_effects(term.name, variance, estimate, precision, shape=estimate.shape)
    biases = (pm.Data("contrast_basis", basis) * contrasts).sum(axis=1)

    # What the readings tell is μ plus the mean bias, so NUTS moves in that.
    of_other_terms = {k: c for k, c in skeleton.variance_of_mean.items() if k != term.variance}
    standard_error = pt.sqrt(weighted_sum("mean", of_other_terms))
    pm.Potential("mu_jacobian", pt.log(standard_error))
    with_bias = pm.Data("mu_centre", cells.least_squares_mean) + standard_error * pm.Flat("z_mu")
    return with_bias - biases.mean(), biases
