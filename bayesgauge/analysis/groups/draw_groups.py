"""ArviZ's groups for a result, kept within a fixed amount of memory."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesgauge.analysis.assessment import Problem
from bayesgauge.analysis.fitting.engine import Engine
from bayesgauge.analysis.groups.model_variables import model_variables
from bayesgauge.analysis.groups.normal_effects import NormalEffects, Selection, prior_readings
from bayesgauge.analysis.settings import Stream
from bayesgauge.bayes.draws import Diagnostics, Draws
from bayesgauge.bayes.models import Model
from bayesgauge.bayes.posterior import Posterior
from bayesgauge.core import findings
from bayesgauge.core.data.limits import one_limit
from bayesgauge.core.data.study import Study
from bayesgauge.core.errors import InputError
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.user_arrays import as_numbers

MOST_CELLS = 8_000_000
"""No group holds more numbers than this (64 MB)."""
_SAMPLE = ("chain", "draw")
_PRIOR_DRAWS = 1000
_SAMPLED_UNITS = 200


def check_size(problem: Problem, engine: Engine, diagnostics: Diagnostics) -> list[Finding]:
    """Whether the groups will leave units out, which is known before they are made."""
    units = problem.study.units
    kept = _most_units(problem.study, engine, diagnostics.chains * diagnostics.draws)
    return [findings.DrawsTrimmed(kept, units)] if problem.study.data and kept < units else []


def _most_units(study: Study, engine: Engine, draws: int) -> int:
    """A study that does not fit gets a modest sample of its units, not the most possible."""
    most = max(MOST_CELLS // (draws * study.operators), 1)
    return study.units if study.units <= most or not engine.normal else min(most, _SAMPLED_UNITS)


def draw_groups(problem: Problem, engine: Engine, posterior: Posterior) -> dict[str, xr.Dataset]:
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
    variables = _by_draw(problem.design.derive(draws.bases, by_draw), shape)
    own = model_variables(problem, draws)
    if study.data and study.data.cells and "operator_bias" in draws.values:
        if draws.values["operator_bias"].shape[2:] != (study.operators,):
            raise InputError(
                f"operator_bias must have a value for each of the {study.operators} operators."
            )
        who = {"operator": study.data.operator_labels}
        variables["operator_bias"] = xr.DataArray(
            own.effects["operator_bias"], who, (*_SAMPLE, "operator")
        )
    variables.update(own.labelled())

    kept = None
    if study.data is not None:
        most = _most_units(study, engine, chains * length)
        kept = Selection.fitting(study.data, most, MOST_CELLS // chains // 10)
        units = {"unit": study.data.labels[kept.units]}
        few = min(length, MOST_CELLS // (chains * kept.rows.size))
        true_value = own.effects.get("true_value")
        if engine.normal:
            effects = NormalEffects(study.data, kept, draws.values)
            true_value = effects.true_values(rng)
            groups["log_likelihood"] = _observations(
                effects.log_likelihood(), "unit", units["unit"]
            )
            replicated = effects.replicate(true_value, few, rng)
            groups["posterior_predictive"] = _observations(replicated, "reading", kept.rows)
        elif engine.samples:
            groups |= _from_hooks(problem, engine.model, draws, few, rng)
        if true_value is not None and true_value.shape[2:] == kept.units.shape:
            variables["true_value"] = xr.DataArray(true_value, units, (*_SAMPLE, "unit"))
    groups["posterior"] = variables

    prior = engine.prior_used(problem)
    if prior is not None and prior.proper:
        shape = (1, _PRIOR_DRAWS)
        variances = {
            f"var{name[2:]}": sd.draw(rng, shape) ** 2 for name, sd in prior.sds.items() if sd
        }
        groups["prior"] = _by_draw(problem.design.derive(variances, factor), shape)
        if kept is not None and engine.normal:
            few = min(
                _PRIOR_DRAWS, MOST_CELLS // max(kept.rows.size, kept.units.size * study.operators)
            )
            replicated = prior_readings(
                study, kept, {k: x[:, :few] for k, x in variances.items()}, rng
            )
            groups["prior_predictive"] = _observations(replicated, "reading", kept.rows)
    return groups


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
