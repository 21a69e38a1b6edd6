"""Errors with outliers: y_ij ~ StudentT(ν, t_i, s), with ν − 1 ~ Gamma(2, rate 0.1).

t_i is the unit's true value, plus any operator's bias and interaction, all of them normal.

Here `sd_error` is the half-width that holds 68.3% of the errors, as σ does for a normal. It
describes the gauge's ordinary readings. It is not the standard deviation of all errors, which
outliers make larger and which is infinite for ν ≤ 2.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
from scipy import stats

import bayesgauge as bg

DISCOUNTED = 0.25
"""A reading is reported when it has less than this share of an ordinary reading's weight."""


def t_scale(var_error: Any, nu: Any) -> Any:
    """The s that goes with `sd_error`, by Fisher's series for the t quantile at z = 1."""
    return var_error**0.5 / (1 + 1 / (2 * nu) + 1 / (4 * nu**2) + 1 / (16 * nu**3))


def build(study: bg.Study, prior: bg.Prior, history: Sequence[bg.Evidence]) -> pm.Model:
    scaffold = bg.Scaffold(study, prior, history)
    _refuse_ties(study.require_data().by_cell.unit, scaffold.readings)
    with pm.Model(coords=scaffold.coords) as model:
        variances = scaffold.components()
        expected = scaffold.expected_readings(variances)
        nu = pm.Deterministic("nu", 1 + pm.Gamma("z_nu", alpha=2, beta=0.1))
        pm.StudentT(
            "y",
            nu=nu,
            mu=expected,
            sigma=t_scale(variances["var_error"], nu),
            observed=pm.Data("readings", scaffold.readings),
        )
    return model


def log_likelihood(study: bg.Study, draws: dict[str, np.ndarray]) -> np.ndarray:
    nu, centre, scale = _per_reading(study, draws)
    return np.asarray(stats.t.logpdf(study.require_data().values, nu, centre, scale))


def replicate(
    study: bg.Study, draws: dict[str, np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    nu, centre, scale = _per_reading(study, draws)
    return np.asarray(centre + scale * rng.standard_t(nu, centre.shape))


def describe(study: bg.Study, draws: dict[str, np.ndarray]) -> list[bg.Notice]:
    data = study.require_data()
    nu, centre, scale = _per_reading(study, draws)
    weight = ((nu + 1) / (nu + ((data.values - centre) / scale) ** 2)).mean(axis=(0, 1))
    low = [i for i in np.argsort(weight) if weight[i] < DISCOUNTED]
    if not low:
        return []
    listed = "; ".join(f"{data.describe(i)}, weight {weight[i]:.2f}" for i in low[:10])
    message = (
        f"The student-t model discounts {len(low)} of {study.readings} readings ({listed}). "
        "σ_ε is then the half-width that holds 68% of the errors, so it leaves out faults like "
        "these. Find their cause before you accept the gauge."
    )
    return [bg.Notice("readings-discounted", message)]


def _per_reading(
    study: bg.Study, draws: dict[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    nu = draws["nu"][..., None]
    centre = study.require_data().expected(draws)
    return nu, centre, t_scale(draws["var_error"][..., None], nu)


def _refuse_ties(unit: np.ndarray, readings: np.ndarray) -> None:
    """With too many ties the likelihood grows without bound as the scale goes to 0."""
    cells, counts = np.unique(np.column_stack([unit, readings]), axis=0, return_counts=True)
    commonest = np.zeros(unit.max() + 1)
    np.maximum.at(commonest, cells[:, 0].astype(int), counts)
    ties = (commonest - 1).sum()
    if ties and ties >= readings.size - commonest.sum():
        raise bg.InputError(
            "Half or more of the repeats tie, so the student-t model would call the gauge perfect "
            "and every other reading an outlier. Use the rounded model (--model rounded)."
        )
