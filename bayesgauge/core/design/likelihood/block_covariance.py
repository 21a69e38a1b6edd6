"""The covariance σ²_e R of cell means that are correlated only within blocks.

In a block, R = D + Σ γ Z Z'. The sum is over the *local* terms, each with its ratio γ and the
indicators Z of its levels. D is diagonal: a cell of n readings has 1/n, plus the γ of any term that
has a level for each cell.

A block can have far more cells than effects, as a unit has when there are many factors. So its
cells are rotated. Among the cells of one size, D is a multiple of the identity, and any rotation
leaves it so. Let U be an orthonormal basis for the columns of the Z among the cells of each size.
Along U the covariance is the small matrix U'RU, and across U it is just D.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesgauge.core.design.levels import Levels
from bayesgauge.core.design.likelihood.mixed_model import DIAGONAL_MARGIN, Gram
from bayesgauge.core.numerics.arrays import Array

_NEGLIGIBLE_SINGULAR_VALUE = 1e-8  # of a matrix of zeros and ones: rounding, and not a direction
# Small matrices cost more than their arithmetic. These overheads are fitted to timings, and are
# counted in operations: for a pattern, for each entry of its U'RU, and for each of a Gram matrix.
_FOR_A_PATTERN, _FOR_A_COVARIANCE, _FOR_A_PRODUCT = 3000, 300, 20


class _Rotation(NamedTuple):
    """The directions U of one pattern.

    Attributes:
        basis: U, with the shape (cell, direction).
        sizes: The readings in each of the cells that a direction lies among.
        shared_effects: U'ZZ'U for each local term, with the shape (term, direction, direction).
    """

    basis: Array
    sizes: Array
    shared_effects: Array


class _Pattern:
    """Blocks whose cells are arranged alike, and which therefore have the same covariance.

    Attributes:
        cells: The indices of their cells, with the shape (block, cell).
        sizes: The readings in each cell of such a block.
        most_directions: A bound on the columns of U, which is known without finding them.
    """

    def __init__(self, cells: Array, sizes: Array, levels: list[Array]) -> None:
        """`levels` has, for each local term, the level of each cell of one such block."""
        self.cells, self.sizes = cells, sizes
        self._levels = [np.unique(codes, return_inverse=True)[1] for codes in levels]
        # Each term's indicators add up to the same column of ones, which counts only once.
        effects = 1 + sum(codes.max() for codes in self._levels)
        self.most_directions = int(np.minimum(np.bincount(sizes), effects).sum())

    def most_blocks(self, columns: int) -> int:
        """A bound on the blocks that `BlockCovariance.products` leaves of it."""
        return min(len(self.cells), self.most_directions * columns)

    @cached_property
    def rotation(self) -> _Rotation:
        indicators = [codes[:, None] == np.arange(codes.max() + 1) for codes in self._levels]
        all_indicators = np.hstack(indicators).astype(float)
        bases, sizes = [], []
        for size in np.unique(self.sizes):
            of_size = self.sizes == size
            vectors, lengths, _ = np.linalg.svd(all_indicators[of_size], full_matrices=False)
            vectors = vectors[:, lengths > _NEGLIGIBLE_SINGULAR_VALUE]
            bases.append(np.zeros((self.sizes.size, vectors.shape[1])))
            bases[-1][of_size] = vectors
            sizes += [size] * vectors.shape[1]
        basis = np.hstack(bases)
        loadings = [basis.T @ of_term for of_term in indicators]
        return _Rotation(basis, np.array(sizes), np.array([x @ x.T for x in loadings]))


class Products(NamedTuple):
    """All that `BlockCovariance.gram` needs of some columns, whatever the variances.

    Attributes:
        along: For each pattern, the columns along U, with the shape (direction, block, column).
        across: The products of what is left of them, summed over the cells of each size. The shape
            is (size, column, column).
    """

    along: list[Array]
    across: Array


class StackedBlocks(NamedTuple):
    """R and some columns, with the blocks of all patterns on one axis.

    A block with fewer directions than the most has further ones that are 0 in every matrix.

    Attributes:
        on_diagonal: The variances that are part of D.
        distinct_sizes, cells_of_size, across: The sizes of the cells, their counts, and the
            `Products` across U.
        along: The columns along U, with the shape (block, direction, column).
        shared_effects: By each other variance, U'ZZ'U, shaped (block, direction, direction).
        size_of_direction: An index into `distinct_sizes`, with the shape (block, direction).
        multiplicities: How many of the study's blocks each stands for.
    """

    on_diagonal: list[str]
    distinct_sizes: Array
    cells_of_size: Array
    across: Array
    along: Array
    shared_effects: dict[str, Array]
    size_of_direction: Array
    multiplicities: Array


class BlockCovariance:
    """R, at any ratios γ. Those are by the name of each variance, with one axis, of points."""

    def __init__(self, blocks: Levels, sizes: Array, local: Mapping[str, Levels]) -> None:
        """`sizes` are those of the cells, and `local` has each local term's levels, by variance."""
        self._blocks, self._sizes = blocks, sizes
        self._on_diagonal = [name for name, levels in local.items() if levels.count == sizes.size]
        self._off_diagonal = [name for name in local if name not in self._on_diagonal]
        self._patterns = _patterns(blocks, sizes, [local[name] for name in self._off_diagonal])
        self._distinct_sizes, self._cells_of_size = np.unique(sizes, return_counts=True)

    def operations(self, columns: int) -> float:
        """About how many arithmetic operations `gram` takes at each point."""
        total = float((self._distinct_sizes.size + _FOR_A_PRODUCT) * columns**2)
        for pattern in self._patterns:
            directions = pattern.most_directions
            rows = directions * pattern.most_blocks(columns)
            total += directions**3 + rows * columns * (directions + columns)
            total += (
                _FOR_A_PATTERN + _FOR_A_COVARIANCE * directions**2 + _FOR_A_PRODUCT * columns**2
            )
        return total

    def numbers_per_point(self, products: Products) -> int:
        """About how many numbers `gram` holds at once for each point."""
        largest = max((along.size + len(along) ** 2 for along in products.along), default=0)
        return int(largest + products.across[0].size)

    def products(self, columns: Array) -> Products:
        """`columns` has the shape (cell, column)."""
        along, across = [], columns.copy()
        for pattern in self._patterns:
            basis = pattern.rotation.basis
            by_block = basis.T @ columns[pattern.cells]
            across[pattern.cells] -= basis @ by_block
            # Only sums over the blocks of products of these numbers are needed. The triangle of a
            # QR decomposition has the same sums, and no more rows than a block has numbers.
            fewer_blocks = np.linalg.qr(by_block.reshape(len(by_block), -1), mode="r")
            along.append(fewer_blocks.reshape(-1, *by_block.shape[1:]).swapaxes(0, 1).copy())
        by_size = (across[self._sizes == size] for size in self._distinct_sizes)
        return Products(along, np.array([rows.T @ rows for rows in by_size]))

    def stacked_shape(self, columns: int) -> tuple[int, int]:
        """Bounds on the blocks and the directions of `stacked`."""
        directions = max((pattern.most_directions for pattern in self._patterns), default=0)
        return sum(pattern.most_blocks(columns) for pattern in self._patterns), directions

    def stacked(self, columns: Array) -> StackedBlocks:
        """`columns` has the shape (cell, column)."""
        products = self.products(columns)
        blocks = sum(along.shape[1] for along in products.along)
        directions = max(map(len, products.along), default=0)
        stacked = StackedBlocks(
            on_diagonal=self._on_diagonal,
            distinct_sizes=self._distinct_sizes,
            cells_of_size=self._cells_of_size,
            across=products.across,
            along=np.zeros((blocks, directions, columns.shape[1])),
            shared_effects={
                x: np.zeros((blocks, directions, directions)) for x in self._off_diagonal
            },
            size_of_direction=np.zeros((blocks, directions), dtype=int),
            multiplicities=np.zeros(blocks),
        )
        first = 0
        for pattern, along in zip(self._patterns, products.along, strict=True):
            used, count, _ = along.shape
            its_blocks, (_, sizes, shared_effects) = slice(first, first + count), pattern.rotation
            stacked.along[its_blocks, :used] = along.swapaxes(0, 1)
            for name, matrix in zip(self._off_diagonal, shared_effects, strict=True):
                stacked.shared_effects[name][its_blocks, :used, :used] = matrix
            stacked.size_of_direction[its_blocks, :used] = self._distinct_sizes.searchsorted(sizes)
            stacked.multiplicities[its_blocks] = len(pattern.cells) / count
            first += count
        return stacked

    def gram(self, products: Products, ratios: Mapping[str, Array]) -> Gram:
        """With U'RU = L L', the part along U is the Gram matrix of the whitened columns L⁻¹ U'Z."""
        diagonal = self._diagonal(self._distinct_sizes, ratios)
        matrix = np.tensordot(1 / diagonal, products.across, 1)
        log_det = np.log(diagonal) @ self._cells_of_size
        for pattern, along in zip(self._patterns, products.along, strict=True):
            whitening, log_inflation = self._whitening(pattern, ratios)
            directions, _, columns = along.shape
            whitened = whitening.reshape(-1, directions) @ along.reshape(directions, -1)
            whitened = whitened.reshape(len(whitening), -1, columns)
            matrix += whitened.swapaxes(1, 2) @ whitened
            log_det += len(pattern.cells) * log_inflation
        return Gram(matrix, log_det)

    def solve(self, values: Array, ratios: Mapping[str, Array]) -> tuple[Array, Array]:
        """R⁻¹ `values`, which are shaped (point, cell), and log |R| shaped (point, block)."""
        diagonal = self._diagonal(self._sizes, ratios)
        solved, log_det = values / diagonal, self._blocks.sums(np.log(diagonal))
        for pattern in self._patterns:
            basis, by_block = pattern.rotation.basis, values[:, pattern.cells]
            whitening, log_inflation = self._whitening(pattern, ratios)
            along = by_block @ basis
            across = (by_block - along @ basis.T) / diagonal[:, pattern.cells]
            solved_along = along @ whitening.swapaxes(1, 2) @ whitening
            solved[:, pattern.cells] = across + solved_along @ basis.T
            log_det[:, self._blocks.codes[pattern.cells[:, 0]]] += log_inflation[:, None]
        return solved, log_det

    def _diagonal(self, sizes: Array, ratios: Mapping[str, Array]) -> Array:
        """D for cells of these sizes, with the shape (point, size)."""
        no_term = np.zeros(ratios["var_error"].size)
        of_terms = sum((ratios[name] for name in self._on_diagonal), start=no_term)
        return np.asarray(of_terms[:, None] + 1 / sizes)

    def _whitening(self, pattern: _Pattern, ratios: Mapping[str, Array]) -> tuple[Array, Array]:
        """L⁻¹ at each point, and log |R| − log |D| for one block."""
        _, sizes, shared_effects = pattern.rotation
        of_terms = np.column_stack([ratios[name] for name in self._off_diagonal])
        covariance = np.tensordot(of_terms, shared_effects, 1)
        diagonal = self._diagonal(sizes, ratios)
        of_covariance = np.einsum("pii->pi", covariance)  # a view, which writes to the matrix
        of_covariance += diagonal
        of_covariance *= DIAGONAL_MARGIN
        cholesky = np.linalg.cholesky(covariance)
        log_inflation = np.log(np.einsum("pii->pi", cholesky) ** 2 / diagonal).sum(axis=1)
        return _inverse_of_lower(cholesky), log_inflation


def _inverse_of_lower(lower: Array) -> Array:
    """Of many small triangular matrices, by forward substitution, which `np.linalg` lacks."""
    inverse = np.zeros_like(lower)
    for j in range(lower.shape[1]):
        inverse[:, j, :j] = -np.einsum("pk,pkl->pl", lower[:, j, :j], inverse[:, :j, :j])
        inverse[:, j, j] = 1
        inverse[:, j, : j + 1] /= lower[:, j, j, None]
    return inverse


def _patterns(blocks: Levels, sizes: Array, local: list[Levels]) -> list[_Pattern]:
    """Sort the blocks by how their cells are arranged. If R is diagonal there is no need."""
    if not local:
        return []
    order = np.lexsort((sizes, blocks.codes))
    starts = blocks.sizes.cumsum() - blocks.sizes
    # A level is known by the place in the block of its first cell, and not by its label.
    start_of_block = starts[blocks.codes[order]]
    places = [
        Levels(levels.codes[order], levels.count).first_items[levels.codes[order]] - start_of_block
        for levels in local
    ]
    table = np.column_stack([sizes[order], *places])

    alike: dict[bytes, list[Array]] = defaultdict(list)
    for start, count in zip(starts.tolist(), blocks.sizes.tolist(), strict=True):
        alike[table[start : start + count].tobytes()].append(order[start : start + count])
    return [
        _Pattern(np.array(cells), sizes[cells[0]], [levels.codes[cells[0]] for levels in local])
        for cells in alike.values()
    ]
