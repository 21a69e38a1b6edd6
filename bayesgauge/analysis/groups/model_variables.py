"""Fit the variables of a model into the posterior group, beside the parameters that we derive.

A user's model may give its variables, dimensions and labels any names and values. xarray keeps
variables and dimensions in one namespace, and aligns by label whatever shares a dimension, so a
clash would overwrite numbers or blank them. Nothing is refused: whatever clashes is renamed, and
labels that netCDF cannot hold become text. See "Names and labels" in models/README.md.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from bayesgauge.analysis.assessment import Problem
from bayesgauge.bayes.draws import Draws
from bayesgauge.core import findings
from bayesgauge.core.design.parameters import parameters_of
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array

_SAMPLE_DIMS = ("chain", "draw")
_PREFIX = "model_"
# Two formulas for one quantity agree to this share of it, whatever their rounding.
_SAME_VALUE = 1e-8
# NumPy's kinds for booleans, integers, floats, times and bytes, which netCDF holds as they are.
_STORABLE_KINDS = "biufmMS"


@dataclass
class ModelVariables:
    """A model's variables, under names and labels that are safe in the posterior group.

    Attributes:
        effects: Any `true_value` and biases, in the order of the study's labels.
        others: Every other variable, bar those that merely repeat one of our parameters.
        coords: The labels of their dimensions, where they have any.
        renamed: The old and new name of each variable or dimension that could not keep its own.
    """

    effects: dict[str, Array] = field(default_factory=dict)
    others: dict[str, xr.DataArray] = field(default_factory=dict)
    coords: dict[str, Sequence[object]] = field(default_factory=dict)
    renamed: list[tuple[str, str]] = field(default_factory=list)

    def labelled(self) -> dict[str, xr.DataArray]:
        """Return the `others` with their labels."""
        labelled = {}
        for name, variable in self.others.items():
            labels = {dim: known for dim, known in self.coords.items() if dim in variable.dims}
            labelled[name] = variable.assign_coords(labels)
        return labelled


def check_variables(problem: Problem, draws: Draws) -> list[Finding]:
    """Warn of variables that are not finite, and of names that the posterior group changes."""
    warnings: list[Finding] = []
    not_finite = [name for name, values in draws.values.items() if not np.isfinite(values).all()]
    if not_finite:
        warnings.append(findings.VariablesNotFinite(not_finite))
    if renamed := model_variables(problem, draws).renamed:
        old_names, new_names = zip(*renamed, strict=True)
        warnings.append(findings.VariablesRenamed(list(old_names), list(new_names)))
    return warnings


def model_variables(problem: Problem, draws: Draws) -> ModelVariables:
    """Sort a model's draws into the effects that the results know, and its other variables."""
    return _Arranger(problem, draws).arrange()


class _Arranger:
    """Hands out the names of one posterior group."""

    def __init__(self, problem: Problem, draws: Draws) -> None:
        self._draws, self._arranged = draws, ModelVariables()
        # Our PTR depends on limits that a model is not given. A factor of NaN reserves its name
        # and matches no value, so a model's own is always kept.
        ptr_factor = np.nan if problem.limits.given else None
        self._parameters = parameters_of(problem.design).derive(draws.bases, ptr_factor)
        # The effects that the results know, and the factor that each has a value for a level of.
        self._effect_dims = {"true_value": "unit"}
        self._effect_dims |= {term.bias: term.name for term in problem.design.fixable}
        self._study_labels: dict[str, list[str]] = {}
        if (data := problem.study.data) is not None:
            for name in problem.design.factors:
                self._study_labels[name] = [str(label) for label in data.factors[name].labels]
        self._taken = {*_SAMPLE_DIMS, *self._parameters}
        # The name in the group of each of the model's dimensions, by its own name and its length.
        self._dim_names: dict[tuple[str, int], str] = {}
        self._shared_dims: list[str] = []

    def arrange(self) -> ModelVariables:
        others = []
        for name, values in self._draws.values.items():
            if self._is_effect(name, values):
                self._add_effect(name, values)
            elif not self._repeats_parameter(name, values):
                others.append(name)
        # A `true_value` of another shape must not pass for the units' true values.
        self._taken |= {
            name for name, dim in self._effect_dims.items() if dim in self._study_labels
        }

        # Variables choose their names before dimensions do.
        new_names = {name: self._claim(name) for name in others}
        for name, new_name in new_names.items():
            values = self._draws.values[name]
            dims = self._dims_of(name, new_name, values.shape[2:])
            self._arranged.others[new_name] = xr.DataArray(values, dims=(*_SAMPLE_DIMS, *dims))
        self._order_others_as_study()
        return self._arranged

    def _is_effect(self, name: str, values: Array) -> bool:
        labels = self._study_labels.get(self._effect_dims.get(name, ""))
        return labels is not None and values.shape[2:] == (len(labels),)

    def _repeats_parameter(self, name: str, values: Array) -> bool:
        ours = self._parameters.get(name)
        if ours is None or ours.shape != values.shape:
            return False
        return np.allclose(values, ours, rtol=_SAME_VALUE, atol=0)

    def _add_effect(self, name: str, values: Array) -> None:
        """Take an effect by its labels if they are the study's, and otherwise by position."""
        study_dim = self._effect_dims[name]
        own_dims = self._draws.dims.get(name)
        order = self._study_order(own_dims[0], study_dim) if own_dims else None
        self._arranged.effects[name] = values if order is None else values[..., order]
        self._taken.add(study_dim)
        if self._fits_study(study_dim):  # so that other variables can share the dimension
            self._shared_dims.append(study_dim)
            self._dim_names[study_dim, values.shape[-1]] = study_dim
            self._arranged.coords[study_dim] = self._study_labels[study_dim]

    def _study_order(self, own_dim: str, study_dim: str) -> list[int] | None:
        """Return where each of the study's labels is in the model's, if those are the same set."""
        own_labels = [str(label) for label in self._draws.coords.get(own_dim) or ()]
        if sorted(own_labels) != sorted(self._study_labels[study_dim]):
            return None
        position = {label: i for i, label in enumerate(own_labels)}
        return [position[label] for label in self._study_labels[study_dim]]

    def _fits_study(self, dim: str) -> bool:
        """Whether the model's dimension of this name has the study's labels, or has none."""
        return not self._draws.coords.get(dim) or self._study_order(dim, dim) is not None

    def _order_others_as_study(self) -> None:
        """Reorder the variables that share a dimension with an effect, as that was reordered."""
        for dim in self._shared_dims:
            order = self._study_order(dim, dim)
            if order is None:
                continue
            for name, variable in self._arranged.others.items():
                self._arranged.others[name] = variable.isel({dim: order}, missing_dims="ignore")

    def _dims_of(self, name: str, new_name: str, shape: tuple[int, ...]) -> list[str]:
        """Name the axes of a variable. One without a usable name gets ArviZ's default."""
        declared = self._draws.dims.get(name, [])
        dims: list[str] = []
        for axis, length in enumerate(shape):
            own_dim = declared[axis] if axis < len(declared) else None
            labels = self._draws.coords.get(own_dim) if own_dim else None
            if labels and len(labels) != length:  # PyMC does not check a Deterministic's dims
                own_dim = labels = None
            if own_dim is None:
                dim = self._claim(f"{new_name}_dim_{axis}")
            elif (known := self._dim_names.get((own_dim, length))) and known not in dims:
                dim = known
            else:  # it is new, or it is a square matrix's second axis, which xarray cannot share
                dim = self._claim(own_dim)
                self._dim_names.setdefault((own_dim, length), dim)
                if labels:
                    self._arranged.coords[dim] = _storable_labels(labels)
            dims.append(dim)
        return dims

    def _claim(self, name: str) -> str:
        """Reserve a name, or the nearest that is free and that netCDF allows."""
        own_names = {*self._draws.values, *self._draws.coords}
        new_name = _free_name(name, self._taken, own_names)
        self._taken.add(new_name)
        if new_name != name:
            self._arranged.renamed.append((name, new_name))
        return new_name


def _free_name(name: str, taken: Collection[str], own_names: Collection[str]) -> str:
    """Return `name` if it will do. A replacement also avoids the model's `own_names`."""
    candidate = name.replace("/", "_").replace("\0", "_")
    while candidate in taken or (candidate != name and candidate in own_names):
        candidate = _PREFIX + candidate
    return candidate


def _storable_labels(labels: Sequence[object]) -> list[object]:
    """Return labels as they are if netCDF can hold them, and otherwise as text."""
    if not any(isinstance(label, (tuple, list, np.ndarray)) for label in labels):
        dtype = xr.IndexVariable("label", list(labels)).dtype
        if isinstance(dtype, np.dtype) and dtype.kind in _STORABLE_KINDS:
            return list(labels)
    return [_as_text(label) for label in labels]


def _as_text(label: object) -> str:
    if isinstance(label, (tuple, list, np.ndarray)):
        return ", ".join(_as_text(part) for part in label)
    return str(label).replace("\0", "_")
