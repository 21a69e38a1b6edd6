"""How a result is laid out as a DataTree: format 1. docs/architecture.md describes it."""

import json
import platform
from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np
import xarray as xr

from bayesgauge.analysis.charts import chart_group
from bayesgauge.analysis.table import ResultTable
from bayesgauge.core.findings import Notice
from bayesgauge.core.stats import Stats
from bayesgauge.core.study import Readings, Source, Study
from bayesgauge.version import __version__

FORMAT = 1
_LIBRARIES = ("numpy", "scipy", "xarray", "pymc", "pytensor", "nutpie", "arviz")


@cache
def versions() -> dict[str, str]:
    found = {"bayesgauge": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "not installed"
    return found


def strict(record: Any) -> Any:
    """A copy made of JSON's types alone, with None for what is undefined or infinite."""
    text = json.dumps(record, default=lambda value: value.tolist())
    return json.loads(text, parse_constant=lambda _: None)


def describe(study: Study, resolution: float | None) -> dict[str, Any]:
    """The part of a record that is about the study. Keys with a leading _ are not public."""
    stats = study.stats
    anova = ("df_unit", "df_error", "ss_unit", "ss_error", "ms_unit", "ms_error", "n0")
    return {
        "format": FORMAT,
        "name": study.name,
        "study": {
            "units": study.units,
            "readings": study.readings,
            "balanced": study.balanced,
            "replicates": [stats.sizes[0], stats.sizes[-1]],
            "mean": study.mean,
            "resolution": resolution,
        },
        "source": vars(study.source),
        "anova": {name: getattr(stats, name) for name in anova},
        "versions": versions(),
        "_stats": {field.name: getattr(stats, field.name) for field in fields(stats)},
        "_reader_warnings": [vars(notice) for notice in study.warnings],
    }


def data_group(data: Readings) -> xr.Dataset:
    """The readings without loss. A trial of -1 means that none was stated."""
    trial = np.broadcast_to(np.int8(-1), data.unit.shape) if data.trial is None else data.trial
    return xr.Dataset(
        {
            "offset": ("reading", data.offsets),
            "unit_index": ("reading", data.unit),
            "trial": ("reading", trial),
            # Given as a Variable, labels are not scanned one by one for dates.
            "unit_label": xr.Variable("unit_number", data.labels, fastpath=True),
        }
    )


def restore_study(record: Mapping[str, Any], stored: xr.Dataset | None) -> Study:
    stats = Stats(**{name: np.asarray(value) for name, value in record["_stats"].items()})
    data = None
    if stored is not None:
        trial = stored["trial"].values
        data = Readings(
            float(stats.origin),
            stored["offset"].values,
            stored["unit_index"].values,
            stored["unit_label"].values.astype(object),
            None if trial[0] < 0 else trial,
        )
    source: dict[str, Any] = {
        k: tuple(v) if isinstance(v, list) else v for k, v in record["source"].items()
    }
    warnings = tuple(Notice(**notice) for notice in record["_reader_warnings"])
    return Study(stats, data, record["name"], Source(**source), warnings)


def result_tree(
    study: Study, record: Mapping[str, Any], table: ResultTable, groups: Mapping[str, xr.Dataset]
) -> xr.DataTree:
    nodes = {**groups, "table": table.to_dataset()}
    if study.data is None:
        squares = {name: [record["anova"][name]] for name in ("ms_unit", "ms_error")}
        nodes["observed_data"] = xr.Dataset({k: ("anova", v) for k, v in squares.items()})
    else:
        rows = {"reading": np.arange(study.readings)}
        nodes["observed_data"] = xr.Dataset({"y": ("reading", study.data.values)}, rows)
        nodes["constant_data"] = data_group(study.data)
        nodes["charts"] = chart_group(study, groups.get("posterior_predictive"))
    return tree_of("comparison", nodes, record=json.dumps(record))


def tree_of(kind: str, nodes: Mapping[str, xr.Dataset], **attrs: str) -> xr.DataTree:
    root = xr.Dataset(attrs={"bayesgauge_format": FORMAT, "bayesgauge_kind": kind, **attrs})
    return xr.DataTree.from_dict({"/": root, **nodes})
