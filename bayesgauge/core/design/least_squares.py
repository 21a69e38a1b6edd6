"""Least squares on the levels of several terms, for studies with gaps."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from bayesgauge.core.numerics.arrays import Array

Sparse: TypeAlias = Any  # SciPy's sparse arrays have no type annotations

_NEGLIGIBLE_EIGENVALUE = 1e-12  # as a share of the total weight: rounding, and not information


def indicators(codes: Array) -> Sparse:
    """A row for each item and a column for each level, with a 1 where the item has that level."""
    items = np.arange(codes.size)
    return sparse.csr_array((np.ones(codes.size), (items, codes)))


class AdditiveFit:
    """The weighted least-squares fit of a mean plus an effect for each level of some terms.

    The term with the most levels is *absorbed*: its effects are means within its levels, and need
    no equations. Only the other terms have normal equations. So many thousands of units cost
    little, as long as the operators are few.

    In matrices, let A and B be the indicators of the absorbed term and of the others, and W the
    weights. Then R = W − WA (A'WA)⁻¹ A'W removes the absorbed term, and B'RB are the equations.
    """

    def __init__(self, terms: Sequence[Array], weights: Array) -> None:
        """`terms` has each item's level of each term."""
        mean_alone = np.zeros(weights.size, dtype=int)
        absorbed, *others = sorted([*terms, mean_alone], key=lambda codes: -codes.max())
        self._weights = sparse.diags_array(weights.astype(float))
        self._absorbed = indicators(absorbed)
        self._weight_at_level = np.bincount(absorbed, weights)
        self._others = sparse.hstack([indicators(codes) for codes in others or [mean_alone]])

        equations = self._within_absorbed(self._others, self._others)
        eigenvalues, eigenvectors = np.linalg.eigh(equations)
        estimable = eigenvalues > _NEGLIGIBLE_EIGENVALUE * weights.sum()
        # This times its own transpose is the pseudo-inverse of the equations.
        self._inverse_root = eigenvectors[:, estimable] / np.sqrt(eigenvalues[estimable])
        self.rank = int(self._weight_at_level.size + np.count_nonzero(estimable))

    def residuals(self, values: Array) -> Array:
        """`values` less their fit. Their last axis is that of the items."""
        columns = values.reshape(-1, values.shape[-1]).T
        within = self._less_absorbed(columns)
        totals = self._others.T @ (self._weights @ within)
        effects = self._inverse_root @ (self._inverse_root.T @ totals)
        residuals = within - self._less_absorbed(self._others @ effects)
        return np.asarray(residuals.T.reshape(values.shape))

    def explained(self, columns: Sparse) -> float:
        """The sum of squares that the fit explains, added up over sparse `columns` of values."""
        totals = self._absorbed.T @ self._weights @ columns
        by_absorbed = (totals.multiply(totals).sum(axis=1) / self._weight_at_level).sum()
        by_others = self._inverse_root.T @ self._within_absorbed(self._others, columns)
        return float(by_absorbed + np.square(by_others).sum())

    def information(self, codes: Array) -> Array:
        """The normal equations for the effects of one more term, with those of the fit removed."""
        further = indicators(codes)
        shared = self._inverse_root.T @ self._within_absorbed(self._others, further)
        return np.asarray(self._within_absorbed(further, further) - shared.T @ shared)

    def _less_absorbed(self, columns: Array) -> Array:
        """Each value less the weighted mean at its level of the absorbed term."""
        means = self._absorbed.T @ (self._weights @ columns) / self._weight_at_level[:, None]
        return np.asarray(columns - self._absorbed @ means)

    def _within_absorbed(self, left: Sparse, right: Sparse) -> Array:
        """left' R right, as a dense matrix."""
        weighted = self._weights @ right
        totals_of_left = self._absorbed.T @ self._weights @ left
        means_of_right = sparse.diags_array(1 / self._weight_at_level) @ self._absorbed.T @ weighted
        return np.asarray((left.T @ weighted - totals_of_left.T @ means_of_right).toarray())
