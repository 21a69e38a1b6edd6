"""Least squares on the levels of several terms, for studies with gaps."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from bayesgauge.core.numerics.arrays import Array

Sparse: TypeAlias = Any  # SciPy's sparse arrays have no type annotations

_NEGLIGIBLE_EIGENVALUE = 1e-12  # as a share of the total weight: rounding, and not information


def indicators(codes: Array, weights: Array | None = None) -> Sparse:
    """A row for each item and a column for each level, with the item's weight, or 1, at its own."""
    entries = np.ones(codes.size) if weights is None else weights.astype(float)
    row_starts = np.arange(codes.size + 1)
    return sparse.csr_array((entries, codes, row_starts), shape=(codes.size, codes.max() + 1))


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
        self._weights, self._absorbed = weights, absorbed
        self._weight_at_level = np.bincount(absorbed, weights)
        # (A'WA)^(−1/2) A'W. Its transpose times itself is what R takes from W.
        self._scaled_totals = indicators(
            absorbed, weights / np.sqrt(self._weight_at_level[absorbed])
        ).T.tocsr()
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
        totals = self._others.T @ (self._weights[:, None] * within)
        effects = self._inverse_root @ (self._inverse_root.T @ totals)
        residuals = within - self._less_absorbed(self._others @ effects)
        return np.asarray(residuals.T.reshape(values.shape))

    def explained(self, columns: Sparse) -> float:
        """The sum of squares that the fit explains, added up over sparse `columns` of values."""
        by_absorbed = np.square((self._scaled_totals @ columns).data).sum()
        by_others = self._inverse_root.T @ self._within_absorbed(self._others, columns)
        return float(by_absorbed + np.square(by_others).sum())

    def information(self, codes: Array) -> Array:
        """The normal equations for the effects of one more term, with those of the fit removed."""
        further = indicators(codes)
        shared = self._inverse_root.T @ self._within_absorbed(self._others, further)
        return np.asarray(self._within_absorbed(further, further) - shared.T @ shared)

    def _less_absorbed(self, columns: Array) -> Array:
        """Each value less the weighted mean at its level of the absorbed term."""
        means = self._scaled_totals @ columns / np.sqrt(self._weight_at_level)[:, None]
        return np.asarray(columns - means[self._absorbed])

    def _within_absorbed(self, left: Sparse, right: Sparse) -> Array:
        """left' R right, as a dense matrix."""
        in_all = left.T @ right.multiply(self._weights[:, None])
        between_levels = (self._scaled_totals @ left).T @ (self._scaled_totals @ right)
        return np.asarray(in_all.toarray() - between_levels.toarray())
