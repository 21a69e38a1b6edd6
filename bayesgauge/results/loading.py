"""Open whatever bayesgauge saved."""

from typing import Any

from bayesgauge.core.files import PathLike
from bayesgauge.results.batch import Batch
from bayesgauge.results.comparison import Comparison
from bayesgauge.storage.netcdf import damaged, read_tree


def load(path: PathLike) -> Any:
    """The `Comparison`, `Batch` or research `xarray.Dataset` in a saved file."""
    tree = read_tree(path)
    try:
        kind = tree.attrs["bayesgauge_kind"]
        if kind in ("evaluate", "simulate", "plan", "plan-more"):
            return tree.to_dataset()
        return Batch._from_datatree(tree) if kind == "batch" else Comparison(tree)
    except (KeyError, TypeError, ValueError) as error:
        raise damaged(path) from error
