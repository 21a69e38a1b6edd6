"""The effects in a study with operators, in coordinates without a funnel.

Each is sampled as a distance from where normal theory expects it, given the variances. The
Jacobians make that a change of coordinates and nothing more. All is in standard units.
"""

from collections.abc import Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import linalg

from bayesgauge.bayes.compat import Tensor
from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.mean_squares import mean_squares
from bayesgauge.core.design.terms import NESTED


def normal_effects(
    name: str, variance: Tensor, estimate: Tensor, precision: Tensor, **shape: object
) -> Tensor:
    """Effects that are Normal(0, √variance), of which the readings give a rough `estimate`."""
    kept = 1 / (1 + variance * precision)  # the share of the prior variance that is left
    z = pm.Flat(f"z_{name}", **shape)
    score = pt.sqrt(variance) * precision * kept * estimate + pt.sqrt(kept) * z
    pm.Potential(f"{name}_prior", (pt.log(kept) - score**2).sum() / 2)
    return pt.sqrt(variance) * score


def operator_effects(cells: Cells, variances: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
    """μ under a flat prior, and each operator's bias."""
    information, each = cells.information, cells.filled.sum(axis=0)
    if cells.design == NESTED:
        information = np.diag(each) - np.outer(each, each) / each.sum()
    # Contrasts that the study estimates independently, and then the bias that all operators share.
    basis = linalg.helmert(cells.operators).T
    amounts, turn = np.linalg.eigh(basis.T @ information @ basis)
    basis = np.column_stack([basis @ turn, np.full(cells.operators, cells.operators**-0.5)])
    table = mean_squares(cells)
    below = table["operator"].below or "error"

    def of_a_mean(source: str, name: str) -> Tensor:
        """The variance of a cell's mean, or of a unit's, by that source's expected mean square."""
        row = table[source].expectation
        return sum(
            pm.Data(f"{name}_{k}", x / row[f"var_{source}"]) * variances[k] for k, x in row.items()
        )

    estimate = pm.Data("contrasts", cells.operator_effects @ basis)
    precision = pm.Data("contrast_cells", np.append(amounts, 0.0)) / of_a_mean(below, "cell")
    contrasts = normal_effects(
        "operator", variances["var_operator"], estimate, precision, shape=estimate.shape
    )
    bias = (pm.Data("contrast_basis", basis) * contrasts).sum(axis=1)

    error = pt.sqrt(of_a_mean("unit", "unit") / pm.Data("unit_count", float(cells.units)))
    centre = cells.unit_means(cells.operator_effects).mean()
    pm.Potential("mu_jacobian", pt.log(error))
    return pm.Data("mu_centre", centre) + error * pm.Flat("z_mu") - bias.mean(), bias
