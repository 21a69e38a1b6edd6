"""The fast path for units and operators alone, whose cost hardly grows with the number of units.

The blocks are the units, and the operators are the one shared term (see `mixed_model`). A cell of n
readings has the weight w = 1/(γ_interaction + 1/n). A unit's cells then have the covariance
R = diag(1/w) + γ_unit 1 1'. With W = Σ w, the Sherman-Morrison formula gives

    R⁻¹ = [diag(w) − w w'/W] + w w'/(W (1 + γ_unit W)),    |R| = (1 + γ_unit W)/Π w.

The bracket compares cells within the unit, and the rest weighs the unit's mean. The weights depend
on the variances only through the cells' sizes. So the products of the columns Z are summed once,
by size, and each point only has to weight those sums.
"""

from collections.abc import Mapping

import numpy as np

from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.grid import Grid
from bayesgauge.core.design.likelihood.mixed_model import Gram, MixedModelLikelihood
from bayesgauge.core.design.terms import OPERATOR
from bayesgauge.core.numerics.arrays import Array


class UnitByOperatorLikelihood(MixedModelLikelihood):
    """Units with equally many cells of each size are of one *kind*, and are summed together."""

    def __init__(self, anova: Anova, cells: Cells) -> None:
        super().__init__(anova, cells, shared=[OPERATOR])
        grid, contrasts = Grid.of(cells), self.contrasts[OPERATOR]
        self._sizes = np.unique(cells.arrangement.sizes)
        # Axes (unit, size, operator): 1 where that unit's cell for that operator has that size.
        has_size = (grid.sizes[:, None, :] == self._sizes[:, None]).astype(float)
        self._cells_of_kind, kind_of_unit, self._units_of_kind = np.unique(
            has_size.sum(axis=2), axis=0, return_inverse=True, return_counts=True
        )

        # The bracket is the same whatever constant is taken from a unit's column. So there the
        # column of ones is 0 and the cell means are centred on their unit, and nothing large has
        # to cancel. A unit with one cell has nothing to compare, and must add an exact 0.
        compared = has_size * (grid.filled.sum(axis=1) > 1)[:, None, None]
        columns_within = np.column_stack([contrasts, np.zeros(grid.operators)])
        means_within = grid.means - grid.unit_means()[:, None]
        columns_between = np.column_stack([contrasts, np.ones(grid.operators)])

        self._products_of_cells = _products_of_cells(compared, columns_within, means_within)
        totals_within = _totals_by_size(compared, columns_within, means_within)
        totals_between = _totals_by_size(has_size, columns_between, grid.means - cells.centre)
        # It has a row for each kind in the bracket, and then a row for each kind outside it. A row
        # is flattened from (size, size, column, column), so that weighting them is one product.
        self._products_of_totals = np.array(
            [
                _products_of_totals(totals[kind_of_unit.ravel() == kind])
                for totals in (totals_within, totals_between)
                for kind in range(self._units_of_kind.size)
            ]
        )

    @property
    def numbers_per_point(self) -> int:
        return int(max(self._products_of_totals.shape))

    def gram(self, ratios: Mapping[str, Array]) -> Gram:
        ratio_of_units = ratios["var_unit"][:, None]
        ratio_of_cells = ratios.get("var_interaction", np.zeros(len(ratio_of_units)))[:, None]
        points, columns = len(ratio_of_units), self.columns
        cell_weight = 1 / (ratio_of_cells + 1 / self._sizes)  # w, with the axes (point, size)
        unit_weight = cell_weight @ self._cells_of_kind.T  # W, with the axes (point, kind)

        # The two multiples of w w' in R⁻¹, in the order of `_products_of_totals`.
        multiples = np.concatenate(
            [-1 / unit_weight, 1 / (unit_weight * (1 + ratio_of_units * unit_weight))], axis=1
        )
        by_pair_of_sizes = (multiples @ self._products_of_totals).reshape(points, -1, columns**2)
        weight_of_pair = (cell_weight[:, :, None] * cell_weight[:, None, :]).reshape(points, 1, -1)
        matrix = (weight_of_pair @ by_pair_of_sizes).reshape(points, columns, columns)
        matrix += np.tensordot(cell_weight, self._products_of_cells, 1)  # the part of diag(w)

        cells_of_size = self._units_of_kind @ self._cells_of_kind
        log_det = np.log1p(ratio_of_units * unit_weight) @ self._units_of_kind
        return Gram(matrix, log_det - np.log(cell_weight) @ cells_of_size)


def _totals_by_size(has_size: Array, of_operator: Array, means: Array) -> Array:
    """The rows of Z summed over each unit's cells of each size, shape (unit, size, column).

    `of_operator` holds the columns that depend on the operator alone, and `means` the last one.
    """
    return np.concatenate([has_size @ of_operator, has_size @ means[..., None]], axis=2)


def _products_of_totals(totals: Array) -> Array:
    """Summed over units, and flattened from the axes (size, size, column, column)."""
    return np.asarray(np.einsum("uka,ulb->klab", totals, totals, optimize=True).ravel())


def _products_of_cells(has_size: Array, of_operator: Array, means: Array) -> Array:
    """Σ z z' over the rows z of Z of all cells of each size, shape (size, column, column)."""
    columns = of_operator.shape[1] + 1
    products = np.zeros((has_size.shape[1], columns, columns))
    cells = has_size.sum(axis=0)
    products[:, :-1, :-1] = np.einsum("ko,oa,ob->kab", cells, of_operator, of_operator)
    with_means = np.einsum("uko,uo->ko", has_size, means) @ of_operator
    products[:, -1, :-1] = products[:, :-1, -1] = with_means
    products[:, -1, -1] = np.einsum("uko,uo->k", has_size, means**2)
    return products
