"""Results laid out as DataTrees. docs/architecture.md describes the format."""

import json
from collections.abc import Callable, Mapping
from functools import lru_cache

import numpy as np
import xarray as xr

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.analysis.groups.charts import chart_group
from bayesgauge.analysis.table import ResultTable
from bayesgauge.core.data.readings import Readings
from bayesgauge.core.design.terms import ONE_WAY
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.storage.records import Sentences, format_of, stored_record


def comparison_tree(
    assessment: Assessment, words: Sentences, groups: Mapping[str, xr.Dataset]
) -> xr.DataTree:
    study, table = assessment.study, assessment.table
    nodes = {**groups, "table": table_dataset(table)}
    if study.data is None:
        squares = {"ms_unit": study.stats.ms_unit, "ms_error": study.stats.ms_error}
        nodes["observed_data"] = xr.Dataset({k: ("anova", [x]) for k, x in squares.items()})
    else:
        rows = {"reading": np.arange(study.readings)}
        nodes["observed_data"] = xr.Dataset({"y": ("reading", study.data.values)}, rows)
        nodes["constant_data"] = _readings([study.data])
        nodes["charts"] = chart_group(study, groups.get("posterior_predictive"))
    return _tree(
        "comparison",
        format_of(assessment),
        nodes,
        record=json.dumps(stored_record(assessment, words)),
    )


def batch_table(outcomes: Mapping[str, Assessment | str]) -> xr.Dataset:
    """Every study's table under the same labels. One that was not analysed is NaN."""
    tables = {
        k: assessment.table
        for k, assessment in outcomes.items()
        if isinstance(assessment, Assessment)
    }
    parameters = list(dict.fromkeys(name for t in tables.values() for name in t.parameters))
    estimators = list(dict.fromkeys(name for t in tables.values() for name in t.estimators))
    methods = list(dict.fromkeys(name for t in tables.values() for name in t.methods))
    shape = (len(outcomes), len(parameters := parameters or ONE_WAY.parameters(with_limits=False)))
    estimates = np.full((*shape, len(estimators)), np.nan)
    intervals = np.full((*shape, len(methods), 2), np.nan)
    for i, name in enumerate(outcomes):
        if name in tables:
            aligned = tables[name].select(parameters, estimators, methods)
            estimates[i], intervals[i] = aligned.estimates, aligned.intervals
    return table_dataset(
        ResultTable(parameters, estimators, methods, estimates, intervals), list(outcomes)
    )


def batch_tree(
    outcomes: Mapping[str, Assessment | str], word: Callable[[Assessment], Sentences]
) -> xr.DataTree:
    """`table`, each study's record, and all the readings end to end."""
    texts, readings = [], []
    for assessment in outcomes.values():
        if isinstance(assessment, str):
            texts.append(json.dumps({"error": assessment}))
            continue
        columns, data = (
            [assessment.table.estimators, assessment.table.methods],
            assessment.study.data,
        )
        entry = {
            "record": stored_record(assessment, word(assessment)),
            "columns": columns,
            "parameters": assessment.table.parameters,
        }
        texts.append(json.dumps(entry | {"data": data is not None}))
        readings += [data] if data else []
    records = xr.Dataset({"json": ("study", np.array(texts, object))})
    nodes = {"table": batch_table(outcomes), "records": records}
    version = max((format_of(x) for x in outcomes.values() if isinstance(x, Assessment)), default=1)
    return _tree(
        "batch", version, nodes | ({"constant_data": _readings(readings)} if readings else {})
    )


def table_dataset(table: ResultTable, studies: list[str] | None = None) -> xr.Dataset:
    labels = (table.parameters, table.estimators, table.methods, studies or ())
    empty = (_labelled if studies is None else _labelled.__wrapped__)(*map(tuple, labels))
    return empty.copy(data={"estimate": table.estimates, "interval": table.intervals})


@lru_cache(maxsize=16)
def _labelled(*labels: tuple[str, ...]) -> xr.Dataset:
    """A table without its numbers. To index its labels takes far longer than to copy it."""
    coords = dict(
        zip(("parameter", "estimator", "method", "study"), map(list, labels), strict=True)
    )
    leading = {"study": studies} if (studies := coords.pop("study")) else {}
    coords = leading | coords | {"ci_bound": ["lower", "upper"]}
    axes = {
        "estimate": (*leading, "parameter", "estimator"),
        "interval": (*leading, "parameter", "method", "ci_bound"),
    }
    blank = {k: (dims, np.empty([len(coords[dim]) for dim in dims])) for k, dims in axes.items()}
    return xr.Dataset(blank, coords)


def _readings(studies: list[Readings]) -> xr.Dataset:
    """The readings without loss. A trial or an operator of -1 means that none was stated."""

    def joined(dim: str, parts: list[Array]) -> object:
        # With fastpath, labels are not scanned one by one for dates.
        return xr.Variable(dim, np.concatenate(parts) if parts[1:] else parts[0], fastpath=True)

    trials = [
        np.broadcast_to(np.int8(-1), d.unit.shape) if d.trial is None else d.trial for d in studies
    ]
    operators = {}
    if any(data.operator is not None for data in studies):
        each = [np.full(d.unit.shape, -1) if d.operator is None else d.operator for d in studies]
        operators["operator_index"] = joined("reading", each)
    return xr.Dataset(
        {
            **operators,
            "offset": joined("reading", [data.offsets for data in studies]),
            "unit_index": joined("reading", [data.unit for data in studies]),
            "trial": joined("reading", trials),
            "unit_label": joined("unit_number", [data.labels for data in studies]),
        }
    )


def _tree(kind: str, version: int, nodes: Mapping[str, xr.Dataset], **attrs: str) -> xr.DataTree:
    root = xr.Dataset(attrs={"bayesgauge_format": version, "bayesgauge_kind": kind, **attrs})
    return xr.DataTree.from_dict({"/": root, **nodes})
