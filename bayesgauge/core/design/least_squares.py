"""Least squares on the levels of several terms, for studies with gaps."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from bayesgauge.core.numerics.arrays import Array

Sparse: TypeAlias = Any  # SciPy's sparse arrays have no type annotations

_NEGLIGIBLE_EIGENVALUE = 1e-12  # as a share of the total weight: rounding, and not information


def indicators(codes: Array, weights: Array | None = None) -> Sparse:
    """A row for each item and a column for each level, with the item's weight, or 1, at its own."""
    entries = np.ones(codes.size) if weights is None else weights.astype(float)
    row_starts = np.arange(codes.size + 1)
    return sparse.csr_array((entries, codes, row_starts), shape=(codes.size, codes.max() + 1))


class Absorption(NamedTuple):
    """A way to split the terms of a fit, each given as the level of each item.

    Attributes:
        absorbed: Terms whose levels fall into *blocks*: sets that share no item with each other.
        block_of_level: For the levels of all of those terms, one term after another.
        others: The remaining terms.
    """

    absorbed: list[Array]
    block_of_level: Array
    others: list[Array]

    @property
    def operations(self) -> float:
        """Those of solving the equations, up to a factor: the cubes of the sizes of their sets."""
        in_blocks = np.bincount(self.block_of_level).astype(float)
        of_others = sum(float(codes.max() + 1) for codes in self.others)
        return float((in_blocks**3).sum() + of_others**3)


def cheapest_absorption(terms: Sequence[Array]) -> Absorption:
    """Absorb the terms with the most levels, and as many of them as makes the least work.

    unit:operator and unit:tester have a block for each unit. With operator:tester too, all levels
    would be linked in a single block.
    """
    by_size = sorted(terms, key=lambda codes: -codes.max())
    choices = [Absorption(by_size[:1], np.arange(by_size[0].max() + 1), by_size[1:])]
    for count in range(2, len(by_size) + 1):
        # The nodes of this graph are the blocks so far, and then the levels of one more term.
        block_of_level, codes = choices[-1].block_of_level, by_size[count - 1]
        blocks = block_of_level.max() + 1
        if blocks == 1:
            break
        nodes = blocks + codes.max() + 1
        links = (np.ones(codes.size), (block_of_level[by_size[0]], blocks + codes))
        graph = sparse.coo_array(links, shape=(nodes, nodes))
        block_of_node = csgraph.connected_components(graph, directed=False)[1]
        block_of_level = np.concatenate([block_of_node[block_of_level], block_of_node[blocks:]])
        choices.append(Absorption(by_size[:count], block_of_level, by_size[count:]))
    return min(choices, key=lambda choice: choice.operations)


class AdditiveFit:
    """The weighted least-squares fit of a mean plus an effect for each level of some terms.

    The terms with the most levels are *absorbed*: their normal equations fall into small blocks,
    such as one for each unit, which are solved one by one. Only the other terms have dense
    equations. So many thousands of units cost little, as long as the operators are few.

    In matrices, let A and B be the indicators of the absorbed terms and of the others, and W the
    weights. Then R = W − WA (A'WA)⁺ A'W removes the absorbed terms, and B'RB are the equations.
    """

    def __init__(self, terms: Sequence[Array], weights: Array) -> None:
        """`terms` has each item's level of each term. Any term's levels include the mean."""
        mean_alone = [np.zeros(weights.size, dtype=int)]
        absorbed, block_of_level, others = cheapest_absorption(terms or mean_alone)
        self._weights = weights
        self._absorbed, self._others = _side_by_side(absorbed), _side_by_side(others or mean_alone)
        self._to_totals = self._absorbed.multiply(weights[:, None]).T.tocsr()  # A'W
        # Each root times its own transpose is the pseudo-inverse of its equations.
        self._absorbed_root = _inverse_root_by_blocks(
            self._to_totals @ self._absorbed, block_of_level
        )

        equations = self._within_absorbed(self._others, self._others)
        eigenvalues, eigenvectors = np.linalg.eigh(equations)
        estimable = eigenvalues > _NEGLIGIBLE_EIGENVALUE * weights.sum()
        self._inverse_root = eigenvectors[:, estimable] / np.sqrt(eigenvalues[estimable])
        self.rank = int(self._absorbed_root.shape[1] + np.count_nonzero(estimable))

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
        by_absorbed = np.square(self._scaled_totals(columns).data).sum()
        by_others = self._inverse_root.T @ self._within_absorbed(self._others, columns)
        return float(by_absorbed + np.square(by_others).sum())

    def information(self, codes: Array) -> Array:
        """The normal equations for the effects of one more term, with those of the fit removed."""
        further = indicators(codes)
        shared = self._inverse_root.T @ self._within_absorbed(self._others, further)
        return np.asarray(self._within_absorbed(further, further) - shared.T @ shared)

    def _scaled_totals(self, columns: Sparse) -> Sparse:
        """The coordinates of the columns in an orthonormal basis for the absorbed terms."""
        return self._absorbed_root.T @ (self._to_totals @ columns)

    def _less_absorbed(self, columns: Array) -> Array:
        """Each column less its fit by the absorbed terms alone."""
        effects = self._absorbed_root @ self._scaled_totals(columns)
        return np.asarray(columns - self._absorbed @ effects)

    def _within_absorbed(self, left: Sparse, right: Sparse) -> Array:
        """left' R right, as a dense matrix."""
        in_all = left.T @ right.multiply(self._weights[:, None])
        between_levels = self._scaled_totals(left).T @ self._scaled_totals(right)
        return np.asarray(in_all.toarray() - between_levels.toarray())


def _side_by_side(terms: Sequence[Array]) -> Sparse:
    return sparse.hstack([indicators(codes) for codes in terms], format="csr")


def _inverse_root_by_blocks(equations: Sparse, block_of_level: Array) -> Sparse:
    """A sparse M for which M M' is the pseudo-inverse of block-diagonal `equations`.

    It has a column for each eigenvalue λ that is not 0: the eigenvector over √λ. Blocks of one size
    are decomposed together.
    """
    block_sizes = np.bincount(block_of_level)
    in_order = np.argsort(block_of_level, kind="stable")
    roots = []
    for size in np.unique(block_sizes):
        levels = in_order[block_sizes[block_of_level[in_order]] == size]
        entries = equations[levels][:, levels].tocoo()
        blocks = np.zeros((levels.size // size, size, size))
        blocks[entries.row // size, entries.row % size, entries.col % size] = entries.data

        eigenvalues, eigenvectors = np.linalg.eigh(blocks)
        total_weights = eigenvalues.sum(axis=1, keepdims=True)
        block, vector = np.nonzero(eigenvalues > _NEGLIGIBLE_EIGENVALUE * total_weights)
        columns = eigenvectors[block, :, vector] / np.sqrt(eigenvalues[block, vector, None])
        rows, column_starts = levels.reshape(-1, size)[block], size * np.arange(block.size + 1)
        shape = (block_of_level.size, block.size)
        roots.append(sparse.csc_array((columns.ravel(), rows.ravel(), column_starts), shape=shape))
    return sparse.hstack(roots, format="csc")
