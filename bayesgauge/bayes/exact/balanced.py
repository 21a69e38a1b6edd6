"""The reference posteriors of many balanced studies with operators at once.

Each expected mean square is SS/χ², cut at the one below it. It is drawn above that one by
inversion, at fixed points, and each point is weighted by the chance of lying above.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.bayes.densities import weigh_evidence
from bayesgauge.bayes.exact.proposals import Source
from bayesgauge.bayes.exact.strata import Drawn, draw_strata
from bayesgauge.bayes.exact.weighted import WeightedPosterior
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.data.history import Evidence
from bayesgauge.core.design.mean_squares import MeanSquare, combine
from bayesgauge.core.design.squares import MeanSquares, sizes_of, table_of
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import chi2_quantile
from bayesgauge.core.numerics.points import even_normals

POINTS = 2048
_ENOUGH = 0.1  # of the points' worth, below which a study goes to the general engine


class BalancedPosteriors:
    """`Marginals` for a stack. Arrays have the axes (study, point)."""

    def __init__(
        self, squares: MeanSquares, history: Sequence[Evidence] = (), points: int = POINTS
    ) -> None:
        values, log_weights, beyond = draw_tables(table_of(squares), history, points)
        self._weights = special.softmax(log_weights, axis=1)
        values["var_operator_fixed"] = variance_of_biases(table_of(squares), values)
        values["mu"] = _mean(squares, values)
        design = sizes_of(squares).design
        enough = 1 / np.square(self._weights).sum(axis=1) > _ENOUGH * points
        enough &= (self._weights * beyond).sum(axis=1) < 1e-3
        for i in np.flatnonzero(~enough).tolist():
            own = WeightedPosterior(squares[i : i + 1], Prior(), [x[i : i + 1] for x in history])
            drawn = own.as_draws(0, (1, points), np.random.default_rng(0)).bases
            for name, array in values.items():
                array[i] = drawn[name][0]
            self._weights[i] = 1 / points
        self._bases = design.with_bases(values)

    def cdf(self, base: str, value: ArrayLike) -> Array:
        below = self._bases[base] <= np.asarray(value)[..., None]
        return np.asarray((self._weights * below).sum(axis=-1))

    def quantiles(self, base: str, probabilities: ArrayLike) -> Array:
        order = np.argsort(self._bases[base], axis=1)
        values, weights = (
            np.take_along_axis(x, order, 1) for x in (self._bases[base], self._weights)
        )
        middles, p = weights.cumsum(axis=1) - weights / 2, np.asarray(probabilities, dtype=float)
        return np.column_stack([np.interp(p, *row) for row in zip(middles, values, strict=True)])


def draw_tables(table: Mapping[str, MeanSquare], history: Sequence[Evidence], points: int) -> Drawn:
    """Points for each study in the table. `log_room` is their log weight, history included."""
    sources = {name: Source.of_mean_square({}, 1.0, row.df) for name, row in table.items()}
    scales = {name: np.log(np.maximum(row.ms, 1e-300))[:, None] for name, row in table.items()}
    values, log_weights, beyond = draw_strata(table, sources, scales, points)
    for piece in history:
        log_weights += weigh_evidence(piece[:, None], np.log(piece.variance(values)))[0]
    return Drawn(values, log_weights, beyond)


def variance_of_biases(table: Mapping[str, MeanSquare], values: Mapping[str, Array]) -> Array:
    """At each point, the sample variance of the operators' biases, which is a noncentral χ²."""
    row, operator = table["operator"], values["var_operator"]
    *_, z_bias, z_rest = even_normals(operator.shape[-1], len(table) + 3)
    size = row.expectation["var_operator"]
    trust = np.minimum(size * operator / combine(row.expectation, values), 1)
    spread = operator * (1 - trust)
    along = trust * np.sqrt(row.ss / size)[:, None] + np.sqrt(spread) * z_bias
    across = spread * chi2_quantile(special.ndtr(z_rest), row.df - 1) if row.df > 1 else 0
    return np.asarray((along**2 + across) / row.df)


def _mean(squares: MeanSquares, values: Mapping[str, Array]) -> Array:
    table, cells, operator = table_of(squares), sizes_of(squares), values["var_operator"]
    z = even_normals(operator.shape[-1], len(table) + 3)[len(table)]
    of_units = combine(table["unit"].expectation, values) / cells.readings
    return np.asarray(squares.mean[:, None] + np.sqrt(of_units + operator / cells.operators) * z)
