"""ML and REML by a search, for any pattern of gaps and for history."""

import threading
from collections.abc import Sequence
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from bayesgauge.core.data.history import Evidence
from bayesgauge.core.design.cell_likelihood import CellLikelihood
from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.mean_squares import combine, mean_squares, rising
from bayesgauge.core.numerics.arrays import Array

_ONE_AT_A_TIME = threading.Lock()  # since the number of BLAS threads is the whole process's


@cache
def _libraries() -> ThreadpoolController:
    """NumPy and SciPy each have a BLAS, whose idle threads slow the other's sixfold in a search."""
    return ThreadpoolController()


def maximise(cells: Cells, restricted: bool, history: Sequence[Evidence]) -> dict[str, float]:
    """σ²_e profiles out. The search is in t ≥ 0: the log of each stratum over the one below it."""
    from scipy.optimize import minimize  # slow to import, and a balanced study seldom needs it

    table, likelihood = mean_squares(cells), CellLikelihood(cells)
    upper = {source: row for source, row in table.items() if row.below}
    scale = float(table["error"].ms)

    def fit(t: Array) -> tuple[Array, dict[str, Array]]:
        """The deviance and the estimates at each row of t."""
        ratios = {"var_error": np.ones(len(t))}
        for (source, row), step in zip(upper.items(), t.T, strict=True):
            name = f"var_{source}"
            ratios[name] = combine(row.expectation, ratios) * np.expm1(step) / row.expectation[name]
        at = likelihood.integrate(ratios)
        weights = np.linalg.inv(at.factor)[:, :, 0]
        df, ss, log_det = float(cells.readings - restricted), at.ss, at.log_det
        if not restricted:
            log_det = log_det + np.log(
                (weights**2).sum(axis=1) + ratios["var_operator"] / cells.operators
            )
        for piece in history:
            df, variance = df + piece.effective_df, piece.variance(ratios)
            ss = ss + piece.effective_df * piece.mean_square / variance
            log_det = log_det + piece.effective_df * np.log(variance)
        mu = cells.origin + cells.centre + (weights * at.solved).sum(axis=1)
        estimates = {name: ratio * ss / df for name, ratio in ratios.items()}
        return df * np.log(ss / scale) + log_det, {"mu": mu, **estimates}

    # Steps are in standard errors, so that the search is as round in a large study as in a small.
    unit = np.sqrt([2 / row.df for row in upper.values()])

    def with_slope(x: Array, h: float = 1e-4) -> tuple[float, Array]:
        steps = h * np.eye(x.size)
        here, *ahead = fit(unit * np.concatenate([[x], x + steps, x + 2 * steps]))[0]
        near, far = np.reshape(ahead, (2, -1))
        return here, (4 * near - far - 3 * here) / (2 * h)  # one-sided, to stay within the bounds

    squares = rising(table)
    start = np.log([squares[s] / squares[row.below or s] for s, row in upper.items()]) / unit
    options = {"method": "L-BFGS-B", "jac": True, "options": {"ftol": 1e-14, "gtol": 1e-6}}
    bounds = [(0, begin + 30 / size) for begin, size in zip(start, unit, strict=True)]
    # An unbalanced study can have a second mode, with a component at 0.
    starts = [start] + (
        []
        if cells.balanced and not history
        else [start * (i != 0) + (start == 0) for i in 1 - np.eye(start.size)]
    )
    with _ONE_AT_A_TIME, _libraries().limit(limits=1, user_api="blas"):
        fits = [minimize(with_slope, x, bounds=bounds, **options) for x in starts]
    found = min(fits, key=lambda x: x.fun)
    return {name: float(x[0]) for name, x in fit(unit * found.x[None])[1].items()}
