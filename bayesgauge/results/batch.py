"""The results for several studies of one kind."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from bayesgauge.core.files import PathLike, write_text
from bayesgauge.core.numerics.arrays import usual_float_errors
from bayesgauge.report.outcomes import Outcome
from bayesgauge.results.comparison import Comparison
from bayesgauge.results.gauge_kind import GAUGE_STUDY
from bayesgauge.results.kind import Kind
from bayesgauge.storage.netcdf import write_tree
from bayesgauge.storage.records import Json
from bayesgauge.storage.trees import batch_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesgauge.report.plots.canvas import AxesLike


class Batch(Mapping[str, Comparison]):
    """The results of many studies, by name. They keep no draws.

    A study that could not be analysed is in `errors`, and is NaN in `table`.
    """

    def __init__(
        self,
        _outcomes: Mapping[str, Outcome | str],
        _inputs: Sequence[str] = (),
        _kind: Kind[Any] = GAUGE_STUDY,
    ) -> None:
        self._kind, self._outcomes, self._overview = _kind, _outcomes, _kind.overview(_outcomes)
        paths = {assessment.study.source.path for assessment in self._overview.assessed.values()}
        self._inputs = [*_inputs, *filter(None, paths)]

    @usual_float_errors
    def __getitem__(self, name: str) -> Comparison:
        assessment = self._outcomes[name]
        if isinstance(assessment, str):
            raise KeyError(f"{name} could not be analysed: {assessment}")
        return Comparison(self._kind.tree(assessment, {}), assessment, self._inputs, self._kind)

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
        return batch_table(self._outcomes)

    @property
    def datatree(self) -> xr.DataTree:
        """The whole result: `table`, each study's record, and all the readings end to end."""
        return self._kind.batch_tree(self._outcomes)

    def summary(self) -> pd.DataFrame:
        """A row for each study, with those not analysed last. Gauges go worst first."""
        return self._overview.frame()

    def to_dicts(self) -> list[Json]:
        """The lines that `--json` prints, in the order of `summary`."""
        lines = []
        for name in self._overview.ranked:
            outcome = self._outcomes[name]
            if isinstance(outcome, str):
                lines.append({"name": name, "error": outcome})
            else:
                lines.append(self._kind.record(outcome))
        return lines

    def to_csv(self, path: PathLike) -> None:
        """Write `summary`, with any text that a spreadsheet would run as a formula made inert."""
        write_text(path, self._overview.csv(), self._inputs, "csv")

    @usual_float_errors
    def plot(self, ax: "AxesLike" = None) -> "Figure":
        """The ranking of the gauges, or the precision profile across samples."""
        return self._kind.batch_plot(self._outcomes, ax)

    @usual_float_errors
    def report(self, path: PathLike) -> None:
        """Write a self-contained HTML report: an overview that leads to each study."""
        write_text(path, self._kind.batch_report(self._outcomes), self._inputs, "report")

    def save(self, path: PathLike) -> None:
        """Write one netCDF file, which `bayesgauge.load` opens.

        It holds each gauge study's next step as the report shows it. So further data is searched
        for only among the 30 worst studies, which can take a second for each that is undecided.
        """
        write_tree(self._kind.batch_to_save(self._outcomes), path, self._inputs)

    def __repr__(self) -> str:
        from bayesgauge.report import terminal

        return terminal.as_text(self._kind.batch_paragraphs(self._outcomes))

    def _repr_html_(self) -> str:
        return self._kind.batch_notebook(self._outcomes)
