"""ArviZ's groups for a result, kept within a fixed amount of memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from bayesgauge.bayes.draws import Draws
from bayesgauge.bayes.models import ModelSpec
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.design import ONE_WAY
from bayesgauge.core.errors import InputError
from bayesgauge.core.findings import Notice
from bayesgauge.core.numerics import Array
from bayesgauge.core.parameters import derive
from bayesgauge.core.study import Readings, Study

MOST_CELLS = 8_000_000
"""No group holds more numbers than this (64 MB)."""
_SAMPLE = ("chain", "draw")
_PRIOR_DRAWS = 1000
_SAMPLED_UNITS = 200


@dataclass(frozen=True, eq=False)
class Selection:
    """The units, and the readings of those units, that the groups cover."""

    units: Array
    rows: Array
    unit_of_row: Array

    @classmethod
    def fitting(cls, data: Readings, most_units: int, most_rows: int) -> "Selection":
        """Everything if it fits; else evenly spaced units, and their first readings."""
        count = len(data.labels)
        if count <= most_units and data.unit.size <= most_rows:
            return cls(np.arange(count), np.arange(data.unit.size), data.unit)
        units = np.linspace(0, count - 1, min(count, most_units)).round().astype(int)
        chosen = np.zeros(count, dtype=bool)
        chosen[units] = True
        rows = np.flatnonzero(chosen[data.unit])[:most_rows]
        return cls(units, rows, np.searchsorted(units, data.unit[rows]))


def draw_groups(
    study: Study,
    draws: Draws,
    *,
    normal: bool,
    spec: ModelSpec | None,
    prior: Prior | None,
    ptr_factor: float | None,
    resolution: float | None,
    rng: np.random.Generator,
) -> tuple[dict[str, xr.Dataset], list[Notice]]:
    """The groups that hold draws. `normal` says that the normal model's formulas apply."""
    chains, length = draws.values["var_error"].shape
    sample = {"chain": np.arange(chains), "draw": np.arange(length)}
    variables: dict[str, Any] = {
        name: (_SAMPLE, x) for name, x in derive(draws.bases, ptr_factor).items()
    }
    coords: dict[str, Any] = dict(sample)
    for name, x in draws.values.items():
        if name not in variables and (name != "true_value" or study.data is None):
            named = [*draws.dims.get(name, []), *[None] * x.ndim][: x.ndim - 2]
            dims = [dim or f"{name}_dim_{i}" for i, dim in enumerate(named)]
            variables[name] = ((*_SAMPLE, *dims), x)
            coords |= {dim: list(draws.coords[dim]) for dim in dims if draws.coords.get(dim)}
    statistics = draws.sample_stats
    groups = {"sample_stats": xr.Dataset({k: (_SAMPLE, x) for k, x in statistics.items()}, sample)}
    notices, data = [], study.data
    if data is not None:
        most = max(MOST_CELLS // (chains * length), 1)
        # A study that does not fit gets a modest sample of its units, not the most possible.
        most = study.units if study.units <= most or not normal else min(most, _SAMPLED_UNITS)
        kept = Selection.fitting(data, most, MOST_CELLS // chains // 10)
        labels = {"unit": data.labels[kept.units]}
        true_value = draws.values.get("true_value")
        replicated = log_lik = None
        if normal:
            true_value = (
                _true_values(data, kept, draws, rng)
                if true_value is None
                else true_value[..., kept.units]
            )
            log_lik = _unit_log_likelihood(data, kept, draws)
            groups["log_likelihood"] = xr.Dataset(
                {"y": ((*_SAMPLE, "unit"), log_lik)}, sample | labels
            )
        few = min(length, MOST_CELLS // (chains * kept.rows.size))
        if normal and true_value is not None:
            replicated = _replicate(
                true_value[:, :few], draws.values["var_error"][:, :few], kept, rng
            )
        elif spec is not None:
            context = {"draws": draws.values, "resolution": resolution, "rng": rng}
            log_lik = _per_reading(spec.hook("log_likelihood", study, **context), study, draws)
            context["draws"] = {name: x[:, :few] for name, x in draws.values.items()}
            replicated = spec.hook("replicate", study, **context)
            if log_lik is not None:
                groups["log_likelihood"] = _readings(log_lik, np.arange(study.readings))
        if replicated is not None:
            groups["posterior_predictive"] = _readings(np.asarray(replicated), kept.rows)
        if true_value is not None and true_value.shape[2:] == kept.units.shape:
            variables["true_value"] = ((*_SAMPLE, "unit"), true_value)
            coords |= labels
        if kept.units.size < study.units:
            message = (
                f"To save memory, the draws of true values, log likelihood and predictions cover "
                f"{kept.units.size:,} evenly spaced units of the {study.units:,}. All other "
                "results "
                "use every reading. Ask for fewer draws to cover more units."
            )
            notices.append(Notice("draws-trimmed", message))
    groups["posterior"] = xr.Dataset(variables, coords)
    if prior is not None and prior.sd_unit is not None and prior.sd_error is not None:
        shape = (1, _PRIOR_DRAWS)
        sd_unit, sd_error = prior.sd_unit.draw(rng, shape), prior.sd_error.draw(rng, shape)
        values = derive(
            ONE_WAY.with_bases({"var_unit": sd_unit**2, "var_error": sd_error**2}), ptr_factor
        )
        sample = {"chain": np.arange(1), "draw": np.arange(_PRIOR_DRAWS)}
        groups["prior"] = xr.Dataset({name: (_SAMPLE, x) for name, x in values.items()}, sample)
        if data is not None and normal:
            # The prior on μ is flat, so predictions are made at the mean of the study.
            few = min(_PRIOR_DRAWS, MOST_CELLS // kept.rows.size)
            effects = sd_unit[:, :few, None] * rng.standard_normal((1, few, kept.units.size))
            replicated = _replicate(study.stats.mean + effects, sd_error[:, :few] ** 2, kept, rng)
            groups["prior_predictive"] = _readings(replicated, kept.rows)
    return groups, notices


def _readings(values: Array, rows: Array) -> xr.Dataset:
    coords = {
        "chain": np.arange(values.shape[0]),
        "draw": np.arange(values.shape[1]),
        "reading": rows,
    }
    return xr.Dataset({"y": ((*_SAMPLE, "reading"), values)}, coords)


def _per_reading(values: Any, study: Study, draws: Draws) -> Array | None:
    if values is not None and np.shape(values) != (
        *draws.values["var_error"].shape,
        study.readings,
    ):
        raise InputError("A model's log_likelihood must return the axes (chain, draw, reading).")
    return None if values is None else np.asarray(values)


def _components(data: Readings, kept: Selection, draws: Draws) -> tuple[Array, Array, Array]:
    """Each unit's mean less μ, σ²_u, and the error variance of that mean."""
    mu, var_unit, var_error = (draws.values[k][..., None] for k in ("mu", "var_unit", "var_error"))
    return (
        data.unit_means[kept.units] - (mu - data.origin),
        var_unit,
        var_error / data.sizes[kept.units],
    )


def _true_values(data: Readings, kept: Selection, draws: Draws, rng: np.random.Generator) -> Array:
    """Draws from the normal conditional of each unit's true value."""
    deviation, var_unit, noise = _components(data, kept, draws)
    trust = var_unit / (var_unit + noise)
    effects = trust * deviation + np.sqrt(trust * noise) * rng.standard_normal(trust.shape)
    return np.asarray(draws.values["mu"][..., None] + effects)


def _unit_log_likelihood(data: Readings, kept: Selection, draws: Draws) -> Array:
    """The log density of each unit's readings with its effect integrated out, as LOO needs."""
    deviation, var_unit, noise = _components(data, kept, draws)
    n, var_error = data.sizes[kept.units], draws.values["var_error"][..., None]
    squares = data.squares[kept.units]
    within = (n - 1) * np.log(2 * np.pi * var_error) + squares / var_error + np.log(n)
    variance = var_unit + noise
    return np.asarray(-(within + np.log(2 * np.pi * variance) + deviation**2 / variance) / 2)


def _replicate(
    true_value: Array, var_error: Array, kept: Selection, rng: np.random.Generator
) -> Array:
    values = rng.standard_normal((*var_error.shape, kept.rows.size))
    values *= np.sqrt(var_error)[..., None]
    values += true_value[..., kept.unit_of_row]
    return values
