"""The result of `compare_many`."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from bayesgauge.analysis import deferred
from bayesgauge.analysis.assessment import Assessment
from bayesgauge.core.files import PathLike, write_text
from bayesgauge.core.numerics.arrays import usual_float_errors
from bayesgauge.report.overview import MOST_IN_FULL, Overview
from bayesgauge.report.verdict import sentences
from bayesgauge.results.comparison import Comparison
from bayesgauge.storage.netcdf import write_tree
from bayesgauge.storage.records import Json, public_record
from bayesgauge.storage.trees import batch_table, batch_to_save, batch_tree, comparison_tree

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesgauge.report.plots.canvas import AxesLike


class Batch(Mapping[str, Comparison]):
    """The results of many studies, by name. They keep no draws.

    A study that could not be analysed is in `errors`, and is NaN in `table`.
    """

    def __init__(
        self, _outcomes: Mapping[str, Assessment | str], _inputs: Sequence[str] = ()
    ) -> None:
        self._overview = Overview(_outcomes)
        paths = {assessment.study.source.path for assessment in self._overview.assessed.values()}
        self._inputs = [*_inputs, *filter(None, paths)]

    @usual_float_errors
    def __getitem__(self, name: str) -> Comparison:
        assessment = self._overview.outcomes[name]
        if isinstance(assessment, str):
            raise KeyError(f"{name} could not be analysed: {assessment}")
        return Comparison(
            comparison_tree(assessment, sentences(assessment), {}), assessment, self._inputs
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self._overview.assessed)

    def __len__(self) -> int:
        return len(self._overview.assessed)

    @property
    def errors(self) -> dict[str, str]:
        """Why each study that has no result could not be analysed."""
        return self._overview.errors

    @cached_property
    def table(self) -> xr.Dataset:
        """The table of `Comparison`, with a `study` dimension."""
        return batch_table(self._overview.outcomes)

    @property
    def datatree(self) -> xr.DataTree:
        """The whole result: `table`, each study's record, and all the readings end to end."""
        return batch_tree(self._overview.outcomes, sentences)

    def summary(self) -> pd.DataFrame:
        """A row for each study, worst gauge first and those not analysed last."""
        return self._overview.frame()

    def to_dicts(self) -> list[Json]:
        """The lines that `--json` prints, in the order of `summary`."""
        lines = []
        for name in self._overview.ranked:
            outcome = self._overview.outcomes[name]
            if isinstance(outcome, str):
                lines.append({"name": name, "error": outcome})
            else:
                lines.append(public_record(outcome, sentences(outcome)))
        return lines

    def to_csv(self, path: PathLike) -> None:
        """Write `summary`, with any text that a spreadsheet would run as a formula made inert."""
        write_text(path, self._overview.csv(), self._inputs, "csv")

    @usual_float_errors
    def plot(self, ax: "AxesLike" = None) -> "Figure":
        """The ranking of %R&R."""
        from bayesgauge.report.plots.estimates import draw_ranking

        return draw_ranking(self._overview, ax)

    @usual_float_errors
    def report(self, path: PathLike) -> None:
        """Write a self-contained HTML report: an overview that leads to each study."""
        from bayesgauge.report import html

        write_text(path, html.batch_report(self._overview), self._inputs, "report")

    def save(self, path: PathLike) -> None:
        """Write one netCDF file, which `bayesgauge.load` opens.

        It holds each study's next step as the report shows it. So further data is searched for
        only among the 30 worst studies, which can take a second for each that is undecided.
        """
        for rank, assessment in enumerate(self._overview.worst_first.values()):
            deferred.work_out(assessment, search=rank < MOST_IN_FULL)
        write_tree(batch_to_save(self._overview.outcomes, sentences), path, self._inputs)

    def __repr__(self) -> str:
        from bayesgauge.report import terminal

        return terminal.as_text(terminal.batch(self._overview))

    def _repr_html_(self) -> str:
        from bayesgauge.report import html

        return html.batch_notebook(self._overview)
