"""The restricted likelihood of the cell means, in plain arithmetic that can go on a tape.

It is steps 2 to 4 of "The likelihood" in docs/methods.md, with Gaussian elimination written out in
place of each Cholesky factor. So a study with gaps needs no compiling, and a step of NUTS costs no
more than in proportion to its units or days. Nothing here imports PyMC.
"""

from collections.abc import Mapping

import numpy as np

from bayesgauge.bayes.compat import Tensor
from bayesgauge.bayes.densities import Namespace
from bayesgauge.core.design.arrangement import Arrangement
from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.likelihood.block_covariance import StackedBlocks
from bayesgauge.core.design.likelihood.blocks import Blocking, cheapest_blocking
from bayesgauge.core.design.likelihood.contrasts import helmert_contrasts
from bayesgauge.core.errors import InputError

MOST_STEPS = 300_000
"""At this length of tape, a run of NUTS takes a few minutes."""


def steps_of(blocking: Blocking) -> float:
    """About how many additions and multiplications the density takes."""
    blocks, directions = blocking.covariance.stacked_shape(blocking.columns)
    columns, terms = blocking.columns, len(blocking.local)
    for_a_block = directions**2 * (2 * terms + directions + columns) + directions * columns**2
    return blocks * for_a_block + blocking.operations_of_equations


def is_affordable(arrangement: Arrangement) -> bool:
    """Whether the `components` model takes a study that is arranged like this."""
    return arrangement.balanced or steps_of(cheapest_blocking(arrangement, steps_of)) <= MOST_STEPS


def log_density_of_cell_means(
    cells: Cells, variances: Mapping[str, Tensor], xp: Namespace
) -> Tensor:
    """With μ and every effect integrated out, and up to a constant. See `densities` for `xp`."""
    arrangement, var_error = cells.arrangement, variances["var_error"]
    blocking = cheapest_blocking(arrangement, steps_of)
    if steps_of(blocking) > MOST_STEPS:
        raise InputError(
            f"The study has gaps, and with {arrangement.cells:,} cells and {len(variances)} "
            "variances NUTS would take too long. Use the exact engine (--engine exact), which "
            "gives the same posterior."
        )
    ratios = {name: variance / var_error for name, variance in variances.items()}
    shared = {term.variance: arrangement.levels(term.factors) for term in blocking.shared}
    contrasts = [helmert_contrasts(levels.count)[levels.codes] for levels in shared.values()]
    columns = np.column_stack([*contrasts, np.ones(arrangement.cells), cells.deviations])
    matrix, log_det = _gram(blocking.covariance.stacked(columns), ratios, xp)

    # The contrasts are not scaled by √γ here. So each one's prior adds 1/γ to its equation in place
    # of 1, and log γ to the determinant. That of μ, whose equation is the last, adds nothing.
    prior_precisions = []
    for name, levels in shared.items():
        prior_precisions += [1 / ratios[name]] * (levels.count - 1)
        log_det = log_det + (levels.count - 1) * xp.log(ratios[name])
    for prior_precision in [*prior_precisions, 0.0]:
        pivot, row = matrix[0, 0] + prior_precision, matrix[0, 1:]
        matrix = matrix[1:, 1:] - (row / pivot)[:, None] * row[None, :]
        log_det = log_det + xp.log(pivot)
    unexplained = matrix[0, 0]  # all that is left is the cell means' own sum of squares
    return -((arrangement.cells - 1) * xp.log(var_error) + unexplained / var_error + log_det) / 2


def _gram(
    stacked: StackedBlocks, ratios: Mapping[str, Tensor], xp: Namespace
) -> tuple[Tensor, Tensor]:
    """Z'R⁻¹Z and log |R|. The matrix is symmetric, so only its upper triangle is worked out."""
    count = stacked.across.shape[-1]
    left, right = np.triu_indices(count)
    of_cells = sum((ratios[name] for name in stacked.on_diagonal), start=0 * ratios["var_error"])
    diagonal = of_cells + 1 / stacked.distinct_sizes
    triangle = ((1 / diagonal)[:, None] * stacked.across[:, left, right]).sum(axis=0)
    log_det = (xp.log(diagonal) * stacked.cells_of_size).sum()

    # One direction after another is eliminated from every block at once.
    covariance: Tensor = sum(
        ratios[name] * matrix for name, matrix in stacked.shared_effects.items()
    )
    columns = stacked.along
    for size in stacked.size_of_direction.T:
        pivot, row = covariance[:, 0, 0] + diagonal[size], columns[:, 0]
        scaled_row, multiples = (1 / pivot)[:, None] * row, covariance[:, 1:, 0] / pivot[:, None]
        triangle = triangle + (scaled_row[:, left] * row[:, right]).sum(axis=0)
        log_det = log_det + (xp.log(pivot / diagonal[size]) * stacked.multiplicities).sum()
        columns = -multiples[:, :, None] * row[:, None, :] + columns[:, 1:]
        covariance = covariance[:, 1:, 1:] - multiples[:, :, None] * covariance[:, :1, 1:]

    place_in_triangle = np.zeros((count, count), dtype=int)
    place_in_triangle[left, right] = place_in_triangle[right, left] = np.arange(left.size)
    return triangle[place_in_triangle], log_det
