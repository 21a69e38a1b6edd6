"""Results laid out as DataTrees. docs/saved-files.md describes the format.

A result's `datatree` leaves out the deferred results, so that asking for it never starts a search.
The tree that is saved has them too.
"""

import json
from collections.abc import Callable, Mapping
from functools import lru_cache

import numpy as np
import xarray as xr

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.analysis.groups.charts import chart_group
from bayesgauge.analysis.table import ResultTable
from bayesgauge.core.data.readings import Readings
from bayesgauge.core.data.study import design_of
from bayesgauge.core.design.grid import fits_grid
from bayesgauge.core.design.parameters import parameters_of
from bayesgauge.core.design.terms import ONE_WAY
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.storage.records import FORMAT, Sentences, deferred_record, stored_record

_NOT_STATED = -1  # in place of a reading's trial or operator


def comparison_tree(
    assessment: Assessment, words: Sentences, groups: Mapping[str, xr.Dataset]
) -> xr.DataTree:
    """Lay out one study: the `groups` of draws, its table, its data and its record."""
    study = assessment.study
    nodes = {**groups, "table": table_dataset(assessment.table)}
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
        nodes["constant_data"] = _readings([study.data])
        nodes["charts"] = chart_group(study, groups.get("posterior_predictive"))
    return _tree("comparison", nodes, record=json.dumps(stored_record(assessment, words)))


def comparison_to_save(tree: xr.DataTree, assessment: Assessment, words: Sentences) -> xr.DataTree:
    """Copy a comparison's tree, and add the deferred results.

    The record is written afresh, because the tree may be from a file of an older format. Every
    group, and any attribute that the user added, stays as it is.
    """
    _require_storable(assessment)
    saved = tree.copy(deep=False)
    saved.attrs = {
        **tree.attrs,
        "bayesgauge_format": FORMAT,
        "record": json.dumps(stored_record(assessment, words)),
        "deferred": json.dumps(deferred_record(assessment)),
    }
    return saved


def drop_deferred(tree: xr.DataTree) -> None:
    """Turn a saved comparison's tree, once it has been read, back into its `datatree`."""
    tree.attrs.pop("deferred", None)


def batch_table(outcomes: Mapping[str, Assessment | str]) -> xr.Dataset:
    """Put every study's table under the same labels. One that was not analysed is NaN."""
    tables = {
        name: outcome.table for name, outcome in outcomes.items() if isinstance(outcome, Assessment)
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
    outcomes: Mapping[str, Assessment | str], word: Callable[[Assessment], Sentences]
) -> xr.DataTree:
    """Lay out a batch: its table, each study's record, and all the readings end to end."""
    return _tree("batch", _batch_nodes(outcomes, word))


def batch_to_save(
    outcomes: Mapping[str, Assessment | str], word: Callable[[Assessment], Sentences]
) -> xr.DataTree:
    """Lay out a batch as `batch_tree` does, and add each study's deferred results."""
    for outcome in outcomes.values():
        if not isinstance(outcome, str):
            _require_storable(outcome)
    texts = [
        json.dumps(None if isinstance(outcome, str) else deferred_record(outcome))
        for outcome in outcomes.values()
    ]
    nodes = _batch_nodes(outcomes, word)
    nodes["records"]["deferred"] = ("study", np.array(texts, object))
    return _tree("batch", nodes)


def _require_storable(assessment: Assessment) -> None:
    """The format has each reading's unit and operator, so another design would load wrongly."""
    design = design_of(assessment.study)
    if not fits_grid(design):
        raise NotImplementedError(
            f"Format {FORMAT} cannot hold the design {design.name!r}. That needs a new format: see "
            "docs/saved-files.md."
        )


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


def _batch_nodes(
    outcomes: Mapping[str, Assessment | str], word: Callable[[Assessment], Sentences]
) -> dict[str, xr.Dataset]:
    texts, readings = [], []
    for outcome in outcomes.values():
        if isinstance(outcome, str):
            texts.append(json.dumps({"error": outcome}))
            continue
        table, data = outcome.table, outcome.study.data
        entry = {
            "record": stored_record(outcome, word(outcome)),
            "columns": [table.estimators, table.methods],
            "parameters": table.parameters,
            "data": data is not None,
        }
        texts.append(json.dumps(entry))
        if data is not None:
            readings.append(data)
    nodes = {
        "table": batch_table(outcomes),
        "records": xr.Dataset({"json": ("study", np.array(texts, object))}),
    }
    if readings:
        nodes["constant_data"] = _readings(readings)
    return nodes


def _readings(studies: list[Readings]) -> xr.Dataset:
    """Store the studies' readings end to end, without loss."""

    def joined(dim: str, parts: list[Array]) -> object:
        values = np.concatenate(parts) if len(parts) > 1 else parts[0]
        # With fastpath, labels are not scanned one by one for dates.
        return xr.Variable(dim, values, fastpath=True)

    def trials(data: Readings) -> Array:
        if data.trial is None:
            return np.broadcast_to(np.int8(_NOT_STATED), data.unit.shape)
        return data.trial

    def operators(data: Readings) -> Array:
        return np.full(data.unit.shape, _NOT_STATED) if data.operator is None else data.operator

    variables = {}
    if any(data.operator is not None for data in studies):
        variables["operator_index"] = joined("reading", [operators(data) for data in studies])
    variables["offset"] = joined("reading", [data.offsets for data in studies])
    variables["unit_index"] = joined("reading", [data.unit for data in studies])
    variables["trial"] = joined("reading", [trials(data) for data in studies])
    variables["unit_label"] = joined("unit_number", [data.labels for data in studies])
    return xr.Dataset(variables)


def _tree(kind: str, nodes: Mapping[str, xr.Dataset], **attrs: str) -> xr.DataTree:
    root = xr.Dataset(attrs={"bayesgauge_format": FORMAT, "bayesgauge_kind": kind, **attrs})
    return xr.DataTree.from_dict({"/": root, **nodes})
