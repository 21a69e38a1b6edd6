"""The likelihood of a study with operators, with μ and every effect integrated out.

Given the operators' effects, units are independent, and the cell means of each have a diagonal
plus rank-one covariance. The operators' effects and μ then go by one Cholesky factor, whose size
is the number of operators. Units with the same numbers of readings are summed beforehand.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.mean_squares import combine, mean_squares
from bayesgauge.core.numerics.arrays import Array

_MOST_CELLS = 1_000_000  # numbers held at once
_LEAST_POINTS = 16  # at once


class Integrated(NamedTuple):
    """−2 log L (restricted) = (N − 1) log σ²_e + ss/σ²_e + log_det + a constant.

    With σ_e = 1, the mean and contrasts are `factor`⁻ᵀ (`solved` + standard normals).
    """

    ss: Array
    log_det: Array
    factor: Array
    solved: Array


class CellLikelihood:
    """Variances are given by name, each as an array of one axis."""

    def __init__(self, cells: Cells) -> None:
        self.cells, self.normals = cells, cells.operators + 1
        # Contrasts follow the operators' own order of size, in the direction of the readings' skew,
        # so that neither labels nor the sign of the scale play a part.
        sign = np.copysign(1, (cells.sizes * (cells.means - cells.centre) ** 3).sum())
        order = np.argsort(sign * cells.operator_effects, kind="stable")
        steps = np.arange(1, cells.operators)
        helmert = (
            np.triu(np.ones((cells.operators, steps.size)))
            - np.eye(cells.operators, steps.size, -1) * steps
        )
        self._contrasts = sign * (helmert / np.sqrt(steps * (steps + 1)))[np.argsort(order)]

    def restricted(self, variances: Mapping[str, Array]) -> Array:
        """The log likelihood with a flat prior on μ integrated out, up to a constant."""
        if self.cells.balanced:
            rows = mean_squares(self.cells).values()
            strata = [(row, combine(row.expectation, variances)) for row in rows]
            return np.asarray(
                -sum(row.df * np.log(theta) + row.ss / theta for row, theta in strata) / 2
            )
        error = variances["var_error"]
        ss, log_det = np.hstack([(at.ss, at.log_det) for _, at in self._blocks(variances)])
        return np.asarray(-((self.cells.readings - 1) * np.log(error) + ss / error + log_det) / 2)

    def effects(self, variances: Mapping[str, Array], normals: Array) -> dict[str, Array]:
        """μ and each operator's bias given the variances, from (`normals`, n) standard ones."""
        cells, operator = self.cells, variances["var_operator"]
        if cells.balanced:
            table = mean_squares(cells)
            theta = {source: combine(row.expectation, variances) for source, row in table.items()}
            trust = table["operator"].expectation["var_operator"] * operator / theta["operator"]
            contrasts = (cells.operator_effects @ self._contrasts)[:, None] * trust
            contrasts += np.sqrt(operator * (1 - np.minimum(trust, 1))) * normals[2:]
            mean = np.sqrt(theta["unit"] / cells.readings) * normals[0]
        else:
            noise = np.sqrt(variances["var_error"])[:, None] * np.delete(normals, 1, 0).T
            drawn = np.concatenate(
                [
                    _back_substitute(at.factor, at.solved + noise[rows])
                    for rows, at in self._blocks(variances)
                ]
            )
            mean = drawn[:, 0]
            contrasts = np.sqrt(operator / variances["var_error"]) * drawn[:, 1:].T
        # The readings say nothing of the bias that all the operators share.
        shared = np.sqrt(operator / cells.operators) * normals[1]
        bias = (self._contrasts @ contrasts + shared).T
        return {"mu": cells.origin + cells.centre + mean - shared, "operator_bias": bias}

    def _blocks(self, variances: Mapping[str, Array]) -> Iterator[tuple[slice, Integrated]]:
        step = max(_LEAST_POINTS, _MOST_CELLS // max(self._sums[3].shape))
        for start in range(0, variances["var_error"].size, step):
            rows = slice(start, start + step)
            yield rows, self.integrate({name: x[rows] for name, x in variances.items()})

    @cached_property
    def _sums(self) -> tuple[Array, Array, Array, Array, Array]:
        """The distinct sizes of cells; for each kind of unit, its cells of each size and its count.

        Then sums of products of z = (1, contrasts, cell mean): for each kind, over pairs of a
        unit's cells by their sizes; and for each size, over single cells. Those that serve only
        within a unit are centred on it, so that nothing large has to cancel.
        """
        cells = self.cells
        sizes = np.unique(cells.sizes[cells.filled])
        of_size = (cells.sizes[:, None, :] == sizes[:, None]).astype(float)
        kinds, which, counts = np.unique(
            of_size.sum(axis=2), axis=0, return_inverse=True, return_counts=True
        )

        # A unit with one cell has nothing within it, and must add an exact 0 there.
        within = of_size * (cells.filled.sum(axis=1) > 1)[:, None, None]

        def summed(of_size: Array, first: float, means: Array) -> Array:
            constant = np.column_stack([np.full(cells.operators, first), self._contrasts])
            return np.concatenate([of_size @ constant, of_size @ means[..., None]], axis=2)

        centred = cells.means - cells.unit_means()[:, None]
        pairs = [
            np.einsum("ika,ilb->klab", z[mine], z[mine], optimize=True).ravel()
            for z in (summed(within, 0, centred), summed(of_size, 1, cells.means - cells.centre))
            for mine in (which.ravel() == kind for kind in range(len(kinds)))
        ]
        basis = np.column_stack([np.zeros(cells.operators), self._contrasts])
        singles = np.zeros((sizes.size, cells.operators + 1, cells.operators + 1))
        singles[:, :-1, :-1] = np.einsum("kj,ja,jb->kab", within.sum(axis=0), basis, basis)
        singles[:, -1, :-1] = singles[:, :-1, -1] = (
            np.einsum("ikj,ij->kj", of_size, centred) @ basis
        )
        singles[:, -1, -1] = np.einsum("ikj,ij->k", of_size, centred**2)
        return sizes, kinds, counts, np.array(pairs), singles

    def integrate(self, variances: Mapping[str, Array]) -> Integrated:
        unit, operator, interaction = (
            variances.get(f"var_{source}", 0) / variances["var_error"]
            for source in ("unit", "operator", "interaction")
        )
        sizes, kinds, counts, pairs, singles = self._sums
        n, side = unit.size, self.cells.operators + 1
        w = 1 / (interaction[:, None] + 1 / sizes)  # the precision of a cell mean
        total = w @ kinds.T
        # A unit's precision matrix is (diag w − wwᵀ/total) + wwᵀ/(total · (1 + ρ · total)).
        shares = np.concatenate([-1 / total, 1 / (total * (1 + unit[:, None] * total))], axis=1)
        by_sizes = (shares @ pairs).reshape(n, sizes.size**2, side**2)
        both = (w[:, :, None] * w[:, None, :]).reshape(n, 1, -1)
        gram = (both @ by_sizes).reshape(n, side, side) + np.tensordot(w, singles, 1)
        scale = np.ones((n, side))
        scale[:, 1:-1] = np.sqrt(operator)[:, None]
        gram *= scale[:, :, None] * scale[:, None, :]
        # The operators' prior, and a trace more on the diagonal so that rounding cannot fail it.
        diagonal = np.einsum("naa->na", gram)
        diagonal[:, 1:-1] += 1
        diagonal *= 1 + 1e-14
        # The factor's last row solves the equations. Its corner is raised, to be safely positive.
        of_readings = gram[:, -1, -1].copy()
        gram[:, -1, -1] = 1e300
        whole = np.linalg.cholesky(gram)
        factor, solved = whole[:, :-1, :-1], whole[:, -1, :-1]
        ss = self.cells.ss_within + np.maximum(of_readings - (solved**2).sum(axis=1), 0)
        log_det = np.log1p(unit[:, None] * total) @ counts - np.log(w) @ (counts @ kinds)
        return Integrated(
            ss, log_det + 2 * np.log(np.einsum("naa->na", factor)).sum(axis=1), factor, solved
        )


def _back_substitute(lower: Array, right: Array) -> Array:
    """Solve lowerᵀ x = right for each of many small matrices, which SciPy would take one by one."""
    x = right.copy()
    for j in reversed(range(x.shape[1])):
        x[:, j] /= lower[:, j, j]
        x[:, :j] -= lower[:, j, :j] * x[:, j, None]
    return x
