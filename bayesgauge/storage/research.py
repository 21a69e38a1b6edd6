"""The Datasets of `evaluate`, `simulate` and `plan`: their attributes, and their JSON."""

import itertools
import json
from collections.abc import Iterator, Mapping

import xarray as xr

from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.versions import versions
from bayesgauge.storage.records import Json, strict

KINDS = ("evaluate", "simulate", "plan", "plan-more")

# A Dataset is stamped with the oldest format whose programs show it rightly. Those before format 4
# take every plan for one of units and operators, and know the variances of no other terms.
_FORMAT, _FORMAT_WITH_NAMED_FACTORS = 1, 4
_OF_NAMED_FACTORS = ("design", "factors", "terms", "fixed")


def attributes(kind: str, settings: Mapping[str, object]) -> dict[str, object]:
    """Make the attributes by which `bayesgauge.load` knows a Dataset, however it was written."""
    return {
        "bayesgauge_format": _FORMAT_WITH_NAMED_FACTORS if "factors" in settings else _FORMAT,
        "bayesgauge_kind": kind,
        "ci_prob": settings["ci_prob"],
        "settings": json.dumps(strict(settings)),
        "versions": json.dumps(versions()),
    }


def settings_of(results: xr.Dataset) -> Json:
    """Return the settings with which a Dataset was made."""
    return dict(json.loads(results.attrs["settings"]))


def variance_names(results: xr.Dataset) -> list[str]:
    """Return the names of the true variances, which are coordinates, in their order."""
    usual = ("var_unit", "var_error", "var_operator", "var_interaction")
    return [name for name in settings_of(results).get("variances", usual) if name in results.coords]


def scenario_dims(results: xr.Dataset) -> list[str]:
    """Return the dimensions along which scenarios, designs or options lie."""
    return [dim for dim in ("plan", *variance_names(results), "option") if dim in results.dims]


def lines(results: xr.Dataset) -> Iterator[Json]:
    """Yield a dict for each scenario, design or option. The caller turns NaN into null."""
    dims, settings = scenario_dims(results), settings_of(results)
    for index in itertools.product(*(range(results.sizes[dim]) for dim in dims)):
        one = results.isel(dict(zip(dims, index, strict=True)))
        line = {str(name): x.item() for name, x in one.coords.items() if x.ndim == 0}
        # An unbalanced plan has a mean number of replicates, which makes them all floats.
        if "replicates" in line and float(line["replicates"]).is_integer():
            line["replicates"] = int(line["replicates"])
        if "factors" in settings:
            line |= {name: settings[name] for name in _OF_NAMED_FACTORS}
        elif "plan" in line:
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
