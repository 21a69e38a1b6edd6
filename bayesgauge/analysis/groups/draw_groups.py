"""ArviZ's groups for a result, kept within a fixed amount of memory."""

import math

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesgauge.analysis.assessment import Problem
from bayesgauge.analysis.fitting.engine import Engine
from bayesgauge.analysis.groups.block_effects import (
    BlockEffects,
    ByBlock,
    block_factor,
    blocking_by,
    blocks_of,
    readings_from_prior,
)
from bayesgauge.analysis.groups.model_variables import ModelVariables, model_variables
from bayesgauge.analysis.groups.normal_effects import NormalEffects, Selection, prior_readings
from bayesgauge.analysis.settings import Stream
from bayesgauge.bayes.draws import Diagnostics, Draws
from bayesgauge.bayes.models import Model
from bayesgauge.bayes.posterior import Posterior
from bayesgauge.bayes.priors import Prior
from bayesgauge.core import findings
from bayesgauge.core.data.limits import one_limit
from bayesgauge.core.data.readings import Readings
from bayesgauge.core.design.grid import fits_grid
from bayesgauge.core.design.parameters import parameters_of
from bayesgauge.core.design.size_limits import share_of_most_work
from bayesgauge.core.errors import InputError
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.user_arrays import as_numbers

MOST_CELLS = 8_000_000
"""No group holds more numbers than this (64 MB)."""
_SAMPLE = ("chain", "draw")
_PRIOR_DRAWS = 1000
_SAMPLED_UNITS = 200
# With further factors, a unit's cells cost time and not memory, so this many count as one number.
_CELLS_FOR_A_NUMBER = 16


def check_size(problem: Problem, engine: Engine, diagnostics: Diagnostics) -> list[Finding]:
    """Warn if the groups will leave units out, which is known before they are made.

    Here and below, the levels of the `block_factor` stand for the units of a study that has none.
    """
    if (data := problem.study.data) is None:
        return []
    units = len(blocks_of(data).labels)
    kept = _most_units(data, engine, diagnostics.chains * diagnostics.draws)
    if engine.normal and not _effects_are_affordable(data):
        kept = 0
    factor = block_factor(data)
    called = "parts" if factor == "unit" else f"levels of {factor}"
    return [findings.DrawsTrimmed(kept, units, called)] if kept < units else []


def _most_units(data: Readings, engine: Engine, draws: int) -> int:
    """A study that does not fit gets a modest sample of its units, not the most possible."""
    units = len(blocks_of(data).labels)
    if fits_grid(data.design):
        numbers_for_a_unit = max(len(data.operator_labels), 1)
    else:
        numbers_for_a_unit = math.ceil(data.cells.arrangement.cells / units / _CELLS_FOR_A_NUMBER)
    most = max(MOST_CELLS // (draws * numbers_for_a_unit), 1)
    return units if units <= most or not engine.normal else min(most, _SAMPLED_UNITS)


def _effects_are_affordable(data: Readings) -> bool:
    """Even a balanced study needs equations for its shared effects, and they can be too many."""
    return fits_grid(data.design) or share_of_most_work(blocking_by(data, block_factor(data))) <= 1


def draw_groups(problem: Problem, engine: Engine, posterior: Posterior) -> dict[str, xr.Dataset]:
    """Return the groups that hold draws, for a stack of one."""
    study, rng = problem.study, np.random.default_rng(engine.settings.seed(Stream.GROUPS))
    draws = posterior.as_draws(0, engine.draw_shape, rng)
    chains, length = shape = draws.values["var_error"].shape
    of_model = model_variables(problem, draws)
    groups = {"sample_stats": _by_draw(draws.sample_stats, shape)}

    parameters = parameters_of(problem.design).derive(draws.bases, _ptr_factor(problem, draws))
    variables = _by_draw(parameters, shape)
    variables.update(_biases(problem, draws, of_model))
    variables.update(of_model.labelled())

    kept_for_normal_model = None
    if (data := study.data) is not None:
        factor, most_units = block_factor(data), _most_units(data, engine, chains * length)
        blocks = blocks_of(data)
        kept = Selection.of_factor(blocks, most_units, MOST_CELLS // chains // 10)
        unit_labels = blocks.labels[kept.units]
        predictions = min(length, MOST_CELLS // (chains * kept.rows.size))
        true_value = of_model.effects.get("true_value")
        if engine.normal and "mu" in draws.values:
            kept_for_normal_model = kept
            if _effects_are_affordable(data):
                by_unit = _under_normal_model(data, kept, draws, predictions, rng)
                true_value, log_likelihood, replicated = by_unit
                groups["log_likelihood"] = _observations(log_likelihood, factor, unit_labels)
                groups["posterior_predictive"] = _observations(replicated, "reading", kept.rows)
        elif engine.samples:
            groups |= _from_hooks(problem, engine.model, draws, predictions, rng)
        if factor == "unit" and true_value is not None and true_value.shape[2:] == kept.units.shape:
            dims = (*_SAMPLE, "unit")
            variables["true_value"] = xr.DataArray(true_value, {"unit": unit_labels}, dims)
    groups["posterior"] = variables

    prior = engine.prior_used(problem)
    if prior is not None and prior.proper:
        groups |= _prior_groups(problem, prior, kept_for_normal_model, rng)
    return groups


def _under_normal_model(
    data: Readings, kept: Selection, draws: Draws, predictions: int, rng: np.random.Generator
) -> ByBlock:
    if not fits_grid(data.design):
        return BlockEffects(data, kept).draw(draws.values, predictions, rng)
    effects = NormalEffects(data, kept, draws.values)
    true_value = effects.true_values(rng)
    replicated = effects.replicate(true_value, predictions, rng)
    return ByBlock(true_value, effects.log_likelihood(), replicated)


def _ptr_factor(problem: Problem, draws: Draws) -> ArrayLike | None:
    """Return κ/tolerance. With one limit the tolerance depends on μ, and so on the draw."""
    mean = problem.study.stats.mean
    at_mean = problem.limits.ptr_factor(float(mean))
    limit = one_limit([problem.limits])
    if not limit or "mu" not in draws.bases:
        return at_mean
    room = np.maximum(limit.room(draws.bases["mu"]), 0)
    with np.errstate(divide="ignore"):  # PTR is infinite if μ is beyond the limit
        return np.asarray(np.divide(at_mean or 1, room) * limit.room(mean))


def _biases(problem: Problem, draws: Draws, of_model: ModelVariables) -> dict[str, xr.DataArray]:
    """Label the draws of each operator's bias, and those of any other fixable term."""
    data = problem.study.data
    biases = {}
    for term in problem.design.fixable:
        if data is None or term.bias not in draws.values:
            continue
        labels = data.factors[term.name].labels
        if term.bias not in of_model.effects:
            raise InputError(
                f"{term.bias} must have a value for each of the {len(labels)} {term.name}s."
            )
        dims = (*_SAMPLE, term.name)
        biases[term.bias] = xr.DataArray(of_model.effects[term.bias], {term.name: labels}, dims)
    return biases


def _prior_groups(
    problem: Problem, prior: Prior, kept: Selection | None, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """Return draws from a proper prior, and the `kept` readings as the normal model makes them."""
    study, shape = problem.study, (1, _PRIOR_DRAWS)
    variances = {
        name.replace("sd_", "var_", 1): sd.draw(rng, shape) ** 2
        for name, sd in prior.sds.items()
        if sd is not None
    }
    ptr_factor = problem.limits.ptr_factor(float(study.stats.mean))
    groups = {"prior": _by_draw(parameters_of(problem.design).derive(variances, ptr_factor), shape)}
    if kept is not None:
        cells_in_a_draw = max(kept.rows.size, kept.units.size * study.operators)
        predictions = min(_PRIOR_DRAWS, MOST_CELLS // cells_in_a_draw)
        first_draws = {name: values[:, :predictions] for name, values in variances.items()}
        if fits_grid(problem.design):
            replicated = prior_readings(study, kept, first_draws, rng)
        else:
            replicated = readings_from_prior(study.require_data(), kept.rows, first_draws, rng)
        groups["prior_predictive"] = _observations(replicated, "reading", kept.rows)
    return groups


def _by_draw(values: dict[str, Array], shape: tuple[int, ...]) -> xr.Dataset:
    coords = {dim: np.arange(size) for dim, size in zip(_SAMPLE, shape, strict=True)}
    return xr.Dataset({name: (_SAMPLE, x) for name, x in values.items()}, coords)


def _observations(values: Array, dim: str, labels: Array) -> xr.Dataset:
    coords = {"chain": np.arange(len(values)), "draw": np.arange(values.shape[1]), dim: labels}
    return xr.Dataset({"y": ((*_SAMPLE, dim), values)}, coords)


def _from_hooks(
    problem: Problem, model: Model, draws: Draws, predictions: int, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """Return the groups that a model computes for itself. Only the first draws predict."""
    study, groups = problem.study, {}
    first_draws = {name: x[:, :predictions] for name, x in draws.values.items()}
    for hook, group, values in (
        ("log_likelihood", "log_likelihood", draws.values),
        ("replicate", "posterior_predictive", first_draws),
    ):
        returned = model.hook(hook, study, draws=values, resolution=problem.resolution, rng=rng)
        if returned is None:
            continue
        by_reading = as_numbers(f"The results of a model's {hook}", returned)
        if by_reading.shape != (*values["var_error"].shape, study.readings):
            raise InputError(f"A model's {hook} must return the axes (chain, draw, reading).")
        groups[group] = _observations(by_reading, "reading", np.arange(study.readings))
    return groups
