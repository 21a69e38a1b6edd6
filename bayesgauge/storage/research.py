"""The Datasets of `evaluate`, `simulate` and `plan`: their attributes, and their JSON."""

import itertools
import json
from collections.abc import Iterator, Mapping

import xarray as xr

from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.versions import versions
from bayesgauge.storage.records import Json, strict

_AXES = ("plan", "var_unit", "var_error", "var_operator", "var_interaction", "option")
KINDS = ("evaluate", "simulate", "plan", "plan-more")


def attributes(kind: str, settings: Mapping[str, object]) -> dict[str, object]:
    """Make the attributes by which `bayesgauge.load` knows a Dataset, however it was written."""
    return {
        "bayesgauge_format": 1,  # The later formats add nothing that a Dataset needs.
        "bayesgauge_kind": kind,
        "ci_prob": settings["ci_prob"],
        "settings": json.dumps(strict(settings)),
        "versions": json.dumps(versions()),
    }


def settings_of(results: xr.Dataset) -> Json:
    """Return the settings with which a Dataset was made."""
    return dict(json.loads(results.attrs["settings"]))


def lines(results: xr.Dataset) -> Iterator[Json]:
    """Yield a dict for each scenario, design or option. The caller turns NaN into null."""
    dims = [dim for dim in _AXES if dim in results.dims]
    for index in itertools.product(*(range(results.sizes[dim]) for dim in dims)):
        one = results.isel(dict(zip(dims, index, strict=True)))
        line = {str(name): x.item() for name, x in one.coords.items() if x.ndim == 0}
        # An unbalanced plan has a mean number of replicates, which makes them all floats.
        if "replicates" in line and float(line["replicates"]).is_integer():
            line["replicates"] = int(line["replicates"])
        if "plan" in line:
            line.setdefault("operators", 1)
        line["ci_prob"] = results.attrs["ci_prob"]
        yield line | {
            str(name): _nested(x.values, [one[d].values.tolist() for d in x.dims])
            for name, x in one.items()
        }


def _nested(values: Array, labels: list[list[str]]) -> object:
    """Turn an array into dicts within dicts, given the labels along each of its axes."""
    if not labels:
        return values.item()
    return {label: _nested(x, labels[1:]) for label, x in zip(labels[0], values, strict=True)}
