"""The likelihood of any study, with any gaps. See `mixed_model` for the terms used here."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.arrangement import Arrangement
from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.likelihood.mixed_model import (
    DIAGONAL_MARGIN,
    Gram,
    MixedModelLikelihood,
)
from bayesgauge.core.design.terms import Term
from bayesgauge.core.numerics.arrays import Array


class _Pattern(NamedTuple):
    """Blocks whose cells are arranged alike, and which therefore have the same covariance.

    Attributes:
        sizes: The readings in each cell of such a block.
        same_level: For each local term's variance, which pairs of those cells share an effect.
        columns: The rows of Z for these blocks, shape (cell, block, column).
    """

    sizes: Array
    same_level: dict[str, Array]
    columns: Array


class BlockLikelihood(MixedModelLikelihood):
    """Within a block, R is diag(1/n) plus each local term's γ where two cells share its level."""

    def __init__(self, anova: Anova, cells: Cells) -> None:
        arrangement = cells.arrangement
        block = _cheapest_block(arrangement)
        local, shared = _local_and_shared(arrangement, block)
        super().__init__(anova, cells, shared)

        contrasts = [
            basis[arrangement.levels(term.factors).codes] for term, basis in self.contrasts.items()
        ]
        columns = np.column_stack([*contrasts, np.ones(arrangement.cells), cells.deviations])
        self._patterns = _patterns(arrangement, block, local, columns)

    @property
    def numbers_per_point(self) -> int:
        largest = max(pattern.columns.size + pattern.sizes.size**2 for pattern in self._patterns)
        return int(largest + self.columns**2)

    def gram(self, ratios: Mapping[str, Array]) -> Gram:
        """With R = L L', the Gram matrix is that of the whitened columns L⁻¹ Z."""
        points = ratios["var_error"].size
        matrix, log_det = np.zeros((points, self.columns, self.columns)), np.zeros(points)
        for sizes, same_level, columns in self._patterns:
            covariance = np.tile(np.diag(1 / sizes), (points, 1, 1))
            for variance, shares_effect in same_level.items():
                covariance += ratios[variance][:, None, None] * shares_effect
            np.einsum("pii->pi", covariance)[:] *= DIAGONAL_MARGIN
            cholesky = np.linalg.cholesky(covariance)

            cells, blocks, _ = columns.shape
            whitened = np.linalg.inv(cholesky) @ columns.reshape(cells, -1)
            whitened = whitened.reshape(points, cells * blocks, self.columns)
            matrix += whitened.swapaxes(1, 2) @ whitened
            log_det += 2 * blocks * np.log(np.einsum("pii->pi", cholesky)).sum(axis=1)
        return Gram(matrix, log_det)


def _local_and_shared(
    arrangement: Arrangement, block: frozenset[str]
) -> tuple[list[Term], list[Term]]:
    """The terms that lie within the levels of the factors `block`, and those that do not."""
    design = arrangement.design
    local = [x for x in design.terms[1:] if block <= x.factors and x not in design.fixable]
    return local, [term for term in design.terms[1:] if term not in local]


def _cheapest_block(arrangement: Arrangement) -> frozenset[str]:
    """The factors whose levels make the blocks. Any choice gives the same likelihood.

    Large blocks have large covariance matrices, and small ones leave many equations.
    """

    def operations(block: frozenset[str]) -> float:
        shared = _local_and_shared(arrangement, block)[1]
        columns = 2.0 + sum(arrangement.level_counts[term.name] - 1 for term in shared)
        sizes = arrangement.levels(block).sizes.astype(float)
        in_blocks = sizes**3 + sizes**2 * columns + sizes * columns**2
        return float(in_blocks.sum() + columns**3)

    design = arrangement.design
    return min([frozenset(design.factors), *(x.factors for x in design.terms[1:])], key=operations)


def _patterns(
    arrangement: Arrangement, block: frozenset[str], local: Sequence[Term], columns: Array
) -> list[_Pattern]:
    """Sort the blocks by how their cells are arranged."""
    blocks = arrangement.levels(block)
    cells_by_block = np.split(np.argsort(blocks.codes, kind="stable"), blocks.sizes.cumsum()[:-1])

    def same_level(cells: Array) -> dict[str, Array]:
        codes = {term.variance: arrangement.levels(term.factors).codes[cells] for term in local}
        return {variance: level[:, None] == level for variance, level in codes.items()}

    alike: dict[tuple[bytes, ...], list[Array]] = defaultdict(list)
    for cells in cells_by_block:
        pattern = (arrangement.sizes[cells], *same_level(cells).values())
        alike[tuple(part.tobytes() for part in pattern)].append(cells)
    return [
        _Pattern(arrangement.sizes[each[0]], same_level(each[0]), columns[np.transpose(each)])
        for each in alike.values()
    ]
