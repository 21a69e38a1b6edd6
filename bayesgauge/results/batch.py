"""The result of `compare_many`."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesgauge.analysis.table import ResultTable
from bayesgauge.core.files import PathLike, write_text
from bayesgauge.core.parameters import parameter_names
from bayesgauge.core.study import Study
from bayesgauge.report.overview import Overview
from bayesgauge.results.comparison import Comparison, public_record
from bayesgauge.storage import records
from bayesgauge.storage.netcdf import write_tree

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Member:
    study: Study
    record: dict[str, Any]
    table: ResultTable


class Batch(Mapping[str, Comparison]):
    """The results of many studies, by name. They keep no draws.

    A study that could not be analysed is in `errors`, and is NaN in `table`.
    """

    def __init__(self, _outcomes: Mapping[str, Member | str], _inputs: Sequence[str] = ()) -> None:
        self._outcomes = dict(_outcomes)
        self._members = {k: v for k, v in _outcomes.items() if isinstance(v, Member)}
        paths = {member.study.source.path for member in self._members.values()}
        self._inputs = [*_inputs, *filter(None, paths)]

    def __getitem__(self, name: str) -> Comparison:
        if isinstance(self._outcomes.get(name), str):
            raise KeyError(f"{name} could not be analysed: {self._outcomes[name]}")
        member = self._members[name]
        tree = records.result_tree(member.study, member.record, member.table, {})
        return Comparison(tree, self._inputs)

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    @property
    def errors(self) -> dict[str, str]:
        """Why each study that has no result could not be analysed."""
        return {name: why for name, why in self._outcomes.items() if isinstance(why, str)}

    @cached_property
    def table(self) -> xr.Dataset:
        """The table of `Comparison`, with a `study` dimension."""
        tables = [member.table for member in self._members.values()]
        parameters = max(
            (table.parameters for table in tables), key=len, default=parameter_names(False)
        )
        estimators = list(dict.fromkeys(name for table in tables for name in table.estimators))
        methods = list(dict.fromkeys(name for table in tables for name in table.methods))
        shape = (len(self._outcomes), len(parameters))
        estimates = np.full((*shape, len(estimators)), np.nan)
        intervals = np.full((*shape, len(methods), 2), np.nan)
        for i, member in enumerate(self._outcomes.values()):
            if isinstance(member, Member):
                one, rows = member.table, len(member.table.parameters)
                estimates[i, :rows][:, [estimators.index(e) for e in one.estimators]] = (
                    one.estimates
                )
                intervals[i, :rows][:, [methods.index(m) for m in one.methods]] = one.intervals
        return ResultTable(parameters, estimators, methods, estimates, intervals).to_dataset(
            list(self._outcomes)
        )

    @property
    def datatree(self) -> xr.DataTree:
        """The whole result: `table`, each study's record, and all the readings end to end."""
        texts = [
            json.dumps(
                {"error": m}
                if isinstance(m, str)
                else {
                    "record": m.record,
                    "columns": [m.table.estimators, m.table.methods],
                    "data": bool(m.study.data),
                }
            )
            for m in self._outcomes.values()
        ]
        nodes = {
            "table": self.table,
            "records": xr.Dataset({"json": ("study", np.array(texts, object))}),
        }
        groups = [records.data_group(m.study.data) for m in self._members.values() if m.study.data]
        if groups:
            joined = {
                name: (variable.dims, np.concatenate([group[name].values for group in groups]))
                for name, variable in groups[0].items()
            }
            nodes["constant_data"] = xr.Dataset(joined)
        return records.tree_of("batch", nodes)

    @classmethod
    def _of(cls, result: Comparison) -> "Batch":
        """A batch of one."""
        member = Member(result.study, result._view.record, ResultTable.from_dataset(result.table))
        return cls({result.name: member}, result._inputs)

    @classmethod
    def _from_datatree(cls, tree: xr.DataTree) -> "Batch":
        whole = ResultTable.from_dataset(tree["table"].to_dataset())
        outcomes: dict[str, Member | str] = {}
        reading = unit = 0
        names = tree["table"].to_dataset()["study"].values
        for i, (name, text) in enumerate(
            zip(names, tree["records"].to_dataset()["json"].values, strict=True)
        ):
            entry = json.loads(text)
            if "error" in entry:
                outcomes[str(name)] = entry["error"]
                continue
            record, data = entry["record"], None
            if entry["data"]:
                rows = slice(reading, reading := reading + record["study"]["readings"])
                units = slice(unit, unit := unit + record["study"]["units"])
                data = tree["constant_data"].to_dataset().isel(reading=rows, unit_number=units)
            one = whole.one(i, record["risk"] is not None)
            estimators, methods = entry["columns"]
            estimates = one.estimates[:, [whole.estimators.index(e) for e in estimators]]
            intervals = one.intervals[:, [whole.methods.index(m) for m in methods]]
            table = ResultTable(one.parameters, estimators, methods, estimates, intervals)
            outcomes[str(name)] = Member(records.restore_study(record, data), record, table)
        return cls(outcomes)

    @cached_property
    def _overview(self) -> Overview:
        return Overview(
            self.table, {name: m.record for name, m in self._members.items()}, self.errors
        )

    def summary(self) -> pd.DataFrame:
        """A row for each study, worst gauge first and those not analysed last."""
        return self._overview.frame.copy()

    def to_dicts(self) -> list[dict[str, Any]]:
        """The lines that `--json` prints, in the order of `summary`."""
        ranked = ((name, self._outcomes[name]) for name in self._overview.frame.index)
        return [
            {"name": name, "error": m} if isinstance(m, str) else public_record(m.record, m.table)
            for name, m in ranked
        ]

    def to_csv(self, path: PathLike) -> None:
        """Write `summary`, with any text that a spreadsheet would run as a formula made inert."""
        write_text(path, self._overview.csv(), self._inputs, "csv")

    def plot(self, ax: Any = None) -> "Figure":
        """The ranking of %R&R."""
        from bayesgauge.report.plots import estimates as plots

        return plots.draw_ranking(self._overview, ax)

    def report(self, path: PathLike) -> None:
        """Write a self-contained HTML report: an overview that leads to each study."""
        from bayesgauge.report import html

        write_text(
            path,
            html.batch_report(self._overview, lambda name: self[name]._view),
            self._inputs,
            "report",
        )

    def save(self, path: PathLike) -> None:
        """Write one netCDF file, which `bayesgauge.load` opens."""
        write_tree(self.datatree, path, self._inputs)

    def __repr__(self) -> str:
        from bayesgauge.report import terminal

        return terminal.as_text(terminal.batch(self._overview))

    def _repr_html_(self) -> str:
        from bayesgauge.report import html

        return html.batch_notebook(self._overview)
