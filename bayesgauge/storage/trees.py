"""Results laid out as DataTrees. docs/saved-files.md describes the format.

A result's `datatree` leaves out the deferred results, so that asking for it never starts a search.
The tree that is saved has them too.
"""

import json
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Protocol, TypeVar

import numpy as np
import xarray as xr

from bayesgauge.analysis.assessment import Analysis
from bayesgauge.analysis.table import ResultTable
from bayesgauge.core.data.readings import Readings
from bayesgauge.core.design.parameters import parameters_of
from bayesgauge.core.design.terms import ONE_WAY
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.storage.records import FORMAT, Json, format_for

AnyAnalysis = TypeVar("AnyAnalysis", bound=Analysis)

GAUGE = "gauge"
"""The kind of study in a file that names none."""

_NOT_STATED = -1  # in place of a reading's trial, operator or level


class _WithTable(Protocol):
    @property
    def table(self) -> ResultTable: ...


def comparison_tree(
    analysis: Analysis, record: Json, groups: Mapping[str, xr.Dataset], of_kind: str
) -> xr.DataTree:
    """Lay out one study: its `groups` of draws and charts, its table, its data and its record."""
    study, version = analysis.study, record["format"]
    nodes = {**groups, "table": table_dataset(analysis.table)}
    if study.data is None:
        nodes["observed_data"] = xr.Dataset(
            {
                "ms_unit": ("anova", [study.stats.ms_unit]),
                "ms_error": ("anova", [study.stats.ms_error]),
            }
        )
    else:
        rows = {"reading": np.arange(study.readings)}
        nodes["observed_data"] = xr.Dataset({"y": ("reading", study.data.values)}, rows)
        nodes["constant_data"] = _readings([study.data], version)
    return rooted(nodes, "comparison", of_kind, version, record=json.dumps(record))


def comparison_to_save(tree: xr.DataTree, record: Json, deferred: Json) -> xr.DataTree:
    """Copy a gauge study's tree, and add the deferred results.

    The record is written afresh, because the tree may be from a file of an older format. Every
    group, and any attribute that the user added, stays as it is.
    """
    saved = tree.copy(deep=False)
    saved.attrs = {
        **tree.attrs,
        "bayesgauge_format": record["format"],
        "record": json.dumps(record),
        "deferred": json.dumps(deferred),
    }
    return saved


def drop_deferred(tree: xr.DataTree) -> None:
    """Turn a saved comparison's tree, once it has been read, back into its `datatree`."""
    tree.attrs.pop("deferred", None)


def batch_table(outcomes: Mapping[str, _WithTable | str]) -> xr.Dataset:
    """Put every study's table under the same labels. One that was not analysed is NaN."""
    tables = {
        name: outcome.table for name, outcome in outcomes.items() if not isinstance(outcome, str)
    }
    parameters = _union([table.parameters for table in tables.values()])
    estimators = _union([table.estimators for table in tables.values()])
    methods = _union([table.methods for table in tables.values()])
    if not tables:
        parameters = parameters_of(ONE_WAY).names(with_limits=False)
    estimates = np.full((len(outcomes), len(parameters), len(estimators)), np.nan)
    intervals = np.full((len(outcomes), len(parameters), len(methods), 2), np.nan)
    for row, name in enumerate(outcomes):
        if name in tables:
            aligned = tables[name].select(parameters, estimators, methods)
            estimates[row] = aligned.estimates
            intervals[row] = aligned.intervals
    stacked = ResultTable(parameters, estimators, methods, estimates, intervals)
    return table_dataset(stacked, list(outcomes))


def batch_tree(
    outcomes: Mapping[str, AnyAnalysis | str],
    record_of: Callable[[AnyAnalysis], Json],
    of_kind: str,
    deferred_of: Callable[[AnyAnalysis], Json] | None = None,
) -> xr.DataTree:
    """Lay out a batch: its table, each study's record, and all the readings end to end.

    It has the newest format that any of its studies needs.
    """
    entries: list[Json] = []
    readings, version = [], 3 if of_kind == GAUGE else FORMAT
    for outcome in outcomes.values():
        if isinstance(outcome, str):
            entries.append({"error": outcome})
            continue
        table, data = outcome.table, outcome.study.data
        entries.append(
            {
                "record": record_of(outcome),
                "columns": [table.estimators, table.methods],
                "parameters": table.parameters,
                "data": data is not None,
            }
        )
        version = max(version, format_for(outcome))
        if data is not None:
            readings.append(data)
    records = {"json": list(map(json.dumps, entries))}
    if deferred_of is not None:
        records["deferred"] = [
            json.dumps(None if isinstance(outcome, str) else deferred_of(outcome))
            for outcome in outcomes.values()
        ]
    nodes = {
        "table": batch_table(outcomes),
        "records": xr.Dataset({key: ("study", np.array(x, object)) for key, x in records.items()}),
    }
    if readings:
        nodes["constant_data"] = _readings(readings, version)
    return rooted(nodes, "batch", of_kind, version)


def table_dataset(table: ResultTable, studies: list[str] | None = None) -> xr.Dataset:
    """Label a table's numbers. With `studies`, they have a leading axis for those."""
    labels = tuple(table.parameters), tuple(table.estimators), tuple(table.methods)
    blank = _blank_for_one_study(*labels) if studies is None else _blank_table(*labels, studies)
    return blank.copy(data={"estimate": table.estimates, "interval": table.intervals})


@lru_cache(maxsize=16)
def _blank_for_one_study(
    parameters: tuple[str, ...], estimators: tuple[str, ...], methods: tuple[str, ...]
) -> xr.Dataset:
    """Keep the usual blank tables, because indexing labels takes far longer than copying them."""
    return _blank_table(parameters, estimators, methods, studies=[])


def _blank_table(
    parameters: tuple[str, ...],
    estimators: tuple[str, ...],
    methods: tuple[str, ...],
    studies: list[str],
) -> xr.Dataset:
    leading = {"study": studies} if studies else {}
    coords = leading | {
        "parameter": list(parameters),
        "estimator": list(estimators),
        "method": list(methods),
        "ci_bound": ["lower", "upper"],
    }
    axes = {
        "estimate": (*leading, "parameter", "estimator"),
        "interval": (*leading, "parameter", "method", "ci_bound"),
    }
    variables = {
        name: (dims, np.empty([len(coords[dim]) for dim in dims])) for name, dims in axes.items()
    }
    return xr.Dataset(variables, coords)


def _union(lists: list[list[str]]) -> list[str]:
    """List each label once, in the order in which they first appear."""
    return list(dict.fromkeys(label for labels in lists for label in labels))


def _readings(studies: list[Readings], version: int) -> xr.Dataset:
    """Store the studies' readings end to end, without loss."""

    def joined(dim: str, parts: list[Array]) -> object:
        values = np.concatenate(parts) if len(parts) > 1 else parts[0]
        # With fastpath, labels are not scanned one by one for dates.
        return xr.Variable(dim, values, fastpath=True)

    def trials(data: Readings) -> Array:
        if data.trial is None:
            return np.broadcast_to(np.int8(_NOT_STATED), data.unit.shape)
        return data.trial

    def levels(data: Readings, factors: int) -> Array:
        padded = np.full((data.offsets.size, factors), _NOT_STATED, dtype=np.int32)
        for place, factor in enumerate(data.factors.values()):
            padded[:, place] = factor.codes
        return padded

    def operators(data: Readings) -> Array:
        return np.full(data.unit.shape, _NOT_STATED) if data.operator is None else data.operator

    variables = {}
    if any(data.operator is not None for data in studies):
        variables["operator_index"] = joined("reading", [operators(data) for data in studies])
    variables["offset"] = joined("reading", [data.offsets for data in studies])
    variables["trial"] = joined("reading", [trials(data) for data in studies])
    if all("unit" in data.factors for data in studies):
        variables["unit_index"] = joined("reading", [data.unit for data in studies])
        variables["unit_label"] = joined("unit_number", [data.labels for data in studies])
    if version >= 4:
        most_factors = max(len(data.factors) for data in studies)
        padded = np.concatenate([levels(data, most_factors) for data in studies])
        variables["level_index"] = xr.Variable(("reading", "factor_number"), padded)
    return xr.Dataset(variables)


def rooted(
    nodes: Mapping[str, xr.Dataset], holds: str, of_kind: str, version: int, **attrs: str
) -> xr.DataTree:
    """Put groups under a root that says what it `holds`, a "comparison" or a "batch"."""
    said = {"bayesgauge_format": version, "bayesgauge_kind": holds}
    if of_kind != GAUGE:
        said["bayesgauge_study"] = of_kind
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=said | attrs), **nodes})
