"""The result for one study, of any kind."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.bayes import compat
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.data.study import Study
from bayesgauge.core.errors import InputError
from bayesgauge.core.files import PathLike, write_text
from bayesgauge.core.findings import Notice
from bayesgauge.core.numerics.arrays import usual_float_errors
from bayesgauge.report.outcomes import Outcome
from bayesgauge.results.gauge_kind import GAUGE_STUDY
from bayesgauge.results.kind import Kind
from bayesgauge.results.kinds import kind_in
from bayesgauge.storage.netcdf import write_tree
from bayesgauge.storage.records import Json
from bayesgauge.storage.trees import table_dataset

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesgauge.report.plots.canvas import AxesLike


class Comparison:
    """Classical and Bayesian results for one study, side by side."""

    def __init__(
        self,
        datatree: xr.DataTree | Callable[[], xr.DataTree],
        _assessment: Outcome | None = None,
        _inputs: Sequence[str] = (),
        _kind: Kind[Any] = GAUGE_STUDY,
    ) -> None:
        """A function in place of `datatree` is called when its draws are first needed."""
        self._source = datatree
        self._kind = _kind if _assessment else kind_in(self._tree)
        self._assessment: Any = _assessment or self._kind.read(self._tree)  # as the kind has it
        self._inputs = [*_inputs, *filter(None, [self.study.source.path])]

    @property
    @usual_float_errors
    def _tree(self) -> xr.DataTree:
        if not isinstance(self._source, xr.DataTree):
            self._source = self._source()
        return self._source

    def __getstate__(self) -> dict[str, object]:
        """Build the tree before pickling, because the function that makes it cannot be pickled."""
        return vars(self) | {"_source": self._tree}

    @property
    def datatree(self) -> xr.DataTree:
        """The whole result: ArviZ's groups, plus `table` and `charts`."""
        return self._tree

    @cached_property
    def idata(self) -> compat.InferenceData:
        """The same, in the container that the installed ArviZ accepts."""
        return compat.to_idata(self._tree)

    @property
    def table(self) -> xr.Dataset:
        """`estimate(parameter, estimator)` and `interval(parameter, method, ci_bound)`."""
        if isinstance(self._source, xr.DataTree):
            return self._source["table"].to_dataset()
        return table_dataset(self._assessment.table)

    @property
    def name(self) -> str:
        return self.study.name

    @property
    def study(self) -> Study:
        study: Study = self._assessment.study
        return study

    @property
    def prior(self) -> Prior | None:
        """The prior as used, with its defaults filled in. None if it was not ours to set."""
        prior: Prior | None = self._assessment.prior
        return prior

    @property
    def verdict(self) -> dict[str, float | None]:
        """The posterior probability that the gauge is acceptable, marginal and unacceptable.

        For a precision study, that each SD with a claim is within it.
        """
        return dict(self.to_dict()["verdict"])

    @property
    def decision(self) -> Json:
        """`class` (which may be "undecided"), `sentence`, and for a gauge the `rules` and `ndc`."""
        return dict(self.to_dict()["decision"])

    @property
    def diagnostics(self) -> Json:
        return dict(self.to_dict()["diagnostics"])

    @property
    def warnings(self) -> list[Notice]:
        return [self._kind.word(finding) for finding in self._assessment.findings]

    def summary(self) -> pd.DataFrame:
        """The headline table: each estimate and its confidence interval, beside the posterior."""
        table, rows = self._assessment.table, []
        for name in table.headline:
            row, method = table.side_by_side(name), table.headline_method(name)
            rows.append([row.estimate, *row.confidence, method, row.median, *row.credible])
        columns = ["estimate", "lower", "upper", "method", "median"]
        columns += ["credible_lower", "credible_upper"]
        return pd.DataFrame(rows, table.headline, columns).rename_axis("parameter")

    def sensitivity(self) -> pd.DataFrame:
        """The headline posterior medians and the verdict under each named prior."""
        if not isinstance(self._assessment, Assessment) or not self._assessment.sensitivity:
            raise InputError(
                "This result has no sensitivity table. Pass sensitivity=True to compare."
            )
        rows = {}
        for name, row in self._assessment.sensitivity.items():
            low, high = row.intervals["pct_rr"]
            numbers = row.medians | {"pct_rr_lower": low, "pct_rr_upper": high} | row.probabilities
            rows[name] = {**numbers, "verdict": row.verdict}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("prior")

    def to_dict(self) -> Json:
        """What `--json` prints."""
        return self._kind.record(self._assessment)

    @usual_float_errors
    def plot(self, kind: str = "intervals", ax: "AxesLike" = None) -> "Figure":
        """Draw one plot and return its figure.

        Args:
            kind: "intervals", "posterior", "history", "components", "readings", "range", "mean",
                "operators", "interaction", "bias", "factors", "residuals" or "predictive". For a
                precision study: "intervals", "components", "readings" or "mandel".
            ax: Matplotlib axes to draw on. By default a new figure is made.
        """
        return self._kind.plot(self._assessment, self._tree, kind, ax)

    @usual_float_errors
    def report(self, path: PathLike) -> None:
        """Write a self-contained HTML report."""
        write_text(path, self._kind.report(self._assessment, self._tree), self._inputs, "report")

    def save(self, path: PathLike) -> None:
        """Write one netCDF file, which `bayesgauge.load` and ArviZ can open.

        It holds the next step too, which can take a second to work out for an undecided study.
        """
        write_tree(self._kind.to_save(self._assessment, self._tree), path, self._inputs)

    def __repr__(self) -> str:
        from bayesgauge.report import terminal

        shown = [*self._kind.paragraphs(self._assessment), *terminal.warnings(self.warnings)]
        return terminal.as_text(shown)

    def _repr_html_(self) -> str:
        return self._kind.notebook(self._assessment)
