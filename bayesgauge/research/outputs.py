"""Saving and plotting, for results that are plain Datasets."""

from typing import TYPE_CHECKING

import xarray as xr

from bayesgauge.core.errors import InputError
from bayesgauge.core.files import PathLike
from bayesgauge.core.numerics.arrays import usual_float_errors
from bayesgauge.results.batch import Batch
from bayesgauge.results.comparison import Comparison
from bayesgauge.storage.netcdf import write_tree

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesgauge.report.plots.canvas import AxesLike


def save(result: xr.Dataset | Comparison | Batch, path: PathLike) -> None:
    """Write any result to one netCDF file, which `load` opens."""
    if isinstance(result, (Comparison, Batch)):
        result.save(path)
    else:
        write_tree(xr.DataTree(_checked_dataset(result)), path)


@usual_float_errors
def plot(
    result: xr.Dataset,
    measure: str | None = None,
    parameter: str | None = None,
    ax: "AxesLike" = None,
) -> "Figure":
    """Plot one measure of a Dataset from `evaluate`, `simulate`, `plan` or `plan_more`.

    By default that is the coverage for σ²_u, or for a precision study's total SD, or a plan's
    criterion.
    """
    from bayesgauge.report.plots import research

    return research.draw(_checked_dataset(result), measure, parameter, ax)


def _checked_dataset(result: object) -> xr.Dataset:
    if not isinstance(result, xr.Dataset) or "bayesgauge_kind" not in result.attrs:
        raise InputError("Expected a Dataset from evaluate, simulate or plan, with its attrs.")
    return result
