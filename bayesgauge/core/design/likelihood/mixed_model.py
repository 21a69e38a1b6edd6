"""The likelihood of a study with gaps, by Henderson's mixed-model equations.

The terms are split in two. The *local* terms lie within blocks, such as the units, and make the
cell means of a block correlated, with covariance σ²_e R. The *shared* terms, such as the operators,
reach across blocks. They are few, and each contrast among their effects gets an equation, as does
μ.

All that those equations need of the cells is the Gram matrix Z' R⁻¹ Z of the columns

    Z = (the contrasts of each shared term, a column of ones, the cell means),

and log |R|. A subclass supplies these two. "The likelihood" in docs/methods.md derives the rest.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.likelihood.contrasts import contrasts_of
from bayesgauge.core.design.likelihood.protocol import Integrated, ratios_to_error
from bayesgauge.core.design.terms import Term
from bayesgauge.core.numerics.arrays import Array

DIAGONAL_MARGIN = 1 + 1e-14
"""A diagonal is raised by this factor, so that rounding cannot fail its Cholesky factor."""
_NUMBERS_AT_ONCE = 1_000_000
_LEAST_POINTS_AT_ONCE = 16
_FAR_ABOVE_ANY_SUM_OF_SQUARES = 1e300


class Gram(NamedTuple):
    """At each point, Z' R⁻¹ Z with the shape (point, column, column), and log |R|."""

    matrix: Array
    log_det: Array


class _Solution(NamedTuple):
    """The equations C β = b at each point, half solved.

    The unknowns β are each contrast over the square root of its term's ratio γ, and lastly μ plus
    the shared terms' mean effects. Given the variances, β is Normal(C⁻¹ b, σ²_e C⁻¹).

    Attributes:
        cholesky: The lower triangular L for which L L' = C.
        half_solved: L⁻¹ b.
        ss, log_det: As in `Integrated`.
    """

    cholesky: Array
    half_solved: Array
    ss: Array
    log_det: Array


class MixedModelLikelihood(ABC):
    """A `Likelihood` from the cell means of one study. Every fixable term must be `shared`."""

    def __init__(self, anova: Anova, cells: Cells, shared: Sequence[Term]) -> None:
        self.cells, self._mean, self._fixable = cells, anova.mean, anova.design.fixable
        self.contrasts = {term: contrasts_of(anova, term) for term in shared}
        self.readings = anova.skeleton.readings
        self.normals_needed = 1 + sum(len(basis) for basis in self.contrasts.values())
        self.columns = 2 + sum(basis.shape[1] for basis in self.contrasts.values())

    @abstractmethod
    def gram(self, ratios: Mapping[str, Array]) -> Gram:
        """The cell means in it are measured from the mean of the readings."""

    @property
    @abstractmethod
    def numbers_per_point(self) -> int:
        """About how many numbers `gram` holds at once for each point."""

    def integrate(self, ratios: Mapping[str, Array]) -> Integrated:
        pieces = []
        for _, solution in self._solutions(ratios):
            # The mean is the last unknown, so it needs only the last equation.
            root_precision = solution.cholesky[:, -1, -1]
            mean = self._mean + solution.half_solved[:, -1] / root_precision
            pieces.append((solution.ss, solution.log_det, mean, root_precision**-2))
        ss, log_det, mean, mean_variance = np.hstack(pieces)
        # The mean effect of a shared term has no equation, and adds to the doubt about μ.
        for term, basis in self.contrasts.items():
            mean_variance = mean_variance + ratios[term.variance] / len(basis)
        return Integrated(ss, log_det, mean, mean_variance)

    def draw_effects(self, variances: Mapping[str, Array], normals: Array) -> dict[str, Array]:
        ratios, unknowns = ratios_to_error(variances), self.columns - 1
        noise = np.sqrt(variances["var_error"])[:, None] * normals[:unknowns].T
        drawn = np.concatenate(
            [
                _back_substitute(solution.cholesky, solution.half_solved + noise[points])
                for points, solution in self._solutions(ratios)
            ]
        )
        mu, biases, first = self._mean + drawn[:, -1], {}, 0
        for (term, basis), normal in zip(self.contrasts.items(), normals[unknowns:], strict=True):
            levels, count = basis.shape
            mean_effect = np.sqrt(variances[term.variance] / levels) * normal
            if term in self._fixable:
                contrasts = (
                    np.sqrt(ratios[term.variance])[:, None] * drawn[:, first : first + count]
                )
                biases[term.bias] = contrasts @ basis.T + mean_effect[:, None]
            mu, first = mu - mean_effect, first + count
        return {"mu": mu, **biases}

    def _solutions(self, ratios: Mapping[str, Array]) -> Iterator[tuple[slice, _Solution]]:
        """Some of the points at a time, so that memory is bounded."""
        step = max(_LEAST_POINTS_AT_ONCE, _NUMBERS_AT_ONCE // self.numbers_per_point)
        for start in range(0, ratios["var_error"].size, step):
            points = slice(start, start + step)
            yield points, self._solve({name: ratio[points] for name, ratio in ratios.items()})

    def _solve(self, ratios: Mapping[str, Array]) -> _Solution:
        matrix, log_det = self.gram(ratios)

        # Scaling each contrast by √γ gives it the prior Normal(0, σ²_e), which adds 1 to its
        # diagonal. The equations then hold even where γ is 0.
        scale, first = np.ones(matrix.shape[:2]), 0
        for term, basis in self.contrasts.items():
            scale[:, first : first + basis.shape[1]] = np.sqrt(ratios[term.variance])[:, None]
            first += basis.shape[1]
        matrix *= scale[:, :, None] * scale[:, None, :]
        diagonal = np.einsum("pii->pi", matrix)  # a view, which writes to the matrix
        diagonal[:, :first] += 1
        diagonal *= DIAGONAL_MARGIN

        # The matrix is C, bordered by b and the cell means' own sum of squares. So the last row
        # of its Cholesky factor is L⁻¹ b. The corner could come out negative by rounding, which
        # would fail the whole factor, so it is set aside and a huge number stands in for it.
        ss_of_cell_means = matrix[:, -1, -1].copy()
        matrix[:, -1, -1] = _FAR_ABOVE_ANY_SUM_OF_SQUARES
        bordered = np.linalg.cholesky(matrix)
        cholesky, half_solved = bordered[:, :-1, :-1], bordered[:, -1, :-1]

        unexplained = np.maximum(ss_of_cell_means - np.square(half_solved).sum(axis=1), 0)
        log_det_of_equations = 2 * np.log(np.einsum("pii->pi", cholesky)).sum(axis=1)
        ss = self.cells.ss_within + unexplained
        return _Solution(cholesky, half_solved, ss, log_det + log_det_of_equations)


def _back_substitute(lower: Array, right: Array) -> Array:
    """Solve lower' x = right for each of many small matrices, which SciPy would take one by one."""
    x = right.copy()
    for j in reversed(range(x.shape[1])):
        x[:, j] /= lower[:, j, j]
        x[:, :j] -= lower[:, j, :j] * x[:, j, None]
    return x
