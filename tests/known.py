"""Data with known answers, and slow but obvious ways to compute others."""

import operator
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bayesgauge as bg

# Tests that sample the same model share a worker, so that it is compiled once.
ONE_WAY = pytest.mark.xdist_group("one-way")

FIXTURES = Path(__file__).parent / "fixtures"
SAVED = sorted(FIXTURES.glob("format1_*.nc"))

# Devore (2000), by way of R's nlme.
RAIL = [[55, 53, 54], [26, 37, 32], [78, 91, 85], [92, 100, 96], [49, 51, 50], [80, 85, 83]]
# Davies and Goldsmith (1972), by way of R's lme4.
DYESTUFF = [
    [1545, 1440, 1440, 1520, 1580],
    [1540, 1555, 1490, 1560, 1495],
    [1595, 1550, 1605, 1510, 1560],
    [1445, 1440, 1595, 1465, 1545],
    [1595, 1630, 1515, 1635, 1625],
    [1520, 1455, 1450, 1480, 1445],
]
# Box and Tiao (1973), by way of lme4. Its ANOVA estimate of σ²_u is negative.
DYESTUFF2 = [
    [7.298, 3.846, 2.434, 9.566, 7.99],
    [5.22, 6.556, 0.608, 11.788, -0.892],
    [0.11, 10.386, 13.434, 5.51, 8.166],
    [2.212, 4.852, 7.092, 9.288, 4.98],
    [0.282, 9.014, 4.458, 9.446, 7.198],
    [1.722, 4.782, 8.106, 0.758, 3.758],
]
RAGGED = [[55, 53], [26, 37, 32], [78], [92, 100, 96, 95], [49, 51, 50], [80, 85]]


def readings(units=10, replicates=3, rho=25.0, seed=0):
    rng = np.random.default_rng(seed)
    return (
        50 + rho**0.5 * rng.standard_normal((units, 1)) + rng.standard_normal((units, replicates))
    )


def simulated(*args, **kwargs):
    return bg.Study.from_array(readings(*args, **kwargs))


def stack(sizes, var_unit, var_error, count, seed=0):
    """Many studies with true mean 0, made reading by reading."""
    rng = np.random.default_rng(seed)
    units = [
        var_unit**0.5 * rng.standard_normal((count, 1))
        + var_error**0.5 * rng.standard_normal((count, n))
        for n in sizes
    ]
    within = sum(((y - y.mean(axis=1, keepdims=True)) ** 2).sum(axis=1) for y in units)
    return bg.Stats.from_unit_means(
        np.array(sizes), np.column_stack([y.mean(axis=1) for y in units]), within
    )


def write_long(path, rows, header="Part,Reading"):
    lines = [f"P{i},{value}" for i, row in enumerate(rows, 1) for value in row]
    path.write_text("\n".join([header, *lines, ""]), encoding="utf-8")
    return path


def dense_log_likelihood(rows, mu, var_unit, var_error):
    covariances = [var_unit + var_error * np.eye(len(row)) for row in rows]
    return sum(
        stats.multivariate_normal(np.full(len(row), mu), c).logpdf(row)
        for row, c in zip(rows, covariances, strict=True)
    )


def brute_posterior(rows, log_prior, unit_range, error_range, points=700):
    """Grids of (σ²_u, σ²_e) and their posterior mass. `log_prior` is a density of the variances."""
    u, e = np.meshgrid(np.geomspace(*unit_range, points), np.geomspace(*error_range, points + 1))
    # Staggering the rows keeps σ²_u + σ²_e from bunching at a few values.
    u = u * (u[0, 1] / u[0, 0]) ** (np.arange(points + 1)[:, None] * 0.618034 % 1)
    variances = np.array([u + e / len(row) for row in rows])
    means = np.array([np.mean(row) for row in rows])[:, None, None]
    precision = (1 / variances).sum(axis=0)
    centre = (means / variances).sum(axis=0) / precision
    log_mass = (
        stats.norm.logpdf(means, centre, np.sqrt(variances)).sum(axis=0) - np.log(precision) / 2
    )
    for row in rows:
        log_mass -= (len(row) - 1) / 2 * np.log(e) + len(row) * np.var(row) / (2 * e)
    log_mass += log_prior(u, e) + np.log(u * e)
    mass = np.exp(log_mass - log_mass.max())
    return u, e, mass / mass.sum()


def weighted_quantiles(values, mass, probabilities):
    distinct, which = np.unique(values, return_inverse=True)
    weights = np.bincount(which.ravel(), mass.ravel())
    return np.interp(probabilities, weights.cumsum() - weights / 2, distinct)


def binomial_error(p, n):
    """Four standard errors of a share."""
    return 4 * np.sqrt(p * (1 - p) / n)


def codes(result):
    return [notice.code for notice in result.warnings]


def estimate(result, parameter, estimator):
    return result.table["estimate"].sel(parameter=parameter, estimator=estimator).item()


def interval(result, parameter, method):
    return result.table["interval"].sel({"parameter": parameter, "method": method}).values


def differences(found, expected, where=""):
    """Where two JSON values differ, by more than libraries do from one release to the next."""
    if isinstance(found, dict) and isinstance(expected, dict) and list(found) == list(expected):
        return [
            d for key in found for d in differences(found[key], expected[key], f"{where}.{key}")
        ]
    if isinstance(found, list) and isinstance(expected, list) and len(found) == len(expected):
        pairs = enumerate(zip(found, expected, strict=True))
        return [d for i, pair in pairs for d in differences(*pair, f"{where}[{i}]")]
    close = pytest.approx(expected, rel=1e-6, abs=1e-12) if type(expected) is float else expected
    same = type(found) is type(expected) and found == close
    return [] if same else [f"{where}: {found!r} is not {expected!r}"]


def holds(new, old, same=operator.eq):
    """Whether the JSON value `new` has all that `old` has. Sentences are free to change."""
    if isinstance(old, dict):
        worded = ("sentence", "disagreement")
        return all(k in new and (k in worded or holds(new[k], x, same)) for k, x in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(
            holds(*pair, same) for pair in zip(new, old, strict=True)
        )
    return same(new, old)


def gauge(pct_rr, units=30, **options):
    rho = (100 / pct_rr) ** 2 - 1
    return bg.compare(bg.Study.from_anova(units, 3, 1 + 3 * rho, 1, 10), engine="exact", **options)


def crossed_readings(shape=(10, 3, 3), sds=(5, 1, 0.5, 1), seed=0, missing=0.0):
    """With the axes (unit, operator, trial). `sds` are of unit, operator, interaction and error."""
    rng, (p, o, _) = np.random.default_rng(seed), shape
    axes = [(p, 1, 1), (o, 1), (p, o, 1), shape]
    values = 50 + sum(sd * rng.standard_normal(n) for sd, n in zip(sds, axes, strict=True))
    return np.where(rng.random(shape) < missing, np.nan, values)


def with_operators(design="crossed", **options):
    """A study of each kind: "crossed", "gaps", "no repeats", "nested" or "nested gaps"."""
    shape = {"no repeats": (8, 3, 1)}.get(design, (6, 3, 2))
    sds = (0, 1, 5, 1) if "nested" in design else (5, 1, 0.5, 1)
    values = crossed_readings(shape, sds, missing=0.3 * ("gaps" in design), **options)
    return bg.Study.from_array(
        values, design="nested" if "nested" in design else "auto", operators="ABC"
    )


DESIGNS = ["crossed", "gaps", "no repeats", "nested", "nested gaps"]


def dense_covariance(study, variances, rows=slice(None)):
    """Of the readings of a study with operators, from the definition of the model."""
    unit, operator = (x[rows][:, None] == x[rows] for x in (study.data.unit, study.data.operator))
    shared = {
        "unit": unit,
        "operator": operator,
        "interaction": unit & operator,
        "error": np.eye(len(unit)),
    }
    return sum(variances.get(f"var_{name}", 0) * x for name, x in shared.items())


def dense_deviance(study, variances, restricted):
    covariance, y = dense_covariance(study, variances), study.data.values
    weights = np.linalg.solve(covariance, np.ones(y.size))
    mean = np.full(y.size, weights @ y / weights.sum())
    return -2 * stats.multivariate_normal(mean, covariance).logpdf(y) + restricted * np.log(
        weights.sum()
    )
