"""Confidence intervals for a study with operators, always from the full model.

The methods are those of Burdick, Borror and Montgomery (2005), "Design and Analysis of Gauge R&R
Studies". In an unbalanced study they are as approximate as its mean squares.
"""

import itertools
from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np

from bayesgauge.classical.intervals import chi2_bounds
from bayesgauge.core.data.limits import OneLimit
from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.mean_squares import MeanSquare, coefficients, combine, mean_squares
from bayesgauge.core.design.squares import MeanSquares, sizes_of, table_of
from bayesgauge.core.design.terms import NESTED, Bounds
from bayesgauge.core.numerics.arrays import Array, in_blocks
from bayesgauge.core.numerics.distributions import (
    SCORES,
    chi2_quantile,
    f_quantile,
    log_inverse_chi2,
    tails,
)
from bayesgauge.core.numerics.points import even_normals

POINTS = 16_384


def exact(squares: MeanSquares, ci_prob: float) -> Bounds:
    error = table_of(squares)["error"]
    return {"var_error": chi2_bounds(error.ss, error.df, ci_prob)}


def mls(squares: MeanSquares, ci_prob: float) -> Bounds:
    """Modified large-sample limits for each variance and, in a crossed study, for ρ."""
    table = table_of(squares)
    found = {name: _mls(table, terms, ci_prob) for name, terms in _sums(squares).items()}
    if sizes_of(squares).design != NESTED:
        return found | {"rho": _mls_of_rho(table, ci_prob)}
    # Here the gauge's sum has a negative term, but the gauge is never better than its repeats.
    low, high = np.maximum(found["var_gauge"], found["var_error"])
    return found | {"var_gauge": (low, high)}


def satterthwaite(squares: MeanSquares, ci_prob: float) -> Bounds:
    """Treat each sum of mean squares as one χ². Undefined unless the sum is positive."""
    table, found = table_of(squares), {}
    for name, terms in _sums(squares).items():
        parts = {source: c * table[source].ms for source, c in terms.items()}
        total = np.asarray(sum(parts.values()))
        total = np.where(total > 0, total, np.nan)
        df = total**2 / sum(part**2 / table[source].df for source, part in parts.items())
        with np.errstate(divide="ignore", over="ignore"):
            found[name] = chi2_bounds(df * total, df, ci_prob)
    return found


def gpq(squares: MeanSquares, ci_prob: float, points: int = POINTS) -> Bounds:
    design, place = sizes_of(squares).design, (points - 1) * np.array(tails(ci_prob))
    before, past = place.astype(int), place % 1
    names = {design.base(name) for name in design.parameters(with_limits=True)} - {"var_error"}

    def limits(block: slice) -> Iterator[tuple[str, Array]]:
        drawn = pivots(squares[block], points)
        for name in names:
            ordered = np.sort(drawn[name])  # which is quicker than NumPy's quantiles
            yield name, ((1 - past) * ordered[:, before] + past * ordered[:, before + 1]).T

    found = in_blocks(lambda block: dict(limits(block)), squares.shape[0], POINTS // points)
    return {name: (low, high) for name, (low, high) in found.items()} | exact(squares, ci_prob)


INTERVALS = {"exact": exact, "mls": mls, "gpq": gpq, "satterthwaite": satterthwaite}


def gpq_against_one_limit(squares: MeanSquares, limit: OneLimit, ci_prob: float) -> Bounds:
    """Limits for the gauge's variances that would give the true PTR if μ were the study's mean."""

    def margins(block: slice) -> dict[str, Array]:
        drawn = pivots(squares[block], POINTS)
        room = OneLimit(limit.value[block], limit.side).room(drawn["mu"].T)
        return {
            name: np.quantile(room / np.sqrt(drawn[name].T), tails(ci_prob)[::-1], axis=0)
            for name in ("var_gauge", "var_gauge_fixed")
        }

    found = {}
    for name, ends in in_blocks(margins, squares.shape[0], 1).items():
        with np.errstate(divide="ignore", invalid="ignore"):
            low, high = (limit.room(squares.mean) / np.maximum(ends, 0)) ** 2
        found[name] = low, high
    return found


def confidence_below(squares: MeanSquares, rho: float) -> Array:
    """The share of the pivots of ρ that are at most `rho`: a generalised p-value."""

    def share(block: slice) -> dict[str, Array]:
        drawn = _of_variances(squares[block], POINTS)[1]
        return {"share": (drawn["var_unit"] <= rho * drawn["var_gauge"]).mean(axis=-1)}

    return in_blocks(share, squares.shape[0], 1)["share"]


def _of_variances(squares: MeanSquares, points: int) -> tuple[dict[str, Array], dict[str, Array]]:
    """The pivots of the expected mean squares, SS/χ², and of the variances."""
    table, sums = table_of(squares), _sums(squares)
    theta = np.array(
        [row.ms[:, None] * _inverse_chi2(row.df, points, i) for i, row in enumerate(table.values())]
    )
    terms = np.array([[each.get(source, 0) for source in table] for each in sums.values()])
    found = dict(zip(sums, np.maximum(np.tensordot(terms, theta, 1), 0), strict=True))
    if sizes_of(squares).design == NESTED:  # or else it could be negative
        found["var_gauge"] = found["var_operator"] + found["var_error"]
    found["var_total"] = found["var_unit"] + found["var_gauge"]
    return dict(zip(table, theta, strict=True)), found


def pivots(squares: MeanSquares, points: int) -> dict[str, Array]:
    """Generalised pivotal quantities for every base, at fixed points that stand in for draws.

    For the study's own operators, the sum of squares is a noncentral χ², which is inverted through
    its square root (Sankaran 1963). Adding noise to the observed effects would count twice the
    noise that they hold already.
    """
    table, cells = table_of(squares), sizes_of(squares)
    *_, z_mean, z_fixed = even_normals(points, len(table) + 2)
    theta, found = _of_variances(squares, points)
    within_operator = combine(coefficients(table, {"var_error": 1, "var_interaction": 1}), theta)

    row = table["operator"]
    size = row.expectation["var_operator"]
    noise, half = theta[row.below or "error"], (row.df - 1) / 2
    root = np.sqrt(np.maximum(row.ss[..., None] / noise - half, 0)) + z_fixed
    noncentrality = np.maximum(np.maximum(root, 0) ** 2 - half, 0)
    found["var_operator_fixed"] = noncentrality * noise / size / row.df
    found["var_gauge_fixed"] = found["var_operator_fixed"] + within_operator

    spread = found["var_unit"] / cells.units + found["var_operator"] / cells.operators
    spread += (
        found.get("var_interaction", 0) / cells.filled.sum() + found["var_error"] / cells.readings
    )
    mean = squares.mean[:, None]
    if not cells.balanced:  # the mean of the cells' means
        mean = mean + cells.unit_means(cells.operator_effects).mean() - cells.centre
    bases = cells.design.with_bases(found | {"mu": mean + np.sqrt(spread) * z_mean})
    return bases | {name: np.minimum(x, 1) for name, x in bases.items() if "_of_" in name}


@lru_cache(maxsize=64)
def _inverse_chi2(df: int, points: int, dimension: int) -> Array:
    scores = even_normals(points, dimension + 1)[dimension]
    return np.asarray(np.exp(np.interp(scores, SCORES, log_inverse_chi2(df))))


def _sums(squares: MeanSquares) -> dict[str, dict[str, float]]:
    """Each variance that is reported, as multiples of the mean squares."""
    return _sums_of(sizes_of(squares))


@lru_cache(maxsize=1)
def _sums_of(cells: Cells) -> dict[str, dict[str, float]]:
    design = cells.design
    parts = {name: [name] for name in design.components}
    parts |= {"var_reproducibility": design.gauge[1:], "var_gauge": design.gauge}
    parts |= {"var_total": design.components}
    return {k: coefficients(mean_squares(cells), dict.fromkeys(x, 1)) for k, x in parts.items()}


def _mls(
    table: Mapping[str, MeanSquare], terms: dict[str, float], ci_prob: float
) -> tuple[Array, Array]:
    """Ting et al. (1990), which is Graybill and Wang (1980) if no term is negative.

    x holds the sizes of the terms. g and h are how far the exact limits of each lie below and above
    it, as fractions of it; the cross terms make a limit exact when just two terms count.
    """
    df = {source: table[source].df for source in terms}
    x = {source: abs(c) * table[source].ms for source, c in terms.items()}
    g = {source: 1 - float(chi2_bounds(n, n, ci_prob)[0]) for source, n in df.items()}
    h = {source: float(chi2_bounds(n, n, ci_prob)[1]) - 1 for source, n in df.items()}
    plus, minus = [s for s in terms if terms[s] > 0], [s for s in terms if terms[s] < 0]
    below = sum((g[i] * x[i]) ** 2 for i in plus) + sum((h[j] * x[j]) ** 2 for j in minus)
    above = sum((h[i] * x[i]) ** 2 for i in plus) + sum((g[j] * x[j]) ** 2 for j in minus)
    for i, j in itertools.product(plus, minus):
        low, high = f_quantile(tails(ci_prob), df[i], df[j])
        below += ((high - 1) ** 2 - (g[i] * high) ** 2 - h[j] ** 2) / high * x[i] * x[j]
        above += ((1 - low) ** 2 - (h[i] * low) ** 2 - g[j] ** 2) / low * x[i] * x[j]
    for i, k in itertools.combinations(plus if minus else (), 2):
        n, ratio = df[i] + df[k], df[i] / df[k]
        together = (1 - float(chi2_bounds(n, n, ci_prob)[0])) ** 2 * n**2 / (df[i] * df[k])
        below += (together - g[i] ** 2 * ratio - g[k] ** 2 / ratio) * x[i] * x[k] / (len(plus) - 1)
    estimate = sum(x[i] for i in plus) - sum(x[j] for j in minus)
    reach = np.sqrt(np.maximum(np.array([below, above]), 0))
    return np.maximum(estimate - reach[0], 0), np.maximum(estimate + reach[1], 0)


def _mls_of_rho(table: Mapping[str, MeanSquare], ci_prob: float) -> tuple[Array, Array]:
    """The estimates of σ²_u and of the gauge's variance, with quantiles on their largest terms."""
    unit, operator = table["unit"], table["operator"]
    levels = np.reshape(tails(ci_prob)[::-1], (2, *[1] * unit.ss.ndim))
    below = table[unit.below or "error"]
    k = unit.df / chi2_quantile(levels, unit.df)
    top = (
        k
        * (unit.ms - f_quantile(levels, unit.df, below.df) * below.ms)
        / unit.expectation["var_unit"]
    )
    gauge = coefficients(table, {"var_error": 1, "var_interaction": 1, "var_operator": 1})
    squares = {source: row.ms for source, row in table.items()}
    squares["operator"] = k * f_quantile(levels, unit.df, operator.df) * operator.ms
    low, high = np.maximum(top / sum(c * squares[source] for source, c in gauge.items()), 0)
    return low, high
