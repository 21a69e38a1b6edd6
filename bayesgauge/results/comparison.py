"""The result of `compare`."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from bayesgauge.analysis.table import ResultTable
from bayesgauge.bayes import compat
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.errors import InputError
from bayesgauge.core.files import PathLike, write_text
from bayesgauge.core.findings import Notice
from bayesgauge.core.study import Study
from bayesgauge.report.view import View
from bayesgauge.storage import records
from bayesgauge.storage.netcdf import write_tree

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison:
    """Classical and Bayesian results for one study, side by side.

    Everything comes from `datatree`, so a loaded result behaves exactly like a fresh one.
    """

    def __init__(self, datatree: xr.DataTree, _inputs: Sequence[str] = ()) -> None:
        self._view = View(datatree)
        self._inputs = [*_inputs, *filter(None, [self._view.record["source"]["path"]])]

    @property
    def datatree(self) -> xr.DataTree:
        """The whole result: ArviZ's groups, plus `table` and `charts`."""
        return self._view.tree

    @cached_property
    def idata(self) -> Any:
        """The same, in the container that the installed ArviZ accepts."""
        return compat.to_idata(self.datatree)

    @property
    def table(self) -> xr.Dataset:
        """`estimate(parameter, estimator)` and `interval(parameter, method, ci_bound)`."""
        return self.datatree["table"].to_dataset()

    @property
    def name(self) -> str:
        return str(self._view.record["name"])

    @cached_property
    def study(self) -> Study:
        return records.restore_study(self._view.record, self._view.group("constant_data"))

    @property
    def prior(self) -> Prior | None:
        """The prior as used, with its defaults filled in. None if it was not ours to set."""
        stored = self._view.record["prior"]
        return Prior.from_dict(stored) if stored else None

    @property
    def verdict(self) -> dict[str, float | None]:
        """The posterior probability that the gauge is acceptable, marginal and unacceptable."""
        return dict(self._view.record["verdict"])

    @property
    def decision(self) -> dict[str, Any]:
        """`class` (which may be "undecided"), `sentence`, every rule's finding, and `ndc`."""
        return copy.deepcopy(dict(self._view.record["decision"]))

    @property
    def diagnostics(self) -> dict[str, Any]:
        return dict(self._view.record["diagnostics"])

    @property
    def warnings(self) -> list[Notice]:
        return [Notice(**notice) for notice in self._view.record["warnings"]]

    def summary(self) -> pd.DataFrame:
        """The headline table: REML with its confidence interval, and the posterior beside it."""
        return self._view.headline_frame()

    def sensitivity(self) -> pd.DataFrame:
        """The headline posterior medians and the verdict under each named prior."""
        rows = self._view.record["sensitivity"]
        if not rows:
            raise InputError(
                "This result has no sensitivity table. Pass sensitivity=True to compare."
            )
        table = {
            name: row["estimates"]
            | dict(zip(("pct_rr_lower", "pct_rr_upper"), row["intervals"]["pct_rr"], strict=True))
            | row["verdict"]
            | {"verdict": row["class"]}
            for name, row in rows.items()
        }
        return pd.DataFrame.from_dict(table, orient="index").rename_axis("prior")

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return public_record(self._view.record, ResultTable.from_dataset(self.table))

    def plot(self, kind: str = "intervals", ax: Any = None) -> "Figure":
        """Draw one plot and return its figure.

        Args:
            kind: "intervals", "posterior", "history", "components", "readings", "range", "mean",
                "residuals" or "predictive".
            ax: Matplotlib axes to draw on. By default a new figure is made.
        """
        from bayesgauge.report.plots import estimates as plots

        return plots.draw(self._view, kind, ax)

    def report(self, path: PathLike) -> None:
        """Write a self-contained HTML report."""
        from bayesgauge.report import html

        write_text(path, html.report(self._view), self._inputs, "report")

    def save(self, path: PathLike) -> None:
        """Write one netCDF file, which `bayesgauge.load` and ArviZ can open."""
        write_tree(self.datatree, path, self._inputs)

    def __repr__(self) -> str:
        from bayesgauge.report import terminal

        return terminal.as_text(
            [*terminal.comparison(self._view), *terminal.warnings(self._view.record)]
        )

    def _repr_html_(self) -> str:
        from bayesgauge.report import html

        return html.notebook(self._view)


def public_record(record: dict[str, Any], table: ResultTable) -> dict[str, Any]:
    public = {key: value for key, value in record.items() if not key.startswith("_")}
    return dict(records.strict(public | table.to_dict()))
