"""Point estimators of the variance components, for a stack of studies with operators."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import TypeAlias

import numpy as np

from bayesgauge.classical.operators.likelihood import maximise
from bayesgauge.classical.significance import f_test
from bayesgauge.core.data.history import Evidence
from bayesgauge.core.design.mean_squares import coefficients, reference_strata
from bayesgauge.core.design.squares import MeanSquares, cells_of, sizes_of, table_of
from bayesgauge.core.numerics.arrays import Array

Estimates: TypeAlias = dict[str, Array]


def anova(squares: MeanSquares) -> Estimates:
    """Equate the mean squares to their expectations. A component can come out negative."""
    return _solve(squares, squares.ms)


def nanova(squares: MeanSquares) -> Estimates:
    """ANOVA in which a mean square that is below the one under it is pooled with that one."""
    return _likeliest(squares, of_mean={})


def aiag(squares: MeanSquares, alpha: float) -> Estimates:
    """As Minitab: drop an interaction whose p is `alpha` or more, and cut each component at 0."""
    if not squares.balanced:
        return {}
    table, used = table_of(squares), squares.ms
    if "interaction" in table:
        dropped = f_test(table, "interaction").p_value >= alpha
        pooled = (table["error"].ss + table["interaction"].ss) / (
            squares.df["error"] + squares.df["interaction"]
        )
        used |= {
            source: np.where(dropped, pooled, used[source]) for source in ("error", "interaction")
        }
    return {k: x if k == "mu" else np.maximum(x, 0) for k, x in _solve(squares, used).items()}


def reml(squares: MeanSquares, history: Sequence[Evidence] = ()) -> Estimates:
    """Restricted maximum likelihood, with each piece of any `history` taken to hold."""
    return nanova(squares) if squares.balanced and not history else _search(squares, True, history)


def ml(squares: MeanSquares) -> Estimates:
    if not squares.balanced:
        return _search(squares, False, ())
    strata = reference_strata(sizes_of(squares)).values()
    every_component = {name: size for stratum in strata for name, size in stratum.items()}
    return _likeliest(squares, coefficients(table_of(squares), every_component))


ESTIMATORS: dict[str, Callable[[MeanSquares], Estimates]] = {
    "anova": anova,
    "nanova": nanova,
    "reml": reml,
    "ml": ml,
}


def _likeliest(squares: MeanSquares, of_mean: Mapping[str, float]) -> Estimates:
    """Of the ways to pool that leave no component negative, the likeliest is the maximum.

    −2 log L = Σ (df log θ + SS/θ) + log τ, where τ = Σ c θ is N times the variance of the mean, and
    `of_mean` has each c. The restricted likelihood lacks that term. Given τ, each θ solves a
    quadratic, and the two steps in turn converge quickly.
    """
    table = table_of(squares)
    joined = _poolings(tuple((source, row.below) for source, row in table.items()))
    ss = np.moveaxis(np.array([row.ss for row in table.values()]), 0, -1)[..., None, :]
    df = np.array([row.df for row in table.values()])
    c = np.array([of_mean.get(source, 0.0) for source in table])
    # Each has the axes (..., pooling, source).
    pooled_ss, pooled_df, pooled_c = (joined * ss[..., None, :]).sum(-1), joined @ df, joined @ c
    theta, log_tau = pooled_ss / pooled_df, np.zeros(())
    with np.errstate(invalid="ignore", divide="ignore"):
        for _ in range(200 if of_mean else 0):
            tau = np.maximum(theta @ c, theta.max(axis=-1))[..., None]  # as it is in any valid fit
            root = np.sqrt(np.maximum(pooled_df**2 + 4 * pooled_c * pooled_ss / tau, 0))
            theta, before = 2 * pooled_ss / (pooled_df + root), theta
            if not (np.abs(theta - before) > 1e-11 * theta).any():
                break
        log_tau = np.log(theta @ c) if of_mean else log_tau
        deviance = (df * np.log(theta) + np.where(ss > 0, ss / theta, 0)).sum(axis=-1) + log_tau
    below = [list(table).index(row.below or source) for source, row in table.items()]
    best = np.where((theta >= theta[..., below]).all(axis=-1), deviance, np.inf).argmin(axis=-1)
    chosen = np.take_along_axis(theta, best[..., None, None], axis=-2)[..., 0, :]
    return _solve(squares, dict(zip(table, np.moveaxis(chosen, -1, 0), strict=True)))


@cache
def _poolings(rows: tuple[tuple[str, str | None], ...]) -> Array:
    """For each set of sources that join those below them, which pairs of sources are together."""
    found = []
    for joins in itertools.product((False, True), repeat=len(rows) - 1):
        group: dict[str, str] = {}
        for (source, below), pooled in zip(rows, (False, *joins), strict=True):
            group[source] = group[below] if below and pooled else source
        found.append([[one == other for one in group.values()] for other in group.values()])
    return np.array(found, dtype=float)


def _solve(squares: MeanSquares, theta: Mapping[str, Array]) -> Estimates:
    found = {"mu": squares.mean}
    for source, row in table_of(squares).items():
        name, below = f"var_{source}", theta[row.below] if row.below else 0
        found[name] = (theta[source] - below) / row.expectation[name]
    return found


def _search(squares: MeanSquares, restricted: bool, history: Sequence[Evidence]) -> Estimates:
    fits = [
        maximise(cells_of(squares, i), restricted, [piece[i] for piece in history])
        for i in range(squares.shape[0])
    ]
    return {name: np.array([fit[name] for fit in fits]) for name in fits[0]}
