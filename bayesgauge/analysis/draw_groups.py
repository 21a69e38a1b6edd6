"""ArviZ's groups for a result, kept within a fixed amount of memory."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesgauge.analysis.assessment import Problem
from bayesgauge.analysis.engine import Engine
from bayesgauge.analysis.settings import Stream
from bayesgauge.bayes.draws import Draws
from bayesgauge.bayes.models import Model
from bayesgauge.bayes.posterior import Posterior
from bayesgauge.core import findings
from bayesgauge.core.arrays import as_numbers
from bayesgauge.core.errors import InputError
from bayesgauge.core.findings import Finding
from bayesgauge.core.limits import one_limit
from bayesgauge.core.numerics import Array
from bayesgauge.core.parameters import derive
from bayesgauge.core.study import Readings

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
    problem: Problem, engine: Engine, posterior: Posterior
) -> tuple[dict[str, xr.Dataset], list[Finding]]:
    """The groups that hold draws, for a stack of one."""
    study, rng = problem.study, np.random.default_rng(engine.settings.seed(Stream.GROUPS))
    draws = posterior.as_draws(0, engine.draw_shape, rng)
    factor = problem.limits.ptr_factor(float(study.stats.mean))
    chains, length = shape = draws.values["var_error"].shape
    groups = {"sample_stats": _by_draw(draws.sample_stats, shape)}
    by_draw: ArrayLike | None = factor
    if limit := one_limit([problem.limits]):
        with np.errstate(divide="ignore"):  # PTR is infinite if μ is beyond the limit
            by_draw = np.divide(factor or 1, np.maximum(limit.room(draws.bases["mu"]), 0))
        by_draw = by_draw * limit.room(study.stats.mean)
    variables = _by_draw(derive(draws.bases, by_draw), shape)
    for name, x in draws.values.items():
        if name not in variables and (name != "true_value" or study.data is None):
            named = [*draws.dims.get(name, []), *[None] * x.ndim][: x.ndim - 2]
            dims = [dim or f"{name}_dim_{i}" for i, dim in enumerate(named)]
            labels = {dim: list(known) for dim in dims if (known := draws.coords.get(dim))}
            variables[name] = xr.DataArray(x, labels, (*_SAMPLE, *dims))

    kept = None
    if study.data is not None:
        most = max(MOST_CELLS // (chains * length), 1)
        # A study that does not fit gets a modest sample of its units, not the most possible.
        fits = study.units <= most or not engine.normal
        most = study.units if fits else min(most, _SAMPLED_UNITS)
        kept = Selection.fitting(study.data, most, MOST_CELLS // chains // 10)
        units = {"unit": study.data.labels[kept.units]}
        few = min(length, MOST_CELLS // (chains * kept.rows.size))
        true_value = draws.values.get("true_value")
        if engine.normal:
            drawn = true_value is not None
            true_value = (
                draws.values["true_value"][..., kept.units]
                if drawn
                else _true_values(study.data, kept, draws, rng)
            )
            by_unit = _unit_log_likelihood(study.data, kept, draws)
            groups["log_likelihood"] = _observations(by_unit, "unit", units["unit"])
            replicated = _replicate(
                true_value[:, :few], draws.values["var_error"][:, :few], kept, rng
            )
            groups["posterior_predictive"] = _observations(replicated, "reading", kept.rows)
        elif engine.samples:
            groups |= _from_hooks(problem, engine.model, draws, few, rng)
        if true_value is not None and true_value.shape[2:] == kept.units.shape:
            variables["true_value"] = xr.DataArray(true_value, units, (*_SAMPLE, "unit"))
    groups["posterior"] = variables

    prior = engine.prior_used(problem)
    if prior is not None and prior.sd_unit is not None and prior.sd_error is not None:
        shape = (1, _PRIOR_DRAWS)
        sd_unit, sd_error = prior.sd_unit.draw(rng, shape), prior.sd_error.draw(rng, shape)
        bases = problem.design.with_bases({"var_unit": sd_unit**2, "var_error": sd_error**2})
        groups["prior"] = _by_draw(derive(bases, factor), shape)
        if kept is not None and engine.normal:
            # The prior on μ is flat, so predictions are made at the mean of the study.
            few = min(_PRIOR_DRAWS, MOST_CELLS // kept.rows.size)
            effects = sd_unit[:, :few, None] * rng.standard_normal((1, few, kept.units.size))
            replicated = _replicate(study.stats.mean + effects, sd_error[:, :few] ** 2, kept, rng)
            groups["prior_predictive"] = _observations(replicated, "reading", kept.rows)
    if kept is not None and kept.units.size < study.units:
        return groups, [findings.DrawsTrimmed(kept.units.size, study.units)]
    return groups, []


def _by_draw(values: dict[str, Array], shape: tuple[int, ...]) -> xr.Dataset:
    coords = {dim: np.arange(size) for dim, size in zip(_SAMPLE, shape, strict=True)}
    return xr.Dataset({name: (_SAMPLE, x) for name, x in values.items()}, coords)


def _observations(values: Array, dim: str, labels: Array) -> xr.Dataset:
    coords = {"chain": np.arange(len(values)), "draw": np.arange(values.shape[1]), dim: labels}
    return xr.Dataset({"y": ((*_SAMPLE, dim), values)}, coords)


def _from_hooks(
    problem: Problem, model: Model, draws: Draws, few: int, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """The groups that a model computes for itself. Predictions use the first `few` draws."""
    study, groups = problem.study, {}
    first = {name: x[:, :few] for name, x in draws.values.items()}
    hooks = {"log_likelihood": draws.values, "replicate": first}
    for name, values in hooks.items():
        found = model.hook(name, study, draws=values, resolution=problem.resolution, rng=rng)
        if found is not None:
            array = as_numbers(f"The results of a model's {name}", found)
            if array.shape != (*values["var_error"].shape, study.readings):
                raise InputError(f"A model's {name} must return the axes (chain, draw, reading).")
            group = "posterior_predictive" if name == "replicate" else name
            groups[group] = _observations(array, "reading", np.arange(study.readings))
    return groups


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
