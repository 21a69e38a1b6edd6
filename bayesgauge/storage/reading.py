"""From a saved DataTree to assessments, by the reader of the format that the tree states.

The names of the groups, variables and attributes here are those of users' files, and are frozen.
"""

import json
from collections.abc import Callable
from typing import TypeAlias, TypeVar

import xarray as xr

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.analysis.table import ResultTable
from bayesgauge.storage import common, format1, format2, format3, gauge_reader
from bayesgauge.storage.fields import Damaged, Fields

Read = TypeVar("Read")
RecordReader: TypeAlias = Callable[[Fields, ResultTable, xr.Dataset | None], Read]
"""Rebuilds one study of some kind from its record, its table and any readings."""

_REASONS_BY_FORMAT = {
    1: format1.read_reasons,
    2: format2.read_reasons,
    3: format3.read_reasons,
    4: format3.read_reasons,
}
_WITH_LIMITS_ONLY = ("ptr", "pct_tolerance")


def read_one(tree: xr.DataTree, read_record: RecordReader[Read]) -> Read:
    """Rebuild the assessment of one study."""
    record = _parse(tree.attrs["record"], "record", _format(tree))
    table = common.read_table(tree["table"].to_dataset())
    readings = tree["constant_data"].to_dataset() if "constant_data" in tree.children else None
    assessment = read_record(record, table, readings)
    record.finish()
    return assessment


def read_many(tree: xr.DataTree, read_record: RecordReader[Read]) -> dict[str, Read | str]:
    """Rebuild each study's assessment, or give the reason why it has none."""
    version = _format(tree)
    tables, records = tree["table"].to_dataset(), tree["records"].to_dataset()
    names = tables["study"].values.tolist()
    outcomes: dict[str, Read | str] = {}
    # The studies' readings lie end to end, and so do the labels of their units.
    rows = units = slice(0, 0)
    for name, text in zip(names, records["json"].values, strict=True):
        entry = _parse(text, "entry", version)
        if "error" in entry:
            outcomes[name] = entry["error"]
        else:
            record, readings = entry.child("record"), None
            if entry["data"]:
                described = record.child("study")
                has_units = "units" in described
                rows = slice(rows.stop, rows.stop + described["readings"])
                units = slice(units.stop, units.stop + (described["units"] if has_units else 0))
                its_own = {"reading": rows, "unit_number": units}
                readings = tree["constant_data"].to_dataset().isel(its_own, missing_dims="ignore")
            table = _own_part(common.read_table(tables.sel(study=name)), entry)
            outcomes[name] = read_record(record, table, readings)
        entry.finish()
    return outcomes


def read_comparison(tree: xr.DataTree) -> Assessment:
    """Rebuild the assessment of one gauge study."""
    assessment = read_one(tree, _reader_of_gauge_studies(tree))
    # A result's `datatree` has no such attribute, and may have been written out as it is.
    if "deferred" in tree.attrs:
        _fill_deferred(assessment, tree.attrs["deferred"], _format(tree))
    return assessment


def read_batch(tree: xr.DataTree) -> dict[str, Assessment | str]:
    """Rebuild a batch of gauge studies."""
    outcomes = read_many(tree, _reader_of_gauge_studies(tree))
    records = tree["records"].to_dataset()
    if "deferred" in records:
        for outcome, text in zip(outcomes.values(), records["deferred"].values, strict=True):
            if isinstance(outcome, Assessment):
                _fill_deferred(outcome, text, _format(tree))
    return outcomes


def _format(tree: xr.DataTree) -> int:
    version = int(tree.attrs["bayesgauge_format"])
    if version not in _REASONS_BY_FORMAT:
        raise Damaged(f"this version of bayesgauge has no reader for format {version}")
    return version


def _parse(text: str, where: str, version: int) -> Fields:
    return Fields(json.loads(text), where, complete=version >= 3)


def _reader_of_gauge_studies(tree: xr.DataTree) -> RecordReader[Assessment]:
    read_reasons = _REASONS_BY_FORMAT[_format(tree)]

    def read(record: Fields, table: ResultTable, readings: xr.Dataset | None) -> Assessment:
        return gauge_reader.read_assessment(record, table, readings, read_reasons(record))

    return read


def _own_part(table: ResultTable, entry: Fields) -> ResultTable:
    """Select a study's own rows and columns from those that its batch shares."""
    parameters = entry.if_written("parameters", None)
    if parameters is None:
        # The first release's studies differed in their rows only by having limits or not.
        has_limits = entry.child("record")["risk"] is not None
        parameters = [
            name for name in table.parameters if has_limits or name not in _WITH_LIMITS_ONLY
        ]
    estimators, methods = entry["columns"]
    return table.select(parameters, estimators, methods)


def _fill_deferred(assessment: Assessment, text: str, version: int) -> None:
    stored = _parse(text, "deferred", version)
    format3.read_deferred(stored, assessment)
    stored.finish()
